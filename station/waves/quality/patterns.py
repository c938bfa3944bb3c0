"""Whistles, which a predictor learns, and displaced stretches, of which it finds only the edges."""

import numpy as np

from station.array_types import Floats, Mask
from station.waves.arrays import join, moving_sum, quantile, runs, spans, widen
from station.waves.quality.scale import Scale

HALF_WINDOW = 20  # the high waves around a rogue one do not fill half of this
ZIGZAG_BENDS, ZIGZAG_SIGMAS = 3.5, 2.0
LOUD_BENDS, LOUD_SIGMAS = 8.0, 0.3
LOWER_TO_USUAL = 1.6  # the 0.4 quantile of a normal variable's size, over its lower quartile
LASTING_S = 600.0
JUMP_SIGMAS, JUMPS_APART_S = 1.5, 30.0


def find_whistles(level: Floats, absent: Mask, scale: Scale) -> Mask:
    """Stretches that zigzag from sample to sample, or that bend far more sharply than the rest."""
    bend = np.diff(level, 2, prepend=level[0], append=level[-1])
    size_m = np.abs(bend) * ~absent
    known_m = size_m[~absent]
    usual_m, tenth = max(quantile(known_m, 0.4), scale.step_m), max(len(known_m) // 10, 1)
    zigzag = (size_m > max(ZIGZAG_BENDS * usual_m, ZIGZAG_SIGMAS * scale.sigma_m)) & (
        bend * np.roll(bend, 1) < 0
    )
    # A rising or falling sea is as loud at one end of the record, and a storm within a long one lasts.
    stretches = [known_m[:tenth], known_m[-tenth:]]
    if tenth > (lasting := scale.samples(LASTING_S)):
        stretches = np.array_split(known_m, len(known_m) // lasting)
    usual_m = max(usual_m, *(LOWER_TO_USUAL * quantile(stretch, 0.25) for stretch in stretches))
    loud = size_m > max(LOUD_BENDS * usual_m, LOUD_SIGMAS * scale.sigma_m)
    found = (moving_sum(zigzag, HALF_WINDOW) > HALF_WINDOW) | (moving_sum(loud, HALF_WINDOW) > HALF_WINDOW)
    return widen(found, HALF_WINDOW // 2) & ~absent


def between_jumps(level: Floats, erratic: Mask, scale: Scale) -> Mask:
    """The samples between jumps that follow closely. A spike comes back at once, and a jump does not."""
    starts, stops = runs(erratic)
    moves_m, jump = np.diff(level), np.zeros(len(starts), bool)
    for i in np.flatnonzero((stops - starts > 1) & (starts > 0) & (stops < len(level))):
        up_m, down_m = (max((sign * moves_m[starts[i] - 1 : stops[i]]).max(), 0) for sign in (1, -1))
        jump[i] = max(up_m, down_m) > max(3 * min(up_m, down_m), JUMP_SIGMAS * scale.sigma_m)
    return join(spans(starts[jump], stops[jump], len(level)), scale.samples(JUMPS_APART_S))
