"""Whether what is left of a record, once mended, is enough and is a sea."""

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from station.array_types import Floats, Mask
from station.waves.arrays import detrend, shape_moments
from station.waves.flags import Flag
from station.waves.quality import gain, outline, tone_and_gain
from station.waves.quality.verdict import BAD, SUSPECT, Verdict
from station.waves.spectra import cosine_taper, gap_taper

LIGHT_DAMAGE = 0.02  # of the samples; a record with no more is still good
MOST_REPAIRED = 0.2
MOST_ERROR = 0.05  # the standard error that leaving samples out may add to Hm0
LEAST_KURTOSIS = 1.9  # a sea has 3, a sine 1.5 and a square wave 1
MOST_SKEWNESS = 1.8
HIGHEST_CREST_SIGMAS = 10.0  # 2.5 Hm0, where the Draupner wave's crest had 1.55
REGULAR = 0.97  # of the variance, on the eight strongest lines
STEADY_SINES, SWITCHED_SINES = 6, 2  # the most in a calibration signal, and in one whose size jumps
MOST_UNFORETOLD = (0.25, 0.6)  # of the variance of a brief record, and of its moves
LEAST_OUTLINE_SAMPLES, LEAST_OUTLINE_S = 64, 30.0
LEAST_PEAK_S = 250.0  # a shorter record cannot show that a long swell has a peak
FAINT_STEPS = 3.0  # a standard deviation, in steps of the digitiser
STRICTER = (
    10.0  # rounding faint noise, or taking the slow motion out of any, can carve a peak in its spectrum
)


def judge_remains(verdict: Verdict, rate_hz: float, step_m: float) -> None:
    """Add the reasons that concern the record as a whole."""
    usable = np.isfinite(verdict.mended_m)
    samples, kept, repaired = len(usable), int(usable.sum()), int(verdict.repaired.sum())
    damage = _damage(repaired / samples, 1 - kept / samples)
    if 2 * (kept - repaired) < samples or repaired > MOST_REPAIRED * samples:
        verdict.note(BAD, "too_damaged", f"too little is sound: {damage}")
        return
    level = detrend(verdict.mended_m, usable)
    variance, shape = level @ level / kept, None
    if samples >= LEAST_OUTLINE_SAMPLES and samples / rate_hz >= LEAST_OUTLINE_S:
        power = np.abs(np.fft.rfft(level * cosine_taper(samples, 0.1) * gap_taper(usable, rate_hz))) ** 2
        shape = outline.outline(power[None], samples, rate_hz, np.atleast_1d(variance))
    if variance < step_m**2:
        finding: tuple[str, str] | None = "no_waves", "the signal hardly moves"
    elif shape is None or samples / rate_hz < LEAST_PEAK_S:
        finding = _unforetold(level, usable, step_m) or (_unlike_waves(shape) if shape else None)
    else:
        codes = {reason.code for reason in verdict.reasons}
        carved = codes & {"swing", "drift"}
        finding = (
            _peakless(shape, STRICTER if carved or variance < (FAINT_STEPS * step_m) ** 2 else 1)
            or _unlike_waves(shape)
            or _intruded(level, usable, rate_hz, step_m, rough="interference" in codes)
            or _uneven(shape, level, kept)
        )
    if finding is None and 16 * variance > outline.HIGHEST_HM0_M**2:
        finding = "too_high", f"no sea is {4 * variance**0.5:.0f} m high"
    if finding:
        verdict.note(BAD, *finding)
        verdict.flags[verdict.flags == Flag.PASS] = Flag.SUSPECT
    elif shape and (1 / kept - 1 / samples) * rate_hz / shape.bandwidth_hz[0] > (2 * MOST_ERROR) ** 2:
        verdict.note(BAD, "too_damaged", f"too few waves are left for a sure height: {damage}")
    elif verdict.rank < BAD and samples - kept + repaired > LIGHT_DAMAGE * samples:
        verdict.note(SUSPECT, "damaged", damage)


