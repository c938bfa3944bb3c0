"""What the gaps of a series hid: which maxima are only lower bounds, and how much stormy time was lost."""

import math
from dataclasses import replace
from functools import cached_property
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats, Ints, Mask
from station.climate import months
from station.climate.extremes.samples.sample import POOR_COVERAGE, Sample
from station.climate.series import BRIEF_GAP, Series
from station.climate.weighted import ratio, totals
from station.times import DAY, HOUR, format_duration

NEAR_THE_PEAK = 0.85  # of the maximum: a gap that starts or ends in such a sea may well hide a higher one
AT_THE_PEAK = 0.95  # of the maximum: beside such a sea, a gap that is more than brief is always reported
LEAST_GAP = 3 * HOUR  # the length of a sea state
LEAST_WEIGHT = 0.1  # under this, the peak counts as recorded
_STORM_LENGTH = 2 * DAY  # a longer gap hides other storms, and no more of the one beside it
_HIGH_PERCENTILE = 95  # of Hm0, above which a sea counts as high
_EVEN_SHARE = 0.2  # of the storms, spread evenly over the year, since a month with none so far may have one
_CALM_M = 0.05  # the floor of heights whose logarithm is taken, and of the scale
_SAMPLING_DEFICIT = 0.5826  # records miss the top of a path by this many deviations of a step (Siegmund 1979)
_LAGS_US = np.array([1, 3, 6, 12, 24, 48]) * HOUR
_LEAST_VARIANCE = 1e-6  # of the level across a gap, so that a constant series does not divide by zero
_DEVIATIONS = np.linspace(0, 3, 60)  # over which the chance of a higher level is summed
_THINNED_RECORDS = 5000  # a much longer series is thinned to about this many, for speed
# A bridge spreads the sea's change evenly over a gap, so it understates the rise in the first hours. This
# factor for it was chosen by simulation (benchmarks/design_coverage.py).
_BRIDGE_ALLOWANCE = 1.5
_SCORES = np.linspace(-6, 6, 241)
_BELOW_SCORES = np.array([NormalDist().cdf(score) for score in _SCORES])


def block_coverage(series: Series, edges: Ints) -> Floats:
    """Return the share recorded from each edge to the next. Brief gaps count as recorded."""
    return series.covered_us(edges, BRIEF_GAP) / np.diff(edges)


