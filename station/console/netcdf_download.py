"""Makes the netCDF file of a download, in a child process that runs this module.

The library is not thread-safe and cannot stream, and its memory would stay with the console. The child reads
its settings and its request from standard input, and prints why it failed if it does.
"""

import asyncio
import importlib.util
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import sqlalchemy as sa
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request

from station.errors import StationError
from station.export.job import ExportRequest, export
from station.settings import Settings
from station.store.queries import Selection
from station.store.tables import records

if TYPE_CHECKING:
    from station.console.backend import Backend

MOST_RECORDS = 100_000  # 30 years of three-hourly records, or five of half-hourly ones
AT_ONCE = 2  # so that a small file need not wait for a large one
ROOM_PER_RECORD_BYTES = 30_000  # twice what a directional record takes, since the tape may share the disk
POLL_S = 0.05
CHUNK_BYTES = 1 << 18


def has_netcdf() -> bool:
    """Return whether the library is installed, without loading it."""
    return importlib.util.find_spec("netCDF4") is not None


async def netcdf_file(
    request: Request, backend: "Backend", selection: Selection
) -> tuple[int, Iterator[bytes]]:
    """Return the size and the content of the file. The work stops if the client goes away.

    A request that waits for its turn holds no thread, so any number of them cannot stall the pages.
    """
    if not has_netcdf():
        remedy = "run `pip install 'waverider-station[netcdf]'` on the console's computer"
        raise HTTPException(501, f"netCDF needs the netCDF4 package: {remedy}, or download CSV or JSON")
    count = await run_in_threadpool(_checked_count, backend, selection)
    async with backend.netcdf_turns:
        with tempfile.TemporaryDirectory(prefix="station-console-") as name:
            folder = Path(name)
            if shutil.disk_usage(folder).free < count * ROOM_PER_RECORD_BYTES:
                raise StationError(
                    f"{folder.parent} has too little room for the file: choose a shorter range"
                )
            settings = await run_in_threadpool(backend.settings_of, selection.station)
            if settings is not backend.settings:  # with no file of ours, its logbook comes from the database
                settings = replace(settings, data_dir=folder)
            job = ExportRequest(
                format="netcdf",
                output=folder / "records.nc",
                start_us=selection.start_us,
                stop_us=selection.stop_us,
                kinds=selection.kinds,
                qualities=selection.qualities,
                once=selection.once,
            )
            await _run_child(request, settings, job)
            return job.output.stat().st_size, _chunks(job.output.open("rb"))  # which outlives its folder


def _checked_count(backend: "Backend", selection: Selection) -> int:
    enough = sa.select(records.c.start).where(*selection.where()).limit(MOST_RECORDS + 1).subquery()
    with backend.database.read() as connection:
        count = connection.scalar(sa.select(sa.func.count()).select_from(enough))
    if not count:
        raise HTTPException(
            404, "there is no record in this selection, and a netCDF file needs one: widen it"
        )
    if count > MOST_RECORDS:
        remedy = "choose a shorter one; `station export` has no limit"
        raise HTTPException(400, f"from and to: this range has over {MOST_RECORDS:,} records: {remedy}")
    return count


async def _run_child(request: Request, settings: Settings, job: ExportRequest) -> None:
    command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
    # The settings may hold passwords, so they are not arguments. A new session keeps Ctrl-C from the child.
    child = await asyncio.create_subprocess_exec(*command, stdin=pipe, stdout=pipe, start_new_session=True)
    answer = asyncio.ensure_future(child.communicate(pickle.dumps((settings, job))))
    try:
        while not answer.done() and not await request.is_disconnected():
            await asyncio.wait([answer], timeout=POLL_S)
    finally:
        if child.returncode is None:
            child.kill()
    refusal, _ = await answer
    if child.returncode:
        raise StationError(refusal.decode() or "the netCDF file could not be made: see the console's log")


def _chunks(file: BinaryIO) -> Iterator[bytes]:
    with file:
        yield from iter(lambda: file.read(CHUNK_BYTES), b"")


if __name__ == "__main__":
    os.nice(10)
    given_settings, given_job = pickle.load(sys.stdin.buffer)
    try:
        export(given_settings, given_job, notify=lambda remark: None, progress=lambda done, total: None)
    except StationError as error:
        sys.stdout.buffer.write(str(error).encode(errors="replace"))
        sys.exit(1)
