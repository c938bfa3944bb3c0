"""The page of one record: its class and reasons, samples, spectrum, parameters and tests."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import HTMLResponse

from station.console.backend import record_length_us
from station.console.charts.polar import polar_chart
from station.console.charts.spectrogram import SCALE_IMAGE
from station.console.charts.trace import compare_traces
from station.console.charts.waves import direction_chart, spectrum_chart
from station.console.dependencies import KindName, ZoomDep, parse_query_time
from station.console.rendering import ContextDep
from station.store.arrays import spectrum_of, trace_of
from station.store.queries import Selection, history, key_of, latest_record, record_at, records_beyond
from station.times import HOUR, floor_to, format_time, parse_time

AROUND_US = 24 * HOUR  # the link "In context" shows this much on each side

router = APIRouter()


@router.get("/record")
def one_record(
    context: ContextDep,
    zoom: ZoomDep,
    start: Annotated[str | None, Query(max_length=40)] = None,
    kind: KindName | None = None,
) -> HTMLResponse:
    """Show the record that starts at a time or was running then. With no time, show the latest."""
    station, links, time_us = context.station, context.links, parse_query_time("start", start)
    with context.backend.database.read() as connection:
        if time_us is None:
            record = latest_record(connection, station)
        else:
            record = record_at(connection, station, time_us, kind)
        if record is None:
            at = "yet" if time_us is None else f"at {format_time(time_us)}"
            raise HTTPException(404, f"there is no record {at}: the History page shows those that exist")
        key = key_of(record)
        spectrum, trace = spectrum_of(connection, station, *key), trace_of(connection, station, *key)
        before = records_beyond(connection, Selection(station, once=True), key, 1, backwards=True).items
        after = records_beyond(connection, Selection(station, once=True), key, 1).items
        versions = history(connection, station, *key)
    first_us = parse_time(record["data_start"] or record["start"])
    density = spectrum_chart(spectrum, record) if spectrum else None
    hour_us = floor_to(key.start_us, HOUR)
    return context.render(
        "record.html",
        record=record,
        before=before,
        after=after,
        versions=versions,
        spectrum=density,
        directions=direction_chart(spectrum, record, density.x) if spectrum and density else None,
        compass=polar_chart(spectrum, record) if spectrum else None,
        colour_scale=SCALE_IMAGE,
        traces=compare_traces(context.backend, record, trace, zoom) if trace else None,
        samples_link=links.span("download/samples.csv", first_us, first_us + record_length_us(record)),
        json_link=links.span("api/records", key.start_us, key.start_us + 1, kind=key.kind),
        history_link=links.span("history", hour_us - AROUND_US, hour_us + AROUND_US),
    )
