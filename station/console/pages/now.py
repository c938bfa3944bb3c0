"""The Now page, which is the first screen. It shows whether the station works, and how high the sea is."""

from typing import NamedTuple

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from station.console.backend import is_live
from station.console.charts.chart import Chart, time_axis
from station.console.charts.heights import height_chart, mark_storms
from station.console.charts.waves import heave_chart, spectrum_chart
from station.console.pages.history import read_sea
from station.console.rendering import ContextDep, PageContext
from station.errors import StationError
from station.monitoring.health import Severity
from station.store.arrays import spectrum_of
from station.store.database import DatabaseError
from station.store.queries import key_of
from station.store.storms import published_storm_rows
from station.times import DAY, MINUTE, ceil_to, parse_time

HEAVE_MINUTES = 5
_SEVERITIES_WORST_FIRST = (Severity.CRITICAL, Severity.WARNING, Severity.INFO)

router = APIRouter()


class RecentCharts(NamedTuple):
    """The charts of the page that come from the database."""

    heights: Chart | None = None
    spectrum: Chart | None = None
    ends_in_past: bool = False  # the heights end at the last record, because the last days have none


@router.get("/")
def now(context: ContextDep) -> HTMLResponse:
    """Show the station now. If the database or the tape cannot be read, show the rest and say so."""
    status, backend = context.status, context.backend
    recent = RecentCharts()
    if status["database"] == "ok" and status["last_record"]:
        try:
            recent = _recent_charts(context)
        except DatabaseError:  # it failed after the status was cached
            status = status | {"database": "unreachable"}
    heave, tape_error = _live_heave(context)
    return context.render(
        "now.html",
        status=status,
        alarms=sorted(status["alarms"], key=lambda alarm: _SEVERITIES_WORST_FIRST.index(alarm["severity"])),
        record=context.latest_accepted,
        stale=backend.is_stale(status) and not status["imported_only"],
        maintenance=context.maintenance,
        live=is_live(status),
        minutes=HEAVE_MINUTES,
        days=backend.settings.console.days,
        heave=heave,
        tape_error=tape_error,
        recent=recent,
    )


def _live_heave(context: PageContext) -> tuple[Chart | None, str | None]:
    """Return the chart of the last minutes of tape, and the error if the tape cannot be read."""
    last, length_us = context.status["last_sample"], HEAVE_MINUTES * MINUTE
    if not (context.is_own and last):
        return None, None
    try:
        samples = context.backend.recent_samples(parse_time(last), length_us)
    except (StationError, OSError) as error:
        return None, str(error)
    return (heave_chart(samples, length_us) if samples else None), None


def _recent_charts(context: PageContext) -> RecentCharts:
    status, length_us = context.status, context.backend.settings.console.days * DAY
    last_us, record = parse_time(status["last_record"]["start"]), context.latest_accepted
    ends_in_past = last_us < context.now_us - length_us
    stop_us = ceil_to((last_us if ends_in_past else max(last_us, context.now_us)) + 1, MINUTE)
    start_us = stop_us - length_us
    with context.backend.database.read() as connection:
        sea = read_sea(connection, context.station, start_us, stop_us)
        storms = published_storm_rows(connection, context.station, start_us, stop_us)
        spectrum = spectrum_of(connection, context.station, *key_of(record)) if record else None
    heights = height_chart(sea, time_axis(start_us, stop_us), status["threshold_m"], context.links)
    mark_storms(heights, storms, context.now_us)
    return RecentCharts(
        heights, spectrum_chart(spectrum, record) if spectrum and record else None, ends_in_past
    )
