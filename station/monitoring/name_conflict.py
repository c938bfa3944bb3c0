"""Two stations with one name in one database would overwrite each other's records."""

import time

import msgspec
import sqlalchemy as sa

from station.errors import StationError
from station.monitoring.health import SILENT_US, Health, read_health
from station.settings import Settings
from station.store.database import Database
from station.store.queries import station_row


class RivalError(StationError):
    def __init__(self, station: str) -> None:
        super().__init__(
            f"a station with another data folder is writing to this database as {station!r}: "
            "give this one its own station.name, or stop the other (after a crash, wait 5 minutes), "
            "and start again"
        )


def rival_beat_us(connection: sa.Connection, station: str, home: str, now_us: int) -> int | None:
    """The heartbeat of a running daemon of this name whose data folder is not `home`."""
    row = station_row(connection, station)
    if row is None or row.heartbeat is None or abs(now_us - row.heartbeat) > SILENT_US:
        return None
    health = msgspec.convert(row.health or {}, Health)
    return int(row.heartbeat) if health.home not in ("", home) and not health.stopped else None


def refuse_rival(settings: Settings, database: Database) -> None:
    """For a command that is about to derive records. A SQLite file is nobody else's."""
    if database.path:
        return
    home = (read_health(settings.data_dir) or Health()).home
    with database.read() as connection:
        if rival_beat_us(connection, settings.name, home, time.time_ns() // 1000) is not None:
            raise RivalError(settings.name)


class RivalWatch:
    """For the daemon. Once a rival has been seen to live, its pauses and restarts give no turn to write."""

    def __init__(self, settings: Settings, database: Database) -> None:
        self._station, self._database, self._shared = settings.name, database, not database.path
        self._beats_us: set[int] = set()

    def check(self, home: str, now_us: int) -> None:
        if self._shared and len(self._beats_us) < 2:
            with self._database.read() as connection:
                beat_us = rival_beat_us(connection, self._station, home, now_us)
            self._beats_us = set() if beat_us is None else self._beats_us | {beat_us}
        if self._beats_us:
            raise RivalError(self._station)
