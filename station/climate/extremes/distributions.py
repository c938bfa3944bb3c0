"""The families of distributions that can be fitted.

A family has two parts. A transform takes the standardised height z = (height - location) / scale to a reduced
variate y. A probability paper gives the distribution of y. So eleven families need only five of each.

All functions also take the shape k, and broadcast. Their names are SciPy's: `cdf` is the distribution, `sf`
is 1 - cdf, `pdf` is the density, and `isf` is the inverse of `sf`. They are written out here, and tested
against `scipy.stats`, because confidence limits need thousands of fits at once.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from station.array_types import Floats

_Formula = Callable[[Floats, Floats], Floats]  # of a value and the shape
_Moments = Callable[[Floats], tuple[Floats, Floats, Floats]]  # mean, deviation and skewness of z, by shape
_RawMoment = Callable[[Floats, int], Floats]  # by shape and order
_LEAST_SHAPE = 1e-9
_LEAST_SHAPE_FOR_MOMENTS = 3e-4


def _special() -> Any:
    """Import `scipy.special` on first use, since it is large and most families do not need it."""
    from scipy import special

    return special


def _complement(log_p: Floats) -> Floats:
    """Return log(1 - p) from log p."""
    return np.log(-np.expm1(log_p))


@dataclass(frozen=True)
class ProbabilityPaper:
    """The distribution of a reduced variate y, which plots as a straight line on the paper of this name."""

    name: str
    log_cdf: _Formula
    log_sf: _Formula
    log_pdf: _Formula
    isf: _Formula


@dataclass(frozen=True)
class Transform:
    """A change of variable from the standardised height z to the reduced variate y."""

    forward: _Formula
    inverse: _Formula
    log_slope: _Formula  # the logarithm of dy/dz


GUMBEL = ProbabilityPaper(
    "Gumbel",
    lambda y, k: -np.exp(-y),
    lambda y, k: _complement(-np.exp(-y)),
    lambda y, k: -y - np.exp(-y),
    lambda q, k: -np.log(-np.log1p(-q)),
)
WEIBULL = ProbabilityPaper(
    "Weibull",
    lambda y, k: _complement(-np.exp(y)),
    lambda y, k: -np.exp(y),
    lambda y, k: y - np.exp(y),
    lambda q, k: np.log(-np.log(q)),
)
SEMILOG = ProbabilityPaper(
    "semi-log",
    lambda y, k: _complement(-np.maximum(y, 0)),
    lambda y, k: -np.maximum(y, 0),
    lambda y, k: np.where(y >= 0, -y, -np.inf),
    lambda q, k: -np.log(q),
)
NORMAL = ProbabilityPaper(
    "log-normal",
    lambda y, k: _special().log_ndtr(y),
    lambda y, k: _special().log_ndtr(-y),
    lambda y, k: -(y * y + math.log(2 * math.pi)) / 2,
    lambda q, k: -_special().ndtri(q),
)
GAMMA = ProbabilityPaper(
    "gamma",
    lambda y, k: np.log(_special().gammainc(k, np.maximum(y, 0))),
    lambda y, k: np.log(_special().gammaincc(k, np.maximum(y, 0))),
    lambda y, k: (k - 1) * np.log(y) - y - _special().gammaln(k),
    lambda q, k: _special().gammainccinv(k, q),
)


def _off_zero(k: Floats, least: float = _LEAST_SHAPE) -> Floats:
    """Move a shape away from zero, where the formulas divide by it."""
    return np.where(np.abs(k) < least, least, k)


def _log(z: Floats) -> Floats:
    return np.log(np.maximum(z, 0))


IDENTITY = Transform(lambda z, k: z, lambda y, k: y, lambda z, k: np.zeros(()))
LOG_TIMES_SHAPE = Transform(lambda z, k: k * _log(z), lambda y, k: np.exp(y / k), lambda z, k: np.log(k / z))
LOG_OVER_SHAPE = Transform(lambda z, k: _log(z) / k, lambda y, k: np.exp(y * k), lambda z, k: -np.log(k * z))
MIRRORED_LOG = Transform(
    lambda z, k: -k * _log(-z), lambda y, k: -np.exp(-y / k), lambda z, k: np.log(k / -z)
)
# y = log(1 + k z) / k, which tends to z as k tends to 0. A positive k gives a heavy tail.
JENKINSON = Transform(
    lambda z, k: np.log1p(np.maximum(_off_zero(k) * z, -1)) / _off_zero(k),
    lambda y, k: np.expm1(_off_zero(k) * y) / _off_zero(k),
    lambda z, k: -np.log1p(k * z),
)


def _central(raw: _RawMoment) -> _Moments:
    """Derive the mean, standard deviation and skewness from the raw moments of z."""

    def moments(k: Floats) -> tuple[Floats, Floats, Floats]:
        first, second, third = (raw(k, order) for order in (1, 2, 3))
        variance = second - first**2
        return first, np.sqrt(variance), (third - 3 * first * variance - first**3) / variance**1.5

    return moments


def _jenkinson(raw: _RawMoment) -> _Moments:
    """Derive the moments of z from the raw moments of 1 + k z, which lose all precision near k = 0."""

    def moments(k: Floats) -> tuple[Floats, Floats, Floats]:
        k = _off_zero(k, _LEAST_SHAPE_FOR_MOMENTS)
        mean, deviation, skewness = _central(raw)(k)
        return (mean - 1) / k, deviation / np.abs(k), skewness * np.sign(k)

    return moments


def _fixed(mean: float, deviation: float, skewness: float) -> _Moments:
    return lambda k: (np.asarray(mean), np.asarray(deviation), np.asarray(skewness))


@dataclass(frozen=True)
class Family:
    """A family of distributions with a location, a scale and perhaps a shape."""

    name: str  # as in options and JSON
    title: str  # as in sentences
    paper: ProbabilityPaper
    transform: Transform
    moments: _Moments
    shapes: tuple[float, float] | None = None  # the range of k; a fit that ends outside has not converged
    anchored: bool = False  # the location is not fitted: it is zero, or the threshold of peaks

    @property
    def parameters(self) -> int:
        """The number of parameters that are fitted."""
        without_shape = 1 if self.anchored else 2
        return without_shape if self.shapes is None else without_shape + 1

    @cached_property
    def positive_shape(self) -> bool:
        """Whether the family has a shape that must be above zero."""
        return self.shapes is not None and self.shapes[0] > 0

    def shape_at(self, share: Floats) -> Floats:
        """Return the shape at a share of the way through its range, geometrically if it must be positive."""
        low, high = self.shapes or (0.0, 0.0)
        return np.asarray(low * (high / low) ** share if self.positive_shape else low + (high - low) * share)

    def log_cdf(self, z: Floats, k: Floats) -> Floats:
        return self.paper.log_cdf(self.transform.forward(z, k), k)

    def log_sf(self, z: Floats, k: Floats) -> Floats:
        return self.paper.log_sf(self.transform.forward(z, k), k)

    def log_pdf(self, z: Floats, k: Floats) -> Floats:
        density = self.paper.log_pdf(self.transform.forward(z, k), k) + self.transform.log_slope(z, k)
        return np.where(np.isfinite(density), density, -np.inf)

    def isf(self, q: Floats, k: Floats) -> Floats:
        """Return the z that is exceeded with probability q."""
        return self.transform.inverse(self.paper.isf(q, k), k)


_weibull = _central(lambda k, r: _special().gamma(1 + r / k))
_frechet = _central(lambda k, r: _special().gamma(1 - r / k))
_ft3 = _central(lambda k, r: (-1) ** r * _special().gamma(1 + r / k))
_lognormal = _central(lambda k, r: np.exp((r * k) ** 2 / 2))
_gamma = _central(lambda k, r: _special().poch(k, r))
_gev = _jenkinson(lambda k, r: np.where(r * k < 1, _special().gamma(1 - r * k), np.nan))
_pareto = _jenkinson(lambda k, r: np.where(r * k < 1, 1 / (1 - r * k), np.nan))
_gumbel = _fixed(np.euler_gamma, math.pi / math.sqrt(6), 1.1395471)
_POWERS = (0.3, 300)  # the range of shapes that is searched for the Frechet and Weibull families

FAMILIES = {
    family.name: family
    for family in (
        Family("gumbel", "Gumbel", GUMBEL, IDENTITY, _gumbel),
        Family("frechet", "Frechet", GUMBEL, LOG_TIMES_SHAPE, _frechet, _POWERS, anchored=True),
        Family("ft3", "Fisher-Tippett III", GUMBEL, MIRRORED_LOG, _ft3, (1, 300)),
        Family("gev", "GEV", GUMBEL, JENKINSON, _gev, (-1, 1)),
        Family("weibull2", "2-parameter Weibull", WEIBULL, LOG_TIMES_SHAPE, _weibull, _POWERS, anchored=True),
        Family("weibull3", "3-parameter Weibull", WEIBULL, LOG_TIMES_SHAPE, _weibull, _POWERS),
        Family("lognormal", "log-normal", NORMAL, LOG_OVER_SHAPE, _lognormal, (0.003, 5), anchored=True),
        Family("exponential", "exponential", SEMILOG, IDENTITY, _fixed(1, 1, 2)),
        Family("normal", "normal", NORMAL, IDENTITY, _fixed(0, 1, 0)),
        Family("gamma", "gamma", GAMMA, IDENTITY, _gamma, (0.1, 10_000), anchored=True),
        Family("gpd", "generalised Pareto", SEMILOG, JENKINSON, _pareto, (-1, 1), anchored=True),
    )
}
