"""Finds two faults that look like waves in every single sample: a steady tone, and a jump in the gain.

A tone has a period like that of the waves, but its height (its *envelope*) is steadier than any swell's. The
limits lie above all that was seen in real heave, and in simulated swell only 0.002 Hz wide.

A jump in an amplifier's gain changes the size of the waves at once. It is looked for in the acceleration,
whose spectrum is so broad that wave groups hardly show in it.

A calibration signal may rightly have either. `has_sea` tells such a signal from a sea with a fault.
"""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from station.array_types import Floats, Mask
from station.waves.arrays import Coefficients, join_runs, moving_sum, power_of, quantile, runs

# Tones.
HALF_BAND_HZ = 0.06  # the envelope is that of the waves this near the strongest line
ENVELOPE_STEP_S = 4.0
LEAST_TONE_SHARE = 0.2  # of the variance; a tone with less raises Hm0 by under 12 %
# An envelope is too steady if, over this part of the record, its mean is this many standard deviations.
STEADY_PART, STEADIEST = 0.85, 6.0
# A tone was switched on or off if the envelope's mean changes by so many deviations, between two stretches of
# so many steps that lie `ONSET_STEPS` apart.
ONSET_LIMIT_BY_STEPS, ONSET_STEPS = {20: 10.0, 32: 8.5}, 3
NEAR_HZ, NEAR_LINES = 0.025, np.arange(-3, 3.1, 0.25)  # the half band of `_purity`, and the sines it tries
PURITY_RECORD_S, MOST_PURITY = (400, 800, 1024, 1800), (0.97, 0.88, 0.82, 0.75)  # by the record's length

# Jumps in gain.
ACCELERATION_LAG_S, GAIN_BLOCK_S = 1.0, 8.0
LASTING_BLOCKS, BRIEF_BLOCKS = 8, 3  # that are compared on each side of a jump
# The largest ratios that are allowed. A sea that rises from 2 m to 9 m in five minutes shows up to 2.9 and
# 3.9 in the first two, but it does not also fall again.
MOST_LASTING, MOST_BRIEF, MOST_BOTH_WAYS = 3.0, 6.0, 2.2
MOST_FRAGMENT = 2.5  # for a brief stretch, over the usual motion
IMPROBABLE, IMPROBABLE_BOTH_WAYS = 4.5, 3.8  # standard errors, which are large for a narrow swell
# At a fault, the heights are compared too: in so many blocks on each side, if the record has few faults.
SIZE_BLOCK_S, SIZE_BLOCKS, MOST_FAULTS = 20.0, 5, 6
MOST_AT_FAULT, SUDDEN_SHARE = 2.9, 0.7  # the largest ratio, and the share of it that must come at once

# Calibration signals.
PIECE_S = 250.0  # each piece of a record must have a sea
LAGS_S, LAGS_HZ = 110.0, 2.0  # the span of the covariance matrix, and the rate that samples are thinned to
# An eigenvalue counts if it is this many times the floor of noise, and this share of the largest.
OVER_FLOOR, SHARE_OF_LARGEST = 12.0, 3e-6
FAINTEST_M = 0.002  # the size of a mode that counts; those of a sea of 0.15 m are twice as strong


