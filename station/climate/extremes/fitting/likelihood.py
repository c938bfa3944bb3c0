"""Maximum likelihood with lower bounds, for all the samples of a batch at once.

The search is Newton's method, written here because SciPy's optimisers take one problem at a time. It moves a
*point* for each sample, whose coordinates are scaled so that zero is a fair first guess. Most confidence
limits rest on the Gumbel fit, so that one uses exact derivatives. The others use finite differences.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from station.array_types import Floats, Ints, Mask
from station.climate.extremes.distributions import FAMILIES, JENKINSON, Family
from station.climate.extremes.fitting.estimators import fit_moments
from station.climate.extremes.fitting.height_model import HeightModel
from station.climate.extremes.samples.sample import SampleBatch

# Each takes some points, and the rows of the batch that they belong to.
_Parametrisation = Callable[[Floats, Ints], HeightModel]
_Objective = Callable[[Floats, Ints], Floats]
_Derivatives = Callable[[Floats, Ints], tuple[Floats, Floats]]  # gradient and Hessian

_GUMBEL_FAMILY = FAMILIES["gumbel"]
_GUMBEL_ITERATIONS = 40
_GUMBEL_LAST_STEP = 1e-5  # as a share of the scale; the error after it is about its square
_ITERATIONS = 60
_HALVINGS = 14  # of a step that does not lower the objective
_DIFFERENCE = 3e-5  # the step of the finite differences
_LONGEST_STEP = 1.0  # coordinates are logarithms, or in standard deviations
_LEAST_GAIN = 1e-12  # the search ends when a step would gain less
_LEAST_CURVATURE = 1e-9


def fit_likelihood(family: Family, batch: SampleBatch) -> HeightModel:
    """Fit one distribution to each sample by maximum likelihood."""
    if family.name == "gumbel":
        return _fit_gumbel(batch)
    if family.name == "exponential":
        anchor = batch.anchor(family)
        measured = 1.0 if batch.lower_bound is None else batch.average(1.0 - batch.lower_bound)
        return HeightModel.single(family, anchor, (batch.average(batch.heights_m) - anchor) / measured)
    batch = off_anchor(family, batch)
    parametrise = _about_end_point if family.name in ("weibull3", "ft3") else _about_first_guess
    model_at = parametrise(family, batch)
    point, converged = _minimise(
        lambda point, rows: -model_at(point, rows).log_likelihood(batch.take(rows)),
        np.zeros((len(batch.heights_m), family.parameters)),
    )
    found = model_at(point, np.arange(len(point)))
    return HeightModel.single(family, found.location_m, found.scale_m, found.shape, converged)


def off_anchor(family: Family, batch: SampleBatch) -> SampleBatch:
    """Raise the heights that lie on the family's anchor, if its density is zero or infinite there."""
    return batch.raised_above(batch.anchor(family)) if family.anchored and family.positive_shape else batch


def _about_first_guess(family: Family, batch: SampleBatch) -> _Parametrisation:
    """Search from a simpler fit, under which every value is possible.

    The coordinates are the log of the scale, then the location and the shape if the family fits them.
    """
    if family.transform is JENKINSON:
        start = fit_likelihood(FAMILIES["exponential" if family.anchored else "gumbel"], batch)
    else:
        start = fit_moments(family, batch)

    def model_at(point: Floats, rows: Ints) -> HeightModel:
        location, scale, shape = start.location_m[rows, 0], start.scale_m[rows, 0], start.shape[rows, 0]
        if not family.anchored:
            location = location + scale * point[:, 1]
        if family.shapes:
            shape = shape * np.exp(point[:, -1]) if family.positive_shape else point[:, -1] / 4
        return HeightModel.single(family, location, scale * np.exp(point[:, 0]), shape)

    return model_at


