"""Model spectra: the standard shapes of a sea's spectrum, from its height and its period.

Each function takes frequencies in hertz, the significant wave height Hm0 in metres and the peak period Tp in
seconds, and returns densities in m2/Hz. Hm0 is four times the square root of the area under the spectrum.

Attributes:
    MODEL_SPECTRA: The five functions, by the names that the simulator's `spectrum` setting takes.

Example:
    >>> import numpy as np
    >>> from station.waves.models import MODEL_SPECTRA
    >>> frequency_hz = np.linspace(0, 2, 2001)
    >>> density = MODEL_SPECTRA["jonswap"](frequency_hz, 4, 10)
    >>> print(f"Hm0 {4 * np.sqrt(np.trapezoid(density, frequency_hz)):.2f} m")
    Hm0 4.00 m
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats

GRAVITY_M_S2 = 9.81
PHILLIPS = 0.0081  # Phillips's constant, the level of the spectrum's tail in a fully developed sea
JONSWAP_WIDTHS = (0.07, 0.09)  # below and above the peak (Hasselmann and others 1973)
SCOTT_LEVEL, SCOTT_WIDTH = 0.214, 0.065  # Scott 1965
SCOTT_BELOW_RAD_S, SCOTT_ABOVE_RAD_S = 0.26, 1.65  # how far Scott's spectrum reaches from its peak
_NEAR_PEAK = np.linspace(0.5, 1.6, 441)  # multiples of the peak frequency; gamma has no effect beyond them


def _unit_shape(ratio: Floats) -> Floats:
    """Return Bretschneider's spectrum with an area of one, at frequencies over the peak frequency."""
    # Under a fifth of the peak frequency the exponential is zero, so the floor only avoids dividing by zero.
    ratio = np.maximum(ratio, 0.1)
    return 5 * ratio**-5 * np.exp(-1.25 * ratio**-4)


def _enhancement(ratio: Floats, gamma: float) -> Floats:
    """Return JONSWAP's factor gamma^q, which is gamma at the peak and falls to one on each side."""
    width = np.where(ratio <= 1, *JONSWAP_WIDTHS)
    return np.asarray(gamma ** np.exp(-0.5 * ((ratio - 1) / width) ** 2))


def jonswap_constant(gamma: float) -> float:
    """Return the C for which C Hm0^2 Tp (Tp f)^-5 exp(-1.25 (Tp f)^-4) gamma^q has the height Hm0."""
    added = np.trapezoid(_unit_shape(_NEAR_PEAK) * (_enhancement(_NEAR_PEAK, gamma) - 1), _NEAR_PEAK)
    return 5 / 16 / (1 + float(added))


def jonswap(frequency_hz: ArrayLike, hm0_m: float, tp_s: float, gamma: float = 3.3) -> Floats:
    """Return the JONSWAP spectrum of a growing sea (Hasselmann and others 1973).

    It is Bretschneider's spectrum with the peak raised by `gamma`, and then scaled back to the height Hm0.

    Args:
        frequency_hz: One frequency or an array of them, in hertz.
        hm0_m: The significant wave height in metres.
        tp_s: The peak period in seconds.
        gamma: The peak enhancement factor, a pure number. With 1, the result is Bretschneider's spectrum.

    Returns:
        The spectral density in m2/Hz at each frequency.

    Example:
        The peak is C Hm0^2 Tp exp(-1.25) gamma, and C is 0.205 for the default gamma.

        >>> from station.waves.models import jonswap
        >>> print(f"{jonswap(0.1, hm0_m=4, tp_s=10):.0f} m2/Hz")
        31 m2/Hz
    """
    ratio = np.asarray(frequency_hz, dtype=float) * tp_s
    return jonswap_constant(gamma) / 5 * hm0_m**2 * tp_s * _unit_shape(ratio) * _enhancement(ratio, gamma)


def bretschneider(frequency_hz: ArrayLike, hm0_m: float, tp_s: float) -> Floats:
    """Return Bretschneider's (1963) spectrum, for a sea of any height and period.

    Args:
        frequency_hz: One frequency or an array of them, in hertz.
        hm0_m: The significant wave height in metres.
        tp_s: The peak period in seconds.

    Returns:
        The spectral density in m2/Hz at each frequency.

    Example:
        The peak is 5/16 Hm0^2 Tp exp(-1.25).

        >>> from station.waves.models import bretschneider
        >>> print(f"{bretschneider(0.1, hm0_m=4, tp_s=10):.1f} m2/Hz")
        14.3 m2/Hz
    """
    return hm0_m**2 / 16 * tp_s * _unit_shape(np.asarray(frequency_hz, dtype=float) * tp_s)


