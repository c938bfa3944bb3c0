"""The result of a fit: a family's parameters, and the heights and probabilities that follow from them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats, Mask
from station.climate.extremes.distributions import Family
from station.climate.extremes.samples.sample import SampleBatch

_BISECTIONS = 36


@dataclass(frozen=True)
class HeightModel:
    """The distributions fitted to a batch. Each parameter has a row for a sample and a column for a season.

    With several seasons, the model is of the year's maximum, whose distribution is the product of theirs.
    """

    family: Family
    location_m: Floats
    scale_m: Floats
    shape: Floats
    converged: Mask  # for each sample

    @classmethod
    def single(
        cls, family: Family, location: ArrayLike, scale: ArrayLike, shape: ArrayLike = 0, ok: ArrayLike = True
    ) -> Self:
        """Make a model of one season. Each argument is one number, or has a value for each sample.

        A sample has converged if it is `ok` and its parameters are possible.
        """
        a, b, k = np.broadcast_arrays(*(np.array(p, float).reshape(-1, 1) for p in (location, scale, shape)))
        possible = np.isfinite(a + b + k) & (b > 0)
        if family.shapes:
            low, high = family.shapes
            possible &= (low < k) & (k < high)
        return cls(family, a, b, k, possible[:, 0] & np.asarray(ok, bool))

    def height(self, exceedance: ArrayLike) -> Floats:
        """Return the heights that are exceeded with these probabilities: samples x probabilities."""
        q = np.atleast_2d(np.asarray(exceedance, float))[:, None, :]
        location, scale, shape = (p[:, :, None] for p in (self.location_m, self.scale_m, self.shape))
        seasons = location.shape[1]
        with np.errstate(all="ignore"):
            low = (location + scale * self.family.isf(q, shape)).max(axis=1)
            if seasons == 1:
                return np.asarray(low)
            # A product of distributions has no inverse in closed form, so it is bracketed and bisected.
            high = (location + scale * self.family.isf(q / seasons, shape)).max(axis=1)
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                below = self.exceedance(middle) > q[:, 0]
                low, high = np.where(below, middle, low), np.where(below, high, middle)
        return np.asarray((low + high) / 2)

    def exceedance(self, heights_m: ArrayLike) -> Floats:
        """Return the probabilities that these heights are exceeded: samples x heights."""
        heights = np.atleast_2d(np.asarray(heights_m, float))[:, None, :]
        with np.errstate(all="ignore"):
            z = (heights - self.location_m[:, :, None]) / self.scale_m[:, :, None]
            return np.asarray(-np.expm1(self.family.log_cdf(z, self.shape[:, :, None]).sum(axis=1)))

    def standardise(self, batch: SampleBatch) -> tuple[Floats, Floats, Floats]:
        """Return z = (height - location) / scale for each value, with the shape and scale of its season."""
        season = batch.season_index
        scale = self.scale_m[:, season]
        return (batch.heights_m - self.location_m[:, season]) / scale, self.shape[:, season], scale

    def probability(self, batch: SampleBatch) -> Floats:
        """Return the probability that each value is not exceeded, in its own season."""
        with np.errstate(all="ignore"):
            z, shape, _ = self.standardise(batch)
            return np.exp(self.family.log_cdf(z, shape))

    def log_likelihood(self, batch: SampleBatch) -> Floats:
        """Return each sample's log likelihood, as a mean over its values.

        A lower bound contributes the probability of a higher value in place of a density (Stanton 1984, 5.3).
        """
        with np.errstate(all="ignore"):
            z, shape, scale = self.standardise(batch)
            terms = self.family.log_pdf(z, shape) - np.log(scale)
            if batch.lower_bound is not None:
                at = batch.lower_bound > 0
                weight = batch.lower_bound[at]
                log_higher = self.family.log_sf(z[at], np.broadcast_to(shape, z.shape)[at])
                terms[at] = np.where(weight < 1, (1 - weight) * terms[at], 0) + weight * log_higher
            return batch.average(terms)
