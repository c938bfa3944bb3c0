"""What goes into a fit and what comes out. Both hold many rows, so that resamples are fitted all at once."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats, Ints, Mask
from station.climate.extremes.distributions import Family

_BISECTIONS = 36
# Half the centimetre to which heights are usually written: a calm written as 0.00 is about this high.
_CLEARANCE_M = 0.005


@dataclass(frozen=True)
class Batch:
    """Samples x values."""

    heights_m: Floats
    counts: Floats | None = None  # of each value; one each if None
    lower_bound: Floats | None = None  # each value's weight as one, from 0 to 1
    season: Ints | None = None  # each column's calendar month, from 0
    threshold_m: float | None = None

    @cached_property
    def shares(self) -> Floats:
        if self.counts is None:
            return np.broadcast_to(1 / self.heights_m.shape[1], self.heights_m.shape)
        return np.asarray(self.counts / self.counts.sum(axis=1, keepdims=True))

    @property
    def size(self) -> Floats:
        return np.asarray(self.heights_m.shape[1] if self.counts is None else self.counts.sum(axis=1), float)

    def average(self, values: Floats) -> Floats:
        weighted = values if self.counts is None else np.where(self.counts > 0, values, 0)
        return np.asarray(np.einsum("ij,ij->i", weighted, self.shares))

    def extreme(self, sign: int) -> Floats:
        """Each row's highest value for the sign 1, and its lowest for -1."""
        signed = sign * self.heights_m
        counted = signed if self.counts is None else np.where(self.counts > 0, signed, -np.inf)
        return np.asarray(sign * counted.max(axis=1))

    def anchor(self, family: Family) -> Floats:
        """The location where it is not fitted. A distribution of excesses starts at the lowest value."""
        if self.threshold_m is None and family.name in ("gpd", "exponential"):
            return self.extreme(-1)
        return np.full(len(self.heights_m), self.threshold_m or 0.0)

    def clear_of(self, anchor: Floats) -> Self:
        return replace(self, heights_m=np.maximum(self.heights_m, anchor[:, None] + _CLEARANCE_M))

    def take(self, rows: Ints | slice, columns: Ints | slice = slice(None)) -> Self:
        return replace(
            self,
            heights_m=self.heights_m[rows][:, columns],
            counts=None if self.counts is None else self.counts[rows][:, columns],
            lower_bound=None if self.lower_bound is None else self.lower_bound[rows][:, columns],
            season=None if self.season is None else self.season[columns],
        )

    def groups(self) -> list[Ints]:
        """The columns of each season."""
        if self.season is None:
            return [np.arange(self.heights_m.shape[1])]
        return [np.flatnonzero(self.season == month) for month in np.unique(self.season)]

    @property
    def group(self) -> Ints:
        """Each column's place in `groups`."""
        if self.season is None:
            return np.zeros(1, np.int64)
        return np.unique(self.season, return_inverse=True)[1]


@dataclass(frozen=True)
class Model:
    """Fitted distributions, samples x seasons. With several seasons the year's is their product."""

    family: Family
    location_m: Floats
    scale_m: Floats
    shape: Floats
    converged: Mask

    @classmethod
    def single(
        cls, family: Family, location: ArrayLike, scale: ArrayLike, shape: ArrayLike = 0, ok: ArrayLike = True
    ) -> Self:
        """One season, from a number or a column for each parameter."""
        a, b, k = np.broadcast_arrays(*(np.array(p, float).reshape(-1, 1) for p in (location, scale, shape)))
        sound = np.isfinite(a + b + k) & (b > 0)
        if family.shapes:
            sound &= (family.shapes[0] < k) & (k < family.shapes[1])
        return cls(family, a, b, k, sound[:, 0] & np.asarray(ok, bool))

    def height(self, exceedance: ArrayLike) -> Floats:
        """The heights exceeded with these probabilities: samples x probabilities."""
        q = np.atleast_2d(np.asarray(exceedance, float))[:, None, :]
        location, scale, shape = (p[:, :, None] for p in (self.location_m, self.scale_m, self.shape))
        seasons = location.shape[1]
        with np.errstate(all="ignore"):
            low = (location + scale * self.family.isf(q, shape)).max(axis=1)
            if seasons == 1:
                return np.asarray(low)
            high = (location + scale * self.family.isf(q / seasons, shape)).max(axis=1)
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                below = self.exceedance(middle) > q[:, 0]
                low, high = np.where(below, middle, low), np.where(below, high, middle)
        return np.asarray((low + high) / 2)

    def exceedance(self, heights_m: ArrayLike) -> Floats:
        """The probabilities that heights are exceeded: samples x heights."""
        heights = np.atleast_2d(np.asarray(heights_m, float))[:, None, :]
        with np.errstate(all="ignore"):
            z = (heights - self.location_m[:, :, None]) / self.scale_m[:, :, None]
            return np.asarray(-np.expm1(self.family.log_cdf(z, self.shape[:, :, None]).sum(axis=1)))

    def _reduced(self, batch: Batch) -> tuple[Floats, Floats, Floats]:
        group = batch.group
        scale = self.scale_m[:, group]
        return (batch.heights_m - self.location_m[:, group]) / scale, self.shape[:, group], scale

    def probability(self, batch: Batch) -> Floats:
        """The probability of each value not being exceeded, in its own season."""
        with np.errstate(all="ignore"):
            return np.exp(self.family.log_cdf(*self._reduced(batch)[:2]))

    def log_likelihood(self, batch: Batch) -> Floats:
        """The mean over the values. A lower bound adds the probability of more (Stanton 1984, 5.3)."""
        with np.errstate(all="ignore"):
            z, shape, scale = self._reduced(batch)
            terms = self.family.log_pdf(z, shape) - np.log(scale)
            if batch.lower_bound is not None:
                at = batch.lower_bound > 0
                weight, more = (
                    batch.lower_bound[at],
                    self.family.log_sf(z[at], np.broadcast_to(shape, z.shape)[at]),
                )
                terms[at] = np.where(weight < 1, (1 - weight) * terms[at], 0) + weight * more
            return batch.average(terms)
