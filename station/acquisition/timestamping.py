"""Giving each sample its time, when all that is known is when it arrived.

Samples are counted, one period each. The lag, which is a sample's arrival less its counted time, is then
nearly constant. A lost line raises the lag for good, and a delay raises it only until the backlog has come,
so a late sample is held for a moment to see which it was. A slow drift of the lag comes from the sender's
crystal, and is followed. All times here count from the host's boot.
"""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers import Batch, Report, Signal, Status
from station.times import MINUTE, SECOND

HOLD_US = 3 * SECOND  # with the time to sync, this keeps within the 5 s that a power cut may cost
LONGEST_HOLD_US = MINUTE  # while a backlog is visibly coming in
LONGEST_FILLED_GAP_US = MINUTE  # a longer gap is left empty on the tape, not filled with lost samples
COUNT_SLEW = 0.01  # how fast the count may be drawn to the clock; crystals are a hundred times better
FAR_AHEAD_US = 10 * SECOND  # beyond this the clock cannot tell how many lines there was time for
ARRIVALS_REMEMBERED = 20
LONGEST_GARBLE = 64  # unreadable lines in a row that are kept when the clock cannot confirm their number

NOISY = 0.5  # the share of unreadable lines above which readable ones may be noise too
LINES_REMEMBERED = 16  # that share is a running mean over about this many lines
SLACK_PERIODS = 2  # counts that would be dated further ahead than this are too many
OWN_PACE_PERIODS = 60  # a sender that was already this far ahead runs fast, and its samples are kept
NOISE_HOLD_US = 2 * SECOND  # how long counts stay in doubt after some were taken for noise


class Arrival(NamedTuple):
    """A batch and the time when it came."""

    batch: Batch
    at_us: int


