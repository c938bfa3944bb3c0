"""Finds erratic samples: spikes, jumps, and bursts of interference.

Each sample is compared with its estimate from its neighbours (interpolation.py). The difference is its
*error*, and the size of that in standard errors is its *score*. A true wave, however high, is as smooth as
the sea around it. So a sample fails only if its score is improbable and its error is large for its own wave,
and a rogue wave is left alone.

A *bend* is a second difference of the samples, which measures acceleration.
"""

from functools import cache, partial

import numpy as np

from station.array_types import Floats, Indices, Mask
from station.waves.arrays import (
    join_runs,
    long_runs,
    mask_of_runs,
    moving_max,
    moving_sum,
    quantile,
    runs,
    widen,
)
from station.waves.models import GRAVITY_M_S2
from station.waves.quality.interpolation import Interpolation, Interpolator
from station.waves.quality.sea_model import ORDERS, Predictor, SeaScale
from station.waves.quality.verdict import LostWave

PASSES = 16
FEW, HOPELESS = 0.01, 0.5  # shares of the samples: too few to affect the model, and too many to repair

# Single samples.
IMPROBABLE_SCORE = 6.0
NEAR_BURST, BURST_SAMPLES = 1.6, 5  # errors come in bursts, so a score counts for more this near to others
LEAST_SIGMAS, LEAST_STEPS = 0.5, 4.0  # an error under either of these changes no result
SHARE_OF_WAVE = 0.12  # an error matters if it is over this share of its wave's height
SHARE_OF_ANY_WAVE = 0.4  # and over this share it fails, however high the wave is
# A sample that alone explains the errors around it fails at a smaller share, even in a rogue wave. The crests
# of about 2 in 1,000 simulated rogue waves are as isolated as this.
ISOLATED, LONE_SHARE_OF_WAVE = 5.0, 0.08

# Bursts. They are judged in a window of 41 samples, which the high waves around a rogue one do not half fill.
HALF_WINDOW = 20
ROUGH_SCORE, ROUGH_SHARE = 2.5, 0.45  # a burst has this share of a window's samples over this score
FRINGE_SCORE = 1.6  # a burst extends for as long as the root mean square of the scores is this high
CROWDED_SHARE = 0.35  # spikes that fill more of a window than this count as one burst

# Whistles. A bend is large if it is over so many of the record's usual bends, and over so many sigmas.
ZIGZAG_BENDS, ZIGZAG_SIGMAS = 3.5, 2.0
LOUD_BENDS, LOUD_SIGMAS = 8.0, 0.3
USUAL_OVER_QUARTILE = 1.6  # the 0.4 quantile of a normal variable's size, over its lower quartile
LASTING_S = 600.0  # in a long record, large bends that go on for this long are a storm

JUMP_SIGMAS, JUMPS_APART_S = 1.5, 30.0  # the least jump, and the longest displaced stretch between two

# Rogue waves. With few samples to a wave, a true crest is less rounded and is hard to tell from a spike. So
# the limits are wider at the first of each pair of numbers of samples, and change gradually to the second.
COARSE_SAMPLES, SPIKY_SAMPLES = (8, 12), (6, 8.5)
ROUNDED = (1.3, 1.0)  # the most third difference, over the crest; a wave of 7 samples has 0.65, and a spike 3
HIGH_WAVE_SIGMAS, HIGHEST_WAVE_SIGMAS = 4.5, 12.0  # between these heights, a higher wave may be rougher
LEAST_CREST, LEAST_TROUGH = 0.4, 0.22  # as shares of the height of a true wave
ROGUE_CREST_SIGMAS = 3.5
LONE = 0.37  # the most that the root mean square around a rogue crest can be, over its height
LEAST_AROUND = 20  # samples on each side that it is taken over
SHARPEST_M_S2 = (
    1.5 * GRAVITY_M_S2
)  # water falls no faster than a stone, but a sharp crest passing a gauge may
POINTED = (0.1, 0.9)  # the samples beside a pointed crest, as shares of it


