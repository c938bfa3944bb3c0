"""Decides whether what remains of a record after its repairs is enough, and whether it is a sea.

A sea has a spectral peak, little noise, no more steepness than water can have, and elevations that are about
normally distributed. Each `_check` function returns the reason why a record is bad, or None if it passes.
"""

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from station.array_types import Floats, Mask
from station.waves.arrays import detrend, shape_moments
from station.waves.qartod import Flag
from station.waves.quality import slow_noise
from station.waves.quality.spectral_shape import SpectralShape, spectral_shape
from station.waves.quality.tone_and_gain import find_gain_jump, find_jump_at_fault, has_sea, has_tone
from station.waves.quality.verdict import BAD, SUSPECT, Reason, Verdict
from station.waves.spectra import cosine_taper, gap_taper

# Damage.
LIGHT_DAMAGE, MOST_REPAIRED = 0.02, 0.3  # shares of the samples; with more, a record is suspect, or bad
MOST_ERROR = 0.045  # the standard error that leaving samples out may add to Hm0

# The elevations.
HIGHEST_HM0_M = 25.0  # buoys have measured 19 m
LEAST_KURTOSIS, SQUARE_KURTOSIS = 1.9, 1.4  # a sea has 3, a sine 1.5 and a square wave 1
MOST_SKEWNESS = 1.8
HIGHEST_CREST_SIGMAS = 10.0  # this is 2.5 Hm0; the Draupner wave's crest was 1.55 Hm0
WIDEST_SIGMAS = 13.5  # from the lowest trough to the highest crest, which is 3.4 Hm0
REGULAR_LINES, REGULAR_SHARE = 8, 0.97  # a regular wave has this share of its variance on so few lines
REGULAR_WIDTH = 0.3  # of its frequency; it has no groups, so it may lose as much as a sea this broad
STEADY_SINES, SWITCHED_SINES = 6, 2  # the most in a calibration signal, and in one whose size jumps
MOST_UNPREDICTED, MOST_UNPREDICTED_MOVES = 0.25, 0.6  # of the variance of a brief record, and of its moves

# Measuring the shape of the spectrum.
LEAST_SHAPE_SAMPLES, LEAST_SHAPE_S = 64, 30.0
LEAST_PEAK_S = 250.0  # a shorter record cannot show that a long swell has a peak

# The limits on that shape.
LEAST_PEAK = 5.3  # standard errors; simulated noise that is level or falls seldom reaches 5
PLAIN_PEAK = 9.0  # such waves are a sea under any slow noise; on a quay or a boat, real records reached 5.6
LEAST_SWELL = 25.0  # the slow noise of real GPS buoys reached 19
FAINT_STEPS, FAINT_PEAK = 3.0, 12.0  # rounding makes false peaks in noise whose sigma is so few steps
MOST_NOISE = 0.12  # more raises Hmax by a fifth
CALM_NOISE, CALM_KEPT = 0.2, 0.9  # the same for a calm over slow noise, and the share of it that must be kept
MOST_HISS = 0.9  # a sea of 3 s, sampled at 1.28 Hz, reaches 0.7 by aliasing
MOST_SHARP_LINE = 0.01
STEEPEST_M_S2 = 0.33  # a regular wave breaks at 0.315, and a steep sea has 0.1


def judge_whole_record(verdict: Verdict, rate_hz: float, step_m: float) -> None:
    """Add to a verdict the reasons that concern the repaired record as a whole."""
    usable = np.isfinite(verdict.repaired_m)
    samples, kept, repaired = len(usable), int(usable.sum()), int(verdict.repaired.sum())
    if 2 * (kept - repaired) < samples or repaired > MOST_REPAIRED * samples:
        verdict.add_reason(BAD, "too_damaged", f"too little is sound: {_describe_damage(verdict)}")
        return
    centred_m = detrend(verdict.repaired_m, usable)
    variance, shape = float(centred_m @ centred_m / kept), None
    if samples >= LEAST_SHAPE_SAMPLES and samples / rate_hz >= LEAST_SHAPE_S:
        power = np.abs(np.fft.rfft(centred_m * cosine_taper(samples, 0.1) * gap_taper(usable, rate_hz))) ** 2
        shape = spectral_shape(power[None], samples, rate_hz, np.atleast_1d(variance))
    if variance < step_m**2:
        fault: Reason | None = Reason("no_waves", "the signal hardly moves")
    elif shape is None or samples / rate_hz < LEAST_PEAK_S:
        fault = _check_predictable(centred_m, usable, step_m) or (_check_shape(shape) if shape else None)
    else:
        fault = _check_sea(verdict, centred_m, power, shape, rate_hz, step_m)
    if fault is None and 16 * variance > HIGHEST_HM0_M**2:
        fault = Reason("too_high", f"no sea is {4 * variance**0.5:.0f} m high")
    if fault:
        verdict.add_reason(BAD, fault.code, fault.text)
        verdict.flags[verdict.flags == Flag.PASS] = Flag.SUSPECT
    elif shape and _error_of_loss(centred_m, power, verdict) > MOST_ERROR:
        text = f"too few waves are left for a sure height: {_describe_damage(verdict)}"
        verdict.add_reason(BAD, "too_damaged", text)
    elif verdict.rank < BAD and samples - kept + repaired > LIGHT_DAMAGE * samples:
        verdict.add_reason(SUSPECT, "damaged", _describe_damage(verdict))


