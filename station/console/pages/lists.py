"""The pages that are lists: records, storms, alarms and stations. Those of events begin with the newest."""

from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import HTMLResponse

from station.console import sea_state
from station.console.dependencies import Chosen, Span, cursor_of, key_at, time_of
from station.console.links import Links
from station.console.rendering import TheVisit
from station.records import Json
from station.store import paging
from station.store.alarms import list_alarms
from station.times import parse_time

ROWS = 50
_GRAVEST_FIRST = ("critical", "warning", "unknown", "ok")

Before = Annotated[str | None, Query(max_length=60)]

router = APIRouter()


@router.get("/records")
def records(visit: TheVisit, selection: Chosen, before: Before = None) -> HTMLResponse:
    key = key_at("before", before)
    with visit.source.database.read() as connection:
        page = paging.records_beyond(connection, selection, key, ROWS, backwards=True)
    chosen = {name: visit.request.query_params.get(name) for name in ("kind", "quality")}

    def link(path: str = "records", **changed: str | None) -> str:
        return visit.links.span(path, selection.start_us, selection.stop_us, **chosen | changed)

    return visit.page(
        "records.html",
        records=page.items,
        selection=selection,
        quality=chosen["quality"],
        link=link,
        older=page.more and link(before=cursor_of(page.items[-1])),
        newest=key and link(),
    )


@router.get("/storms")
def storms(visit: TheVisit, span: Span, before: Before = None) -> HTMLResponse:
    before_us, ends = time_of("before", before), (span.start_us, span.stop_us)
    with visit.source.database.read() as connection:
        page = paging.storms_beyond(connection, span, before_us, ROWS, backwards=True)
    return visit.page(
        "storms.html",
        storms=page.items,
        selection=span,
        older=page.more and visit.links.span("storms", *ends, before=page.items[-1]["start"]),
        newest=before and visit.links.span("storms", *ends),
    )


@router.get("/alarms")
def alarms(visit: TheVisit, span: Span) -> HTMLResponse:
    with visit.source.database.read() as connection:
        found = list_alarms(connection, span.station, span.start_us, span.stop_us, limit=ROWS + 1)
    more = len(found) > ROWS
    return visit.page(
        "alarms.html",
        past=[alarm for alarm in found[:ROWS] if not alarm["active"]],
        older=more and visit.links.span("alarms", span.start_us, parse_time(found[ROWS]["raised"]) + 1),
        newest=span.stop_us and visit.links.page("alarms"),
    )


@router.get("/stations")
def stations(visit: TheVisit) -> HTMLResponse:
    source = visit.source
    cards: list[Json] = []
    for i, name in enumerate(source.names()):
        status = source.status(name)
        stale = sea_state.is_stale(status, source.interval_us(name))
        card = {"status": status, "record": sea_state.accepted_record(status), "stale": stale}
        cards.append(card | {"link": Links(name if i else None).page("")})
    cards.sort(key=lambda card: _GRAVEST_FIRST.index(card["status"]["state"]))
    return visit.page("stations.html", cards=cards)
