"""The joint distribution of the heights and periods of single waves, by two theories.

Bretschneider's takes the heights as Rayleigh's, and the squares of the periods too, with no correlation. It
needs only Hm0 and Tz. Longuet-Higgins's (1983) follows from the envelope of a narrow Gaussian sea, and also
needs the width of the spectrum. In it, the higher a wave is, the nearer its period is to Tm01.

Heights and periods may be numbers or arrays, which are broadcast. docs/analysis.md says how well each holds.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats, Indices
from station.waves.recipe import require_positive

BRETSCHNEIDER = 0.675  # gamma(5/4)^4, which makes Tz the mean period
_erf = np.vectorize(math.erf, otypes=[float])  # this package does without SciPy


@dataclass(frozen=True)
class Bretschneider:
    """Independent heights and periods.

    Attributes:
        hm0_m: The significant wave height in metres.
        tz_s: The mean zero-crossing period in seconds.

    Raises:
        ValueError: If either is not a positive number.

    Example:
        A share exp(-2) of the waves is higher than Hm0.

        >>> round(1 - float(Bretschneider(hm0_m=4, tz_s=8).share_below(4, np.inf)), 3)
        0.135
    """

    hm0_m: float
    tz_s: float

    def __post_init__(self) -> None:
        require_positive(hm0_m=self.hm0_m, tz_s=self.tz_s)

    def density(self, height_m: ArrayLike, period_s: ArrayLike) -> Floats:
        """Return the probability per metre and second, at heights in metres and periods in seconds."""
        r, t = _ratio(height_m, _rms_m(self.hm0_m)), _ratio(period_s, self.tz_s)
        scaled = 8 * BRETSCHNEIDER * r * t**3 * np.exp(-r * r - BRETSCHNEIDER * t**4)
        return np.asarray(scaled / (_rms_m(self.hm0_m) * self.tz_s))

    def share_below(self, height_m: ArrayLike, period_s: ArrayLike) -> Floats:
        """Return the share of waves that are both lower and shorter. Either limit may be infinite."""
        r, t = _ratio(height_m, _rms_m(self.hm0_m)), _ratio(period_s, self.tz_s)
        return np.asarray(np.expm1(-r * r) * np.expm1(-BRETSCHNEIDER * t**4))


@dataclass(frozen=True)
class LonguetHiggins:
    """Heights and periods by Longuet-Higgins (1983).

    Attributes:
        hm0_m: The significant wave height in metres.
        tm01_s: The mean period m0/m1 in seconds.
        narrowness: The spectral width sqrt(m0 m2/m1^2 - 1). It is not the parameter `width`.

    Raises:
        ValueError: If any is not a positive number.

    Example:
        Nine in ten of the waves of 18 m in this sea have periods from 10.2 to 14.6 s.

        >>> sea = LonguetHiggins(hm0_m=10, tm01_s=12, narrowness=0.39)
        >>> [round(sea.period_s(18, share), 1) for share in (0.05, 0.5, 0.95)]
        [10.2, 12.0, 14.6]
    """

    hm0_m: float
    tm01_s: float
    narrowness: float

    def __post_init__(self) -> None:
        require_positive(hm0_m=self.hm0_m, tm01_s=self.tm01_s, narrowness=self.narrowness)

    def density(self, height_m: ArrayLike, period_s: ArrayLike) -> Floats:
        """Return the probability per metre and second, at heights in metres and periods in seconds."""
        r, t = _ratio(height_m, _rms_m(self.hm0_m)), _ratio(period_s, self.tm01_s)
        scaled = (r / t) ** 2 * np.exp(-r * r * (1 + self._offset(t) ** 2))
        factor = 2 * self._normaliser / (math.sqrt(math.pi) * self.narrowness)
        return np.asarray(factor * scaled / (_rms_m(self.hm0_m) * self.tm01_s))

    def share_below(self, height_m: ArrayLike, period_s: ArrayLike) -> Floats:
        """Return the share of waves that are both lower and shorter. Either limit may be infinite."""
        r, a = _ratio(height_m, _rms_m(self.hm0_m)), self._offset(_ratio(period_s, self.tm01_s))
        root = np.hypot(1, a)
        integral = 1 - np.exp(-r * r) * (1 + _erf(a * r)) + a / root * _erf(r * root)
        return np.asarray(np.clip(self._normaliser / 2 * integral, 0, 1))

    def period_s(self, height_m: float, share: float = 0.5) -> float:
        """Return the period in seconds that a share of the waves of one height are shorter than.

        Args:
            height_m: The height of the waves in metres.
            share: Between 0 and 1. The default gives the median.

        Raises:
            ValueError: If the height is not positive, or the share is not between 0 and 1.
        """
        require_positive(height_m=height_m)
        if not 0 < share < 1:
            raise ValueError(f"share must be between 0 and 1, not {share}")
        # The frequency is normal about 1/Tm01, and cut off at zero.
        frequency = NormalDist(1, self.narrowness * self.hm0_m / (2 * height_m))
        return self.tm01_s / frequency.inv_cdf(1 - share * (1 - frequency.cdf(0)))

    @property
    def _normaliser(self) -> float:
        """Makes up for the negative periods, which are left out."""
        return 2 / (1 + 1 / math.hypot(1, self.narrowness))

    def _offset(self, t: Floats) -> Floats:
        """How far a wave's frequency is below the mean, in spectral widths."""
        return (1 - 1 / t) / self.narrowness


