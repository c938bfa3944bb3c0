"""The console's access to the status, database and tape of its station, and of others in the same database.

A status is the dictionary that `station status --json` prints.
"""

import asyncio
import contextlib
import math
import threading
import time
from collections.abc import Sequence
from dataclasses import replace

import msgspec
import numpy as np
import sqlalchemy as sa

from drivers.interface import READABLE
from station.array_types import Floats
from station.console import netcdf_download
from station.console.report_cache import BuiltReport, ReportCache
from station.errors import StationError
from station.logbook import Logbook
from station.monitoring.health import HEARTBEAT_TIMEOUT_US, ActiveAlarm, Health, Severity
from station.monitoring.status import alarm_json, logbook_status, state_of, station_status, stored_status
from station.processing.checkpoint import Checkpoint
from station.processing.single import cut_again
from station.records import ACCEPTED, Json
from station.settings import Settings
from station.settings.model import StationSection
from station.store.database import Database, DatabaseError
from station.store.logbook import next_stored_number, read_logbook, stored_logbook
from station.store.queries import station_row
from station.store.storms import imported_threshold_m
from station.store.tables import records, stations
from station.tape.folder import Tape
from station.tape.samples import Samples
from station.tape.trace import CutRecords
from station.times import MINUTE, SECOND, format_duration, format_optional, parse_time

DATABASE_WAIT_S = 2.0
STATUS_KEPT_S = 0.5  # the status is cached for this long, however many browsers ask for it
LIVE_WITHIN_S = 30  # the heave is shown as live while the last sample is younger than this
LATE_US = 45 * MINUTE  # the search for a clean stretch of tape can delay a record by half an hour


