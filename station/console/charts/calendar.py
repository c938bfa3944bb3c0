"""The calendar of data return: days in rows of months, or months in rows of years."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from station.console.charts.axes import month_number, month_start
from station.console.links import Links
from station.store.overview import Bins
from station.times import DAY, ceil_to, to_datetime

MOST_DAYS = 400


@dataclass(frozen=True)
class Cell:
    title: str
    percent: float
    link: str

    @property
    def tenths(self) -> int:
        """How full to draw it. Only no return at all is empty."""
        return max(round(self.percent / 10), int(self.percent > 0))


@dataclass(frozen=True)
class Row:
    label: str
    cells: list[Cell | None]
    percent: float


@dataclass(frozen=True)
class Calendar:
    monthly: bool
    rows: list[Row]
    percent: float


def by_month(start_us: int, stop_us: int) -> bool:
    return stop_us - start_us > MOST_DAYS * DAY


def calendar_edges(start_us: int, stop_us: int, parts: int = 1) -> list[int]:
    """The edges of the days, or of the months, each of which is cut at midnights into `parts`."""
    if by_month(start_us, stop_us):
        months = range(month_number(start_us), month_number(stop_us) + 1)
        edges = [month_start(n) + 30 * part // parts * DAY for n in months for part in range(parts)]
    else:
        edges = list(range(ceil_to(start_us, DAY), stop_us, DAY))
    return [start_us, *sorted({edge for edge in edges if start_us < edge < stop_us}), stop_us]


def calendar_of(bins: Bins, links: Links) -> Calendar:
    """`bins` lie between `calendar_edges`. One with no row at all is as long a loss as its length says."""
    edges_us = bins.edges_us
    monthly, lengths_us = by_month(edges_us[0], edges_us[-1]), np.diff(edges_us)
    known = bins.expected > 0
    rate = np.median(bins.expected[known] / lengths_us[known]) if known.any() else 1 / DAY
    expected = np.where(known, bins.expected, np.floor(rate * lengths_us + 1e-6)).tolist()
    accepted = bins.accepted.tolist()

    def percent(first: int, stop: int) -> float:
        return float(100 * sum(accepted[first:stop]) / max(sum(expected[first:stop]), 1))

    dates, rows = [to_datetime(edge_us) for edge_us in edges_us[:-1]], []
    labels = [f"{date:%Y}" if monthly else f"{date:%b %Y}" for date in dates]
    columns = [date.month if monthly else date.day for date in dates]
    for row in _alike(labels, 0, len(dates)):
        cells: list[Cell | None] = [None] * (12 if monthly else 31)
        for first, stop in _alike(columns, *row):
            if slots := sum(expected[first:stop]):
                title = dates[first].strftime("%B %Y" if monthly else "%-d %B %Y")
                title += f": {sum(accepted[first:stop]):.0f} of {slots:.0f} records accepted"
                link = links.span("history", edges_us[first], edges_us[stop])
                cells[columns[first] - 1] = Cell(title, percent(first, stop), link)
        if any(cells):
            rows.append(Row(labels[row[0]], cells, percent(*row)))
    return Calendar(monthly, rows, percent(0, len(dates)))


def _alike(values: Sequence[object], first: int, stop: int) -> Iterator[tuple[int, int]]:
    """The runs of equal values between two indices."""
    return pairwise([first, *(i for i in range(first + 1, stop) if values[i] != values[i - 1]), stop])
