"""The daemon's exchange with the database: it reads the latest figures, and writes its health and alarms."""

import logging
from collections.abc import Callable
from contextlib import suppress

import msgspec
import sqlalchemy as sa

from station.acquisition.host import Host
from station.errors import StationError
from station.monitoring.alarms.monitor import AlarmMonitor
from station.monitoring.health import Health
from station.records import Kind, Quality
from station.settings import Settings
from station.store import queries, writing
from station.store.database import Database
from station.store.rulings import OUTSIDE_MAINTENANCE
from station.store.storms import latest_storm
from station.store.tables import records, stations
from station.tape.file_format import Origin
from station.tape.folder import Tape
from station.times import MINUTE, parse_time

log = logging.getLogger(__name__)

HEARTBEAT_US = MINUTE
RECENT_SLOTS = 24  # the longest run of rejected records that is counted


class Heartbeat:
    """Keeps the fields of `health` that come from the tape and the database. Other threads only read it."""

    def __init__(
        self, settings: Settings, database: Database, host: Host, alarms: AlarmMonitor | None
    ) -> None:
        self.health = Health()
        self.whole_health: Callable[[], Health] = Health  # the daemon sets this, to add its own fields
        self._settings, self._database, self._host, self._alarms = settings, database, host, alarms
        self._damage: set[tuple[str, int]] = set()  # by file name and offset
        self._sent = False
        self._due_us = 0  # the time since boot

    def wait_us(self) -> int:
        """How long until the next is due, which is a minute after the last, or when an alarm changes."""
        return 0 if self._alarms and self._alarms.unstored else self._due_us - self._host.uptime_us()

    def send_soon(self) -> None:
        """Make the next heartbeat due now, because the database has new figures."""
        self._due_us = 0

    def look_for_damage(self, tape: Tape) -> None:
        """Log and count new damage in the file that is being written. A torn tail is not damage."""
        unreadable = tape.describe_unreadable() or None
        if unreadable and unreadable != self.health.unreadable_tape:
            log.warning("%s", unreadable)
        self.health.unreadable_tape = unreadable
        for file, _ in tape.newest(Origin.LIVE, Origin.PLAYED):
            contents = tape.contents(file)
            for damage in contents.damage if contents else ():
                if damage.before_us is not None and (file.path.name, damage.offset) not in self._damage:
                    self._damage.add((file.path.name, damage.offset))
                    log.warning("%s", damage)
            break

    def read(self) -> None:
        """Bring `health` up to date from the database."""
        name, health = self._settings.name, self.health
        with self._database.read() as connection:
            storm = latest_storm(connection, name)
            health.ended_storm = storm if storm and storm["end"] else None
            health.storm = storm if storm and storm["end"] is None else None
            health.latest = queries.latest_record(connection, name, accepted=True)
            report = queries.latest_buoy_report(connection, name)
            earlier_fix = report and queries.fix_before(connection, name, parse_time(report["time"]))
            health.earlier_fix, health.buoy = earlier_fix, report
            scheduled = queries.Selection(name, kinds=[Kind.SCHEDULED])
            is_rejected = sa.and_(records.c.quality == Quality.BAD, OUTSIDE_MAINTENANCE)
            query = sa.select(is_rejected).where(*scheduled.where()).order_by(records.c.start.desc())
            rejected = connection.scalars(query.limit(RECENT_SLOTS)).all()
        health.rejected_run = [*rejected, False].index(False)
        health.damaged_blocks = len(self._damage)

    def send(self, trouble: str | None) -> None:
        """Store the health and the alarms, for readers on other machines. `trouble` is the processor's."""
        with self._database.write() as connection:
            self._store_health(connection, trouble, stopped=False)
            if self._alarms:
                self._alarms.store(connection)
        if self._alarms:
            self._alarms.stored()
        self._sent, self._due_us = True, self._host.uptime_us() + HEARTBEAT_US

    def send_stopped(self) -> None:
        """Record a clean stop, if a heartbeat was ever sent. A failure is ignored."""
        if self._sent:
            with suppress(StationError, OSError), self._database.write() as connection:
                self._store_health(connection, None, stopped=True)

    def _store_health(self, connection: sa.Connection, trouble: str | None, *, stopped: bool) -> None:
        health = msgspec.structs.replace(self.whole_health(), processing_trouble=trouble, stopped=stopped)
        row = {"health": msgspec.to_builtins(health), "heartbeat": self._host.wall_us()}
        writing.put(connection, stations, writing.site_row(self._settings) | row)
