"""The routes under /download, which give a whole range as one file.

The name and the docstring of each route are published in the OpenAPI description.
"""

import re
from collections.abc import Iterator
from itertools import chain, islice

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import StreamingResponse

from station.console import dependencies, schemas
from station.console.api import PROBLEMS
from station.console.dependencies import STRICT_QUERY, BackendDep, ListedDep, PeriodDep
from station.console.netcdf_download import netcdf_file
from station.export.samples import TapeExport
from station.formats.writers.records_csv import records_csv
from station.formats.writers.records_json import json_list
from station.logbook import Logbook
from station.records import Json
from station.store.database import Database
from station.store.queries import RECORD_KEYS, Selection, every_record
from station.tape.folder import Tape
from station.times import DAY, to_datetime

SAMPLE_DAYS = 31  # the longest download of samples, about 200 MB
LINES_AT_ONCE = 200

router = APIRouter(dependencies=[STRICT_QUERY], responses=PROBLEMS)


class _NetcdfStream(StreamingResponse):
    media_type = "application/x-netcdf"


class _CsvStream(StreamingResponse):
    media_type = "text/csv"


class _JsonStream(StreamingResponse):
    media_type = "application/json"


@router.get("/download/records.csv", response_class=_CsvStream, status_code=200)
def records_as_csv(backend: BackendDep, selection: ListedDep) -> StreamingResponse:
    """The records of a range, each once, for a spreadsheet."""
    chunks = records_csv(selection.station, RECORD_KEYS, _stream_records(backend.database, selection))
    return _CsvStream(chunks, headers=attachment(selection, "records.csv"))


@router.get("/download/records.json", response_class=_JsonStream, status_code=200)
def records_as_json(backend: BackendDep, selection: ListedDep) -> StreamingResponse:
    """The records of a range, each once, as one list with no paging."""
    lines = json_list(_stream_records(backend.database, selection))
    chunks = iter(lambda: "".join(islice(lines, LINES_AT_ONCE)), "")
    return _JsonStream(chunks, headers=attachment(selection, "records.json"))


@router.get(
    "/download/records.nc",
    response_class=_NetcdfStream,
    status_code=200,
    responses={501: {"model": schemas.Problem, "description": "The netCDF4 package is not installed"}},
)
async def records_as_netcdf(request: Request, backend: BackendDep, selection: ListedDep) -> StreamingResponse:
    """The records of a range with their spectra, as `station export` writes them in CF netCDF."""
    size, chunks = await netcdf_file(request, backend, selection)
    headers = {"Content-Length": str(size), "Content-Encoding": "identity"}  # it is compressed already
    return _NetcdfStream(chunks, headers=headers | attachment(selection, "records.nc"))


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
    return _CsvStream(chunks, headers=attachment(period, "samples.csv"))


def _stream_records(database: Database, selection: Selection) -> Iterator[Json]:
    """Read the first record at once, so that a database that is down gives an error and not an empty file."""
    found = every_record(database, selection)
    return chain(list(islice(found, 1)), found)


def attachment(selection: Selection, ending: str) -> dict[str, str]:
    """Return the header that makes a browser save a file named for the station and the first day."""
    name = "-".join(re.findall(r"[A-Za-z0-9]+", selection.station)) or "station"
    day = "" if selection.start_us is None else f"-{to_datetime(selection.start_us):%Y-%m-%d}"
    return {"Content-Disposition": f'attachment; filename="{name}{day}-{ending}"'}
