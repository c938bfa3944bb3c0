"""Finds where the signal stops moving: stuck values, a faded signal, and waves clipped at a limit.

A *move* is the change from one sample to the next.
"""

import numpy as np

from station.array_types import Floats, Indices, Mask
from station.waves.arrays import mask_of_runs, moving_sum, quantile, runs, widen

SHORTEST_STUCK = 5  # equal values in a row
DWELL = 25.0  # a slow sea may keep one value this many times as long as it usually takes to move one step
HELD_JUMP = 4.0  # usual moves; water does not jump this far to or from a standstill of three samples
FADED_S = 40.0
# A stretch has faded if its motion is under this share of the higher waves'. The second is for mere noise.
FADED_SHARE, HISSING_SHARE = 0.03, 0.25
HISS_RATIO = 1.4  # the variance of the moves over that of the samples; white noise has 2
FEWEST_CLIPPED = 4  # by which the samples at a limit must outnumber those one step inside it


def stuck_runs(elevation_m: Floats, step_m: float) -> tuple[Indices, Indices]:
    """Find the runs of equal values that are too long for their record's sea.

    Takes records x samples. Returns the starts and stops of the runs, counted through the whole batch.
    """
    samples, flat = elevation_m.shape[1], elevation_m.reshape(-1)
    same = flat[1:] == flat[:-1]
    same[samples - 1 :: samples] = False  # from the end of one record to the start of the next
    starts, stops = runs(same[2:] & same[1:-1] & same[:-2])  # four or more equal values
    stops = stops + 3
    rows, row = np.unique(starts // samples, return_inverse=True)
    moves_m = np.abs(np.diff(elevation_m[rows]))
    usual_m = np.nansum(moves_m, axis=1) / np.isfinite(moves_m).sum(axis=1)
    least = SHORTEST_STUCK + DWELL * step_m / usual_m[row]
    # A true standstill, at a crest or in a lull, begins and ends gently. Such a run may be longer.
    beside = np.stack([starts - (starts % samples > 0), stops - (stops % samples == 0)])
    gentle = (np.abs(flat[beside] - flat[starts]) < 2.5 * step_m).all(axis=0)
    long = stops - starts >= np.minimum(np.where(gentle, 4 * least, least), samples // 2)
    return starts[long], stops[long]


def find_stuck(elevation_m: Floats, step_m: float) -> Mask:
    """Find the samples of one record that repeat a value for too long, or hold it next to a jump."""
    moves_m = np.concatenate([[step_m], np.abs(np.diff(elevation_m)), [step_m]])
    stuck = mask_of_runs(*stuck_runs(elevation_m[None], step_m), len(elevation_m))
    starts, stops = runs(moves_m == 0)
    jump_m = HELD_JUMP * max(quantile(moves_m[np.isfinite(moves_m)], 0.7), 2 * step_m)
    held = (stops - starts > 1) & (np.fmax(moves_m[starts - 1], moves_m[stops]) > jump_m)
    return stuck | mask_of_runs(starts[held] - 1, stops[held], len(elevation_m))


def find_faded(centred_m: Floats, known: Mask, rate_hz: float) -> Mask:
    """Find long stretches with almost no motion, in a record that has waves elsewhere."""
    half = round(FADED_S * rate_hz / 2)
    count, known_m = moving_sum(known, half), centred_m * known
    variance = moving_sum(known_m * known_m, half) / count - (moving_sum(known_m, half) / count) ** 2
    judged = count > 1.5 * half  # three quarters of the window are known
    if not judged.any():
        return judged
    hissing = moving_sum(np.diff(known_m, prepend=0) ** 2, half) > HISS_RATIO * variance * count
    share = np.where(hissing, HISSING_SHARE, FADED_SHARE)
    return known & widen(judged & (variance < share**2 * quantile(variance[judged], 0.95)), half)


def at_limits(elevation_m: Floats, step_m: float) -> Mask:
    """Find the samples at a record's highest or lowest value, if they pile up there."""
    found = np.zeros(len(elevation_m), bool)
    for inward_m in (np.fmax.reduce(elevation_m) - elevation_m, elevation_m - np.fmin.reduce(elevation_m)):
        at = inward_m == 0
        one_step_inside = (inward_m < 1.5 * step_m).sum() - at.sum()
        if at.sum() - one_step_inside >= FEWEST_CLIPPED:
            found |= at
    return found


def are_clipped_waves(elevation_m: Floats, at_limit: Mask) -> bool:
    """Whether the signal reaches its limit repeatedly and at the speed of its waves, not by jumps."""
    moves_m = np.abs(np.diff(elevation_m))
    in_and_out_m = moves_m[(at_limit[1:] != at_limit[:-1]) & np.isfinite(moves_m)]
    return len(in_and_out_m) >= 6 and quantile(in_and_out_m, 0.5) < 4 * quantile(moves_m[moves_m > 0], 0.5)