class Timestamper:
    """Dates a driver's batches, and adds `lost` samples for the lines that never came."""

    def __init__(self, signal: Signal, earliest_us: float | None = None) -> None:
        """`earliest_us` is the end of what the tape already holds; no sample is dated before it."""
        self.ahead_us = 0.0  # how far the count has run ahead of the clock
        self._signal, self._period_us = signal, signal.period_us
        self._earliest_us = earliest_us
        self._next_us: float | None = None  # the time that the first held sample will get
        self._held: deque[Arrival] = deque()
        self._held_samples = 0
        self._lags: deque[float] = deque(maxlen=ARRIVALS_REMEMBERED)
        self._bursts: deque[bool] = deque(maxlen=ARRIVALS_REMEMBERED)  # whether each had several samples
        self._last_us = 0
        self._garble = 0  # unreadable lines in a row
        self._noise = _NoiseFilter(self._period_us)

    def feed(self, batch: Batch, now_us: int) -> list[Arrival]:
        """Take a batch, and return those that can now be dated. It needs the empty batches too."""
        if len(batch):
            readable = int(np.count_nonzero(batch.usable))
            early_us = 0 if self._next_us is None else -self._lag_us(now_us, readable)
            batch = self._noise.apply(batch, now_us, early_us)
        if len(batch) and len(batch := self._without_surplus(batch, now_us)):
            usable = int(np.count_nonzero(batch.usable))
            if usable:
                self._bursts.append(usable > 1)
            self._held.append(Arrival(batch, now_us))
            self._held_samples += len(batch)
            # An unreadable line is held too, until the next sample shows whether it took a sample's time.
            if usable and self._next_us is not None:
                lag_us = self._lag_us(now_us, self._held_samples)
                if lag_us < self._late_us:
                    self._follow(lag_us, now_us)
                    return [self._release() for _ in range(len(self._held))]
        dated: list[Arrival] = []
        while self._held and now_us - self._held[0].at_us >= HOLD_US and not self._catching_up(now_us):
            dated += self._settle()
        return dated

    def drain(self) -> list[Arrival]:
        """Date and return all that is held."""
        dated: list[Arrival] = []
        while self._held:
            dated += self._settle()
        return dated

    @property
    def _late_us(self) -> float:
        """The lag that means a lost line. It is longer for bursts, whose last line may be a period old."""
        bursty = 6 * sum(self._bursts) > len(self._bursts) or (bool(self._bursts) and self._bursts[-1])
        return (1.25 if bursty else 0.6) * self._period_us

    def _lag_us(self, arrived_us: int, samples: int) -> float:
        return arrived_us - (self._next_us or 0) - (samples - 1) * self._period_us

    def _held_lags_us(self) -> list[float]:
        lags, samples = [], 0
        for batch, at_us in self._held:
            samples += len(batch)
            lags.append(self._lag_us(at_us, samples))
        return lags

    def _catching_up(self, now_us: int) -> bool:
        if self._next_us is None or now_us - self._held[0].at_us >= LONGEST_HOLD_US:
            return False
        recent = sum(np.count_nonzero(batch.usable) for batch, at_us in self._held if now_us - at_us < SECOND)
        return len(self._held) > 2 and recent * self._period_us > 10 * SECOND

    def _settle(self) -> list[Arrival]:
        """Date the oldest held batch by the least lag since, and any later ones that are then on time."""
        lag_us, period_us = min(self._held_lags_us()), self._period_us
        dated: list[Arrival] = []
        if self._next_us is None:
            overlaps = self._earliest_us is not None and lag_us < self._earliest_us - period_us / 2
            self._next_us = (self._earliest_us or 0) + period_us if overlaps else lag_us
        elif lag_us > LONGEST_FILLED_GAP_US:
            self._next_us += lag_us
            self._lags.clear()
        elif lag_us >= self._late_us:
            count = int((lag_us - self._late_us) / period_us) + 1
            count = max(count, int(lag_us / period_us + 0.1))
            zeros = np.zeros((count, len(self._signal.channels)))
            lost = Batch.of(self._signal, zeros, [Status.LOST] * count)
            self._held.appendleft(Arrival(lost, self._held[0].at_us))
            self._held_samples += count
            dated.append(self._release())
        lags = enumerate(self._held_lags_us())
        in_time = [i for i, lag in lags if lag < self._late_us and self._held[i].batch.usable.any()]
        return dated + [self._release() for _ in range(max(in_time, default=0) + 1)]

    def _release(self) -> Arrival:
        assert self._next_us is not None
        batch, at_us = self._held.popleft()
        dated = replace(batch, time_us=round(self._next_us))
        self._next_us += len(batch) * self._period_us
        self._held_samples -= len(batch)
        return Arrival(dated, at_us)

    def _follow(self, lag_us: float, now_us: int) -> None:
        """Slew the count towards the least recent lag, which is that of a line that was not delayed."""
        assert self._next_us is not None
        self._lags.append(lag_us)
        least_us = min(self._lags)
        limit_us = min(COUNT_SLEW * (now_us - self._last_us), self._period_us / 5)
        if least_us < 0 or len(self._lags) == ARRIVALS_REMEMBERED:
            change_us = max(-limit_us, min(least_us, limit_us))
            self._next_us += change_us
            self._lags = deque((lag - change_us for lag in self._lags), ARRIVALS_REMEMBERED)
        self._last_us, self.ahead_us = now_us, max(-lag_us, 0)

    def _without_surplus(self, batch: Batch, now_us: int) -> Batch:
        """Drop the unreadable lines that are more than there was time for. They are noise, not samples."""
        unusable = np.flatnonzero(~batch.usable)
        self._garble = self._garble + len(batch) if len(unusable) == len(batch) else 0
        if self._next_us is None:
            surplus = len(unusable) if self._garble > 8 else len(unusable) - LONGEST_GARBLE
        elif self._lag_us(now_us, self._held_samples + len(batch) - len(unusable)) < -FAR_AHEAD_US:
            surplus = len(unusable) if self._garble > LONGEST_GARBLE else 0  # the sender runs fast
        else:
            early_us = -self._lag_us(now_us, self._held_samples + len(batch))
            surplus = math.floor((early_us - self._late_us) / self._period_us) + 1
            while surplus > len(unusable) and self._held and not self._held[-1].batch.usable.any():
                held, at_us = self._held.pop()
                keep = max(len(held) - (surplus - len(unusable)), 0)
                if keep:
                    self._held.append(Arrival(held.part(0, keep), at_us))
                self._held_samples -= len(held) - keep
                surplus -= len(held) - keep
        return _without(batch, unusable[:surplus]) if surplus > 0 and len(unusable) else batch


def _without(batch: Batch, places: NDArray[np.intp]) -> Batch:
    kept = np.delete(np.arange(len(batch)), places)
    last = max(len(kept) - 1, 0)
    reports = tuple(Report(min(int(np.searchsorted(kept, r.index)), last), r.values) for r in batch.reports)
    return replace(batch, raw=batch.raw[kept], status=batch.status[kept], reports=reports)


class _NoiseFilter:
    """Finds noise that reads as counts: more counts than there was time for, among unreadable lines."""

    def __init__(self, period_us: float) -> None:
        self._period_us = period_us
        self._unreadable = 0.0  # the recent share of unreadable lines
        self._unreadable_us = self._readable_us = self._until_us = 0

    def apply(self, batch: Batch, now_us: int, early_us: float) -> Batch:
        """Mark such counts as garbled. `early_us` is how far ahead of the clock they would be dated."""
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
            self._until_us = now_us + NOISE_HOLD_US
        if now_us >= self._until_us:
            return batch
        return replace(batch, status=np.where(batch.usable, np.uint8(Status.GARBLED), batch.status))
