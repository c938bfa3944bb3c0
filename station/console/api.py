"""The routes for programs: JSON in pages under /api, and whole files under /download.

The lists are the same as those of the commands with `--json`. The name and the docstring of each route are
published in the OpenAPI description, so a change to either is a change to the API.
"""

import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Annotated, Any

import msgspec
from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import StreamingResponse

from station.console import dependencies, proxy, schemas
from station.console.dependencies import STRICT_QUERY, BackendDep, PeriodDep, SelectionDep, StationDep
from station.export.samples import TapeExport
from station.formats.writers.records_csv import records_csv
from station.formats.writers.records_json import json_list
from station.logbook import Logbook
from station.records import Json
from station.store.database import Database
from station.store.queries import RECORD_KEYS, Page, Selection, every_record, records_beyond
from station.store.storms import storms_beyond
from station.tape.folder import Tape
from station.times import DAY, to_datetime

PAGE_RECORDS = 1000
PAGE_STORMS = 100
SAMPLE_DAYS = 31  # the longest download of samples, about 200 MB
LINES_AT_ONCE = 200

AfterQuery = Annotated[
    str | None, Query(max_length=60, description="Where to go on from, as the `Link` header gives it.")
]
PROBLEMS: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": schemas.Problem, "description": "A bad parameter, an unknown station or no token"},
    503: {"model": schemas.Problem, "description": "The database cannot be reached"},
}
_NEXT = {"description": 'With `rel="next"` if there are more.', "schema": {"type": "string"}}
_PAGED: dict[int | str, dict[str, Any]] = {200: {"headers": {"Link": _NEXT}}}

router = APIRouter(dependencies=[STRICT_QUERY], responses=PROBLEMS)


@router.get("/api/status", response_model=schemas.Status)
def status(backend: BackendDep, station: StationDep) -> Response:
    """Health and the latest sea state. It answers while the daemon or the database is down."""
    return _json_response(backend.status(station))


@router.get("/api/records", response_model=list[schemas.Record], responses=_PAGED)
def records(
    request: Request,
    backend: BackendDep,
    selection: SelectionDep,
    limit: Annotated[int, Query(ge=1, le=PAGE_RECORDS, description="Records on a page.")] = PAGE_RECORDS,
    after: AfterQuery = None,
    last: Annotated[int | None, Query(ge=1, le=PAGE_RECORDS, description="Only the last so many.")] = None,
) -> Response:
    """Stored records, oldest first. While there are more, the `Link` header names the next page."""
    if last and (after or "limit" in request.query_params):
        raise dependencies.bad_parameter("last", "it gives one page, so leave out limit and after")
    key = dependencies.parse_cursor("after", after)
    with backend.database.read() as connection:
        page = records_beyond(connection, selection, key, last or limit, backwards=bool(last))
    if last:
        return _json_response(page.items[::-1])
    return _page_response(request, page, dependencies.format_cursor(page.items[-1]) if page.more else None)


@router.get("/api/storms", response_model=list[schemas.Storm], responses=_PAGED)
def storms(
    request: Request,
    backend: BackendDep,
    period: PeriodDep,
    limit: Annotated[int, Query(ge=1, le=PAGE_STORMS, description="Storms on a page.")] = PAGE_STORMS,
    after: AfterQuery = None,
) -> Response:
    """The storms that overlap a range, oldest first, in pages as for records."""
    after_us = dependencies.parse_query_time("after", after)
    with backend.database.read() as connection:
        page = storms_beyond(connection, period, after_us, limit)
    return _page_response(request, page, page.items[-1]["start"] if page.more else None)


@router.get("/api/stations", response_model=list[schemas.Status])
def stations(backend: BackendDep) -> Response:
    """The status of every station in the database, the console's own first."""
    return _json_response([backend.status(name) for name in backend.station_names()])


def _page_response(request: Request, page: Page, after: str | None) -> Response:
    """Return a page's items, with a `Link` header to the next page if `after` is given."""
    response = _json_response(page.items)
    if after:
        following = proxy.outer_url(request, dict(request.query_params) | {"after": after})
        response.headers["Link"] = f'<{following}>; rel="next"'
    return response


def _json_response(value: object) -> Response:
    return Response(msgspec.json.encode(value), media_type="application/json")


class _CsvStream(StreamingResponse):
    media_type = "text/csv"


class _JsonStream(StreamingResponse):
    media_type = "application/json"


@router.get("/download/records.csv", response_class=_CsvStream, status_code=200)
def records_as_csv(backend: BackendDep, selection: SelectionDep) -> StreamingResponse:
    """Every record of a range, for a spreadsheet."""
    chunks = records_csv(selection.station, RECORD_KEYS, _stream_records(backend.database, selection))
    return _CsvStream(chunks, headers=_attachment(selection, "records.csv"))


@router.get("/download/records.json", response_class=_JsonStream, status_code=200)
def records_as_json(backend: BackendDep, selection: SelectionDep) -> StreamingResponse:
    """Every record of a range, as one list with no paging."""
    lines = json_list(_stream_records(backend.database, selection))
    chunks = iter(lambda: "".join(islice(lines, LINES_AT_ONCE)), "")
    return _JsonStream(chunks, headers=_attachment(selection, "records.json"))


@router.get("/download/samples.csv", response_class=_CsvStream, status_code=200)
def samples_as_csv(backend: BackendDep, period: PeriodDep) -> StreamingResponse:
    """The samples on this station's tape. It needs `from` and `to`, at most 31 days apart."""
    if period.station != backend.settings.name:
        raise HTTPException(404, f"station: the tape of {period.station!r} is with its own console")
    start_us, stop_us = period.start_us, period.stop_us
    if start_us is None or stop_us is None or stop_us - start_us > SAMPLE_DAYS * DAY:
        remedy = f"give both, at most {SAMPLE_DAYS} days apart; `station export` has no limit"
        raise dependencies.bad_parameter("from and to", remedy)
    tape, book = Tape.of(backend.settings), Logbook.read(backend.settings.data_dir)
    chunks = TapeExport(tape, start_us, stop_us, logbook=book).csv()
    return _CsvStream(chunks, headers=_attachment(period, "samples.csv"))


def _stream_records(database: Database, selection: Selection) -> Iterator[Json]:
    """Read the first record at once, so that a database that is down gives an error and not an empty file."""
    found = every_record(database, selection)
    return chain(list(islice(found, 1)), found)


def _attachment(selection: Selection, ending: str) -> dict[str, str]:
    """Return the header that makes a browser save a file named for the station and the first day."""
    name = "-".join(re.findall(r"[A-Za-z0-9]+", selection.station)) or "station"
    day = "" if selection.start_us is None else f"-{to_datetime(selection.start_us):%Y-%m-%d}"
    return {"Content-Disposition": f'attachment; filename="{name}{day}-{ending}"'}
