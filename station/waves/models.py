"""Model spectra, as densities in m2/Hz."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats

GRAVITY_M_S2 = 9.81
PHILLIPS = 0.0081
JONSWAP_WIDTHS = (0.07, 0.09)  # below and above the peak (Hasselmann and others 1973)
SCOTT_LEVEL, SCOTT_WIDTH = 0.214, 0.065
SCOTT_BELOW_RAD_S, SCOTT_ABOVE_RAD_S = 0.26, 1.65

_NEAR_PEAK = np.linspace(
    0.5, 1.6, 441
)  # the peak's enhancement is nil outside these multiples of its frequency


def _unit_shape(ratio: Floats) -> Floats:
    # Under a fifth of the peak frequency the exponential is zero, so the floor only avoids dividing by zero.
    ratio = np.maximum(ratio, 0.1)
    return 5 * ratio**-5 * np.exp(-1.25 * ratio**-4)


def _enhancement(ratio: Floats, gamma: float) -> Floats:
    width = np.where(ratio <= 1, *JONSWAP_WIDTHS)
    return np.asarray(gamma ** np.exp(-0.5 * ((ratio - 1) / width) ** 2))


def jonswap_constant(gamma: float) -> float:
    """The factor C that makes C Hm0^2 Tp (Tp f)^-5 exp(-1.25 (Tp f)^-4) gamma^q hold the height Hm0."""
    added = np.trapezoid(_unit_shape(_NEAR_PEAK) * (_enhancement(_NEAR_PEAK, gamma) - 1), _NEAR_PEAK)
    return 5 / 16 / (1 + float(added))


def jonswap(frequency_hz: ArrayLike, hm0_m: float, tp_s: float, gamma: float = 3.3) -> Floats:
    """A growing sea, whose peak is `gamma` times Bretschneider's (Hasselmann and others 1973)."""
    ratio = np.asarray(frequency_hz, dtype=float) * tp_s
    return jonswap_constant(gamma) / 5 * hm0_m**2 * tp_s * _unit_shape(ratio) * _enhancement(ratio, gamma)


def bretschneider(frequency_hz: ArrayLike, hm0_m: float, tp_s: float) -> Floats:
    """A sea of any height and period (Bretschneider 1963)."""
    return hm0_m**2 / 16 * tp_s * _unit_shape(np.asarray(frequency_hz, dtype=float) * tp_s)


def developed_period_s(hm0_m: float) -> float:
    """Tp of a fully developed sea, about 5 sqrt(Hm0)."""
    return 2 * math.pi * math.sqrt(hm0_m / GRAVITY_M_S2) * math.pow(5 / (16 * PHILLIPS), 0.25)


def pierson_moskowitz(frequency_hz: ArrayLike, hm0_m: float, tp_s: float | None = None) -> Floats:
    """A fully developed sea (Pierson and Moskowitz 1964). Its height sets its period: `tp_s` is ignored."""
    return bretschneider(frequency_hz, hm0_m, developed_period_s(hm0_m))


def scott_wiegel(
    frequency_hz: ArrayLike, hm0_m: float, tp_s: float, level: float = SCOTT_LEVEL, width: float = SCOTT_WIDTH
) -> Floats:
    """Scott's form with its two constants free: A' and B' of Wiegel (1980). The defaults are Scott's."""
    offset = 2 * np.pi * (np.asarray(frequency_hz, dtype=float) - 1 / tp_s)
    inside = (offset > -SCOTT_BELOW_RAD_S) & (offset < SCOTT_ABOVE_RAD_S)
    offset = np.where(inside, offset, 0.0)
    decay = np.abs(offset) / np.sqrt(width * (offset + SCOTT_BELOW_RAD_S))
    return np.where(inside, 2 * np.pi * level * hm0_m**2 * np.exp(-decay), 0.0)


def scott(frequency_hz: ArrayLike, hm0_m: float, tp_s: float) -> Floats:
    """A spectrum of fixed width about its peak (Scott 1965)."""
    return scott_wiegel(frequency_hz, hm0_m, tp_s)


MODEL_SPECTRA: dict[str, Callable[[Floats, float, float], Floats]] = {
    "pierson-moskowitz": pierson_moskowitz,
    "bretschneider": bretschneider,
    "jonswap": jonswap,
    "scott": scott,
    "scott-wiegel": scott_wiegel,
}
