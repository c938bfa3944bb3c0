"""Decides whether what remains of a record after its repairs is enough, and whether it is a sea.

A sea has a spectral peak, little noise, no more steepness than water can have, and elevations that are about
normally distributed. Each `_check` function returns the reason why a record is bad, or None if it passes.
"""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from station.array_types import Floats, Indices, Mask
from station.waves.arrays import detrend, shape_moments
from station.waves.qartod import Flag
from station.waves.quality.tone_and_gain import find_gain_jump, has_sea, has_tone
from station.waves.quality.verdict import BAD, SUSPECT, Reason, Verdict
from station.waves.spectra import chi_square, cosine_taper, gap_taper

# Damage.
LIGHT_DAMAGE, MOST_REPAIRED = 0.02, 0.2  # shares of the samples; with more, a record is suspect, or bad
MOST_ERROR = 0.05  # the standard error that leaving samples out may add to Hm0

# The elevations.
HIGHEST_HM0_M = 25.0  # buoys have measured 19 m
LEAST_KURTOSIS, SQUARE_KURTOSIS = 1.9, 1.4  # a sea has 3, a sine 1.5 and a square wave 1
MOST_SKEWNESS = 1.8
HIGHEST_CREST_SIGMAS = 10.0  # this is 2.5 Hm0; the Draupner wave's crest was 1.55 Hm0
REGULAR_LINES, REGULAR_SHARE = 8, 0.97  # a regular wave has this share of its variance on so few lines
STEADY_SINES, SWITCHED_SINES = 6, 2  # the most in a calibration signal, and in one whose size jumps
MOST_UNPREDICTED, MOST_UNPREDICTED_MOVES = 0.25, 0.6  # of the variance of a brief record, and of its moves

# Measuring the shape of the spectrum.
LEAST_SHAPE_SAMPLES, LEAST_SHAPE_S = 64, 30.0
LEAST_PEAK_S = 250.0  # a shorter record cannot show that a long swell has a peak
BAND_EDGES_HZ = (0.014, 0.03, *(0.04 * 2 ** (n / 3) for n in range(15)))  # thirds of an octave, up to 1 Hz
FEWEST_LINES = 5  # in a band
CHANCE_PEAK, CHANCE_DIP = 2.0, 3.7  # standard errors by which a band may lie above or below its true level
# A spectrum narrower than a swell's width is also compared with all that lies under swell, which by chance
# may be this many times too low.
SWELL_WIDTH_HZ, UNDER_SWELL_HZ, CHANCE_UNDER_SWELL = 0.08, 0.028, 4.0
SHARP_LINE_HZ, SHARP_CONTRAST = 0.4, 40.0  # a sharp line's least frequency, and ratio to its neighbours

# The limits on that shape.
LEAST_PROMINENCE = 1.6  # noise is level or falls with frequency, so it has at most 1
# Rounding faint noise, or taking the slow motion out of any noise, can make a false peak in its spectrum. So
# a record with a sigma of few digitiser steps, or with drift or a swing, needs a much higher prominence.
FAINT_STEPS, STRICTER = 3.0, 10.0
MOST_NOISE = 0.12  # more raises Hmax by a fifth
MOST_HISS = 0.9  # a sea of 3 s, sampled at 1.28 Hz, reaches 0.7 by aliasing
MOST_SHARP_LINE = 0.01
STEEPEST_M_S2 = 0.33  # a regular wave breaks at 0.315, and a steep sea has 0.1


@dataclass(frozen=True, eq=False)
class SpectralShape:
    """The features of a spectrum that tell a sea from noise. Each has a value for each record."""

    prominence: Floats  # the largest ratio of a band's density to that of a band of lower frequency
    noise: Floats  # the share of the variance in a level floor that lies under all the bands
    hiss: Floats  # the same, for a floor as high as the last band
    steepness_m_s2: Floats  # the largest f^2 Hm0 of all the waves above any frequency f
    sharp_line: Floats  # the share of the variance in a sharp line among the short waves
    bandwidth_hz: Floats