def _check_sea(
    verdict: Verdict, centred_m: Floats, power: Floats, shape: SpectralShape, rate_hz: float, step_m: float
) -> Reason | None:
    """Check a record that is long enough to show a peak. If it is a sea, take out its slow noise."""
    usable = np.isfinite(verdict.repaired_m)
    kept = int(usable.sum())
    variance, noise = float(centred_m @ centred_m / kept), None
    # What remains of a drift looks like slow noise, and would take a long swell out with it.
    if all(reason.code != "drift" for reason in verdict.reasons):
        noise = slow_noise.find_slow_noise(power, len(usable) / rate_hz, variance)
    # A calm may have no peak above the noise of its buoy.
    calm = noise is not None and noise.filtered and usable.mean() > CALM_KEPT
    least_peak = FAINT_PEAK if variance < (FAINT_STEPS * step_m) ** 2 else PLAIN_PEAK if noise else LEAST_PEAK
    fault = (
        _check_slow_noise(noise, shape)
        or (None if calm else _check_peak(shape, least_peak))
        or _check_shape(shape, CALM_NOISE if calm else MOST_NOISE)
        or _check_tone_and_gain(centred_m, verdict, rate_hz, step_m)
    )
    if noise and not fault:
        centred_m = noise.removed_from(centred_m, rate_hz) * usable
        verdict.repaired_m = np.where(usable, centred_m + np.nanmean(verdict.repaired_m), np.nan)
        height_m, longest_s = 4 * (noise.share * variance) ** 0.5, 1 / noise.waves_from_hz
        text = f"slow noise of {height_m:.2f} m, as of a GPS buoy, was taken out"
        verdict.add_reason(SUSPECT, "slow_noise", f"{text}, with any waves over {longest_s:.0f} s")
    return fault or _check_randomness(shape, centred_m, kept)


def is_regular_wave(centred_m: Floats) -> bool:
    """Whether a record is only a sine or two, as from a calibration rig."""
    power = np.abs(np.fft.rfft(centred_m * cosine_taper(len(centred_m), 0.5))) ** 2
    return bool(np.sort(power)[-REGULAR_LINES:].sum() > REGULAR_SHARE * power.sum())


def _error_of_loss(centred_m: Floats, power: Floats, verdict: Verdict) -> float:
    """Return the relative standard error that the stretches left out of a record add to its Hm0.

    The relative variance of m0 is one over the number of independent lines that hold it, and Hm0 has half
    the relative error of m0. Gaps spread a narrow peak over more lines, which are then not independent.
    """
    if (kept := np.isfinite(verdict.repaired_m).mean()) == 1:
        return 0.0
    lines = 2 * power.sum() ** 2 / (power @ power) * kept
    if not (verdict.flags == Flag.FAIL).any() and is_regular_wave(centred_m):
        lines = REGULAR_WIDTH * power.argmax()
    return float(((1 - kept) / lines) ** 0.5 / 2)


def _describe_damage(verdict: Verdict) -> str:
    """Say how much was repaired and left out. The smaller share is omitted if it would be printed as 0.0%."""
    repaired, left_out = verdict.repaired.mean(), np.isnan(verdict.repaired_m).mean()
    if min(repaired, left_out) >= 0.0005:
        return f"{repaired:.1%} of the record was repaired and {left_out:.1%} left out"
    treatment = "repaired" if repaired > left_out else "left out"
    return f"{max(repaired, left_out):.1%} of the record was {treatment}"


def has_peak(shape: SpectralShape, least: float = LEAST_PEAK) -> Mask:
    """Find the spectra that rise to a peak, or that have a swell too long to leave room for a rise."""
    return np.asarray((shape.peak > least) | (shape.long_swell > LEAST_SWELL * least / LEAST_PEAK))


