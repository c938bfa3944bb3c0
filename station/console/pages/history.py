"""The History page: heights, periods, the spectrogram and the calendar of data return for any range.

The records are read only as finely as a chart can show them: one by one, or in bins if they are too many.
"""

from itertools import pairwise
from typing import Annotated, NamedTuple

import sqlalchemy as sa
from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse

from station.console.charts.calendar import Calendar, by_month, calendar_edges, calendar_of
from station.console.charts.chart import Chart, highest, time_axis
from station.console.charts.heights import MOST_POINTS, height_chart, mark_storms, period_chart, spacing_us
from station.console.charts.spectrogram import scale_image, spectrogram_chart, spectrogram_png
from station.console.dependencies import BackendDep, PeriodDep, bad_parameter
from station.console.rendering import ContextDep, PageContext
from station.errors import StationError
from station.store import overview
from station.store.overview import Bins, Point
from station.store.queries import Selection
from station.store.storms import published_storm_rows
from station.times import DAY, HOUR, MINUTE, Span, ceil_to, floor_to, parse_duration, parse_time

PRESETS = {"24h": "Day", "7d": "Week", "30d": "Month", "1y": "Year", "all": "All"}
DEFAULT_PRESET = "30d"
LONGEST_YEARS = 200
MOST_SHADED = 60  # storms; more would hide the heights
BINS_ACROSS = 360  # about this many bins fill a chart
MOST_BINS_IN_A_MONTH = 15
_ALL_TIME = Span(parse_time("1800"), parse_time("2500"))  # the years that `parse_time` accepts

router = APIRouter()


class HistoryFigures(NamedTuple):
    """What the page shows for a range that has records."""

    heights: Chart
    periods: Chart
    spectrogram: Chart | None
    colour_scale: str
    calendar: Calendar
    highest_m: float | None
    mean_m: float | None
    storms: int


@router.get("/history")
def history(
    context: ContextDep, period: PeriodDep, last: Annotated[str, Query(max_length=20)] = ""
) -> HTMLResponse:
    """Show the range between `from` and `to`, or the one that `last` gives as a duration or as "all"."""
    preset = last or (DEFAULT_PRESET if period.start_us is None and period.stop_us is None else "")
    links, now_us = context.links, context.now_us
    figures = earlier = later = None
    with context.backend.database.read() as connection:
        extent = overview.extent(connection, context.station)
        first_us, last_us = extent or (now_us, now_us)
        start_us, stop_us = span = _choose_range(period, preset, first_us, last_us, now_us)
        recorded = Span(max(start_us, first_us), min(stop_us, last_us + 1))
        if extent and recorded.start_us < recorded.stop_us:
            figures = _figures(connection, context, span, recorded)
    length_us = stop_us - start_us
    if extent and first_us < start_us and (earlier_us := max(start_us - length_us, _ALL_TIME.start_us)):
        earlier = links.span("history", earlier_us, start_us)
    if extent and last_us >= stop_us and (later_us := min(stop_us + length_us, _ALL_TIME.stop_us)):
        later = links.span("history", stop_us, later_us)
    navigation = {"presets": PRESETS, "preset": preset, "earlier": earlier, "later": later}
    return context.render("history.html", span=span, extent=extent, figures=figures, **navigation)


@router.get("/spectrogram.png")
def spectrogram(backend: BackendDep, period: PeriodDep) -> Response:
    """Draw the spectrogram. Each column is a whole number of slots, so an empty one is a real gap."""
    start_us, stop_us = period.start_us, period.stop_us
    if start_us is None or stop_us is None:
        raise bad_parameter("from and to", "give both")
    _check_length(start_us, stop_us)
    with backend.database.read() as connection:
        points = overview.points(connection, period, MOST_POINTS)
        edges_us = _bin_edges(start_us, stop_us, None if points is None else spacing_us(points))
        spectra = overview.highest_spectra(connection, period.station, list(pairwise(edges_us)))
    return Response(spectrogram_png(spectra, edges_us, start_us, stop_us), media_type="image/png")


