"""One record: its verdict, samples, spectrum, parameters and tests."""

from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import HTMLResponse

from station.console.charts.chart import runs
from station.console.charts.waves import FLAG_STYLES, direction_chart, spectrum_chart, trace_charts
from station.console.dependencies import Kind, time_of
from station.console.rendering import TheVisit
from station.console.sea_state import length_us
from station.records import ACCEPTED
from station.store import arrays, paging, queries
from station.store.arrays import StoredTrace
from station.store.queries import Selection
from station.times import HOUR, SECOND, floor_to, format_time, parse_time

LISTED_STRETCHES = 12
AROUND_US = 24 * HOUR

router = APIRouter()


@router.get("/record")
def one_record(
    visit: TheVisit, start: Annotated[str | None, Query(max_length=40)] = None, kind: Kind | None = None
) -> HTMLResponse:
    """The record that starts at or was running at a time; with no time, the last."""
    station, time_us = visit.station, time_of("start", start)
    with visit.source.database.read() as connection:
        if time_us is None:
            record = queries.latest_record(connection, station)
        else:
            record = queries.record_at(connection, station, time_us, kind)
        if record is None:
            at = "yet" if time_us is None else f"at {format_time(time_us)}"
            raise HTTPException(404, f"there is no record {at}: the History page shows those that exist")
        key = paging.key_of(record)
        spectrum, trace = (
            arrays.spectrum_of(connection, station, *key),
            arrays.trace_of(connection, station, *key),
        )
        before, after = (
            paging.records_beyond(connection, Selection(station), key, 1, backwards=backwards).items
            for backwards in (True, False)
        )
        versions = queries.history(connection, station, *key)
    first_us = parse_time(record["data_start"] or record["start"])
    figure = spectrum_chart(spectrum) if spectrum else None
    hour_us = floor_to(key[0], HOUR)
    return visit.page(
        "record.html",
        record=record,
        accepted=record["quality"] in ACCEPTED,
        before=before,
        after=after,
        versions=versions,
        spectrum=figure,
        directions=direction_chart(spectrum, figure.x) if spectrum and figure else None,
        strips=trace_charts(trace, first_us, record["rate_hz"]) if trace else [],
        flagged=_flagged(trace, first_us, record["rate_hz"]) if trace else [],
        listed=LISTED_STRETCHES,
        samples=visit.links.span("download/samples.csv", first_us, first_us + length_us(record)),
        as_json=visit.links.span("api/records", key[0], key[0] + 1, kind=key[1]),
        around=visit.links.span("history", hour_us - AROUND_US, hour_us + AROUND_US),
    )


def _flagged(trace: StoredTrace, first_us: int, rate_hz: float) -> list[dict[str, Any]]:
    stretches = [
        {"start_us": first_us + round(first / rate_hz * SECOND), "samples": stop - first, "style": style}
        for flag, style in FLAG_STYLES.items()
        for first, stop in runs(trace.flags == flag)
    ]
    return sorted(stretches, key=lambda stretch: stretch["start_us"])
