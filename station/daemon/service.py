"""The daemon: a reader thread, the recorder's job, and a main loop that watches both."""

import contextlib
import logging
import os
import shutil
import threading
import zlib
from typing import Self

import msgspec

from drivers import Driver
from drivers.simulator import Simulator
from station import __version__
from station.acquisition.host import Host, RealHost
from station.acquisition.loop import Reader
from station.daemon.job import RecorderJob
from station.daemon.locks import Tenancy, warn_if_renamed
from station.daemon.scheduler import Scheduler
from station.daemon.systemd import notify, watchdog_us
from station.monitoring.alarms import Alarms
from station.monitoring.health import Alarm, Health, read_health, write_health
from station.settings import Settings
from station.store.database import Database, DatabaseError
from station.times import SECOND, ceil_to

log = logging.getLogger(__name__)

LONGEST_LOOP_US = SECOND
HEALTH_EVERY_US = 2 * SECOND
LONGEST_POLL_US = 5 * SECOND
LEAST_PATIENCE_US = 6 * SECOND  # the reader wakes four times a second, but connecting can take five
RECORDER_PATIENCE = 10  # times the reader's
STOP_WAIT_S = 5.0
SIGN_OFF_WAIT_S = 2.0


class Daemon:
    """Runs from entering its `with` block; `wait` returns when `stop` is called or the source ends."""

    def __init__(self, settings: Settings, driver: Driver, host: Host | None = None) -> None:
        self.failure: BaseException | None = None  # what ended the reader, if anything did
        self._settings, self._driver, self._host = settings, driver, host or RealHost()
        self._stop = False  # a plain flag, since a signal handler sets it
        self._exits = contextlib.ExitStack()
        self._job_turn = threading.Lock()
        self._reading = threading.Thread(target=self._read, name="reader", daemon=True)
        self._reported_us = self._began_us = self._host.uptime_us()
        self._hung: str | None = None
        self._active_alarms: list[Alarm] = []
        self._loop_s = min(watchdog_us() / 4 or LONGEST_LOOP_US, LONGEST_LOOP_US) / SECOND
        self._patience_us = max(watchdog_us() // 2, LEAST_PATIENCE_US)

    def __enter__(self) -> Self:
        settings = self._settings
        with contextlib.ExitStack() as exits:
            self._database = exits.enter_context(Database(settings.database_url))
            self._tenancy = exits.enter_context(contextlib.closing(Tenancy(settings)))
            warn_if_renamed(settings)
            if self._database.path:  # a server may be slow to answer, and samples do not wait
                with contextlib.suppress(DatabaseError):
                    self._database.version()
            self.reader = Reader(
                settings, self._driver.signal, self._host, played=isinstance(self._driver, Simulator)
            )
            self._alarms = exits.enter_context(contextlib.closing(Alarms(settings)))
            self.job = RecorderJob(settings, self.reader, self._database, self._host, self._alarms)
            self.job.report = self.health
            before = read_health(settings.data_dir) or Health()
            self.job.health = Health(
                home=before.home or os.urandom(8).hex(),
                derived_until_us=before.derived_until_us,
                latest=before.latest,
                storm=before.storm,
            )
            self._exits = exits.pop_all()
        self._reading.start()
        poll_us = min(LONGEST_POLL_US, settings.schedule.interval.us // 4)
        # Stations that share a database wake at different moments, and so need few connections at once.
        self._scheduler = Scheduler(self._run_job, poll_us, zlib.crc32(settings.name.encode()) % poll_us)
        self._scheduler.start()
        self._report()
        notify("READY=1")
        log.info(
            "station %s is running: driver %s, database %s",
            settings.name,
            settings.driver,
            self._database.label,
        )
        return self

    def __exit__(self, *_: object) -> None:
        notify("STOPPING=1")
        self.stop()
        self._reading.join(STOP_WAIT_S)
        self.job.stopping.set()
        self._scheduler.stop()
        if self._job_turn.acquire(timeout=STOP_WAIT_S):
            self._job_turn.release()
            farewell = threading.Thread(target=self.job.sign_off, daemon=True)
            farewell.start()
            farewell.join(SIGN_OFF_WAIT_S)
        self._report()
        if held := self.reader.writer.held_samples:
            log.error("%d samples could not be written to the tape before stopping", held)
        self._exits.close()
        log.info("stopped")

    @property
    def interrupted(self) -> bool:
        """Whether it was told to stop. Ask before the `with` block ends."""
        return self._stop

    def stop(self) -> None:
        self._stop = True

    def wait(self) -> None:
        while not self._stop and self._reading.is_alive():
            self._reading.join(self._loop_s)
            self._watch()
        if not self._stop and self.failure is None:
            self._finish()

    def health(self) -> Health:
        reader, uptime_us = self.reader, self._host.uptime_us()
        writer, link, clock = reader.writer, reader.link, reader.clock
        try:
            free_mb: float | None = round(shutil.disk_usage(self._settings.data_dir).free / 1e6, 1)
        except OSError:
            free_mb = None
        return msgspec.structs.replace(
            self.job.health,
            pid=os.getpid(),
            software=__version__,
            boot=self._host.boot,
            uptime_us=uptime_us,
            running_us=uptime_us - self._began_us,
            now_us=reader.now_us(),
            driver=self._settings.driver,
            rate_hz=reader.signal.rate_hz,
            link=link.state,
            link_trouble=link.trouble,
            link_quality=link.quality(uptime_us),
            counts=dict(link.counts),
            last_sample_us=reader.last_sample_us,
            clock=clock.dating.trust if clock else None,
            host_clock_wrong=bool(clock and clock.host_wrong),
            ahead_s=round(reader.pacer.ahead_us / SECOND, 1),
            disk_free_mb=free_mb,
            tape_trouble=writer.trouble and (writer.trouble.strerror or str(writer.trouble)),
            held_samples=writer.held_samples if writer.trouble else 0,
            dropped_samples=writer.dropped_samples,
            recorder_trouble=self.job.trouble,
            backlog_records=self._backlog(),
            alarms=self._active_alarms,
        )

    def _backlog(self) -> int:
        """The slots that are due and not stored."""
        horizon_us, interval_us = self.job.horizon_us(), self._settings.schedule.interval.us
        if horizon_us is None:
            return 0
        since_us = self.job.health.derived_until_us or horizon_us - (self._host.uptime_us() - self._began_us)
        record_us = round(self._settings.schedule.samples * self.reader.signal.period_us)
        return len(
            range(ceil_to(since_us + 1 - record_us, interval_us), horizon_us + 1 - record_us, interval_us)
        )

    def _read(self) -> None:
        try:
            try:
                for batch in self._driver.batches():
                    self.reader.take(batch)
                    if self._stop:
                        break
            finally:
                self.reader.close()
                self._driver.close()
        except BaseException as error:
            self.failure = error

    def _run_job(self, *, last: bool = False) -> None:
        with self._job_turn:
            if not self.job.stopping.is_set():
                self.job.run(last=last)
                self._database.hang_up()

    def _finish(self) -> None:
        """The source has ended: derive the rest of the tape."""
        finishing = threading.Thread(target=self._run_job, kwargs={"last": True}, daemon=True)
        finishing.start()
        while finishing.is_alive() and not self._stop:
            finishing.join(self._loop_s)
            self._watch()
        self._report()

    def _watch(self) -> None:
        """Ping the watchdog as long as both loops move. A slow database is no reason to restart."""
        now_us = self._host.uptime_us()
        if self._database.waiting:
            self.job.beat_us = now_us
        hung = None
        if self._reading.is_alive() and now_us - self.reader.beat_us > self._patience_us:
            hung = "reader"
        elif now_us - self.job.beat_us > RECORDER_PATIENCE * self._patience_us:
            hung = "recorder"
        if hung is None:
            notify("WATCHDOG=1")
        elif self._hung is None:
            log.critical("the %s has hung; the watchdog will restart the station", hung)
        self._hung = hung
        self._scheduler.unstick()
        if now_us - self._reported_us >= HEALTH_EVERY_US:
            self._tenancy.follow()
            self._report()

    def _report(self) -> None:
        self._reported_us = self._host.uptime_us()
        health = self.health()
        health.alarms = self._active_alarms = self._alarms.review(health)
        with contextlib.suppress(OSError):
            write_health(self._settings.data_dir, health)
        sea = f", Hm0 {health.latest['hm0_m']:.2f} m" if health.latest and health.latest["hm0_m"] else ""
        notify(f"STATUS=link {health.link or 'starting'}{sea}{', storm' if health.storm else ''}")