class GapAnalysis:
    """Estimates from the gaps of a series which maxima missed their peak. Stanton (1984, 5.1) did it by eye.

    Such a maximum is a lower bound, which raises a fit as if the maximum had been about one scale parameter
    higher. That is right for a buoy lost in a rising sea, and far too much for six hours lost at the top of a
    storm. So each lower bound has a weight: the height that its gap probably hid, divided by that scale, and
    at most 1. That height follows from how high the seas are and how fast they change.
    """

    def __init__(self, series: Series) -> None:
        self.series = series
        self._stride = max(len(series) // _THINNED_RECORDS, 1)
        self._thinned_m = series.hm0_m[:: self._stride]
        self._median_m, self._high_m = np.percentile(self._thinned_m, [50, _HIGH_PERCENTILE]).tolist()
        # The mean excess of the high seas is the scale of their maxima, if the tail is exponential.
        mean_high_m = float(self._thinned_m[self._thinned_m >= self._high_m].mean())
        self._scale_m = max(mean_high_m - self._high_m, _CALM_M)

    def mark_lower_bounds(self, sample: Sample, start_us: Ints, stop_us: Ints, coverage: Floats) -> Sample:
        """Return the sample with each maximum's weight as a lower bound, and the reason for that weight.

        Each maximum is that of a span from `start_us` to `stop_us`. `coverage` is the share recorded of each.
        """
        peak_m = sample.heights_m
        first = np.searchsorted(self.series.gaps.stop_us, start_us, "right")
        last = np.searchsorted(self.series.gaps.start_us, stop_us)
        weights, reasons = np.zeros(len(peak_m)), [""] * len(peak_m)
        for i in np.flatnonzero((last > first) & (peak_m > 0)):
            overlapping = slice(first[i], last[i])
            weights[i], reasons[i] = self._worst_gap(peak_m[i], start_us[i], stop_us[i], overlapping)
        covered_m = peak_m[(coverage >= POOR_COVERAGE) & np.isfinite(peak_m)]
        for i in np.flatnonzero(coverage < POOR_COVERAGE):
            # The weight is the number of higher storms expected in the gaps, each about one scale higher.
            higher = -math.log((np.count_nonzero(covered_m <= peak_m[i]) + 0.5) / (len(covered_m) + 1))
            weights[i] += max(higher * (1 - coverage[i]) / max(coverage[i], 0.01), LEAST_WEIGHT)
            reasons[i] = "; ".join(filter(None, (f"{100 * coverage[i]:.0f} % covered", reasons[i])))
        return replace(sample, bound=np.minimum(weights, 1), reasons=tuple(reasons), from_ledger=True)

    @cached_property
    def storminess(self) -> Floats:
        """Each calendar month's share of a year's high seas. One with no record is taken as the stormiest."""
        series = self.series
        high = series.hm0_m >= self._high_m
        rate = ratio(totals(series.month[high], series.duration_us[high].astype(float), 12), series.month_us)
        share = np.where(np.isnan(rate), np.nanmax(rate), rate) * months.DAYS
        return np.asarray((1 - _EVEN_SHARE) * share / share.sum() + _EVEN_SHARE / 12)

    def stormy_years(self, chosen: Mask) -> float:
        """Return the years on which a rate of storms rests, in the calendar months that `chosen` marks.

        Only the time recorded counts, and a lost summer takes away less than a lost winter.
        """
        edges = months.month_edges(self.series.start_us, self.series.stop_us)
        share = self.storminess * chosen
        return float(share[months.month_index(edges[:-1])] @ block_coverage(self.series, edges) / share.sum())

    def _worst_gap(self, peak_m: float, start_us: int, stop_us: int, overlapping: slice) -> tuple[float, str]:
        """Return the greatest weight that any of the gaps overlapping a span gives its maximum, and why."""
        gaps = self.series.gaps
        gap_start_us, gap_stop_us = gaps.start_us[overlapping], gaps.stop_us[overlapping]
        # The sea at the far end of a long gap is no guide to this span.
        before_m = np.where(gap_start_us >= start_us - BRIEF_GAP, gaps.before_m[overlapping], np.nan)
        after_m = np.where(gap_stop_us <= stop_us + BRIEF_GAP, gaps.after_m[overlapping], np.nan)
        inside_us = np.minimum(gap_stop_us, stop_us) - np.maximum(gap_start_us, start_us)
        beside_m = np.fmax(before_m, after_m)
        worst, reason = 0.0, ""
        for i in np.flatnonzero((beside_m >= NEAR_THE_PEAK * peak_m) & (inside_us >= LEAST_GAP)):
            weight = self._scales(peak_m, self._hidden_rise(peak_m, before_m[i], after_m[i], inside_us[i]))
            if beside_m[i] >= AT_THE_PEAK * peak_m and inside_us[i] >= BRIEF_GAP:
                weight = max(weight, LEAST_WEIGHT)
            if weight >= max(worst, LEAST_WEIGHT):
                length = format_duration(gap_stop_us[i] - gap_start_us[i])
                worst, reason = weight, f"gap of {length} beside a sea of {beside_m[i]:.2f} m"
        return worst, reason

    def _level(self, heights_m: ArrayLike) -> Floats:
        """Return heights on a scale on which the sea changes about as fast at any height."""
        return np.asarray(np.log(np.maximum(heights_m, _CALM_M)))

    def _scales(self, peak_m: float, rise: float) -> float:
        """Express a rise in level above a peak as a number of scale parameters."""
        return float(peak_m * rise / self._scale_m)

    def _hidden_rise(self, peak_m: float, before_m: float, after_m: float, gap_us: int) -> float:
        """Return the expected rise in level over the peak, if it crossed the gap as a Brownian bridge."""
        ends_m = [self._median_m if math.isnan(each) else each for each in (before_m, after_m)]
        levels = self._level([peak_m, *ends_m])
        a, b = np.maximum(levels[0] - levels[1:], 0)  # how far each end lies below the peak
        step_us = gap_us + self.series.interval_us
        variance = float(np.interp(min(step_us, _STORM_LENGTH), *self._variogram))
        always_missed = _SAMPLING_DEFICIT * math.sqrt(variance * self.series.interval_us / step_us)
        excess = always_missed + math.sqrt(variance) * _DEVIATIONS
        chance_of_more = np.exp(-2 * (excess + a) * (excess + b) / variance)
        return float(np.trapezoid(chance_of_more, excess))

    @cached_property
    def _variogram(self) -> tuple[Floats, Floats]:
        """Lags in microseconds, and the mean square change of level over each."""
        time_us, interval_us = self.series.time_us, self.series.interval_us
        early, early_level = np.arange(0, len(time_us), self._stride), self._level(self._thinned_m)
        lags, squares = [0.0], [_LEAST_VARIANCE]
        for lag_us in _LAGS_US[interval_us <= _LAGS_US]:
            late = np.minimum(np.searchsorted(time_us, time_us[early] + lag_us), len(time_us) - 1)
            near = np.abs(time_us[late] - time_us[early] - lag_us) < interval_us
            if near.any():
                change = self._level(self.series.hm0_m[late]) - early_level
                lags.append(float(lag_us))
                squares.append(_LEAST_VARIANCE + float(np.mean(change[near] ** 2)))
        return np.array(lags), np.array(squares)


class RankedGapAnalysis(GapAnalysis):
    """The same analysis on the normal scores of the heights, for the recommended method.

    Where the tail is light or the depth caps the waves, high seas change by a smaller share than low ones.
    Logarithms then overstate what a gap hid, by a factor of two or more. Scores suit any shape of tail.
    """

    @cached_property
    def _ordered_m(self) -> Floats:
        return np.sort(self.series.hm0_m)

    def _level(self, heights_m: ArrayLike) -> Floats:
        twice_rank = sum(np.searchsorted(self._ordered_m, heights_m, side) for side in ("left", "right"))
        return np.asarray(np.interp((twice_rank + 1) / (2 * len(self.series) + 2), _BELOW_SCORES, _SCORES))

    def _scales(self, peak_m: float, rise: float) -> float:
        score, normal = float(self._level(peak_m)), NormalDist()
        return _BRIDGE_ALLOWANCE * rise * normal.pdf(score) / normal.cdf(-score)