def find_erratic(
    centred_m: Floats, absent: Mask, predictor: Predictor, scale: SeaScale
) -> tuple[Mask, Floats]:
    """Find the erratic samples of a record, apart from those that are already `absent`.

    Also returns the record with both kinds filled in, or with NaN where they were not.

    One faulty sample also spoils the estimates of its neighbours. So each pass marks only the worst sample
    of a neighbourhood, and the next pass judges the rest without it.
    """
    erratic = _whistles(centred_m, absent, scale) | _wild(centred_m, absent, scale)
    left_out = scale.unfillable(absent | erratic, erratic)
    interpolator = Interpolator(predictor, centred_m, ~left_out)
    for passes_left in reversed(range(PASSES)):
        unknown = (absent | erratic) & ~left_out
        checked = interpolator.check(unknown)
        filled_m = checked.filled_m
        filled_m[left_out] = np.nan
        found = _search(interpolator, checked, erratic, unknown, scale, thorough=passes_left == PASSES // 2)
        found &= ~(erratic | absent | left_out)
        if not found.any():
            break
        # The last passes mark whole neighbourhoods, since there will be no more passes to search them.
        erratic |= found if passes_left > 2 else widen(found, scale.longest_spike)
        erratic = join_runs(erratic, 2)
        if np.count_nonzero(erratic) > (most := CROWDED_SHARE * 2 * HALF_WINDOW):
            erratic |= join_runs(erratic, HALF_WINDOW) & (moving_sum(erratic, HALF_WINDOW) > most)
        erratic &= ~absent
        if is_hopeless(erratic, absent, centred_m, scale):
            break
        if ((now_left_out := scale.unfillable(absent | erratic, erratic)) != left_out).any():
            left_out, interpolator = now_left_out, Interpolator(predictor, centred_m, ~now_left_out)
    # A marked sample is sound after all if it agrees with the value that would replace it.
    erratic &= ~(unknown & ~left_out & (np.abs(centred_m - filled_m) < _least_error_m(scale) / 2))
    erratic |= _between_jumps(centred_m, erratic & ~left_out, scale) & ~absent
    return erratic, np.where(erratic & ~unknown, np.nan, filled_m)


def _search(
    interpolator: Interpolator,
    checked: Interpolation,
    erratic: Mask,
    unknown: Mask,
    scale: SeaScale,
    *,
    thorough: bool,
) -> Mask:
    """Make one pass. Bursts are looked for only if no single sample fails, or if the pass is `thorough`."""
    filled_m, error_m, weight = checked
    score = np.abs(error_m) * np.sqrt(weight) / interpolator.error_m
    near_burst = _near_bursts(erratic)
    score[near_burst] *= NEAR_BURST
    worst, found = _worst(error_m, score, scale), np.zeros(len(score), bool)
    alone = interpolator.isolation(checked, worst) > ISOLATED if len(worst) else found[:0]
    isolated = worst[alone]

    around_rogue_waves = cache(partial(_around_rogue_waves, filled_m, scale))

    def spare_rogue_waves() -> None:
        spared = around_rogue_waves().copy()
        spared[isolated] = spared[near_burst] = spared[_beside_runs(unknown)] = False
        error_m[spared] = score[spared] = 0

    def rough() -> Mask:
        return _bursts(filled_m, error_m, score, scale) | _fringes(erratic, error_m, score, scale)

    if (np.abs(error_m[worst]) < HIGHEST_WAVE_SIGMAS * scale.sigma_m * SHARE_OF_ANY_WAVE)[~alone].any():
        spare_rogue_waves()
    if len(worst):
        worst = worst[_are_outliers(filled_m, worst, alone, near_burst[worst], error_m, score, scale)]
    if len(worst):
        starts, stops = interpolator.displaced_stretches(checked, worst, 2 * _least_error_m(scale))
        if (stops - starts > 1).any():  # a rounded crest is no displaced stretch
            rounded = around_rogue_waves()[worst]
            starts, stops = np.where(rounded, worst, starts), np.where(rounded, worst + 1, stops)
        found = mask_of_runs(starts, stops, len(score))
    if (thorough or not found.any()) and rough().any():
        spare_rogue_waves()
        found |= rough()
    return found


def is_hopeless(erratic: Mask, absent: Mask, centred_m: Floats, scale: SeaScale) -> bool:
    """Whether so much is already in doubt that a closer search could not save the record."""
    if np.count_nonzero(erratic) < FEW * len(erratic):
        return False
    unknown = erratic | absent | _between_jumps(centred_m, erratic, scale)
    return bool((unknown | scale.unfillable(unknown, erratic)).mean() > HOPELESS)


def _least_error_m(scale: SeaScale) -> float:
    return max(LEAST_SIGMAS * scale.sigma_m, LEAST_STEPS * scale.step_m)


def _wild(centred_m: Floats, absent: Mask, scale: SeaScale) -> Mask:
    """Find brief leaps far beyond any wave. Prediction would find them too, but only one in each pass."""
    wild = np.abs(centred_m) > HIGHEST_WAVE_SIGMAS * scale.sigma_m
    if not wild.any():
        return wild
    starts, stops = runs(wild)
    beside_m = np.abs(centred_m.take([starts - 1, stops], mode="clip")).max(axis=0)
    leaps = (stops - starts <= scale.longest_spike) & (beside_m < HIGH_WAVE_SIGMAS * scale.sigma_m)
    return join_runs(mask_of_runs(starts[leaps], stops[leaps], len(wild)), 2) & ~absent


def _worst(error_m: Floats, score: Floats, scale: SeaScale) -> Indices:
    """Return the improbable samples that are the worst of their neighbourhood."""
    found = (score > IMPROBABLE_SCORE) & (np.abs(error_m) > _least_error_m(scale))
    if not found.any():
        return np.flatnonzero(found)
    nearby = moving_max(score * found, 6)
    places = np.flatnonzero(found & (score >= nearby))
    # A wild sample disturbs estimates as far away as the predictor reaches.
    further = nearby.take([places - 8, places + 8], mode="clip").max(axis=0)
    return np.asarray(places[2 * score[places] > further])


def _near_bursts(erratic: Mask) -> Mask:
    """Find the samples that have two or more erratic ones within a few samples of them."""
    places = np.flatnonzero(erratic)
    if not (places[1:] - places[:-1] < 2 * BURST_SAMPLES).any():
        return np.zeros(len(erratic), bool)
    return moving_sum(erratic, BURST_SAMPLES) > 1


def _beside_runs(marked: Mask) -> Indices:
    """Return the samples in and next to each run of two or more marked ones."""
    places = np.flatnonzero(marked[1:] & marked[:-1])
    return np.clip(np.append(places - 1, places + 2), 0, len(marked) - 1) if len(places) else places


def _are_outliers(
    filled_m: Floats,
    places: Indices,
    alone: Mask,
    near_burst: Mask,
    error_m: Floats,
    score: Floats,
    scale: SeaScale,
) -> Mask:
    """Find those of the worst samples that are too far out for their own wave."""
    size_m = np.abs(error_m[places])
    if (plain := alone & (size_m > LONE_SHARE_OF_WAVE * HIGHEST_WAVE_SIGMAS * scale.sigma_m)).all():
        return plain
    height_m = _wave_heights_m(filled_m, places, error_m[places], scale)
    # Both limits rise for an unusually high wave, and more so if it has few samples, but not in a burst.
    excess = np.where(near_burst, 1, np.maximum(height_m / (HIGH_WAVE_SIGMAS * scale.sigma_m), 1))
    coarse = np.interp(scale.period_s * scale.rate_hz, SPIKY_SAMPLES, (1, 0))
    large = size_m > SHARE_OF_WAVE * np.minimum(excess**coarse, 2) * height_m
    improbable = score[places] > IMPROBABLE_SCORE * excess ** (0.5 + 1.5 * coarse)
    bend_m = np.abs(filled_m.take([places - 1, places + 1], mode="clip").sum(axis=0) - 2 * filled_m[places])
    too_sharp = (bend_m * scale.rate_hz**2 > SHARPEST_M_S2) & (size_m > SHARE_OF_WAVE * height_m)
    share = np.where(alone, LONE_SHARE_OF_WAVE, SHARE_OF_ANY_WAVE)
    return np.asarray((large & improbable) | too_sharp | (size_m > share * height_m))


def _wave_heights_m(filled_m: Floats, places: Indices, error_m: Floats, scale: SeaScale) -> Floats:
    """Return the height of the wave around each place, with the error at that place taken out.

    A true wave has both a crest and a trough, so the smaller of the two also limits the height.
    """
    half, wide = scale.samples(0.6 * scale.period_s), scale.samples(3 * scale.period_s)
    edge = np.full(wide, np.nan)
    around_m = np.concatenate([edge, filled_m, edge])[places[:, None] + np.arange(2 * wide + 1)]
    around_m[:, wide] -= error_m
    middle = np.isfinite(around_m).sum(axis=1, keepdims=True) // 2
    median_m = np.take_along_axis(np.sort(around_m), middle, axis=1)
    wave_m = around_m[:, wide - half : wide + half + 1] - median_m
    crest_m, trough_m = np.fmax.reduce(wave_m, axis=1), -np.fmin.reduce(wave_m, axis=1)
    most_m = np.minimum(crest_m / LEAST_CREST, trough_m / LEAST_TROUGH)
    return np.asarray(np.minimum(crest_m + trough_m, most_m.clip(0, HIGHEST_WAVE_SIGMAS * scale.sigma_m)))


def _bursts(filled_m: Floats, error_m: Floats, score: Floats, scale: SeaScale) -> Mask:
    """Find stretches that stay too rough for the height of their waves, though no one sample is far out."""
    rough = (score > ROUGH_SCORE) & (np.abs(error_m) > _least_error_m(scale) / 1.6)
    if np.count_nonzero(rough) <= ROUGH_SHARE * 1.5 * HALF_WINDOW:
        return np.zeros(len(score), bool)
    most_rough = ROUGH_SHARE * np.maximum(moving_sum(score > 0, HALF_WINDOW), 1.5 * HALF_WINDOW)
    if not (moving_sum(rough, HALF_WINDOW) > most_rough).any():
        return np.zeros(len(score), bool)
    half = max(scale.samples(0.6 * scale.period_s), HALF_WINDOW)
    height_m = sum(moving_max(np.nan_to_num(sign * filled_m, nan=-np.inf), half) for sign in (1, -1))
    excess = np.clip(height_m / scale.sigma_m, 0, HIGHEST_WAVE_SIGMAS) / HIGH_WAVE_SIGMAS
    rough &= score > ROUGH_SCORE * excess**1.5
    return widen(moving_sum(rough, HALF_WINDOW) > most_rough, HALF_WINDOW)


def _fringes(erratic: Mask, error_m: Floats, score: Floats, scale: SeaScale) -> Mask:
    """Find the weaker parts of a burst: fairly rough stretches that touch three or more erratic samples."""
    if np.count_nonzero(erratic) <= 2 or np.abs(error_m).max() < _least_error_m(scale) / 2:
        return np.zeros(len(score), bool)
    judged = moving_sum(score > 0, HALF_WINDOW)
    rough = moving_sum(np.minimum(score, 4) ** 2, HALF_WINDOW) > FRINGE_SCORE**2 * judged + 1e-6
    if not rough.any():
        return rough
    rough &= moving_sum(error_m**2, HALF_WINDOW) >= (_least_error_m(scale) / 2) ** 2 * judged
    starts, stops = runs(rough | erratic)
    count = np.append(0, np.cumsum(erratic))
    burst = count[stops] - count[starts] > 2
    return mask_of_runs(starts[burst], stops[burst], len(score)) & (score > 0)


def _whistles(centred_m: Floats, absent: Mask, scale: SeaScale) -> Mask:
    """Find stretches that zigzag from sample to sample, or that bend far more sharply than the rest.

    A whistle is so regular that the predictor would fit it, and its errors would then be small.
    """
    bend_m = np.diff(np.concatenate([centred_m[:1], centred_m, centred_m[-1:]]), 2)
    size_m = np.abs(bend_m) * ~absent
    known_m = size_m[~absent]
    usual_m, tenth = max(quantile(known_m, 0.4), scale.step_m), max(len(known_m) // 10, 1)
    zigzag_m = max(ZIGZAG_BENDS * usual_m, ZIGZAG_SIGMAS * scale.sigma_m)
    large = np.flatnonzero(size_m > min(zigzag_m, LOUD_BENDS * usual_m))
    if not (large[HALF_WINDOW:] - large[:-HALF_WINDOW] <= 2 * HALF_WINDOW).any():
        return np.zeros(len(absent), bool)
    zigzag = (bend_m * np.roll(bend_m, 1) < 0) & (size_m > zigzag_m)
    # Large bends are usual for this sea if it has them at one end of the record, as a rising or falling sea
    # does, or all through a long stretch, as a storm within a long record does.
    stretches = [known_m[:tenth], known_m[-tenth:]]
    if tenth > (lasting := scale.samples(LASTING_S)):
        stretches = np.array_split(known_m, len(known_m) // lasting)
    usual_m = max(usual_m, *(USUAL_OVER_QUARTILE * quantile(stretch, 0.25) for stretch in stretches))
    loud = size_m > max(LOUD_BENDS * usual_m, LOUD_SIGMAS * scale.sigma_m)
    found = (moving_sum(zigzag, HALF_WINDOW) > HALF_WINDOW) | (moving_sum(loud, HALF_WINDOW) > HALF_WINDOW)
    return widen(found, HALF_WINDOW // 2) & ~absent


def find_jumps(centred_m: Floats, erratic: Mask, scale: SeaScale, ratio: float = 3.0) -> Mask:
    """Find the erratic runs that move `ratio` times faster one way than the other. A spike comes back."""
    jumps = np.zeros(len(erratic), bool)
    for start, stop in zip(*(edges.tolist() for edges in runs(erratic)), strict=True):
        if 0 < start < stop - 1 < len(centred_m) - 1:
            moves_m = centred_m[start : stop + 1] - centred_m[start - 1 : stop]
            up_m, down_m = max(moves_m.max(), 0), max(-moves_m.min(), 0)
            jumps[start:stop] = max(up_m, down_m) > max(
                ratio * min(up_m, down_m), JUMP_SIGMAS * scale.sigma_m
            )
    return jumps


def _between_jumps(centred_m: Floats, erratic: Mask, scale: SeaScale) -> Mask:
    """Find jumps, and the displaced stretches between close ones, of which prediction finds the edges."""
    jumps = find_jumps(centred_m, erratic, scale)
    return join_runs(jumps, scale.samples(JUMPS_APART_S)) if jumps.any() else jumps


def _around_rogue_waves(filled_m: Floats, scale: SeaScale) -> Mask:
    """Find the smooth samples around each lone, high and rounded crest.

    The rest of the sea cannot predict such a wave, so its errors are large although it is real.
    """
    if np.fmax.reduce(filled_m) < (ROGUE_CREST_SIGMAS - 0.3) * scale.sigma_m:
        return np.zeros(len(filled_m), bool)
    wide, absent = max(scale.samples(3 * scale.period_s), LEAST_AROUND), np.isnan(filled_m)
    centred_m = np.where(absent, 0, filled_m)
    above_m = np.where(absent, 0, centred_m - moving_sum(centred_m, wide) / moving_sum(~absent, wide))
    high = (above_m > ROGUE_CREST_SIGMAS * scale.sigma_m) & (above_m < HIGHEST_WAVE_SIGMAS * scale.sigma_m)
    if not high.any():
        return high
    jerk_m = np.abs(np.diff(np.pad(centred_m, (2, 1), "edge"), 3))
    jerk_m /= np.interp(scale.period_s * scale.rate_hz, COARSE_SAMPLES, ROUNDED)
    rounded = moving_max(jerk_m, max(scale.samples(scale.period_s / 2), 4)) < above_m
    rounded &= moving_max(-np.diff(np.pad(centred_m, 1, "edge"), 2), 2) * scale.rate_hz**2 < SHARPEST_M_S2
    lone = moving_sum(above_m**2, wide) < (LONE * above_m) ** 2 * moving_sum(~absent, wide)
    reach = max(ORDERS) + scale.samples(scale.period_s / 2)
    return moving_max(jerk_m, 2) < moving_max(above_m * (high & rounded & lone), reach)


def highest_failed_wave(centred_m: Floats, erratic: Mask, scale: SeaScale) -> LostWave | None:
    """Return the highest wave whose crest failed in several samples, although it is shaped like a true one.

    Such a crest stands alone, and is either rounded, or pointed with a sample well up each side.
    """
    possible = (centred_m > ROGUE_CREST_SIGMAS * scale.sigma_m) & (
        centred_m < HIGHEST_WAVE_SIGMAS * scale.sigma_m
    )
    if not (failed := long_runs(erratic, 2) & possible).any():
        return None
    at, period = int(np.argmax(centred_m * failed)), scale.samples(scale.period_s)
    sides = centred_m.take([at - 1, at + 1], mode="clip") / centred_m[at]
    around_m = centred_m[max(at - 3 * period, 0) : at + 3 * period]
    lone = around_m @ around_m < (LONE * centred_m[at]) ** 2 * len(around_m)
    pointed = POINTED[0] < sides.min() and sides.max() < POINTED[1]
    if not lone or not (pointed or _around_rogue_waves(centred_m, scale)[at]):
        return None
    return LostWave(float(np.ptp(centred_m[at : at + period + 1])), at / scale.rate_hz)
