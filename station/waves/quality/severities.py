"""The six published tests (Rossouw 1989, 4.6.2 and appendix B), and the "csir" rules that are made of them.

Each test gives a severity from 0 (pass) to 3 for every 512 s of a record. That is called a *half*, because
Rossouw's records had two. Every record carries its severities, but they decide its class only under the
"csir" rules, which are kept for continuity with old archives.

Hs here is four standard deviations, in metres. The limits written into the tests are the published ones.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from station.array_types import Floats, Indices, Mask
from station.waves.arrays import (
    MAD_TO_SIGMA,
    as_float32,
    detrend,
    mask_of_runs,
    quantile,
    runs,
    shape_moments,
    unit_ramp,
)
from station.waves.quality.verdict import BAD, GOOD, SUSPECT, Verdict
from station.waves.recipe import METHODS
from station.waves.spectra import cosine_taper, cut_segments, segment_length, segment_starts

Severities = NDArray[np.int8]

_FAULT_BY_TEST = {
    "flatheads": "too many runs of equal values",
    "erratics": "steps steeper than water can be",
    "consecutive_erratics": "neighbouring erratic points",
    "trend": "a trend",
    "normality": "elevations that are not normally distributed",
    "low_frequency": "too much energy at low frequencies",
}
SEVERITY_TESTS = tuple(_FAULT_BY_TEST)
NOT_EVALUATED = -1

HALF_S = 512.0
STEEPEST_STEP = 2.8  # in m/s, over the square root of Hs; the 1:7 limit's 2.1 would fail some steep seas
LOW_BANDS_HZ = 20.5 / HALF_S  # where the first four csir bands end
BAND_HZ = 5 / HALF_S  # the width of a csir band
LEAST_OF_HALF = 0.9  # a half with a smaller share of its samples is not evaluated
LONGEST_FILL_S = 1.0  # of a drop-out, under the csir rules
HALVES_LISTED = 4  # in the text of a reason


def halves(samples: int, rate_hz: float) -> tuple[Indices, int]:
    """Return the first sample of each half of a record, and the length of a half."""
    length = segment_length(HALF_S, samples, rate_hz)
    return segment_starts(samples, length), length


def run_tests(elevation_m: Floats, rate_hz: float, resolution_m: float) -> Severities:
    """Run the six tests on a batch of unrepaired records. Returns records x halves x tests."""
    starts, length = halves(elevation_m.shape[1], rate_hz)
    raw_m = cut_segments(elevation_m, starts, length).reshape(-1, length)
    mean_m = raw_m.mean(axis=1)
    centred_m, count = as_float32(raw_m - mean_m[:, None]), np.full(len(raw_m), length)
    for row in np.flatnonzero(~np.isfinite(mean_m)):
        present = np.isfinite(raw_m[row])
        count[row] = present.sum()
        centred_m[row] = np.where(present, raw_m[row] - raw_m[row, present].sum() / max(count[row], 1), 0)
    sigma_m, skewness, kurtosis = shape_moments(centred_m, count)
    hs_m = 4 * sigma_m
    correlation = np.abs(np.vecdot(centred_m, as_float32(unit_ramp(length)))) / (sigma_m * np.sqrt(count))
    erratics, consecutive = _count_erratics(raw_m, centred_m, hs_m, kurtosis, rate_hz)
    low_lines = (_low_line_matrix(length, rate_hz) @ centred_m[..., None])[..., 0]
    low = np.vecdot(low_lines, low_lines)  # the sum of the densities of the first four csir bands, in m2/Hz
    by_test = {
        "flatheads": _flatheads(raw_m, hs_m, resolution_m),
        "erratics": np.where(erratics > 10, 3, np.where(erratics >= 5, 1, 0)),
        "consecutive_erratics": np.where(consecutive, 3, 0),
        "trend": np.where(correlation > 0.081, 3, np.where(correlation >= 0.062, 1, 0)),
        "normality": _normality(skewness, kurtosis),
        "low_frequency": np.where(low > 0.4 + 0.2 * hs_m, 3, np.where(low >= 0.2 + 0.17 * hs_m, 2, 0)),
    }
    table = np.stack([by_test[test] for test in SEVERITY_TESTS], axis=1, dtype=np.int8)
    table[count < LEAST_OF_HALF * length] = NOT_EVALUATED
    return table.reshape(len(elevation_m), len(starts), -1)


def _flatheads(raw_m: Floats, hs_m: Floats, resolution_m: float) -> Indices:
    """Return each half's severity, from its numbers of runs of 2, 3, 4, and 5 or more equal values."""
    length, steps = raw_m.shape[1], raw_m.reshape(-1) * (1 / resolution_m)
    np.rint(steps, out=steps)
    same = steps[1:] == steps[:-1]
    same[length - 1 :: length] = False  # from the end of one half to the start of the next
    starts, stops = runs(same)
    bins = starts // length * 4 + np.minimum(stops - starts, 4) - 1  # four for each half
    p2, p3, p4, p5 = np.bincount(bins, minlength=4 * len(raw_m)).reshape(-1, 4).T
    few_pairs_only = (p2 < 86 - 7.5 * hs_m) & (p3 + p4 + p5 == 0)
    few_short_runs = (p4 == 0) & (p2 < 46.2 - 3.45 * hs_m + 5.24 * p3)
    # The floor of zero is ours. Without it the limit is negative above 5.2 m, and every storm fails.
    most_p5 = np.maximum(16.56 - 3.18 * hs_m, 0)
    return np.where(p5 > most_p5, 3, np.where(few_pairs_only | few_short_runs, 0, 2))


