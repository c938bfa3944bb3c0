"""Running the processing job through APScheduler, in a way that no step of the clock can stall."""

import logging
from collections.abc import Callable
from datetime import UTC, datetime

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

from station.times import SECOND, ceil_to, from_datetime, to_datetime


class _PeriodTrigger(BaseTrigger):  # type: ignore[misc]
    """Counts from the present and not from the last run, so that a jump from 1970 leaves no missed runs."""

    def __init__(self, period_us: int, phase_us: int) -> None:
        self._period_us, self._phase_us = period_us, phase_us

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return to_datetime(ceil_to(from_datetime(now) + 1 - self._phase_us, self._period_us) + self._phase_us)


class Scheduler:
    """Runs a job now, and then every `period_us`, at `phase_us` into the period. Runs never overlap."""

    def __init__(self, job: Callable[[], None], period_us: int, phase_us: int) -> None:
        logging.getLogger("apscheduler").setLevel(logging.ERROR)
        self._period_us = period_us
        self._scheduler = BackgroundScheduler(timezone=UTC, executors={"default": ThreadPoolExecutor(1)})
        trigger = _PeriodTrigger(period_us, phase_us)
        self._job = self._scheduler.add_job(
            job, trigger, next_run_time=datetime.now(UTC), misfire_grace_time=None, coalesce=True
        )
        self._scheduler.start()

    def follow_clock(self) -> None:
        """Run the job now if the clock was set back, which would otherwise delay it for as long."""
        now = datetime.now(UTC)
        if from_datetime(self._job.next_run_time) - from_datetime(now) > self._period_us + SECOND:
            self._job.modify(next_run_time=now)

    def stop(self) -> None:
        self._scheduler.shutdown(wait=False)
