"""When the scheduler's jobs run: on the simulated clock, and then through APScheduler itself."""

import signal
import subprocess
import sys
import threading
from collections import Counter
from datetime import UTC, datetime, timedelta

import pytest

from drivers import Batch
from drivers.counter import CounterDriver
from station.daemon import scheduler, service
from station.daemon.scheduler import NamedJob, Scheduler
from station.processing.processor import Processor
from station.store.database import DatabaseError
from station.tape.folder import Tape
from station.tape.replay import add_to_tape
from station.times import DAY, HOUR, MINUTE, SECOND, parse_time
from tests.rigs.command import eventually
from tests.rigs.hut import HALF, T0, FakeHost, Hut, batch, lines, sea_counts, stored, write_settings

SCHEDULE = {"interval": "10m", "samples": 256}
RECORD_US = 128 * SECOND


class Timetabled(Hut):
    """A hut that runs each job only when the timetable says so."""

    def __init__(self, folder, host=None):
        self.runs, self._planned_us = Counter(), {}
        self._counts = iter(sea_counts((1, 2)))
        super().__init__(write_settings(folder, schedule=SCHEDULE, storm={"watch": "5m"}), host)

    def live_until(self, until_us, silent=False):
        while self.host.true_us < until_us:
            self.host.true_us += SECOND
            counts = [] if silent else [next(self._counts), next(self._counts)]
            self.acquisition.take(self.driver.decode(lines(counts)))
            for job in self.job.timetable():
                planned_us = min(self._planned_us.get(job.name, 0), self.host.true_us + job.wait_us())
                if planned_us <= self.host.true_us:
                    self.runs[job.name] += 1
                    job.run()
                    planned_us = self.host.true_us + job.wait_us()
                self._planned_us[job.name] = planned_us

    def rows(self):
        return {parse_time(row["start"]): row["quality"] for row in stored(self.settings)}


@pytest.mark.parametrize("silent", [False, True])
def test_each_job_runs_when_its_work_falls_due_and_rests_between(tmp_path, silent):
    hut = Timetabled(tmp_path, FakeHost(T0 - MINUTE))
    hut.live_until(T0 + RECORD_US, silent)
    assert not hut.rows()
    hut.live_until(T0 + RECORD_US + (18 if silent else 13) * SECOND, silent)  # slack, sync or grace, a step
    assert list(hut.rows()) == [T0]
    hut.live_until(T0 + 3 * MINUTE, silent)
    hut.runs.clear()
    hut.live_until(T0 + 13 * MINUTE, silent)
    assert list(hut.rows()) == [T0, T0 + 10 * MINUTE]
    assert hut.job.heartbeat.health.processed_until_us >= T0 + 10 * MINUTE + RECORD_US
    assert 1 <= hut.runs["records"] <= 3 and 2 <= hut.runs["storm_watch"] <= 6
    assert 10 <= hut.runs["heartbeat"] <= 13 and hut.runs["housekeeping"] == 0


def test_a_replay_beside_the_daemon_is_noticed_at_once(tmp_path):
    hut = Timetabled(tmp_path)
    hut.live_until(T0 + 30 * SECOND)
    add_to_tape(Tape(hut.settings.tape_dir), "test", [batch(sea_counts((0.1, 2)), T0 - HOUR - MINUTE)])
    hut.live_until(T0 + 32 * SECOND)
    assert hut.rows()[T0 - HOUR] != "missing"
    assert parse_time(hut.job.heartbeat.health.latest["start"]) == T0 - HOUR


def test_the_timetable_follows_the_station_s_clock_when_it_is_set(tmp_path):
    hut = Timetabled(tmp_path, FakeHost(T0 - MINUTE, error_us=30 * DAY + 4 * MINUTE))
    hut.live_until(T0 + 3 * MINUTE)
    hut.host.error_us = 0
    hut.live_until(T0 + 3 * MINUTE + 12 * SECOND)
    assert list(hut.rows()) == [T0]
    hut.host.error_us = -T0  # to 1970, which the station ignores
    hut.live_until(T0 + 10 * MINUTE + RECORD_US + 13 * SECOND)
    assert list(hut.rows()) == [T0, T0 + 10 * MINUTE]


