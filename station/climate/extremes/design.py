"""From data and a method to design waves."""

import math
from collections.abc import Sequence

import numpy as np

from station.climate import months
from station.climate.arrays import mean
from station.climate.extremes import cautions, cross_checks, individual
from station.climate.extremes.fitted import Fitted, fit_sample
from station.climate.extremes.limits import limits
from station.climate.extremes.method import Method
from station.climate.extremes.result import Design, ReturnValue
from station.climate.extremes.sample import Sample
from station.climate.extremes.sea import Site, design_sea
from station.climate.extremes.target import Target
from station.climate.series import Series
from station.climate.spikes import lone_heights


def design(
    data: Series | Sample,
    method: Method | None = None,
    targets: Sequence[Target | float] = (),
    site: Site | None = None,
) -> Design:
    """Design waves with their limits. A plain number among the targets is a return period in years."""
    sample, fitted = fit_sample(data, method or Method())
    site = site or (Site.of(data) if isinstance(data, Series) else Site())
    return conclude(data, sample, fitted, fitted.reachable(targets), site)


def conclude(
    data: Series | Sample, sample: Sample, fitted: Fitted, targets: Sequence[Target], site: Site
) -> Design:
    """All that follows from a fit to `sample`, which was taken from `data`."""
    method, series = fitted.method, data if isinstance(data, Series) else None
    heights, (lower, upper) = fitted.heights_m(targets).tolist(), limits(fitted, fitted.exceedance(targets))
    plain, censored = cross_checks.both_ways(sample, fitted, targets)
    values = []
    for i, (target, hs_m) in enumerate(zip(targets, heights, strict=True)):
        years = target.return_years(fitted.per_year)
        sea = design_sea(hs_m, site) if hs_m > 0 else None
        waves = _individual(fitted, series, site, years) if sea else (math.nan, math.nan)
        values.append(
            ReturnValue(target, years, hs_m, lower[i], upper[i], plain[i], censored[i], sea, *waves)
        )
    rarest = max(values, key=lambda value: value.years)
    doubts = fitted.sample.doubts()
    left_out = [] if method.censored or sample.sparse is None else sample.doubts(sample.sparse)
    warnings = [
        *(lone_heights(series) if series else ()),
        *cautions.of_fit(fitted, rarest.years),
        *cautions.of_reach(fitted, rarest.hs_m, upper),
        *cross_checks.of_bounds(method, doubts, left_out, rarest),
    ]
    if series and sample.kind == "all":
        doubts, remarks = cross_checks.of_missed_months(series, method, rarest)
        warnings += [*cross_checks.of_storm_peaks(series, method, rarest), *remarks]
    if series and sample.kind != "annual" and method.seasons == "none":
        warnings += cross_checks.of_balance(series, method, rarest)
    if rarest.sea:
        warnings += cautions.of_depth(str(rarest.target), rarest.sea.hmax_m, site.depth_m)
    return Design(fitted, site, tuple(values), tuple(doubts), tuple(left_out), tuple(warnings))


def _individual(fitted: Fitted, series: Series | None, site: Site, years: float) -> tuple[float, float]:
    """The individual wave from the fitted distribution, and from the records."""
    if fitted.sample.kind != "all":
        return math.nan, math.nan
    years *= months.share_of_year(fitted.method.months)
    rate, from_records = site.waves_per_s, math.nan
    if series and "tz_s" in series.columns:
        rows = np.isin(series.month, months.indices(fitted.method.months))
        tz_s, weights = series.columns["tz_s"][rows], series.weights(balance=fitted.method.balance)[rows]
        if (np.isfinite(tz_s) & (series.hm0_m[rows] > 0)).mean() > 0.5:
            rate = rate or mean(1 / tz_s, weights)
            from_records = individual.wave_from_records_m(series.hm0_m[rows], tz_s, weights, years)
    from_fit = individual.wave_from_distribution_m(fitted.model, years, site.steepness, site.depth_m, rate)
    return from_fit, from_records
