"""Convert heights and periods that were observed from ships, or read from charts, to Hm0, Tz and Tp."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats
from station.climate.errors import ClimateError
from station.climate.series import Series

TO_HM0: dict[str, Callable[[Floats], Floats]] = {
    "hm0": lambda h: h,
    # Observed from ships (Bretschneider and Rocheleau 1978, table 6). They prefer the first, their line (d).
    "ship": lambda h: 1.05 * h,
    "ship-a": lambda h: 1.088 * h,
    "ship-b": lambda h: 1.17 * h,
    "ship-c": lambda h: 1.28 + 0.88 * h,
    "ship-e": lambda h: 1.23 + 0.89 * h,
    "ship-f": lambda h: 1.51 + 0.848 * h,
    "ship-g": lambda h: 1.78 * h**0.72,
    # Read from chart rolls (Rossouw 1989, 9.2).
    "h1": lambda h: h / 1.53,  # highest crest plus lowest trough of 10 minutes
    "draper": lambda h: h,
    "draper-csir": lambda h: 1.1 * h,  # the early analyses that took H2 for H1
}


def as_hm0(heights_m: ArrayLike, measure: str) -> Floats:
    """Convert another measure of wave height to Hm0.

    Args:
        heights_m: One height or an array of them, in metres.
        measure: What the heights are. "ship" is an observation from a ship, and "ship-a", "ship-b", "ship-c",
            "ship-e", "ship-f" and "ship-g" are other published lines for it. "h1" is the highest crest plus
            the lowest trough of 10 minutes. "draper" and "draper-csir" are read from charts by Draper's
            method. "hm0" changes nothing.

    Returns:
        Hm0 in metres, in the shape of `heights_m`.

    Raises:
        ClimateError: The measure is unknown.

    Example:
        >>> as_hm0([2.0, 4.0], "ship").round(2).tolist()  # 1.05 times the observed height
        [2.1, 4.2]
    """
    if measure not in TO_HM0:
        raise ClimateError(f"there is no measure of height {measure!r}: choose from {', '.join(TO_HM0)}")
    return TO_HM0[measure](np.asarray(heights_m, float))


def ship_periods(observed_s: ArrayLike, *, through_origin: bool = False) -> tuple[Floats, Floats]:
    """Convert periods observed from ships to Tz and Tp (Hogben and Lumb 1967, the mean of their two lines).

    Args:
        observed_s: One observed period or an array of them, in seconds.
        through_origin: Use the regression lines that pass through zero.

    Returns:
        Tz and Tp in seconds, each in the shape of `observed_s`.

    Example:
        >>> tz_s, tp_s = ship_periods(10)  # 4.945 + 0.345 T, and 4.1 + 0.76 T
        >>> print(f"{tz_s:.1f} s, {tp_s:.1f} s")
        8.4 s, 11.7 s
    """
    observed = np.asarray(observed_s, float)
    if through_origin:
        return 0.795 * observed, 1.12 * observed
    return 4.945 + 0.345 * observed, 4.1 + 0.76 * observed


def converted(series: Series, measure: str) -> Series:
    """Return the series with its heights converted to Hm0. The one period from a ship gives Tz and Tp."""
    columns = {**series.columns, "hm0_m": as_hm0(series.hm0_m, measure)}
    observed = columns.get("tz_s", columns.get("tp_s"))
    if measure.startswith("ship") and observed is not None:
        columns["tz_s"], columns["tp_s"] = ship_periods(observed)
    return replace(series, columns=columns)
