"""Make a sample from a table: maxima, the storm peaks of some years, or counts of records in classes."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats, Ints
from station.climate import months
from station.climate.errors import ClimateError, TooLittleData, require_within
from station.climate.extremes.method import BLOCKS, Method
from station.climate.extremes.samples.sample import Sample, maxima_title, too_sparse
from station.times import DAY, HOUR

_BLOCKS_PER_YEAR = {"weekly": months.YEAR / months.WEEK, "monthly": 12.0, "annual": 1.0}
_MOST_STORMS = 200  # in a year
_LEAST_FILLED = 0.6  # maxima fill at least this share of the blocks that they span; storm peaks fill less


def maxima(
    heights_m: ArrayLike,
    kind: str | None = None,
    *,
    time_us: ArrayLike | None = None,
    lower_bound: ArrayLike | None = None,
    years: float | None = None,
) -> Sample:
    """Make a sample from a list of weekly, monthly or annual maxima, or of storm peaks.

    Args:
        heights_m: The significant wave heights, in metres.
        kind: "weekly", "monthly", "annual" or "peaks". If it is None, the heights are peaks when `years` is
            given. Otherwise the spacing of the times decides, and without times they are annual maxima.
        time_us: The time of each height, in microseconds since 1970.
        lower_bound: Marks the heights whose true value was probably higher. `Method(censored=True)` uses it.
        years: The length in years of the record in which the storm peaks were found. The default is the
            number of calendar years that their times span. It is not used for other kinds.

    Returns:
        A sample for `design` or `compare`. Its `warnings` say what was assumed.

    Raises:
        ClimateError: A height is missing or negative, the lists differ in length, the kind is unknown,
            `years` is not from 0.5 to 10,000, or storm peaks have no length of record or are too close
            together.
        TooLittleData: There are no heights.

    Example:
        The annual maxima at South Uist, of which three are lower bounds (Stanton 1984).

        >>> heights_m = [8.29, 9.06, 8.94, 10.61, 8.31, 9.46, 10.56]
        >>> sample = maxima(heights_m, "annual", lower_bound=[0, 0, 1, 1, 0, 0, 1])
        >>> sample.years, len(sample.doubts())
        (7.0, 3)
    """
    heights = _checked_heights(heights_m)
    times = None if time_us is None else np.asarray(time_us, np.int64)
    marked = np.zeros(len(heights), bool) if lower_bound is None else np.asarray(lower_bound, bool)
    if len(marked) != len(heights) or (times is not None and len(times) != len(heights)):
        raise ClimateError("heights, times and lower bounds differ in length: give one of each for a row")
    require_within("the number of years", years, 0.5, 10_000)
    kind = kind or ("peaks" if years else _kind_from_spacing(times))
    warnings: tuple[str, ...] = ()
    if kind is None:
        kind = "annual"
        warnings = ("The maxima have no dates and are taken as annual: --sample says otherwise.",)
    if kind == "peaks":
        if years is None:
            if times is None:
                raise ClimateError("storm peaks need the length of their record: give --record-years")
            years = float(np.ptp(months.month_number(times) // 12) + 1)
            warnings = (
                f"The rows are taken as the storm peaks of {years:g} years: --record-years says otherwise.",
            )
        per_year = float(len(heights) / years)
        if per_year > _MOST_STORMS or (times is not None and _mostly_under_a_day_apart(times)):
            raise ClimateError(
                "the rows are too close together to be maxima or storm peaks: leave out --maxima, or "
                "check --record-years"
            )
    elif kind in BLOCKS:
        per_year = _BLOCKS_PER_YEAR[kind]
        if times is not None and kind != "annual" and np.ptp(times) > 2 * months.YEAR:
            seen = np.unique(months.month_index(times)) + 1
            per_year = float(len(seen)) if kind == "monthly" else per_year * months.share_of_year(seen)
            if len(seen) < 12:
                warnings = (f"Only {months.names(seen)} have maxima: other months are taken to add no risk.",)
        years = len(heights) / per_year
    else:
        raise ClimateError(f"maxima cannot be the sample {kind!r}: choose from {', '.join(BLOCKS)}, peaks")
    bound, reasons = marked.astype(float), tuple("marked in the table" if mark else "" for mark in marked)
    return Sample(kind, heights, per_year, years, times, bound=bound, reasons=reasons, warnings=warnings)


def classes(lower_m: ArrayLike, upper_m: ArrayLike, counts: ArrayLike, interval_h: float = 3.0) -> Sample:
    """Make a sample of all records from the number of them in each class of height.

    Args:
        lower_m: The lower edge of each class, in metres. The classes may be in any order.
        upper_m: The upper edge of each class, in metres.
        counts: The number of records in each class.
        interval_h: The time from one record to the next, in hours.

    Returns:
        A sample for `design` or `compare`, whose heights are the middles of the classes.

    Raises:
        ClimateError: The lists differ in length, a number is missing or negative, the classes overlap or
            have no width, or the interval is not from 0.01 to 168 hours.
        TooLittleData: There are no classes.

    Example:
        A textbook's year of three-hourly records off India, whose 100-year height is 9.4 m.

        >>> from station.climate import design
        >>> sample = classes(range(0, 6), range(1, 7), [1198, 999, 322, 112, 15, 2], interval_h=3)
        >>> round(design(sample, targets=[100]).values[0].hs_m, 1)
        9.4
    """
    lower, upper, number = _checked_heights(lower_m), _checked_heights(upper_m), np.asarray(counts, float)
    per_year = records_per_year(interval_h)
    if not lower.shape == upper.shape == number.shape or not (np.isfinite(number) & (number >= 0)).all():
        raise ClimateError("each class needs two edges and a count of zero or more")
    order = np.argsort(lower)
    lower, upper, number = lower[order], upper[order], number[order]
    if (upper <= lower).any() or (lower[1:] < upper[:-1] - 1e-9).any():
        raise ClimateError("the classes overlap, or one has no width: check their edges")
    years = number.sum() / per_year
    return Sample("all", (lower + upper) / 2, per_year, years, counts=number, upper_edges_m=upper)


def records_per_year(interval_h: float) -> float:
    """Return the number of records in a year. Raises ClimateError if the interval is out of range."""
    require_within("the interval in hours", interval_h, 0.01, 24 * 7)
    return months.YEAR / (interval_h * HOUR)


def table_kind(time_us: Ints | None, wanted: str | None) -> str | None:
    """Return the `kind` to give to `maxima` for a table from which the sample `wanted` is to be fitted.

    That is `wanted` itself, unless annual maxima are wanted and the times show weekly or monthly ones.
    """
    found = _kind_from_spacing(time_us) if time_us is not None and len(time_us) else None
    return found if wanted == "annual" and found in ("weekly", "monthly") else wanted


def narrow_sample(sample: Sample, method: Method) -> Sample:
    """Apply a method's threshold, months and kind of sample to a sample that came from a table.

    Raises ClimateError if the table cannot give what the method asks for.
    """
    if sample.kind == "peaks" and method.threshold_m is not None:
        sample = sample.where(sample.heights_m > method.threshold_m)
        sample = replace(sample, threshold_m=method.threshold_m, per_year=len(sample) / sample.years)
    some_months, undated = len(set(method.months)) != 12, sample.time_us is None
    if (method.seasons != "none" and undated) or (some_months and (undated or sample.kind == "annual")):
        raise ClimateError("months and seasons need dated monthly maxima or a series: leave them out")
    if some_months and sample.time_us is not None:
        month = months.month_index(sample.time_us) + 1
        wanted = np.isin(month, method.months)
        share = wanted.mean() if sample.kind == "peaks" else len(set(month[wanted])) / len(set(month))
        sample = replace(sample.where(wanted), per_year=float(sample.per_year * share))
    if method.sample in (None, sample.kind) or not len(sample):
        return sample
    if method.sample == "annual" and sample.kind in ("weekly", "monthly") and sample.time_us is not None:
        return _annual_maxima(sample, sample.time_us, method.first_month)
    held = "counts in classes" if sample.kind == "all" else maxima_title(sample.kind)
    raise ClimateError(f"the table holds {held}, which cannot give --sample {method.sample}: leave it out")


def _annual_maxima(sample: Sample, time_us: Ints, first_month: int) -> Sample:
    """Take the highest of each year's weekly or monthly maxima."""
    year = (months.month_number(time_us) - first_month + 1) // 12
    years, filled = np.unique(year, return_counts=True)
    top = [np.flatnonzero(year == each)[np.argmax(sample.heights_m[year == each])] for each in years]
    heights_m, coverage = sample.heights_m[top], filled / sample.per_year
    sparse = too_sparse(heights_m, coverage)
    reasons = tuple(
        f"{100 * coverage[i]:.0f} % covered" if sparse[i] else sample.reasons[row]
        for i, row in enumerate(top)
    )
    start_us = months.month_start(12 * years + first_month - 1)
    bound = (sample.lower_bound[top] | sparse).astype(float)
    return Sample("annual", heights_m, 1, sample.years, start_us, bound=bound, reasons=reasons, sparse=sparse)


