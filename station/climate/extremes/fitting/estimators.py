"""Plotting positions, and least squares of height on probability paper."""

from collections.abc import Callable

import numpy as np

from station.array_types import Floats, Mask
from station.climate.extremes.distributions import POWER, SPREAD, Family
from station.climate.extremes.fitting.height_model import Batch, Model

POSITIONS = {"gringorten": 0.44, "weibull": 0.0}  # a in (rank - a) / (n + 1 - 2 a)
_GRID = 33
_REFINEMENTS = 4


def plotted(batch: Batch, positions: str = "gringorten") -> tuple[Floats, Floats]:
    """Heights in rising order, and the exceedance at which each is plotted.

    Counted values are the upper edges of classes, plotted at the share above them; NaN where that is 0 or 1.
    """
    if batch.counts is not None:
        above = np.cumsum(batch.shares[:, ::-1], axis=1)[:, ::-1] - batch.shares
        return batch.heights_m, np.where((above > 1e-12) & (above < 1 - 1e-12), above, np.nan)
    n, offset = batch.heights_m.shape[1], POSITIONS[positions]
    return np.sort(batch.heights_m), (np.arange(n, 0, -1)[None] - offset) / (n + 1 - 2 * offset)


def plotted_with_bounds(heights_m: Floats, lower_bound: Mask, positions: str = "gringorten") -> Floats:
    """The exceedance of each value when ranks allow for lower bounds (Johnson 1964), in the order given."""
    n, offset = len(heights_m), POSITIONS[positions]
    order = np.lexsort((lower_bound, heights_m))
    left = n - np.arange(n)
    from_top = np.empty(n)
    from_top[order] = (n + 1) * np.cumprod(np.where(lower_bound[order], 1, left / (left + 1)))
    return (np.minimum(from_top, n) - offset) / (n + 1 - 2 * offset)


def fit_least_squares(family: Family, batch: Batch, positions: str = "gringorten", tail: float = 1) -> Model:
    """The line through the points whose exceedance is under `tail`, each with the same weight."""
    anchor = batch.anchor(family)
    logarithmic = family.anchored and family.bend in (POWER, SPREAD)
    heights, exceedance = plotted(batch.clear_of(anchor) if logarithmic else batch, positions)
    used = exceedance < tail
    q = np.where(used, exceedance, 0.5)
    enough = used.sum(axis=1) > family.parameters
    if logarithmic:
        start, slope, _ = _line(family.paper.isf(q, q), np.log(heights - anchor[:, None]), used)
        return Model.single(
            family, anchor, np.exp(start), 1 / slope if family.bend is POWER else slope, enough
        )

    def line(share: Floats) -> tuple[Floats, Floats, Floats]:
        z = family.isf(q, family.shape_at(share)[:, None])
        return _line(z, heights, used, anchor if family.anchored else None)

    share = _least(lambda share: line(share)[2]) if family.shapes else np.zeros(1)
    inside = (share > 0) & (share < 1) if family.shapes else True
    return Model.single(family, *line(share)[:2], family.shape_at(share), enough & inside)


def _line(x: Floats, y: Floats, used: Mask, start: Floats | None = None) -> tuple[Floats, Floats, Floats]:
    """Intercept, slope and sum of squares; through `start` at x = 0 if that is given."""
    if start is None:
        x_mean, y_mean = ((v * used).sum(axis=1) / used.sum(axis=1) for v in (x, y))
    else:
        x_mean, y_mean = np.zeros(1), start
    dx, dy = (x - x_mean[:, None]) * used, (y - y_mean[:, None]) * used
    slope = (dx * dy).sum(axis=1) / (dx * dx).sum(axis=1)
    return y_mean - slope * x_mean, slope, ((dy - slope[:, None] * dx) ** 2).sum(axis=1)


def _least(squares: Callable[[Floats], Floats]) -> Floats:
    """Where from 0 to 1 each row's function is least: the best of a grid, then ever narrower parabolas."""
    grid = np.linspace(0, 1, _GRID)
    best = grid[np.argmin(np.nan_to_num([squares(np.array([at])) for at in grid], nan=np.inf), axis=0)]
    width = grid[1]
    for _ in range(_REFINEMENTS):
        left, middle, right = (squares(best + way * width) for way in (-1, 0, 1))
        bend = left - 2 * middle + right
        step = np.where(bend > 0, (left - right) / (2 * bend), np.sign(left - right))
        best = np.clip(best + width * np.clip(np.nan_to_num(step), -2, 2), 0, 1)
        width /= 4
    return np.asarray(best)


_TABLE = np.linspace(0, 1, 6000)


def fit_moments(family: Family, batch: Batch, *, population_variance: bool = False) -> Model:
    """Matches mean and variance, and skewness if three parameters are free. Variance divides by n - 1."""
    mean = batch.average(batch.heights_m)
    spread = batch.heights_m - mean[:, None]
    deviation = np.sqrt(batch.average(spread * spread))
    n = batch.size
    skewness = batch.average(spread**3) / deviation**3 if family.parameters == 3 else mean * 0
    if not population_variance:
        deviation *= np.sqrt(n / (n - 1))
        skewness *= np.sqrt(n * (n - 1)) / (n - 2)
    anchor = batch.anchor(family)
    shape = np.zeros(1)
    if family.shapes:
        shape = _shape_for(family, deviation / (mean - anchor) if family.anchored else skewness)
    unit_mean, unit_deviation, _ = family.moments(np.nan_to_num(shape, nan=1.0))
    scale = deviation / unit_deviation
    return Model.single(family, anchor if family.anchored else mean - scale * unit_mean, scale, shape)


def _shape_for(family: Family, wanted: Floats) -> Floats:
    """The shape with this skewness, or if anchored this coefficient of variation; else the nearest end."""
    shapes = family.shape_at(_TABLE)
    if family.name == "frechet":
        shapes = shapes[shapes > 2]  # below, the variance is infinite
    mean, deviation, skewness = family.moments(shapes)
    table = deviation / mean if family.anchored else skewness
    order = np.argsort(table)[: np.isfinite(table).sum()]
    return np.asarray(np.interp(wanted, table[order], shapes[order]))
