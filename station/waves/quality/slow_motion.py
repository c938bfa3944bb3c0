"""Finds motion slower than any wave: steps in the mean level, drift, and the swing of a struck buoy.

A swing is looked for below three cut-off frequencies in turn. A sea of Tp 22 s has under 0.5 % of its
variance below the first. Below the other two, motion is a swing only if it dies away. The last is used only
if the lower of the two `SLOW_BANDS_HZ` holds more variance than the upper, which is swell.
"""

import numpy as np

from station.array_types import Floats, Mask
from station.waves import arrays
from station.waves.quality.sea_model import SeaScale

LOW_CUT_HZ, MIDDLE_CUT_HZ, HIGH_CUT_HZ = 0.03, 0.036, 0.046
SLOW_BANDS_HZ = (0.027, 0.041, 0.06)  # the edges of the two bands
DYING_RATIO, DYING_S = 4.0, 60.0  # motion dies away if it is this many times that of the quiet stretches
NEAR_SWELL = 1.5  # the limits are this much wider at the two higher cut-offs
SWING_SIGMAS = 0.9  # a smaller swing adds under a quarter to Hmax
# A lone high wave brings slow motion of its own: up to these shares of crests this high, within this time.
OWN_SHARES, CREST_SIGMAS, CREST_S = (0.4, 0.7), (3.0, 5.0), 12.0
SWING_MARGIN_S, SWING_PAUSE_S = 20.0, 80.0  # left out on each side of a swing, and between two swings
ROUNDS = 5  # if this many searches all find a further swing, the whole record is left out
DRIFT_S = 25.0  # the standard deviation of the Gaussian window that smooths a record into its drift
DRIFT_SIGMAS, TREND_SIGMAS = 0.3, 1.0  # a drift or a trend with a smaller root mean square is not reported
STEP_S, STEP_PERIODS = 40.0, 4.0  # the level on each side of a step is the mean over the longer of these
STEP_SIGMAS, LASTING_SHARE = 1.2, 0.6  # the least step, and the share that must last three times as long


def low_pass(frequency_hz: Floats, cut_hz: float, power: int = 16) -> Floats:
    """Return the gain of a low-pass filter. By default it is sharp, yet rings for only a few periods."""
    return np.asarray(1 / (1 + (frequency_hz / cut_hz) ** power))


def find_steps(elevation_m: Floats, faulty: Mask, scale: SeaScale) -> tuple[Floats, Mask]:
    """Look for a change of the mean level across each run of faulty samples.

    Returns the sum of the changes up to each sample, and the runs across which the level changed.
    """
    samples, reach = len(faulty), scale.samples(max(STEP_S, STEP_PERIODS * scale.period_s))
    jumps_m, stepping = np.zeros(samples), np.zeros(samples, bool)
    starts, stops = arrays.runs(faulty)
    previous_stops, next_starts = np.append(0, stops), np.append(starts[1:], samples)
    for start, stop, earliest, latest in zip(starts, stops, previous_stops, next_starts, strict=False):
        if min(start - earliest, latest - stop) < reach / 2:
            continue
        near_m, far_m = (
            _level_m(elevation_m[stop : min(stop + side, latest)])
            - _level_m(elevation_m[max(start - side, earliest) : start])
            for side in (reach, 3 * reach)
        )
        if abs(near_m) > STEP_SIGMAS * scale.sigma_m and far_m / near_m > LASTING_SHARE:
            jumps_m[stop], stepping[start:stop] = near_m, True
    return np.cumsum(jumps_m), stepping


def _level_m(elevation_m: Floats) -> float:
    weights = np.hanning(len(elevation_m) + 2)[1:-1]
    return float(elevation_m @ weights / weights.sum())


