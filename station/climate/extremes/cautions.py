"""What an engineer should know before using a design value."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from station.array_types import Floats
from station.climate import months
from station.climate.extremes.fitted import Fitted
from station.climate.extremes.sample import Doubt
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
