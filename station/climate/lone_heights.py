"""Finds the heights of a series that stand alone, far above the seas before and after them.

An imported series has no raw samples for quality control to test, so a false height can reach this far. One
such height can raise a design wave by half.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from station.array_types import Floats
from station.climate.series import BRIEF_GAP, GAP_INTERVALS, Series
from station.times import HOUR, format_time
from station.waves.qartod import CHANGE_FLOOR_M, CHANGE_M_PER_HOUR, CHANGE_SHARE

LONE_WARNING = "Check the record"  # the first words of the warning, by which the report recognises it
_RUN_SPAN, _RUN_RECORDS = 4 * HOUR, (3, 12)  # the longest run lasts so long, within these numbers of records
_RATIO = 2.0  # to the seas beside it, of a height that also rose faster than any storm can
# A high sea is also alone if it exceeds those on both sides by so many of the site's usual changes, and by a
# ratio and a margin. The sharpest storm in 46 years of real records was 1.53 times its neighbours.
_DEVIATIONS, _LEAST_RATIO, _MARGIN_M = 5, 1.6, 1.0
_HIGH_SHARE = 0.95  # of the records lie below a high sea
_STORMY_SHARE = 0.98  # and below the seas whose changes are measured
_ISOLATED_RATIO = 1.3  # to the highest other record, of one that has a gap on both sides
_SHORT_STEP = 2 * HOUR  # a run of several records that rises and falls more slowly may be a sudden storm
_AROUND = 12 * HOUR  # the seas within this time tell a false height from true ones between false calms
_CALM_M = 0.05


@dataclass(frozen=True)
class LoneHeight:
    """A record that is probably false."""

    time_us: int
    hm0_m: float
    beside_m: float  # the higher of the seas before and after it


# A report asks for the same series once for each method.
_FOUND: WeakKeyDictionary[Series, list[LoneHeight]] = WeakKeyDictionary()


def lone_heights(series: Series) -> list[LoneHeight]:
    """Return the records that stand alone, singly or in a short run. The highest is first.

    The storm records between the slots count as neighbours, since they can confirm a sudden storm.
    """
    if series not in _FOUND:
        _FOUND[series] = _search(series)
    return list(_FOUND[series])


def _search(series: Series) -> list[LoneHeight]:
    merged = series.with_storm_records()
    change, high_m = _usual_change(merged), float(np.quantile(series.hm0_m, _HIGH_SHARE))
    longest = int(np.clip(_RUN_SPAN // series.interval_us, *_RUN_RECORDS))
    runs = [_runs(merged, length, change, high_m) for length in range(longest, 0, -1)]
    found = {each.time_us: each for run in (*runs, _isolated(merged, high_m)) for each in run}
    scheduled = np.array(list(found), np.int64)
    scheduled = scheduled[np.isin(scheduled, series.time_us)] if series.storms else scheduled
    return sorted((found[time_us] for time_us in scheduled.tolist()), key=lambda each: -each.hm0_m)


def without_lone_heights(series: Series) -> tuple[Series, list[LoneHeight]]:
    """Return the series with its lone heights counted as lost records, and those heights."""
    lone = lone_heights(series)
    if not lone:
        return series, lone
    lone_us = [each.time_us for each in lone]
    kept = ~np.isin(series.time_us, lone_us)
    columns = {name: column[kept] for name, column in series.columns.items()}
    lost_us = np.union1d(series.lost_us, lone_us)
    return replace(series, time_us=series.time_us[kept], columns=columns, lost_us=lost_us), lone


def lone_warnings(lone: Sequence[LoneHeight], *, left_out: bool = False) -> Iterator[str]:
    """Yield one warning that names the highest of the lone heights, if there are any."""
    if lone:
        worst, others = lone[0], f", and {len(lone) - 1} more like it" if len(lone) > 1 else ""
        counted = (
            "is left out of this design sea. Other methods and the climate count it"
            if left_out
            else "counts in these figures"
        )
        effect = f"It {counted} until it is overruled, or taken out of its file."
        yield (
            f"{LONE_WARNING} of {format_time(worst.time_us)}{others}: {worst.hm0_m:g} m stands alone beside "
            f"seas of {worst.beside_m:.2f} m, and is probably false. {effect}"
        )


def _usual_change(series: Series) -> float:
    """Return the deviation of the change of ln Hm0 from one record to the next, in the highest seas."""
    hm0_m, successive = series.hm0_m, np.diff(series.time_us) <= GAP_INTERVALS * series.interval_us
    stormy = np.maximum(hm0_m[1:], hm0_m[:-1]) > np.quantile(hm0_m, _STORMY_SHARE)
    changes = np.abs(np.diff(np.log(np.maximum(hm0_m, _CALM_M)))[successive & stormy])
    return float(np.median(changes) / 0.6745) if changes.size else np.inf  # the ratio for normal changes


def _runs(series: Series, length: int, change: float, high_m: float) -> Iterator[LoneHeight]:
    """Yield the records of each run of this length that stands alone. `change` is `_usual_change`."""
    hm0_m, time_us, count = series.hm0_m, series.time_us, len(series) - length + 1
    if count < 2:
        return
    lowest_m = np.minimum.reduce([hm0_m[i : i + count] for i in range(length)])
    steps_us, padded_m = np.concatenate([[np.inf], np.diff(time_us), [np.inf]]), np.pad(hm0_m, 1)
    sides_us = np.array([steps_us[:count], steps_us[length:]])
    near = sides_us <= BRIEF_GAP
    beside_m = np.where(near, [padded_m[:count], padded_m[length + 1 :]], 0).max(axis=0)
    for first in np.flatnonzero(near.any(axis=0) & (lowest_m > _LEAST_RATIO * beside_m + _MARGIN_M)):
        rows, both_sides = slice(first, first + length), near[:, first].all()
        edge_us, span_us = sides_us[near[:, first], first].max(), np.ptp(time_us[rows])
        step_us = edge_us + (span_us / 2 if both_sides else span_us)  # from a neighbour to the top
        sea_m = max(beside_m[first], _median_around_m(series, rows))
        rise_h = (edge_us if both_sides else step_us) / HOUR
        possible_m = (1 + CHANGE_SHARE) * sea_m + CHANGE_FLOOR_M + CHANGE_M_PER_HOUR * rise_h
        limit_m = max(possible_m, _RATIO * sea_m)
        # Beside a gap only the first limit holds, because buoys fail in the steepest rise of a storm.
        if both_sides and lowest_m[first] > high_m and (length == 1 or step_us <= _SHORT_STEP):
            rise = min(_DEVIATIONS * change * np.sqrt(max(step_us / series.interval_us, 1)), 10)
            limit_m = min(limit_m, max(np.exp(rise), _LEAST_RATIO) * max(sea_m, _CALM_M) + _MARGIN_M)
        if step_us <= BRIEF_GAP and lowest_m[first] > limit_m:
            for row in range(first, first + length):
                yield LoneHeight(int(time_us[row]), float(hm0_m[row]), float(beside_m[first]))


def _isolated(series: Series, high_m: float) -> Iterator[LoneHeight]:
    """Yield the records between two gaps that far exceed all others, with no high sea before or after."""
    joined = np.pad(np.diff(series.time_us) <= BRIEF_GAP, 1)
    has_neighbour, padded_m = joined[:-1] | joined[1:], np.pad(series.hm0_m, 1)
    if series.interval_us <= BRIEF_GAP and has_neighbour.any():
        beside_m = np.maximum(padded_m[:-2], padded_m[2:])
        far_above = series.hm0_m > _ISOLATED_RATIO * series.hm0_m[has_neighbour].max()
        for row in np.flatnonzero(far_above & (beside_m <= high_m)):
            yield LoneHeight(int(series.time_us[row]), float(series.hm0_m[row]), float(beside_m[row]))


def _median_around_m(series: Series, rows: slice) -> float:
    """Return the median Hm0 of the records about a run, without the run itself."""
    span_us = series.time_us[rows][[0, -1]] + np.array([-_AROUND, _AROUND + 1])
    first, stop = np.searchsorted(series.time_us, span_us)
    around_m: Floats = np.append(series.hm0_m[first : rows.start], series.hm0_m[rows.stop : stop])
    return float(np.median(around_m))
