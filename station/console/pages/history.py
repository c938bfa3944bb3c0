"""The History page: heights, periods, directions, the spectrogram and the data return of any range.

The records are read only as finely as a chart can show them: one by one, or in bins if they are too many.
"""

from bisect import bisect_left, bisect_right
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa
from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse

from station.array_types import Floats
from station.console.charts.calendar import Calendar, by_month, calendar_edges, calendar_of
from station.console.charts.chart import Chart, highest, round_times, time_axis
from station.console.charts.heights import (
    MOST_POINTS,
    Sea,
    bearing_chart,
    height_chart,
    hmax_chart,
    mark_logbook,
    mark_storms,
    period_chart,
    spacing_us,
)
from station.console.charts.spectrogram import SCALE_IMAGE, spectrogram_chart, spectrogram_png
from station.console.dependencies import BackendDep, PeriodDep, bad_parameter
from station.console.ranges import LEAST_ZOOM_US, RangeDep, check_length
from station.console.rendering import ContextDep, PageContext
from station.logbook import Logbook
from station.records import StormSource
from station.store import overview
from station.store.days import extent
from station.store.overview import Bins, Point
from station.store.queries import Selection
from station.store.storms import PublishedStorm, published_storm_rows
from station.times import DAY, HOUR, MINUTE, Span, ceil_to, floor_to, overlaps

DEFAULT_PRESET = "30d"
MOST_SHADED = 60  # storms; more would hide the heights
BINS_ACROSS = 360  # about this many bins fill a chart
MOST_BINS_IN_A_MONTH = 15

router = APIRouter()


class HistoryFigures(NamedTuple):
    """What the page shows for a range that has records."""

    heights: Chart
    waves: Chart | None
    periods: Chart | None
    directions: Chart | None
    spectrogram: Chart | None
    colour_scale: str
    calendar: Calendar
    highest_sea: Point | None
    highest_wave: Point | None
    mean_m: float | None
    storms: list[PublishedStorm]
    watch_peak: PublishedStorm | None  # the storm with the watch's highest reading in the range


@router.get("/history")
def history(context: ContextDep, asked: RangeDep) -> HTMLResponse:
    """Show a range of the station's records."""
    book, figures = context.backend.logbook(context.station), None
    with context.backend.database.read() as connection:
        ends = extent(connection, context.station)
        shown = asked.resolve(ends, DEFAULT_PRESET)
        start_us, stop_us = span = shown.span
        recorded = ends and Span(max(start_us, ends[0]), min(stop_us, ends[1] + 1))
        if recorded and recorded.start_us < recorded.stop_us:
            figures = _figures(connection, context, span, recorded, book)
    return context.render(
        "history.html",
        extent=ends,
        figures=figures,
        deployments=[each.entry for each in book.deployments if start_us <= each.span.start_us < stop_us],
        maintenance=[entry for entry in book.maintenance if overlaps(entry.span, [span])],
        **shown._asdict(),
    )


@router.get("/spectrogram.png")
def spectrogram(backend: BackendDep, period: PeriodDep) -> Response:
    """Draw the spectrogram. Each column is a whole number of slots, so an empty one is a real gap."""
    start_us, stop_us = period.start_us, period.stop_us
    if start_us is None or stop_us is None:
        raise bad_parameter("from and to", "give both")
    check_length(start_us, stop_us)
    with backend.database.read() as connection:
        points = overview.points(connection, period, MOST_POINTS)
        edges_us = _bin_edges(start_us, stop_us, None if points is None else spacing_us(points))
        spectra = overview.highest_spectra(connection, period.station, list(pairwise(edges_us)))
    return Response(spectrogram_png(spectra, edges_us, start_us, stop_us), media_type="image/png")


def read_sea(connection: sa.Connection, station: str, start_us: int, stop_us: int) -> Sea:
    """Read the heights and periods of a range: record by record, or in bins if the records are too many."""
    points = overview.points(connection, Selection(station, start_us, stop_us, once=True), MOST_POINTS)
    if points is not None:
        return points
    return overview.bins(connection, station, [start_us, *_bin_edges(start_us, stop_us)[1:-1], stop_us])


