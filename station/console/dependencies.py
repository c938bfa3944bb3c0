"""FastAPI dependencies, which read and check the query of a request.

A route gets one of these values by annotating an argument with an alias that ends in `Dep`.
"""

from dataclasses import replace
from typing import Annotated, Literal

from fastapi import Depends, HTTPException, Query, Request

from station.console.backend import Backend
from station.console.display import PARAMETERS, display
from station.errors import StationError
from station.records import ACCEPTED, Json, Kind, RecordKey
from station.store.queries import Selection
from station.times import Span, format_time, parse_time

# The values of `Kind` and `Quality`. The enums themselves would add schemas to the OpenAPI description.
KindName = Literal["scheduled", "storm", "imported"]
KindFilter = Literal[KindName, "all"]
QualityName = Literal["good", "suspect", "bad", "missing"]
QualityFilter = Literal[QualityName, "accepted"]
_TIME = "ISO 8601, UTC unless it has an offset. A date, a month or a year will do."


def bad_parameter(name: str, problem: object) -> HTTPException:
    """Return the error 400 for a query parameter, for the caller to raise."""
    return HTTPException(400, f"{name}: {problem}")


def parse_query_time(name: str, text: str | None) -> int | None:
    """Parse the time in the query parameter `name`, in the display's zone. Returns None if it is empty."""
    if not text:
        return None
    day, separator, clock = text.strip().partition("T")
    try:
        # An unescaped + arrives as a space.
        return parse_time(day + separator + clock.replace(" ", "+"), display().zone)
    except StationError as error:
        raise bad_parameter(name, error) from None


def format_cursor(record: Json) -> str:
    """Return the text that marks a record as the place where the next page begins."""
    return f"{record['start']},{record['kind']}"


CursorQuery = Annotated[str | None, Query(max_length=60)]  # a page's parameter that holds a cursor


def parse_cursor(name: str, cursor: str | None) -> RecordKey | None:
    """Parse the cursor in the query parameter `name`. A bare time means the last record of that time."""
    time, _, kind = (cursor or "").partition(",")
    if kind not in ("", *Kind):
        raise bad_parameter(name, "write a record's start and kind, like 2026-01-31T06:00:00Z,scheduled")
    time_us = parse_query_time(name, time)
    return None if time_us is None else RecordKey(time_us, kind or Kind.STORM)  # that kind sorts last


def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


BackendDep = Annotated[Backend, Depends(_backend)]


def _station(
    backend: BackendDep,
    station: Annotated[
        str | None, Query(max_length=100, description="Another station in the same database.")
    ] = None,
) -> str:
    if station and station != backend.settings.name and station not in backend.station_names():
        raise HTTPException(404, f"station: there is no station {station!r} in this database")
    return station or backend.settings.name


StationDep = Annotated[str, Depends(_station)]  # from `station`; the console's own by default


def _period(
    station: StationDep,
    start: Annotated[str | None, Query(alias="from", max_length=40, description=f"From. {_TIME}")] = None,
    stop: Annotated[str | None, Query(alias="to", max_length=40, description="Up to, not including.")] = None,
) -> Selection:
    start_us, stop_us = parse_query_time("from", start), parse_query_time("to", stop)
    if start_us is not None and stop_us is not None and start_us > stop_us:
        raise bad_parameter("from", f"{format_time(start_us)} is after to, {format_time(stop_us)}: swap them")
    return Selection(station, start_us, stop_us)


PeriodDep = Annotated[Selection, Depends(_period)]  # from `station`, `from` and `to`


def _selection(
    period: PeriodDep,
    kind: Annotated[KindFilter | None, Query(description="Only this kind, or every stored row.")] = None,
    quality: Annotated[QualityFilter | None, Query(description="Only this class.")] = None,
) -> Selection:
    qualities = ACCEPTED if quality == "accepted" else [quality] if quality else []
    return replace(period, kinds=[kind] if kind and kind != "all" else [], qualities=qualities)


SelectionDep = Annotated[Selection, Depends(_selection)]  # from those, and `kind` and `quality`


def _listed(request: Request, selection: SelectionDep) -> Selection:
    return replace(selection, once=not request.query_params.get("kind"))


ListedDep = Annotated[
    Selection, Depends(_listed)
]  # the same, but with each record once unless `kind` is given


def _zoom(zoom: Annotated[str, Query(max_length=81)] = "") -> Span | None:
    if not zoom:
        return None
    start, _, stop = zoom.partition(",")
    start_us, stop_us = parse_query_time("zoom", start), parse_query_time("zoom", stop)
    if start_us is None or stop_us is None or start_us >= stop_us:
        raise bad_parameter("zoom", "write two times in order, like 2026-01-31T06:00Z,2026-01-31T06:05Z")
    return Span(start_us, stop_us)


ZoomDep = Annotated[Span | None, Depends(_zoom)]  # from `zoom`, which `static/zoom.js` writes


def _reject_unknown_parameters(request: Request) -> None:
    """Refuse a parameter that is unknown or repeated. A misspelt filter would otherwise be ignored."""
    operation = request.app.openapi()["paths"][request.scope["route"].path]["get"]
    known = [parameter["name"] for parameter in operation.get("parameters", ())]
    for name in request.query_params:
        if name not in (*known, *PARAMETERS):
            raise bad_parameter(name[:40], f"there is no such parameter: use {', '.join(known)}")
        if len(request.query_params.getlist(name)) > 1:
            raise bad_parameter(name, "give it once")


STRICT_QUERY = Depends(_reject_unknown_parameters)  # for the `dependencies` of a route or a router
