"""What an engineer should know before using a design value."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from station.array_types import Floats
from station.climate import months
from station.climate.errors import ClimateError
from station.climate.extremes.design_result import ReturnValue
from station.climate.extremes.fitting.fitted import Fitted, fit_sample
from station.climate.extremes.limits import limits
from station.climate.extremes.method import Method, Target
from station.climate.extremes.samples.from_series import take_sample
from station.climate.extremes.samples.sample import Doubt, Sample
from station.climate.series import Series

SHORT_YEARS = 5  # limits narrow quickly up to here (Rossouw 1989, 10.4.2)
REACH = 20  # a return period of more than this many times the record is far beyond it
BREAKING = 0.8  # of the depth
NEAR_BREAKING = 0.6
UNBALANCED = 0.6  # a calendar month with less than this share of its due is thinly recorded
UNLIKELY = 0.05
BEYOND_ANY_SEA_M = 40.0  # twice the highest Hs that a buoy has measured
_LISTED = 6


def of_fit(fitted: Fitted, longest_years: float) -> Iterator[str]:
    sample = fitted.sample
    yield from sample.warnings
    if not fitted.converged:
        yield (
            f"The {fitted.method.family.title} fit failed to converge, so it gives no height: these values "
            "do not settle its parameters. Use another distribution or fit."
        )
    if sample.years < SHORT_YEARS or longest_years > REACH * sample.years:
        yield (
            f"Short record: {sample.years:.1f} years of data are carried to {longest_years:.0f} years. "
            "Years differ, and the limits do not allow for a wrong choice of distribution."
        )
    if sample.upper_edges_m is not None and fitted.method.limits != "none":
        yield "Classes hide the order of the records: the limits assume one independent record in 60 h."
    if fitted.converged and len(sample):
        yield from _outrun(fitted)
    if fitted.method.censored and not sample.from_ledger and not sample.lower_bound.any():
        yield "No value is marked in a column lower_bound, so --censored changes nothing."
    if sample.kind == "weekly":
        yield "A week is too short for its maximum to follow an extreme-value law: the limits are too narrow."
    if sample.kind == "monthly" and fitted.method.seasons == "none" and sample.time_us is not None:
        yield from _seasonal(fitted)


def _outrun(fitted: Fitted) -> Iterator[str]:
    """Rossouw (1989, 8.2) asks that a fit be held against the highest records."""
    if fitted.sample.upper_edges_m is not None:
        return
    highest_m = float(fitted.sample.heights_m.max())
    rate = float(fitted.model.exceedance(highest_m)[0, 0]) * fitted.per_year
    # All records count hours and not storms, which makes a high one likelier than it is; so be readier.
    if -math.expm1(-rate * fitted.sample.years) < UNLIKELY * (1 if fitted.sample.counts is None else 5):
        once = f"once in {1 / rate:.0f} years" if rate > 1e-6 else "practically never"
        yield (
            f"The fit may be too low: {highest_m:.2f} m was recorded within {fitted.sample.years:.1f} years, "
            f"and the fit expects it {once}."
        )


def _seasonal(fitted: Fitted) -> Iterator[str]:
    """An analysis of variance on ranks, between calendar months (Kruskal and Wallis 1952)."""
    from scipy.special import chdtrc

    sample = fitted.sample
    group = np.unique(months.month_number(np.asarray(sample.time_us)) % 12, return_inverse=True)[1]
    rank = np.argsort(np.argsort(sample.heights_m)) - (len(sample) - 1) / 2
    statistic = (np.bincount(group, rank) ** 2 / np.bincount(group)).sum() / rank.var(ddof=1)
    if group.max() > 0 and chdtrc(group.max(), statistic) < UNLIKELY / 5:
        yield "The maxima differ by season, which one distribution ignores: see --seasons or --months."


def thin_months(series: Series, chosen: Sequence[int] = months.ALL) -> list[int]:
    """The calendar months that the records do not fairly represent."""
    index = months.indices(chosen)
    years = series.month_us[index] / months.DAYS[index]
    return [int(month) + 1 for month in index[years < UNBALANCED * years.mean()]]


def of_depth(label: str, hmax_m: float, depth_m: float | None) -> Iterator[str]:
    if depth_m is not None and hmax_m > NEAR_BREAKING * depth_m:
        verdict = "Too high" if hmax_m >= BREAKING * depth_m else "Nearly too high"
        yield (
            f"{verdict} for the depth: Hmax for {label} is {hmax_m:.1f} m, {hmax_m / depth_m:.2f} of the "
            f"{depth_m:g} m of water. Waves break at about {BREAKING}, which the fit does not know."
        )


def of_reach(fitted: Fitted, hs_m: float, upper_m: Floats) -> Iterator[str]:
    if hs_m > BEYOND_ANY_SEA_M:
        yield f"{hs_m:.0f} m is beyond any sea: this distribution does not suit these values. Use another."
    elif fitted.converged and fitted.method.limits != "none" and np.isnan(upper_m).any():
        yield "There are no limits: the fit is too unsteady on other samples like this one."
    elif (upper_m > BEYOND_ANY_SEA_M).any():
        yield "The upper limit is beyond any sea: these values do not bound the tail of this distribution."


def listed(doubts: Sequence[Doubt]) -> str:
    more = f" and {len(doubts) - _LISTED} more" if len(doubts) > _LISTED else ""
    return ", ".join(doubt.period for doubt in doubts[:_LISTED]) + more


_ROUGH_RESAMPLES = 1000  # for limits that are given to a decimetre


def both_ways(sample: Sample, fitted: Fitted, targets: Sequence[Target]) -> list[Floats]:
    """The heights without and with the lower bounds, to show what they are worth."""
    heights = [np.full(len(targets), np.nan)] * 2
    for censored in (False, True) if any(sample.reasons) and fitted.method.fit == "mle" else ():
        method = replace(fitted.method, censored=censored)
        with suppress(ClimateError):
            other = fitted if method == fitted.method else Fitted.of(sample, method)
            heights[censored] = other.heights_m(targets)
    return heights


def of_bounds(
    method: Method, doubts: list[Doubt], left_out: list[Doubt], value: ReturnValue
) -> Iterator[str]:
    if left_out:
        yield f"Left out for poor coverage: {listed(left_out)}."
    if doubts:
        change = _change(value.target, value.uncensored_hs_m, value.censored_hs_m)
        if method.censored:
            yield _missed(doubts) + ": taken as lower bounds" + (f", which {change}" if change else ".")
        else:
            remedy = f"--censored {change}" if change else "See --censored."
            yield f"{_missed(doubts)}: taken as measured. {remedy}"


def of_missed_months(series: Series, method: Method, value: ReturnValue) -> tuple[list[Doubt], list[str]]:
    """A fit to all records has no lower bounds, so their worth is shown on the monthly maxima."""
    monthly = Method("monthly", months=method.months, annual_chance=method.annual_chance)
    doubts, rise_m = take_sample(series, monthly).doubts(), math.nan
    if not doubts:
        return [], []
    with suppress(ClimateError):
        sample, fitted = fit_sample(series, monthly)
        plain, censored = both_ways(sample, fitted, fitted.reachable([value.target]))
        rise_m = censored[0] - plain[0]
    text = f"{_missed(doubts)}. A fit to all records cannot allow for that."
    if math.isfinite(rise_m):
        text += (
            f" In a fit to monthly maxima (--sample monthly), taking them as lower bounds adds "
            f"{rise_m:z.2f} m to Hs for {value.target}."
        )
    return doubts, [text]


def of_balance(series: Series, method: Method, value: ReturnValue) -> Iterator[str]:
    if thin := thin_months(series, method.months):
        text = f"Unbalanced season: {months.names(thin)} had few records or none."
        if method.sample == "all" and not method.balance:
            hs_m = fit_sample(series, replace(method, balance=True))[1].heights_m([value.target])[0]
            if math.isfinite(hs_m):
                text += (
                    " With the recorded months weighted equally (--balance), "
                    f"Hs for {value.target} is {hs_m:.2f} m."
                )
        yield text


def of_storm_peaks(series: Series, method: Method, value: ReturnValue) -> Iterator[str]:
    """A fit to all records follows the bulk, and its narrow limits know nothing of a wrong tail."""
    by_peaks = Method(
        "peaks",
        months=method.months,
        annual_chance=method.annual_chance,
        confidence=method.confidence,
        resamples=_ROUGH_RESAMPLES,
    )
    try:
        peaks = fit_sample(series, by_peaks)[1]
        exceedance = peaks.exceedance(peaks.reachable([value.target]))
    except ClimateError:
        return
    lower, upper = limits(peaks, exceedance)[:, 0]
    if value.hs_m < lower or value.lower_m > upper:  # counting records, it is rightly a little higher
        yield (
            f"The storm peaks alone (--sample peaks) give {peaks.model.height(exceedance)[0, 0]:.1f} m for "
            f"{value.target}, and their limits exclude this fit's {value.hs_m:.1f} m. Limits allow for "
            "chance, not for the choice of method."
        )


def _missed(doubts: list[Doubt]) -> str:
    return f"Peak probably missed in {listed(doubts)}"


def _change(target: Target, plain_m: float, censored_m: float) -> str:
    known = math.isfinite(plain_m + censored_m)
    return f"moves Hs for {target} from {plain_m:.2f} to {censored_m:.2f} m." * known
