"""Maximum likelihood, with lower bounds."""

from collections.abc import Callable

import numpy as np

from station.array_types import Floats, Ints
from station.climate.extremes.distributions import FAMILIES, JENKINSON, Family
from station.climate.extremes.gumbel import fit_gumbel
from station.climate.extremes.model import Batch, Model
from station.climate.extremes.moments import fit_moments
from station.climate.extremes.newton import minimise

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
