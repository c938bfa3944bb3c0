"""The scheduler's job: run the processor when something is due, and try again after any failure."""

import logging
import threading

from station.acquisition.host import Host
from station.acquisition.loop import Acquisition
from station.daemon.heartbeat import Heartbeat
from station.errors import StationError
from station.monitoring.alarms.monitor import AlarmMonitor
from station.monitoring.name_conflict import NameConflictGuard
from station.processing.chunks import ChunkResult
from station.processing.processor import REWIND_US, Processor
from station.processing.retention import prune
from station.settings import Settings
from station.store.database import Database
from station.store.writing import Row
from station.tape.corrections import redate
from station.tape.file_format import Dating
from station.tape.folder import Tape
from station.times import DAY, HOUR, MINUTE, SECOND, ceil_to, format_duration, format_time

log = logging.getLogger(__name__)

GRACE_US = 10 * SECOND  # for samples that are held or not yet synced, before their slot counts as missing
LONGEST_RETRY_US = MINUTE
LOGGED_RECORDS = 8  # of one chunk; more are only counted


class StoppingError(Exception):
    """Ends a long catch-up when the daemon is stopping. The rest is done after the next start."""


class ProcessingJob:
    """`run` is called again and again from one thread. Other threads only read attributes."""

    def __init__(
        self,
        settings: Settings,
        acquisition: Acquisition,
        database: Database,
        host: Host,
        alarms: AlarmMonitor | None = None,
    ) -> None:
        self.beat_us = host.uptime_us()  # when the job last made progress, for the watchdog
        self.trouble: str | None = None  # why records are not being stored
        self.heartbeat = Heartbeat(settings, database, host, alarms)
        self.stopping = threading.Event()
        self.record_us = round(settings.schedule.samples * acquisition.signal.period_us)
        self._settings, self._acquisition, self._database, self._host = settings, acquisition, database, host
        self._tape = Tape(settings.tape_dir)
        self._processor = Processor(settings, self._tape, database, chunk_us=DAY, observer=self._observe)
        self.tally = self._processor.tally
        self._name_guard = NameConflictGuard(settings, database)
        self._redated_by: Dating | None = None
        self._retry_at_us = self._retry_us = 0
        self._pruned_us = -DAY

    def run(self, *, last: bool = False) -> None:
        """Do what is due; it never raises. With `last`, the source has ended, and all the tape is due."""
        self.beat_us = self._host.uptime_us()
        if self.beat_us < self._retry_at_us and not last:
            return
        try:
            self._work(last)
        except (BlockingIOError, StoppingError):
            return  # the first means that a replay or a reprocessing holds the processor's lock
        except Exception as error:
            expected = isinstance(error, StationError | OSError)
            trouble = str(error) if expected else repr(error)
            if self.trouble is None:
                log.error("records are waiting on the tape: %s", trouble, exc_info=not expected)
            self.trouble = trouble
            longest_us = min(LONGEST_RETRY_US, self._settings.schedule.interval.us)
            self._retry_us = min(2 * self._retry_us + SECOND, longest_us)
            self._retry_at_us = self._host.uptime_us() + self._retry_us
            return
        if self.trouble is not None:
            log.info("records are being stored again")
        self.trouble, self._retry_us = None, 0

    def watermark_us(self) -> int | None:
        """The time up to which the tape is complete, or None if that is not known."""
        acquisition = self._acquisition
        now_us, end_us = acquisition.now_us(), acquisition.synced_end_us
        if now_us is None:
            return None
        slack_us = SECOND + self.record_us // 100  # a slow crystal stretches a record
        candidates = [] if end_us is None else [end_us - slack_us]
        if acquisition.clock is not None and acquisition.writer.trouble is None:
            candidates.append(now_us - GRACE_US - slack_us)
        return max(candidates, default=None)

    def _work(self, last: bool) -> None:
        dating = self._redate()
        watermark_us = self.watermark_us()
        if self._acquisition.writer.dating is not dating:
            return  # the clock was set just now, and the tape must be redated first
        heartbeat, processor = self.heartbeat, self._processor
        self._tape.refresh()
        heartbeat.look_for_damage(self._tape)
        due = last or (watermark_us is not None and self._is_due(watermark_us))
        if due or self.trouble or heartbeat.is_due(self.beat_us):
            self._name_guard.check(heartbeat.health.home, self._host.wall_us())
            if last:
                processor.run()
            elif due:
                processor.run(watermark_us, live=self._acquisition.clock is not None)
            heartbeat.read()
            if processor.checkpoint:
                heartbeat.health.threshold_m = processor.threshold_m(processor.checkpoint.watch_us)
            heartbeat.send(self.beat_us)
        if processor.checkpoint and self._settings.tape.retention and self.beat_us - self._pruned_us >= HOUR:
            self._pruned_us = self.beat_us
            prune(self._settings, self._tape, self._database, processor.checkpoint)

    def _redate(self) -> Dating | None:
        """Correct the dates of earlier samples if the clock has been set. Returns the dating used."""
        writer, now_us = self._acquisition.writer, self._acquisition.now_us()
        dating = writer.dating
        if dating and now_us and dating is not self._redated_by and writer.trouble is None:
            if moves := redate(self._tape, dating, now_us):
                by = format_duration(moves[0].shift_us - moves[0].was_us)
                log.warning("the samples taken before the clock was set are redated by %s", by)
            self._redated_by = dating
        return dating

    def _is_due(self, watermark_us: int) -> bool:
        """Whether a tick or a record has ended since the checkpoint, or the tape or clock has changed."""
        checkpoint = self._processor.checkpoint
        if checkpoint is None or watermark_us < checkpoint.watch_us - REWIND_US:
            return True
        changes = checkpoint.changes_on(self._tape)
        if changes.added or changes.vacated:
            return True
        interval_us, after_us = self._settings.schedule.interval.us, checkpoint.watch_us + 1
        tick_us = ceil_to(after_us, min(self._settings.storm.watch.us, interval_us))
        slot_end_us = ceil_to(after_us - self.record_us, interval_us) + self.record_us
        storm_record_ended = checkpoint.watch.active and watermark_us >= ceil_to(after_us, self.record_us)
        return storm_record_ended or watermark_us >= min(tick_us, slot_end_us)

    def _observe(self, result: ChunkResult) -> None:
        self.beat_us = self._host.uptime_us()
        if self._processor.checkpoint:
            self.heartbeat.health.processed_until_us = self._processor.checkpoint.watch_us
        if len(result.records) > LOGGED_RECORDS:
            log.info("%d records up to %s", len(result.records), format_time(result.chunk.stop_us))
        else:
            for record in result.records:
                _log_record(record.values)
        if self.stopping.is_set():
            raise StoppingError


def _log_record(row: Row) -> None:
    sea = "" if row.get("hm0_m") is None else f", Hm0 {row['hm0_m']:.2f} m"
    why = f" ({'; '.join(row['reasons'])})" if row["reasons"] else ""
    log.info("%s record %s: %s%s%s", row["kind"], format_time(row["start"]), row["judged"], sea, why)
