"""Weather windows: the chance that the sea stays under a height for some hours, and the wait until it does.

Every record is a time at which a job could be ready. Its wait runs to the next record that starts a window,
and is zero if it starts one itself. A gap can hide that record, and the wait is then known only to be longer
than the time that was seen. Such waits are censored, and enter by the estimate of Kaplan and Meier.

A time is used only if a whole window's length was recorded after it, whatever the sea did. To use the
others where a storm had already decided them would count failures, and never successes.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from station.array_types import Floats, Ints, Mask
from station.climate import months
from station.climate.calms_and_storms import BridgedRecords, bridge_gaps
from station.climate.errors import require_within
from station.climate.series import LEAST_MONTH, Series
from station.climate.weighted import level_exceeded, ratio, totals
from station.times import HOUR, MINUTE, format_duration

LENGTHS_H = (12.0, 24.0, 72.0)
WORKING_HEIGHTS_M = (0.1, 0.2, 0.3, 0.5, 0.75, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 5.0, 6.0)
BRIDGED_GAP = 3 * HOUR  # one sea state; nothing is assumed about a longer gap
UNRESOLVED_SHARE = 0.01  # a figure is a lower bound if more of the waits than this were never seen to end
_LEAST_FOLLOWED = 0.1  # the estimate stops where gaps have left under this share of the waits to go by
_WAITS = ("mean_wait_h", "median_wait_h", "p90_wait_h")
_LEAST_YEARS = 3  # with fewer, a month's figures are the weather of one or two years
_TICK = 10 * MINUTE  # durations are rounded to this, so that jitter in the times does not matter
_LONGEST_WAIT = months.YEAR // _TICK  # in ticks; a longer wait is censored here


@dataclass(frozen=True)
class WindowPeriod:
    """The windows for a job that is ready in one calendar month, or at any time of the year.

    Attributes:
        period: The month, such as "Jan", or "year".
        status: "ok"; "no window" if none started in the period, so that the waits end in later months; or
            "no data" if `days` is under five, and then the figures are NaN.
        days: The time for which it is known whether a window started, in days.
        chance_percent: The chance that a window starts at a given time.
        mean_wait_h: The mean wait until one starts, in hours. It includes the waits of zero.
        median_wait_h: The wait that is enough in half of the cases.
        p90_wait_h: The wait that is enough in nine cases out of ten.
        lower_bounds: The names of those waits that are only lower bounds, because the longest waits ran
            into a gap or the end of the record.
    """

    period: str
    status: str
    days: float
    chance_percent: float = math.nan
    mean_wait_h: float = math.nan
    median_wait_h: float = math.nan
    p90_wait_h: float = math.nan
    lower_bounds: tuple[str, ...] = ()


@dataclass(frozen=True)
class Window:
    """The windows of at least `length_h` hours during which Hm0 stays under `hm0_m` metres."""

    hm0_m: float
    length_h: float
    months: list[WindowPeriod]  # from January
    year: WindowPeriod


@dataclass(frozen=True)
class WeatherWindows:
    """The windows for each height and each length, with the lowest and shortest first."""

    cases: list[Window]
    warnings: list[str]


class _Waits(NamedTuple):
    """A distribution of waits, as the probability at each whole number of ticks from zero."""

    ended: Floats
    unresolved: Floats  # of the waits that are only known to be longer than this


def weather_windows(
    series: Series, heights_m: Sequence[float] = (), lengths_h: Sequence[float] = (), *, balance: bool = True
) -> WeatherWindows:
    """Compute the chance of a weather window, and the wait for one, by calendar month and for the year.

    A window or a wait belongs to the month in which it starts, and may run on into the next. Gaps of up to
    three hours are filled along a straight line.

    Args:
        series: The records.
        heights_m: The heights that Hm0 must stay under, in metres. The default is four round heights about
            the site's median.
        lengths_h: The lengths of the windows, in hours. The default is 12, 24 and 72.
        balance: Let each calendar month count for its length in the year's figures, however much of it was
            lost. This is done only if all twelve have data.

    Returns:
        A case for each height with each length, and warnings about the data.

    Raises:
        ClimateError: A height or a length is out of range.

    Example:
        The sea is calm for the first 12 hours of every day. A window of 6 hours can start at any of the
        first 7 of the day's 24 records, and the longest wait is 17 hours.

        >>> hours = np.arange("2025-01", "2026-01", dtype="datetime64[h]")
        >>> series = Series.of(hours, np.tile(np.repeat([0.5, 2.0], 12), 365))
        >>> june = weather_windows(series, [1.0], [6]).cases[0].months[5]
        >>> round(june.chance_percent * 24 / 100, 6), june.median_wait_h
        (7.0, 5.0)
    """
    for height_m in heights_m:
        require_within("a window's height in metres", height_m, 0.01, 25)
    for length_h in lengths_h:
        require_within("a window's length in hours", length_h, 0.5, 90 * 24)
    heights = sorted({float(each) for each in heights_m}) or _usual_heights_m(series)
    lengths = sorted({float(each) for each in lengths_h} or LENGTHS_H)
    records = bridge_gaps(series, series.duration_us + BRIDGED_GAP + _TICK // 2)
    month = series.month[records.source]
    recorded = _ticks_to_end_of_run(records, ~records.joined)
    cases = []
    for height_m in heights:
        calm = records.hm0_m < height_m
        changed = np.append(True, calm[1:] != calm[:-1])
        calm_ahead = np.where(calm, _ticks_to_end_of_run(records, changed | ~records.joined), 0)
        for length_h in lengths:
            length = round(length_h * HOUR / _TICK)
            by_month = _waits_by_month(records, month, calm_ahead >= length, recorded - length)
            cases.append(_window(height_m, length_h, by_month, balance))
    cases = _in_order(cases)
    return WeatherWindows(cases, list(_warnings(series, cases)))


def _in_order(cases: list[Window]) -> list[Window]:
    """Raise each wait to that for any shorter or higher window. Gaps can leave the estimates out of order."""
    ordered = []
    for case in cases:
        easier = [each for each in cases if each.hm0_m >= case.hm0_m and each.length_h <= case.length_h]
        alike = zip(*((*each.months, each.year) for each in (case, *easier)), strict=True)
        *by_month, year = (reduce(_no_sooner_than, periods) for periods in alike)
        ordered.append(replace(case, months=by_month, year=year))
    return ordered


def _no_sooner_than(period: WindowPeriod, easier: WindowPeriod) -> WindowPeriod:
    raised = {name: getattr(easier, name) for name in _WAITS if getattr(easier, name) > getattr(period, name)}
    bounds = {*period.lower_bounds, *(name for name in raised if name in easier.lower_bounds)}
    return replace(period, **raised, lower_bounds=tuple(name for name in _WAITS if name in bounds))


def _usual_heights_m(series: Series) -> list[float]:
    """Return the working height nearest to the median Hm0, with one below it and two above."""
    median_m = level_exceeded(series.hm0_m, series.weights(), 0.5)
    nearest = int(np.abs(np.array(WORKING_HEIGHTS_M) - median_m).argmin())
    first = min(max(nearest - 1, 0), len(WORKING_HEIGHTS_M) - 4)
    return list(WORKING_HEIGHTS_M[first : first + 4])


def _ticks(span_us: Ints) -> Ints:
    return (span_us + _TICK // 2) // _TICK


def _ticks_to_end_of_run(records: BridgedRecords, starts_run: Mask) -> Ints:
    """Return the time from the start of each record to the end of the last one in its run."""
    first = np.flatnonzero(starts_run)
    last = np.append(first[1:], len(starts_run)) - 1
    end_us = records.time_us[last] + (records.hours[last] * HOUR).astype(np.int64)
    return _ticks(np.repeat(end_us, last - first + 1) - records.time_us)


def _waits_by_month(
    records: BridgedRecords, month: Ints, opens: Mask, visible: Ints
) -> list[tuple[float, _Waits]]:
    """Return for each calendar month the hours that can be used, and the distribution of their waits.

    `opens` marks the records that start a window. `visible` is the longest wait, in ticks, after which a
    whole window would have been seen before the next gap. It is negative if not even one at once would.
    """
    time_us = records.time_us
    never_us = time_us[-1] + 2 * months.YEAR
    next_us = np.minimum.accumulate(np.where(opens, time_us, never_us)[::-1])[::-1]
    wait = np.maximum(_ticks(next_us - time_us), ~opens)
    seen = np.clip(np.minimum(wait, visible), 0, _LONGEST_WAIT)
    hours, width = records.hours * (visible >= 0), int(seen.max()) + 1
    cell = month * width + seen
    leaving = totals(cell, hours, 12 * width).reshape(12, width)
    ending = totals(cell, hours * (wait == seen), 12 * width).reshape(12, width)
    return [
        (float(left.sum()), _kaplan_meier(ended, left)) for ended, left in zip(ending, leaving, strict=True)
    ]


def _kaplan_meier(ending: Floats, leaving: Floats) -> _Waits:
    """Estimate the waits from the weight that ends at each tick, and that which ends or is censored there."""
    waits = _Waits(np.zeros(len(leaving)), np.zeros(len(leaving)))
    if (at := np.flatnonzero(leaving > 0)).size:
        followed = np.cumsum(leaving[at][::-1])[::-1]
        still_waiting = np.cumprod(1 - ending[at] / followed)
        would_be = followed[0] * np.append(1, still_waiting[:-1])  # followed, if there were no gaps
        count = int((followed >= _LEAST_FOLLOWED * would_be).sum())
        at, still_waiting = at[:count], still_waiting[:count]
        waits.ended[at] = -np.diff(still_waiting, prepend=1)
        waits.unresolved[at[-1]] = still_waiting[-1]
    return waits


def _window(height_m: float, length_h: float, by_month: list[tuple[float, _Waits]], balance: bool) -> Window:
    """Summarise each month, and the year. That is a mixture of the months, since gaps follow the season."""
    hours = np.array([each for each, _ in by_month])
    weights = months.DAYS if balance and (hours * HOUR >= LEAST_MONTH).all() else hours
    shares = np.nan_to_num(ratio(weights, weights.sum()))
    year = _Waits(*np.tensordot(shares, np.array([waits for _, waits in by_month]), 1))
    periods = [_period(name, *found) for name, found in zip(months.NAMES, by_month, strict=True)]
    return Window(height_m, length_h, periods, _period("year", float(hours.sum()), year))


def _period(name: str, hours: float, waits: _Waits) -> WindowPeriod:
    if hours * HOUR < LEAST_MONTH:
        return WindowPeriod(name, "no data", hours / 24)
    at = np.flatnonzero(waits.ended + waits.unresolved)
    shares, wait_h = waits.ended[at] + waits.unresolved[at], at * _TICK / HOUR
    median, high = np.searchsorted(np.cumsum(shares), np.array([0.5, 0.9]) - 1e-9)
    unresolved = np.cumsum(waits.unresolved[at])
    reach = dict(zip(_WAITS, (-1, median, high), strict=True))
    return WindowPeriod(
        period=name,
        status="ok" if waits.ended[0] > 0 else "no window",
        days=hours / 24,
        chance_percent=100 * abs(float(waits.ended[0])),
        mean_wait_h=float(shares @ wait_h),
        median_wait_h=float(wait_h[median]),
        p90_wait_h=float(wait_h[high]),
        lower_bounds=tuple(figure for figure, i in reach.items() if unresolved[i] > UNRESOLVED_SHARE),
    )


def _warnings(series: Series, cases: list[Window]) -> Iterator[str]:
    if cases[0].year.status == "no data":
        yield (
            f"No weather windows: under five days of the record are followed by {cases[0].length_h:g} h "
            "without a gap."
        )
        return
    if absent := [i + 1 for i, period in enumerate(cases[0].months) if period.status == "no data"]:
        yield (
            f"Too few records for weather windows in {months.names(absent)}. The figures for the year lean "
            "to the other months."
        )
    if round(series.years) < _LEAST_YEARS:
        yield (
            f"The weather windows rest on under {_LEAST_YEARS} years of records. The same month of another "
            "year can be very different."
        )
    if cases[0].length_h * HOUR < series.interval_us:
        yield (
            f"The records are {format_duration(series.interval_us)} apart, so any calm record counts as a "
            f"window of {cases[0].length_h:g} h."
        )
