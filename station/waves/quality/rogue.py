"""What a true wave of great height looks like, so that the search for faults can leave it alone."""

import numpy as np

from station.array_types import Floats, Indices, Mask
from station.waves.arrays import moving_max, moving_sum
from station.waves.models import GRAVITY_M_S2
from station.waves.quality.prediction import ORDERS
from station.waves.quality.scale import Scale

# With so few samples to a wave, a true crest is less rounded, and then hard to tell from a spike.
COARSE_SAMPLES, SPIKY_SAMPLES = (8, 12), (6, 8.5)
HIGH_WAVE, HIGHEST_WAVE = 4.5, 12.0  # in sigmas; between them, a wave may be rougher in step with its height
LEAST_CREST, LEAST_TROUGH = 0.4, 0.22  # of the height of a true wave
ROGUE_CREST = 3.5  # sigmas
LONE = 0.37  # the root mean square around such a crest, over its height
ROUNDED = (1.3, 1.0)  # the third difference over the crest: a wave of seven samples has 0.65, and a spike 3
LEAST_AROUND = 20  # samples on each side


def around_rogues(level: Floats, absent: Mask, scale: Scale) -> Mask:
    """The smooth samples around a lone, high and rounded crest, which its sea could not foretell."""
    wide = max(scale.samples(3 * scale.period_s), LEAST_AROUND)
    above_m = np.where(absent, 0, level - moving_sum(level, wide) / moving_sum(~absent, wide))
    high = (above_m > ROGUE_CREST * scale.sigma_m) & (above_m < HIGHEST_WAVE * scale.sigma_m)
    if not high.any():
        return high
    jerk_m = np.abs(np.diff(np.pad(level, (2, 1), "edge"), 3))
    jerk_m /= np.interp(scale.period_s * scale.rate_hz, COARSE_SAMPLES, ROUNDED)
    rounded = moving_max(jerk_m, max(scale.samples(scale.period_s / 2), 4)) < above_m
    rounded &= moving_max(-np.diff(np.pad(level, 1, "edge"), 2), 2) * scale.rate_hz**2 < GRAVITY_M_S2
    lone = moving_sum(above_m**2, wide) < (LONE * above_m) ** 2 * moving_sum(~absent, wide)
    reach = ORDERS[0] + scale.samples(scale.period_s / 2)
    return moving_max(jerk_m, 2) < moving_max(above_m * (high & rounded & lone), reach)


def heights_without(filled: Floats, places: Indices, error_m: Floats, scale: Scale) -> Floats:
    """The height of the wave around each place, without its error, as far as it has a wave's shape."""
    half, wide = scale.samples(0.6 * scale.period_s), scale.samples(3 * scale.period_s)
    edge = np.full(wide, np.nan)
    around = np.concatenate([edge, filled, edge])[places[:, None] + np.arange(2 * wide + 1)]
    around[:, wide] -= error_m
    middle = np.isfinite(around).sum(axis=1, keepdims=True) // 2
    wave = around[:, wide - half : wide + half + 1] - np.take_along_axis(np.sort(around), middle, axis=1)
    crest_m, trough_m = np.fmax.reduce(wave, axis=1), -np.fmin.reduce(wave, axis=1)
    shaped_m = np.minimum(crest_m / LEAST_CREST, trough_m / LEAST_TROUGH).clip(
        0, HIGHEST_WAVE * scale.sigma_m
    )
    return np.asarray(np.minimum(crest_m + trough_m, shaped_m))
