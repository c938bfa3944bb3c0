"""Other measures of height and period, as Hm0, Tz and Tp."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats
from station.climate.errors import ClimateError
from station.climate.series import Series

HEIGHTS: dict[str, Callable[[Floats], Floats]] = {
    "hm0": lambda h: h,
    # Observed from ships (Bretschneider and Rocheleau 1978, table 6), who prefer the first, their (d).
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
    """Hm0 from a measure named in `HEIGHTS`."""
    if measure not in HEIGHTS:
        raise ClimateError(f"there is no measure of height {measure!r}: choose from {', '.join(HEIGHTS)}")
    return HEIGHTS[measure](np.asarray(heights_m, float))


def converted(series: Series, measure: str) -> Series:
    """A series of another measure as one of Hm0. A ship's one period gives both Tz and Tp."""
    columns = {**series.columns, "hm0_m": as_hm0(series.hm0_m, measure)}
    observed = columns.get("tz_s", columns.get("tp_s"))
    if measure.startswith("ship") and observed is not None:
        columns["tz_s"], columns["tp_s"] = ship_periods(observed)
    return replace(series, columns=columns)


def ship_periods(observed_s: ArrayLike, *, through_origin: bool = False) -> tuple[Floats, Floats]:
    """Tz and Tp from periods observed from ships (Hogben and Lumb 1967, the mean of their two lines)."""
    observed = np.asarray(observed_s, float)
    if through_origin:
        return 0.795 * observed, 1.12 * observed
    return 4.945 + 0.345 * observed, 4.1 + 0.76 * observed
