"""Estimates the spectra of records.

The three methods (ios, csir and datawell) take the same steps with different settings: cut the record into
segments, taper and transform each, average their power, and average neighbouring lines into bands. A *line*
is one frequency of the Fourier transform, and a *band* is the mean of a few lines.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats, Indices, Mask
from station.waves.arrays import Coefficients, detrend, line_frequencies_hz, power_of, remove_baseline, runs
from station.waves.recipe import Response, is_fast_buoy, method_at, require_positive

FEWEST_SAMPLES = 16  # in a record, and in a segment of one
FEWEST_COUNTED_LINES = 8  # if the method's range of frequencies holds fewer, moments are taken over all lines
BAND_LIMITS_HZ = (10 / 2048, 10 / 512)  # a band's width stays between these at unusual record lengths
# Datawell's 64 and 100 bands: up to each frequency in hertz, their centres are so many lines apart.
MK3_SPACINGS, DWR4_SPACINGS = ((0.1, 1), (0.58, 2)), ((0.25, 1), (0.58, 2), (1.0, 4))
BRIEF_S = 200.0  # in a shorter record, a few waves look like a trend and leak out of the method's range
GAP_TAPER_S = 8.0
MOST_CORRECTION = 100  # the response correction multiplies a density by no more than this
NORMAL_95 = 1.6448536269514722  # the normal deviate at 95 %, which bounds a 90 % interval


@dataclass(frozen=True, eq=False)
class Unseen:
    """The motion in a record's gaps that the samples filled into them miss."""

    variance_m2: Floats  # at each sample; zero where it was measured
    correlation: Floats  # of that motion, by the lag in samples from zero up


