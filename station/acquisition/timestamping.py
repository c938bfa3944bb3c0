"""Giving each sample its place in time, when all that is known is when it arrived.

Samples are counted, one period each. The count's lag behind the arrivals is then nearly constant:
a lost line raises it for good, and a delay raises it only until the backlog has come. So a late sample
is held for a moment to see which it was, and a slow drift of the lag is the sender's crystal.
"""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers import Batch, Report, Signal, Status
from station.acquisition.noise import NoiseWatch
from station.times import MINUTE, SECOND

HOLD_US = 3 * SECOND  # with the time to sync, this keeps within the 5 s that a power cut may cost
LONGEST_HOLD_US = MINUTE  # while a backlog is visibly coming in
LONGEST_FILLED_GAP_US = MINUTE  # a longer gap is left empty on the tape, not filled with lost samples
SLEW = 0.01  # how fast the count may be drawn to the clock; crystals are a hundred times better
FAR_AHEAD_US = 10 * SECOND
MEMORY = 20  # arrivals
LONGEST_GARBLE = 64  # places, where the clock cannot say how many there were


class Placed(NamedTuple):
    batch: Batch  # dated by the time since boot
    arrived_us: int


class _Arrival(NamedTuple):
    batch: Batch
    at_us: int


class Pacer:
    def __init__(self, signal: Signal, earliest_us: float | None = None) -> None:
        """`earliest_us` is the end of what the tape already holds."""
        self.ahead_us = 0.0  # how far the count has run ahead of the clock
        self._signal, self._period_us = signal, signal.period_us
        self._earliest_us = earliest_us
        self._next_us: float | None = None  # the place of the first held sample
        self._held: deque[_Arrival] = deque()
        self._held_samples = 0
        self._lags: deque[float] = deque(maxlen=MEMORY)
        self._bursts: deque[bool] = deque(maxlen=MEMORY)
        self._last_us = 0
        self._garble = 0
        self._noise = NoiseWatch(self._period_us)

    def feed(self, batch: Batch, now_us: int) -> list[Placed]:
        """The samples whose place is now settled. Call it with an empty batch while nothing comes."""
        if len(batch):
            readable = int(np.count_nonzero(batch.usable))
            early_us = 0 if self._next_us is None else -self._lag_us(now_us, readable)
            batch = self._noise.sift(batch, now_us, early_us)
        if len(batch) and len(batch := self._without_surplus(batch, now_us)):
            usable = int(np.count_nonzero(batch.usable))
            self._bursts.extend([usable > 1] * bool(usable))
            self._held.append(_Arrival(batch, now_us))
            self._held_samples += len(batch)
            # An unreadable line waits too: the next sample shows whether it was one.
            if usable and self._next_us is not None:
                lag_us = self._lag_us(now_us, self._held_samples)
                if lag_us < self._late_us:
                    self._follow(lag_us, now_us)
                    return [self._release() for _ in range(len(self._held))]
        placed: list[Placed] = []
        while self._held and now_us - self._held[0].at_us >= HOLD_US and not self._catching_up(now_us):
            placed += self._settle()
        return placed

    def drain(self) -> list[Placed]:
        placed: list[Placed] = []
        while self._held:
            placed += self._settle()
        return placed

    @property
    def _late_us(self) -> float:
        """The lag that means a lost line. The last line of a burst may be a whole period old by chance."""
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

    def _settle(self) -> list[Placed]:
        """Place the oldest held arrival by the least lag since, and any after it that are then in time."""
        lag_us, period_us = min(self._held_lags_us()), self._period_us
        placed: list[Placed] = []
        if self._next_us is None:
            overlaps = self._earliest_us is not None and lag_us < self._earliest_us - period_us / 2
            self._next_us = (self._earliest_us or 0) + period_us if overlaps else lag_us
        elif lag_us > LONGEST_FILLED_GAP_US:
            self._next_us += lag_us
            self._lags.clear()
        elif lag_us >= self._late_us:
            count = int((lag_us - self._late_us) / period_us) + 1
            count = max(count, int(lag_us / period_us + 0.1))
            lost = Batch.of(
                self._signal, np.zeros((count, len(self._signal.channels))), [Status.LOST] * count
            )
            self._held.appendleft(_Arrival(lost, self._held[0].at_us))
            self._held_samples += count
            placed.append(self._release())
        lags = enumerate(self._held_lags_us())
        in_time = [i for i, lag in lags if lag < self._late_us and self._held[i].batch.usable.any()]
        return placed + [self._release() for _ in range(max(in_time, default=0) + 1)]

    def _release(self) -> Placed:
        assert self._next_us is not None
        batch, at_us = self._held.popleft()
        dated = replace(batch, time_us=round(self._next_us))
        self._next_us += len(batch) * self._period_us
        self._held_samples -= len(batch)
        return Placed(dated, at_us)

    def _follow(self, lag_us: float, now_us: int) -> None:
        """Draw the count towards the least lag of late, which is that of a line that was not delayed."""
        assert self._next_us is not None
        self._lags.append(lag_us)
        least_us = min(self._lags)
        limit_us = min(SLEW * (now_us - self._last_us), self._period_us / 5)
        if least_us < 0 or len(self._lags) == MEMORY:
            change_us = max(-limit_us, min(least_us, limit_us))
            self._next_us += change_us
            self._lags = deque((lag - change_us for lag in self._lags), MEMORY)
        self._last_us, self.ahead_us = now_us, max(-lag_us, 0)

    def _without_surplus(self, batch: Batch, now_us: int) -> Batch:
        """Noise makes more unreadable lines than there was time for samples. Those take no place."""
        unusable = np.flatnonzero(~batch.usable)
        self._garble = self._garble + len(batch) if len(unusable) == len(batch) else 0
        if self._next_us is None:
            surplus = max(len(unusable) - LONGEST_GARBLE, len(unusable) * (self._garble > 8))
        elif self._lag_us(now_us, self._held_samples + len(batch) - len(unusable)) < -FAR_AHEAD_US:
            surplus = len(unusable) * (self._garble > LONGEST_GARBLE)  # a sender that keeps its own pace
        else:
            early_us = -self._lag_us(now_us, self._held_samples + len(batch))
            surplus = math.floor((early_us - self._late_us) / self._period_us) + 1
            while surplus > len(unusable) and self._held and not self._held[-1].batch.usable.any():
                held, at_us = self._held.pop()
                keep = max(len(held) - (surplus - len(unusable)), 0)
                self._held.extend([_Arrival(held.part(0, keep), at_us)] * bool(keep))
                self._held_samples -= len(held) - keep
                surplus -= len(held) - keep
        return _without(batch, unusable[:surplus]) if surplus > 0 and len(unusable) else batch


def _without(batch: Batch, places: NDArray[np.intp]) -> Batch:
    kept = np.delete(np.arange(len(batch)), places)
    last = max(len(kept) - 1, 0)
    reports = tuple(Report(min(int(np.searchsorted(kept, r.index)), last), r.values) for r in batch.reports)
    return replace(batch, raw=batch.raw[kept], status=batch.status[kept], reports=reports)
