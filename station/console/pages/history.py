"""Any range of time: heights, periods, the spectrogram and the calendar of data return."""

from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse

from station.console.charts.axes import time_axis
from station.console.charts.calendar import calendar_of
from station.console.charts.chart import highest
from station.console.charts.heights import height_chart, mark_storms, period_chart
from station.console.charts.spectrogram import scale_image, spectrogram_chart
from station.console.dependencies import Span, TheSource, refuse
from station.console.rendering import TheVisit, Visit
from station.console.timeline import read_history, read_spectrogram
from station.errors import StationError
from station.store import overview
from station.store.queries import Selection
from station.store.storms import standing_rows
from station.times import DAY, MINUTE, ceil_to, parse_duration, parse_time

PRESETS = {"24h": "Day", "7d": "Week", "30d": "Month", "1y": "Year", "all": "All"}
USUAL = "30d"
LONGEST_YEARS = 200
MOST_SHADED = 60  # storms; more would hide the heights
_EVER = parse_time("1800"), parse_time("2500")

router = APIRouter()


@router.get("/history")
def history(visit: TheVisit, span: Span, last: Annotated[str, Query(max_length=20)] = "") -> HTMLResponse:
    preset = last or (USUAL if span.start_us is None and span.stop_us is None else "")
    with visit.source.database.read() as connection:
        extent = overview.extent(connection, visit.station)
        start_us, stop_us = _range(span, preset, extent or (visit.now_us, visit.now_us), visit.now_us)
        held = extent and (max(start_us, extent[0]), min(stop_us, extent[1] + 1))
        figures = (
            _figures(connection, visit, (start_us, stop_us), held) if held and held[0] < held[1] else None
        )
    length_us, links = stop_us - start_us, visit.links
    earlier = extent and extent[0] < start_us and max(start_us - length_us, _EVER[0])
    later = extent and extent[1] >= stop_us and min(stop_us + length_us, _EVER[1])
    return visit.page(
        "history.html",
        presets=PRESETS,
        preset=preset,
        start_us=start_us,
        stop_us=stop_us,
        extent=extent,
        figures=figures,
        earlier=earlier and links.span("history", earlier, start_us),
        later=later and links.span("history", stop_us, later),
    )


@router.get("/spectrogram.png")
def spectrogram(source: TheSource, span: Span) -> Response:
    if span.start_us is None or span.stop_us is None:
        raise refuse("from and to", "give both")
    _check_length(span.start_us, span.stop_us)
    with source.database.read() as connection:
        picture = read_spectrogram(connection, span.station, span.start_us, span.stop_us)
    return Response(picture, media_type="image/png")


def _range(span: Selection, preset: str, extent: tuple[int, int], now_us: int) -> tuple[int, int]:
    """A preset ends now, or with the last record if it would otherwise hold none."""
    length_us = None
    if preset not in ("", "all"):
        try:
            length_us = parse_duration(preset)
        except StationError as error:
            raise refuse("last", error) from None
    recent = length_us is not None and extent[1] > now_us - length_us
    end_us = ceil_to(max(extent[1], now_us * recent, span.start_us or extent[1]) + MINUTE, 10 * MINUTE)
    stop_us = end_us if span.stop_us is None else span.stop_us
    start_us = span.start_us
    if start_us is None:
        start_us = min(extent[0], stop_us - DAY) if length_us is None else stop_us - length_us
    _check_length(start_us, stop_us)
    return start_us, stop_us


def _check_length(start_us: int, stop_us: int) -> None:
    if not MINUTE <= stop_us - start_us <= parse_duration(f"{LONGEST_YEARS}y"):
        raise refuse("from and to", f"the range must be from a minute to {LONGEST_YEARS} years long")


def _figures(
    connection: sa.Connection, visit: Visit, span: tuple[int, int], held: tuple[int, int]
) -> dict[str, Any]:
    """`held` is the part of the span that lies within the station's records."""
    station, links, x = visit.station, visit.links, time_axis(*span)
    sea, returns = read_history(connection, station, *held)
    storms = standing_rows(connection, station, *span)
    highest_m, threshold_m = highest(returns.highest_hm0_m), visit.status["threshold_m"] or 0
    # A threshold far above a calm would flatten its chart.
    heights = height_chart(sea, x, threshold_m if threshold_m < 3 * highest_m else None, links)
    if len(storms) <= MOST_SHADED:
        mark_storms(heights, storms, visit.now_us)
    picture = None
    if overview.has_spectra(connection, Selection(station, *span)):
        picture = spectrogram_chart(x, links.span("spectrogram.png", *span))
    counted = returns.accepted > 0
    total_m = (returns.mean_hm0_m * returns.accepted)[counted].sum()
    return {
        "heights": heights,
        "periods": period_chart(sea, x),
        "spectrogram": picture,
        "scale": scale_image(),
        "calendar": calendar_of(returns, links),
        "highest_m": highest_m or None,
        "mean_m": total_m / returns.accepted.sum() if counted.any() else None,
        "storms": len(storms),
    }
