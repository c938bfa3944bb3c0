"""The calendar of data return: days in rows of months, or months in rows of years."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import numpy as np

from station.console.charts.chart import month_starts, round_times
from station.console.display import display
from station.console.formatting import Links
from station.store.overview import Bins
from station.times import DAY

MOST_DAYS = 400  # a longer range is shown by month


@dataclass(frozen=True)
class CalendarCell:
    """One day or one month, with the percentage of its records that were accepted."""

    title: str
    percent: float
    link: str

    @property
    def tenths(self) -> int:
        """How full to draw the cell, from 0 to 10. It is empty only if no record was accepted."""
        return max(round(self.percent / 10), 1 if self.percent > 0 else 0)


@dataclass(frozen=True)
class CalendarRow:
    """One month of days, or one year of months."""

    label: str
    cells: list[CalendarCell | None]  # None where no record was expected
    percent: float


@dataclass(frozen=True)
class Calendar:
    """The data return of a whole range."""

    monthly: bool
    rows: list[CalendarRow]
    percent: float


def by_month(start_us: int, stop_us: int) -> bool:
    """Return whether the calendar of a range has a cell for each month, and not for each day."""
    return stop_us - start_us > MOST_DAYS * DAY


def calendar_edges(start_us: int, stop_us: int, parts: int = 1) -> list[int]:
    """Return the edges of the bins for a calendar: days, or months that are cut at midnights into `parts`."""
    if by_month(start_us, stop_us):
        shown = display()
        firsts = map(shown.to_wall_clock, month_starts(start_us, stop_us).values())
        edges = [
            shown.from_wall_clock(first + 30 * i // parts * DAY) for first in firsts for i in range(parts)
        ]
    else:
        edges = round_times(start_us, stop_us, DAY)
    return [start_us, *sorted({edge for edge in edges if start_us < edge < stop_us}), stop_us]


def calendar_of(bins: Bins, links: Links) -> Calendar:
    """Make the calendar from bins that lie between `calendar_edges`.

    A bin with no rows at all counts as lost, with as many slots as the other bins have for that length.
    """
    edges_us = bins.edges_us
    monthly, lengths_us = by_month(edges_us[0], edges_us[-1]), np.diff(edges_us)
    known = bins.expected > 0
    rate = median((bins.expected[known] / lengths_us[known]).tolist()) if known.any() else 1 / DAY
    expected = np.where(known, bins.expected, np.floor(rate * lengths_us + 1e-6)).tolist()
    accepted = bins.accepted.tolist()

    def percent(first: int, stop: int) -> float:
        return float(100 * sum(accepted[first:stop]) / max(sum(expected[first:stop]), 1))

    dates, rows = [display().local(edge_us) for edge_us in edges_us[:-1]], []
    labels = [f"{date:%Y}" if monthly else f"{date:%b %Y}" for date in dates]
    columns = [date.month if monthly else date.day for date in dates]
    for row_first, row_stop in _equal_runs(labels, 0, len(dates)):
        cells: list[CalendarCell | None] = [None] * (12 if monthly else 31)
        for first, stop in _equal_runs(columns, row_first, row_stop):
            if slots := sum(expected[first:stop]):
                title = dates[first].strftime("%B %Y" if monthly else "%-d %B %Y")
                title += f": {sum(accepted[first:stop]):.0f} of {slots:.0f} records accepted"
                link = links.span("history", edges_us[first], edges_us[stop])
                cells[columns[first] - 1] = CalendarCell(title, percent(first, stop), link)
        if any(cells):
            rows.append(CalendarRow(labels[row_first], cells, percent(row_first, row_stop)))
    return Calendar(monthly, rows, percent(0, len(dates)))


def _equal_runs(values: Sequence[object], first: int, stop: int) -> Iterator[tuple[int, int]]:
    """Return the first index and the stop of each run of equal values between two indices."""
    return pairwise([first, *(i for i in range(first + 1, stop) if values[i] != values[i - 1]), stop])
