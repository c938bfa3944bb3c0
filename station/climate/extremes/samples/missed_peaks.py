"""Which peaks were probably missed, judged from the gaps, where Stanton (1984, 5.1) judged by eye.

A lower bound raises a fit as if the maximum had been about one scale parameter higher. That is right for a
buoy lost in a rising sea, and far too much for six hours lost at a storm's top. So each lower bound has a
weight: the height that its gap probably hid, over that scale, and at most 1.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from station.array_types import Floats, Ints
from station.climate import months
from station.climate.series import BRIEF_GAP, Series
from station.climate.weighted import ratio, totals
from station.times import DAY, HOUR, format_duration

POOR_COVERAGE = 0.6  # with less of a block's stormy time seen, its peak is as likely missed as not
HIGH_SEA = 0.85  # of the maximum: a gap that opens or closes on this much may well hide more
AT_THE_PEAK = 0.95  # and beside this much, a gap that is more than brief is always reported
LEAST_GAP = 3 * HOUR  # the length of a sea state
LEAST_WEIGHT = 0.1  # under this the peak was as good as seen
_STORM = 2 * DAY  # beyond this, a gap hides other storms and no more of the one beside it
_STORMY = 95  # percentile
_EVEN_SHARE = 0.2  # even a month that has had no storm yet may bring one
_CALM_M = 0.05
_DISCRETE = 0.5826  # records miss the top of a path by this many steps' deviations (Siegmund 1979)
_LAGS_US = np.array([1, 3, 6, 12, 24, 48]) * HOUR


@dataclass(frozen=True)
class Ledger:
    series: Series

    def judge(
        self, peak_m: Floats, start_us: Ints, stop_us: Ints, coverage: Floats
    ) -> tuple[Floats, tuple[str, ...]]:
        """For the maxima of some spans: each one's weight as a lower bound, and the reason if it is one."""
        gaps = self.series.gaps
        first, last = (
            np.searchsorted(gaps.stop_us, start_us, "right"),
            np.searchsorted(gaps.start_us, stop_us),
        )
        weights, reasons = np.zeros(len(peak_m)), [""] * len(peak_m)
        for i in np.flatnonzero((last > first) & (peak_m > 0)):
            near = slice(first[i], last[i])
            opens, closes = gaps.start_us[near], gaps.stop_us[near]
            # A sea at the far end of a long gap says nothing of this span.
            before = np.where(opens >= start_us[i] - BRIEF_GAP, gaps.before_m[near], np.nan)
            after = np.where(closes <= stop_us[i] + BRIEF_GAP, gaps.after_m[near], np.nan)
            inside = np.minimum(closes, stop_us[i]) - np.maximum(opens, start_us[i])
            beside = np.fmax(before, after)
            for gap in np.flatnonzero((beside >= HIGH_SEA * peak_m[i]) & (inside >= LEAST_GAP)):
                weight = self._hidden_m(peak_m[i], before[gap], after[gap], inside[gap]) / self._scale_m
                if beside[gap] >= AT_THE_PEAK * peak_m[i] and inside[gap] >= BRIEF_GAP:
                    weight = max(weight, LEAST_WEIGHT)
                if weight >= max(weights[i], LEAST_WEIGHT):
                    length = format_duration(closes[gap] - opens[gap])
                    weights[i], reasons[i] = weight, f"gap of {length} beside a sea of {beside[gap]:.2f} m"
        covered = peak_m[(coverage >= POOR_COVERAGE) & np.isfinite(peak_m)]
        for i in np.flatnonzero(coverage < POOR_COVERAGE):
            # The unseen time holds this many higher storms, each higher by about one scale.
            higher = -math.log((np.count_nonzero(covered <= peak_m[i]) + 0.5) / (len(covered) + 1))
            weights[i] += max(higher * (1 - coverage[i]) / max(coverage[i], 0.01), LEAST_WEIGHT)
            reasons[i] = "; ".join(filter(None, (f"{100 * coverage[i]:.0f} % covered", reasons[i])))
        return np.minimum(weights, 1), tuple(reasons)

    def _hidden_m(self, peak_m: float, before_m: float, after_m: float, gap_us: int) -> float:
        """The expected excess over the peak, if ln Hm0 crossed the gap as a Brownian bridge."""
        ends = np.nan_to_num([before_m, after_m], nan=float(np.median(self._thinned)))
        a, b = np.log(max(peak_m, _CALM_M) / np.clip(ends, _CALM_M, max(peak_m, _CALM_M)))
        variance = float(np.interp(min(gap_us + self.series.interval_us, _STORM), *self._wandering))
        between = _DISCRETE * math.sqrt(
            variance * self.series.interval_us / (gap_us + self.series.interval_us)
        )
        excess = between + np.linspace(0, 3 * math.sqrt(variance), 60)
        return peak_m * float(np.trapezoid(np.exp(-2 * (excess + a) * (excess + b) / variance), excess))

    @cached_property
    def _wandering(self) -> tuple[Floats, Floats]:
        """Lags, and the mean square change of ln Hm0 over each."""
        series = self.series
        level = np.log(np.maximum(series.hm0_m, _CALM_M))
        early = np.arange(0, len(series), self._stride)
        lags, squares = [0.0], [1e-6]
        for lag_us in _LAGS_US[series.interval_us <= _LAGS_US]:
            late = np.minimum(
                np.searchsorted(series.time_us, series.time_us[early] + lag_us), len(series) - 1
            )
            near = np.abs(series.time_us[late] - series.time_us[early] - lag_us) < series.interval_us
            if near.any():
                lags.append(float(lag_us))
                squares.append(1e-6 + float(np.mean((level[late] - level[early])[near] ** 2)))
        return np.array(lags), np.array(squares)

    @property
    def _stride(self) -> int:
        return max(len(self.series) // 5000, 1)

    @property
    def _thinned(self) -> Floats:
        return self.series.hm0_m[:: self._stride]

    @cached_property
    def _high_m(self) -> float:
        return float(np.percentile(self._thinned, _STORMY))

    @cached_property
    def _scale_m(self) -> float:
        """The mean excess of the high seas, which is the scale of their maxima if the tail is exponential."""
        return max(float(self._thinned[self._thinned >= self._high_m].mean()) - self._high_m, _CALM_M)

    @cached_property
    def storminess(self) -> Floats:
        """Each calendar month's share of a year's high seas. One never recorded is taken for the worst."""
        series = self.series
        high = series.hm0_m >= self._high_m
        rate = ratio(totals(series.month[high], series.duration_us[high].astype(float), 12), series.month_us)
        share = np.where(np.isnan(rate), np.nanmax(rate), rate) * months.DAYS
        return np.asarray((1 - _EVEN_SHARE) * share / share.sum() + _EVEN_SHARE / 12)