def has_tone(centred_m: Floats, usable: Mask, rate_hz: float) -> bool:
    """Whether a sine, which may wander or be switched on or off, holds much of a record's variance."""
    samples = len(centred_m)
    duration_s, coefficients = samples / rate_hz, np.fft.rfft(centred_m, 2 * samples)
    strongest, steps = int(power_of(coefficients).argmax()), round(duration_s / ENVELOPE_STEP_S)
    half = round(2 * HALF_BAND_HZ * duration_s)
    taper = np.cos(np.pi / 2 * np.arange(-half, half + 1) / half)
    band = _lines_around(coefficients, strongest, half) * taper
    envelope = np.abs(np.fft.ifft(band, 2 * steps)[:steps]) * (2 * steps / samples)
    if not usable.all():  # the envelope dips in and near a gap, so those steps are dropped
        sound = np.logical_and.reduceat(usable, np.arange(steps) * samples // steps)
        envelope = envelope[np.convolve(~sound, np.ones(2 * ONSET_STEPS + 1), "same") == 0]
    if envelope @ envelope / (2 * steps) <= LEAST_TONE_SHARE * (centred_m @ centred_m) / samples:
        return False
    if _purity(coefficients, strongest, duration_s) > np.interp(duration_s, PURITY_RECORD_S, MOST_PURITY):
        return True
    mean, variance = _moving_statistics(envelope, max(round(STEADY_PART * len(envelope)), steps // 2))
    return bool((mean**2 > STEADIEST**2 * variance).any()) or _is_switched(envelope)


def _lines_around(coefficients: Coefficients, middle: int, half: int) -> Coefficients:
    at = np.arange(middle - half, middle + half + 1)
    return np.where((at > 0) & (at < len(coefficients)), coefficients.take(at, mode="clip"), 0)


def _purity(coefficients: Coefficients, strongest: int, duration_s: float) -> float:
    """Return the share of the variance near a line that is one sine, which may start late or stop early."""
    half, steps = round(2 * NEAR_HZ * duration_s), round(duration_s / ENVELOPE_STEP_S / 2)
    baseband = np.fft.ifft(_lines_around(coefficients, strongest, half), 2 * steps)[:steps]
    so_far, counts = np.cumsum(baseband * _trial_sines(half, steps), axis=1), np.arange(1, steps + 1)
    early, late = power_of(so_far) / counts, power_of(so_far[:, -1:] - so_far[:, :-1]) / counts[-2::-1]
    return float(max(early.max(), late.max()) / power_of(baseband).sum())


@lru_cache(maxsize=8)
def _trial_sines(middle: int, steps: int) -> Coefficients:
    return np.exp(-1j * np.pi / steps * np.outer(middle + NEAR_LINES, np.arange(steps)))


def _is_switched(envelope: Floats) -> bool:
    """Whether the envelope changes level as suddenly as a tone that is switched on or off."""
    for length, most in ONSET_LIMIT_BY_STEPS.items():
        (mean, variance), apart = _moving_statistics(envelope, length), length + ONSET_STEPS
        if ((mean[apart:] - mean[:-apart]) ** 2 > most**2 * (variance[apart:] + variance[:-apart])).any():
            return True
    return False


def _moving_statistics(values: Floats, length: int) -> tuple[Floats, Floats]:
    """Return the mean and the variance of every `length` successive values."""
    sums = np.zeros((2, len(values) + 1))
    np.cumsum([values, values * values], axis=1, out=sums[:, 1:])
    mean, square = (sums[:, length:] - sums[:, :-length]) / length
    return mean, square - mean * mean


def may_have_gain_jump(centred_m: Floats, rate_hz: float, step_m: float) -> Mask:
    """Find the records that are over a limit for a jump, even by chance. They must have no gaps."""
    sizes = _block_sizes(centred_m, rate_hz, step_m)
    lasting, brief = _rise_and_fall(sizes, LASTING_BLOCKS), _rise_and_fall(sizes, BRIEF_BLOCKS)
    one_way = (lasting.max(axis=0) > MOST_LASTING) | (brief.max(axis=0) > MOST_BRIEF)
    return np.asarray(one_way | (lasting.min(axis=0) > MOST_BOTH_WAYS))


def find_gain_jump(
    centred_m: Floats, usable: Mask, rate_hz: float, step_m: float, had_interference: bool
) -> float | None:
    """Return the ratio of a jump in one record that neither chance nor a rising sea explains, or None.

    If a stretch was left out as interference, the jump itself may have been in it. Then any fragment that is
    much larger than the rest counts too.
    """
    sizes = _block_sizes(np.where(usable, centred_m, np.nan)[None], rate_hz, step_m)
    if (sizes := sizes[np.isfinite(sizes)]).size < 2 * BRIEF_BLOCKS:
        return None
    lasting, brief = _rise_and_fall(sizes[None], LASTING_BLOCKS), _rise_and_fall(sizes[None], BRIEF_BLOCKS)
    power = power_of(np.fft.rfft(_acceleration(centred_m, rate_hz)))
    bandwidth_hz = 2 * power.sum() ** 2 / (power @ power) * rate_hz / len(centred_m)
    for jump, blocks, most, improbable in (
        (lasting.max(), LASTING_BLOCKS, MOST_LASTING, IMPROBABLE),
        (lasting.min(), LASTING_BLOCKS, MOST_BOTH_WAYS, IMPROBABLE_BOTH_WAYS),
        (brief.max(), BRIEF_BLOCKS, MOST_BRIEF, IMPROBABLE),
        (_largest_fragment(sizes) if had_interference else 1, BRIEF_BLOCKS, MOST_FRAGMENT, 0),
    ):
        if jump > most and np.log(jump) * (2 * blocks * GAIN_BLOCK_S * bandwidth_hz) ** 0.5 > improbable:
            return float(jump)
    return None


def find_jump_at_fault(centred_m: Floats, usable: Mask, failed: Mask, rate_hz: float) -> float | None:
    """Return the ratio of a sudden and lasting change of the waves' size across a run of failed samples.

    Wave groups change as much, somewhere in many records. But they do not break the signal where they do so,
    as a switch does.
    """
    starts, stops = runs(join_runs(failed, length := round(SIZE_BLOCK_S * rate_hz)))
    if len(starts) > MOST_FAULTS:
        return None
    for start, stop in zip(starts, stops, strict=True):
        sides = centred_m[:start][usable[:start]][::-1], centred_m[stop:][usable[stop:]]
        blocks = [
            side[: min(len(side) // length, SIZE_BLOCKS) * length].reshape(-1, length) for side in sides
        ]
        if min(map(len, blocks)) >= 2:
            before, after = (np.log(np.vecdot(side, side)) / 2 for side in blocks)
            lasting, sudden = after.mean() - before.mean(), after[0] - before[0]
            if abs(lasting) > np.log(MOST_AT_FAULT) and sudden / lasting > SUDDEN_SHARE:
                return float(np.exp(abs(lasting)))
    return None


def _block_sizes(centred_m: Floats, rate_hz: float, step_m: float) -> Floats:
    """Return the logarithm of the sum of squared accelerations (records x blocks).

    In a mean of logarithms, a rogue wave counts for little.
    """
    motion, length = _acceleration(centred_m, rate_hz), max(round(GAIN_BLOCK_S * rate_hz / _lag(rate_hz)), 1)
    blocks = motion[:, : motion.shape[1] // length * length].reshape(len(centred_m), -1, length)
    return np.asarray(np.log(np.einsum("rbs,rbs->rb", blocks, blocks) + length * step_m**2))


def _rise_and_fall(sizes: Floats, blocks: int) -> Floats:
    """Return the largest rise and fall (2 x records), as ratios of the motion in adjacent `blocks`."""
    total = np.cumsum(sizes[:, blocks:] - sizes[:, :-blocks], axis=1)
    change = total[:, blocks - 1 :].copy()
    change[:, 1:] -= total[:, :-blocks]
    return np.asarray(np.exp(np.stack([change, -change]).max(axis=2, initial=0) / (2 * blocks)))


def _largest_fragment(sizes: Floats) -> float:
    """Return the ratio of the largest brief motion to the median before or after it, whichever is larger.

    Taking the larger side means that the top of a rising sea does not count.
    """
    means = moving_sum(sizes - sizes.min(), BRIEF_BLOCKS // 2) / BRIEF_BLOCKS + sizes.min()
    at = int(means.argmax())
    return float(np.exp((means[at] - max(quantile(sizes[: at + 1], 0.5), quantile(sizes[at:], 0.5))) / 2))


def _lag(rate_hz: float) -> int:
    """Return the number of samples between those that the acceleration is taken from."""
    return max(round(ACCELERATION_LAG_S * rate_hz), 1)


def _acceleration(centred_m: Floats, rate_hz: float) -> Floats:
    return np.diff(centred_m[..., :: _lag(rate_hz)], 2)


def has_sea(centred_m: Floats, usable: Mask, rate_hz: float, step_m: float, sines: int) -> bool:
    """Whether all through a record there is more than the `sines` and white noise of a calibration signal.

    A sine gives the covariance matrix two eigenvalues, whatever its period, and white noise gives a level
    floor under them (Pisarenko 1973). A sea gives many more.
    """
    modes, judged = 2 * sines + 2, False  # a trend has two as well
    pieces = max(int(len(centred_m) / rate_hz / PIECE_S), 1)
    for piece in np.array_split(np.where(usable, centred_m, np.nan), pieces):
        windows = sliding_window_view(piece, round(LAGS_S * rate_hz))[:, :: max(int(rate_hz / LAGS_HZ), 1)]
        windows = windows[np.isfinite(windows).all(axis=1)]
        if len(windows) >= (lags := windows.shape[1]) > modes:
            eigenvalues, judged = np.linalg.eigvalsh(windows.T @ windows / len(windows)), True  # ascending
            floor = max(OVER_FLOOR * eigenvalues[lags // 4], SHARE_OF_LARGEST * eigenvalues[-1], step_m**2)
            if eigenvalues[-modes - 1] < max(floor, lags * FAINTEST_M**2):
                return False
    return judged