def judge_whole_record(verdict: Verdict, rate_hz: float, step_m: float) -> None:
    """Add to a verdict the reasons that concern the repaired record as a whole."""
    usable = np.isfinite(verdict.repaired_m)
    samples, kept, repaired = len(usable), int(usable.sum()), int(verdict.repaired.sum())
    damage = _describe_damage(repaired / samples, 1 - kept / samples)
    if 2 * (kept - repaired) < samples or repaired > MOST_REPAIRED * samples:
        verdict.add_reason(BAD, "too_damaged", f"too little is sound: {damage}")
        return
    centred_m = detrend(verdict.repaired_m, usable)
    variance, shape = centred_m @ centred_m / kept, None
    if samples >= LEAST_SHAPE_SAMPLES and samples / rate_hz >= LEAST_SHAPE_S:
        power = np.abs(np.fft.rfft(centred_m * cosine_taper(samples, 0.1) * gap_taper(usable, rate_hz))) ** 2
        shape = spectral_shape(power[None], samples, rate_hz, np.atleast_1d(variance))
    if variance < step_m**2:
        fault: Reason | None = Reason("no_waves", "the signal hardly moves")
    elif shape is None or samples / rate_hz < LEAST_PEAK_S:
        fault = _check_predictable(centred_m, usable, step_m) or (_check_shape(shape) if shape else None)
    else:
        codes = {reason.code for reason in verdict.reasons}
        peak_may_be_false = codes & {"swing", "drift"} or variance < (FAINT_STEPS * step_m) ** 2
        fault = (
            _check_peak(shape, STRICTER if peak_may_be_false else 1)
            or _check_shape(shape)
            or _check_tone_and_gain(centred_m, usable, rate_hz, step_m, "interference" in codes)
            or _check_randomness(shape, centred_m, kept)
        )
    if fault is None and 16 * variance > HIGHEST_HM0_M**2:
        fault = Reason("too_high", f"no sea is {4 * variance**0.5:.0f} m high")
    if fault:
        verdict.add_reason(BAD, fault.code, fault.text)
        verdict.flags[verdict.flags == Flag.PASS] = Flag.SUSPECT
    elif shape and (1 / kept - 1 / samples) * rate_hz / shape.bandwidth_hz[0] > (2 * MOST_ERROR) ** 2:
        # The relative variance of m0 is 1/(duration x bandwidth), and Hm0 has half the relative error of m0.
        verdict.add_reason(BAD, "too_damaged", f"too few waves are left for a sure height: {damage}")
    elif verdict.rank < BAD and samples - kept + repaired > LIGHT_DAMAGE * samples:
        verdict.add_reason(SUSPECT, "damaged", damage)


def is_regular_wave(centred_m: Floats) -> bool:
    """Whether a record is only a sine or two, as from a calibration rig."""
    power = np.abs(np.fft.rfft(centred_m * cosine_taper(len(centred_m), 0.5))) ** 2
    return bool(np.sort(power)[-REGULAR_LINES:].sum() > REGULAR_SHARE * power.sum())


def _describe_damage(repaired: float, left_out: float) -> str:
    """Put two shares of the record into words. The smaller is omitted if it would be printed as 0.0%."""
    if min(repaired, left_out) >= 0.0005:
        return f"{repaired:.1%} of the record was repaired and {left_out:.1%} left out"
    treatment = "repaired" if repaired > left_out else "left out"
    return f"{max(repaired, left_out):.1%} of the record was {treatment}"


def _check_peak(shape: SpectralShape, strictness: float) -> Reason | None:
    if shape.prominence[0] < LEAST_PROMINENCE * strictness:
        return Reason("not_a_sea", "the spectrum is that of noise, with no peak of waves")
    return None


def _check_shape(shape: SpectralShape) -> Reason | None:
    if shape.hiss[0] > MOST_HISS or shape.noise[0] > MOST_NOISE:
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
    too_far = np.abs(centred_m).max() > HIGHEST_CREST_SIGMAS * sigma_m
    if too_square or abs(skewness) > MOST_SKEWNESS or too_far:
        text = f"no sea has such elevations: skewness {skewness:.1f}, kurtosis {kurtosis:.1f}"
        return Reason("distribution", text)
    return None