class Backend:
    """Everything that the routes read from. One is shared by all the server's threads."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.database = Database(settings.database_url, read_only=True, wait_s=DATABASE_WAIT_S)
        self._reports = ReportCache(settings.database_url)
        self.netcdf_turns = asyncio.Semaphore(netcdf_download.AT_ONCE)
        self._tape: Tape | None = None
        self._lock = threading.Lock()  # for the tape and the cached status
        self._status: Json = {}
        self._status_time_s = -math.inf
        # Listing years of tape is slow, so do it before the first request. An error recurs then and is shown.
        with contextlib.suppress(StationError, OSError):
            self._tape = Tape(settings.tape_dir, skip_unreadable=True)
            self._tape.last()

    def close(self) -> None:
        self._reports.close()
        self.database.close()

    def station_names(self) -> list[str]:
        """Return the name of the console's own station, and then the others in alphabetical order."""
        own, name = self.settings.name, records.c.station
        with self.database.read() as connection:
            names, last = set(connection.scalars(sa.select(stations.c.station))), ""
            # An import writes no row of `stations`. DISTINCT would read every record, so go name by name.
            while last := connection.scalar(sa.select(name).where(name > last).order_by(name).limit(1)) or "":
                names.add(last)
        return [own, *sorted(names - {own}, key=str.casefold)]

    def has_peers(self) -> bool:
        """Return whether the database holds other stations, or False if it cannot be reached."""
        try:
            return self.status(self.settings.name)["database"] == "ok" and len(self.station_names()) > 1
        except DatabaseError:
            return False

    def is_stale(self, status: Json) -> bool:
        """Return whether a station's next accepted record is overdue.

        Another station whose interval is unknown is assumed to have that of the console's own.
        """
        record, interval_us = accepted_record(status), self.settings.schedule.interval.us
        if record is None:
            return False
        if status["station"] != self.settings.name:
            with self.database.read() as connection:
                row = station_row(connection, status["station"])
            if row and row.interval_s:
                interval_us = round(row.interval_s * SECOND)
        allowed_us = interval_us + record_length_us(record) + min(interval_us + MINUTE, LATE_US)
        return record_age_us(record, status) > allowed_us

    def status(self, station: str) -> Json:
        """Return a station's status. The console's own is available even while the database is down."""
        if station != self.settings.name:
            with self.database.read() as connection:
                return peer_status(connection, station, time.time_ns() // 1000)
        with self._lock:
            if time.monotonic() - self._status_time_s > STATUS_KEPT_S:
                self._status = station_status(self.settings, self.database, self._tape)
                self._status_time_s = time.monotonic()
            return self._status

    def report(self, station: str) -> tuple[BuiltReport | None, bool]:
        """Return a station's report, unless its logbook has changed since, and whether one is being built."""
        try:
            with self.database.read() as connection:
                checkpoint = Checkpoint.load(connection, station)
                # The records that an entry touches may be derived again some time after it is made.
                derived = checkpoint and not checkpoint.outdated and checkpoint.conditions
                stamp = next_stored_number(connection, station), derived or None
        except DatabaseError:
            stamp = None
        return self._reports.latest(station, stamp)

    def forget_status(self) -> None:
        """Have the next status read afresh, since the logbook has just changed."""
        with self._lock:
            self._status_time_s = -math.inf

    def storm_threshold_m(self, connection: sa.Connection, station: str) -> float:
        """Return the height above which a station's sea is a storm, even if it has never run."""
        return imported_threshold_m(
            connection, station, self.settings.storm, own=station == self.settings.name
        )

    def logbook(self, station: str) -> Logbook:
        """Return a station's logbook. The console's own is available even while the database is down."""
        if station == self.settings.name:
            return read_logbook(self.settings, self.database)
        with self.database.read() as connection:
            return stored_logbook(connection, station)

    def settings_of(self, station: str) -> Settings:
        """Return our settings, or for another station a copy that has its name and site in place of ours."""
        if station == self.settings.name:
            return self.settings
        with self.database.read() as connection:
            row = station_row(connection, station)
        site: Json = {name: getattr(row, name, None) for name in ("depth_m", "latitude", "longitude")}
        return replace(self.settings, station=StationSection(name=station, **site), netcdf={})

    def received_on_tape(self, edges_us: Sequence[int]) -> Floats:
        """Return the share of the time between each two edges for which readable samples are on the tape.

        It is NaN before the tape begins.
        """
        with self._lock:
            tape = self._fresh_tape()
            found, first_us = tape.read(edges_us[0], edges_us[-1]).samples, tape.start_us()
        covered_us = np.zeros(len(edges_us) - 1)
        for samples in found:
            times_us = samples.time_us[np.isin(samples.status, list(READABLE))]
            covered_us += np.diff(np.searchsorted(times_us, edges_us)) * samples.signal.period_us
        on_tape = np.array(edges_us[:-1]) >= (math.inf if first_us is None else first_us)
        return np.where(on_tape, np.minimum(covered_us / np.diff(edges_us), 1), np.nan)

    def recent_samples(self, until_us: int, length_us: int) -> Samples | None:
        """Return the last `length_us` of tape up to a time. The tape lags the daemon by a few seconds."""
        with self._lock:
            excerpt = self._fresh_tape().read(until_us - length_us - MINUTE, until_us + 1)
            found = [samples for samples in excerpt.samples if len(samples)]
        last = max(found, key=lambda samples: samples.time_us[-1], default=None)
        return last and last.between(int(last.time_us[-1]) - length_us, until_us + 1)

    def cut_again(self, record: Json, heave_m: Floats) -> CutRecords | None:
        """Return a record's samples with their north and west, if the tape can be read and has them."""
        with self._lock, contextlib.suppress(StationError, OSError):
            return cut_again(self._fresh_tape(), record, heave_m)
        return None

    def _fresh_tape(self) -> Tape:
        self._tape = self._tape or Tape(self.settings.tape_dir, skip_unreadable=True)
        self._tape.refresh()
        return self._tape


def peer_status(connection: sa.Connection, station: str, now_us: int) -> Json:
    """Return the status of another station, from the heartbeat that its daemon writes to the database.

    It has only the keys that can be known from the database, and also `heartbeat`.
    """
    row = station_row(connection, station)
    heartbeat_us = row.heartbeat if row else None
    health = msgspec.convert(row.health, Health) if row and row.health else Health()
    running = heartbeat_us is not None and now_us - heartbeat_us < HEARTBEAT_TIMEOUT_US and not health.stopped
    alarms = list(health.alarms) if running else []
    if heartbeat_us is not None and not running:
        silence = format_duration(now_us - heartbeat_us)
        if health.stopped:
            message = f"the station was stopped {silence} ago"
        else:
            message = f"no word from the station for {silence}: it is off, or cannot reach the database"
        alarms.append(ActiveAlarm("not_reporting", Severity.CRITICAL, message, heartbeat_us))
    # Nothing is known since the heartbeat, so the age of a running station's last sample is its age then.
    seen_us = (health.now_us or now_us) if running else now_us
    last_us = health.last_sample_us
    stored = stored_status(connection, station)
    return stored | {
        "station": station,
        "state": "unknown" if heartbeat_us is None else state_of(alarms),
        "running": running,
        "time": format_optional(now_us),
        "heartbeat": format_optional(heartbeat_us),
        "last_sample": format_optional(last_us),
        "last_sample_age_s": None if last_us is None else round((seen_us - last_us) / SECOND, 1),
        "storm": bool(stored["storm_event"]) and stored["storm_event"]["end"] is None,
        "alarms": [alarm_json(alarm) for alarm in alarms],
        "publishing": [each.json(now_us) for each in health.publishing],
        **logbook_status(stored_logbook(connection, station), now_us, now_us),
    }


def as_on_pages(status: Json) -> Json:
    """Return a status for the pages. A station with only imported records has no daemon to be down."""
    if not status["imported_only"]:
        return status
    alarms = [alarm for alarm in status["alarms"] if alarm["code"] != "not_running"]
    return status | {"state": "imported", "alarms": alarms}


def accepted_record(status: Json) -> Json | None:
    """Return the latest record of a status if it was accepted. A rejected height is never published."""
    latest: Json | None = status["latest"]
    return latest if latest and latest["quality"] in ACCEPTED else None


def record_age_us(record: Json, status: Json) -> int:
    """Return the time from a record's start to the moment of a status."""
    return parse_time(status["time"]) - parse_time(record["start"])


def record_length_us(record: Json) -> int:
    """Return how long a record lasts, or 0 if it has no samples."""
    return round(record["samples"] / record["rate_hz"] * SECOND) if record["samples"] else 0


def is_live(status: Json) -> bool:
    """Return whether the daemon is running and samples are arriving."""
    age_s = status["last_sample_age_s"]
    return bool(status["running"]) and age_s is not None and age_s < LIVE_WITHIN_S
