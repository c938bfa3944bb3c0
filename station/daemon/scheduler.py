"""Running the daemon's jobs through APScheduler, in a way that no step of the clock can stall."""

import logging
import queue
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from apscheduler.executors.base import BaseExecutor, run_job
from apscheduler.job import Job
from apscheduler.jobstores.base import JobLookupError
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

from station.monitoring.health import JobState

LEAST_PAUSE = timedelta(seconds=1)  # between two runs of one job
_MICROSECOND = timedelta(microseconds=1)


class NamedJob(NamedTuple):
    """A line of the timetable. A run that comes early, late or twice must do no harm."""

    name: str
    run: Callable[[], None]
    wait_us: Callable[[], int]  # how long until it falls due; any thread may ask, so it must be quick


class _DueTrigger(BaseTrigger):  # type: ignore[misc]
    """Fires when a job falls due.

    It counts from the present and not from the last run. So a jump from 1970 leaves no missed runs, and the
    host's clock need not agree with the station's.
    """

    def __init__(self, wait_us: Callable[[], int]) -> None:
        self._wait_us = wait_us

    def wait(self) -> timedelta:
        return self._wait_us() * _MICROSECOND

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return now + max(self.wait(), LEAST_PAUSE)


class _DaemonThreadExecutor(BaseExecutor):  # type: ignore[misc]
    """Runs jobs in turn on a daemon thread. Python would join the threads of APScheduler's pool at exit."""

    def __init__(self) -> None:
        super().__init__()
        self._queue: queue.SimpleQueue[tuple[Job, list[datetime]] | None] = queue.SimpleQueue()
        threading.Thread(target=self._work, name="jobs", daemon=True).start()

    def shutdown(self, wait: bool = True) -> None:
        self._queue.put(None)

    def _do_submit_job(self, job: Job, run_times: list[datetime]) -> None:
        self._queue.put((job, run_times))

    def _work(self) -> None:
        for job, run_times in iter(self._queue.get, None):
            self._run_job_success(job.id, run_job(job, "default", run_times, self._logger.name))


class Scheduler:
    """Runs each job when it falls due, one at a time. Call `review` every few seconds.

    Attributes:
        running: The name of the job that is running, if one is.
    """

    def __init__(self, jobs: Iterable[NamedJob]) -> None:
        logging.getLogger("apscheduler").setLevel(logging.ERROR)
        self.running: str | None = None
        self._turn = threading.Lock()  # held while a job runs
        self._stopped = False
        self._scheduler = BackgroundScheduler(
            timezone=UTC, job_defaults={"misfire_grace_time": None, "coalesce": True}
        )
        self._jobs: dict[str, Job] = {
            job.name: self._scheduler.add_job(
                self._run, _DueTrigger(job.wait_us), [job], id=job.name, name=job.name, next_run_time=_now()
            )
            for job in jobs
        }

    def start(self) -> None:
        """Run every job now, and from then on by its trigger."""
        self._scheduler.add_executor(_DaemonThreadExecutor())
        self._scheduler.start()

    def review(self) -> None:
        """Move each run that is planned for too late, because the clock has stepped or work has come up."""
        now = _now()
        for job in self._jobs.values():
            planned, wait = job.next_run_time - now, job.trigger.wait()
            if planned > wait + LEAST_PAUSE:
                self._plan(job, now + wait)
            elif planned < -LEAST_PAUSE:  # APScheduler sleeps through a step forward
                self._plan(job, now)

    def states(self) -> list[JobState]:
        """Return each job with the time until its next run."""
        now = _now()
        return [
            JobState(name, max((job.next_run_time - now) // _MICROSECOND, 0), name == self.running)
            for name, job in self._jobs.items()
        ]

    def run_now(self, name: str, work: Callable[[], None]) -> None:
        """Do some work on the calling thread, as soon as no job is running. After `stop`, it is not done."""
        with self._turn:
            if not self._stopped:
                self.running = name
                try:
                    work()
                finally:
                    self.running = None

    def stop(self, wait_s: float) -> bool:
        """Start no more jobs. Returns False if one is still running after `wait_s`; it is then abandoned."""
        self._stopped = True
        self._scheduler.shutdown(wait=False)
        if idle := self._turn.acquire(timeout=wait_s):
            self._turn.release()
        return idle

    def _run(self, named: NamedJob) -> None:
        self.run_now(named.name, named.run)
        job = self._jobs[named.name]
        self._plan(job, job.trigger.get_next_fire_time(None, _now()))  # it was still due when last asked
        self.review()

    def _plan(self, job: Job, time: datetime) -> None:
        with suppress(JobLookupError):  # the scheduler has been stopped
            job.modify(next_run_time=time)


def _now() -> datetime:
    return datetime.now(UTC)