def _kind_from_spacing(time_us: Ints | None) -> str | None:
    """Return the longest kind of block of which most hold one of the times, and none holds two.

    Years may start in any month, and weeks on any day. If no kind of block fits, the times are of "peaks".
    """
    if time_us is None:
        return None
    month = months.month_number(time_us)
    divisions = [("annual", (month - first) // 12) for first in range(12)] + [("monthly", month)]
    divisions += [("weekly", months.week_number(time_us - day * DAY)) for day in range(7)]
    share_of_months = len(np.unique(month % 12)) / 12  # a table may hold only its winters
    for kind, block in divisions:
        spanned = (np.ptp(block) + 1) * (1 if kind == "annual" else share_of_months)
        if len(np.unique(block)) == len(block) and len(block) >= _LEAST_FILLED * spanned:
            return kind
    return "peaks"


def _mostly_under_a_day_apart(time_us: Ints) -> bool:
    return len(time_us) > 1 and bool(np.median(np.diff(np.sort(time_us))) < DAY)


def _checked_heights(values: ArrayLike) -> Floats:
    heights = np.asarray(values, float)
    if not heights.size:
        raise TooLittleData("there are no heights")
    if heights.ndim != 1 or not (np.isfinite(heights) & (heights >= 0)).all():
        raise ClimateError("heights must be a list of numbers of zero or more: leave out the missing ones")
    return heights
