"""Finds where the signal stops moving: stuck values, a faded signal, and waves clipped at a limit.

A *move* is the change from one sample to the next.
"""

import numpy as np

from station.array_types import Floats, Indices, Mask
from station.waves.arrays import mask_of_runs, moving_sum, quantile, runs, widen

SHORTEST_STUCK = 5  # equal values in a row
DWELL = 25.0  # a slow sea may keep one value this many times as long as it usually takes to move one step
HELD_JUMP = 4.0  # usual moves; water does not jump this far to or from a standstill of three samples
STILL_STEPS = 0.02  # a smaller move counts as none, since a held value creeps in a file that was detrended
SMOOTH_BENDS = 2.3  # usual second differences; a sample that is reached by a sharper bend is in doubt
BRISK_STEPS = 3  # in a sea that usually moves further than this, repeats can be counted against chance
OVER_CHANCE, FEWEST_EXCESS = 1.5, 3.0  # they may be this many times as many, and this many deviations more
MOST_HOLDS = 0.3  # for each sample; with more, a record was only written faster than it was measured
SUBSTITUTE_SHARE, FEWEST_SUBSTITUTES = 0.25, 8  # of the faults, and so many more
# Straight stretches. They count once a record has several that are too long for chance.
TREMBLING_STEPS, CORNER_STEPS = 2.5, 15.0
FEWEST_STRAIGHT, BY_CHANCE = 3, 0.1  # stretches in a record, of a length that chance gives only so many of
MOST_STRAIGHT = 0.4  # of the samples; a sea that is as smooth as this shows nothing
FADED_S = 40.0
# A stretch has faded if its motion is under this share of the higher waves'. The second is for mere noise.
FADED_SHARE, HISSING_SHARE = 0.03, 0.25
HISS_RATIO = 1.4  # the variance of the moves over that of the samples; white noise has 2
# The lull of a swell keeps its mean squared bend within this factor, and is larger than so many steps.
USUAL_BENDS, HISS_STEPS = 3.0, 2.0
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
    """Find the samples of one record that repeat a value for too long, too often, or next to a jump.

    A sensor that loses the surface holds its last value. That first sample is sound if it was reached as
    smoothly as the others are.
    """
    moves_m = np.concatenate([[step_m], np.diff(elevation_m), [step_m]])  # the move to each sample
    size_m = np.abs(moves_m)
    size_m[size_m < STILL_STEPS * step_m] = 0
    starts, stops = runs(size_m == 0)
    repeats = stops - starts
    single_steps = np.count_nonzero(size_m < 1.5 * step_m) - len(repeats)
    if repeats.max(initial=0) < 2 and len(repeats) < single_steps + FEWEST_EXCESS:
        return np.zeros(len(elevation_m), bool)
    usual_m = quantile(size_m[size_m > 0], 0.7)
    jump_m = HELD_JUMP * max(usual_m, 2 * step_m)
    held = (repeats > 1) & (np.fmax(size_m[starts - 1], size_m[stops]) > jump_m)
    if usual_m > BRISK_STEPS * step_m:
        # The top of a smooth crest repeats too, but it is left as it was reached.
        uneven = repeats * (np.abs(moves_m[starts - 1] + moves_m[stops]) > BRISK_STEPS * step_m)
        held |= uneven >= _fewest_improbable(moves_m, uneven, step_m)
    if repeats.max() >= 3:
        held |= np.isin(starts, stuck_runs(elevation_m[None], step_m)[0] + 1)
    starts, stops = starts[held], stops[held]
    if len(starts):
        bends_m = np.abs(np.diff(moves_m, prepend=np.nan))
        smooth_m = SMOOTH_BENDS * max(quantile(np.nan_to_num(bends_m[size_m > 0]), 0.7), step_m)
        starts = starts - ~(bends_m[starts - 1] < smooth_m)
    return mask_of_runs(starts, stops, len(elevation_m))


