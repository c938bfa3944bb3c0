"""Whether a spectrum has the outline of a sea: a peak, little noise, and no more steepness than water has."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from station.array_types import Floats, Indices
from station.waves.spectral_parameters import chi_square

EDGES_HZ = (0.014, 0.03, *(0.04 * 2 ** (n / 3) for n in range(15)))  # thirds of an octave, up to 1 Hz
FEWEST_LINES = 5
CHANCE_PEAK, CHANCE_DIP = 2.0, 3.7  # standard errors by which a band may lie off its true level
UNDER_SWELL_HZ, SWELL_WIDTH_HZ, SLOW_CHANCE = 0.028, 0.08, 4.0

LEAST_PROMINENCE = 1.6  # noise is level or falls with frequency, so has at most 1
MOST_NOISE = 0.12  # more raises Hmax by a fifth
MOST_HISS = 0.9  # a sea of 3 s, sampled at 1.28 Hz, aliases up to 0.7
TONE_HZ, TONE_CONTRAST = 0.4, 40.0  # a line above this frequency, and this far above its neighbours
MOST_TONE = 0.01
HIGHEST_HM0_M = 25.0  # buoys have measured 19 m
STEEPEST_M_S2 = 0.33  # a regular wave breaks at 0.315, and a steep sea has 0.1


@dataclass(frozen=True, eq=False)
class Outline:
    """A value for each record."""

    prominence: Floats  # the most that a band stands above one of lower frequency
    noise: Floats  # the share of the variance that a level floor under all bands holds
    hiss: Floats  # the same, for a floor as high as the last band
    steepness_m_s2: Floats  # the largest f^2 Hm0 of all the waves above any frequency f
    tone: Floats  # the share of the variance in a sharp line among the short waves
    bandwidth_hz: Floats


@lru_cache(maxsize=8)
def _first_lines(samples: int, rate_hz: float) -> Indices:
    last = samples // 2 + 1 - max(FEWEST_LINES, samples // 16)
    firsts: list[int] = []
    for line in (*(int(np.ceil(edge_hz * samples / rate_hz)) for edge_hz in EDGES_HZ), last):
        line = max(line, firsts[-1] + FEWEST_LINES) if firsts else line
        if line <= last - FEWEST_LINES:
            firsts.append(line)
    return np.array([*firsts, last])


def outline(power: Floats, samples: int, rate_hz: float, variance: Floats) -> Outline:
    """From periodograms (records x lines) of any scale."""
    firsts = _first_lines(samples, rate_hz)
    lines = np.diff(firsts, append=power.shape[1])
    total = power.sum(axis=1)
    share = np.add.reduceat(power, firsts, axis=1) / total[:, None]
    density = share / lines
    floor = np.minimum.accumulate(density / chi_square(2 * lines, -CHANCE_DIP), axis=1)
    above = np.cumsum(share[:, ::-1], axis=1)[:, ::-1]
    from_hz = np.minimum(firsts * rate_hz / samples, EDGES_HZ[-1])
    prominence = (density / chi_square(2 * lines, CHANCE_PEAK) / floor).max(axis=1)
    bandwidth_hz = rate_hz / samples / np.vecdot(density, share)
    # A long swell in a short record leaves few lines under its peak, so all of them are taken together.
    slow = power[:, 1 : int(UNDER_SWELL_HZ * samples / rate_hz) + 1].sum(axis=1) / total
    over_slow = UNDER_SWELL_HZ / bandwidth_hz / slow / SLOW_CHANCE
    return Outline(
        prominence=np.fmax(prominence, np.where(bandwidth_hz < SWELL_WIDTH_HZ, over_slow, 0)),
        noise=(density / chi_square(2 * lines, -1.0)).min(axis=1) * power.shape[1],
        hiss=density[:, -1] * power.shape[1],
        steepness_m_s2=(4 * np.sqrt(above * variance[:, None]) * from_hz**2).max(axis=1),
        tone=_tone(power, round(TONE_HZ * samples / rate_hz)) / total,
        bandwidth_hz=bandwidth_hz,
    )


def _tone(power: Floats, first: int) -> Floats:
    if first >= power.shape[1]:
        return np.zeros(len(power))
    strongest = first + power[:, first:].argmax(axis=1)
    around = np.abs(strongest[:, None] + np.arange(-12, 13))
    near = np.take_along_axis(power, np.minimum(around, 2 * (power.shape[1] - 1) - around), axis=1)
    line = near[:, 10:15].sum(axis=1)
    return np.where(near[:, 12] > TONE_CONTRAST * (near.sum(axis=1) - line) / 20, line, 0)