def developed_period_s(hm0_m: float) -> float:
    """Return the peak period of a fully developed sea of this height, which is about 5 sqrt(Hm0)."""
    return 2 * math.pi * math.sqrt(hm0_m / GRAVITY_M_S2) * math.pow(5 / (16 * PHILLIPS), 0.25)


def pierson_moskowitz(frequency_hz: ArrayLike, hm0_m: float, tp_s: float | None = None) -> Floats:
    """Return the spectrum of a fully developed sea (Pierson and Moskowitz 1964).

    Args:
        frequency_hz: One frequency or an array of them, in hertz.
        hm0_m: The significant wave height in metres.
        tp_s: Ignored, because the height sets the period. It lets every model be called in the same way.

    Returns:
        The spectral density in m2/Hz at each frequency.

    Example:
        The peak period is about 5 sqrt(Hm0).

        >>> import numpy as np
        >>> from station.waves.models import pierson_moskowitz
        >>> frequency_hz = np.linspace(0, 1, 1001)
        >>> print(f"Tp {1 / frequency_hz[pierson_moskowitz(frequency_hz, hm0_m=4).argmax()]:.1f} s")
        Tp 10.0 s
    """
    return bretschneider(frequency_hz, hm0_m, developed_period_s(hm0_m))


def scott_wiegel(
    frequency_hz: ArrayLike, hm0_m: float, tp_s: float, level: float = SCOTT_LEVEL, width: float = SCOTT_WIDTH
) -> Floats:
    """Return Scott's spectrum with its two constants free (Wiegel 1980). The defaults are Scott's.

    With d the angular frequency less that of the peak, the density for each rad/s is
    level Hm0^2 exp(-|d| / sqrt(width (d + 0.26))) for d from -0.26 to 1.65 rad/s, and zero elsewhere.
    It is not scaled to Hm0, so the two constants must suit each other.

    Args:
        frequency_hz: One frequency or an array of them, in hertz.
        hm0_m: The significant wave height in metres.
        tp_s: The peak period in seconds.
        level: Wiegel's A', in seconds for each radian. It sets the height of the peak.
        width: Wiegel's B', in radians a second. It sets the width of the peak.

    Returns:
        The spectral density in m2/Hz at each frequency.

    Example:
        The peak is 2 pi level Hm0^2.

        >>> from station.waves.models import scott_wiegel
        >>> print(f"{scott_wiegel(0.1, hm0_m=1, tp_s=10, level=0.5, width=0.012):.2f} m2/Hz")
        3.14 m2/Hz
    """
    offset = 2 * np.pi * (np.asarray(frequency_hz, dtype=float) - 1 / tp_s)
    inside = (offset > -SCOTT_BELOW_RAD_S) & (offset < SCOTT_ABOVE_RAD_S)
    offset = np.where(inside, offset, 0.0)
    decay = np.abs(offset) / np.sqrt(width * (offset + SCOTT_BELOW_RAD_S))
    return np.where(inside, 2 * np.pi * level * hm0_m**2 * np.exp(-decay), 0.0)


def scott(frequency_hz: ArrayLike, hm0_m: float, tp_s: float) -> Floats:
    """Return Scott's (1965) spectrum, whose width is the same at any peak period.

    Args:
        frequency_hz: One frequency or an array of them, in hertz.
        hm0_m: The significant wave height in metres.
        tp_s: The peak period in seconds.

    Returns:
        The spectral density in m2/Hz at each frequency.

    Example:
        With Scott's constants, the spectrum holds 1.003 times the height that is asked for.

        >>> import numpy as np
        >>> from station.waves.models import scott
        >>> frequency_hz = np.linspace(0, 1, 10001)
        >>> density = scott(frequency_hz, hm0_m=1, tp_s=10)
        >>> print(f"{4 * np.sqrt(np.trapezoid(density, frequency_hz)):.3f} m")
        1.003 m
    """
    return scott_wiegel(frequency_hz, hm0_m, tp_s)


MODEL_SPECTRA: dict[str, Callable[[Floats, float, float], Floats]] = {
    "pierson-moskowitz": pierson_moskowitz,
    "bretschneider": bretschneider,
    "jonswap": jonswap,
    "scott": scott,
    "scott-wiegel": scott_wiegel,
}
