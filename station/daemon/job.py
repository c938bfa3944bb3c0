"""The recorder in the running station: what is due now, and carrying on whatever goes wrong."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress

import msgspec
import sqlalchemy as sa

from station.acquisition.host import Host
from station.acquisition.loop import Reader
from station.errors import StationError
from station.monitoring.alarms import Alarms
from station.monitoring.health import Health
from station.monitoring.name_conflict import RivalWatch
from station.processing.checkpoint import changes_since
from station.processing.chunks import Outcome
from station.processing.processor import Recorder
from station.processing.retention import prune
from station.settings import Settings
from station.store import queries, writing
from station.store.database import Database
from station.store.queries import Selection
from station.store.storms import latest_storm
from station.store.tables import stations
from station.tape.folder import Tape
from station.tape.header import Dating, Origin
from station.tape.redating import redate
from station.times import DAY, HOUR, MINUTE, SECOND, ceil_to, format_duration, format_time

log = logging.getLogger(__name__)

GRACE_US = 10 * SECOND  # for samples that are held or not yet synced, before their slot counts as missing
HEARTBEAT_US = MINUTE
LONGEST_RETRY_US = MINUTE
LOGGED_RECORDS = 8  # of one leg; more are summed up


class StoppingError(Exception):
    """The daemon is stopping, and what is left of a long catch-up can wait."""


class RecorderJob:
    """`run` is called again and again from one thread. Other threads only read attributes."""

    def __init__(
        self, settings: Settings, reader: Reader, database: Database, host: Host, alarms: Alarms | None = None
    ) -> None:
        self.beat_us = host.uptime_us()
        self.trouble: str | None = None
        self.health = Health()  # the fields that come from the tape and the database
        self.report: Callable[[], Health] = Health  # the whole of the daemon's health, for the heartbeat
        self._alarms = alarms
        self.stopping = threading.Event()
        self._settings, self._reader, self._database, self._host = settings, reader, database, host
        self._tape = Tape(settings.tape_dir)
        self._recorder = Recorder(settings, self._tape, database, leg_us=DAY, observer=self._observe)
        self.tally = self._recorder.tally
        self._rivals = RivalWatch(settings, database)
        self._redated_by: Dating | None = None
        self._damage: set[tuple[str, int]] = set()
        self._retry_at_us = self._retry_us = 0
        self._heartbeat_us = self._pruned_us = -DAY

    def run(self, *, last: bool = False) -> None:
        """With `last`, the source has ended, and so the tape's end is the horizon."""
        self.beat_us = self._host.uptime_us()
        if self.beat_us < self._retry_at_us and not last:
            return
        try:
            self._work(last)
        except (BlockingIOError, StoppingError):
            return  # a replay or a reprocessing has the turn
        except Exception as error:
            trouble = str(error) if isinstance(error, StationError | OSError) else repr(error)
            if self.trouble is None:
                known = isinstance(error, StationError | OSError)
                log.error("records are waiting on the tape: %s", trouble, exc_info=not known)
            self.trouble = trouble
            self._retry_us = min(
                2 * self._retry_us + SECOND, LONGEST_RETRY_US, self._settings.schedule.interval.us
            )
            self._retry_at_us = self._host.uptime_us() + self._retry_us
            return
        if self.trouble is not None:
            log.info("records are being stored again")
        self.trouble, self._retry_us = None, 0

    def sign_off(self) -> None:
        """Tell readers on other machines of a clean stop, if the database was being written until now."""
        if self.trouble is None and self._heartbeat_us >= 0:
            with suppress(StationError, OSError), self._database.write() as connection:
                self._report_to(connection, stopped=True)

    def horizon_us(self) -> int | None:
        """The time up to which the tape is complete."""
        now_us, end_us = self._reader.now_us(), self._reader.synced_end_us
        if now_us is None:
            return None
        slack_us = SECOND + self._record_us // 100  # a slow crystal stretches a record
        horizons = [] if end_us is None else [end_us - slack_us]
        if self._reader.clock is not None and self._reader.writer.trouble is None:
            horizons.append(now_us - GRACE_US - slack_us)
        return max(horizons, default=None)

    @property
    def _record_us(self) -> int:
        return round(self._settings.schedule.samples * self._reader.signal.period_us)

    def _work(self, last: bool) -> None:
        dating = self._redate()
        horizon_us = self.horizon_us()
        if self._reader.writer.dating is not dating:
            return  # the clock was set just now, and the tape is to be redated first
        self._tape.refresh()
        self._look_for_damage()
        due = last or (horizon_us is not None and self._due(horizon_us))
        news = due or self.trouble or (self._alarms and self._alarms.unstored)
        if news or self.beat_us - self._heartbeat_us >= HEARTBEAT_US:
            self._rivals.check(self.health.home, self._host.wall_us())
            if due:
                self._recorder.run(
                    None if last else horizon_us, live=not last and self._reader.clock is not None
                )
            self._heartbeat()
        progress = self._recorder.progress
        if progress and self._settings.tape.retention and self.beat_us - self._pruned_us >= HOUR:
            self._pruned_us = self.beat_us
            prune(self._settings, self._tape, self._database, progress)

    def _redate(self) -> Dating | None:
        writer, now_us = self._reader.writer, self._reader.now_us()
        dating = writer.dating
        if dating and now_us and dating is not self._redated_by and writer.trouble is None:
            if moves := redate(self._tape, dating, now_us):
                by = format_duration(moves[0].shift_us - moves[0].was_us)
                log.warning("the samples taken before the clock was set are redated by %s", by)
            self._redated_by = dating
        return dating

    def _due(self, horizon_us: int) -> bool:
        progress = self._recorder.progress
        if progress is None or horizon_us < progress.watch_us - MINUTE or changes_since(self._tape, progress):
            return True
        interval_us, after_us = self._settings.schedule.interval.us, progress.watch_us + 1
        ends = [
            ceil_to(after_us, min(self._settings.storm.watch.us, interval_us)),
            ceil_to(after_us - self._record_us, interval_us) + self._record_us,
        ]
        ends += [ceil_to(after_us, self._record_us)] * (
            progress.watch.storm is not None and progress.watch.active
        )
        return horizon_us >= min(ends)

    def _look_for_damage(self) -> None:
        for file, _ in self._tape.newest(Origin.LIVE, Origin.PLAYED):
            contents = self._tape.contents(file)
            for damage in contents.damage if contents else ():
                if damage.before_us is not None and (file.path.name, damage.offset) not in self._damage:
                    self._damage.add((file.path.name, damage.offset))
                    log.warning("%s", damage)
            break

    def _heartbeat(self) -> None:
        name, progress, health = self._settings.name, self._recorder.progress, self.health
        with self._database.read() as connection:
            health.latest = queries.latest_record(connection, name, accepted=True)
            health.buoy = queries.latest_buoy_report(connection, name)
            storm = latest_storm(connection, name)
            health.storm = storm if storm and storm["end"] is None else None
            slots = list(
                queries.iter_records(
                    connection, Selection(name, kinds=["scheduled"]), limit=24, newest_first=True
                )
            )
        health.rejected_run = next(
            (i for i, slot in enumerate(slots) if slot["quality"] != "bad"), len(slots)
        )
        health.damaged_blocks = len(self._damage)
        if progress:
            health.threshold_m = self._recorder.deriver.threshold_m(progress.watch_us)
        with self._database.write() as connection:
            self._report_to(connection, stopped=False)
            if self._alarms:
                self._alarms.store(connection)
        if self._alarms:
            self._alarms.stored()
        self._heartbeat_us = self.beat_us

    def _report_to(self, connection: sa.Connection, *, stopped: bool) -> None:
        report = msgspec.structs.replace(self.report(), recorder_trouble=None, stopped=stopped)
        row = {"health": msgspec.to_builtins(report), "heartbeat": self._host.wall_us()}
        writing.put(connection, stations, writing.site_row(self._settings) | row)

    def _observe(self, outcome: Outcome) -> None:
        self.beat_us = self._host.uptime_us()
        if self._recorder.progress:
            self.health.derived_until_us = self._recorder.progress.watch_us
        if len(outcome.records) > LOGGED_RECORDS:
            log.info("%d records up to %s", len(outcome.records), format_time(outcome.leg.stop_us))
        else:
            for values in (record.values for record in outcome.records):
                sea = "" if values.get("hm0_m") is None else f", Hm0 {values['hm0_m']:.2f} m"
                why = f" ({'; '.join(values['reasons'])})" if values["reasons"] else ""
                log.info(
                    "%s record %s: %s%s%s",
                    values["kind"],
                    format_time(values["start"]),
                    values["judged"],
                    sea,
                    why,
                )
        if self.stopping.is_set():
            raise StoppingError
