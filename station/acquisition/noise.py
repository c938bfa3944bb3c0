"""Telling noise from samples by how many lines there was time for."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from drivers import Batch, Report, Status
from station.times import SECOND

NOISY = 0.5  # the share of unreadable lines above which readable ones may be noise too
CLEAN = 0.25  # and the share below which a rush of lines is a backlog
LINES_REMEMBERED = 16  # that share is a running mean over about this many lines
SLACK_PERIODS = 2  # counts that would be dated further ahead than this are too many
OWN_PACE_PERIODS = 60  # a sender that was already this far ahead runs fast, and its samples are kept
NOISE_HOLD_US = 2 * SECOND  # how long counts stay in doubt after some were taken for noise


def without(batch: Batch, places: NDArray[np.intp]) -> Batch:
    """Return a batch without the samples at these indices. Its reports stay with the nearest that remain."""
    kept = np.delete(np.arange(len(batch)), places)
    last = max(len(kept) - 1, 0)
    reports = tuple(Report(min(int(np.searchsorted(kept, r.index)), last), r.values) for r in batch.reports)
    return replace(batch, raw=batch.raw[kept], status=batch.status[kept], reports=reports)


class NoiseFilter:
    """Finds noise that reads as counts: more counts than there was time for, among unreadable lines."""

    def __init__(self, period_us: float) -> None:
        self._period_us = period_us
        self._unreadable = 0.0  # the recent share of unreadable lines
        self._unreadable_us = self._readable_us = self._until_us = 0

    @property
    def clean(self) -> bool:
        """Whether few enough of the recent lines were unreadable for the others to be believed."""
        return self._unreadable < CLEAN

    def apply(self, batch: Batch, now_us: int, early_us: float) -> Batch:
        """Mark such counts as garbled. `early_us` is how far ahead of the clock they would be dated."""
        readable = batch.readable_count
        lines = len(batch) - batch.status.tobytes().count(Status.LOST)  # one that never came is no noise
        weight = 1 - (1 - 1 / LINES_REMEMBERED) ** lines
        self._unreadable += weight * (1 - readable / max(lines, 1) - self._unreadable)
        if readable < lines:
            self._unreadable_us = now_us
        if not readable:
            return batch
        crowded = readable > 1 or now_us - self._readable_us < self._period_us / 2
        self._readable_us = now_us
        if self._unreadable <= NOISY or now_us - self._unreadable_us >= self._period_us / 10:
            return batch
        too_many = SLACK_PERIODS < early_us / self._period_us <= OWN_PACE_PERIODS + readable
        if crowded and (too_many or now_us < self._until_us):
            self._until_us = now_us + NOISE_HOLD_US
        if now_us >= self._until_us:
            return batch
        return replace(batch, status=np.where(batch.readable, np.uint8(Status.GARBLED), batch.status))
