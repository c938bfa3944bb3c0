"""A range of time, read as finely as a chart can show it."""

from itertools import pairwise

import sqlalchemy as sa

from station.console.charts.calendar import by_month, calendar_edges
from station.console.charts.heights import MOST_POINTS, spacing_us
from station.console.charts.spectrogram import spectrogram_png
from station.store import overview
from station.store.overview import Bins, Point
from station.store.queries import Selection
from station.times import DAY, HOUR, MINUTE, ceil_to, floor_to

COLUMNS = 360


def read_sea(connection: sa.Connection, station: str, start_us: int, stop_us: int) -> list[Point] | Bins:
    points = overview.points(connection, Selection(station, start_us, stop_us), MOST_POINTS)
    if points is not None:
        return points
    edges_us = _edges(start_us, stop_us, _round_unit_us(stop_us - start_us))
    return overview.bins(connection, station, [start_us, *edges_us[1:-1], stop_us])


def read_history(
    connection: sa.Connection, station: str, start_us: int, stop_us: int
) -> tuple[list[Point] | Bins, Bins]:
    """The sea, and the bins of the calendar. Years are read once, in parts of months that serve both."""
    parts = min(max(COLUMNS * 30 * DAY // (stop_us - start_us), 1), 15)
    returns = overview.bins(connection, station, calendar_edges(start_us, stop_us, parts))
    if by_month(start_us, stop_us) and returns.accepted.sum() > MOST_POINTS:
        return returns, returns
    return read_sea(connection, station, start_us, stop_us), returns


def read_spectrogram(connection: sa.Connection, station: str, start_us: int, stop_us: int) -> bytes:
    """A column is a whole number of slots, so that an empty one is a real gap."""
    points = overview.points(connection, Selection(station, start_us, stop_us), MOST_POINTS)
    unit_us = _round_unit_us(stop_us - start_us) if points is None else spacing_us(points)
    edges_us = _edges(start_us, stop_us, unit_us)
    spectra = overview.highest_spectra(connection, station, list(pairwise(edges_us)))
    return spectrogram_png(spectra, edges_us, start_us, stop_us)


def _round_unit_us(span_us: int) -> int:
    return next((unit for unit in (DAY, HOUR) if span_us >= unit * COLUMNS // 2), MINUTE)


def _edges(start_us: int, stop_us: int, unit_us: int) -> list[int]:
    """Even steps that cover the range."""
    step_us = ceil_to(max((stop_us - start_us) // COLUMNS, 1), unit_us)
    return list(range(floor_to(start_us, step_us), stop_us + step_us, step_us))
