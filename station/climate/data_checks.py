"""Whether records are lost in storms more than at other times (Stanton 1984, 2.4)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from station.array_types import Floats, Ints
from station.climate import months
from station.climate.occurrence import Occurrence, occurrence
from station.climate.series import BRIEF_GAP, Series
from station.climate.weighted import exceeded, mean, totals
from station.times import HOUR, format_time
from station.waves.series import CHANGE_FLOOR_M, CHANGE_M_PER_HOUR, CHANGE_SHARE

LEAST_GAPS = 10
SIGNIFICANT = 0.05


@dataclass(frozen=True)
class Losses:
    gaps: int
    longest_h: float
    mean_before_m: float  # of Hm0 just before a gap
    mean_hm0_m: float
    high_m: float  # exceeded for 10 % of the time
    high_before_percent: float  # of the gaps, that open on more: 10 if they fall at random
    p_value: float  # of gaps opening on seas that rank so high, if they fell at random
    favour_storms: bool | None  # None with too few gaps to tell
    before: Occurrence | None


def losses(series: Series, weights: Floats, width_m: float) -> Losses:
    gaps = series.gaps
    opened = np.isfinite(gaps.before_m)
    before_m, ones = gaps.before_m[opened], np.ones(opened.sum())
    high_m = float(exceeded(series.hm0_m, weights, 0.1))
    p_value = _rank_test(series, before_m, months.week_number(gaps.start_us[opened]))
    return Losses(
        len(gaps.start_us),
        float((gaps.stop_us - gaps.start_us).max(initial=0) / HOUR),
        mean(before_m, ones),
        mean(series.hm0_m, weights),
        high_m,
        100 * mean((before_m > high_m).astype(float), ones),
        p_value,
        None if math.isnan(p_value) else p_value < SIGNIFICANT,
        occurrence(before_m, ones, width_m),
    )


def _rank_test(series: Series, before_m: Floats, week: Ints) -> float:
    """The gaps of one week see the same weather, so their ranks are summed before the scatter is judged."""
    ordered = np.sort(series.hm0_m)
    rank = sum(np.searchsorted(ordered, before_m, side) for side in ("left", "right")) / (2 * len(ordered))
    weekly = totals(np.unique(week, return_inverse=True)[1], np.asarray(rank) - 0.5)
    if len(weekly) < LEAST_GAPS or not weekly.any():
        return math.nan
    return NormalDist().cdf(-float(weekly.sum() / np.sqrt(weekly @ weekly)))


LONE = "Check the record"
LEAST_RATIO = 2.0  # to both neighbours


def lone_heights(series: Series) -> Iterator[str]:
    """A warning of records that are far above both neighbours, and reached faster than a storm grows."""
    hm0_m, steps_us = series.hm0_m, np.diff(series.time_us)
    beside_m, step_us = np.maximum(hm0_m[:-2], hm0_m[2:]), np.maximum(steps_us[:-1], steps_us[1:])
    possible_m = (1 + CHANGE_SHARE) * beside_m + CHANGE_FLOOR_M + CHANGE_M_PER_HOUR * step_us / HOUR
    lone = 1 + np.flatnonzero(
        (hm0_m[1:-1] > np.maximum(possible_m, LEAST_RATIO * beside_m)) & (step_us <= BRIEF_GAP)
    )
    if len(lone):
        worst = lone[hm0_m[lone].argmax()]
        others = f", and {len(lone) - 1} more like it" * (len(lone) > 1)
        yield (
            f"{LONE} of {format_time(int(series.time_us[worst]))}{others}: {hm0_m[worst]:g} m "
            f"stands alone between {hm0_m[worst - 1]:.2f} and {hm0_m[worst + 1]:.2f} m, and is probably "
            "false. It counts in every figure until it is overruled, or taken out of its file."
        )
