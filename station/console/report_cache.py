"""The climate report and the design wave, built in the background and kept.

Decades take seconds of drawing and much memory, so this module is run as a process of its own to do it.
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
RETRY_US = MINUTE
LONGEST_S = 900
RETURN_YEARS = (10, 50, 100)


@dataclass
class Edition:
    """The pages that could be made, and in `refusal` why any could not."""

    built_us: int = field(default_factory=lambda: time.time_ns() // 1000)
    pages: dict[str, str] = field(default_factory=dict)
    design: list[Json] = field(default_factory=list)
    refusal: str | None = None


class Reports:
    def __init__(self, database_url: str) -> None:
        self._url = database_url
        self._editions: dict[str, Edition] = {}
        self._wanted: set[str] = set()
        self._guard, self._turn = threading.Lock(), threading.Lock()
        self._worker: subprocess.Popen[bytes] | None = None
        self._closed = False

    def latest(self, station: str) -> tuple[Edition | None, bool]:
        """The last edition, and whether a newer is being built. Asking begins one if it is due."""
        with self._guard:
            edition = self._editions.get(station)
            kept_us = KEPT_US if edition and edition.pages else RETRY_US
            due = edition is None or abs(time.time_ns() // 1000 - edition.built_us) > kept_us
            if due and station not in self._wanted:
                self._wanted.add(station)
                threading.Thread(target=self._build, args=[station], name="report", daemon=True).start()
            return edition, station in self._wanted

    def close(self) -> None:
        self._closed = True
        if self._worker:
            self._worker.kill()

    def _build(self, station: str) -> None:
        with self._turn:
            try:
                edition = self._run(station)
            except (OSError, subprocess.TimeoutExpired, msgspec.DecodeError) as error:
                if not self._closed:
                    log.error("the report of %s could not be built: %s", station, error)
                edition = Edition(refusal="the report could not be built: the console's log says why")
        with self._guard:
            self._editions[station] = edition
            self._wanted.discard(station)

    def _run(self, station: str) -> Edition:
        command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
        # The URL may hold a password, so it is not an argument. In its own session Ctrl-C does not reach it.
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True) as worker:
            self._worker = worker
            try:
                output = worker.communicate(json.dumps([self._url, station]).encode(), LONGEST_S)[0]
            finally:
                worker.kill()
        return msgspec.json.decode(output, type=Edition)


def _edition(database_url: str, station: str) -> Edition:
    from station.climate import Method
    from station.report.document import design_html, report_html
    from station.report.study import Study

    edition = Edition()
    try:
        with Database(database_url, read_only=True) as database, database.read() as connection:
            study = Study.from_database(connection, station)
        edition.pages["report"] = report_html(study)
        edition.pages["design"] = design_html(study)
        edition.design = study.design(Method(), RETURN_YEARS).rows()
    except StationError as error:
        edition.refusal = str(error)
    return edition


if __name__ == "__main__":
    os.nice(10)
    sys.stdout.buffer.write(msgspec.json.encode(_edition(*json.load(sys.stdin))))
