"""The joint distribution of Hs and a period, as a map from two independent standard normal variables.

docs/contours.md gives the evidence on which both parts were chosen.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

import numpy as np

from station.array_types import Floats, Indices
from station.climate.errors import TooLittleData
from station.climate.weighted import class_of
from station.waves.models import GRAVITY_M_S2

TAIL_SHARE = (
    0.01  # of the periods at one height that are shorter than the short line, or longer than the long
)
# The steepest sea, 2 pi Hs / (g T^2), at some periods in seconds; between them it is interpolated. These are
# the limits of DNV-RP-C205, but for Tp of 4 s: a short chop at Bideford Bay reaches 1 in 12.
STEEPEST = {"tz_s": {6: 1 / 10, 12: 1 / 15}, "tp_s": {4: 1 / 10, 8: 1 / 15, 15: 1 / 25}}
_TAIL_DEVIATIONS = -NormalDist().inv_cdf(TAIL_SHARE)
_CLASSES = 12  # of height, up to the one that a thousandth of the records exceed
_LEAST_IN_CLASS, _LEAST_CLASSES = 50, 3
_HEIGHT_GROUPS = 2000  # the heights are fitted in so many groups; the highest groups are single records
_EXPONENT_RANGE = (0.1, 1000.0)


@dataclass(frozen=True)
class ExponentiatedWeibull:
    """The distribution of Hs: F(h) = (1 - exp(-(h / scale_m) ^ shape)) ^ exponent."""

    scale_m: float
    shape: float
    exponent: float

    @classmethod
    def fit(cls, hs_m: Floats, weights: Floats) -> Self:
        """Fit positive heights by least squares on probability paper, each weighted by its square.

        That makes the fit follow the storms. A fit by likelihood follows the many low seas.
        """
        order = np.argsort(-hs_m)
        hs_m, weights = hs_m[order], weights[order] / weights.sum()
        first = np.unique(np.geomspace(1, len(hs_m), _HEIGHT_GROUPS).astype(np.int64)) - 1
        share = np.add.reduceat(weights, first)
        height_m = np.add.reduceat(weights * hs_m, first) / share
        log_below, emphasis = np.log1p(share / 2 - np.cumsum(share)), share * height_m**2
        emphasis /= emphasis.sum()
        low, high = _EXPONENT_RANGE
        for _ in range(5):  # each pass narrows the search for the exponent to a tenth
            exponent = np.geomspace(low, high, 21)
            paper = np.log(_weibull_variate(log_below, exponent[:, None]))
            centred = paper - (paper @ emphasis)[:, None]
            slope = centred @ (emphasis * np.log(height_m)) / (centred**2 @ emphasis)
            log_scale = np.log(height_m) @ emphasis - slope * (paper @ emphasis)
            errors_m = np.exp(log_scale[:, None] + slope[:, None] * paper) - height_m
            best = int((errors_m**2 @ emphasis).argmin())
            low, high = exponent[max(best - 1, 0)], exponent[min(best + 1, 20)]
        return cls(math.exp(log_scale[best]), 1 / float(slope[best]), float(exponent[best]))

    def height_m(self, deviations: Floats) -> Floats:
        """Return the heights that are as rare as some values of a standard normal variable."""
        log_below = np.log([math.erfc(-each / math.sqrt(2)) / 2 for each in deviations])
        return np.asarray(self.scale_m * _weibull_variate(log_below, self.exponent) ** (1 / self.shape))


def _weibull_variate(log_below: Floats, exponent: Floats | float) -> Floats:
    """Return (h / scale) ^ shape from ln F(h), without losing digits in either tail."""
    log_root = log_below / exponent
    with np.errstate(divide="ignore"):
        return np.where(log_root < -1, -np.log1p(-np.exp(log_root)), -np.log(-np.expm1(log_root)))


@dataclass(frozen=True)
class PeriodLine:
    """A period in seconds as a function of the height in metres: intercept_s + slope sqrt(Hs)."""

    intercept_s: float
    slope: float

    @classmethod
    def fit(cls, hs_m: Floats, period_s: Floats) -> Self:
        """Fit by least squares of the relative errors. Neither number may be negative."""
        root = np.sqrt(hs_m)
        slope, intercept_s = np.polyfit(root, period_s, 1, w=1 / period_s)
        if slope < 0:
            return cls(float(np.average(period_s, weights=period_s**-2)), 0.0)
        if intercept_s < 0:
            return cls(0.0, float(np.average(period_s / root, weights=hs_m / period_s**2)))
        return cls(float(intercept_s), float(slope))

    def at(self, hs_m: Floats) -> Floats:
        """Return the period at each height."""
        return np.asarray(self.intercept_s + self.slope * np.sqrt(hs_m))


@dataclass(frozen=True)
class PeriodModel:
    """The distribution of the period at each height: log-normal below its median, and normal above.

    Each side has its own spread. Swell under a wind sea makes the two unlike, and one log-normal curve
    through both then reaches periods of a minute.

    Attributes:
        short: The period under which 1 % of the seas of a height lie.
        median: The median period.
        long: The period over which 1 % lie.
        fitted_up_to_m: The mean height of the highest class. Above it the spreads stay as they are there.
    """

    short: PeriodLine
    median: PeriodLine
    long: PeriodLine
    fitted_up_to_m: float

    @classmethod
    def fit(cls, hs_m: Floats, period_s: Floats) -> Self:
        """Fit the lines to classes of height. Each class counts alike, so that the storms are not swamped."""
        classes = _height_classes(hs_m)
        heights_m = np.array([hs_m[rows].mean() for rows in classes])
        median = PeriodLine.fit(heights_m, np.array([np.median(period_s[rows]) for rows in classes]))
        # Each period is moved to its class's height, or the trend within the class would widen the spread.
        relative = period_s / median.at(hs_m)
        short_s, long_s = np.array([_tails(relative[rows]) for rows in classes]).T * median.at(heights_m)
        short, long = PeriodLine.fit(heights_m, short_s), PeriodLine.fit(heights_m, long_s)
        return cls(short, median, long, float(heights_m[0]))

    def period_s(self, hs_m: Floats, deviations: Floats) -> Floats:
        """Return the period at each height that is as rare as a value of a standard normal variable."""
        fitted_m, tails = np.minimum(hs_m, self.fitted_up_to_m), deviations / _TAIL_DEVIATIONS
        middle_s, median_s = self.median.at(fitted_m), self.median.at(hs_m)
        shorter_s = median_s * np.minimum(self.short.at(fitted_m) / middle_s, 1) ** np.abs(tails)
        longer_s = median_s + np.maximum(self.long.at(fitted_m) - middle_s, 0) * tails
        return np.where(deviations < 0, shorter_s, longer_s)


def _height_classes(hs_m: Floats) -> list[Indices]:
    """Return the rows of each class, from the highest. One with too few records is joined to that below."""
    order = np.argsort(hs_m, kind="stable")
    index = class_of(hs_m[order], float(np.quantile(hs_m, 0.999)) / _CLASSES)
    classes, stop = [], len(order)
    for start in np.flatnonzero(np.diff(index, prepend=-1))[::-1]:
        if stop - start >= _LEAST_IN_CLASS:
            classes.append(order[start:stop])
            stop = start
    if len(classes) < _LEAST_CLASSES:
        raise TooLittleData(
            "the heights vary too little for a contour: check their column, or use more years"
        )
    return classes


def _tails(values: Floats) -> Floats:
    """Return the values that cut off 1 % at each end. One false value does not move them."""
    ordered = np.sort(values)
    ordered[[0, -1]] = ordered[[1, -2]]
    return np.asarray(np.quantile(ordered, (TAIL_SHARE, 1 - TAIL_SHARE), method="normal_unbiased"))


def shortest_period_s(hs_m: Floats, period: str) -> Floats:
    """Return the Tp or Tz ("tp_s" or "tz_s") below which a sea of each height would be too steep to exist."""
    limits, period_s = STEEPEST[period], np.linspace(0, 60, 1201)
    steepness = np.interp(period_s, list(limits), list(limits.values()))
    return np.asarray(np.interp(hs_m, steepness * GRAVITY_M_S2 * period_s**2 / (2 * math.pi), period_s))
