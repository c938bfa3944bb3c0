"""Telling counts from noise that happens to read as one."""

from dataclasses import replace

import numpy as np

from drivers import Batch, Status
from station.times import SECOND

NOISY = 0.5  # of the lines unreadable
LINES_REMEMBERED = 16
SLACK_PERIODS = 2
OWN_PACE_PERIODS = 60  # a sender that was this far ahead already keeps its own pace, and is believed
MEMORY_US = 2 * SECOND


class NoiseWatch:
    """Among lines that are mostly unreadable, more counts than there was time for are noise too."""

    def __init__(self, period_us: float) -> None:
        self._period_us = period_us
        self._unreadable = 0.0  # their share of late
        self._unreadable_us = self._readable_us = self._until_us = 0

    def sift(self, batch: Batch, now_us: int, early_us: float) -> Batch:
        """The batch with such counts marked garbled. They would run `early_us` ahead of the clock."""
        readable = int(np.count_nonzero(batch.usable))
        weight = 1 - (1 - 1 / LINES_REMEMBERED) ** len(batch)
        self._unreadable += weight * (1 - readable / len(batch) - self._unreadable)
        if readable < len(batch):
            self._unreadable_us = now_us
        if not readable:
            return batch
        crowded = readable > 1 or now_us - self._readable_us < self._period_us / 2
        self._readable_us = now_us
        if self._unreadable <= NOISY or now_us - self._unreadable_us >= self._period_us / 10:
            return batch
        too_many = SLACK_PERIODS < early_us / self._period_us <= OWN_PACE_PERIODS + readable
        if crowded and (too_many or now_us < self._until_us):
            self._until_us = now_us + MEMORY_US
        if now_us >= self._until_us:
            return batch
        return replace(batch, status=np.where(batch.usable, np.uint8(Status.GARBLED), batch.status))
