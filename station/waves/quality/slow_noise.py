"""Finds the slow noise of a GPS buoy, and takes it out of a low sea.

A GPS position wanders by some decimetres. The buoy's high-pass filter removes the slowest part, and what is
left has a peak near 25 s and falls steadily from there. It looks like a low swell. But a swell has almost
nothing below 0.036 Hz, where this noise is nearly at its strongest.
"""

from dataclasses import dataclass

import numpy as np

from station.array_types import Floats, Mask
from station.waves.arrays import line_frequencies_hz, padded_length
from station.waves.quality.slow_motion import filtered, low_pass
from station.waves.quality.spectral_shape import UNDER_SWELL_HZ, mean_density

# The bands in which the buoy's filter leaves nothing, in which the noise rises, and in which it has its peak.
FILTERED_HZ, RISING_HZ, PEAK_HZ = (0.002, 0.012), (0.022, 0.036), (0.036, 0.056)
# Noise has at least these shares of its peak's density where it rises, and under even the longest swell.
LEAST_RISING, LEAST_UNDER_SWELL = 0.2, 0.05
FILTERED = 30.0  # a high-pass filter leaves under one part in this many in its band
KNEE_HZ, SLOPE = 0.05, 2.5  # the noise is taken to be level up to here, and then to fall as this power
HIGHEST_M = 1.2  # as a significant height; real records reached 0.9 m. Anything higher is left in
CLEAR = 3.0  # waves begin where the spectrum is this many times the noise
BAND_HZ = 0.015  # the spectrum is averaged over bands of this width
# Noise matters if it has this share of the variance, or this share of the density at the peak of the waves.
LEAST_SHARE, LEAST_OF_PEAK = 0.2, 0.45
MOST_SHARE = 0.55  # with more, the record is no sea


@dataclass(frozen=True)
class SlowNoise:
    """The slow noise of one record."""

    share: float  # of the variance
    waves_from_hz: float
    filtered: bool  # whether it has been through a high-pass filter, as noise from a receiver has not

    def removed_from(self, centred_m: Floats, rate_hz: float) -> Floats:
        """Return a record less all that is slower than its waves. Any gaps in it must be zero."""
        frequency_hz = line_frequencies_hz(padded_length(len(centred_m)), rate_hz)
        return filtered(centred_m, 1 - low_pass(frequency_hz, self.waves_from_hz))


def may_have_slow_noise(power: Floats, duration_s: float, margin: float) -> Mask:
    """Find the periodograms (records x lines) with enough under swell to be within `margin` of the limits."""
    rising, peak = (mean_density(power, band_hz, duration_s) for band_hz in (RISING_HZ, PEAK_HZ))
    maybe: Mask = rising > margin * LEAST_RISING * peak
    if not maybe.any():
        return maybe
    # The peak of the waves is at least as dense as their mean.
    return np.asarray(maybe & (rising + peak > margin * LEAST_OF_PEAK * power.mean(axis=1)))


def find_slow_noise(
    power: Floats, duration_s: float, variance: float, margin: float = 1.0
) -> SlowNoise | None:
    """Return the slow noise in one periodogram, if it matters. A `margin` under one lowers the limits."""
    stopped, rising, peak = (mean_density(power, hz, duration_s) for hz in (FILTERED_HZ, RISING_HZ, PEAK_HZ))
    lines = max(round(BAND_HZ * duration_s), 1)
    if not rising > margin * LEAST_RISING * peak or len(power) < 8 * lines:
        return None
    if not mean_density(power, UNDER_SWELL_HZ, duration_s) > margin * LEAST_UNDER_SWELL * peak:
        return None
    level, first = (rising + peak) / 2, round(PEAK_HZ[1] * duration_s)
    density = power[first : first + (len(power) - first) // lines * lines].reshape(-1, lines).mean(axis=1)
    edge_hz = (first + lines * np.arange(len(density))) / duration_s
    noise = level * (KNEE_HZ / (edge_hz + BAND_HZ / 2)) ** SLOPE
    share = (power[:first].sum() + lines * np.minimum(noise, density).sum()) / power.sum()
    matters = share > margin * LEAST_SHARE or peak > margin * LEAST_OF_PEAK * density.max()
    if not matters or 16 * share * variance > HIGHEST_M**2:
        return None
    clear = density > CLEAR * noise
    return SlowNoise(share if clear.any() else 1.0, edge_hz[clear.argmax()], bool(level > FILTERED * stopped))
