"""One fit for any method, and the seasonal models (Stanton 1984, 5.2 and 5.4)."""

from dataclasses import replace

import numpy as np

from station.array_types import Floats
from station.climate.extremes.gumbel import fit_gumbel_seasons
from station.climate.extremes.likelihood import fit_likelihood
from station.climate.extremes.method import Method
from station.climate.extremes.model import Batch, Model
from station.climate.extremes.moments import fit_moments
from station.climate.extremes.paper import fit_least_squares


def fit(method: Method, batch: Batch) -> Model:
    """A search passes through impossible parameters, so overflow is expected; `converged` tells the end."""
    with np.errstate(all="ignore"):
        if method.seasons == "sinusoidal":
            terms = sinusoid_terms(batch)
            scales = np.ones((len(terms), 1)) if method.one_scale else np.eye(len(terms))
            return fit_gumbel_seasons(batch, terms, scales)
        if method.seasons == "none":
            return _fit_one(method, batch)
        months = [_fit_one(method, batch.take(slice(None), columns)) for columns in batch.groups()]
    location, scale, shape = (
        np.hstack([getattr(month, name) for month in months]) for name in ("location_m", "scale_m", "shape")
    )
    return Model(method.family, location, scale, shape, np.all([month.converged for month in months], axis=0))


def sinusoid_terms(batch: Batch) -> Floats:
    """1, cosine and sine of i pi / 6 for each month i of the batch, January being 1."""
    assert batch.season is not None
    angle = (np.unique(batch.season) + 1) * np.pi / 6
    return np.column_stack([np.ones(len(angle)), np.cos(angle), np.sin(angle)])


def free_parameters(method: Method, batch: Batch) -> int:
    seasons = len(batch.groups())
    if method.seasons == "sinusoidal":
        return 3 + (1 if method.one_scale else seasons)
    held = method.distribution == "exponential" and method.fit == "mle" and batch.threshold_m is not None
    return (method.family.parameters - held) * seasons


def _fit_one(method: Method, batch: Batch) -> Model:
    bounds = batch.lower_bound is not None and batch.lower_bound.any()
    batch = replace(batch, season=None, lower_bound=batch.lower_bound if bounds else None)
    if method.fit == "moments":
        return fit_moments(method.family, batch, population_variance=method.population_variance)
    if method.fit == "lsq":
        return fit_least_squares(method.family, batch, method.positions, method.tail or 1)
    return fit_likelihood(method.family, batch)
