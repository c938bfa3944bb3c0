"""The first screen: is it working, and how big is the sea?"""

from typing import Any

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from station.console import sea_state
from station.console.charts.axes import time_axis
from station.console.charts.heights import height_chart, mark_storms
from station.console.charts.waves import heave_chart, spectrum_chart
from station.console.rendering import TheVisit, Visit
from station.console.timeline import read_sea
from station.errors import StationError
from station.store import arrays
from station.store.database import DatabaseError
from station.store.storms import standing_rows
from station.times import DAY, MINUTE, ceil_to, parse_time

HEAVE_MINUTES = 5
_GRADES = ("critical", "warning", "info")

router = APIRouter()


@router.get("/")
def now(visit: TheVisit) -> HTMLResponse:
    status = visit.status
    stored: dict[str, Any] = {"history": None, "spectrum": None, "earlier": False}
    if status["database"] == "ok" and status["last_record"]:
        try:
            stored = _stored(visit)
        except DatabaseError:  # it went just now, and the next status will say so
            status = status | {"database": "unreachable"}
    return visit.page(
        "now.html",
        status=status,
        alarms=sorted(status["alarms"], key=lambda alarm: _GRADES.index(alarm["severity"])),
        record=sea_state.accepted_record(status),
        stale=sea_state.is_stale(status, visit.source.interval_us(visit.station)),
        live=sea_state.is_live(status),
        minutes=HEAVE_MINUTES,
        days=visit.source.settings.console.days,
        **_heave(visit),
        **stored,
    )


def _heave(visit: Visit) -> dict[str, Any]:
    last, span_us = visit.status["last_sample"], HEAVE_MINUTES * MINUTE
    try:
        samples = visit.source.heave(parse_time(last), span_us) if visit.own and last else None
    except (StationError, OSError) as error:
        return {"heave": None, "tape_trouble": str(error)}
    return {"heave": heave_chart(samples, span_us) if samples else None, "tape_trouble": None}


def _stored(visit: Visit) -> dict[str, Any]:
    status, span_us = visit.status, visit.source.settings.console.days * DAY
    last_us, record = parse_time(status["last_record"]["start"]), sea_state.accepted_record(status)
    earlier = last_us < visit.now_us - span_us
    stop_us = ceil_to((last_us if earlier else max(last_us, visit.now_us)) + 1, MINUTE)
    start_us = stop_us - span_us
    with visit.source.database.read() as connection:
        sea = read_sea(connection, visit.station, start_us, stop_us)
        storms = standing_rows(connection, visit.station, start_us, stop_us)
        spectrum = None
        if record:
            spectrum = arrays.spectrum_of(
                connection, visit.station, parse_time(record["start"]), record["kind"]
            )
    history = height_chart(sea, time_axis(start_us, stop_us), status["threshold_m"], visit.links)
    mark_storms(history, storms, visit.now_us)
    return {"history": history, "spectrum": spectrum and spectrum_chart(spectrum), "earlier": earlier}