def find_drift_and_swings(elevation_m: Floats, usable: Mask, rate_hz: float) -> tuple[Floats, Mask]:
    """Return the drift of the mean level, or zeros if it is small, and the samples where the buoy swings.

    Each round leaves out the swings that it finds. The drift is measured once no more are found.
    """
    samples = len(usable)
    swinging = np.zeros(samples, bool)
    # The transforms are padded, so that the filters do not wrap round, to a length that is fast.
    padded = 512 * ((samples + round(4 * DRIFT_S * rate_hz)) // 512 + 1)
    frequency_hz = arrays.line_frequencies_hz(padded, rate_hz)
    for _ in range(ROUNDS):
        kept = usable & ~swinging
        if 2 * kept.sum() < samples:
            break
        waves_m = arrays.detrend(elevation_m, kept)
        wander_m = _running_mean(waves_m, kept, frequency_hz)
        if wanders := _rms(wander_m[kept]) > DRIFT_SIGMAS * _rms((waves_m - wander_m)[kept]):
            waves_m = (waves_m - wander_m) * kept
        found = _largest_swings(waves_m, kept, frequency_hz, rate_hz)
        if not found.any():
            places, drift_m = np.flatnonzero(kept), (elevation_m - waves_m)[kept]
            if wanders or drift_m.std() > TREND_SIGMAS * _rms(waves_m[kept]):
                return np.interp(np.arange(samples), places, drift_m - drift_m.mean()), swinging & usable
            break
        swinging |= arrays.widen(found, round(SWING_MARGIN_S * rate_hz))
        swinging = arrays.join_runs(swinging, round(SWING_PAUSE_S * rate_hz))
    else:
        swinging[:] = True
    return np.zeros(samples), swinging & usable


def _rms(values: Floats) -> float:
    return float(np.sqrt(values @ values / len(values)))


def filtered(values: Floats | Mask, gain: Floats) -> Floats:
    """Apply a gain to each line of a transform, which is padded to the length that the gain is for."""
    return np.fft.irfft(np.fft.rfft(values, 2 * len(gain) - 2) * gain)[: len(values)]


def _running_mean(centred_m: Floats, kept: Mask, frequency_hz: Floats) -> Floats:
    """Return a Gaussian running mean of the kept samples, improved twice by that of the remainder."""
    gain = np.exp(-2 * (np.pi * DRIFT_S * frequency_hz) ** 2)
    weight, mean_m = np.maximum(filtered(kept, gain), 1e-3), np.zeros(len(centred_m))
    for _ in range(3):
        mean_m += filtered((centred_m - mean_m) * kept, gain) / weight
    return mean_m


def _largest_swings(waves_m: Floats, kept: Mask, frequency_hz: Floats, rate_hz: float) -> Mask:
    """Find only the largest of the swings, since a large one rings through the filter far beyond itself."""
    coefficients = np.fft.rfft(waves_m, 2 * len(frequency_hz) - 2)
    edges = np.searchsorted(frequency_hz, SLOW_BANDS_HZ)
    _, below_swell, swell, _ = np.split(arrays.power_of(coefficients), edges)
    cuts_hz = [LOW_CUT_HZ, MIDDLE_CUT_HZ]
    if below_swell.sum() > swell.sum():
        cuts_hz.append(HIGH_CUT_HZ)
    for cut_hz in cuts_hz:
        slow_m = np.fft.irfft(coefficients * low_pass(frequency_hz, cut_hz))[: len(kept)] * kept
        fast_m, slow_m = np.abs(waves_m - slow_m), np.abs(slow_m)
        least_m = SWING_SIGMAS * _rms(fast_m[kept])
        crest_m = arrays.moving_max(fast_m, round(CREST_S * rate_hz))
        own_m = crest_m * np.interp(crest_m * SWING_SIGMAS / least_m, CREST_SIGMAS, OWN_SHARES)
        limit_m, lasting_m = np.maximum(own_m, least_m), 0.0
        if cut_hz > LOW_CUT_HZ:
            limit_m *= NEAR_SWELL
            envelope_m = arrays.moving_max(slow_m, round(DYING_S * rate_hz))[kept]
            lasting_m = DYING_RATIO * arrays.quantile(envelope_m, 0.15)
        if (slow_m > np.maximum(limit_m, lasting_m)).any():
            # Once a swing is found, a lower limit takes in its tails too.
            return np.asarray(slow_m > max(0.7 * least_m, 0.15 * slow_m.max(), lasting_m / 2))
    return np.zeros(len(kept), bool)