def _check_slow_noise(noise: slow_noise.SlowNoise | None, shape: SpectralShape) -> Reason | None:
    if noise and noise.share > slow_noise.MOST_SHARE and shape.peak[0] < PLAIN_PEAK:
        return Reason("not_a_sea", "the motion is mostly slow noise, as of a GPS buoy out of the water")
    return None


def _check_peak(shape: SpectralShape, least: float) -> Reason | None:
    if not has_peak(shape, least)[0]:
        return Reason("not_a_sea", "the spectrum is that of noise, with no peak of waves")
    return None


def _check_shape(shape: SpectralShape, most_noise: float = MOST_NOISE) -> Reason | None:
    if shape.hiss[0] > MOST_HISS or shape.noise[0] > most_noise:
        return Reason("not_a_sea", "noise at all frequencies drowns the waves")
    if shape.steepness_m_s2[0] > STEEPEST_M_S2:
        return Reason("too_steep", "the waves are steeper than water can stand")
    return None


def _check_randomness(shape: SpectralShape, centred_m: Floats, kept: int) -> Reason | None:
    """Look for what a random sea never has. A regular wave may have a sharp line and a low kurtosis."""
    sigma_m, skewness, kurtosis = shape_moments(centred_m, kept)
    if shape.sharp_line[0] > MOST_SHARP_LINE and not is_regular_wave(centred_m):
        return Reason("not_a_sea", "a steady tone or train of pulses rides on the waves")
    too_square = kurtosis < SQUARE_KURTOSIS or (kurtosis < LEAST_KURTOSIS and not is_regular_wave(centred_m))
    tapered_m = centred_m * (
        taper := cosine_taper(len(centred_m), 0.125)
    )  # so the ends count as they do in Hm0
    too_far = np.abs(centred_m).max() > HIGHEST_CREST_SIGMAS * sigma_m
    too_far |= (
        np.ptp(centred_m) > WIDEST_SIGMAS * (tapered_m @ tapered_m / (taper**2 @ (centred_m != 0))) ** 0.5
    )
    if too_square or abs(skewness) > MOST_SKEWNESS or too_far:
        text = f"no sea has such elevations: skewness {skewness:.1f}, kurtosis {kurtosis:.1f}"
        return Reason("distribution", text)
    return None


def _check_tone_and_gain(centred_m: Floats, verdict: Verdict, rate_hz: float, step_m: float) -> Reason | None:
    """Look for a tone or a jump in gain. Either spoils a sea, but a calibration signal may have them."""
    usable, codes = np.isfinite(verdict.repaired_m), {reason.code for reason in verdict.reasons}
    has_more_than = partial(has_sea, centred_m, usable, rate_hz, step_m)
    if has_tone(centred_m, usable, rate_hz) and has_more_than(STEADY_SINES):
        return Reason("tone", "a tone, steadier than any swell, rides on the waves")
    jump = find_gain_jump(centred_m, usable, rate_hz, step_m, bool(codes & {"interference", "sawtooth"}))
    jump = jump or find_jump_at_fault(centred_m, usable, verdict.flags == Flag.FAIL, rate_hz)
    if jump and has_more_than(SWITCHED_SINES):
        text = f"the size of the waves jumped by a factor of {jump:.1f}, faster than a sea's can"
        return Reason("gain", text)
    return None


def _check_predictable(centred_m: Floats, usable: Mask, step_m: float) -> Reason | None:
    """In a record too brief to show a peak, each sample and each move must follow from its neighbours."""
    known_m, lags = np.where(usable, centred_m, np.nan), min(max(len(centred_m) // 32, 1), 4)

    def predictable(values: Floats, most: float, *, are_moves: bool) -> bool:
        windows = sliding_window_view(values - np.nanmean(values), 2 * lags + 1)
        windows = windows[np.isfinite(windows).all(axis=1)]
        middle, sides = windows[:, lags], (windows + windows[:, ::-1])[:, :lags]
        # A zigzag is predictable too. But the samples of a wave lie on the same side as their neighbours.
        if len(middle) < 6 * lags or (lags == 1 and not are_moves and middle @ sides[:, 0] <= 0):
            return False
        errors = middle - sides @ np.linalg.lstsq(sides, middle)[0]
        rounding = step_m**2 / 2 * len(middle) if are_moves else 0
        return not errors @ errors > most * (middle @ middle) + rounding

    samples_follow = predictable(known_m, MOST_UNPREDICTED, are_moves=False)
    if samples_follow and predictable(np.diff(known_m), MOST_UNPREDICTED_MOVES, are_moves=True):
        return None
    return Reason("not_a_sea", "the samples do not follow from one another, as those of waves do")