@dataclass(frozen=True, eq=False)
class SpectralPlan:
    """A method, worked out for records of one length and rate. `plan_for` makes it.

    To get a spectrum, call `window`, then `transform`, then `estimate`.
    """

    rate_hz: float
    starts: Indices  # the first sample of each segment
    taper: Floats  # as long as a segment
    line_hz: Floats  # from zero frequency up
    gain: Floats  # turns the power of each line into a density, with the response correction
    counted_lines: slice  # the lines that moments are taken over
    band_lines: Indices  # the lines that each band is the mean of, with a column for each band
    band_hz: Floats
    width_hz: Floats
    counted_bands: slice  # the bands whose centres lie among the counted lines

    @property
    def line_width_hz(self) -> Floats:
        """The width of the counted lines."""
        return self.line_hz[1:2]

    def window(self, usable: Mask | None) -> Floats:
        """Return the weight of each sample (records x segments x samples), which is zero in a gap.

        With no gaps the first two axes have a length of one, since all segments share the method's taper.
        """
        if usable is None:
            return self.taper[None, None]
        weight = np.stack([gap_taper(row, self.rate_hz) for row in usable])
        return cut_segments(weight, self.starts, len(self.taper)) * self.taper

    def transform(self, centred_m: Floats, window: Floats, *, gaps: bool) -> Coefficients:
        """Return the Fourier coefficients (records x segments x lines) of records that have no trend."""
        length = len(self.taper)
        segments = cut_segments(centred_m, self.starts, length)
        if centred_m.shape[1] / self.rate_hz < BRIEF_S:
            segments = remove_baseline(segments, (window > 0) * cosine_taper(length, 0.5))
        elif length < centred_m.shape[1]:
            segments = detrend(segments, window > 0 if gaps else None)
        return np.fft.rfft(segments * window)

    def estimate(
        self, coefficients: Coefficients, window: Floats, unseen: Mapping[int, Unseen]
    ) -> "Spectrum":
        """Return the spectra, with the `unseen` motion of some records, by their row, added to them.

        Dividing by the window's mean square restores the variance that it removed.
        """
        records, segments, _ = coefficients.shape
        square, repeats = window * window, segments // window.shape[1]
        sum_of_squares = repeats * square.sum(axis=2).sum(axis=1)
        sum_of_fourths = repeats * np.vecdot(square, square).sum(axis=1)
        power = power_of(coefficients)
        lines = power[:, 0] if segments == 1 else power.sum(axis=1)
        seen = np.ones(records)  # the share of each record's variance that is not from the model
        for row, motion in unseen.items():
            missed = self._power_of_unseen(motion, square[row % len(square)])
            lines[row] += missed
            seen[row] -= missed.sum() / lines[row].sum()
        lines *= self.gain / sum_of_squares[:, None]
        # This is under 1 if the last segment overlaps the one before it.
        distinct = (self.starts[-1] + len(self.taper)) / (segments * len(self.taper))
        effective_s = seen * (distinct * sum_of_squares**2 / sum_of_fourths / self.rate_hz)
        dof = np.maximum(2 * effective_s[:, None] * self.width_hz, 2)
        return Spectrum(self, lines, self.to_bands(lines), dof, effective_s)

    def to_bands(self, lines: Floats) -> Floats:
        """Return the mean of the lines in each band, along the last axis."""
        return np.asarray(np.take(lines, self.band_lines, axis=-1).sum(axis=-2) / len(self.band_lines))

    def _power_of_unseen(self, unseen: Unseen, square_window: Floats) -> Floats:
        """Return the power that the unseen motion adds to each line, summed over the segments."""
        length = len(self.taper)
        total = (cut_segments(unseen.variance_m2[None], self.starts, length)[0] * square_window).sum()
        shape = 2 * np.fft.rfft(unseen.correlation[: length // 2], length).real - unseen.correlation[0]
        return np.asarray(total * np.maximum(shape, 0))


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The spectra of a group of records. The first axis of each array is the record."""

    plan: SpectralPlan
    line_density: Floats  # in m2/Hz, at `plan.line_hz`
    density: Floats  # in m2/Hz, at `plan.band_hz`
    dof: Floats  # the degrees of freedom of each band
    effective_s: Floats  # the length of an untapered record that would give as precise an estimate

    @property
    def peak_band(self) -> Indices:
        """The index of each record's densest band, among the counted bands."""
        bands = self.plan.counted_bands
        return np.asarray(bands.start + self.density[:, bands].argmax(axis=1))


@lru_cache(maxsize=8)
def plan_for(name: str, samples: int, rate_hz: float, response: Response) -> SpectralPlan:
    """Work out the segments, lines and bands of a method for records of this length and rate."""
    method = method_at(name, rate_hz)
    length = samples if method.segment_s is None else segment_length(method.segment_s, samples, rate_hz)
    line_hz, step_hz = line_frequencies_hz(length, rate_hz), rate_hz / length
    counted = _between(line_hz, method.low_hz - step_hz / 20, method.high_hz + step_hz / 20)
    if counted.stop - counted.start < FEWEST_COUNTED_LINES:
        counted = slice(1, len(line_hz))
    elif samples / rate_hz < BRIEF_S:
        counted = slice(1, counted.stop)
    # Datawell's bands need a full segment of 200 s, and lines well beyond the fine bands.
    if name == "datawell" and abs(step_hz * 200 - 1) < 0.01 and rate_hz >= 0.5:
        band_lines, width_hz = _datawell_bands(counted, step_hz, len(line_hz), rate_hz)
    else:
        band_lines, width_hz = _equal_bands(counted, step_hz, len(line_hz), method.lines_per_band)
    band_hz = line_hz[band_lines].mean(axis=0)
    lowest_hz, highest_hz = line_hz[counted.start], line_hz[counted.stop - 1]
    # The correction is held constant outside the counted lines, where it would magnify noise without bound.
    held_hz = np.clip(line_hz, max(lowest_hz, method.low_hz), highest_hz)
    gain = 2 / rate_hz / np.maximum(response.amplitude(held_hz) ** 2, 1 / MOST_CORRECTION)
    if length % 2 == 0:
        gain[-1] /= 2  # the line at the Nyquist frequency has no mirror image
    bands = _between(band_hz, lowest_hz - 1e-12, highest_hz + 1e-12)
    starts, taper = segment_starts(samples, length), cosine_taper(length, method.taper)
    return SpectralPlan(rate_hz, starts, taper, line_hz, gain, counted, band_lines, band_hz, width_hz, bands)


def _between(frequency_hz: Floats, low_hz: float, high_hz: float) -> slice:
    return slice(*np.searchsorted(frequency_hz, [low_hz, high_hz]).tolist())


def _equal_bands(counted: slice, step_hz: float, lines: int, wanted: int) -> tuple[Indices, Floats]:
    """Return the lines and widths of bands of about `wanted` lines. Four or more fit in the counted lines."""
    fewest, most = (max(int(limit_hz / step_hz + 1e-6), 1) for limit_hz in BAND_LIMITS_HZ)
    per_band = min(max(wanted, fewest), most, max((counted.stop - counted.start) // 4, 1))
    band_lines = np.arange(1, (lines - 1) // per_band * per_band + 1).reshape(-1, per_band).T.copy()
    return band_lines, np.full(band_lines.shape[1], per_band * step_hz)


def _datawell_bands(counted: slice, step_hz: float, lines: int, rate_hz: float) -> tuple[Indices, Floats]:
    """Return the lines and widths of Datawell's bands, whose centres lie further apart at higher frequencies.

    A band is the mean of the lines within half a spacing of its centre, with half weight for those at its
    ends. A line is listed as often as its weight needs. The width reaches halfway to each neighbour.
    """
    tops_hz, spacings = zip(*(DWR4_SPACINGS if is_fast_buoy(rate_hz) else MK3_SPACINGS), strict=True)
    centres, spacing = [counted.start], [1]
    for top_hz, step in zip(tops_hz, spacings, strict=True):
        stop = min(round(top_hz / step_hz) + 1, counted.stop, lines - step // 2)
        more = range(centres[-1] + step, stop, step)
        centres, spacing = [*centres, *more], spacing + [step] * len(more)
    across = (np.arange(2 * max(spacings))[:, None] + 0.5) / (2 * max(spacings)) - 0.5  # from -1/2 to 1/2
    band_lines = np.array(centres) + np.rint(across * spacing).astype(np.intp)
    return band_lines, step_hz * np.add(spacing, [*spacing[1:], spacing[-1]]) / 2


def segment_length(duration_s: float, samples: int, rate_hz: float) -> int:
    """Return the number of samples in a segment of this duration, or in the record if that is shorter."""
    return min(samples, max(round(duration_s * rate_hz), FEWEST_SAMPLES))


def segment_starts(samples: int, length: int) -> Indices:
    """Return the starts of back-to-back segments.

    If half a segment or more is left over, a last segment ends with the record and overlaps the one before.
    """
    starts = np.arange(samples // length) * length
    return np.append(starts, samples - length) if 2 * (samples % length) >= length else starts


def cut_segments(values: Floats, starts: Indices, length: int) -> Floats:
    """Cut records x samples into records x segments x samples."""
    if starts[-1] == (len(starts) - 1) * length:  # with no overlap, nothing need be copied
        return values[:, : len(starts) * length].reshape(len(values), len(starts), length)
    return np.take(values, starts[:, None] + np.arange(length), axis=1)


@lru_cache(maxsize=8)
def cosine_taper(samples: int, fraction: float) -> Floats:
    """Return a window of ones that falls to zero over `fraction` of its length at each end."""
    from_end = np.minimum(np.arange(samples), np.arange(samples)[::-1]) + 0.5
    return np.asarray(np.sin(np.pi / 2 * np.minimum(from_end / (fraction * samples), 1)) ** 2)


def gap_taper(usable: Mask, rate_hz: float) -> Floats:
    """Return a window that is one for a record's usable samples, and falls to zero on each side of a gap."""
    weight = usable.astype(float)
    for start, stop in zip(*runs(usable), strict=True):
        edge = min(round(GAP_TAPER_S * rate_hz), (stop - start) // 4)
        rise = np.sin(np.pi / 2 * (np.arange(edge) + 0.5) / max(edge, 1)) ** 2
        weight[start : start + edge] = rise if start else 1
        weight[stop - edge : stop] = rise[::-1] if stop < len(usable) else 1
    return weight


def chi_square(dof: Floats | Indices, deviate: float) -> Floats:
    """Return chi-square over its degrees of freedom, at a normal deviate (Wilson and Hilferty 1931).

    This is the ratio of an estimated density to the true one, when it is `deviate` standard errors high.
    """
    spread = 2 / (9 * np.maximum(dof, 2))
    root = 1 - spread + deviate * np.sqrt(spread)
    return np.asarray(root * root * root)


def confidence_factors(dof: Floats) -> tuple[Floats, Floats]:
    """Return the two factors that turn a variance or a density into its lower and upper 90 % limits."""
    return 1 / chi_square(dof, NORMAL_95), 1 / chi_square(dof, -NORMAL_95)


def covariance_spectrum(
    elevation_m: ArrayLike, rate_hz: float, max_lag_s: float = 100.0
) -> tuple[Floats, Floats]:
    """Estimate a spectrum from the autocovariance, with a Parzen lag window, as a check on `analyse`.

    There is no quality control and no response correction. Missing samples count as still water, and the
    spectrum is scaled up to restore the variance.

    Args:
        elevation_m: One record or a batch in metres, with the samples along the last axis. NaN is missing.
        rate_hz: The sampling rate in hertz.
        max_lag_s: The longest lag in seconds. A longer one gives a finer but noisier spectrum.

    Returns:
        The frequencies in hertz, from zero to half the rate, and the densities in m2/Hz along the last axis.

    Raises:
        ValueError: The rate or the lag is not a positive number, or there are fewer than 3 samples.

    Example:
        A sine wave of amplitude 1 m and period 10 s has its peak at 0.1 Hz, and a variance of 0.5 m2.

        >>> import numpy as np
        >>> from station.waves import covariance_spectrum
        >>> frequency_hz, density = covariance_spectrum(np.sin(2 * np.pi * np.arange(2048) / 20), rate_hz=2)
        >>> print(f"{frequency_hz[density.argmax()]:.2f} Hz, {np.trapezoid(density, frequency_hz):.2f} m2")
        0.10 Hz, 0.50 m2
    """
    require_positive(rate_hz=rate_hz, max_lag_s=max_lag_s)
    elevation = np.atleast_1d(np.asarray(elevation_m, dtype=float))
    samples = elevation.shape[-1]
    if samples < 3:
        raise ValueError(f"a spectrum needs at least 3 samples, not {samples}")
    lags = min(max(round(max_lag_s * rate_hz), 2), samples - 1)
    present = np.isfinite(elevation)
    power = np.abs(np.fft.rfft(detrend(elevation, present), 2 * samples)) ** 2
    count = present.sum(axis=-1, keepdims=True)
    covariance = np.fft.irfft(power)[..., : lags + 1] / np.where(count, count, np.nan)
    lag = np.arange(lags + 1) / lags
    parzen = np.where(lag < 0.5, 1 - 6 * lag**2 * (1 - lag), 2 * (1 - lag) ** 3)
    density = 2 / rate_hz * np.fft.hfft(covariance * parzen)[..., : lags + 1]
    return lag * rate_hz / 2, density
