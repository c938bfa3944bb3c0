"""The JSON API. Its lists are those of the commands with `--json`."""

from typing import Annotated, Any
from urllib.parse import urlencode

import msgspec
from fastapi import APIRouter, Depends, Query, Request, Response

from station.console import schemas
from station.console.dependencies import (
    Chosen,
    Span,
    Station,
    TheSource,
    cursor_of,
    key_at,
    only_known,
    refuse,
    time_of,
)
from station.store import paging
from station.store.paging import Page

PAGE_RECORDS = 1000
PAGE_STORMS = 100

After = Annotated[
    str | None, Query(max_length=60, description="Where to go on from, as the `Link` header gives it.")
]
PROBLEMS: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": schemas.Problem, "description": "A bad parameter, an unknown station or no token"},
    503: {"model": schemas.Problem, "description": "The database cannot be reached"},
}
_NEXT = {"description": 'With `rel="next"` if there are more.', "schema": {"type": "string"}}
_PAGED: dict[int | str, dict[str, Any]] = {200: {"headers": {"Link": _NEXT}}}

router = APIRouter(prefix="/api", dependencies=[Depends(only_known)], responses=PROBLEMS)


@router.get("/status", response_model=schemas.Status)
def status(source: TheSource, station: Station) -> Response:
    """Health and the latest sea state. It answers while the daemon or the database is down."""
    return _json(source.status(station))


@router.get("/records", response_model=list[schemas.Record], responses=_PAGED)
def records(
    request: Request,
    source: TheSource,
    selection: Chosen,
    limit: Annotated[int, Query(ge=1, le=PAGE_RECORDS, description="Records on a page.")] = PAGE_RECORDS,
    after: After = None,
    last: Annotated[int | None, Query(ge=1, le=PAGE_RECORDS, description="Only the last so many.")] = None,
) -> Response:
    """Stored records, oldest first. While there are more, the `Link` header names the next page."""
    if last and (after or "limit" in request.query_params):
        raise refuse("last", "it gives one page, so leave out limit and after")
    key = key_at("after", after)
    with source.database.read() as connection:
        page = paging.records_beyond(connection, selection, key, last or limit, backwards=bool(last))
    if last:
        return _json(page.items[::-1])
    return _paged(request, page, cursor_of(page.items[-1]) if page.more else None)


@router.get("/storms", response_model=list[schemas.Storm], responses=_PAGED)
def storms(
    request: Request,
    source: TheSource,
    span: Span,
    limit: Annotated[int, Query(ge=1, le=PAGE_STORMS, description="Storms on a page.")] = PAGE_STORMS,
    after: After = None,
) -> Response:
    """The storms that overlap a range, oldest first, in pages as for records."""
    after_us = time_of("after", after)
    with source.database.read() as connection:
        page = paging.storms_beyond(connection, span, after_us, limit)
    return _paged(request, page, page.items[-1]["start"] if page.more else None)


@router.get("/stations", response_model=list[schemas.Status])
def stations(source: TheSource) -> Response:
    """The status of every station in the database, the console's own first."""
    return _json([source.status(name) for name in source.names()])


def _paged(request: Request, page: Page, after: str | None) -> Response:
    response = _json(page.items)
    if after:
        query = urlencode(dict(request.query_params) | {"after": after})
        path = request.headers.get("X-Forwarded-Prefix", "").rstrip("/") + request.url.path
        response.headers["Link"] = f'<{request.url.replace(path=path, query=query)}>; rel="next"'
    return response


def _json(value: object) -> Response:
    return Response(msgspec.json.encode(value), media_type="application/json")