def read_sea(connection: sa.Connection, station: str, start_us: int, stop_us: int) -> list[Point] | Bins:
    """Read the heights and periods of a range: record by record, or in bins if the records are too many."""
    points = overview.points(connection, Selection(station, start_us, stop_us), MOST_POINTS)
    if points is not None:
        return points
    return overview.bins(connection, station, [start_us, *_bin_edges(start_us, stop_us)[1:-1], stop_us])


def read_history(
    connection: sa.Connection, station: str, start_us: int, stop_us: int
) -> tuple[list[Point] | Bins, Bins]:
    """Return the data for the charts of height and period, and the bins for the calendar.

    A range of years is read only once, in bins that are parts of months and so serve both.
    """
    bins_in_a_month = min(max(BINS_ACROSS * 30 * DAY // (stop_us - start_us), 1), MOST_BINS_IN_A_MONTH)
    bins = overview.bins(connection, station, calendar_edges(start_us, stop_us, bins_in_a_month))
    if by_month(start_us, stop_us) and bins.accepted.sum() > MOST_POINTS:
        return bins, bins
    return read_sea(connection, station, start_us, stop_us), bins


def _bin_edges(start_us: int, stop_us: int, unit_us: int | None = None) -> list[int]:
    """Cover a range with equal bins of whole units. The default unit is a day, an hour or a minute."""
    length_us = stop_us - start_us
    if unit_us is None:
        unit_us = next((unit for unit in (DAY, HOUR) if length_us >= unit * BINS_ACROSS // 2), MINUTE)
    step_us = ceil_to(max(length_us // BINS_ACROSS, 1), unit_us)
    return list(range(floor_to(start_us, step_us), stop_us + step_us, step_us))


def _choose_range(period: Selection, preset: str, first_us: int, last_us: int, now_us: int) -> Span:
    """Fill in the ends that the request leaves open, given the times of the first and last records.

    A preset ends now, or at the last record if it would otherwise hold none.
    """
    length_us = None
    if preset not in ("", "all"):
        try:
            length_us = parse_duration(preset)
        except StationError as error:
            raise bad_parameter("last", error) from None
    start_us, stop_us = period.start_us, period.stop_us
    if stop_us is None:
        recent = length_us is not None and last_us > now_us - length_us
        stop_us = ceil_to(max(last_us, now_us if recent else 0, start_us or last_us) + MINUTE, 10 * MINUTE)
    if start_us is None:
        start_us = min(first_us, stop_us - DAY) if length_us is None else stop_us - length_us
    _check_length(start_us, stop_us)
    return Span(start_us, stop_us)


def _check_length(start_us: int, stop_us: int) -> None:
    if not MINUTE <= stop_us - start_us <= parse_duration(f"{LONGEST_YEARS}y"):
        raise bad_parameter("from and to", f"the range must be from a minute to {LONGEST_YEARS} years long")


def _figures(connection: sa.Connection, context: PageContext, span: Span, recorded: Span) -> HistoryFigures:
    """Read and draw a span. `recorded` is the part of it between the station's first and last records."""
    station, links, x = context.station, context.links, time_axis(*span)
    sea, bins = read_history(connection, station, *recorded)
    storms = published_storm_rows(connection, station, *span)
    highest_m, threshold_m = highest(bins.highest_hm0_m), context.status["threshold_m"] or 0
    # A threshold far above a calm sea is left out, since it would flatten the chart.
    heights = height_chart(sea, x, threshold_m if threshold_m < 3 * highest_m else None, links)
    if len(storms) <= MOST_SHADED:
        mark_storms(heights, storms, context.now_us)
    has_spectra = overview.has_spectra(connection, Selection(station, *span))
    counted = bins.accepted > 0
    total_m = (bins.mean_hm0_m * bins.accepted)[counted].sum()
    return HistoryFigures(
        heights=heights,
        periods=period_chart(sea, x),
        spectrogram=spectrogram_chart(x, links.span("spectrogram.png", *span)) if has_spectra else None,
        colour_scale=scale_image(),
        calendar=calendar_of(bins, links),
        highest_m=highest_m or None,
        mean_m=total_m / bins.accepted.sum() if counted.any() else None,
        storms=len(storms),
    )