def _fewest_improbable(moves_m: Floats, repeats: Indices, step_m: float) -> float:
    """Return the least number of repeats that a record has far more often than by chance, or infinity.

    In a brisk sea, a few moves in a row are all zero about as often as they are all one step, or all two.
    """
    steps = np.rint(moves_m[1:-1] / step_m)
    straight = (steps != 0) & (np.abs(steps) <= BRISK_STEPS)
    for count in range(1, SHORTEST_STUCK - 1):
        by_chance = np.count_nonzero(straight) / (2 * BRISK_STEPS)
        most = OVER_CHANCE * by_chance + FEWEST_EXCESS * (1 + by_chance**0.5)
        if most < np.count_nonzero(repeats >= count) < MOST_HOLDS * len(steps):
            return count
        straight = straight[:-1] & (steps[count:] == steps[:-count]) & straight[1:]
    return np.inf


def find_straight(elevation_m: Floats, step_m: float) -> Mask:
    """Find holds whose value trembles, and gaps that a logger has bridged with a straight line.

    In the first the moves, and in the second the bends, stay near zero for longer than chance explains. Both
    end in a corner, which a smooth sea does not have.
    """
    found, small_m = np.zeros(len(elevation_m), bool), TREMBLING_STEPS * step_m
    for order in (1, 2):
        size_m = np.abs(np.diff(elevation_m, order))
        small = size_m < small_m
        if not 0 < (share := small.sum() / max(np.isfinite(size_m).sum(), 1)) < MOST_STRAIGHT:
            continue
        starts, stops = runs(small)
        cornered = np.fmax(*size_m.take([starts - 1, stops], mode="clip")) > CORNER_STEPS * step_m
        sure = cornered & (stops - starts >= max(np.log(BY_CHANCE / len(small)) / np.log(share), 3))
        if sure.sum() >= FEWEST_STRAIGHT:
            taken = cornered & (stops - starts >= 2)
            found |= mask_of_runs(starts[taken] + 1, stops[taken] + 1, len(found))
    return found


def find_substitutes(elevation_m: Floats, failed: Mask) -> Mask:
    """Find the samples with a value that many separate faults share, as if it were written for lost ones.

    The highest and the lowest value are not looked at, since clipping would explain those better.
    """
    if np.count_nonzero(failed) <= FEWEST_SUBSTITUTES:
        return np.zeros(len(failed), bool)
    first = failed & (np.diff(elevation_m, prepend=np.nan) != 0) & ~at_extremes(elevation_m)
    values_m, counts = np.unique(elevation_m[first], return_counts=True)
    return np.isin(elevation_m, values_m[counts > SUBSTITUTE_SHARE * counts.sum() + FEWEST_SUBSTITUTES])


def find_faded(centred_m: Floats, known: Mask, rate_hz: float, step_m: float) -> Mask:
    """Find long stretches with almost no motion, in a record that has waves elsewhere."""
    half = round(FADED_S * rate_hz / 2)
    count, known_m = moving_sum(known, half), centred_m * known
    variance = moving_sum(known_m * known_m, half) / count - (moving_sum(known_m, half) / count) ** 2
    judged = count > 1.5 * half  # three quarters of the window are known
    if not judged.any():
        return judged
    hissing = moving_sum(np.diff(known_m, prepend=0) ** 2, half) > HISS_RATIO * variance * count
    if (hissing := hissing & judged).any():
        # Short waves at a low rate look like noise too. But they go on through the lulls of a swell.
        bends = moving_sum(np.diff(known_m, 2, prepend=0, append=0) ** 2, half) / count
        as_usual = np.abs(np.log(bends / quantile(bends[judged], 0.5))) < np.log(USUAL_BENDS)
        hissing &= ~as_usual | (variance < (HISS_STEPS * step_m) ** 2)
    share = np.where(hissing, HISSING_SHARE, FADED_SHARE)
    return known & widen(judged & (variance < share**2 * quantile(variance[judged], 0.95)), half)


def at_extremes(elevation_m: Floats) -> Mask:
    """Find the samples at a record's highest or lowest value, along the last axis."""
    found: Mask = elevation_m == np.fmax.reduce(elevation_m, axis=-1, keepdims=True)
    found |= elevation_m == np.fmin.reduce(elevation_m, axis=-1, keepdims=True)
    return found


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