def test_no_row_is_derived_while_a_backlog_arrives_but_heartbeats_go_on(tmp_path, monkeypatch):
    hut = Timetabled(tmp_path, FakeHost(T0 - MINUTE))
    hut.live_until(T0)
    with monkeypatch.context() as patch:
        patch.setattr(type(hut.acquisition), "catching_up", property(lambda _: True, lambda *_: None), False)
        hut.runs.clear()
        hut.live_until(T0 + 6 * MINUTE)
        assert not hut.rows() and hut.runs["heartbeat"] >= 5 and hut.job.trouble is None
    hut.live_until(T0 + 6 * MINUTE + SECOND)
    assert list(hut.rows()) == [T0]


def test_a_database_that_comes_back_is_used_within_a_minute(tmp_path, monkeypatch):
    def refuse():
        raise DatabaseError("down")

    hut = Timetabled(tmp_path, FakeHost(T0 - MINUTE))
    hut.live_until(T0)
    with monkeypatch.context() as patch:
        patch.setattr(hut.database, "write", refuse)
        hut.live_until(T0 + 6 * MINUTE)
    assert hut.job.trouble.startswith("down") and not hut.rows()
    hut.live_until(T0 + 7 * MINUTE + 5 * SECOND)
    assert hut.job.trouble is None and list(hut.rows()) == [T0]


@pytest.mark.parametrize("step", [timedelta(days=-20_000), timedelta(days=20_000)])
def test_a_step_of_the_host_s_clock_neither_stalls_a_job_nor_repeats_it(monkeypatch, step):
    class Stepped(datetime):
        error = timedelta()

        @classmethod
        def now(cls, tz=UTC):
            return datetime.now(tz) + cls.error

    monkeypatch.setattr("apscheduler.schedulers.base.datetime", Stepped)
    monkeypatch.setattr(scheduler, "datetime", Stepped)
    runs = []
    jobs = Scheduler([NamedJob("hourly", lambda: runs.append(1), lambda: HOUR)])

    def is_an_hour_off():
        return runs and HOUR - 2 * MINUTE < jobs.states()[0].wait_us <= HOUR + SECOND

    jobs.start()
    eventually(is_an_hour_off, "the first run")
    Stepped.error = step
    eventually(lambda: jobs.review() or is_an_hour_off(), "the next run to be planned")
    assert jobs.stop(60) and len(runs) <= 3


class Quiet(CounterDriver):
    def batches(self):
        while True:
            yield Batch.of(self.signal)
            threading.Event().wait(0.01)


def test_the_watchdog_is_fed_while_the_jobs_rest_and_not_while_one_hangs(tmp_path, monkeypatch):
    said, hanging, release = [], threading.Event(), threading.Event()
    monkeypatch.setenv("WATCHDOG_USEC", "2000000")  # a job has hung after a minute
    monkeypatch.setattr(service, "sd_notify", said.append)
    settings, host = write_settings(tmp_path), FakeHost()

    def pass_time(wait_us):
        host.true_us += wait_us
        eventually(lambda: daemon.acquisition.beat_us == host.uptime_us(), "acquisition")
        daemon._scheduler.review()

    def is_fed_after(wait_us):
        pass_time(wait_us)
        said.clear()
        daemon._watch()
        return "WATCHDOG=1" in said

    with service.Daemon(settings, Quiet(settings.source), host) as daemon:
        with daemon._scheduler._turn:  # so that no job is running when the time jumps
            assert is_fed_after(MINUTE + HALF)
        monkeypatch.setattr(Processor, "run", lambda *_, **__: hanging.set() or release.wait())
        eventually(lambda: pass_time(MINUTE) or hanging.wait(0.2), "a job to hang")
        assert not is_fed_after(MINUTE + HALF)
        assert [job.name for job in daemon.health().jobs if job.running] in (["records"], ["storm_watch"])
        release.set()
        eventually(lambda: is_fed_after(SECOND), "the pings to come back")


STUCK = """
import threading
from station.cli.main import main
from station.daemon import service
from station.store.database import Database

service.STOP_WAIT_S = 0.5
Database.write = lambda self: print("stuck", flush=True) or threading.Event().wait()
main()
"""


@pytest.mark.real_time
def test_a_job_that_is_stuck_for_ever_does_not_hold_up_the_exit(tmp_path):
    write_settings(tmp_path, source={"port": str(tmp_path / "tty")})
    command = [sys.executable, "-c", STUCK, "run", "-c", tmp_path / "station.toml"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "stuck\n"
            process.send_signal(signal.SIGTERM)
            assert process.wait(30) == 0
        finally:
            process.kill()
