"""Finds erratic samples: spikes, jumps, and bursts of interference.

Each sample is compared with its estimate from its neighbours (sea_model.py). The difference is its *error*,
and the size of that in standard errors is its *score*. A true wave, however high, is as smooth as the sea
around it. So a sample fails only if its score is improbable and its error is large for its own wave, and a
rogue wave is left alone.

A *bend* is a second difference of the samples, which measures acceleration.
"""

import numpy as np

from station.array_types import Floats, Indices, Mask
from station.waves.arrays import join_runs, mask_of_runs, moving_max, moving_sum, quantile, runs, widen
from station.waves.models import GRAVITY_M_S2
from station.waves.quality.sea_model import ORDERS, Interpolator, Predictor, SeaScale

PASSES = 16
FEW, HOPELESS = 0.01, 0.5  # shares of the samples: too few to affect the model, and too many to repair

# Single samples.
IMPROBABLE_SCORE = 6.0
LEAST_SIGMAS, LEAST_STEPS = 0.5, 4.0  # an error under either of these changes no result
SHARE_OF_WAVE = 0.12  # an error matters if it is over this share of its wave's height
SHARE_OF_ANY_WAVE = 0.4  # and over this share it fails, however high the wave is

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


def find_erratic(centred_m: Floats, absent: Mask, predictor: Predictor, scale: SeaScale) -> Mask:
    """Find the erratic samples of a record, apart from those that are already `absent`.

    One faulty sample also spoils the estimates of its neighbours. So each pass marks only the worst sample
    of a neighbourhood, and the next pass judges the rest without it.
    """
    erratic = _whistles(centred_m, absent, scale)
    left_out = scale.unfillable(absent | erratic, erratic)
    interpolator, exempt = Interpolator(predictor, ~left_out), _around_rogue_waves(centred_m, absent, scale)
    for passes_left in reversed(range(PASSES)):
        unknown = (absent | erratic) & ~left_out
        filled_m, error_m, weight = interpolator.solve(centred_m, unknown)
        error_m[exempt] = 0
        score = np.abs(error_m) * np.sqrt(weight) / predictor.error_m
        filled_m[left_out] = np.nan
        found = _outliers(filled_m, error_m, score, scale)
        if not found.any() or passes_left == PASSES // 2:
            found |= _bursts(filled_m, error_m, score, scale) | _fringes(erratic, error_m, score, scale)
            found &= ~(erratic | absent | left_out)
        if not found.any():
            break
        # The last passes mark whole neighbourhoods, since there will be no more passes to search them.
        erratic |= found if passes_left > 2 else widen(found, scale.longest_fill)
        erratic = join_runs(erratic, 2)
        crowded = moving_sum(erratic, HALF_WINDOW) > CROWDED_SHARE * 2 * HALF_WINDOW
        erratic |= join_runs(erratic, HALF_WINDOW) & crowded
        erratic &= ~absent
        if is_hopeless(erratic, absent, centred_m, scale):
            break
        if ((now_left_out := scale.unfillable(absent | erratic, erratic)) != left_out).any():
            left_out, interpolator = now_left_out, Interpolator(predictor, ~now_left_out)
    # A marked sample is sound after all if it agrees with the value that would replace it.
    erratic &= ~(unknown & ~left_out & (np.abs(centred_m - filled_m) < _least_error_m(scale) / 2))
    return erratic | (_between_jumps(centred_m, erratic & ~left_out, scale) & ~absent)


def is_hopeless(erratic: Mask, absent: Mask, centred_m: Floats, scale: SeaScale) -> bool:
    """Whether so much is already in doubt that a closer search could not save the record."""
    if erratic.mean() < FEW:
        return False
    unknown = erratic | absent | _between_jumps(centred_m, erratic, scale)
    return bool((unknown | scale.unfillable(unknown, erratic)).mean() > HOPELESS)


def _least_error_m(scale: SeaScale) -> float:
    return max(LEAST_SIGMAS * scale.sigma_m, LEAST_STEPS * scale.step_m)


def _outliers(filled_m: Floats, error_m: Floats, score: Floats, scale: SeaScale) -> Mask:
    """Find the samples that are the worst of their neighbourhood, and too far out for their own wave."""
    found = (score > IMPROBABLE_SCORE) & (np.abs(error_m) > _least_error_m(scale))
    if not found.any():
        return found
    places = np.flatnonzero(found & (score >= moving_max(score * found, 6)))
    size_m, height_m = np.abs(error_m[places]), _wave_heights_m(filled_m, places, error_m[places], scale)
    # Both limits rise for an unusually high wave, and more so if it has few samples.
    excess = np.maximum(height_m / (HIGH_WAVE_SIGMAS * scale.sigma_m), 1)
    coarse = np.interp(scale.period_s * scale.rate_hz, SPIKY_SAMPLES, (1, 0))
    large = size_m > SHARE_OF_WAVE * np.minimum(excess**coarse, 2) * height_m
    improbable = score[places] > IMPROBABLE_SCORE * excess ** (0.5 + 1.5 * coarse)
    bend_m = np.abs(np.diff(np.pad(filled_m, 1, "edge"), 2))[places]
    beyond_gravity = (bend_m * scale.rate_hz**2 > GRAVITY_M_S2) & (size_m > SHARE_OF_WAVE * height_m)
    outliers = np.zeros(len(found), bool)
    outliers[places] = (large & improbable) | beyond_gravity | (size_m > SHARE_OF_ANY_WAVE * height_m)
    return outliers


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
    rough = (score > ROUGH_SCORE) & (np.abs(error_m) > _least_error_m(scale) / 4)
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
    if not erratic.any():
        return erratic
    judged = moving_sum(score > 0, HALF_WINDOW)
    rough = moving_sum(np.minimum(score, 4) ** 2, HALF_WINDOW) >= FRINGE_SCORE**2 * judged
    rough &= moving_sum(error_m**2, HALF_WINDOW) >= (_least_error_m(scale) / 2) ** 2 * judged
    starts, stops = runs((rough & (judged > 0)) | erratic)
    count = np.append(0, np.cumsum(erratic))
    burst = count[stops] - count[starts] > 2
    return mask_of_runs(starts[burst], stops[burst], len(score)) & (score > 0)


