"""Years of sea states: how long each record stands for, and where the gaps are."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats, Ints, Mask
from station.climate import months
from station.climate.errors import ClimateError, TooLittleData
from station.climate.weighted import ratio, totals
from station.times import DAY, HOUR, MINUTE, SECOND

COLUMNS = ("hm0_m", "tp_s", "tz_s", "tm01_s", "te_s", "qp", "hmax_m", "power_kw_m", "gamma", "direction_deg")
GAP_INTERVALS = 1.5  # a longer step has lost a record; a shorter one is jitter
BRIEF_GAP = 6 * HOUR  # no storm passes unseen in this time
LEAST_MONTH = 5 * DAY  # about one weather system: less cannot stand for a calendar month
_LEAST_RUN = 8  # so many equal steps are a schedule, and not chance
_NEIGHBOURS = 48  # steps on each side from which the interval in force is judged


def _no_times() -> Ints:
    return np.empty(0, np.int64)


@dataclass(frozen=True)
class Gaps:
    start_us: Ints
    stop_us: Ints
    before_m: Floats  # Hm0 of the record before; NaN at the start of the series
    after_m: Floats


@dataclass(frozen=True, eq=False)
class Series:
    """Accepted records in order of time, each with an Hm0. Make one with `Series.of`."""

    time_us: Ints
    columns: Mapping[str, Floats]
    lost_us: Ints = field(default_factory=_no_times)  # the ledger: slots known to have no accepted record
    storms: "Series | None" = None  # records made between the slots, which no statistic counts

    @classmethod
    def of(
        cls,
        time: ArrayLike,
        hm0_m: ArrayLike,
        *,
        lost_us: ArrayLike = (),
        storms: "Series | None" = None,
        **columns: ArrayLike,
    ) -> Self:
        """Times are datetime64 or microseconds since 1970, in any order. Rows without an Hm0 are left out."""
        times = np.asarray(time)
        times = (times.astype("datetime64[us]") if times.dtype.kind in "MOU" else times).astype(np.int64)
        values = {name: np.asarray(column, float) for name, column in {"hm0_m": hm0_m, **columns}.items()}
        for name, column in values.items():
            if name not in COLUMNS:
                raise ClimateError(f"a series has no column {name}: choose from {', '.join(COLUMNS)}")
            if column.shape != times.shape or times.ndim != 1:
                raise ClimateError(f"{name} has {column.size} values for {times.size} times: give one each")
        timed = times != np.iinfo(np.int64).min
        rows = np.flatnonzero(np.isfinite(values["hm0_m"]) & (values["hm0_m"] >= 0) & timed)
        if not rows.size:
            raise TooLittleData("there is no accepted record with a wave height")
        if (np.diff(times[rows]) <= 0).any():
            rows = rows[np.unique(times[rows], return_index=True)[1]]
        kept = {name: _possible(name, column[rows]) for name, column in values.items()}
        lost = np.asarray(lost_us, np.int64)
        lost = np.setdiff1d(lost, times[rows]) if lost.size else lost
        return cls(times[rows], {n: c for n, c in kept.items() if np.isfinite(c).any()}, lost, storms)

    def __len__(self) -> int:
        return len(self.time_us)

    @property
    def hm0_m(self) -> Floats:
        return self.columns["hm0_m"]

    @cached_property
    def _slots(self) -> tuple[Ints, Ints, Mask]:
        """Start and length of every slot, lost ones too, and which have a record."""
        times = np.union1d(self.time_us, self.lost_us) if self.lost_us.size else self.time_us
        return times, _slot_lengths(times), ~np.isin(times, self.lost_us)

    @cached_property
    def duration_us(self) -> Ints:
        """The time that each record stands for: up to the next, but never across a gap."""
        _, lengths, recorded = self._slots
        return lengths[recorded]

    @property
    def start_us(self) -> int:
        return int(self._slots[0][0])

    @property
    def stop_us(self) -> int:
        return int(self._slots[0][-1] + self._slots[1][-1])

    @cached_property
    def interval_us(self) -> int:
        """The nominal interval: the one in force for most of the time, to the minute if it is over five."""
        step = MINUTE if np.median(self.duration_us) > 5 * MINUTE else SECOND
        lengths, counts = np.unique(np.maximum(np.round(self.duration_us / step), 1), return_counts=True)
        return int(lengths[np.argmax(lengths * counts)]) * step

    @property
    def years(self) -> float:
        """The time recorded, gaps left out."""
        return float(self.duration_us.sum() / months.YEAR)

    @cached_property
    def month(self) -> Ints:
        """Each record's calendar month, from 0."""
        edges = months.month_edges(int(self.time_us[0]), int(self.time_us[-1]) + 1)
        return np.repeat(months.month_number(edges[:-1]) % 12, np.diff(np.searchsorted(self.time_us, edges)))

    @cached_property
    def month_us(self) -> Floats:
        """The time recorded in each of the twelve calendar months."""
        return totals(self.month, self.duration_us.astype(float), 12)

    @cached_property
    def gaps(self) -> Gaps:
        starts = np.append(self.start_us, self.time_us + self.duration_us)
        stops = np.append(self.time_us, self.stop_us)
        at = np.flatnonzero(stops > starts)
        heights = np.concatenate([[np.nan], self.hm0_m, [np.nan]])
        return Gaps(starts[at], stops[at], heights[at], heights[at + 1])

    def covered_us(self, edges_us: Ints, bridge_us: int = 0) -> Floats:
        """The time recorded between each edge and the next; gaps up to `bridge_us` count as recorded."""
        real = self.gaps.stop_us - self.gaps.start_us > bridge_us
        inner = np.column_stack([self.gaps.start_us[real], self.gaps.stop_us[real]]).ravel()
        knots = np.concatenate([[self.start_us], inner, [self.stop_us]])
        recorded = np.diff(knots) * (np.arange(len(knots) - 1) % 2 == 0)
        return np.diff(np.interp(edges_us, knots, np.append(0, np.cumsum(recorded))))

    def weights(self, *, balance: bool = False) -> Floats:
        """Shares of time. Balanced, each calendar month counts for its length (Stanton 1984, 2.3).

        A month with under five days of records is raised only as far as five days would be.
        """
        weights = self.duration_us.astype(float)
        if balance:
            weights *= ratio(months.DAYS, np.maximum(self.month_us, LEAST_MONTH))[self.month]
        return np.asarray(weights / weights.sum())

    def with_storm_records(self) -> "Series":
        """Hm0 with the storm records among the others: nearer the true peaks, but no fair sample of time."""
        if self.storms is None:
            return self
        times = np.append(self.time_us, self.storms.time_us)
        return Series.of(times, np.append(self.hm0_m, self.storms.hm0_m), lost_us=self.lost_us)

    def column(self, name: str) -> Floats:
        """NaN throughout if the series has no such column."""
        return self.columns.get(name, np.full(len(self), np.nan))


