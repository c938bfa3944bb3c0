"""Motion slower than any wave: steps in the level, drift, and the swing of a buoy that has been struck."""

import numpy as np

from station.array_types import Floats, Mask
from station.waves.arrays import (
    detrend,
    join,
    line_frequencies_hz,
    moving_max,
    power_of,
    quantile,
    runs,
    widen,
)
from station.waves.quality.scale import Scale

# A sea of Tp 22 s has under 0.5 % of its variance below the first cut. Up to the others, motion is a swing
# only if it dies away, and up to the last only if the first of the two bands outweighs the second.
CUTS_HZ, BANDS_HZ = (0.03, 0.036, 0.046), (0.027, 0.041, 0.06)
DYING, DYING_S = 4.0, 60.0
NEAR_SWELL = 1.5  # the limits are this much wider at the higher cuts
SWING_SIGMAS = 0.9  # less than this adds under a quarter to Hmax
# A lone high wave brings slow motion of its own, up to these shares of crests so high.
CREST_SIGMAS, OWN_SHARES, CREST_S = (3.0, 5.0), (0.4, 0.7), 12.0
SWING_MARGIN_S, SWING_PAUSE_S = 20.0, 80.0
DRIFT_S = 25.0  # the width of the bell that smooths a record into its drift
DRIFT_SIGMAS, TREND_SIGMAS = 0.3, 1.0  # root mean squares, under which neither is worth a word
STEP_S, STEP_PERIODS, STEP_SIGMAS = 40.0, 4.0, 1.2
ROUNDS = 5


def low_pass(frequency_hz: Floats, cut_hz: float) -> Floats:
    """The gain of a filter that is sharp, yet rings for only a few periods."""
    return np.asarray(1 / (1 + (frequency_hz / cut_hz) ** 16))


def find_steps(elevation_m: Floats, marks: Mask, scale: Scale) -> tuple[Floats, Mask]:
    """By how much the mean level has jumped up to each sample, and the marked runs in which it did."""
    samples, reach = len(marks), scale.samples(max(STEP_S, STEP_PERIODS * scale.period_s))
    jumps_m, stepping = np.zeros(samples), np.zeros(samples, bool)
    starts, stops = runs(marks)
    for start, stop, earliest, latest in zip(
        starts, stops, np.append(0, stops), np.append(starts[1:], samples), strict=False
    ):
        sides = (
            elevation_m[max(start - reach, earliest) : start],
            elevation_m[stop : min(stop + reach, latest)],
        )
        if min(map(len, sides)) >= reach / 2:
            before_m, after_m = (np.average(side, weights=np.hanning(len(side) + 2)[1:-1]) for side in sides)
            if abs(after_m - before_m) > STEP_SIGMAS * scale.sigma_m:
                jumps_m[stop], stepping[start:stop] = after_m - before_m, True
    return np.cumsum(jumps_m), stepping


def separate(elevation_m: Floats, usable: Mask, rate_hz: float) -> tuple[Floats, Mask]:
    """The drift of the level, or zeros if it does not matter, and the stretches in which the buoy swings."""
    samples = len(usable)
    swinging = np.zeros(samples, bool)
    frequency_hz = line_frequencies_hz(512 * ((samples + round(4 * DRIFT_S * rate_hz)) // 512 + 1), rate_hz)
    for _ in range(ROUNDS):
        kept = usable & ~swinging
        if 2 * kept.sum() < samples:
            break
        waves_m = detrend(elevation_m, kept)
        wander_m = _wander(waves_m, kept, frequency_hz)
        if wanders := _rms(wander_m[kept]) > DRIFT_SIGMAS * _rms((waves_m - wander_m)[kept]):
            waves_m = (waves_m - wander_m) * kept
        found = _swings(waves_m, kept, frequency_hz, rate_hz)
        if not found.any():
            places, drift_m = np.flatnonzero(kept), (elevation_m - waves_m)[kept]
            if wanders or drift_m.std() > TREND_SIGMAS * _rms(waves_m[kept]):
                return np.interp(np.arange(samples), places, drift_m - drift_m.mean()), swinging & usable
            break
        swinging |= widen(found, round(SWING_MARGIN_S * rate_hz))
        swinging = join(swinging, round(SWING_PAUSE_S * rate_hz))
    else:
        swinging[:] = True
    return np.zeros(samples), swinging & usable


def _rms(values: Floats) -> float:
    return float(np.sqrt(values @ values / len(values)))


def _filtered(values: Floats | Mask, gain: Floats) -> Floats:
    return np.fft.irfft(np.fft.rfft(values, 2 * len(gain) - 2) * gain)[: len(values)]


def _wander(level: Floats, kept: Mask, frequency_hz: Floats) -> Floats:
    """A running mean, improved twice by the running mean of what it leaves."""
    bell = np.exp(-2 * (np.pi * DRIFT_S * frequency_hz) ** 2)
    weight, wander_m = np.maximum(_filtered(kept, bell), 1e-3), np.zeros(len(level))
    for _ in range(3):
        wander_m += _filtered((level - wander_m) * kept, bell) / weight
    return wander_m


def _swings(waves_m: Floats, kept: Mask, frequency_hz: Floats, rate_hz: float) -> Mask:
    """The worst of what is left, since a large swing rings through the filter far beyond itself."""
    lines = np.fft.rfft(waves_m, 2 * len(frequency_hz) - 2)
    long, swell = (
        part.sum() for part in np.split(power_of(lines), np.searchsorted(frequency_hz, BANDS_HZ))[1:3]
    )
    for cut_hz in CUTS_HZ if long > swell else CUTS_HZ[:-1]:
        slow_m = np.fft.irfft(lines * low_pass(frequency_hz, cut_hz))[: len(kept)] * kept
        fast_m, slow_m = np.abs(waves_m - slow_m), np.abs(slow_m)
        least_m = SWING_SIGMAS * _rms(fast_m[kept])
        crest_m = moving_max(fast_m, round(CREST_S * rate_hz))
        own_m = crest_m * np.interp(crest_m * SWING_SIGMAS / least_m, CREST_SIGMAS, OWN_SHARES)
        limit_m, lasting_m = np.maximum(own_m, least_m), 0.0
        if cut_hz > CUTS_HZ[0]:
            limit_m *= NEAR_SWELL
            lasting_m = DYING * quantile(moving_max(slow_m, round(DYING_S * rate_hz))[kept], 0.15)
        if (slow_m > np.maximum(limit_m, lasting_m)).any():
            return np.asarray(slow_m > max(0.7 * least_m, 0.15 * slow_m.max(), lasting_m / 2))
    return np.zeros(len(kept), bool)
