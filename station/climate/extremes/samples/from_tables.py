"""Samples from tables: maxima, storm peaks over some years, and counts in classes."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats, Ints
from station.climate import months
from station.climate.errors import ClimateError, TooLittleData
from station.climate.extremes.method import BLOCKS, Method, within
from station.climate.extremes.samples.from_series import too_sparse
from station.climate.extremes.samples.sample import Sample
from station.times import DAY, HOUR

MARKED = "marked in the table"
_PER_YEAR = {"weekly": months.YEAR / months.WEEK, "monthly": 12.0, "annual": 1.0}
_MOST_STORMS = 200  # in a year
_LEAST_FILLED = 0.6  # of the blocks spanned; a list of storms fills fewer


def maxima(
    heights_m: ArrayLike,
    kind: str | None = None,
    *,
    time_us: ArrayLike | None = None,
    lower_bound: ArrayLike | None = None,
    years: float | None = None,
) -> Sample:
    """Weekly, monthly or annual maxima, or the peaks of the storms of `years`. Times can tell which."""
    heights = _heights(heights_m)
    times = None if time_us is None else np.asarray(time_us, np.int64)
    marked = np.zeros(len(heights), bool) if lower_bound is None else np.asarray(lower_bound, bool)
    if len(marked) != len(heights) or (times is not None and len(times) != len(heights)):
        raise ClimateError("heights, times and lower bounds differ in length: give one of each for a row")
    within("the number of years", years, 0.5, 10_000)
    kind = kind or ("peaks" if years else spacing(times))
    warnings: tuple[str, ...] = ()
    if kind is None:
        kind, warnings = (
            "annual",
            ("The maxima have no dates and are taken as annual: --sample says otherwise.",),
        )
    if kind == "peaks":
        if years is None:
            if times is None:
                raise ClimateError("storm peaks need the length of their record: give --record-years")
            years = float(np.ptp(months.month_number(times) // 12) + 1)
            warnings = (
                f"The rows are taken as the storm peaks of {years:g} years: --record-years says otherwise.",
            )
        per_year = len(heights) / years
        if per_year > _MOST_STORMS or (times is not None and _crowded(times)):
            raise ClimateError(
                "the rows are too close together to be maxima or storm peaks: leave out --maxima, or "
                "check --record-years"
            )
    elif kind not in BLOCKS:
        raise ClimateError(f"maxima cannot be the sample {kind!r}: choose from {', '.join(BLOCKS)}, peaks")
    else:
        per_year = _PER_YEAR[kind]
        if times is not None and kind != "annual" and np.ptp(times) > 2 * months.YEAR:
            seen = np.unique(months.month_number(times) % 12) + 1
            per_year = len(seen) if kind == "monthly" else per_year * months.share_of_year(seen)
            if len(seen) < 12:
                warnings = (f"Only {months.names(seen)} have maxima: other months are taken to add no risk.",)
        years = len(heights) / per_year
    reasons = tuple(MARKED if mark else "" for mark in marked)
    return Sample(
        kind, heights, float(per_year), years, times, bound=marked * 1.0, reasons=reasons, warnings=warnings
    )


def classes(lower_m: ArrayLike, upper_m: ArrayLike, counts: ArrayLike, interval_h: float = 3.0) -> Sample:
    """The number of records, made every `interval_h`, in each class of height."""
    lower, upper, number = _heights(lower_m), _heights(upper_m), np.asarray(counts, float)
    within("the interval in hours", interval_h, 0.01, 24 * 7)
    if not lower.shape == upper.shape == number.shape or not (np.isfinite(number) & (number >= 0)).all():
        raise ClimateError("each class needs two edges and a count of zero or more")
    order = np.argsort(lower)
    lower, upper, number = lower[order], upper[order], number[order]
    if (upper <= lower).any() or (lower[1:] < upper[:-1] - 1e-9).any():
        raise ClimateError("the classes overlap, or one has no width: check their edges")
    per_year = months.YEAR / (interval_h * HOUR)
    return Sample("all", (lower + upper) / 2, per_year, number.sum() / per_year, None, number, upper)


def kind_of(time_us: Ints | None, wanted: str | None) -> str | None:
    """What to take a table's rows for, if `wanted` is to be fitted. Years can be made of shorter blocks."""
    found = spacing(time_us) if time_us is not None and len(time_us) else None
    return found if wanted == "annual" and found in ("weekly", "monthly") else wanted


