"""What a request may ask for, and plain words for what it may not."""

from typing import Annotated, Literal

from fastapi import Depends, HTTPException, Query, Request

from station.console.backend import Source
from station.errors import StationError
from station.records import ACCEPTED, Json, RecordKey
from station.store.queries import Selection
from station.times import format_time, parse_time

Kind = Literal["scheduled", "storm", "imported"]
Quality = Literal["good", "suspect", "bad", "missing", "accepted"]
_TIME = "ISO 8601, UTC unless it has an offset. A date, a month or a year will do."


def refuse(name: str, problem: object) -> HTTPException:
    return HTTPException(400, f"{name}: {problem}")


def time_of(name: str, text: str | None) -> int | None:
    """An empty field of a form is no time. A + that was not escaped arrives as a space."""
    if not text:
        return None
    day, mark, clock = text.strip().partition("T")
    try:
        return parse_time(day + mark + clock.replace(" ", "+"))
    except StationError as error:
        raise refuse(name, error) from None


def cursor_of(record: Json) -> str:
    return f"{record['start']},{record['kind']}"


def key_at(name: str, cursor: str | None) -> RecordKey | None:
    """The key in a cursor. A bare time stands after every record of that time."""
    time, _, kind = (cursor or "").partition(",")
    if kind not in ("", "scheduled", "storm", "imported"):
        raise refuse(name, "write a record's start and kind, like 2026-01-31T06:00:00Z,scheduled")
    time_us = time_of(name, time)
    return None if time_us is None else RecordKey(time_us, kind or "storm")


def _source(request: Request) -> Source:
    source: Source = request.app.state.source
    return source


TheSource = Annotated[Source, Depends(_source)]


def _station(
    source: TheSource,
    station: Annotated[
        str | None, Query(max_length=100, description="Another station in the same database.")
    ] = None,
) -> str:
    if station and station != source.settings.name and station not in source.names():
        raise HTTPException(404, f"station: there is no station {station!r} in this database")
    return station or source.settings.name


Station = Annotated[str, Depends(_station)]


def _span(
    station: Station,
    start: Annotated[str | None, Query(alias="from", max_length=40, description=f"From. {_TIME}")] = None,
    stop: Annotated[str | None, Query(alias="to", max_length=40, description="Up to, not including.")] = None,
) -> Selection:
    start_us, stop_us = time_of("from", start), time_of("to", stop)
    if start_us is not None and stop_us is not None and start_us > stop_us:
        raise refuse("from", f"{format_time(start_us)} is after to, {format_time(stop_us)}: swap them")
    return Selection(station, start_us, stop_us)


Span = Annotated[Selection, Depends(_span)]


def _chosen(
    span: Span,
    kind: Annotated[Kind | None, Query(description="Only this kind.")] = None,
    quality: Annotated[Quality | None, Query(description="Only this class.")] = None,
) -> Selection:
    qualities = ACCEPTED if quality == "accepted" else [quality] if quality else []
    return Selection(span.station, span.start_us, span.stop_us, [kind] if kind else [], qualities)


Chosen = Annotated[Selection, Depends(_chosen)]


def only_known(request: Request) -> None:
    """A misspelt filter would otherwise give the wrong records without a word."""
    operation = request.app.openapi()["paths"][request.scope["route"].path]["get"]
    known = [parameter["name"] for parameter in operation.get("parameters", ())]
    for name in request.query_params:
        if name not in known:
            raise refuse(name[:40], f"there is no such parameter: use {', '.join(known)}")
        if len(request.query_params.getlist(name)) > 1:
            raise refuse(name, "give it once")
