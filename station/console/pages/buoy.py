"""The Buoy page: its deployment, where it has been, and its water temperature, battery and link over time."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa
from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from station.array_types import Floats, Mask
from station.console.charts.buoy import battery_chart, link_chart, temperature_chart
from station.console.charts.chart import time_axis
from station.console.charts.heights import mark_logbook
from station.console.charts.positions import Positions, positions_of
from station.console.ranges import LEAST_ZOOM_US, RangeDep
from station.console.rendering import ContextDep, PageContext
from station.errors import StationError
from station.logbook import Logbook
from station.logbook.book import Site
from station.monitoring.alarms.position import Fix
from station.store.buoy_history import Readings, read_reports, received_share, report_extent
from station.store.days import extent
from station.times import DAY, HOUR, MINUTE, Span, ceil_to, floor_to

DEFAULT_PRESET = "7d"
LINK_BINS = 360
LONGEST_TAPE_US = 25 * HOUR  # a longer range takes its link from the records, since the tape is slow to read
TAPE_LAG_US = MINUTE  # the newest samples may not be on the tape yet
STAY_FIXES = 120  # in the sample of each stay, where a range has several
MOST_STAYS = 4  # whose positions are drawn; a link leads to the earlier ones

router = APIRouter()


class Stay(NamedTuple):
    """A part of the range in which the deployment is the same, and the buoy has fixes."""

    span: Span
    site: Site
    positions: Positions
    step_us: int | None  # between the fixes, if they are a sample


@router.get("/buoy")
def buoy(context: ContextDep, asked: RangeDep) -> HTMLResponse:
    """Show a range, which is chosen as on the History page."""
    station, book = context.station, context.backend.logbook(context.station)
    with context.backend.database.read() as connection:
        times_us = [*(extent(connection, station) or ()), *report_extent(connection, station)]
        ends = (min(times_us), max(times_us)) if times_us else None
        shown = asked.resolve(ends, DEFAULT_PRESET)
        span = shown.span
        reports = read_reports(connection, station, span)
        on_tape, edges_us = _link_on_tape(context, span), _edges(span)
        link = on_tape or (edges_us, received_share(connection, station, edges_us))
        stays, earlier = _stays(connection, context, book, span, reports)
    x, afloat_c = time_axis(*span), np.where(_afloat(reports, book), reports.water_temperature_c, np.nan)
    charts = {
        "temperature": temperature_chart(x, reports.time_us, afloat_c),
        "battery": battery_chart(x, reports.time_us, reports.battery),
        "link": link_chart(x, *link),
    }
    for chart in filter(None, charts.values()):
        chart.least_zoom_us = LEAST_ZOOM_US
        mark_logbook(chart, book)
    return context.render(
        "buoy.html",
        site=_site(context, book, context.now_us),
        reports=reports,
        charts=charts,
        link_from_tape=bool(on_tape),
        stays=stays,
        earlier_stays=earlier,
        **shown._asdict(),
    )


def _edges(span: Span) -> list[int]:
    least_us = (span.stop_us - span.start_us) // LINK_BINS
    step_us = ceil_to(least_us, DAY if least_us > DAY // 2 else MINUTE)  # whole days are summarised already
    return [
        span.start_us,
        *range(floor_to(span.start_us, step_us) + step_us, span.stop_us, step_us),
        span.stop_us,
    ]


def _link_on_tape(context: PageContext, span: Span) -> tuple[list[int], Floats] | None:
    """Return edges and the share received between them, for a short range that has samples on the tape."""
    span = Span(span.start_us, min(span.stop_us, context.now_us - TAPE_LAG_US))
    if not (context.is_own and MINUTE <= span.stop_us - span.start_us <= LONGEST_TAPE_US):
        return None
    try:
        shares = context.backend.received_on_tape(edges_us := _edges(span))
    except (StationError, OSError):  # Now says why the tape cannot be read
        return None
    return (edges_us, shares) if (shares > 0).any() else None


def _afloat(reports: Readings, book: Logbook) -> Mask:
    """Whether each report is from outside maintenance, when the buoy may be on deck."""
    afloat = np.ones(len(reports.time_us), bool)
    for entry in book.maintenance:
        afloat &= (reports.time_us < entry.start_us) | (reports.time_us >= entry.stop_us)
    return afloat


def _site(context: PageContext, book: Logbook, time_us: int) -> Site:
    """Another station's watch circle is known only from its deployment. It is otherwise 0 here."""
    site = book.site_at(context.backend.settings_of(context.station), time_us)
    known = context.is_own or (site.deployment and site.deployment.watch_circle_m)
    return site if known else site._replace(watch_circle_m=0)


def _stays(
    connection: sa.Connection, context: PageContext, book: Logbook, span: Span, whole: Readings
) -> tuple[list[Stay], Span | None]:
    """Return the last stays of a range, newest first, and what is left of the range before them."""
    changes_us = {us for each in book.deployments for us in each.span if span.start_us < us < span.stop_us}
    stays: list[Stay] = []
    for start_us, stop_us in reversed(list(pairwise(sorted({*span, *changes_us})))):
        if len(stays) == MOST_STAYS:
            return stays, Span(span.start_us, stop_us)
        part = Span(start_us, stop_us)
        reports = whole if part == span else read_reports(connection, context.station, part, STAY_FIXES)
        usable = _afloat(reports, book) & np.isfinite(reports.latitude + reports.longitude)
        columns = (reports.time_us.astype(int), reports.latitude, reports.longitude)
        if fixes := list(map(Fix, *(column[usable].tolist() for column in columns))):
            site = _site(context, book, start_us)
            mooring = (
                None if site.latitude is None or site.longitude is None else (site.latitude, site.longitude)
            )
            stays.append(Stay(part, site, positions_of(fixes, mooring, site.watch_circle_m), reports.step_us))
        elif np.isnan(whole.latitude).all():  # a buoy with no GPS, whose every deployment need not be read
            break
    return stays, None
