"""The six published tests and their severities (Rossouw 1989, 4.6.2 and appendix B)."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from station.array_types import Floats, Indices, Mask
from station.waves.arrays import detrend, quantile, runs, shape_moments, single, spans, unit_ramp
from station.waves.spectra import METHODS, cosine_taper, cut, segment_starts

SEVERITY_TESTS = ("flatheads", "erratics", "consecutive_erratics", "trend", "normality", "low_frequency")
NOT_EVALUATED = -1

HALF_S = 512.0
STEEPEST_STEP = 2.8  # m/s over the root of Hs; the 1:7 limit's 2.1 fails some steep seas
LOW_BANDS_HZ = 20.5 / 512  # the first four csir bands
BAND_HZ = 5 / 512
LEAST_PRESENT = 0.9  # a half with fewer of its samples is not evaluated
MAD_TO_SIGMA = 1.4826

Severities = NDArray[np.int8]


def halves(samples: int, rate_hz: float) -> tuple[Indices, int]:
    """Where the halves of 512 s start, and their length. A longer record has more than two."""
    length = min(samples, max(round(HALF_S * rate_hz), 16))
    return segment_starts(samples, length), length


def severities(elevation_m: Floats, rate_hz: float, resolution_m: float) -> Severities:
    """Records x halves x tests, on the samples as they came."""
    starts, length = halves(elevation_m.shape[1], rate_hz)
    raw = cut(elevation_m, starts, length).reshape(-1, length)
    mean = raw.mean(axis=1)
    level, count = single(raw - mean[:, None]), np.full(len(raw), length)
    for row in np.flatnonzero(~np.isfinite(mean)):
        present = np.isfinite(raw[row])
        count[row] = present.sum()
        level[row] = np.where(present, raw[row] - raw[row, present].sum() / max(count[row], 1), 0)
    sigma, skewness, kurtosis = shape_moments(level, count)
    hs_m, skewness = 4 * sigma, np.abs(skewness)
    correlation = np.abs(np.vecdot(level, single(unit_ramp(length)))) / (sigma * np.sqrt(count))
    erratics, consecutive = _erratics(raw, level, hs_m, kurtosis, rate_hz)
    low = _low_frequency_density(level, rate_hz)
    table = np.empty((len(raw), len(SEVERITY_TESTS)), np.int8)
    table[:, 0] = _flatheads(raw, hs_m, resolution_m)
    table[:, 1] = (erratics >= 5) + 2 * (erratics > 10)
    table[:, 2] = 3 * consecutive
    table[:, 3] = (correlation >= 0.062) + 2 * (correlation > 0.081)
    table[:, 4] = np.maximum(
        np.searchsorted([0.26, 0.3, 0.4], skewness),
        ((kurtosis < 2.3) | (kurtosis > 3.85)) + 2 * ((kurtosis < 2) | (kurtosis > 5)),
    )
    table[:, 5] = 2 * (low >= 0.2 + 0.17 * hs_m) + (low > 0.4 + 0.2 * hs_m)
    table[count < LEAST_PRESENT * length] = NOT_EVALUATED
    return table.reshape(len(elevation_m), len(starts), -1)


def _flatheads(raw: Floats, hs_m: Floats, resolution_m: float) -> Indices:
    steps = raw.reshape(-1) * (1 / resolution_m)
    np.rint(steps, out=steps)
    same = steps[1:] == steps[:-1]
    same[raw.shape[1] - 1 :: raw.shape[1]] = False
    starts, stops = runs(same)
    kind = starts // raw.shape[1] * 4 + np.minimum(stops - starts, 4) - 1
    p2, p3, p4, longer = np.bincount(kind, minlength=4 * len(raw)).reshape(-1, 4).T
    sound = (p2 < 86 - 7.5 * hs_m) & (p3 + p4 + longer == 0) | (p4 == 0) & (
        p2 < 46.2 - 3.45 * hs_m + 5.24 * p3
    )
    # Without the floor the limit is negative above 5.2 m, and every storm fails.
    return np.where(longer > np.maximum(16.56 - 3.18 * hs_m, 0), 3, np.where(sound, 0, 2))


def _erratics(
    raw: Floats, level: Floats, hs_m: Floats, kurtosis: Floats, rate_hz: float
) -> tuple[Indices, Mask]:
    """The number of erratic points in each half, and whether two of them are neighbours."""
    step = level[:, 1:] - level[:, :-1]
    np.abs(step, out=step)
    counts, consecutive = np.zeros(len(raw), np.intp), np.zeros(len(raw), bool)
    # A median is dear, and a half of ordinary kurtosis has a robust Hs well over half its 4 sigma.
    gentle = (step.max(axis=1) * rate_hz < STEEPEST_STEP * np.sqrt(0.6 * hs_m)) & (kurtosis < 4)
    for row in np.flatnonzero(~gentle & (hs_m > 0)):
        present = np.isfinite(raw[row])
        values, step[row, ~(present[1:] & present[:-1])] = level[row, present], 0
        robust_hs_m = 4 * MAD_TO_SIGMA * quantile(np.abs(values - quantile(values, 0.5)), 0.5)
        starts, stops = runs(step[row] * rate_hz > STEEPEST_STEP * np.sqrt(robust_hs_m))
        # A spike has a steep step on each side and is one point; a lone steep step is one point too.
        points = np.maximum(stops - starts - 1, 1)
        counts[row], consecutive[row] = points.sum(), (points > 1).any()
    return counts, consecutive


def _low_frequency_density(level: Floats, rate_hz: float) -> Floats:
    parts = (_low_lines(level.shape[1], rate_hz) @ level[..., None])[..., 0]
    return np.asarray(np.vecdot(parts, parts))


@lru_cache(maxsize=2)
def _low_lines(length: int, rate_hz: float) -> Floats:
    """Detrending, the taper and the first lines of a Fourier transform in one, which is less work."""
    taper = cosine_taper(length, METHODS["csir"].taper)
    lines = np.arange(1, min(int(LOW_BANDS_HZ * length / rate_hz), length // 2) + 1)
    phase = 2 * np.pi / length * np.outer(lines, np.arange(length))
    scale = np.sqrt(2 / (length * (taper @ taper) * BAND_HZ))
    return single(detrend(np.concatenate([np.cos(phase), np.sin(phase)]) * taper * scale))


def half_ranks(table: Severities) -> Indices:
    """0 for a good half, 1 for a suspect one (any 2, or two 1s) and 2 for a bad one (any 3)."""
    worst = table.max(axis=-1)
    suspect = (worst == 2) | ((table == 1).sum(axis=-1) >= 2)
    return np.where((worst == 3) | (worst == NOT_EVALUATED), 2, suspect)


def accepted_samples(ranks: Indices, samples: int, rate_hz: float) -> Mask:
    """The samples of one record that lie in no bad half."""
    starts, length = halves(samples, rate_hz)
    stops = np.append(starts[:-1] + length, samples)
    return spans(starts[ranks < 2], stops[ranks < 2], samples)
