"""The wall view: the sea in large figures on one screen, for people who do not run the station."""

from typing import NamedTuple

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from station.console.charts.chart import Chart, time_axis
from station.console.charts.heights import height_chart
from station.console.pages.history import read_sea
from station.console.rendering import ContextDep, PageContext
from station.records import ACCEPTED, Json
from station.store.database import DatabaseError
from station.store.queries import Selection, iter_records
from station.times import HOUR, MINUTE, ceil_to, parse_time

CHART_HOURS = 48
TREND_FROM_US = (12 * HOUR, 3 * HOUR)  # the trend is from the last accepted record between these ages
# Two records of one sea differ by about 8 % by chance alone, so a smaller change than this is no trend.
TREND_RATIO = 1.15
TREND_LEAST_M = 0.1
SILENT_AFTER_S = 300  # a shorter fade of the radio is not worth a banner

router = APIRouter()


class Trend(NamedTuple):
    """How Hm0 has changed since an earlier record."""

    word: str  # rising, falling or steady
    earlier: Json


@router.get("/wall")
def wall(context: ContextDep) -> HTMLResponse:
    """Show the last accepted sea and its trend. While the database is down, the figures stand alone."""
    try:
        chart, trend = _recent_sea(context) if context.status["database"] == "ok" else (None, None)
    except DatabaseError:  # it failed after the status was cached
        chart = trend = None
    age_s = context.status["last_sample_age_s"]
    return context.render(
        "wall.html",
        record=context.latest_accepted,
        stale=context.backend.is_stale(context.status),
        silent=not context.status["running"] or age_s is None or age_s > SILENT_AFTER_S,
        maintenance=context.maintenance,
        chart=chart,
        hours=CHART_HOURS,
        trend=trend,
    )


def _recent_sea(context: PageContext) -> tuple[Chart, Trend | None]:
    """The chart always ends now, so that a time with no records shows as a gap."""
    record, earlier = context.latest_accepted, None
    stop_us = ceil_to(context.now_us + 1, MINUTE)
    start_us = stop_us - CHART_HOURS * HOUR
    with context.backend.database.read() as connection:
        sea = read_sea(connection, context.station, start_us, stop_us)
        if record:
            first_us, last_us = (parse_time(record["start"]) - age_us for age_us in TREND_FROM_US)
            before = Selection(context.station, first_us, last_us + 1, qualities=ACCEPTED)
            earlier = next(iter(list(iter_records(connection, before, limit=1, newest_first=True))), None)
    chart = height_chart(sea, time_axis(start_us, stop_us), None, context.links)
    chart.probes, chart.marks = [], []
    return chart, _trend(earlier, record) if earlier and record else None


def _trend(earlier: Json, latest: Json) -> Trend | None:
    if earlier["hm0_m"] is None or latest["hm0_m"] is None:
        return None
    lower_m, higher_m = sorted((earlier["hm0_m"], latest["hm0_m"]))
    if higher_m < max(TREND_RATIO * lower_m, lower_m + TREND_LEAST_M):
        return Trend("steady", earlier)
    return Trend("rising" if latest["hm0_m"] > earlier["hm0_m"] else "falling", earlier)
