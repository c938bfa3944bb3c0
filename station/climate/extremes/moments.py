"""The method of moments."""

import numpy as np

from station.array_types import Floats
from station.climate.extremes.distributions import Family
from station.climate.extremes.model import Batch, Model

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
