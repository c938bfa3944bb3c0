"""How long calms and storms last (Thorne and Gleason 1986, 3.6)."""

from dataclasses import dataclass

import numpy as np

from station.array_types import Floats, Mask
from station.climate import months
from station.climate.series import Series
from station.climate.weighted import ratio, totals
from station.times import DAY, HOUR

BRIDGED_RECORDS = 7
LONGEST_BRIDGE = DAY  # what 7 records come to at the three-hour interval of the method
DURATIONS_H = (6, 12, 24, 48, 96)


@dataclass(frozen=True)
class Spells:
    """Of Hm0 below a height (calms), or at or above it (storms)."""

    hm0_m: float
    percent: float  # of the time
    per_year: float
    mean_h: float  # their time over their number, which gaps do not shorten
    deviation_h: float  # of those seen from start to end
    longest_h: float
    lasting_percent: dict[str, float]  # of the spells, that last at least each number of hours


def persistence(series: Series, heights_m: Floats, *, balance: bool = False) -> dict[str, list[Spells]]:
    """Calms and storms at each height. Up to 7 missing records are filled along a straight line."""
    hm0_m, hours, weight, joined = _bridged(series, series.weights(balance=balance) / series.duration_us)
    return {
        name: [_spells(float(h), (hm0_m >= h) == above, hours, weight, joined) for h in heights_m]
        for name, above in (("calms", False), ("storms", True))
    }


def _bridged(series: Series, weight: Floats) -> tuple[Floats, Floats, Floats, Mask]:
    """Height, hours and weight of each record, filled ones too, and whether it follows the last unbroken."""
    step = np.append(np.diff(series.time_us), series.duration_us[-1])
    slots = np.round(step / series.duration_us).astype(np.int64)
    unbroken = (slots == 1) | ((slots <= BRIDGED_RECORDS + 1) & (step <= LONGEST_BRIDGE))
    slots[~unbroken] = 1
    length = np.where(unbroken, step / slots, series.duration_us)
    source = np.repeat(np.arange(len(series)), slots)
    within = np.arange(len(source)) - (np.cumsum(slots) - slots)[source]
    rise = np.append(np.diff(series.hm0_m), 0) / slots
    hm0_m = series.hm0_m[source] + within * rise[source]
    return hm0_m, length[source] / HOUR, weight[source], np.append(False, unbroken[source][:-1])


def _spells(height_m: float, inside: Mask, hours: Floats, weight: Floats, joined: Mask) -> Spells:
    changed = np.append(True, inside[1:] != inside[:-1])
    first = np.flatnonzero(changed | ~joined)
    wanted = inside[first]
    lengths = np.add.reduceat(hours, first)[wanted]
    began, ended = joined[first][wanted], np.append(joined[first][1:], False)[wanted]
    # A spell that a gap cuts shows only one of its two ends.
    number = weight[first][wanted] @ (began * 0.5 + ended * 0.5)
    total_h, spell_h = weight @ hours, weight[inside] @ hours[inside]
    whole = lengths[began & ended]
    return Spells(
        height_m,
        float(100 * spell_h / total_h),
        float(number / total_h * months.YEAR / HOUR),
        float(ratio(spell_h, number)),
        float(whole.std(ddof=1)) if len(whole) > 1 else np.nan,
        float(lengths.max()) if len(lengths) else np.nan,
        _lasting(lengths[began], ended[began]),
    )


def _lasting(lengths_h: Floats, ended: Mask) -> dict[str, float]:
    """Kaplan and Meier's estimate, since gaps cut the long spells most."""
    lengths, index = np.unique(np.round(lengths_h, 3), return_inverse=True)
    running = np.cumsum(np.bincount(index)[::-1])[::-1]
    going_on = np.cumprod(np.append(1, 1 - totals(index, ended.astype(float), len(lengths)) / running))
    if going_on[-1] > 0:  # the longest was cut, so nothing is known beyond it
        going_on[-1] = np.nan
    shares = going_on[np.searchsorted(lengths, DURATIONS_H)]
    return {str(hours): 100 * float(share) for hours, share in zip(DURATIONS_H, shares, strict=True)}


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
