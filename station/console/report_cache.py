"""Builds each station's climate report and design wave in the background, and caches them.

Decades of records take seconds to draw and much memory, so the work is done in a child process that runs
this module. It reads the database's URL and the station from standard input, and prints a `BuiltReport`.
"""

import json
import logging
import os
import subprocess
import sys
import threading
import time
from dataclasses import dataclass, field

import msgspec

from station.errors import StationError
from station.records import Json
from station.store.database import Database
from station.times import HOUR, MINUTE

log = logging.getLogger(__name__)

KEPT_US = 6 * HOUR
RETRY_US = MINUTE  # after a build that gave no page
TIMEOUT_S = 900
RETURN_YEARS = (10, 50, 100)


@dataclass
class BuiltReport:
    """The result of one build."""

    built_us: int = field(default_factory=lambda: time.time_ns() // 1000)
    pages: dict[str, str] = field(default_factory=dict)  # the HTML of "report" and "design", if they exist
    design: list[Json] = field(default_factory=list)  # a row for each of `RETURN_YEARS`
    refusal: str | None = None  # why a page could not be made


class ReportCache:
    """The latest `BuiltReport` of each station. Only one is built at a time."""

    def __init__(self, database_url: str) -> None:
        self._url = database_url
        self._reports: dict[str, BuiltReport] = {}
        self._stamps: dict[str, object] = {}  # as each station's last build began
        self._building: set[str] = set()
        self._state_lock, self._build_lock = threading.Lock(), threading.Lock()
        self._worker: subprocess.Popen[bytes] | None = None
        self._closed = False

    def latest(self, station: str, stamp: object) -> tuple[BuiltReport | None, bool]:
        """Return the latest report, and whether a newer one is being built. Start a build if one is due.

        `stamp` stands for the state of the logbook, or is None if that is not known. A report that was built
        under another is dropped, since it may publish a height that has been rejected.
        """
        with self._state_lock:
            if stamp is not None and stamp != self._stamps.get(station):
                self._reports.pop(station, None)
            report = self._reports.get(station)
            kept_us = KEPT_US if report and report.pages else RETRY_US
            due = report is None or abs(time.time_ns() // 1000 - report.built_us) > kept_us
            if due and station not in self._building:
                self._building.add(station)
                self._stamps[station] = stamp
                threading.Thread(target=self._refresh, args=[station], name="report", daemon=True).start()
            return report, station in self._building

    def close(self) -> None:
        """Kill the build that is running, if there is one."""
        self._closed = True
        if self._worker:
            self._worker.kill()

    def _refresh(self, station: str) -> None:
        with self._build_lock:
            try:
                report = self._run_worker(station)
            except (OSError, subprocess.TimeoutExpired, msgspec.DecodeError) as error:
                if not self._closed:
                    log.error("the report of %s could not be built: %s", station, error)
                report = BuiltReport(refusal="the report could not be built: the console's log says why")
        with self._state_lock:
            self._reports[station] = report
            self._building.discard(station)

    def _run_worker(self, station: str) -> BuiltReport:
        command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
        # The URL may hold a password, so it is not an argument. A new session keeps Ctrl-C from the child.
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True) as worker:
            self._worker = worker
            try:
                output, _ = worker.communicate(json.dumps([self._url, station]).encode(), TIMEOUT_S)
            finally:
                worker.kill()
        return msgspec.json.decode(output, type=BuiltReport)


def _build(database_url: str, station: str) -> BuiltReport:
    from station.report.document import both_pages
    from station.report.study import Study

    report = BuiltReport()
    try:
        with Database(database_url, read_only=True, patient=True) as database, database.read() as connection:
            study = Study.from_database(connection, station)
        for name, page in both_pages(study):
            report.pages[name] = page
        report.design = study.design(targets=RETURN_YEARS).rows()
    except StationError as error:
        report.refusal = str(error)
    return report


if __name__ == "__main__":
    os.nice(10)
    sys.stdout.buffer.write(msgspec.json.encode(_build(*json.load(sys.stdin))))
