"""Take a sample from a series: all records, the maxima of calendar blocks, or the peaks of storms.

Maxima and peaks that a gap may have hidden are marked as lower bounds.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from station.array_types import Floats, Ints, Mask
from station.climate import months
from station.climate.errors import ClimateError, TooLittleData
from station.climate.extremes.method import Method
from station.climate.extremes.samples.sample import POOR_COVERAGE, Sample, too_sparse
from station.climate.series import BRIEF_GAP, STORM_SHARE, Series
from station.climate.weighted import level_exceeded, ratio, totals
from station.times import DAY, HOUR, format_duration

SHORTEST_RECORD = 180 * DAY  # with under half a year, the stormy season may be missing altogether
FEWEST_RECORDS = 100
LONGEST_INTERVAL = 2 * DAY
STRAY_COVERAGE = 0.1  # a block with less, and no storm, is not counted even as a lower bound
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
_LEAST_VARIANCE = 1e-6  # of ln Hm0 across a gap, so that a constant series does not divide by zero
_THINNED_RECORDS = 5000  # a much longer series is thinned to about this many, for speed


def take_sample(series: Series, method: Method) -> Sample:
    """Take the sample that a method asks for.

    Args:
        series: The records.
        method: Gives the kind of sample, its months, and the options of that kind.

    Returns:
        The sample. Maxima and peaks that were probably missed are marked as lower bounds.

    Raises:
        ClimateError: The records are too far apart to be a series of sea states.
        TooLittleData: They cover too little time.
    """
    chosen = np.isin(np.arange(12), months.indices(method.months))
    share = months.share_of_year(method.months)
    recorded_us = float(series.month_us[chosen].sum())
    if series.interval_us > LONGEST_INTERVAL:
        raise ClimateError(
            f"the records are {format_duration(series.interval_us)} apart, too far for a series of sea "
            "states: if they are maxima or storm peaks, give --maxima"
        )
    if recorded_us < SHORTEST_RECORD * share or len(series) < FEWEST_RECORDS:
        raise TooLittleData(
            f"the records cover {format_duration(recorded_us)}"
            f"{'' if share == 1 else ' of those months'}, too little for a design wave: it takes "
            f"{format_duration(SHORTEST_RECORD * share)} and {FEWEST_RECORDS} records at the very least"
        )
    years = recorded_us / (months.YEAR * share)
    if method.wanted_sample == "all":
        rows = chosen[series.month]
        weights = series.weights(balance=method.balance)[rows]
        per_year = months.YEAR * share / series.interval_us
        counts = weights * (recorded_us / series.interval_us / weights.sum())
        return Sample("all", series.hm0_m[rows], per_year, years, series.time_us[rows], counts)
    source = series.with_storm_records() if method.storm_records else series
    if method.wanted_sample == "peaks":
        threshold_m = method.threshold_m
        if threshold_m is None:
            threshold_m = round(float(level_exceeded(series.hm0_m, series.weights(), STORM_SHARE)), 2)
        return _storm_peaks(source, method, threshold_m, chosen, years)
    return _block_maxima(source, method, chosen, years)


def _block_maxima(series: Series, method: Method, chosen: Mask, years: float) -> Sample:
    """Take the maximum of each week, month or year. `chosen` marks the calendar months to use."""
    kind, analysis = method.wanted_sample, GapAnalysis(series)
    edges = _block_edges(series, kind, method.first_month)
    start_us, stop_us = edges[:-1], edges[1:]
    month = months.month_index(start_us // 2 + stop_us // 2)  # a week belongs to the month of its middle
    wanted = chosen[month]
    peak_m = np.where(wanted, _highest_between(series, edges), -np.inf)
    coverage = _coverage(series, edges)
    if kind == "annual":
        # Join the months twelve by twelve. The stormy ones count most in the coverage of a year.
        share = np.where(wanted, analysis.storminess[month] if coverage.min() < 1 else 1, 0)
        coverage = np.average(coverage.reshape(-1, 12), axis=1, weights=share.reshape(-1, 12))
        peak_m, per_year = peak_m.reshape(-1, 12).max(axis=1), 1.0
        first, last = np.flatnonzero(wanted[:12])[[0, -1]]
        time_us, start_us, stop_us = start_us[::12], start_us[first::12], stop_us[last::12]
    else:
        weeks = months.share_of_year(method.months) * months.YEAR / months.WEEK
        per_year = weeks if kind == "weekly" else float(chosen.sum())
        time_us = start_us
    sparse = too_sparse(peak_m, coverage)
    stray = sparse & (coverage < STRAY_COVERAGE)
    sample = Sample(kind, peak_m, per_year, years, time_us, sparse=sparse)
    return analysis.mark_lower_bounds(sample, start_us, stop_us, coverage).where(np.isfinite(peak_m) & ~stray)


def _block_edges(series: Series, kind: str, first_month: int) -> Ints:
    """Return the edges of weeks or of months. For annual maxima, they are of the months of whole years."""
    if kind == "weekly":
        return months.week_edges(series.start_us, series.stop_us)
    if kind == "monthly":
        return months.month_edges(series.start_us, series.stop_us)
    first, last = (months.month_number([series.start_us, series.stop_us - 1]) - first_month + 1) // 12
    return months.month_start(np.arange(12 * first, 12 * last + 13) + first_month - 1)


def _highest_between(series: Series, edges: Ints) -> Floats:
    """Return the highest Hm0 from each edge to the next, or minus infinity where there is no record."""
    first = np.searchsorted(series.time_us, edges)
    filled = np.diff(first) > 0
    highest = np.full(len(filled), -np.inf)
    highest[filled] = np.maximum.reduceat(series.hm0_m, first[:-1][filled])
    return highest


def _coverage(series: Series, edges: Ints) -> Floats:
    """Return the share recorded from each edge to the next. Brief gaps count as recorded."""
    return series.covered_us(edges, BRIEF_GAP) / np.diff(edges)


def _storm_peaks(series: Series, method: Method, threshold_m: float, chosen: Mask, years: float) -> Sample:
    """Take the peak of each storm. A storm ends when no record exceeds the threshold for the separation."""
    over = np.flatnonzero(series.hm0_m > threshold_m)
    breaks = np.flatnonzero(np.diff(series.time_us[over]) > method.separation_h * HOUR) + 1
    storms = [rows for rows in np.split(over, breaks) if rows.size]
    top = np.array([rows[np.argmax(series.hm0_m[rows])] for rows in storms], np.int64)
    analysis, separation_us = GapAnalysis(series), int(method.separation_h * HOUR)
    start_us = series.time_us[[rows[0] for rows in storms]] - separation_us
    stop_us = series.time_us[[rows[-1] for rows in storms]] + separation_us
    # The rate of storms rests on the stormy time recorded, so a lost summer counts less than a lost winter.
    edges = months.month_edges(series.start_us, series.stop_us)
    share = analysis.storminess * chosen
    recorded_years = share[months.month_index(edges[:-1])] @ _coverage(series, edges) / share.sum()
    wanted = chosen[series.month[top]]
    per_year = float(wanted.sum() / recorded_years)
    sample = Sample("peaks", series.hm0_m[top], per_year, years, series.time_us[top], threshold_m=threshold_m)
    return analysis.mark_lower_bounds(sample, start_us, stop_us, np.ones(len(top))).where(wanted)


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
        self._high_m = float(np.percentile(self._thinned_m, _HIGH_PERCENTILE))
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
            weight = self._hidden_m(peak_m, before_m[i], after_m[i], inside_us[i]) / self._scale_m
            if beside_m[i] >= AT_THE_PEAK * peak_m and inside_us[i] >= BRIEF_GAP:
                weight = max(weight, LEAST_WEIGHT)
            if weight >= max(worst, LEAST_WEIGHT):
                length = format_duration(gap_stop_us[i] - gap_start_us[i])
                worst, reason = weight, f"gap of {length} beside a sea of {beside_m[i]:.2f} m"
        return worst, reason

    def _hidden_m(self, peak_m: float, before_m: float, after_m: float, gap_us: int) -> float:
        """Return the expected excess over the peak, if ln Hm0 crossed the gap as a Brownian bridge."""
        ends_m = np.nan_to_num([before_m, after_m], nan=float(np.median(self._thinned_m)))
        top_m = max(peak_m, _CALM_M)
        a, b = np.log(top_m / np.clip(ends_m, _CALM_M, top_m))  # how far each end lies below the peak
        step_us = gap_us + self.series.interval_us
        variance = float(np.interp(min(step_us, _STORM_LENGTH), *self._variogram))
        always_missed = _SAMPLING_DEFICIT * math.sqrt(variance * self.series.interval_us / step_us)
        excess = always_missed + np.linspace(0, 3 * math.sqrt(variance), 60)
        chance_of_more = np.exp(-2 * (excess + a) * (excess + b) / variance)
        return peak_m * float(np.trapezoid(chance_of_more, excess))

    @cached_property
    def _variogram(self) -> tuple[Floats, Floats]:
        """Lags in microseconds, and the mean square change of ln Hm0 over each."""
        time_us, interval_us = self.series.time_us, self.series.interval_us
        level = np.log(np.maximum(self.series.hm0_m, _CALM_M))
        early = np.arange(0, len(time_us), self._stride)
        lags, squares = [0.0], [_LEAST_VARIANCE]
        for lag_us in _LAGS_US[interval_us <= _LAGS_US]:
            late = np.minimum(np.searchsorted(time_us, time_us[early] + lag_us), len(time_us) - 1)
            near = np.abs(time_us[late] - time_us[early] - lag_us) < interval_us
            if near.any():
                lags.append(float(lag_us))
                squares.append(_LEAST_VARIANCE + float(np.mean((level[late] - level[early])[near] ** 2)))
        return np.array(lags), np.array(squares)
