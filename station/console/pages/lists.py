"""The pages that list records, storms, alarms and stations. The first three begin with the newest."""

import time

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from station.console import dependencies
from station.console.dependencies import CursorQuery, ListedDep, PeriodDep
from station.console.rendering import ContextDep, PageContext
from station.store.alarms import list_alarms
from station.store.database import DatabaseError
from station.store.queries import records_beyond
from station.store.storms import storms_beyond
from station.times import parse_time

ROWS = 50  # on a page
_STATES_WORST_FIRST = ("critical", "warning", "unknown", "ok", "imported")

router = APIRouter()


@router.get("/records")
def records(context: ContextDep, selection: ListedDep, before: CursorQuery = None) -> HTMLResponse:
    """List one page of the selected records."""
    key = dependencies.parse_cursor("before", before)
    with context.backend.database.read() as connection:
        page = records_beyond(connection, selection, key, ROWS, backwards=True)
    filters = {name: context.request.query_params.get(name) for name in ("kind", "quality")}

    def link(path: str = "records", **changed: str | None) -> str:
        return context.links.span(path, selection.start_us, selection.stop_us, **filters | changed)

    return context.render(
        "records.html",
        records=page.items,
        selection=selection,
        quality=filters["quality"],
        kind=filters["kind"],
        link=link,
        older=link(before=dependencies.format_cursor(page.items[-1])) if page.more else None,
        newest=link() if key else None,
    )


@router.get("/storms")
def storms(context: ContextDep, period: PeriodDep, before: CursorQuery = None) -> HTMLResponse:
    """List one page of the storms of a period."""
    before_us, ends = dependencies.parse_query_time("before", before), (period.start_us, period.stop_us)
    with context.backend.database.read() as connection:
        threshold_m = context.backend.storm_threshold_m(connection, period.station)
        page = storms_beyond(connection, period, before_us, ROWS, threshold_m, backwards=True)
    older = context.links.span("storms", *ends, before=page.items[-1]["start"]) if page.more else None
    newest = context.links.span("storms", *ends) if before else None
    return context.render("storms.html", storms=page.items, selection=period, older=older, newest=newest)


@router.get("/alarms")
def alarms(context: ContextDep, period: PeriodDep) -> HTMLResponse:
    """List the alarms that stand and those that are snoozed, and one page of those that have cleared.

    Only that last part needs the database, so an alarm can be snoozed while that is down.
    """
    found, database_error = [], None
    try:
        with context.backend.database.read() as connection:
            found = list_alarms(connection, period.station, period.start_us, period.stop_us, limit=ROWS + 1)
    except DatabaseError as error:
        database_error = str(error)
    snoozes = context.backend.logbook(context.station).snoozes_at(time.time_ns() // 1000)
    snoozed = {snooze.code for snooze in snoozes}  # the daemon takes a few seconds to drop them itself
    older = None
    if len(found) > ROWS:
        older = context.links.span("alarms", period.start_us, parse_time(found[ROWS]["raised"]) + 1)
    newest = context.links.page("alarms") if period.stop_us is not None else None
    return context.render(
        "alarms.html",
        standing=[alarm for alarm in context.status["alarms"] if alarm["code"] not in snoozed],
        snoozes=snoozes,
        codes=context.backend.settings.alarms.codes,
        past=[alarm for alarm in found[:ROWS] if not alarm["active"]],
        database_error=database_error,
        older=older,
        newest=newest,
    )


@router.get("/stations")
def stations(context: ContextDep) -> HTMLResponse:
    """List every station in the database, beginning with those in the worst state."""
    cards = [PageContext(context.request, context.backend, name) for name in context.backend.station_names()]
    cards.sort(key=lambda card: _STATES_WORST_FIRST.index(card.status["state"]))
    stale = {card.station for card in cards if context.backend.is_stale(card.status)}
    return context.render("stations.html", cards=cards, stale=stale)
