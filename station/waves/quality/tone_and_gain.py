"""A tone among the waves' own periods, told by a height that is steadier than any swell's.

The limits lie above all that was seen in real heave, and in simulated swell only 0.002 Hz wide.
"""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from station.array_types import Floats, Mask
from station.waves.arrays import Lines, power_of

HALF_BAND_HZ = 0.06  # about the strongest line
STEP_S = 4.0  # of the envelope
LEAST_SHARE = 0.2  # of the variance; a tone with less raises Hm0 by under 12 %
STEADY_PART, STEADIEST = 0.85, 6.0  # of the record, and the envelope's mean there over its deviation
ONSETS = ((20, 10.0), (32, 8.5))  # steps on each side, and the change between them over their deviation
ONSET_STEPS = 3
NEAR_HZ, NEAR_LINES = 0.025, np.arange(-3, 3.1, 0.25)
PUREST = ((400, 800, 1024, 1800), (0.97, 0.88, 0.82, 0.75))  # by the record's seconds; see `_purity`

PIECE_S, LAGS_S, LAGS_HZ = 250.0, 110.0, 2.0
OVER_FLOOR, UNDER_STRONGEST = 12.0, 3e-6
FAINTEST_M = 0.002  # of a mode; those of a sea of 0.15 m are twice as strong


def has_tone(level: Floats, usable: Mask, rate_hz: float) -> bool:
    """Whether a sine, which may wander or be switched on or off, holds much of a record's variance."""
    duration_s, lines = len(level) / rate_hz, np.fft.rfft(level, 2 * len(level))
    strongest, steps = int(power_of(lines).argmax()), round(duration_s / STEP_S)
    half = round(2 * HALF_BAND_HZ * duration_s)
    band = _around(lines, strongest, half) * np.cos(np.pi / 2 * np.arange(-half, half + 1) / half)
    envelope = np.abs(np.fft.ifft(band, 2 * steps)[:steps]) * (2 * steps / len(level))
    if not usable.all():
        sound = np.logical_and.reduceat(usable, np.arange(steps) * len(level) // steps)
        envelope = envelope[np.convolve(~sound, np.ones(2 * ONSET_STEPS + 1), "same") == 0]
    if envelope @ envelope / (2 * steps) <= LEAST_SHARE * (level @ level) / len(level):
        return False
    if _purity(lines, strongest, duration_s) > np.interp(duration_s, *PUREST):
        return True
    mean, variance = _stretches(envelope, max(round(STEADY_PART * len(envelope)), steps // 2))
    return bool((mean**2 > STEADIEST**2 * variance).any()) or _switched(envelope)


def over_a_sea(level: Floats, usable: Mask, rate_hz: float, step_m: float, sines: int) -> bool:
    """Whether all through a record there is more than the `sines` and white noise of a calibration.

    A sine gives the covariance matrix two eigenvalues, whatever its period, and white noise a level floor
    under them (Pisarenko 1973).
    """
    modes, judged = 2 * sines + 2, False  # a trend has two
    for piece in np.array_split(np.where(usable, level, np.nan), max(int(len(level) / rate_hz / PIECE_S), 1)):
        windows = sliding_window_view(piece, round(LAGS_S * rate_hz))[:, :: max(int(rate_hz / LAGS_HZ), 1)]
        windows = windows[np.isfinite(windows).all(axis=1)]
        if len(windows) >= (lags := windows.shape[1]) > modes:
            strengths, judged = np.linalg.eigvalsh(windows.T @ windows / len(windows)), True
            floor = max(OVER_FLOOR * strengths[lags // 4], UNDER_STRONGEST * strengths[-1], step_m**2)
            if strengths[-modes - 1] < max(floor, lags * FAINTEST_M**2):
                return False
    return judged


def _around(lines: Lines, middle: int, half: int) -> Lines:
    at = np.arange(middle - half, middle + half + 1)
    return np.where((at > 0) & (at < len(lines)), lines.take(at, mode="clip"), 0)


def _purity(lines: Lines, strongest: int, duration_s: float) -> float:
    """The share of the variance near a line that one sine explains, which may start late or stop early."""
    half, steps = round(2 * NEAR_HZ * duration_s), round(duration_s / STEP_S / 2)
    slow = np.fft.ifft(_around(lines, strongest, half), 2 * steps)[:steps]
    so_far, counts = np.cumsum(slow * _turns(half, steps), axis=1), np.arange(1, steps + 1)
    early, late = power_of(so_far) / counts, power_of(so_far[:, -1:] - so_far[:, :-1]) / counts[-2::-1]
    return float(max(early.max(), late.max()) / power_of(slow).sum())


@lru_cache(maxsize=8)
def _turns(middle: int, steps: int) -> Lines:
    return np.exp(-1j * np.pi / steps * np.outer(middle + NEAR_LINES, np.arange(steps)))


def _switched(envelope: Floats) -> bool:
    for length, most in ONSETS:
        (mean, variance), apart = _stretches(envelope, length), length + ONSET_STEPS
        if ((mean[apart:] - mean[:-apart]) ** 2 > most**2 * (variance[apart:] + variance[:-apart])).any():
            return True
    return False


def _stretches(values: Floats, length: int) -> tuple[Floats, Floats]:
    """The mean and variance of every `length` successive values."""
    sums = np.zeros((2, len(values) + 1))
    np.cumsum([values, values * values], axis=1, out=sums[:, 1:])
    mean, square = (sums[:, length:] - sums[:, :-length]) / length
    return mean, square - mean * mean
