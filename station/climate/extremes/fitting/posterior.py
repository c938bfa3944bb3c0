"""The posterior of a generalised Pareto distribution of storm peaks, and the heights that it predicts.

A few dozen storms do not settle the shape of a tail. So no single fit is chosen. Every shape and scale on a
grid is weighted by how well it explains the peaks, and the design height allows for them all (Coles and Tawn
1996). Rates are in storms a year.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from station.array_types import Floats
from station.climate.extremes.distributions import FAMILIES
from station.climate.extremes.fitting.height_model import HeightModel
from station.climate.extremes.samples.sample import Sample

SHAPE_DEVIATION = 0.15  # of the normal prior, whose mean is 0: an exponential tail
_SHAPES = np.linspace(-0.75, 0.75, 60)  # an even count leaves out 0, at which the formulas divide by zero
_LOG_SCALES = np.linspace(-2, 2, 121)  # about the mean excess
_RATE_DEVIATIONS = np.linspace(-4, 3, 15)  # of the logarithm of the storm rate, about its mode
_NEGLIGIBLE = 1e-7  # of the greatest weight
_NEGLIGIBLE_IN_QUANTILES = 1e-5
_BISECTIONS = 32


@dataclass(frozen=True)
class Posterior:
    """Generalised Pareto distributions of the excess over a threshold, each with its probability."""

    threshold_m: float
    scale_m: Floats
    shape: Floats
    weights: Floats  # they add up to 1
    storms: float  # the number over the threshold, on which the rate rests
    per_year: float  # the mean rate of those storms
    lesser_m: Floats  # the threshold and the peaks below it, in falling order

    @classmethod
    def of(cls, sample: Sample, bound: Floats) -> Self:
        """Weigh the grid by peaks over a threshold, each with a weight as a lower bound from 0 to 1.

        The prior is flat in the logarithm of the scale. Without a threshold, the lowest peak is taken as one.
        """
        threshold_m = float(sample.heights_m.min()) if sample.threshold_m is None else sample.threshold_m
        excess_m = sample.heights_m - threshold_m
        shape, scale_m = (a.ravel() for a in np.meshgrid(_SHAPES, excess_m.mean() * np.exp(_LOG_SCALES)))
        possible = shape * excess_m.max() > -scale_m  # a negative shape has an end, which no peak may pass
        shape, scale_m = shape[possible], scale_m[possible]
        log_base = np.log1p(np.outer(shape / scale_m, excess_m))
        # A lower bound gives the probability of a higher value, which is the density without this hazard.
        log_hazard = -(np.log(scale_m)[:, None] + log_base) @ (1 - bound)
        log_weight = log_hazard - log_base.sum(axis=1) / shape - 0.5 * (shape / SHAPE_DEVIATION) ** 2
        weights = np.exp(log_weight - log_weight.max())
        kept = weights > _NEGLIGIBLE
        weights = weights[kept] / weights[kept].sum()
        lesser_m = np.array([threshold_m]) if sample.lesser_m is None else sample.lesser_m
        return cls(threshold_m, scale_m[kept], shape[kept], weights, len(sample), sample.per_year, lesser_m)

    def mean_model(self) -> HeightModel:
        """Return the one distribution that has the mean scale and shape."""
        scale_m, shape = self.weights @ self.scale_m, self.weights @ self.shape
        return HeightModel.single(FAMILIES["gpd"], self.threshold_m, scale_m, shape)

    def rate(self, heights_m: Floats) -> Floats:
        """Return the rate of storms above each height from the threshold up, averaged over the posterior."""
        base = 1 + np.outer(np.maximum(heights_m - self.threshold_m, 0), self.shape / self.scale_m)
        with np.errstate(divide="ignore"):
            return np.asarray(self.per_year * np.maximum(base, 0) ** (-1 / self.shape) @ self.weights)

    def height(self, rates: Floats) -> Floats:
        """Return the predictive heights: those whose `rate` is each of these."""
        shares = rates / self.per_year
        each_m = self._heights_m(shares[:, None])
        low_m, high_m = each_m.min(axis=1), each_m.max(axis=1)
        for _ in range(_BISECTIONS):
            middle_m = (low_m + high_m) / 2
            below = self.rate(middle_m) > rates
            low_m, high_m = np.where(below, middle_m, low_m), np.where(below, high_m, middle_m)
        return np.asarray((low_m + high_m) / 2)

    def quantiles(self, rates: Floats, probabilities: Sequence[float]) -> Floats:
        """Return points of the posterior of the height that has each rate: probabilities x rates.

        The rate of storms over the threshold is uncertain too, with a gamma distribution.
        """
        log_factor = _RATE_DEVIATIONS / np.sqrt(self.storms)
        weights = np.outer(np.exp(self.storms * (log_factor - np.expm1(log_factor))), self.weights).ravel()
        counted = weights > _NEGLIGIBLE_IN_QUANTILES * weights.max()
        weights = weights[counted]
        found = np.empty((len(probabilities), len(rates)))
        for column, rate in enumerate(rates):
            heights_m = self._heights_m((rate / self.per_year / np.exp(log_factor))[:, None]).ravel()[counted]
            order = np.argsort(heights_m)
            below = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
            found[:, column] = np.interp(probabilities, below, heights_m[order])
        return found

    def _heights_m(self, shares: Floats) -> Floats:
        """Return the height by each distribution, for a column of rates over that of the threshold.

        A share over 1 lies below the threshold. Such heights are frequent, so they are read from the peaks.
        """
        above_m = self.threshold_m + self.scale_m / self.shape * np.expm1(-self.shape * np.log(shares))
        below_m = np.interp(self.storms * (shares - 1), np.arange(len(self.lesser_m)), self.lesser_m)
        return np.where(shares < 1, above_m, below_m)
