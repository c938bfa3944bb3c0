"""Maximum likelihood, with lower bounds."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from station.array_types import Floats, Ints, Mask
from station.climate.extremes.distributions import FAMILIES, JENKINSON, Family
from station.climate.extremes.fitting.estimators import fit_moments
from station.climate.extremes.fitting.height_model import Batch, Model

Chart = Callable[[Floats, Ints], Model]  # from the coordinates of the search to the parameters


def fit_likelihood(family: Family, batch: Batch) -> Model:
    if family.name == "gumbel":
        return fit_gumbel(batch)
    if family.name == "exponential":
        anchor = batch.anchor(family)
        exact = 1.0 if batch.lower_bound is None else batch.average(1.0 - batch.lower_bound)
        return Model.single(family, anchor, (batch.average(batch.heights_m) - anchor) / exact)
    batch = fittable(family, batch)
    chart = _from_bound(family, batch) if family.name in ("weibull3", "ft3") else _from_start(family, batch)
    point, converged = minimise(
        lambda point, rows: -chart(point, rows).log_likelihood(batch.take(rows)),
        np.zeros((len(batch.heights_m), family.parameters)),
    )
    found = chart(point, np.arange(len(point)))
    return Model.single(family, found.location_m, found.scale_m, found.shape, converged)


def fittable(family: Family, batch: Batch) -> Batch:
    """With no value on the anchor, where the density is zero or infinite."""
    return batch.clear_of(batch.anchor(family)) if family.anchored and family.positive_shape else batch


def _from_start(family: Family, batch: Batch) -> Chart:
    """Coordinates about a first guess that every value is possible under."""
    if family.bend is JENKINSON:
        start = fit_likelihood(FAMILIES["exponential" if family.anchored else "gumbel"], batch)
    else:
        start = fit_moments(family, batch)

    def chart(point: Floats, rows: Ints) -> Model:
        location, scale, shape = start.location_m[rows, 0], start.scale_m[rows, 0], start.shape[rows, 0]
        if not family.anchored:
            location = location + scale * point[:, 1]
        if family.shapes:
            shape = shape * np.exp(point[:, -1]) if family.positive_shape else point[:, -1] / 4
        return Model.single(family, location, scale * np.exp(point[:, 0]), shape)

    return chart


def _from_bound(family: Family, batch: Batch) -> Chart:
    """The bound is sought by the logarithm of its distance from the data, which may be very small."""
    side = 1 if family.name == "ft3" else -1
    edge, mean = batch.extreme(side), batch.average(batch.heights_m)
    deviation = np.sqrt(batch.average((batch.heights_m - mean[:, None]) ** 2))

    def chart(point: Floats, rows: Ints) -> Model:
        bound = edge[rows] + side * deviation[rows] * np.exp(point[:, 0])
        scale = side * (bound - mean[rows]) + deviation[rows] * point[:, 1]
        return Model.single(family, bound, scale, scale / (deviation[rows] * np.exp(point[:, 2])))

    return chart


FAMILY = FAMILIES["gumbel"]
_GUMBEL_ITERATIONS = 40
_LAST_STEP = 1e-5  # of the scale; the error after it is about its square


def fit_gumbel(batch: Batch) -> Model:
    if batch.lower_bound is not None:
        return fit_gumbel_seasons(batch, np.ones((1, 1)), np.ones((1, 1)))
    start = fit_moments(FAMILY, batch)
    centre, scale = start.location_m, start.scale_m[:, 0]
    x = batch.heights_m - centre
    mean, square = batch.average(x), x * x
    for _ in range(_GUMBEL_ITERATIONS):
        tilt = np.exp(x * (-1 / scale)[:, None])
        if batch.counts is not None:
            tilt *= batch.counts
        total = np.einsum("ij->i", tilt)
        first, second = (np.einsum("ij,ij->i", tilt, power) / total for power in (x, square))
        step = (scale - mean + first) / (1 + (second - first**2) / scale**2)
        scale = np.maximum(scale - step, scale / 2)
        moving = np.abs(step) > _LAST_STEP * scale
        if not moving.any():
            break
    location = centre[:, 0] - scale * np.log(batch.average(np.exp(x * (-1 / scale)[:, None])))
    return Model.single(FAMILY, location, scale, ok=~moving)


def fit_gumbel_seasons(batch: Batch, location_terms: Floats, scale_terms: Floats) -> Model:
    """Location and log scale are each a sum of terms (seasons x terms), fitted together."""
    start = fit_moments(FAMILY, batch)
    centre, unit = start.location_m, start.scale_m
    reduced = Batch((batch.heights_m - centre) / unit, batch.counts, batch.lower_bound, batch.season)
    split = location_terms.shape[1]
    member = np.broadcast_to(
        np.eye(len(location_terms))[batch.group], (reduced.shares.shape[1], len(scale_terms))
    )

    def model(point: Floats) -> Model:
        location, scale = point[:, :split] @ location_terms.T, np.exp(point[:, split:] @ scale_terms.T)
        return Model(FAMILY, location, scale, np.zeros_like(scale), np.ones(len(point), bool))

    def objective(point: Floats, rows: Ints) -> Floats:
        return -model(point).log_likelihood(reduced.take(rows))

    def slopes(point: Floats, rows: Ints) -> tuple[Floats, Floats]:
        a, b, aa, ab, bb = (part @ member for part in _derivatives(model(point), reduced.take(rows)))
        terms_a, terms_b = location_terms, scale_terms
        blocks = [
            [(terms_a.T * aa[:, None]) @ terms_a, (terms_a.T * ab[:, None]) @ terms_b],
            [(terms_b.T * ab[:, None]) @ terms_a, (terms_b.T * bb[:, None]) @ terms_b],
        ]
        return np.hstack([a @ terms_a, b @ terms_b]), np.block(blocks)

    point, converged = minimise(objective, np.zeros((len(unit), split + scale_terms.shape[1])), slopes)
    found = model(point)
    return Model(FAMILY, centre + unit * found.location_m, unit * found.scale_m, found.shape, converged)


def _derivatives(model: Model, batch: Batch) -> list[Floats]:
    """Of each value's share of minus the log likelihood, by location a and log scale b: a, b, aa, ab, bb."""
    scale = model.scale_m[:, batch.group]
    z = (batch.heights_m - model.location_m[:, batch.group]) / scale
    t = np.exp(-z)
    first, second, exact = 1 - t, t.copy(), np.ones_like(t)
    if batch.lower_bound is not None:
        at = batch.lower_bound > 0
        weight, hazard = batch.lower_bound[at], t[at] / np.expm1(t[at])
        first[at] += weight * (hazard - first[at])
        second[at] += weight * (hazard * (hazard + t[at] - 1) - second[at])
        exact[at] -= weight
    mixed = first + z * second
    parts = (-first / scale, exact - z * first, second / scale**2, mixed / scale, z * mixed)
    return [part * batch.shares for part in parts]


