"""From a design Hs to the sea that goes with it (Rossouw 1989, chapter 15)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats, Mask
from station.climate import months
from station.climate.extremes.fitting.height_model import Model
from station.climate.extremes.method import within
from station.climate.series import Series
from station.climate.weighted import class_of, height_class_m, level_exceeded, ratio, totals, weighted_mean
from station.times import SECOND
from station.waves.models import GRAVITY_M_S2, jonswap

USUAL_STEEPNESS = 1 / 18  # of the design seas of Thorne and Gleason (1986, 3.3) and Stanton (1984, 3.1)
USUAL_GAMMA = 2.2  # the mean of 43 storm spectra (Rossouw 1989, 15.4)
PERIOD_FACTORS = (3.6, 5.5)  # Tp over the root of Hm0 (Det Norske Veritas 1977)
GROUP_RATIOS = {2: 1.27, 3: 1.13, 4: 1.05, 5: 1.00}  # to Hm0, in 1024 s of a storm (Rossouw 1989, table 15.3)
_HIGHEST_OF_RECORD = 1.43  # the same table's ratio for one wave
_BROAD_BAND = 0.885  # Longuet-Higgins 1980
_CAPE_WEIBULL = (2.48, 2.08)  # Rossouw 1989, eq. 15.3
_SIX_HOURS_S = 6 * 3600.0
_STORM_SHARE = 0.01
_LEAST_IN_CLASS = 10
_LEAST_CLASSES = 4


@dataclass(frozen=True)
class PeriodLine:
    """Tp^2 = start + slope Hm0, through the means of the height classes."""

    start_s2: float
    slope_s2_m: float
    deviation_s: float  # of Tp within a class

    def at(self, hs_m: float) -> float:
        return math.sqrt(max(self.start_s2 + self.slope_s2_m * hs_m, 0))


@dataclass(frozen=True)
class Site:
    """What is known of a place's storm seas."""

    depth_m: float | None = None
    steepness: float = USUAL_STEEPNESS  # 2 pi Hs / (g Tz^2)
    gamma: float = USUAL_GAMMA
    period_line: PeriodLine | None = None
    waves_per_s: float | None = None  # the mean of 1 / Tz; by default the records', or from the steepness

    def __post_init__(self) -> None:
        within("the depth", self.depth_m, 0.1, 12_000)
        within("the steepness", self.steepness, 1e-5, 1)
        within("gamma", self.gamma, 1, 10)
        within("the number of waves a second", self.waves_per_s, 0.01, 2)

    @classmethod
    def of(cls, series: Series, depth_m: float | None = None) -> "Site":
        """Steepness and gamma are those of the highest 1 % of the records."""
        weights = series.weights()
        storm = series.hm0_m >= level_exceeded(series.hm0_m, weights, _STORM_SHARE)
        tz_s = series.column("tz_s")
        steepness = _median(2 * math.pi * series.hm0_m / (GRAVITY_M_S2 * tz_s**2), storm, USUAL_STEEPNESS)
        gamma = _median(series.column("gamma"), storm, USUAL_GAMMA)
        line = (
            period_line(series.hm0_m, series.columns["tp_s"], weights) if "tp_s" in series.columns else None
        )
        return cls(depth_m, min(max(steepness, 1e-5), 1), min(max(gamma, 1), 10), line)


def _median(values: Floats, where: Mask, usual: float) -> float:
    found = values[where & np.isfinite(values)]
    return float(np.median(found)) if len(found) >= _LEAST_IN_CLASS else usual


def period_line(hm0_m: Floats, tp_s: Floats, weights: Floats) -> PeriodLine | None:
    """From the median height up, since calms are swell. None unless the period rises with the height."""
    rows = np.isfinite(tp_s) & (hm0_m >= level_exceeded(hm0_m, weights, 0.5))
    hm0_m, tp_s, weights = hm0_m[rows], tp_s[rows], weights[rows]
    index = class_of(hm0_m, height_class_m(hm0_m.max(initial=0)))
    full = np.bincount(index) >= _LEAST_IN_CLASS
    if full.sum() < _LEAST_CLASSES:
        return None
    height, period = (ratio(totals(index, v * weights), totals(index, weights)) for v in (hm0_m, tp_s))
    slope, start = np.polyfit(height[full], period[full] ** 2, 1)
    deviation = math.sqrt(weighted_mean((tp_s - period[index]) ** 2, weights))
    return PeriodLine(float(start), float(slope), deviation) if slope > 0 else None


@dataclass(frozen=True)
class DesignSea:
    hs_m: float
    tz_s: float
    tp_s: float
    tp_from: str  # "regression" on the records, or the "steepness"
    tp_scatter_s: tuple[float, float] | None  # holds 95 % of the records about the regression
    tp_range_s: tuple[float, float]  # 3.6 to 5.5 sqrt(Hs)
    hmax_m: float  # most probable in 3 h
    hmax_6h_m: dict[str, float]  # by other authors' ratios
    groups_m: dict[str, float]  # mean height of the highest 2 to 5 successive waves, in 3 h
    gamma: float

    def spectrum(self) -> tuple[Floats, Floats]:
        """Frequencies (Hz) and the JONSWAP density (m2/Hz)."""
        frequency_hz = np.arange(40, 501, 2) / 100 / self.tp_s
        return frequency_hz, jonswap(frequency_hz, self.hs_m, self.tp_s, self.gamma)


def design_sea(hs_m: float, site: Site | None = None) -> DesignSea:
    """Periods, highest wave and groups of the sea state with this Hs."""
    site, line = site or Site(), site.period_line if site else None
    tz_s = float(period_at_steepness_s(hs_m, site.steepness))
    # Tz / Tp of a JONSWAP sea (DNV-RP-C205, 3.5.5.4), which is fitted for gamma up to 7.
    tp_s = tz_s / float(np.polyval([0.0003341, -0.006230, 0.05037, 0.6673], min(site.gamma, 7)))
    scatter = None
    if line and line.at(hs_m) > tz_s:
        tp_s = line.at(hs_m)
        scatter = (max(tp_s - 1.96 * line.deviation_s, 0), tp_s + 1.96 * line.deviation_s)
    hmax_m = float(highest_wave_m(hs_m, tz_s))
    return DesignSea(
        hs_m,
        tz_s,
        tp_s,
        "regression" if scatter else "steepness",
        scatter,
        (PERIOD_FACTORS[0] * math.sqrt(hs_m), PERIOD_FACTORS[1] * math.sqrt(hs_m)),
        hmax_m,
        {name: factor * hs_m for name, factor in six_hour_ratios(tz_s).items()},
        {str(waves): factor * hmax_m / _HIGHEST_OF_RECORD for waves, factor in GROUP_RATIOS.items()},
        site.gamma,
    )


def six_hour_ratios(tz_s: float) -> dict[str, float]:
    """Hmax / Hm0 over six hours (Rossouw 1989, 15.2.2), whose own advice is the last."""
    log_waves = math.log(_SIX_HOURS_S / tz_s)
    rayleigh = math.sqrt(log_waves / 2)
    return {
        "rayleigh": rayleigh,
        "broad_band": _BROAD_BAND * rayleigh,
        "cape_storms": float((log_waves / _CAPE_WEIBULL[0]) ** (1 / _CAPE_WEIBULL[1])),
        "twice_hs": 2.0,
    }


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
