"""Finds the slow noise of a GPS buoy, and takes it out of a low sea.

A GPS position wanders by some decimetres. The buoy's high-pass filter removes the slowest part, and what is
left has a peak near 25 s and falls steadily from there. It looks like a low swell. But a swell has almost
nothing below 0.036 Hz, where this noise is nearly at its strongest.
"""

from dataclasses import dataclass

import numpy as np

from station.array_types import Floats, Mask
from station.waves.arrays import line_frequencies_hz, padded_length
from station.waves.quality.slow_motion import low_pass
from station.waves.quality.spectral_shape import mean_density

FILTERED_HZ, UNDER_SWELL_HZ, SWELL_HZ = (0.002, 0.012), (0.022, 0.036), (0.036, 0.056)
LEAST_UNDER_SWELL = (
    0.2  # of the density in the band above; real noise has over 0.25, and a 22 s sea under 0.1
)
UNDER_LONGEST_HZ, LEAST_UNDER_LONGEST = (0.014, 0.029), 0.05  # the same for a swell of 25 s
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
        padded = padded_length(len(centred_m))
        gain = 1 - low_pass(line_frequencies_hz(padded, rate_hz), self.waves_from_hz)
        return np.fft.irfft(np.fft.rfft(centred_m, padded) * gain)[: len(centred_m)]


def may_have_slow_noise(power: Floats, duration_s: float, margin: float) -> Mask:
    """Find the periodograms (records x lines) with enough under swell to be within `margin` of the limits."""
    under_swell, swell = (mean_density(power, band_hz, duration_s) for band_hz in (UNDER_SWELL_HZ, SWELL_HZ))
    maybe: Mask = under_swell > margin * LEAST_UNDER_SWELL * swell
    if not maybe.any():
        return maybe
    # The peak of the waves is at least as dense as their mean.
    return np.asarray(maybe & (under_swell + swell > margin * LEAST_OF_PEAK * power.mean(axis=1)))


def find_slow_noise(
    power: Floats, duration_s: float, variance: float, margin: float = 1.0
) -> SlowNoise | None:
    """Return the slow noise in one periodogram, if it matters. A `margin` under one lowers the limits."""
    filtered, under_swell, swell = (
        mean_density(power, hz, duration_s) for hz in (FILTERED_HZ, UNDER_SWELL_HZ, SWELL_HZ)
    )
    lines = max(round(BAND_HZ * duration_s), 1)
    if not under_swell > margin * LEAST_UNDER_SWELL * swell or len(power) < 8 * lines:
        return None
    if not mean_density(power, UNDER_LONGEST_HZ, duration_s) > margin * LEAST_UNDER_LONGEST * swell:
        return None
    level, first = (under_swell + swell) / 2, round(SWELL_HZ[1] * duration_s)
    density = power[first : first + (len(power) - first) // lines * lines].reshape(-1, lines).mean(axis=1)
    edge_hz = (first + lines * np.arange(len(density))) / duration_s
    noise = level * (KNEE_HZ / (edge_hz + BAND_HZ / 2)) ** SLOPE
    share = (power[:first].sum() + lines * np.minimum(noise, density).sum()) / power.sum()
    matters = share > margin * LEAST_SHARE or swell > margin * LEAST_OF_PEAK * density.max()
    if not matters or 16 * share * variance > HIGHEST_M**2:
        return None
    clear = density > CLEAR * noise
    return SlowNoise(
        share if clear.any() else 1.0, edge_hz[clear.argmax()], bool(level > FILTERED * filtered)
    )
