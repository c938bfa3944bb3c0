"""Where the signal stops moving: stuck values, a faded signal, and crests cut off at a limit."""

import numpy as np

from station.array_types import Floats, Indices, Mask
from station.waves.arrays import moving_sum, quantile, runs, spans, widen

SHORTEST_STUCK = 5  # equal values
DWELL = 25.0  # a slow sea may dwell this many times as long as it usually takes to cross one step
HELD_JUMP = 4.0  # usual moves; water does not leap to a standstill of three samples
FADED_S = 40.0
FADED_SHARE, HISSING_SHARE = 0.03, 0.25  # of the higher waves: still water, and water that is mere noise
FEWEST_CLIPPED = 4


def stuck_runs(elevation_m: Floats, step_m: float) -> tuple[Indices, Indices]:
    """Starts and stops, in the flattened batch, of runs of equal values too long for their record's sea."""
    samples, flat = elevation_m.shape[1], elevation_m.reshape(-1)
    same = flat[1:] == flat[:-1]
    same[samples - 1 :: samples] = False
    starts, stops = runs(same[2:] & same[1:-1] & same[:-2])
    stops = stops + 3
    rows, row = np.unique(starts // samples, return_inverse=True)
    moves_m = np.abs(np.diff(elevation_m[rows]))
    usual_m = np.nansum(moves_m, axis=1) / np.isfinite(moves_m).sum(axis=1)
    least = SHORTEST_STUCK + DWELL * step_m / usual_m[row]
    # A dwell at a crest, or in a lull, begins and ends gently.
    beside = np.stack([starts - (starts % samples > 0), stops - (stops % samples == 0)])
    gentle = (np.abs(flat[beside] - flat[starts]) < 2.5 * step_m).all(axis=0)
    long = stops - starts >= np.minimum(np.where(gentle, 4 * least, least), samples // 2)
    return starts[long], stops[long]


def find_stuck(elevation_m: Floats, step_m: float) -> Mask:
    """The samples of one record that repeat a value for too long, or jump to or from a value held."""
    moves_m = np.concatenate([[step_m], np.abs(np.diff(elevation_m)), [step_m]])
    stuck = spans(*stuck_runs(elevation_m[None], step_m), len(elevation_m))
    starts, stops = runs(moves_m == 0)
    jump_m = HELD_JUMP * max(quantile(moves_m[np.isfinite(moves_m)], 0.7), 2 * step_m)
    held = (stops - starts > 1) & (np.fmax(moves_m[starts - 1], moves_m[stops]) > jump_m)
    return stuck | spans(starts[held] - 1, stops[held], len(elevation_m))


def find_faded(level: Floats, known: Mask, rate_hz: float) -> Mask:
    """Long stretches with next to no motion in a record that has waves elsewhere."""
    half = round(FADED_S * rate_hz / 2)
    count, level = moving_sum(known, half), level * known
    variance = moving_sum(level * level, half) / count - (moving_sum(level, half) / count) ** 2
    judged = count > 1.5 * half
    if not judged.any():
        return judged
    hissing = moving_sum(np.diff(level, prepend=0) ** 2, half) > 1.4 * variance * count
    share = np.where(hissing, HISSING_SHARE, FADED_SHARE)
    return known & widen(judged & (variance < share**2 * quantile(variance[judged], 0.95)), half)


def at_limits(elevation_m: Floats, step_m: float) -> Mask:
    """The samples at a record's highest or lowest value, if they pile up there."""
    found = np.zeros(len(elevation_m), bool)
    for inward_m in (np.fmax.reduce(elevation_m) - elevation_m, elevation_m - np.fmin.reduce(elevation_m)):
        at = inward_m == 0
        if 2 * at.sum() - (inward_m < 1.5 * step_m).sum() >= FEWEST_CLIPPED:
            found |= at
    return found


def are_crests(elevation_m: Floats, limited: Mask) -> bool:
    """Whether the signal runs into its limit again and again, at the pace of its waves, not by a jump."""
    moves_m = np.abs(np.diff(elevation_m))
    entries_m = moves_m[(limited[1:] != limited[:-1]) & np.isfinite(moves_m)]
    return len(entries_m) >= 6 and quantile(entries_m, 0.5) < 4 * quantile(moves_m[moves_m > 0], 0.5)