def _possible(name: str, values: Floats) -> Floats:
    possible = values > 0 if name.endswith("_s") else values >= 0
    return np.where(possible & np.isfinite(values), values, np.nan)


def _slot_lengths(times: Ints) -> Ints:
    """Each step, or at a gap the interval in force there.

    That is the lower quartile of the steps nearby, so that heavy losses do not pass for a longer interval,
    on the side where it is longer, so that a burst of records in a storm does not make gaps of the rest.
    """
    steps = np.diff(times)
    if not steps.size:
        return np.array([3 * HOUR], np.int64)
    doubtful = np.append(np.flatnonzero(steps > GAP_INTERVALS * steps.min()), len(steps) - 1)
    width = min(_NEIGHBOURS, len(steps))
    windows = np.lib.stride_tricks.sliding_window_view(steps, width)
    sides = [windows[np.clip(first, 0, len(windows) - 1)] for first in (doubtful - width + 1, doubtful)]
    interval = np.max([np.partition(side, width // 4)[:, width // 4] for side in sides], axis=0)
    interval = np.where(_habitual(steps)[doubtful], np.maximum(steps[doubtful], interval), interval)
    steps[doubtful] = np.where(steps[doubtful] > GAP_INTERVALS * interval, interval, steps[doubtful])
    return np.append(steps, interval[-1])


def _habitual(steps: Ints) -> Mask:
    """The steps that are no gaps whatever lies near: the commonest, and any in a long run of its like."""
    minutes = np.round(steps / MINUTE)
    values, counts = np.unique(minutes, return_counts=True)
    runs = np.diff(np.flatnonzero(np.concatenate([[True], np.diff(minutes) != 0, [True]])))
    commonest = (minutes == values[counts.argmax()]) & (counts.max() >= _LEAST_RUN)
    return np.asarray((commonest | (np.repeat(runs, runs) >= _LEAST_RUN)) & (minutes > 0))
