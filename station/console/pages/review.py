"""The Review page: the queue of records that wait for an operator's decision, and each of them in turn."""

from dataclasses import replace
from typing import Annotated, Literal

import sqlalchemy as sa
from fastapi import APIRouter, HTTPException, Query, Response

from station.console.charts.chart import Chart, time_axis
from station.console.charts.heights import height_chart
from station.console.charts.trace import compare_traces
from station.console.charts.waves import spectrum_chart
from station.console.dependencies import CursorQuery, PeriodDep, ZoomDep, format_cursor, parse_cursor
from station.console.forms import redirect_to
from station.console.pages.history import read_sea
from station.console.rendering import ContextDep, PageContext
from station.records import Json, RecordKey
from station.store import review
from station.store.arrays import spectrum_of, trace_of
from station.store.overruling import samples_of
from station.store.queries import key_of, record_at
from station.times import HOUR, MINUTE, Span, format_time

ROWS = 50  # on a page
AROUND_US = 12 * HOUR  # the chart of the records nearby shows this much on each side
# The parts of the queue, by the class of their records. A good one is there for its highest wave.
PARTS = {"suspect": "Suspect", "bad": "Rejected", "good": "High waves"}

router = APIRouter()


@router.get("/review")
def queue(
    context: ContextDep,
    period: PeriodDep,
    zoom: ZoomDep,
    quality: Literal["suspect", "bad", "good"] | None = None,
    page: Annotated[int, Query(ge=1, le=100_000)] = 1,
    record: CursorQuery = None,
    after: CursorQuery = None,
) -> Response:
    """List the queue. With `record`, show that one. With `after`, lead to the next, or back to the list."""
    period = replace(period, once=True)
    selection = replace(period, qualities=[quality] if quality else [])

    def link(**more: str | None) -> str:
        return context.links.span("review", period.start_us, period.stop_us, **{"quality": quality} | more)

    with context.backend.database.read() as connection:
        if key := parse_cursor("after", after):
            following = review.next_waiting(
                connection, selection, record_at(connection, period.station, *key)
            )
            cursor = following and f"{format_time(following.start_us)},{following.kind}"
            return redirect_to(link(record=cursor, done=context.request.query_params.get("done")))
        counts = review.count_waiting(connection, period)
        count = counts.get(quality, 0) if quality else sum(counts.values())
        if key := parse_cursor("record", record):
            return _one_record(connection, context, key, zoom, count=count, link=link)
        records = review.list_waiting(connection, selection, (page - 1) * ROWS, ROWS)
    return context.render(
        "review.html",
        records=records,
        selection=selection,
        parts=PARTS,
        quality=quality,
        counts=counts,
        link=link,
        cursor_of=format_cursor,
        higher=link(page=str(page - 1)) if page > 1 else None,
        lower=link(page=str(page + 1)) if page * ROWS < count else None,
    )


def _one_record(
    connection: sa.Connection, context: PageContext, key: RecordKey, zoom: Span | None, **values: object
) -> Response:
    station = context.station
    if (record := record_at(connection, station, *key)) is None:
        raise HTTPException(404, "that record no longer exists: go back to the Review page")
    key = key_of(record)
    spectrum, trace = spectrum_of(connection, station, *key), trace_of(connection, station, *key)
    return context.render(
        "review_record.html",
        record=record,
        waiting=review.is_waiting(connection, station, key),
        nearby=_nearby(connection, context, record),
        spectrum=spectrum_chart(spectrum, record) if spectrum else None,
        traces=compare_traces(context.backend, record, trace, zoom) if trace else None,
        samples=samples_of(record),
        **values,
    )


def _nearby(connection: sa.Connection, context: PageContext, record: Json) -> Chart:
    """Chart the accepted heights around a record, which show whether its own is believable."""
    time_us = key_of(record).start_us
    span = time_us - AROUND_US, time_us + AROUND_US
    chart = height_chart(read_sea(connection, context.station, *span), time_axis(*span), None, context.links)
    chart.add_band("chosen", time_us - 10 * MINUTE, time_us + 10 * MINUTE)
    return chart
