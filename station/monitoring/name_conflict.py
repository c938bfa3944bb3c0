"""Detection of two stations with one name in one database, which would overwrite each other's records.

The other station is recognised by its heartbeat, which holds the identifier of a different data folder.
Only PostgreSQL is checked, because an SQLite file is taken to belong to one station.
"""

import time

import msgspec
import sqlalchemy as sa

from station.errors import StationError
from station.monitoring.health import HEARTBEAT_TIMEOUT_US, Health
from station.monitoring.identity import read_identity
from station.settings import Settings
from station.store.database import Database
from station.store.queries import station_row


class NameConflictError(StationError):
    """Another running station has this station's name."""

    def __init__(self, station: str) -> None:
        super().__init__(
            f"a station with another data folder is writing to this database as {station!r}: "
            "give this one its own station.name, or stop the other (after a crash, wait 5 minutes), "
            "and start again"
        )


def refuse_name_conflict(settings: Settings, database: Database) -> None:
    """Raise NameConflictError if there is a conflict. A command calls this before it writes records."""
    if database.path:
        return
    home = read_identity(settings.data_dir)
    with database.read() as connection:
        if _other_heartbeat_us(connection, settings.name, home, time.time_ns() // 1000) is not None:
            raise NameConflictError(settings.name)


class NameConflictGuard:
    """The daemon's repeated check for a conflict.

    One heartbeat may be the last of a daemon that crashed, so that conflict ends when the heartbeat is old.
    Two different heartbeats prove that the other daemon is running. The conflict then lasts until this daemon
    is restarted, so that it does not write while the other one pauses or restarts.
    """

    def __init__(self, settings: Settings, database: Database) -> None:
        self._station, self._database, self._shared = settings.name, database, not database.path
        self._heartbeats_us: set[int] = set()

    def check(self, home: str, now_us: int) -> None:
        """Raise NameConflictError if there is a conflict. `home` identifies this daemon's data folder."""
        if self._shared and len(self._heartbeats_us) < 2:
            with self._database.read() as connection:
                heartbeat_us = _other_heartbeat_us(connection, self._station, home, now_us)
            self._heartbeats_us = set() if heartbeat_us is None else self._heartbeats_us | {heartbeat_us}
        if self._heartbeats_us:
            raise NameConflictError(self._station)


def _other_heartbeat_us(connection: sa.Connection, station: str, home: str, now_us: int) -> int | None:
    """Return the heartbeat of a running daemon that has this name and a data folder other than `home`."""
    row = station_row(connection, station)
    if row is None or row.heartbeat is None or abs(now_us - row.heartbeat) > HEARTBEAT_TIMEOUT_US:
        return None
    health = msgspec.convert(row.health or {}, Health)
    return int(row.heartbeat) if health.home not in ("", home) and not health.stopped else None
