"""The routes under /api, which give JSON in pages.

The lists are the same as those of the commands with `--json`. The name and the docstring of each route are
published in the OpenAPI description, so a change to either is a change to the API.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import msgspec
from fastapi import APIRouter, Depends, Query, Request, Response

from station.console import dependencies, proxy, schemas
from station.console.dependencies import STRICT_QUERY, BackendDep, PeriodDep, SelectionDep, StationDep
from station.errors import StationError
from station.store.paging import Key, alarms_beyond, buoy_reports_beyond, spectra_beyond
from station.store.queries import Page, records_beyond
from station.store.storms import storms_beyond

LONG_PAGE = 1000
SHORT_PAGE = 100  # of the items that are slow to read

PROBLEMS: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": schemas.Problem, "description": "A bad parameter, an unknown station or no token"},
    503: {"model": schemas.Problem, "description": "The database cannot be reached"},
}
_NEXT = {"description": 'With `rel="next"` if there are more.', "schema": {"type": "string"}}
_PAGED: dict[int | str, dict[str, Any]] = {200: {"headers": {"Link": _NEXT}}}

router = APIRouter(dependencies=[STRICT_QUERY], responses=PROBLEMS)


@dataclass(frozen=True)
class Paging:
    """The page that a request asks for. With `backwards` it is the end of the list, and the only page."""

    request: Request
    after: str | None
    most: int
    backwards: bool

    def key(self) -> Key | None:
        """Parse `after` as a time and a text. A time alone means the last item of that time."""
        time, _, text = (self.after or "").partition(",")
        if not text.isprintable():
            raise dependencies.bad_parameter("after", "give it as the `Link` header does")
        time_us = dependencies.parse_query_time("after", time)
        return None if time_us is None else (time_us, text) if text else (time_us + 1, "")

    def response(self, page: Page, *key_names: str) -> Response:
        """Return a page's items, oldest first. The last one's `key_names` say where the next begins."""
        response = _json_response(page.items[::-1] if self.backwards else page.items)
        if page.more and not self.backwards:
            after = ",".join(str(page.items[-1][name]) for name in key_names)
            following = proxy.outer_url(self.request, dict(self.request.query_params) | {"after": after})
            response.headers["Link"] = f'<{following}>; rel="next"'
        return response


def _paging(most: int) -> Callable[..., Paging]:
    def read(
        request: Request,
        limit: Annotated[int, Query(ge=1, le=most, description="Items on a page.")] = most,
        after: Annotated[
            str | None,
            Query(max_length=200, description="Where to go on from, as the `Link` header gives it."),
        ] = None,
        last: Annotated[int | None, Query(ge=1, le=most, description="Only the last so many.")] = None,
    ) -> Paging:
        if last and (after or "limit" in request.query_params):
            raise dependencies.bad_parameter("last", "it gives one page, so leave out limit and after")
        return Paging(request, after, last or limit, backwards=bool(last))

    return read


LongPage = Annotated[Paging, Depends(_paging(LONG_PAGE))]
ShortPage = Annotated[Paging, Depends(_paging(SHORT_PAGE))]


@router.get("/api/status", response_model=schemas.Status)
def status(backend: BackendDep, station: StationDep) -> Response:
    """Health and the latest sea state. It answers while the daemon or the database is down."""
    return _json_response(backend.status(station))


@router.get("/api/records", response_model=list[schemas.Record], responses=_PAGED)
def records(backend: BackendDep, selection: SelectionDep, paging: LongPage) -> Response:
    """Stored records, oldest first. While there are more, the `Link` header names the next page."""
    key = dependencies.parse_cursor("after", paging.after)
    with backend.database.read() as connection:
        page = records_beyond(connection, selection, key, paging.most, backwards=paging.backwards)
    return paging.response(page, "start", "kind")


@router.get("/api/spectra", response_model=list[schemas.Spectrum], responses=_PAGED)
def spectra(backend: BackendDep, selection: SelectionDep, paging: ShortPage) -> Response:
    """The spectra of the records that have one, oldest first, in pages as for records."""
    key = dependencies.parse_cursor("after", paging.after)
    with backend.database.read() as connection:
        page = spectra_beyond(connection, selection, key, paging.most, backwards=paging.backwards)
    return paging.response(page, "start", "kind")


@router.get("/api/storms", response_model=list[schemas.Storm], responses=_PAGED)
def storms(backend: BackendDep, period: PeriodDep, paging: ShortPage) -> Response:
    """The storms that overlap a range, oldest first, in pages as for records."""
    after_us = dependencies.parse_query_time("after", paging.after)
    with backend.database.read() as connection:
        threshold_m = backend.storm_threshold_m(connection, period.station)
        page = storms_beyond(
            connection, period, after_us, paging.most, threshold_m, backwards=paging.backwards
        )
    return paging.response(page, "start")


@router.get("/api/buoy-reports", response_model=list[schemas.BuoyReport], responses=_PAGED)
def buoy_reports(backend: BackendDep, period: PeriodDep, paging: LongPage) -> Response:
    """What the buoy said of itself and of the sea, oldest first, in pages as for records."""
    after_us = dependencies.parse_query_time("after", paging.after)
    with backend.database.read() as connection:
        page = buoy_reports_beyond(connection, period, after_us, paging.most, backwards=paging.backwards)
    return paging.response(page, "time")


@router.get("/api/alarms", response_model=list[schemas.AlarmEpisode], responses=_PAGED)
def alarms(backend: BackendDep, period: PeriodDep, paging: LongPage) -> Response:
    """The announced alarms that overlap a range, oldest first, in pages as for records."""
    with backend.database.read() as connection:
        page = alarms_beyond(connection, period, paging.key(), paging.most, backwards=paging.backwards)
    return paging.response(page, "raised", "code")


@router.get("/api/deployments", response_model=list[schemas.Deployment], responses=_PAGED)
def deployments(backend: BackendDep, period: PeriodDep, paging: LongPage) -> Response:
    """The deployments that overlap a range, oldest first, in pages as for records."""
    book, after = backend.logbook(period.station), paging.key()
    if book.trouble and not book.entries:  # an empty list would say that there are none
        raise StationError(book.trouble)
    by_key = {
        (each.span.start_us, str(each.entry.id)): each.json()
        for each in book.deployments
        if (period.start_us is None or period.start_us < each.span.stop_us)
        and (period.stop_us is None or each.span.start_us < period.stop_us)
    }
    found = [by_key[key] for key in sorted(by_key, reverse=paging.backwards) if not after or key > after]
    return paging.response(Page(found[: paging.most], len(found) > paging.most), "from", "id")


@router.get("/api/stations", response_model=list[schemas.Status])
def stations(backend: BackendDep) -> Response:
    """The status of every station in the database, the console's own first."""
    return _json_response([backend.status(name) for name in backend.station_names()])


def _json_response(value: object) -> Response:
    return Response(msgspec.json.encode(value), media_type="application/json")
