"""What the console reads: its own station, and the others that share the database."""

import contextlib
import math
import threading
import time

import sqlalchemy as sa

from station.console.peers import peer_status
from station.console.report_cache import Reports
from station.errors import StationError
from station.monitoring.status import station_status
from station.records import Json
from station.settings import Settings
from station.store.database import Database, DatabaseError
from station.store.queries import station_row
from station.store.tables import stations
from station.tape.folder import Tape
from station.tape.samples import Samples
from station.times import MINUTE, SECOND

DATABASE_WAIT_S = 2.0
STATUS_KEPT_S = 0.5  # however many screens watch, the status is worked out no more often than this


class Source:
    """Safe to share between threads."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.database = Database(settings.database_url, read_only=True, wait_s=DATABASE_WAIT_S)
        self.reports = Reports(settings.database_url)
        self._tape: Tape | None = None
        self._turn = threading.Lock()  # for the tape and the status
        self._status: Json = {}
        self._status_s = -math.inf
        # Listing years of tape is too slow to leave to the first visitor, who will hear of any trouble.
        with contextlib.suppress(StationError, OSError):
            self._tape = Tape(settings.tape_dir)
            self._tape.last()

    def close(self) -> None:
        self.reports.close()
        self.database.close()

    def names(self) -> list[str]:
        """This station, and then the others."""
        own = self.settings.name
        with self.database.read() as connection:
            query = sa.select(stations.c.station).where(stations.c.station != own)
            return [own, *sorted(connection.scalars(query), key=str.casefold)]

    def shared(self) -> bool:
        """Whether the database is known to hold other stations."""
        try:
            return self.status(self.settings.name)["database"] == "ok" and len(self.names()) > 1
        except DatabaseError:
            return False

    def interval_us(self, station: str) -> int:
        """The time from one of a station's slots to the next."""
        interval_s = None
        if station != self.settings.name:
            with self.database.read() as connection:
                interval_s = getattr(station_row(connection, station), "interval_s", None)
        return round(interval_s * SECOND) if interval_s else self.settings.schedule.interval.us

    def status(self, station: str) -> Json:
        if station != self.settings.name:
            with self.database.read() as connection:
                return peer_status(connection, station, time.time_ns() // 1000)
        with self._turn:
            if time.monotonic() - self._status_s > STATUS_KEPT_S:
                self._status = station_status(self.settings, self.database, self._tape)
                self._status_s = time.monotonic()
            return self._status

    def heave(self, until_us: int, span_us: int) -> Samples | None:
        """The last stretch of tape before a time. The tape lags the daemon by a few seconds."""
        with self._turn:
            self._tape = self._tape or Tape(self.settings.tape_dir)
            self._tape.refresh()
            sets = [s for s in self._tape.read(until_us - span_us - MINUTE, until_us + 1).samples if len(s)]
        last = max(sets, key=lambda samples: samples.time_us[-1], default=None)
        return last and last.between(int(last.time_us[-1]) - span_us, until_us + 1)
