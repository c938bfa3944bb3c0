"""The Gumbel likelihood, solved with its exact derivatives since most limits rest on it."""

import numpy as np

from station.array_types import Floats, Ints
from station.climate.extremes.distributions import FAMILIES
from station.climate.extremes.model import Batch, Model
from station.climate.extremes.moments import fit_moments
from station.climate.extremes.newton import minimise

FAMILY = FAMILIES["gumbel"]
_ITERATIONS = 40
_LAST_STEP = 1e-5  # of the scale; the error after it is about its square


def fit_gumbel(batch: Batch) -> Model:
    if batch.lower_bound is not None:
        return fit_gumbel_seasons(batch, np.ones((1, 1)), np.ones((1, 1)))
    start = fit_moments(FAMILY, batch)
    centre, scale = start.location_m, start.scale_m[:, 0]
    x = batch.heights_m - centre
    mean, square = batch.average(x), x * x
    for _ in range(_ITERATIONS):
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
