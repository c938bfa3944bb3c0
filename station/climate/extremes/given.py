"""Design waves from a long-term distribution that somebody else has fitted."""

from collections.abc import Sequence

import numpy as np

from station.climate import months
from station.climate.extremes.design import conclude
from station.climate.extremes.fitted import Fitted
from station.climate.extremes.method import Method, within
from station.climate.extremes.model import Batch, Model
from station.climate.extremes.result import Design
from station.climate.extremes.sample import Sample
from station.climate.extremes.sea import Site
from station.climate.extremes.target import Target
from station.times import HOUR

LATITUDES_S = (22.0, 40.0)  # the span of the South African stations, rounded outwards


def given_gumbel(
    location_m: float,
    scale_m: float,
    interval_h: float = 3.0,
    targets: Sequence[Target | float] = (),
    site: Site | None = None,
) -> Design:
    """From the Gumbel distribution of records made every `interval_h`. It has no limits."""
    within("the location", location_m, 0, 30)
    within("the scale", scale_m, 0.001, 10)
    within("the interval in hours", interval_h, 0.01, 24 * 7)
    method = Method("all", "gumbel", limits="none", censored=False, tail=1)
    sample = Sample("all", np.empty(0), months.YEAR / (interval_h * HOUR), np.nan)
    fitted = Fitted(method, sample, Batch(np.empty((1, 0))), Model.single(method.family, location_m, scale_m))
    return conclude(sample, sample, fitted, fitted.reachable(targets), site or Site())


def south_africa(latitude: float, targets: Sequence[Target | float] = (), site: Site | None = None) -> Design:
    """From the model of the deep sea off the west and south coasts (Rossouw 1989, 9.5), six-hourly."""
    within("the latitude south", abs(latitude), *LATITUDES_S)
    scale_m = 0.0366 * abs(latitude) - 0.4509
    return given_gumbel(0.5492 + 1.9568 * scale_m, scale_m, 6, targets, site)