def _normality(skewness: Floats, kurtosis: Floats) -> Indices:
    odd, very_odd = (kurtosis < 2.3) | (kurtosis > 3.85), (kurtosis < 2) | (kurtosis > 5)
    by_skewness = np.searchsorted([0.26, 0.3, 0.4], np.abs(skewness))  # the number of limits that it is over
    return np.maximum(by_skewness, np.where(very_odd, 3, np.where(odd, 1, 0)))


def _count_erratics(
    raw_m: Floats, centred_m: Floats, hs_m: Floats, kurtosis: Floats, rate_hz: float
) -> tuple[Indices, Mask]:
    """Return the number of erratic points in each half, and whether two of them are neighbours."""
    moves_m = centred_m[:, 1:] - centred_m[:, :-1]
    np.abs(moves_m, out=moves_m)
    counts, consecutive = np.zeros(len(raw_m), np.intp), np.zeros(len(raw_m), bool)
    # A median is slow, so most halves are passed without one. With an ordinary kurtosis, the robust Hs is
    # well over half of the plain one.
    gentle = (moves_m.max(axis=1) * rate_hz < STEEPEST_STEP * np.sqrt(0.6 * hs_m)) & (kurtosis < 4)
    for row in np.flatnonzero(~gentle & (hs_m > 0)):
        present = np.isfinite(raw_m[row])
        moves_m[row, ~(present[1:] & present[:-1])] = 0
        values_m = centred_m[row, present]
        robust_hs_m = 4 * MAD_TO_SIGMA * quantile(np.abs(values_m - quantile(values_m, 0.5)), 0.5)
        starts, stops = runs(moves_m[row] * rate_hz > STEEPEST_STEP * np.sqrt(robust_hs_m))
        # A spike has a steep step on each side and is one point. A single steep step is one point too.
        points = np.maximum(stops - starts - 1, 1)
        counts[row], consecutive[row] = points.sum(), (points > 1).any()
    return counts, consecutive


@lru_cache(maxsize=2)
def _low_line_matrix(length: int, rate_hz: float) -> Floats:
    """Return a matrix that detrends, tapers and gives only the first Fourier lines, which is less work."""
    taper = cosine_taper(length, METHODS["csir"].taper)
    lines = np.arange(1, min(int(LOW_BANDS_HZ * length / rate_hz), length // 2) + 1)
    phase = 2 * np.pi / length * np.outer(lines, np.arange(length))
    scale = np.sqrt(2 / (length * (taper @ taper) * BAND_HZ))
    return as_float32(detrend(np.concatenate([np.cos(phase), np.sin(phase)]) * taper * scale))


def half_ranks(table: Severities) -> Indices:
    """Return each half's rank: bad with any 3 or if not evaluated, and suspect with any 2 or two 1s."""
    worst = table.max(axis=-1)
    suspect = (worst == 2) | ((table == 1).sum(axis=-1) >= 2)
    return np.where((worst == 3) | (worst == NOT_EVALUATED), BAD, np.where(suspect, SUSPECT, GOOD))


def judge_by_severities(elevation_m: Floats, table: Severities, rate_hz: float) -> Verdict:
    """Judge one record by its severities (halves x tests), after Rossouw 1989, 4.6.2.

    It is good if every half is good, and bad if every half is bad. Otherwise it is suspect, and any bad
    halves are left out.
    """
    verdict, ranks = Verdict.initial(elevation_m), half_ranks(table)
    _fill_short_dropouts(verdict, rate_hz)
    rank = BAD if ranks.min() == BAD else min(int(ranks.max()), SUSPECT)
    for (test, fault), severity in zip(_FAULT_BY_TEST.items(), table.T, strict=True):
        if (found := np.flatnonzero((severity > 0) & (ranks > GOOD))).size:
            where = ", ".join(f"{severity[half]} in half {half + 1}" for half in found[:HALVES_LISTED])
            more = " and more" if len(found) > HALVES_LISTED else ""
            verdict.add_reason(rank, f"csir_{test}", f"{fault}: severity {where}{more}")
    if untested := int((table[:, 0] == NOT_EVALUATED).sum()):
        text = f"too many samples are missing to test {untested} of {len(table)} halves"
        verdict.add_reason(rank, "gap", text)
    if rank == SUSPECT and ranks.max() == BAD:
        samples, kept = len(elevation_m), ranks < BAD
        starts, length = halves(samples, rate_hz)
        stops = np.append(starts[:-1] + length, samples)  # an untested remainder goes with the last half
        verdict.repaired_m[~mask_of_runs(starts[kept], stops[kept], samples)] = np.nan
        verdict.add_reason(rank, "half_left_out", f"{kept.sum()} of {len(ranks)} halves stand for the record")
    return verdict


def _fill_short_dropouts(verdict: Verdict, rate_hz: float) -> None:
    """Fill in each short run of missing samples with a straight line."""
    samples_m, missing = verdict.repaired_m, np.isnan(verdict.repaired_m)
    starts, stops = runs(missing)
    short = stops - starts <= max(LONGEST_FILL_S * rate_hz, 1)
    verdict.repaired = filled = mask_of_runs(starts[short], stops[short], len(missing))
    if short.any():
        known = np.flatnonzero(~missing)
        samples_m[filled] = np.interp(np.flatnonzero(filled), known, samples_m[known])
    if missing.any():
        text = f"{missing.sum()} samples missing, {filled.sum()} of them filled in"
        verdict.add_reason(GOOD, "dropout", text)
