"""The simulator: plays dated samples, logged or made up, at any speed."""

import math
import time
from collections.abc import Iterable, Iterator
from typing import Annotated, ClassVar

from msgspec import Meta

from drivers.counter import CounterOptions
from drivers.interface import Batch, Options
from drivers.port import POLL_S

TICK_S = 0.02  # at high speed, samples are played in lots this far apart


class SimulatorOptions(CounterOptions, frozen=True, kw_only=True):
    """Logged `files` are played if there are any, and otherwise a synthetic sea."""

    files: tuple[str, ...] = ()
    start: str | None = None
    speed: Annotated[float, Meta(ge=0, le=1e9)] = 1.0  # 0 is as fast as possible
    catch_up: bool = False  # play what is already past at once, and go on from the present
    duration: str | None = None
    hm0_m: Annotated[float, Meta(gt=0, le=20)] = 2.0
    tp_s: Annotated[float, Meta(ge=2, le=30)] = 9.0
    spectrum: str = "jonswap"
    storm_hm0_m: Annotated[float, Meta(ge=0, le=20)] = 8.0  # 0 for no storm
    storm_peak: str = "36h"
    storm_length: str = "30h"
    storm_every: str = "7d"
    faults_per_day: Annotated[float, Meta(ge=0, le=1000)] = 6.0
    seed: Annotated[int, Meta(ge=0)] = 1


class Simulator:
    """A driver that plays a programme. Files and sea synthesis are the station's, so it supplies that."""

    options_type: ClassVar[type[Options]] = SimulatorOptions

    def __init__(self, options: SimulatorOptions, programme: Iterable[Batch] = ()) -> None:
        self.signal = options.signal
        self._speed = options.speed
        self._catch_up = options.catch_up
        self._programme = programme

    def batches(self) -> Iterator[Batch]:
        if not self._speed:
            yield from self._programme
            return
        began_s, first_us = time.monotonic(), time.time_ns() // 1000 if self._catch_up else None
        for batch in self._programme:
            if first_us is None:
                first_us = batch.time_of(0)
            played = 0
            while played < len(batch):
                now_us = first_us + (time.monotonic() - began_s) * self._speed * 1e6
                due = min(math.floor((now_us - batch.time_of(0)) / batch.signal.period_us) + 1, len(batch))
                if due > played:
                    yield batch.part(played, due)
                    played = due
                else:
                    wait_s = (batch.time_of(played) - now_us) / self._speed / 1e6
                    time.sleep(min(max(wait_s, TICK_S), POLL_S))
                    yield Batch.of(batch.signal)

    def close(self) -> None:
        self._programme = ()