def _about_end_point(family: Family, batch: SampleBatch) -> _Parametrisation:
    """Search for the end point of a bounded family by the log of its distance from the data.

    That distance may be very small. The other two coordinates give the scale and the shape.
    """
    side = 1 if family.name == "ft3" else -1
    edge, mean = batch.extreme(side), batch.average(batch.heights_m)
    deviation = np.sqrt(batch.average((batch.heights_m - mean[:, None]) ** 2))

    def model_at(point: Floats, rows: Ints) -> HeightModel:
        end = edge[rows] + side * deviation[rows] * np.exp(point[:, 0])
        scale = side * (end - mean[rows]) + deviation[rows] * point[:, 1]
        return HeightModel.single(family, end, scale, scale / (deviation[rows] * np.exp(point[:, 2])))

    return model_at


def _fit_gumbel(batch: SampleBatch) -> HeightModel:
    """Without lower bounds, solve the one equation for the scale. The location then follows from it."""
    if batch.lower_bound is not None:
        return fit_seasonal_gumbel(batch, np.ones((1, 1)), np.ones((1, 1)))
    start = fit_moments(_GUMBEL_FAMILY, batch)
    centre, scale = start.location_m, start.scale_m[:, 0]
    x = batch.heights_m - centre
    mean, square = batch.average(x), x * x
    for _ in range(_GUMBEL_ITERATIONS):
        weights = np.exp(x * (-1 / scale)[:, None])
        if batch.counts is not None:
            weights *= batch.counts
        total = np.einsum("ij->i", weights)
        first, second = (np.einsum("ij,ij->i", weights, power) / total for power in (x, square))
        step = (scale - mean + first) / (1 + (second - first**2) / scale**2)
        scale = np.maximum(scale - step, scale / 2)
        moving = np.abs(step) > _GUMBEL_LAST_STEP * scale
        if not moving.any():
            break
    location = centre[:, 0] - scale * np.log(batch.average(np.exp(x * (-1 / scale)[:, None])))
    return HeightModel.single(_GUMBEL_FAMILY, location, scale, ok=~moving)


def fit_seasonal_gumbel(batch: SampleBatch, location_terms: Floats, scale_terms: Floats) -> HeightModel:
    """Fit Gumbel distributions to all seasons together.

    The location and the log of the scale are each a sum of terms with fitted coefficients. `location_terms`
    and `scale_terms` have a row for each season and a column for each term.
    """
    start = fit_moments(_GUMBEL_FAMILY, batch)
    centre, unit = start.location_m, start.scale_m
    reduced = SampleBatch((batch.heights_m - centre) / unit, batch.counts, batch.lower_bound, batch.season)
    seasons, split = location_terms.shape
    in_season = np.broadcast_to(np.eye(seasons)[batch.season_index], (batch.heights_m.shape[1], seasons))

    def model_at(point: Floats) -> HeightModel:
        location, scale = point[:, :split] @ location_terms.T, np.exp(point[:, split:] @ scale_terms.T)
        return HeightModel(_GUMBEL_FAMILY, location, scale, np.zeros_like(scale), np.ones(len(point), bool))

    def objective(point: Floats, rows: Ints) -> Floats:
        return -model_at(point).log_likelihood(reduced.take(rows))

    def derivatives(point: Floats, rows: Ints) -> tuple[Floats, Floats]:
        by_value = _gumbel_derivatives(model_at(point), reduced.take(rows))
        a, b, aa, ab, bb = (part @ in_season for part in by_value)
        terms_a, terms_b = location_terms, scale_terms
        blocks = [
            [(terms_a.T * aa[:, None]) @ terms_a, (terms_a.T * ab[:, None]) @ terms_b],
            [(terms_b.T * ab[:, None]) @ terms_a, (terms_b.T * bb[:, None]) @ terms_b],
        ]
        return np.hstack([a @ terms_a, b @ terms_b]), np.block(blocks)

    point, converged = _minimise(objective, np.zeros((len(unit), split + scale_terms.shape[1])), derivatives)
    found = model_at(point)
    location_m, scale_m = centre + unit * found.location_m, unit * found.scale_m
    return HeightModel(_GUMBEL_FAMILY, location_m, scale_m, found.shape, converged)