def _check_tone_and_gain(
    centred_m: Floats, usable: Mask, rate_hz: float, step_m: float, had_interference: bool
) -> Reason | None:
    """Look for a tone or a jump in gain. Either spoils a sea, but a calibration signal may have them."""
    has_more_than = partial(has_sea, centred_m, usable, rate_hz, step_m)
    if has_tone(centred_m, usable, rate_hz) and has_more_than(STEADY_SINES):
        return Reason("tone", "a tone, steadier than any swell, rides on the waves")
    jump = find_gain_jump(centred_m, usable, rate_hz, step_m, had_interference)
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


def spectral_shape(power: Floats, samples: int, rate_hz: float, variance: Floats) -> SpectralShape:
    """Measure periodograms (records x lines) of any scale, given each record's variance in m2."""
    firsts = _first_lines_of_bands(samples, rate_hz)
    lines = np.diff(firsts, append=power.shape[1])  # in each band; a line has two degrees of freedom
    total = power.sum(axis=1)
    share = np.add.reduceat(power, firsts, axis=1) / total[:, None]
    density = share / lines
    lowest_so_far = np.minimum.accumulate(density / chi_square(2 * lines, -CHANCE_DIP), axis=1)
    prominence = (density / chi_square(2 * lines, CHANCE_PEAK) / lowest_so_far).max(axis=1)
    share_above = np.cumsum(share[:, ::-1], axis=1)[:, ::-1]
    from_hz = np.minimum(firsts * rate_hz / samples, BAND_EDGES_HZ[-1])
    bandwidth_hz = rate_hz / samples / np.vecdot(density, share)
    # A long swell in a short record leaves few lines under its peak, so all of them are taken together.
    under_swell = power[:, 1 : int(UNDER_SWELL_HZ * samples / rate_hz) + 1].sum(axis=1) / total
    swell_prominence = UNDER_SWELL_HZ / bandwidth_hz / under_swell / CHANCE_UNDER_SWELL
    return SpectralShape(
        prominence=np.fmax(prominence, np.where(bandwidth_hz < SWELL_WIDTH_HZ, swell_prominence, 0)),
        noise=(density / chi_square(2 * lines, -1.0)).min(axis=1) * power.shape[1],
        hiss=density[:, -1] * power.shape[1],
        steepness_m_s2=(4 * np.sqrt(share_above * variance[:, None]) * from_hz**2).max(axis=1),
        sharp_line=_sharp_line_power(power, round(SHARP_LINE_HZ * samples / rate_hz)) / total,
        bandwidth_hz=bandwidth_hz,
    )


@lru_cache(maxsize=8)
def _first_lines_of_bands(samples: int, rate_hz: float) -> Indices:
    """Return where each band starts. The last band is the highest eighth of the lines."""
    last = samples // 2 + 1 - max(FEWEST_LINES, samples // 16)
    firsts: list[int] = []
    for line in (*(int(np.ceil(edge_hz * samples / rate_hz)) for edge_hz in BAND_EDGES_HZ), last):
        line = max(line, firsts[-1] + FEWEST_LINES) if firsts else line
        if line <= last - FEWEST_LINES:
            firsts.append(line)
    return np.array([*firsts, last])


def _sharp_line_power(power: Floats, first: int) -> Floats:
    """Return the power of the five lines around the strongest from `first` up, if it is sharp, or else 0.

    It is sharp if it stands far above the mean of the next ten lines on each side.
    """
    if first >= power.shape[1]:
        return np.zeros(len(power))
    strongest = first + power[:, first:].argmax(axis=1)
    around = np.abs(strongest[:, None] + np.arange(-12, 13))  # reflected at both ends of the spectrum
    near = np.take_along_axis(power, np.minimum(around, 2 * (power.shape[1] - 1) - around), axis=1)
    peak, core = near[:, 12], near[:, 10:15].sum(axis=1)
    return np.where(peak > SHARP_CONTRAST * (near.sum(axis=1) - core) / 20, core, 0)
