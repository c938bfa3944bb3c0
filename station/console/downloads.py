"""Records and samples as files, written as they are sent."""

import re
from collections.abc import Iterator
from itertools import chain, islice

from fastapi import APIRouter, Depends, HTTPException
from fastapi.responses import StreamingResponse

from station.console.api import PROBLEMS
from station.console.dependencies import Chosen, Span, TheSource, only_known, refuse
from station.export.samples import TapeExport
from station.formats.writers.records_csv import records_csv
from station.formats.writers.records_json import json_list
from station.records import Json
from station.store.paging import every_record
from station.store.queries import RECORD_KEYS, Selection
from station.tape.folder import Tape
from station.times import DAY, to_datetime

SAMPLE_DAYS = 31  # about 200 MB
LINES_AT_ONCE = 200

router = APIRouter(prefix="/download", dependencies=[Depends(only_known)], responses=PROBLEMS)


class _Csv(StreamingResponse):
    media_type = "text/csv"


class _Json(StreamingResponse):
    media_type = "application/json"


@router.get("/records.csv", response_class=_Csv, status_code=200)
def records_as_csv(source: TheSource, selection: Chosen) -> StreamingResponse:
    """Every record of a range, for a spreadsheet."""
    chunks = records_csv(selection.station, RECORD_KEYS, _begun(every_record(source.database, selection)))
    return _Csv(chunks, headers=_saved_as(selection, "records.csv"))


@router.get("/records.json", response_class=_Json, status_code=200)
def records_as_json(source: TheSource, selection: Chosen) -> StreamingResponse:
    """Every record of a range, as one list with no paging."""
    lines = json_list(_begun(every_record(source.database, selection)))
    chunks = iter(lambda: "".join(islice(lines, LINES_AT_ONCE)), "")
    return _Json(chunks, headers=_saved_as(selection, "records.json"))


@router.get("/samples.csv", response_class=_Csv, status_code=200)
def samples_as_csv(source: TheSource, span: Span) -> StreamingResponse:
    """The samples on this station's tape. It needs `from` and `to`, at most 31 days apart."""
    if span.station != source.settings.name:
        raise HTTPException(404, f"station: the tape of {span.station!r} is with its own console")
    if span.start_us is None or span.stop_us is None or span.stop_us - span.start_us > SAMPLE_DAYS * DAY:
        raise refuse(
            "from and to", f"give both, at most {SAMPLE_DAYS} days apart; `station export` has no limit"
        )
    chunks = TapeExport(Tape(source.settings.tape_dir), span.start_us, span.stop_us).csv()
    return _Csv(chunks, headers=_saved_as(span, "samples.csv"))


def _begun(items: Iterator[Json]) -> Iterator[Json]:
    """The first is read now, so that a database that is down gives an error and not an empty file."""
    return chain(list(islice(items, 1)), items)


def _saved_as(selection: Selection, ending: str) -> dict[str, str]:
    name = "-".join(re.findall(r"[A-Za-z0-9]+", selection.station)) or "station"
    day = "" if selection.start_us is None else f"-{to_datetime(selection.start_us):%Y-%m-%d}"
    return {"Content-Disposition": f'attachment; filename="{name}{day}-{ending}"'}