def read_history(connection: sa.Connection, station: str, start_us: int, stop_us: int) -> tuple[Sea, Bins]:
    """Return the data for the charts of height and period, and the bins for the calendar.

    A range of years is read only once, in bins that are parts of months and so serve both.
    """
    bins_in_a_month = min(max(BINS_ACROSS * 30 * DAY // (stop_us - start_us), 1), MOST_BINS_IN_A_MONTH)
    bins = overview.bins(connection, station, calendar_edges(start_us, stop_us, bins_in_a_month))
    if by_month(start_us, stop_us) and bins.accepted.sum() > MOST_POINTS:
        return bins, bins
    return read_sea(connection, station, start_us, stop_us), bins


def _bin_edges(start_us: int, stop_us: int, unit_us: int | None = None) -> list[int]:
    """Cover a range with bins of whole units. The default unit is a local day, an hour or a minute."""
    length_us = stop_us - start_us
    if unit_us is None:
        unit_us = next((unit for unit in (DAY, HOUR) if length_us >= unit * BINS_ACROSS // 2), MINUTE)
    step_us = ceil_to(max(length_us // BINS_ACROSS, 1), unit_us)
    if step_us % DAY:
        return list(range(floor_to(start_us, step_us), stop_us + step_us, step_us))
    midnights = round_times(start_us - 2 * step_us, stop_us + 2 * step_us, step_us)
    return midnights[bisect_right(midnights, start_us) - 1 : bisect_left(midnights, stop_us) + 1]


def _figures(
    connection: sa.Connection, context: PageContext, span: Span, recorded: Span, book: Logbook
) -> HistoryFigures:
    """Read and draw a span. `recorded` is the part of it between the station's first and last records."""
    station, links, x = context.station, context.links, time_axis(*span)
    sea, bins = read_history(connection, station, *recorded)
    threshold_m = context.backend.storm_threshold_m(connection, station)
    storms = published_storm_rows(connection, station, *span, threshold_m)
    watched = [
        s for s in storms if s.source == StormSource.WATCH and span.start_us <= s.peak_time < span.stop_us
    ]
    # A threshold far above a calm sea is left out, since it would flatten the chart.
    heights = height_chart(
        sea, x, threshold_m if threshold_m < 3 * highest(bins.highest_hm0_m) else None, links
    )
    if len(storms) <= MOST_SHADED:
        mark_storms(heights, storms, context.now_us)
    waves, periods, directions = hmax_chart(sea, x), period_chart(sea, x), bearing_chart(sea, x)
    for chart in filter(None, (heights, waves, periods, directions)):
        chart.least_zoom_us = LEAST_ZOOM_US
        mark_logbook(chart, book)
    picture = None
    if overview.has_spectra(connection, Selection(station, *span)):
        picture = spectrogram_chart(x, links.span("spectrogram.png", *span))
        picture.least_zoom_us = LEAST_ZOOM_US

    def record_of_highest(name: str, by_bin: Floats) -> Point | None:
        i = int(np.nan_to_num(by_bin, nan=-1).argmax())
        return overview.highest_record(
            connection, Selection(station, bins.edges_us[i], bins.edges_us[i + 1]), name
        )

    counted = np.isfinite(bins.mean_hm0_m)
    return HistoryFigures(
        heights=heights,
        waves=waves,
        periods=periods,
        directions=directions,
        spectrogram=picture,
        colour_scale=SCALE_IMAGE,
        calendar=calendar_of(bins, links),
        highest_sea=record_of_highest("hm0_m", bins.highest_hm0_m),
        highest_wave=record_of_highest("hmax_m", bins.hmax_m),
        mean_m=np.average(bins.mean_hm0_m[counted], weights=bins.accepted[counted])
        if counted.any()
        else None,
        storms=storms,
        watch_peak=max(watched, key=lambda storm: storm.peak_hm0_m, default=None),
    )
