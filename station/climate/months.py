"""Calendar arithmetic on arrays of times, in UTC.

A month is given in one of three ways. Its *number* counts from 0 for January 1970. Its *index* is 0 for any
January and 11 for any December. An argument called `months` holds the usual 1 to 12.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Ints, Mask
from station.times import DAY

YEAR = 365 * DAY + DAY // 4
WEEK = 7 * DAY
NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
FULL_NAMES = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
ALL = tuple(range(1, 13))
SEASONS = {"year": ALL, "Oct-Mar": (10, 11, 12, 1, 2, 3), "Apr-Sep": (4, 5, 6, 7, 8, 9)}
_FIRST_MONDAY = 4 * DAY  # 1970 began on a Thursday


def month_number(time_us: ArrayLike) -> Ints:
    """Return the number of the month that holds each time."""
    return np.asarray(time_us, np.int64).astype("datetime64[us]").astype("datetime64[M]").astype(np.int64)


def month_index(time_us: ArrayLike) -> Ints:
    """Return the calendar month of each time, from 0 for January."""
    return month_number(time_us) % 12


def month_start(number: ArrayLike) -> Ints:
    """Return the time at which the month with each number starts."""
    return np.asarray(number, np.int64).astype("datetime64[M]").astype("datetime64[us]").astype(np.int64)


def month_edges(start_us: int, stop_us: int) -> Ints:
    """Return the start of each month that overlaps a span, and the end of the last."""
    return month_start(np.arange(int(month_number(start_us)), int(month_number(stop_us - 1)) + 2))


def week_number(time_us: ArrayLike) -> Ints:
    """Return the number of the week that holds each time. Weeks start on Monday."""
    return (np.asarray(time_us, np.int64) - _FIRST_MONDAY) // WEEK


def week_edges(start_us: int, stop_us: int) -> Ints:
    """Return the start of each week that overlaps a span, and the end of the last."""
    return np.arange(int(week_number(start_us)), int(week_number(stop_us - 1)) + 2) * WEEK + _FIRST_MONDAY


def in_span(time_us: Ints, start_us: int | None, stop_us: int | None) -> Mask:
    """Mark the times from the start and before the stop. None leaves that end open."""
    late = time_us >= (-np.inf if start_us is None else start_us)
    return late & (time_us < (np.inf if stop_us is None else stop_us))


def indices(months: Iterable[int]) -> Ints:
    """Return the indices of some months, sorted and without repeats."""
    return np.array(sorted(set(months)), np.int64) - 1


def share_of_year(months: Iterable[int]) -> float:
    """Return the share of a year's days that lie in some months."""
    return float(DAYS[indices(months)].sum() / DAYS.sum())


def names(months: Iterable[int]) -> str:
    """Name some months, as in "Jan, Feb, Dec"."""
    return ", ".join(NAMES[month - 1] for month in months)


def season_name(months: Sequence[int]) -> str:
    """Name three or more successive months by their ends, as in "Oct-Mar". Other months are listed."""
    unbroken = len(months) > 2 and all((late - early) % 12 == 1 for early, late in pairwise(months))
    return f"{NAMES[months[0] - 1]}-{NAMES[months[-1] - 1]}" if unbroken else names(months)


def date(time_us: int, unit: str = "D") -> str:
    """Format a time as 2026-01-31, or with the unit "M" as 2026-01."""
    return str(np.datetime64(int(time_us), "us").astype(f"datetime64[{unit}]"))