def spacing(time_us: Ints | None) -> str | None:
    """The longest block that holds at most one of the times, if most blocks have one; else they are peaks."""
    if time_us is None:
        return None
    month = months.month_number(time_us)
    ways = [("annual", (month - first) // 12) for first in range(12)] + [("monthly", month)]
    ways += [("weekly", months.week_number(time_us - day * DAY)) for day in range(7)]
    season = len(np.unique(month % 12)) / 12
    for kind, block in ways:
        spanned = (np.ptp(block) + 1) * (1 if kind == "annual" else season)
        if len(np.unique(block)) == len(block) and len(block) >= _LEAST_FILLED * spanned:
            return kind
    return "peaks"


def narrowed(sample: Sample, method: Method) -> Sample:
    """A table's sample in the months, the longer blocks or over the threshold that a method asks for."""
    if sample.kind == "peaks" and method.threshold_m is not None:
        sample = replace(sample.where(sample.heights_m > method.threshold_m), threshold_m=method.threshold_m)
        sample = replace(sample, per_year=len(sample) / sample.years)
    whole_year = len(set(method.months)) == 12
    if (sample.time_us is None and method.seasons != "none") or (
        not whole_year and (sample.time_us is None or sample.kind == "annual")
    ):
        raise ClimateError("months and seasons need dated monthly maxima or a series: leave them out")
    if not whole_year and sample.time_us is not None:
        month = months.month_number(sample.time_us) % 12 + 1
        wanted = np.isin(month, method.months)
        share = wanted.mean() if sample.kind == "peaks" else len(set(month[wanted])) / len(set(month))
        sample = replace(sample.where(wanted), per_year=float(sample.per_year * share))
    if method.sample in (None, sample.kind) or not len(sample):
        return sample
    if method.sample != "annual" or sample.kind not in ("weekly", "monthly") or sample.time_us is None:
        held = {"all": "counts in classes", "peaks": "storm peaks"}.get(sample.kind, f"{sample.kind} maxima")
        raise ClimateError(
            f"the table holds {held}, which cannot give --sample {method.sample}: leave it out"
        )
    year = (months.month_number(sample.time_us) - method.first_month + 1) // 12
    years, filled = np.unique(year, return_counts=True)
    top = [np.flatnonzero(year == each)[np.argmax(sample.heights_m[year == each])] for each in years]
    coverage = filled / sample.per_year
    sparse = too_sparse(sample.heights_m[top], coverage)
    reasons = [
        f"{100 * c:.0f} % covered" if s else sample.reasons[t]
        for t, c, s in zip(top, coverage, sparse, strict=True)
    ]
    start_us = months.month_start(12 * years + method.first_month - 1)
    bound = (sample.lower_bound[top] | sparse).astype(float)
    return Sample(
        "annual",
        sample.heights_m[top],
        1,
        sample.years,
        start_us,
        bound=bound,
        reasons=tuple(reasons),
        sparse=sparse,
    )


def _crowded(time_us: Ints) -> bool:
    return len(time_us) > 1 and bool(np.median(np.diff(np.sort(time_us))) < DAY)


def _heights(values: ArrayLike) -> Floats:
    heights = np.asarray(values, float)
    if not heights.size:
        raise TooLittleData("there are no heights")
    if heights.ndim != 1 or not (np.isfinite(heights) & (heights >= 0)).all():
        raise ClimateError("heights must be a list of numbers of zero or more: leave out the missing ones")
    return heights
