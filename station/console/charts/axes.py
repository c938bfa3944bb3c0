"""Axes with round ticks."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats
from station.times import DAY, HOUR, MINUTE, SECOND, ceil_to, from_datetime, to_datetime

MOST_TICKS = 9  # a narrow screen labels every other one
_MONTH_US = 30 * DAY
_STEPS_US = (
    *(n * SECOND for n in (1, 5, 15, 30)),
    *(n * MINUTE for n in (1, 2, 5, 15, 30)),
    *(n * HOUR for n in (1, 2, 3, 6, 12)),
    *(n * DAY for n in (1, 2, 4, 7, 14)),
)
_STEPS_MONTHS = (1, 2, 3, 6, 12, 24, 60, 120, 300, 600, 1200)


class Tick(NamedTuple):
    value: float
    label: str
    minor: bool = False


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: list[Tick]

    def percent(self, values: ArrayLike) -> Floats:
        return 100 * (np.asarray(values, float) - self.low) / (self.high - self.low)

    def at(self, value: float) -> float:
        return round(100 * (value - self.low) / (self.high - self.low), 2)


def value_axis(highest: float, *, steps: int = 5, both_signs: bool = False, thinned: bool = False) -> Axis:
    """From zero, or as far below it as above, to a round value that is at least `highest`."""
    least = (highest if highest > 0 else 1.0) / steps
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * n for n in (1, 2, 5, 10) if power * n >= least * (1 - 1e-9))
    count = math.ceil(least * steps / step - 1e-9)
    numbers = range(-count * both_signs, count + 1)
    ticks = [
        Tick(n * step, f"{n * step:g}".replace("-", "\N{MINUS SIGN}"), thinned and n % 2 == 1)
        for n in numbers
    ]
    return Axis(ticks[0].value, ticks[-1].value, ticks)


def time_axis(start_us: int, stop_us: int) -> Axis:
    least_us = (stop_us - start_us) / MOST_TICKS
    if step_us := next((step for step in _STEPS_US if step >= least_us), None):
        times = range(ceil_to(start_us, step_us), stop_us + 1, step_us)
        ticks = [Tick(t, _clock_label(t), t // step_us % 2 == 1) for t in times]
    else:
        step = next(step for step in _STEPS_MONTHS if step * _MONTH_US >= least_us)
        months = (n for n in range(month_number(start_us), month_number(stop_us) + 1) if n % step == 0)
        ticks = [
            Tick(t, f"{to_datetime(t):%b}" if n % 12 else str(n // 12), n // step % 2 == 1)
            for n in months
            if (t := month_start(n)) >= start_us
        ]
    if len(ticks) <= 5:
        ticks = [tick._replace(minor=False) for tick in ticks]
    return Axis(start_us, stop_us, ticks)


def month_number(time_us: int) -> int:
    moment = to_datetime(time_us)
    return 12 * moment.year + moment.month - 1


def month_start(number: int) -> int:
    return from_datetime(datetime(number // 12, number % 12 + 1, 1, tzinfo=UTC))


def _clock_label(time_us: int) -> str:
    form = "%H:%M:%S" if time_us % MINUTE else "%H:%M" if time_us % DAY else "%-d %b"
    return to_datetime(time_us).strftime(form)
