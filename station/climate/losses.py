"""Whether records are lost in storms more than at other times (Stanton 1984, 2.4)."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from station.array_types import Floats, Ints
from station.climate import months
from station.climate.arrays import exceeded, mean, totals
from station.climate.occurrence import Occurrence, occurrence
from station.climate.series import Series
from station.times import HOUR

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
