"""The individual wave: the single wave that is exceeded once in the return period.

Hmax is the highest wave of three hours at the design Hs. The individual wave allows for the lesser seas too,
which are more frequent. It counts the waves of all sea states (Battjes 1970), or the highest of every storm.
"""

import math

import numpy as np

from station.array_types import Floats
from station.climate import months
from station.climate.extremes.design_sea import Site, period_at_steepness_s
from station.climate.extremes.fitting.fitted import BayesianFit, Fitted
from station.climate.extremes.fitting.height_model import HeightModel
from station.climate.series import Series
from station.climate.weighted import class_of, totals, weighted_mean
from station.times import HOUR, SECOND

_RAREST_SEA = 1e-14  # the exceedance at which the sum over all sea states stops
_SUM_STEPS = 3000
_BISECTIONS = 50
_CALM_M = 0.01  # the floor of heights that are divided by
_YEAR_S = months.YEAR / SECOND
_SHARES_OF_PEAK = np.linspace(0.5, 1, 51)  # lower seas of a storm add nothing to its highest wave
_WAVE_RATIOS = np.linspace(1, 3, 201)  # of a storm's highest wave to its peak Hs
_STORM_RATES = np.geomspace(1e-3, 100, 40)  # times that of the return period: the storms that matter


def individual_waves(fitted: Fitted, series: Series | None, site: Site, years: float) -> tuple[float, float]:
    """Return the individual wave from the fit, and from the records alone.

    Both are NaN unless the fit is to all records, or is the recommended one to a series.
    """
    by_storms = isinstance(fitted, BayesianFit) and series is not None
    if fitted.sample.kind != "all" and not by_storms:
        return math.nan, math.nan
    recorded_years = years * months.share_of_year(fitted.method.months)
    waves_per_s, from_records_m = site.waves_per_s, math.nan
    if series and "tz_s" in series.columns:
        rows = np.isin(series.month, months.indices(fitted.method.months))
        hm0_m, tz_s = series.hm0_m[rows], series.columns["tz_s"][rows]
        weights = series.weights(balance=fitted.method.balance)[rows]
        if (np.isfinite(tz_s) & (hm0_m > 0)).mean() > 0.5:
            waves_per_s = waves_per_s or weighted_mean(1 / tz_s, weights)
            from_records_m = _wave_from_records_m(hm0_m, tz_s, weights, recorded_years)
    if isinstance(fitted, BayesianFit) and series:
        return _wave_from_storms_m(fitted, series, site, years), from_records_m
    return _wave_from_fit_m(fitted.model, recorded_years, site, waves_per_s), from_records_m


def _wave_from_fit_m(model: HeightModel, years: float, site: Site, waves_per_s: float | None) -> float:
    """Return the wave that is exceeded once in `years`, over the sea states of a fit to all records.

    Periods follow from the site's constant steepness (Thorne and Gleason 1986, III.2). If a mean rate of
    waves is given, it replaces the one that those periods imply.
    """
    edges_m = np.linspace(0, float(model.height(_RAREST_SEA)[0, 0]), _SUM_STEPS + 1)
    hs_m = (edges_m[1:] + edges_m[:-1]) / 2
    rate = -np.diff(model.exceedance(edges_m)[0]) / period_at_steepness_s(hs_m, site.steepness, site.depth_m)
    if waves_per_s is not None:
        rate *= waves_per_s / rate.sum()
    low_m, high_m = 0.0, 5 * edges_m[-1]
    for _ in range(_BISECTIONS):
        middle_m = (low_m + high_m) / 2
        expected = float(_waves_per_s_above(np.array([middle_m]), hs_m, rate)[0]) * years * _YEAR_S
        low_m, high_m = (middle_m, high_m) if expected > 1 else (low_m, middle_m)
    return low_m


def _wave_from_records_m(hs_m: Floats, tz_s: Floats, weights: Floats, years: float) -> float:
    """Return the wave that is exceeded once in `years`, from the records alone (Stanton 1984, section 4).

    It is extrapolated along a Weibull line, fitted to the waves from a tenth of the highest Hs to twice it.
    """
    known = np.isfinite(tz_s) & (hs_m > 0)
    hs_m, rate = hs_m[known], weights[known] / tz_s[known] / weights[known].sum()
    index = class_of(hs_m, hs_m.max() / 200)
    class_rate = totals(index, rate)
    filled = class_rate > 0
    class_m = totals(index, rate * hs_m)[filled] / class_rate[filled]
    waves_m = np.linspace(0.1, 2, 20) * hs_m.max()
    above = _waves_per_s_above(waves_m, class_m, class_rate[filled]) / rate.sum()
    slope, start = np.polyfit(np.log(-np.log(above)), np.log(waves_m), 1)
    return math.exp(start + slope * math.log(math.log(years * _YEAR_S * rate.sum())))


def _waves_per_s_above(waves_m: Floats, hs_m: Floats, rate: Floats) -> Floats:
    """Return how many waves a second exceed each height, if each Rayleigh sea gives `rate` waves a second."""
    return np.asarray(np.exp(-2 * (waves_m[:, None] / hs_m) ** 2) @ rate)


def _wave_from_storms_m(fitted: BayesianFit, series: Series, site: Site, years: float) -> float:
    """Return the wave that one storm in `years` exceeds (after Tromans and Vanderschuren 1995).

    Every storm is given the mean course of those in the sample, scaled to its own peak.
    """
    rates = _STORM_RATES / years
    peak_m = np.maximum(fitted.posterior.height(np.sqrt(rates[1:] * rates[:-1])), _CALM_M)
    exceeding = np.exp(-2 * (_WAVE_RATIOS[:, None] / _SHARES_OF_PEAK) ** 2) / np.sqrt(_SHARES_OF_PEAK)
    peak_tz_s = period_at_steepness_s(peak_m, site.steepness, site.depth_m)
    waves_above = np.outer(1 / peak_tz_s, exceeding @ _storm_course_s(fitted, series))  # storms x ratios
    waves_m = np.geomspace(peak_m[-1], 3 * peak_m[0], _SUM_STEPS // 10)
    rate_above = rates[0] + sum(
        rate * np.interp(waves_m, top_m * _WAVE_RATIOS, -np.expm1(-above), right=0)
        for rate, top_m, above in zip(np.diff(rates), peak_m, waves_above, strict=True)
    )
    return float(np.interp(math.log(years), -np.log(rate_above), waves_m))


def _storm_course_s(fitted: BayesianFit, series: Series) -> Floats:
    """Return the mean seconds that a storm of the sample spent at each of `_SHARES_OF_PEAK`."""
    sample, reach_us = fitted.sample, round(fitted.method.separation_h * HOUR)
    assert sample.time_us is not None
    seconds, step = np.zeros(len(_SHARES_OF_PEAK)), _SHARES_OF_PEAK[1] - _SHARES_OF_PEAK[0]
    edges = np.append(_SHARES_OF_PEAK - step / 2, 1 + step / 2)
    for time_us, peak_m in zip(sample.time_us, np.maximum(sample.heights_m, _CALM_M), strict=True):
        rows = slice(*np.searchsorted(series.time_us, [time_us - reach_us, time_us + reach_us]))
        seconds += np.histogram(
            series.hm0_m[rows] / peak_m, edges, weights=series.duration_us[rows] / SECOND
        )[0]
    return seconds / len(sample)
