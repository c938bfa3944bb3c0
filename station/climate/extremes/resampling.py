"""Other samples that the sea might have given."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from station.array_types import Floats, Ints, Mask
from station.climate import months
from station.climate.arrays import class_of, totals
from station.climate.extremes.method import Method
from station.climate.extremes.model import Batch, Model
from station.climate.extremes.sample import Sample
from station.times import HOUR

INDEPENDENT_AFTER = 60 * HOUR  # Rossouw 1989, 7.3.2
YEARS_AS_BLOCKS = 6  # with fewer, too few blocks: months are drawn within their quarter of the year
_FINE_CLASSES = 150
_VALUES_AT_ONCE = 200_000


def portions(count: int, width: int) -> Iterator[int]:
    """Numbers of resamples that add up to `count`, each small enough for the processor's cache."""
    step = max(_VALUES_AT_ONCE // width, 1)
    return (min(step, count - done) for done in range(0, count, step))


def redrawn(batch: Batch, count: int, rng: np.random.Generator) -> Batch:
    """Values drawn with replacement, each from its own season (Efron 1982)."""
    picks = np.empty((count, batch.heights_m.shape[1]), np.int64)
    for columns in batch.groups():
        picks[:, columns] = columns[rng.integers(len(columns), size=(count, len(columns)))]
    bounds = None if batch.lower_bound is None else batch.lower_bound[0][picks]
    return replace(batch, heights_m=batch.heights_m[0][picks], lower_bound=bounds)


def simulated(model: Model, batch: Batch, count: int, rng: np.random.Generator) -> Batch:
    """Samples from the fitted model, with lower bounds at the ranks where the batch has them."""
    hazard = rng.standard_exponential((count, batch.heights_m.shape[1]))
    bounds = None
    if batch.lower_bound is not None:
        bounds, weights = np.zeros(hazard.shape), batch.lower_bound[0]
        for columns in batch.groups():
            rising = columns[np.lexsort((weights[columns], batch.heights_m[0, columns]))]
            whole = np.diff(np.round(np.cumsum(weights[rising])), prepend=0) > 0
            hazard[:, rising], bounds[:, rising] = _censored_hazards(hazard[:, rising], whole), whole
    location, scale, shape = (p[:, batch.group] for p in (model.location_m, model.scale_m, model.shape))
    heights = location + scale * model.family.isf(np.exp(-hazard), shape)
    return replace(batch, heights_m=heights, lower_bound=bounds)


def _censored_hazards(draws: Floats, bound: Mask) -> Floats:
    """Cumulative hazards in rising order.

    From one exact value to the next, the hazard summed over the values still unplaced is a standard
    exponential draw (Renyi 1953). The lower bounds between the two divide it evenly.
    """
    stretch = np.append(0, np.cumsum(~bound)[:-1])
    parts = np.bincount(stretch)
    parts[-1] += bound[-1]
    return np.cumsum(draws[:, stretch] / (parts[stretch] * np.arange(len(bound), 0, -1)), axis=1)


@dataclass(frozen=True)
class Blocks:
    """All records, as a histogram for each block of time. Whole blocks keep the serial correlation."""

    heights_m: Floats
    counts: Floats  # blocks x classes
    strata: list[Ints]

    @classmethod
    def of(cls, sample: Sample, method: Method) -> "Blocks":
        assert sample.counts is not None
        if method.fit == "lsq":
            heights, index = sample.classes()
        else:
            fine = class_of(np.sqrt(sample.heights_m), np.sqrt(sample.heights_m.max()) / _FINE_CLASSES)
            index = np.unique(fine, return_inverse=True)[1]
            heights = totals(index, sample.heights_m) / np.bincount(index)
        if sample.time_us is None:
            return cls(heights, totals(index, sample.counts)[None], [])
        month = months.month_number(sample.time_us)
        by_year = sample.years >= YEARS_AS_BLOCKS
        numbers, block = np.unique((month - month[0]) // 12 if by_year else month, return_inverse=True)
        counts = totals(block * len(heights) + index, sample.counts, len(numbers) * len(heights))
        quarter = (numbers + 1) % 12 // 3
        strata = [np.flatnonzero(quarter == each) for each in np.unique(quarter)]
        if by_year or min(map(len, strata)) < 2:
            strata = [np.arange(len(numbers))]
        return cls(heights, counts.reshape(len(numbers), -1), strata)

    @property
    def freedom(self) -> float:
        """Degrees of freedom of the scatter between blocks."""
        return sum(len(stratum) - 1 for stratum in self.strata) if self.strata else np.inf

    def whole(self) -> Batch:
        return Batch(self.heights_m[None], self.counts.sum(axis=0)[None])

    def redrawn(self, count: int, years: float, rng: np.random.Generator) -> Batch:
        """One block fewer than there are is drawn, or the scatter would be too small (Rao and Wu 1988)."""
        total = self.counts.sum()
        if self.strata:
            times = np.empty((count, len(self.counts)))
            for stratum in self.strata:
                n = len(stratum)
                times[:, stratum] = rng.multinomial(n - 1, np.full(n, 1 / n), count) * n / (n - 1)
            counts = times @ self.counts
        else:
            independent = round(min(years * months.YEAR / INDEPENDENT_AFTER, total))
            counts = rng.multinomial(independent, self.counts[0] / total, count) * (total / independent)
        return Batch(np.broadcast_to(self.heights_m, counts.shape), counts)