Objective = Callable[[Floats, Ints], Floats]  # of points, and the problems that they belong to
Slopes = Callable[[Floats, Ints], tuple[Floats, Floats]]  # gradient and Hessian

_ITERATIONS = 60
_HALVINGS = 14
_DIFFERENCE = 3e-5
_LONGEST_STEP = 1.0  # coordinates are logarithms, or in standard deviations
_LEAST_GAIN = 1e-12
_LEAST_CURVATURE = 1e-9


def differences(objective: Objective, point: Floats, rows: Ints) -> tuple[Floats, Floats]:
    """Gradient and Hessian by central differences."""
    steps = np.eye(point.shape[1]) * _DIFFERENCE
    centre = objective(point, rows)[:, None]
    up, down = (np.stack([objective(point + way * s, rows) for s in steps], axis=1) for way in (1, -1))
    bends = up + down - 2 * centre
    hessian = bends[:, :, None] * np.eye(len(steps))
    for i, j in combinations(range(len(steps)), 2):
        both = sum(objective(point + way * (steps[i] + steps[j]), rows) for way in (1, -1))
        hessian[:, i, j] = hessian[:, j, i] = (both - 2 * centre[:, 0] - bends[:, i] - bends[:, j]) / 2
    return (up - down) / (2 * _DIFFERENCE), hessian / _DIFFERENCE**2


def minimise(objective: Objective, start: Floats, slopes: Slopes | None = None) -> tuple[Floats, Mask]:
    """The last point of each problem, and whether that is a minimum."""
    point, rows = start.copy(), np.arange(len(start))
    converged = np.zeros(len(start), bool)
    value = objective(point, rows)
    for _ in range(_ITERATIONS):
        if not rows.size:
            break
        gradient, hessian = slopes(point[rows], rows) if slopes else differences(objective, point[rows], rows)
        sound = np.isfinite(gradient).all(axis=1) & np.isfinite(hessian).all(axis=(1, 2))
        rows, gradient = rows[sound], gradient[sound]
        curvature, axes = np.linalg.eigh(hessian[sound])
        # The size of the curvature, not its sign, sets the step, so that a saddle is left downhill.
        along = np.einsum("bij,bi->bj", axes, gradient) / np.maximum(np.abs(curvature), _LEAST_CURVATURE)
        step = -np.einsum("bij,bj->bi", axes, along)
        arrived = -(gradient * step).sum(axis=1) < _LEAST_GAIN
        converged[rows[arrived]] = curvature[arrived, 0] > 0
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
        rows = _descend(objective, point, value, rows[~arrived], step[~arrived])
    return point, converged


def _descend(objective: Objective, point: Floats, value: Floats, rows: Ints, step: Floats) -> Ints:
    """Takes as much of each step as helps, in place, and returns the problems that moved."""
    waiting = rows
    for _ in range(_HALVINGS):
        if not waiting.size:
            break
        tried = objective(point[waiting] + step, waiting)
        better = tried < value[waiting]
        point[waiting[better]] += step[better]
        value[waiting[better]] = tried[better]
        waiting, step = waiting[~better], step[~better] / 2
    return np.setdiff1d(rows, waiting, assume_unique=True)
