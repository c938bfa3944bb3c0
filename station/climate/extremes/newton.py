"""Newton's method on thousands of small problems at once, which SciPy's optimisers take one by one."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from station.array_types import Floats, Ints, Mask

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
