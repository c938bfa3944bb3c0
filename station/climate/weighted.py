"""Statistics of weighted values, and the classes (bins) in which values are counted."""

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats, Ints

# Keeps 0.3 in the class from 0.3, although 0.3 / 0.1 is 2.9999999999999996.
_ROUNDING = 1e-9


def ratio(top: ArrayLike, bottom: ArrayLike) -> Floats:
    """Divide, giving NaN where the divisor is zero."""
    divisor = np.asarray(bottom, float)
    return np.asarray(np.asarray(top, float) / np.where(divisor == 0, np.nan, divisor))


def weighted_mean(values: Floats, weights: Floats) -> float:
    """Return the weighted mean of the finite values, or NaN if there are none."""
    known = np.isfinite(values)
    return float(ratio(values[known] @ weights[known], weights[known].sum()))


def level_exceeded(values: Floats, weights: Floats, shares: ArrayLike) -> Floats:
    """Return the level that each share of the total weight exceeds. A share of 0.5 gives the median."""
    order = np.argsort(values)
    below = np.cumsum(weights[order]) - weights[order] / 2
    return np.asarray(np.interp((1 - np.asarray(shares)) * weights.sum(), below, values[order]))


def class_of(values: Floats, width: float) -> Ints:
    """Return the index of each value's class. Classes start at zero, and include their lower edge."""
    return np.floor(values / width + _ROUNDING).astype(np.int64)


def class_edges(count: int, width: float) -> Floats:
    """Return the `count` + 1 edges of `count` classes that start at zero."""
    return np.round(np.arange(count + 1, dtype=float) * width, 9)


def height_class_m(highest_m: float) -> float:
    """Return the width of the height classes: 0.5 m, or less if a sheltered site would have only a few."""
    if highest_m >= 4:
        return 0.5
    return 0.25 if highest_m >= 1.5 else 0.1


def totals(index: Ints, weights: Floats, count: int = 0) -> Floats:
    """Return the sum of the weights at each index, in an array of at least `count` sums."""
    return np.bincount(index, weights, count).astype(np.float64)