def _whistles(centred_m: Floats, absent: Mask, scale: SeaScale) -> Mask:
    """Find stretches that zigzag from sample to sample, or that bend far more sharply than the rest.

    A whistle is so regular that the predictor would fit it, and its errors would then be small.
    """
    bend_m = np.diff(centred_m, 2, prepend=centred_m[0], append=centred_m[-1])
    size_m = np.abs(bend_m) * ~absent
    known_m = size_m[~absent]
    usual_m, tenth = max(quantile(known_m, 0.4), scale.step_m), max(len(known_m) // 10, 1)
    alternating = bend_m * np.roll(bend_m, 1) < 0
    zigzag = alternating & (size_m > max(ZIGZAG_BENDS * usual_m, ZIGZAG_SIGMAS * scale.sigma_m))
    # Large bends are usual for this sea if it has them at one end of the record, as a rising or falling sea
    # does, or all through a long stretch, as a storm within a long record does.
    stretches = [known_m[:tenth], known_m[-tenth:]]
    if tenth > (lasting := scale.samples(LASTING_S)):
        stretches = np.array_split(known_m, len(known_m) // lasting)
    usual_m = max(usual_m, *(USUAL_OVER_QUARTILE * quantile(stretch, 0.25) for stretch in stretches))
    loud = size_m > max(LOUD_BENDS * usual_m, LOUD_SIGMAS * scale.sigma_m)
    found = (moving_sum(zigzag, HALF_WINDOW) > HALF_WINDOW) | (moving_sum(loud, HALF_WINDOW) > HALF_WINDOW)
    return widen(found, HALF_WINDOW // 2) & ~absent


def _between_jumps(centred_m: Floats, erratic: Mask, scale: SeaScale) -> Mask:
    """Find jumps, and the displaced stretches between close ones, of which prediction finds only the edges.

    A run of erratic samples is a jump if it moves much further one way than the other. A spike comes back.
    """
    starts, stops = runs(erratic)
    moves_m, jump = np.diff(centred_m), np.zeros(len(starts), bool)
    for i in np.flatnonzero((stops - starts > 1) & (starts > 0) & (stops < len(centred_m))):
        up_m, down_m = (max((sign * moves_m[starts[i] - 1 : stops[i]]).max(), 0) for sign in (1, -1))
        jump[i] = max(up_m, down_m) > max(3 * min(up_m, down_m), JUMP_SIGMAS * scale.sigma_m)
    return join_runs(mask_of_runs(starts[jump], stops[jump], len(centred_m)), scale.samples(JUMPS_APART_S))


def _around_rogue_waves(centred_m: Floats, absent: Mask, scale: SeaScale) -> Mask:
    """Find the smooth samples around each lone, high and rounded crest.

    The rest of the sea cannot predict such a wave, so its errors are large although it is real.
    """
    wide = max(scale.samples(3 * scale.period_s), LEAST_AROUND)
    above_m = np.where(absent, 0, centred_m - moving_sum(centred_m, wide) / moving_sum(~absent, wide))
    high = (above_m > ROGUE_CREST_SIGMAS * scale.sigma_m) & (above_m < HIGHEST_WAVE_SIGMAS * scale.sigma_m)
    if not high.any():
        return high
    jerk_m = np.abs(np.diff(np.pad(centred_m, (2, 1), "edge"), 3))
    jerk_m /= np.interp(scale.period_s * scale.rate_hz, COARSE_SAMPLES, ROUNDED)
    rounded = moving_max(jerk_m, max(scale.samples(scale.period_s / 2), 4)) < above_m
    rounded &= moving_max(-np.diff(np.pad(centred_m, 1, "edge"), 2), 2) * scale.rate_hz**2 < GRAVITY_M_S2
    lone = moving_sum(above_m**2, wide) < (LONE * above_m) ** 2 * moving_sum(~absent, wide)
    reach = max(ORDERS) + scale.samples(scale.period_s / 2)
    return moving_max(jerk_m, 2) < moving_max(above_m * (high & rounded & lone), reach)