def _gumbel_derivatives(model: HeightModel, batch: SampleBatch) -> list[Floats]:
    """Differentiate each value's share of minus the log likelihood by the location a and the log scale b.

    Returns the first derivatives by a and by b, and then the second derivatives by aa, ab and bb.
    """
    z, _, scale = model.standardise(batch)
    t = np.exp(-z)
    first, second, measured = 1 - t, t.copy(), np.ones_like(t)  # `first` and `second` are derivatives by z
    if batch.lower_bound is not None:
        at = batch.lower_bound > 0
        weight, hazard = batch.lower_bound[at], t[at] / np.expm1(t[at])
        first[at] += weight * (hazard - first[at])
        second[at] += weight * (hazard * (hazard + t[at] - 1) - second[at])
        measured[at] -= weight
    mixed = first + z * second
    parts = (-first / scale, measured - z * first, second / scale**2, mixed / scale, z * mixed)
    return [part * batch.shares for part in parts]


def finite_differences(objective: _Objective, point: Floats, rows: Ints) -> tuple[Floats, Floats]:
    """Return the gradient and the Hessian at each point, by central differences."""
    steps = np.eye(point.shape[1]) * _DIFFERENCE
    centre = objective(point, rows)[:, None]
    up, down = (np.stack([objective(point + sign * s, rows) for s in steps], axis=1) for sign in (1, -1))
    second = up + down - 2 * centre
    hessian = second[:, :, None] * np.eye(len(steps))
    for i, j in combinations(range(len(steps)), 2):
        both = sum(objective(point + sign * (steps[i] + steps[j]), rows) for sign in (1, -1))
        hessian[:, i, j] = hessian[:, j, i] = (both - 2 * centre[:, 0] - second[:, i] - second[:, j]) / 2
    return (up - down) / (2 * _DIFFERENCE), hessian / _DIFFERENCE**2


def _minimise(objective: _Objective, start: Floats, exact: _Derivatives | None = None) -> tuple[Floats, Mask]:
    """Run Newton's method from each row of `start`. Returns each last point, and whether it is a minimum."""
    point, rows = start.copy(), np.arange(len(start))
    converged = np.zeros(len(start), bool)
    value = objective(point, rows)
    for _ in range(_ITERATIONS):
        if not rows.size:
            break
        at = point[rows]
        gradient, hessian = exact(at, rows) if exact else finite_differences(objective, at, rows)
        finite = np.isfinite(gradient).all(axis=1) & np.isfinite(hessian).all(axis=(1, 2))
        rows, gradient = rows[finite], gradient[finite]
        curvature, axes = np.linalg.eigh(hessian[finite])
        # The step ignores the sign of the curvature, so that it goes downhill even from a saddle.
        along = np.einsum("bij,bi->bj", axes, gradient) / np.maximum(np.abs(curvature), _LEAST_CURVATURE)
        step = -np.einsum("bij,bj->bi", axes, along)
        arrived = -(gradient * step).sum(axis=1) < _LEAST_GAIN
        converged[rows[arrived]] = curvature[arrived, 0] > 0
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
        rows = _line_search(objective, point, value, rows[~arrived], step[~arrived])
    return point, converged


def _line_search(objective: _Objective, point: Floats, value: Floats, rows: Ints, step: Floats) -> Ints:
    """Halve each step until it lowers the objective, and take it in place. Returns the rows that moved."""
    unmoved = rows
    for _ in range(_HALVINGS):
        if not unmoved.size:
            break
        tried = objective(point[unmoved] + step, unmoved)
        better = tried < value[unmoved]
        point[unmoved[better]] += step[better]
        value[unmoved[better]] = tried[better]
        unmoved, step = unmoved[~better], step[~better] / 2
    return np.setdiff1d(rows, unmoved, assume_unique=True)
