"""From data and a method to design waves."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from station.climate import months
from station.climate.data_checks import spike_warnings
from station.climate.errors import ClimateError
from station.climate.extremes import diagnostics
from station.climate.extremes.design_result import Design, ReturnValue
from station.climate.extremes.design_sea import (
    Site,
    design_sea,
    wave_from_distribution_m,
    wave_from_records_m,
)
from station.climate.extremes.distributions import FAMILIES
from station.climate.extremes.fitting.fitted import Fitted, fit_sample
from station.climate.extremes.fitting.height_model import Batch, Model
from station.climate.extremes.limits import limits
from station.climate.extremes.method import FITS, Method, Target, within
from station.climate.extremes.samples.sample import Sample
from station.climate.series import Series
from station.climate.weighted import weighted_mean
from station.times import HOUR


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
    plain, censored = diagnostics.both_ways(sample, fitted, targets)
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
        *(spike_warnings(series) if series else ()),
        *diagnostics.of_fit(fitted, rarest.years),
        *diagnostics.of_reach(fitted, rarest.hs_m, upper),
        *diagnostics.of_bounds(method, doubts, left_out, rarest),
    ]
    if series and sample.kind == "all":
        doubts, remarks = diagnostics.of_missed_months(series, method, rarest)
        warnings += [*diagnostics.of_storm_peaks(series, method, rarest), *remarks]
    if series and sample.kind != "annual" and method.seasons == "none":
        warnings += diagnostics.of_balance(series, method, rarest)
    if rarest.sea:
        warnings += diagnostics.of_depth(str(rarest.target), rarest.sea.hmax_m, site.depth_m)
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
            rate = rate or weighted_mean(1 / tz_s, weights)
            from_records = wave_from_records_m(series.hm0_m[rows], tz_s, weights, years)
    from_fit = wave_from_distribution_m(fitted.model, years, site.steepness, site.depth_m, rate)
    return from_fit, from_records


LATITUDES_S = (22.0, 40.0)  # the span of the South African stations, rounded outwards


def given_gumbel(
    location_m: float,
    scale_m: float,
    interval_h: float = 3.0,
    targets: Sequence[Target | float] = (),
    site: Site | None = None,
) -> Design:
    """From the Gumbel distribution of records made every `interval_h`. It has no limits."""
    within("the location", location_m, 0, 30)
    within("the scale", scale_m, 0.001, 10)
    within("the interval in hours", interval_h, 0.01, 24 * 7)
    method = Method("all", "gumbel", limits="none", censored=False, tail=1)
    sample = Sample("all", np.empty(0), months.YEAR / (interval_h * HOUR), np.nan)
    fitted = Fitted(method, sample, Batch(np.empty((1, 0))), Model.single(method.family, location_m, scale_m))
    return conclude(sample, sample, fitted, fitted.reachable(targets), site or Site())


def south_africa(latitude: float, targets: Sequence[Target | float] = (), site: Site | None = None) -> Design:
    """From the model of the deep sea off the west and south coasts (Rossouw 1989, 9.5), six-hourly."""
    within("the latitude south", abs(latitude), *LATITUDES_S)
    scale_m = 0.0366 * abs(latitude) - 0.4509
    return given_gumbel(0.5492 + 1.9568 * scale_m, scale_m, 6, targets, site)


COMPARED_YEARS = (10.0, 50.0, 100.0)
_SEASONAL = (
    Method("monthly", "gumbel", "mle", "sinusoidal", one_scale=True),
    Method("monthly", "gumbel", "mle", "sinusoidal"),
    Method("monthly", "gumbel", "mle", "compound"),
)
_FOR_SERIES = (
    Method("all", "gumbel", "moments"),
    Method("all", "gumbel", "lsq"),
    Method("all", "weibull2", "lsq", tail=0.5),
    Method("all", "weibull3", "lsq"),
    Method("all", "lognormal", "lsq", tail=0.5),
    Method("all", "exponential", "lsq", tail=0.5),
    Method("weekly", "gumbel", "mle"),
    Method("monthly", "gumbel", "mle"),
    Method("monthly", "gev", "mle"),
    *_SEASONAL,
    Method("annual", "gumbel", "mle"),
    Method("annual", "gev", "mle"),
    Method("peaks", "exponential", "mle"),
    Method("peaks", "gpd", "mle"),
)


def compare(
    data: Series | Sample,
    method: Method | None = None,
    targets: Sequence[Target | float] = (),
    site: Site | None = None,
) -> list[Design]:
    """Every usual method that the data can bear. What `method` names is held, and the rest varied."""
    held = method or Method()
    site = site or (Site.of(data) if isinstance(data, Series) else Site())
    designs: dict[Method, Design] = {}
    refusals = []
    for each in dict.fromkeys(_methods(data, held)):
        try:
            sample, fitted = fit_sample(data, each)
            if fitted.method not in designs:
                wanted = fitted.reachable(targets or COMPARED_YEARS, strict=False)
                designs[fitted.method] = conclude(data, sample, fitted, wanted, site)
        except ClimateError as refusal:
            refusals.append(refusal)
    if not designs:
        raise refusals[0]
    return list(designs.values())


def _methods(data: Series | Sample, held: Method) -> Iterator[Method]:
    if isinstance(data, Series) and not held.sample:
        choices = list(_FOR_SERIES)
    else:
        choices = [Method(None, "gumbel", fit) for fit in FITS]
        choices += [Method(None, name, held.fit or "mle") for name in FAMILIES]
        choices += [replace(each, sample=None) for each in _SEASONAL]
    marked = isinstance(data, Sample) and any(data.reasons) and held.censored is None
    for choice in choices:
        sample = held.sample or choice.sample
        fit, peaks = held.fit or choice.fit, sample in (None, "peaks")
        if choice.distribution == "gpd" and (sample or getattr(data, "kind", "")) != "peaks":
            continue
        method = replace(
            held,
            sample=sample,
            distribution=held.distribution or choice.distribution,
            fit=fit,
            seasons=choice.seasons if held.seasons == "none" else held.seasons,
            one_scale=choice.one_scale if held.seasons == "none" else held.one_scale,
            tail=(held.tail or choice.tail) if fit == "lsq" else None,
            threshold_m=held.threshold_m if peaks else None,
            balance=held.balance and sample in (None, "all"),
            storm_records=held.storm_records and sample != "all",
        )
        yield method
        if marked and method.distribution == (held.distribution or "gumbel"):
            yield replace(method, censored=True)
