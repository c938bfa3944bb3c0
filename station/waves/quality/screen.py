"""A quick look at a whole batch, which passes the plainly clean records and sends the rest to be examined."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from station.array_types import Floats, Mask
from station.waves.arrays import Lines, line_frequencies_hz, power_of, single, unit_ramp
from station.waves.quality import erratic, flat, gain, outline, slow_motion, tone_and_gain, whole_record
from station.waves.quality.scale import NOISE_SIGMAS

ORDER = 10
FEWEST_SAMPLES = 256
BLOCK = 32
MARGIN = 0.85  # a record that comes this near to a rule's limit is examined
LEAST_KURTOSIS, HIGHEST_SIGMAS = 2.0, 5.5
QUIETEST_BLOCK = 0.004  # of the record's variance
TONE_KURTOSIS = 2.4  # within the eighths of a record; a tone with two thirds of the variance gives 2.33
TONE_LINE = 0.3  # of the variance; a tone that wanders has less, and must lower the kurtosis further
UNEVEN = 5.0  # the variance of the loudest eighth over that of the quietest

_LAGS = np.abs(np.subtract.outer(np.arange(ORDER), np.arange(ORDER)))
_APART = np.abs(np.subtract.outer(np.arange(-ORDER, BLOCK + ORDER), np.arange(BLOCK))).clip(0, ORDER + 1)


def plainly_clean(raw: Floats, level: Floats, rate_hz: float, step_m: float) -> Mask:
    """`level` is `raw` without its trend. A record with a missing sample never passes."""
    records, samples = raw.shape
    if samples < FEWEST_SAMPLES or samples / rate_hz < whole_record.LEAST_PEAK_S:
        return np.zeros(records, bool)
    lines, level = np.fft.rfft(level), single(level)
    square = level * level
    eighths, power = _blocks(square, samples // 8), power_of(lines)
    variance = np.vecdot(level, level) / samples
    fourths = np.vecdot(square, square)
    within = fourths / (samples / 8 * np.vecdot(eighths, eighths))
    sigma_m, shape = np.sqrt(variance), outline.outline(power, samples, rate_hz, variance)
    clean: Mask = np.logical_and.reduce(
        [
            (sigma_m > whole_record.FAINT_STEPS * step_m) & (4 * sigma_m < outline.HIGHEST_HM0_M),
            fourths > LEAST_KURTOSIS * samples * variance**2,
            square.max(axis=1) < HIGHEST_SIGMAS**2 * variance,
            np.abs(np.vecdot(raw, unit_ramp(samples))) < slow_motion.TREND_SIGMAS * sigma_m * samples**0.5,
            shape.prominence > 2 * outline.LEAST_PROMINENCE,
            shape.noise < MARGIN * outline.MOST_NOISE,
            shape.hiss < MARGIN * outline.MOST_HISS,
            shape.tone < MARGIN * outline.MOST_TONE,
            shape.steepness_m_s2 < MARGIN * outline.STEEPEST_M_S2,
            eighths.min(axis=1) > flat.HISSING_SHARE**2 * eighths.max(axis=1),
            _blocks(square, round(flat.FADED_S * rate_hz / 2)).min(axis=1) > QUIETEST_BLOCK * variance,
            _steady(lines, power, samples, rate_hz, sigma_m),
            ~_piled_up(raw, step_m),
        ]
    )
    clean[flat.stuck_runs(raw, step_m)[0] // samples] = False
    if (uneven := clean & (eighths.max(axis=1) > UNEVEN * eighths.min(axis=1))).any():
        clean[uneven] = ~gain.may_jump(level[uneven], rate_hz, step_m)
    for row in np.flatnonzero(clean & (within < TONE_KURTOSIS)):
        if within[row] < LEAST_KURTOSIS or power[row].max() > TONE_LINE * power[row].sum():
            clean[row] = not tone_and_gain.has_tone(level[row], np.ones(samples, bool), rate_hz)
    if clean.any():
        rows = slice(None) if clean.all() else np.flatnonzero(clean)
        clean[rows] = _smooth(level[rows], sigma_m[rows])
    return clean


def _blocks(values: Floats, length: int) -> Floats:
    """Means of the whole blocks of `length`."""
    length = max(length, 1)
    whole = values[:, : values.shape[1] // length * length].reshape(len(values), -1, length)
    return np.asarray(np.einsum("rbs->rb", whole) / length)


def _piled_up(raw: Floats, step_m: float) -> Mask:
    at_ends = (raw == raw.max(axis=1, keepdims=True)) | (raw == raw.min(axis=1, keepdims=True))
    piled = np.bincount(np.flatnonzero(at_ends) // raw.shape[1], minlength=len(raw)) > flat.FEWEST_CLIPPED
    piled[piled] = [flat.at_limits(record, step_m).any() for record in raw[piled]]
    return piled


def _steady(lines: Lines, power: Floats, samples: int, rate_hz: float, sigma_m: Floats) -> Mask:
    frequency_hz = line_frequencies_hz(samples, rate_hz)
    low, long, swell = np.searchsorted(frequency_hz, slow_motion.BANDS_HZ)
    size = 1 << int(2 * swell).bit_length()
    first, second = (slow_motion.low_pass(frequency_hz[:swell], cut_hz) for cut_hz in slow_motion.CUTS_HZ[:2])
    gains = np.stack([first, second / slow_motion.NEAR_SWELL]) * (size / samples)
    slow_m = np.abs(np.fft.irfft(lines[:, None, :swell] * gains, size)).max(axis=(1, 2))
    bearable = np.maximum(MARGIN * power[:, long:swell].sum(axis=1), 0.01 * power.sum(axis=1))
    return np.asarray(
        (slow_m < MARGIN * slow_motion.SWING_SIGMAS * sigma_m) & (power[:, low:long].sum(axis=1) < bearable)
    )


def _smooth(level: Floats, sigma_m: Floats) -> Mask:
    """No sample, and no block of samples, lies far from what an autoregression makes of it."""
    records, samples = level.shape
    lagged = [np.vecdot(level[:, k:], level[:, : samples - k]) for k in range(ORDER + 1)]
    covariance = np.stack(lagged, axis=1, dtype=float)
    covariance[:, 0] *= 1 + NOISE_SIGMAS**2
    taps = np.ones((records, ORDER + 1))
    taps[:, 1:] = np.linalg.solve(covariance[:, _LAGS], -covariance[:, 1:, None])[..., 0]
    square = np.square(_errors(level, taps))
    blocks = np.einsum("rbs->rb", square) / BLOCK
    usual = np.sort(blocks, axis=1)[:, blocks.shape[1] // 3]
    least, improbable = (MARGIN * erratic.LEAST_SIGMAS * sigma_m) ** 2, MARGIN * erratic.IMPROBABLE**2
    # At the ends there is only one side to predict from.
    ends = np.stack([level[:, : 2 * ORDER], level[:, : -2 * ORDER - 1 : -1]], axis=1)
    at_ends = np.square(np.vecdot(sliding_window_view(ends, ORDER + 1, axis=2), taps[:, None, None]))
    one_sided = np.vecdot(taps, covariance) / samples
    return np.asarray(
        (square.max(axis=(1, 2)) < np.maximum(improbable * usual, least))
        & (at_ends.max(axis=(1, 2)) < np.maximum(MARGIN**4 * improbable * one_sided, least))
        & (blocks.max(axis=1) < np.maximum(erratic.ROUGH**2 * usual, least / 10))
    )


def _errors(level: Floats, taps: Floats) -> Floats:
    """Each inner sample less its estimate from both sides (records x blocks x samples).

    Each block is a product of matrices, which is three times faster than a convolution.
    """
    ties = [np.vecdot(taps[:, k:], taps[:, : ORDER + 1 - k]) for k in range(ORDER + 1)]
    kernel = single(np.stack([*ties, 0 * ties[0]], axis=1) / ties[0][:, None])
    span, samples = BLOCK + 2 * ORDER, level.shape[1]
    firsts = np.append(np.arange(0, samples - span, BLOCK), samples - span)
    return np.asarray(
        np.ascontiguousarray(sliding_window_view(level, span, axis=1)[:, firsts])
        @ np.take(kernel, _APART, axis=1)
    )
