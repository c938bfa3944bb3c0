"""Spikes, jumps and bursts: samples that their neighbours do not bear out.

A true wave, however high, is as smooth as the sea around it. So a sample must be both improbable and far
out for the size of its own wave, and a rogue wave is left alone.
"""

import numpy as np

from station.array_types import Floats, Mask
from station.waves.arrays import join, moving_max, moving_sum, runs, spans, widen
from station.waves.models import GRAVITY_M_S2
from station.waves.quality import rogue
from station.waves.quality.patterns import between_jumps, find_whistles
from station.waves.quality.prediction import Interpolator, Predictor
from station.waves.quality.scale import Scale

IMPROBABLE = 6.0  # standard errors
LEAST_SIGMAS = 0.5  # a smaller error, in the sea's standard deviations, changes no result
LEAST_STEPS = 4.0  # of the digitiser
SHARE_OF_WAVE, SHARE_OF_ANY_WAVE = 0.12, 0.4  # of its height: an error that matters, and one beyond excuse
ROUGH, ROUGH_HALF, ROUGH_SHARE = 2.5, 20, 0.45  # a burst has this share of 41 samples so far out
RESTLESS = 1.6  # standard errors, in the mean; a burst goes on for as long as the errors are this large
CROWDED = 0.35  # spikes that are thicker than this are a burst
FEW, HOPELESS = 0.01, 0.5  # shares of the samples
PASSES = 16


def find_erratic(level: Floats, absent: Mask, predictor: Predictor, scale: Scale) -> Mask:
    """The worst sample of each neighbourhood is set aside, and the rest are judged again without it."""
    erratic = find_whistles(level, absent, scale)
    lost = scale.unfillable(absent | erratic, erratic)
    interpolator, spared = Interpolator(predictor, ~lost), rogue.around_rogues(level, absent, scale)
    for passes_left in reversed(range(PASSES)):
        unknown = (absent | erratic) & ~lost
        filled, error_m, weight = interpolator.solve(level, unknown)
        error_m[spared] = 0
        score = np.abs(error_m) * np.sqrt(weight) / predictor.error_m
        filled[lost] = np.nan
        found = _outliers(filled, error_m, score, scale)
        if not found.any() or passes_left == PASSES // 2:
            found |= _bursts(filled, error_m, score, scale) | _fringes(erratic, error_m, score, scale)
            found &= ~(erratic | absent | lost)
        if not found.any():
            break
        erratic |= found if passes_left > 2 else widen(found, scale.longest_fill)
        erratic = join(erratic, 2)
        erratic |= join(erratic, ROUGH_HALF) & (moving_sum(erratic, ROUGH_HALF) > CROWDED * 2 * ROUGH_HALF)
        erratic &= ~absent
        if hopeless(erratic, absent, level, scale):
            break
        if ((now_lost := scale.unfillable(absent | erratic, erratic)) != lost).any():
            lost, interpolator = now_lost, Interpolator(predictor, ~now_lost)
    innocent = unknown & erratic & ~lost & (np.abs(level - filled) < _least_m(scale) / 2)
    erratic &= ~innocent
    return erratic | (between_jumps(level, erratic & ~lost, scale) & ~absent)


def hopeless(erratic: Mask, absent: Mask, level: Floats, scale: Scale) -> bool:
    """Whether so much is in doubt already that a closer search could not save the record."""
    if erratic.mean() < FEW:
        return False
    unknown = erratic | absent | between_jumps(level, erratic, scale)
    return bool((unknown | scale.unfillable(unknown, erratic)).mean() > HOPELESS)


def _least_m(scale: Scale) -> float:
    return max(LEAST_SIGMAS * scale.sigma_m, LEAST_STEPS * scale.step_m)


def _outliers(filled: Floats, error_m: Floats, score: Floats, scale: Scale) -> Mask:
    found = (score > IMPROBABLE) & (np.abs(error_m) > _least_m(scale))
    if found.any():
        found &= score >= moving_max(score * found, 6)
        places = np.flatnonzero(found)
        height_m = rogue.heights_without(filled, places, error_m[places], scale)
        excess = np.maximum(height_m / (rogue.HIGH_WAVE * scale.sigma_m), 1)
        coarse = np.interp(scale.period_s * scale.rate_hz, rogue.SPIKY_SAMPLES, (1, 0))
        size_m, least_m = np.abs(error_m[places]), SHARE_OF_WAVE * np.minimum(excess**coarse, 2) * height_m
        found[places] = (size_m > least_m) & (score[places] > IMPROBABLE * excess ** (0.5 + 1.5 * coarse))
        bend_m = np.abs(np.diff(np.pad(filled, 1, "edge"), 2))[places]
        falls = (bend_m * scale.rate_hz**2 > GRAVITY_M_S2) & (size_m > SHARE_OF_WAVE * height_m)
        found[places] |= falls | (size_m > SHARE_OF_ANY_WAVE * height_m)
    return found


def _bursts(filled: Floats, error_m: Floats, score: Floats, scale: Scale) -> Mask:
    """Stretches that stay too rough for the height of their waves, though no one sample is far out."""
    rough = (score > ROUGH) & (np.abs(error_m) > _least_m(scale) / 4)
    judged = np.maximum(moving_sum(score > 0, ROUGH_HALF), 1.5 * ROUGH_HALF)
    if not (moving_sum(rough, ROUGH_HALF) > ROUGH_SHARE * judged).any():
        return np.zeros(len(score), bool)
    half = max(scale.samples(0.6 * scale.period_s), ROUGH_HALF)
    height_m = sum(moving_max(np.nan_to_num(sign * filled, nan=-np.inf), half) for sign in (1, -1))
    rough &= (
        score > ROUGH * (np.clip(height_m / scale.sigma_m, 0, rogue.HIGHEST_WAVE) / rogue.HIGH_WAVE) ** 1.5
    )
    return widen(moving_sum(rough, ROUGH_HALF) > ROUGH_SHARE * judged, ROUGH_HALF)


def _fringes(erratic: Mask, error_m: Floats, score: Floats, scale: Scale) -> Mask:
    """The restless stretches around erratic samples, where a burst is weaker or chanced to be smooth."""
    if not erratic.any():
        return erratic
    judged = moving_sum(score > 0, ROUGH_HALF)
    restless = moving_sum(np.minimum(score, 4) ** 2, ROUGH_HALF) >= RESTLESS**2 * judged
    restless &= moving_sum(error_m**2, ROUGH_HALF) >= (_least_m(scale) / 2) ** 2 * judged
    starts, stops = runs(restless & (judged > 0) | erratic)
    count = np.append(0, np.cumsum(erratic))
    burst = count[stops] - count[starts] > 2
    return spans(starts[burst], stops[burst], len(score)) & (score > 0)
