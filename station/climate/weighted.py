"""Array types, and statistics of weighted values."""

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats, Ints

# Keeps 0.3 in the class from 0.3, although 0.3 / 0.1 is 2.9999999999999996.
_ROUNDING = 1e-9


def ratio(top: ArrayLike, bottom: ArrayLike) -> Floats:
    """A quotient that is NaN where the divisor is zero."""
    divisor = np.asarray(bottom, float)
    return np.asarray(np.asarray(top, float) / np.where(divisor == 0, np.nan, divisor))


def mean(values: Floats, weights: Floats) -> float:
    """The weighted mean of the values that are there; NaN if none is."""
    there = np.isfinite(values)
    return float(ratio(values[there] @ weights[there], weights[there].sum()))


def exceeded(values: Floats, weights: Floats, shares: ArrayLike) -> Floats:
    """The values that are exceeded by each share of the weight."""
    order = np.argsort(values)
    below = np.cumsum(weights[order]) - weights[order] / 2
    return np.asarray(np.interp((1 - np.asarray(shares)) * weights.sum(), below, values[order]))


def class_of(values: Floats, width: float) -> Ints:
    """Classes count from zero, and hold their lower edge."""
    return np.floor(values / width + _ROUNDING).astype(np.int64)


def class_edges(count: int, width: float) -> Floats:
    return np.round(np.arange(count + 1, dtype=float) * width, 9)


def height_class_m(highest_m: float) -> float:
    """The usual 0.5 m, or less where that would leave a sheltered site with only a few classes."""
    return 0.5 if highest_m >= 4 else 0.25 if highest_m >= 1.5 else 0.1


def totals(index: Ints, weights: Floats, count: int = 0) -> Floats:
    """The sum of the weights at each index."""
    return np.bincount(index, weights, count).astype(np.float64)
