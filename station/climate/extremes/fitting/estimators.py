"""The two classical estimators: the method of moments, and least squares of height on probability paper."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from station.array_types import Floats, Mask
from station.climate.extremes.distributions import LOG_OVER_SHAPE, LOG_TIMES_SHAPE, Family
from station.climate.extremes.fitting.height_model import HeightModel
from station.climate.extremes.method import PLOTTING_POSITIONS
from station.climate.extremes.samples.sample import SampleBatch

_SHAPE_TABLE = np.linspace(0, 1, 6000)  # shares of a family's range of shapes, at which moments are tabulated
_GRID_POINTS = 33
_REFINEMENTS = 4


class _Line(NamedTuple):
    """A regression line for each sample."""

    intercept: Floats
    slope: Floats
    squares: Floats  # the sum of the squared residuals


def fit_moments(family: Family, batch: SampleBatch, *, population_variance: bool = False) -> HeightModel:
    """Match the mean and the variance, and the skewness too if three parameters are fitted.

    The moments are corrected for the size of the sample, unless `population_variance` is true.
    """
    mean = batch.average(batch.heights_m)
    spread = batch.heights_m - mean[:, None]
    deviation = np.sqrt(batch.average(spread * spread))
    skewness = batch.average(spread**3) / deviation**3 if family.parameters == 3 else np.zeros_like(mean)
    if not population_variance:
        n = batch.size
        deviation *= np.sqrt(n / (n - 1))
        skewness *= np.sqrt(n * (n - 1)) / (n - 2)
    anchor = batch.anchor(family)
    shape = np.zeros(1)
    if family.shapes:
        shape = _shape_for(family, deviation / (mean - anchor) if family.anchored else skewness)
    unit_mean, unit_deviation, _ = family.moments(np.nan_to_num(shape, nan=1.0))
    scale = deviation / unit_deviation
    return HeightModel.single(family, anchor if family.anchored else mean - scale * unit_mean, scale, shape)


def _shape_for(family: Family, wanted: Floats) -> Floats:
    """Return the shape with this skewness, or for an anchored family this coefficient of variation.

    Where no shape has it, the result is the nearest end of the family's range.
    """
    shapes = family.shape_at(_SHAPE_TABLE)
    if family.name == "frechet":
        shapes = shapes[shapes > 2]  # below, the variance is infinite
    mean, deviation, skewness = family.moments(shapes)
    table = deviation / mean if family.anchored else skewness
    order = np.argsort(table)[: np.isfinite(table).sum()]
    return np.asarray(np.interp(wanted, table[order], shapes[order]))


def plotting_points(batch: SampleBatch, positions: str = "gringorten") -> tuple[Floats, Floats]:
    """Return each sample's heights in rising order, and the exceedance at which each is plotted.

    Heights with counts are taken as the upper edges of classes, and are plotted at the share of the records
    above them. Where that share is 0 or 1, the exceedance is NaN.
    """
    if batch.counts is not None:
        above = np.cumsum(batch.shares[:, ::-1], axis=1)[:, ::-1] - batch.shares
        return batch.heights_m, np.where((above > 1e-12) & (above < 1 - 1e-12), above, np.nan)
    n = batch.heights_m.shape[1]
    return np.sort(batch.heights_m), _plotting_position(np.arange(n, 0, -1.0)[None], n, positions)


def censored_positions(heights_m: Floats, lower_bound: Mask, positions: str = "gringorten") -> Floats:
    """Return the exceedance at which to plot each height, with ranks that allow for bounds (Johnson 1964)."""
    n = len(heights_m)
    order = np.lexsort((lower_bound, heights_m))
    remaining = n - np.arange(n)
    rank = np.empty(n)
    rank[order] = (n + 1) * np.cumprod(np.where(lower_bound[order], 1, remaining / (remaining + 1)))
    return _plotting_position(np.minimum(rank, n), n, positions)


def _plotting_position(rank_from_top: Floats, count: int, positions: str) -> Floats:
    offset = PLOTTING_POSITIONS[positions]
    return (rank_from_top - offset) / (count + 1 - 2 * offset)


def fit_least_squares(family: Family, batch: SampleBatch, positions: str, tail: float) -> HeightModel:
    """Fit a line to the plotted points whose exceedance is under `tail`. All have the same weight."""
    anchor = batch.anchor(family)
    logarithmic = family.anchored and family.transform in (LOG_TIMES_SHAPE, LOG_OVER_SHAPE)
    heights, exceedance = plotting_points(batch.raised_above(anchor) if logarithmic else batch, positions)
    used = exceedance < tail
    q = np.where(used, exceedance, 0.5)  # any finite value will do for a point that is not used
    enough = used.sum(axis=1) > family.parameters
    if logarithmic:  # the logarithm of the height is linear on the paper, and the slope gives the shape
        line = _regress(family.paper.isf(q, np.zeros(1)), np.log(heights - anchor[:, None]), used)
        shape = 1 / line.slope if family.transform is LOG_TIMES_SHAPE else line.slope
        return HeightModel.single(family, anchor, np.exp(line.intercept), shape, enough)

    def line_at(share: Floats) -> _Line:
        z = family.isf(q, family.shape_at(share)[:, None])
        return _regress(z, heights, used, anchor if family.anchored else None)

    share = _minimise_on_unit_range(lambda at: line_at(at).squares) if family.shapes else np.zeros(1)
    inside = (share > 0) & (share < 1) if family.shapes else True
    line = line_at(share)
    return HeightModel.single(family, line.intercept, line.slope, family.shape_at(share), enough & inside)


def _regress(x: Floats, y: Floats, used: Mask, intercept: Floats | None = None) -> _Line:
    """Regress y on x in each row, over the points that are `used`. The intercept may be fixed."""
    if intercept is None:
        x_mean, y_mean = ((v * used).sum(axis=1) / used.sum(axis=1) for v in (x, y))
    else:
        x_mean, y_mean = np.zeros(1), intercept
    dx, dy = (x - x_mean[:, None]) * used, (y - y_mean[:, None]) * used
    slope = (dx * dy).sum(axis=1) / (dx * dx).sum(axis=1)
    return _Line(y_mean - slope * x_mean, slope, ((dy - slope[:, None] * dx) ** 2).sum(axis=1))


def _minimise_on_unit_range(squares: Callable[[Floats], Floats]) -> Floats:
    """Find where from 0 to 1 each row's function is least: on a grid, then by ever narrower parabolas."""
    grid = np.linspace(0, 1, _GRID_POINTS)
    best = grid[np.argmin(np.nan_to_num([squares(np.array([at])) for at in grid], nan=np.inf), axis=0)]
    width = grid[1]
    for _ in range(_REFINEMENTS):
        left, middle, right = (squares(best + sign * width) for sign in (-1, 0, 1))
        curvature = left - 2 * middle + right
        step = np.where(curvature > 0, (left - right) / (2 * curvature), np.sign(left - right))
        best = np.clip(best + width * np.clip(np.nan_to_num(step), -2, 2), 0, 1)
        width /= 4
    return np.asarray(best)
