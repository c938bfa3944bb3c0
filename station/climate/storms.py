"""The highest storms of a record."""

from dataclasses import dataclass

import numpy as np

from station.climate.series import Series
from station.times import HOUR

LISTED = 10
APART = 48 * HOUR  # as for storm peaks
_VALUES = ("hm0_m", "tz_s", "tp_s", "direction_deg")


@dataclass(frozen=True)
class Storm:
    """The record at a storm's peak."""

    time_us: int
    hm0_m: float
    tz_s: float
    tp_s: float
    direction_deg: float
    storm_record_hm0_m: float  # the highest of the records made between the slots


def highest_storms(series: Series) -> list[Storm]:
    """The records with none higher within 48 h."""
    left, found = series.hm0_m.copy(), list[Storm]()
    while len(found) < LISTED and left.max() > 0:
        top = int(left.argmax())
        time_us = int(series.time_us[top])
        near = _near(series, time_us)
        if series.hm0_m[near].max() <= left[top]:
            between = series.storms.hm0_m[_near(series.storms, time_us)] if series.storms else left[:0]
            values = {name: float(series.column(name)[top]) for name in _VALUES}
            highest_m = float(between.max()) if between.size else np.nan
            found.append(Storm(time_us, **values, storm_record_hm0_m=highest_m))
        left[near] = 0
    return found


def _near(series: Series, time_us: int) -> slice:
    return slice(*np.searchsorted(series.time_us, [time_us - APART, time_us + APART + 1]))