def is_regular(level: Floats) -> bool:
    """Whether a record is a sine or two, as from a calibration rig."""
    power = np.abs(np.fft.rfft(level * cosine_taper(len(level), 0.5))) ** 2
    return bool(np.sort(power)[-8:].sum() > REGULAR * power.sum())


def _damage(repaired: float, left_out: float) -> str:
    """In words, from shares of the record."""
    if repaired >= 0.0005 and left_out >= 0.0005:
        return f"{repaired:.1%} of the record was repaired and {left_out:.1%} left out"
    return (
        f"{max(repaired, left_out):.1%} of the record was {'repaired' if repaired > left_out else 'left out'}"
    )


def _peakless(shape: outline.Outline, strictness: float) -> tuple[str, str] | None:
    if shape.prominence[0] < outline.LEAST_PROMINENCE * strictness:
        return "not_a_sea", "the spectrum is that of noise, with no peak of waves"
    return None


def _unlike_waves(shape: outline.Outline) -> tuple[str, str] | None:
    if shape.hiss[0] > outline.MOST_HISS or shape.noise[0] > outline.MOST_NOISE:
        return "not_a_sea", "noise at all frequencies drowns the waves"
    if shape.steepness_m_s2[0] > outline.STEEPEST_M_S2:
        return "too_steep", "the waves are steeper than water can stand"
    return None


def _uneven(shape: outline.Outline, level: Floats, kept: int) -> tuple[str, str] | None:
    """What a random sea never has, though a regular wave may."""
    sigma_m, skewness, kurtosis = shape_moments(level, kept)
    if shape.tone[0] > outline.MOST_TONE and not is_regular(level):
        return "not_a_sea", "a steady tone or train of pulses rides on the waves"
    squared_off = kurtosis < 1.4 or (kurtosis < LEAST_KURTOSIS and not is_regular(level))
    if squared_off or abs(skewness) > MOST_SKEWNESS or np.abs(level).max() > HIGHEST_CREST_SIGMAS * sigma_m:
        return "distribution", f"no sea has such elevations: skewness {skewness:.1f}, kurtosis {kurtosis:.1f}"
    return None


def _intruded(
    level: Floats, usable: Mask, rate_hz: float, step_m: float, *, rough: bool
) -> tuple[str, str] | None:
    """What spoils a sea, though a calibration signal may have it."""
    beyond = partial(tone_and_gain.over_a_sea, level, usable, rate_hz, step_m)
    if tone_and_gain.has_tone(level, usable, rate_hz) and beyond(STEADY_SINES):
        return "tone", "a tone, steadier than any swell, rides on the waves"
    if (jump := gain.find_jump(level, usable, rate_hz, step_m, rough=rough)) and beyond(SWITCHED_SINES):
        return "gain", f"the size of the waves jumped by a factor of {jump:.1f}, faster than a sea's can"
    return None


def _unforetold(level: Floats, usable: Mask, step_m: float) -> tuple[str, str] | None:
    """In a record too brief to show a peak, each sample and each move must follow from its neighbours."""
    level, lags = np.where(usable, level, np.nan), min(max(len(level) // 32, 1), 4)
    for values, most in zip((level, np.diff(level)), MOST_UNFORETOLD, strict=True):
        windows = sliding_window_view(values - np.nanmean(values), 2 * lags + 1)
        windows = windows[np.isfinite(windows).all(axis=1)]
        middle, sides = windows[:, lags], (windows + windows[:, ::-1])[:, :lags]
        if len(middle) < 6 * lags or (lags == 1 and values is level and middle @ sides[:, 0] <= 0):
            break
        left = middle - sides @ np.linalg.lstsq(sides, middle)[0]
        if left @ left > most * (middle @ middle) + step_m**2 / 2 * len(middle) * (values is not level):
            break
    else:
        return None
    return "not_a_sea", "the samples do not follow from one another, as those of waves do"
