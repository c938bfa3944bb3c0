"""The values that a distribution is fitted to."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from station.array_types import Floats, Ints, Mask
from station.climate import months
from station.climate.extremes.fitting.height_model import Batch
from station.climate.extremes.method import Method
from station.climate.weighted import class_edges, class_of, height_class_m, totals
from station.times import format_time


@dataclass(frozen=True)
class Doubt:
    """A maximum that is probably less than the true one."""

    period: str
    hs_m: float
    reason: str
    weight: float  # as a lower bound; the rest of its weight is as a measurement


@dataclass(frozen=True, eq=False)
class Sample:
    kind: str  # all, weekly, monthly, annual or peaks
    heights_m: Floats
    per_year: float
    years: float  # of data
    time_us: Ints | None = None  # of a record or peak, or the start of a block
    counts: Floats | None = None  # for `all`: how many nominal intervals each value stands for
    upper_edges_m: Floats | None = None  # where the values are the middles of classes
    bound: Floats | None = None  # each value's weight as a lower bound
    reasons: tuple[str, ...] = ()  # for each value, why it is one, or nothing
    sparse: Mask | None = None  # so poorly covered that it is of use only as a lower bound
    threshold_m: float | None = None
    from_ledger: bool = False
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return (
            len(self.heights_m)
            if self.upper_edges_m is None or self.counts is None
            else round(self.counts.sum())
        )

    @property
    def lower_bound(self) -> Mask:
        return np.zeros(len(self.heights_m), bool) if self.bound is None else self.bound > 0

    def doubts(self, which: Mask | None = None) -> list[Doubt]:
        if self.bound is None:
            return []
        return [
            Doubt(self.label(row), float(self.heights_m[row]), self.reasons[row], float(self.bound[row]))
            for row in np.flatnonzero(self.lower_bound if which is None else which).tolist()
        ]

    def label(self, row: int) -> str:
        if self.time_us is None:
            return f"value {row + 1}"
        time_us = int(self.time_us[row])
        if self.kind == "annual":
            month = months.date(time_us, "M")
            return month[:4] if month.endswith("-01") else f"year from {month}"
        if self.kind == "weekly":
            return f"week from {months.date(time_us)}"
        return months.date(time_us, "M") if self.kind == "monthly" else format_time(time_us)

    def where(self, keep: Mask) -> Self:
        """Some of the maxima or peaks."""
        return replace(
            self,
            heights_m=self.heights_m[keep],
            time_us=None if self.time_us is None else self.time_us[keep],
            bound=None if self.bound is None else self.bound[keep],
            reasons=tuple(reason for reason, kept in zip(self.reasons, keep, strict=False) if kept),
            sparse=None if self.sparse is None else self.sparse[keep],
        )

    def used_by(self, method: Method) -> Self:
        return self if method.censored or self.sparse is None else self.where(~self.sparse)

    def classes(self) -> tuple[Floats, Ints]:
        """The upper edges of the classes in which records are plotted, and each value's class."""
        if self.upper_edges_m is not None:
            return self.upper_edges_m, np.arange(len(self.heights_m))
        width = height_class_m(self.heights_m.max())
        index = class_of(self.heights_m, width)
        return class_edges(index.max() + 1, width)[1:], index

    def batch(self, method: Method) -> Batch:
        if self.counts is not None:
            heights, index = (
                self.classes() if method.fit == "lsq" else np.unique(self.heights_m, return_inverse=True)
            )
            return Batch(heights[None], totals(index, self.counts)[None])
        bounds = self.bound[None] if method.censored and self.bound is not None and self.bound.any() else None
        seasonal = method.seasons != "none" and self.time_us is not None
        season = months.month_number(np.asarray(self.time_us)) % 12 if seasonal else None
        return Batch(self.heights_m[None], None, bounds, season, self.threshold_m)
