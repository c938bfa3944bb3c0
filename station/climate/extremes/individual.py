"""Single waves: the highest of a sea state, and the highest of many years (Battjes 1970)."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats
from station.climate import months
from station.climate.arrays import class_of, totals
from station.climate.extremes.model import Model
from station.times import SECOND
from station.waves.models import GRAVITY_M_S2

SEA_STATE_S = 3 * 3600.0
YEAR_S = months.YEAR / SECOND
_RAREST_SEA = 1e-14
_STEPS = 3000


def highest_wave_m(hs_m: ArrayLike, tz_s: ArrayLike, duration_s: float = SEA_STATE_S) -> Floats:
    """The most probable highest of the Rayleigh waves of a sea state (Tann 1976)."""
    waves = np.maximum(duration_s / np.asarray(tz_s, float), 3)
    psi = np.log(waves)
    for _ in range(4):
        psi = np.log(waves) - np.log1p(np.expm1(-psi) / (2 * psi))
    return np.asarray(np.asarray(hs_m, float) * np.sqrt(psi / 2))


def period_at_steepness_s(hs_m: ArrayLike, steepness: float, depth_m: float | None = None) -> Floats:
    """The period of a wave whose length is its height over the steepness."""
    length_m = np.asarray(hs_m, float) / steepness
    shoaling = 1.0 if depth_m is None else np.tanh(2 * math.pi * depth_m / length_m)
    return np.asarray(np.sqrt(2 * math.pi * length_m / (GRAVITY_M_S2 * shoaling)))


def wave_from_distribution_m(
    model: Model,
    years: float,
    steepness: float,
    depth_m: float | None = None,
    waves_per_s: float | None = None,
) -> float:
    """The wave exceeded once in `years`, over all sea states of a fitted long-term distribution.

    Periods follow from a constant steepness (Thorne and Gleason 1986, III.2). A measured mean rate of
    waves, if given, replaces the one that they imply.
    """
    edges = np.linspace(0, float(model.height(_RAREST_SEA)[0, 0]), _STEPS + 1)
    hs_m = (edges[1:] + edges[:-1]) / 2
    rate = -np.diff(model.exceedance(edges)[0]) / period_at_steepness_s(hs_m, steepness, depth_m)
    if waves_per_s is not None:
        rate *= waves_per_s / rate.sum()
    return _root(
        lambda wave_m: float(_above(np.array([wave_m]), hs_m, rate)[0]) * years * YEAR_S, 5 * edges[-1]
    )


def wave_from_records_m(hs_m: Floats, tz_s: Floats, weights: Floats, years: float) -> float:
    """The same from the records alone, continued by a Weibull line (Stanton 1984, section 4).

    The line is through the waves from a tenth of the highest Hs to twice it.
    """
    there = np.isfinite(tz_s) & (hs_m > 0)
    hs_m, rate = hs_m[there], weights[there] / tz_s[there] / weights[there].sum()
    index = class_of(hs_m, hs_m.max() / 200)
    class_rate = totals(index, rate)
    class_m = totals(index, rate * hs_m)[class_rate > 0] / class_rate[class_rate > 0]
    waves_m = np.linspace(0.1, 2, 20) * hs_m.max()
    above = _above(waves_m, class_m, class_rate[class_rate > 0]) / rate.sum()
    slope, start = np.polyfit(np.log(-np.log(above)), np.log(waves_m), 1)
    return math.exp(start + slope * math.log(math.log(years * YEAR_S * rate.sum())))


def _above(waves_m: Floats, hs_m: Floats, rate: Floats) -> Floats:
    """How many waves a second exceed each height."""
    return np.asarray(np.exp(-2 * (waves_m[:, None] / hs_m) ** 2) @ rate)


def _root(expected: Callable[[float], float], high: float) -> float:
    """The height, below `high`, of which one wave is expected."""
    low = 0.0
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if expected(middle) > 1 else (low, middle)
    return low