@dataclass(frozen=True, eq=False)
class WaveClasses:
    """Classes of height and period, in which to count waves. The last of each has no upper limit.

    Attributes:
        height_m: The lower limits of the classes of height, in metres.
        period_s: The lower limits of the classes of period, in seconds.

    Example:
        >>> classes = WaveClasses(np.array([0, 2.0]), np.array([0, 8.0]))
        >>> classes.count([1.0, 3.0, 2.5], [5.0, 9.0, 11.0]).tolist()
        [[1, 0], [0, 2]]
    """

    height_m: Floats
    period_s: Floats

    @classmethod
    def for_sea(cls, hm0_m: float, tz_s: float) -> "WaveClasses":
        """Return classes with round limits, up to about 1.75 Hm0 (in metres) and 2 Tz (in seconds)."""
        require_positive(hm0_m=hm0_m, tz_s=tz_s)
        return cls(_round_limits(1.75 * hm0_m), _round_limits(2 * tz_s))

    def count(self, height_m: ArrayLike, period_s: ArrayLike) -> Indices:
        """Return how many of some waves fall in each class (heights x periods)."""
        counts, _, _ = np.histogram2d(np.ravel(height_m), np.ravel(period_s), self._edges)
        return np.asarray(counts, np.intp)

    def shares(self, theory: Bretschneider | LonguetHiggins) -> Floats:
        """Return the share of waves that a theory puts in each class (heights x periods)."""
        height_m, period_s = self._edges
        below = theory.share_below(height_m[:, None], period_s)
        return np.asarray(np.maximum(np.diff(np.diff(below, axis=0), axis=1), 0))

    @property
    def _edges(self) -> tuple[Floats, Floats]:
        return np.append(self.height_m, np.inf), np.append(self.period_s, np.inf)


def _rms_m(hm0_m: float) -> float:
    return hm0_m / math.sqrt(2)


def _ratio(values: ArrayLike, unit: float) -> Floats:
    """Scale heights or periods, within limits at which the formulas give their values for 0 and infinity."""
    return np.asarray(np.clip(np.asarray(values, float) / unit, 1e-30, 1e30))


def _round_limits(top: float) -> Floats:
    """Return five to ten limits from zero to `top`, in round steps."""
    decade = 10.0 ** math.floor(math.log10(top / 10))
    step = next(decade * factor for factor in (1, 2, 2.5, 5, 10, 20) if top < 10 * decade * factor)
    return np.round(step * np.arange(int(top / step) + 1), 12)
