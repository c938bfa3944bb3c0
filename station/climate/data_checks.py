"""Checks for the faults of a series that bias its statistics: lost storms and lost seasons."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from station.array_types import Floats, Ints
from station.climate import months
from station.climate.occurrence import Occurrence, occurrence
from station.climate.series import Series
from station.climate.weighted import level_exceeded, totals, weighted_mean
from station.times import HOUR

SIGNIFICANCE = 0.05  # a test with a smaller p-value is significant
LEAST_WEEKS_WITH_GAPS = 10  # for the rank test
THIN_MONTH = 0.6  # a calendar month is thinly recorded if its coverage is under this share of the mean


@dataclass(frozen=True)
class Losses:
    """The gaps of a series, and how the seas just before them compare with all seas."""

    gaps: int
    longest_h: float
    mean_before_m: float  # of Hm0 just before a gap
    mean_hm0_m: float
    high_m: float  # exceeded for 10 % of the time
    high_before_percent: float  # of the gaps that start in a sea over `high_m`; 10 if gaps are random
    p_value: float  # the chance that random gaps would start in seas that rank so high
    favour_storms: bool | None  # None with too few gaps to tell
    before: Occurrence | None  # of Hm0 just before a gap


def losses(series: Series, weights: Floats, width_m: float) -> Losses:
    """Test whether records are lost in storms more than at other times (Stanton 1984, 2.4)."""
    gaps = series.gaps
    after_record = np.isfinite(gaps.before_m)
    before_m, ones = gaps.before_m[after_record], np.ones(after_record.sum())
    high_m = float(level_exceeded(series.hm0_m, weights, 0.1))
    p_value = _rank_test(series, before_m, months.week_number(gaps.start_us[after_record]))
    return Losses(
        gaps=len(gaps.start_us),
        longest_h=float((gaps.stop_us - gaps.start_us).max(initial=0) / HOUR),
        mean_before_m=weighted_mean(before_m, ones),
        mean_hm0_m=weighted_mean(series.hm0_m, weights),
        high_m=high_m,
        high_before_percent=100 * weighted_mean((before_m > high_m).astype(float), ones),
        p_value=p_value,
        favour_storms=None if math.isnan(p_value) else p_value < SIGNIFICANCE,
        before=occurrence(before_m, ones, width_m),
    )


def _rank_test(series: Series, before_m: Floats, week: Ints) -> float:
    """Return the one-sided p-value of the ranks of the heights before gaps, or NaN if they are too few.

    The gaps of one week share their weather and are not independent, so each week's ranks are summed first.
    """
    ordered = np.sort(series.hm0_m)
    rank = sum(np.searchsorted(ordered, before_m, side) for side in ("left", "right")) / (2 * len(ordered))
    _, week_index = np.unique(week, return_inverse=True)
    weekly = totals(week_index, np.asarray(rank) - 0.5)
    if len(weekly) < LEAST_WEEKS_WITH_GAPS or not weekly.any():
        return math.nan
    return NormalDist().cdf(-float(weekly.sum() / np.sqrt(weekly @ weekly)))


def thin_months_warning(series: Series, chosen: Sequence[int] = months.ALL) -> str | None:
    """Name those of the chosen calendar months (1 to 12) that have far fewer records than the rest."""
    index = months.indices(chosen)
    coverage = series.month_us[index] / months.DAYS[index]
    thin = index[coverage < THIN_MONTH * coverage.mean()] + 1
    return f"Unbalanced season: {months.names(thin)} had few records or none." if thin.size else None
