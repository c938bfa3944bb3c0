"""The distributions. Each is a straight line on some probability paper, once its height axis is bent.

Functions take z = (height - location) / scale and the shape k, and broadcast. They are written out, and
tested against `scipy.stats`, because limits need thousands of fits at once.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from station.array_types import Floats

Curve = Callable[[Floats, Floats], Floats]
_LEAST_SHAPE = 1e-9


def _special() -> Any:
    from scipy import special

    return special


def _complement(log_p: Floats) -> Floats:
    return np.log(-np.expm1(log_p))


@dataclass(frozen=True)
class Paper:
    """The distribution of a reduced variate y."""

    name: str
    log_cdf: Curve
    log_sf: Curve
    log_pdf: Curve
    isf: Curve


@dataclass(frozen=True)
class Bend:
    """From z to the reduced variate y, back again, and the logarithm of dy/dz."""

    forth: Curve
    back: Curve
    log_slope: Curve


GUMBEL = Paper(
    "Gumbel",
    lambda y, k: -np.exp(-y),
    lambda y, k: _complement(-np.exp(-y)),
    lambda y, k: -y - np.exp(-y),
    lambda q, k: -np.log(-np.log1p(-q)),
)
WEIBULL = Paper(
    "Weibull",
    lambda y, k: _complement(-np.exp(y)),
    lambda y, k: -np.exp(y),
    lambda y, k: y - np.exp(y),
    lambda q, k: np.log(-np.log(q)),
)
SEMILOG = Paper(
    "semi-log",
    lambda y, k: _complement(-np.maximum(y, 0)),
    lambda y, k: -np.maximum(y, 0),
    lambda y, k: np.where(y >= 0, -y, -np.inf),
    lambda q, k: -np.log(q),
)
NORMAL = Paper(
    "log-normal",
    lambda y, k: _special().log_ndtr(y),
    lambda y, k: _special().log_ndtr(-y),
    lambda y, k: -(y * y + math.log(2 * math.pi)) / 2,
    lambda q, k: -_special().ndtri(q),
)
GAMMA = Paper(
    "gamma",
    lambda y, k: np.log(_special().gammainc(k, np.maximum(y, 0))),
    lambda y, k: np.log(_special().gammaincc(k, np.maximum(y, 0))),
    lambda y, k: (k - 1) * np.log(y) - y - _special().gammaln(k),
    lambda q, k: _special().gammainccinv(k, q),
)


def _off_zero(k: Floats, least: float = _LEAST_SHAPE) -> Floats:
    return np.where(np.abs(k) < least, least, k)


def _log(z: Floats) -> Floats:
    return np.log(np.maximum(z, 0))


STRAIGHT = Bend(lambda z, k: z, lambda y, k: y, lambda z, k: np.zeros(()))
POWER = Bend(lambda z, k: k * _log(z), lambda y, k: np.exp(y / k), lambda z, k: np.log(k / z))
SPREAD = Bend(lambda z, k: _log(z) / k, lambda y, k: np.exp(y * k), lambda z, k: -np.log(k * z))
MIRRORED = Bend(lambda z, k: -k * _log(-z), lambda y, k: -np.exp(-y / k), lambda z, k: np.log(k / -z))
JENKINSON = Bend(
    lambda z, k: np.log1p(np.maximum(_off_zero(k) * z, -1)) / _off_zero(k),
    lambda y, k: np.expm1(_off_zero(k) * y) / _off_zero(k),
    lambda z, k: -np.log1p(k * z),
)

Moments = tuple[Floats, Floats, Floats]


def _central(raw: Callable[[Floats, int], Floats]) -> Callable[[Floats], Moments]:
    def moments(k: Floats) -> Moments:
        first, second, third = (raw(k, order) for order in (1, 2, 3))
        variance = second - first**2
        return first, np.sqrt(variance), (third - 3 * first * variance - first**3) / variance**1.5

    return moments


def _jenkinson(raw: Callable[[Floats, int], Floats]) -> Callable[[Floats], Moments]:
    """From the raw moments of 1 + k z, which cancel to nothing at k = 0."""

    def moments(k: Floats) -> Moments:
        k = _off_zero(k, 3e-4)
        mean, deviation, skewness = _central(raw)(k)
        return (mean - 1) / k, deviation / np.abs(k), skewness * np.sign(k)

    return moments


def _fixed(mean: float, deviation: float, skewness: float) -> Callable[[Floats], Moments]:
    return lambda k: (np.asarray(mean), np.asarray(deviation), np.asarray(skewness))


@dataclass(frozen=True)
class Family:
    name: str
    title: str
    paper: Paper
    bend: Bend
    moments: Callable[[Floats], Moments]  # mean, standard deviation and skewness of z
    shapes: tuple[float, float] | None = None  # a fit that ends outside these has not converged
    anchored: bool = False  # the location is not fitted: it is zero, or the threshold of peaks

    @property
    def parameters(self) -> int:
        return 1 + (not self.anchored) + (self.shapes is not None)

    @cached_property
    def positive_shape(self) -> bool:
        return self.shapes is not None and self.shapes[0] > 0

    def shape_at(self, share: Floats) -> Floats:
        """The shape at a share of the way through `shapes`."""
        low, high = self.shapes or (0.0, 0.0)
        return np.asarray(low * (high / low) ** share if self.positive_shape else low + (high - low) * share)

    def log_cdf(self, z: Floats, k: Floats) -> Floats:
        return self.paper.log_cdf(self.bend.forth(z, k), k)

    def log_sf(self, z: Floats, k: Floats) -> Floats:
        return self.paper.log_sf(self.bend.forth(z, k), k)

    def log_pdf(self, z: Floats, k: Floats) -> Floats:
        density = self.paper.log_pdf(self.bend.forth(z, k), k) + self.bend.log_slope(z, k)
        return np.where(np.isfinite(density), density, -np.inf)

    def isf(self, q: Floats, k: Floats) -> Floats:
        """The z that is exceeded with probability q."""
        return self.bend.back(self.paper.isf(q, k), k)


_weibull = _central(lambda k, r: _special().gamma(1 + r / k))
_frechet = _central(lambda k, r: _special().gamma(1 - r / k))
_ft3 = _central(lambda k, r: (-1) ** r * _special().gamma(1 + r / k))
_lognormal = _central(lambda k, r: np.exp((r * k) ** 2 / 2))
_gamma = _central(lambda k, r: _special().poch(k, r))
_gev = _jenkinson(lambda k, r: np.where(r * k < 1, _special().gamma(1 - r * k), np.nan))
_pareto = _jenkinson(lambda k, r: np.where(r * k < 1, 1 / (1 - r * k), np.nan))
_gumbel = _fixed(np.euler_gamma, math.pi / math.sqrt(6), 1.1395471)

FAMILIES = {
    family.name: family
    for family in (
        Family("gumbel", "Gumbel", GUMBEL, STRAIGHT, _gumbel),
        Family("frechet", "Frechet", GUMBEL, POWER, _frechet, (0.3, 300), anchored=True),
        Family("ft3", "Fisher-Tippett III", GUMBEL, MIRRORED, _ft3, (1, 300)),
        Family("gev", "GEV", GUMBEL, JENKINSON, _gev, (-1, 1)),
        Family("weibull2", "2-parameter Weibull", WEIBULL, POWER, _weibull, (0.3, 300), anchored=True),
        Family("weibull3", "3-parameter Weibull", WEIBULL, POWER, _weibull, (0.3, 300)),
        Family("lognormal", "log-normal", NORMAL, SPREAD, _lognormal, (0.003, 5), anchored=True),
        Family("exponential", "exponential", SEMILOG, STRAIGHT, _fixed(1, 1, 2)),
        Family("normal", "normal", NORMAL, STRAIGHT, _fixed(0, 1, 0)),
        Family("gamma", "gamma", GAMMA, STRAIGHT, _gamma, (0.1, 10_000), anchored=True),
        Family("gpd", "generalised Pareto", SEMILOG, JENKINSON, _pareto, (-1, 1), anchored=True),
    )
}
