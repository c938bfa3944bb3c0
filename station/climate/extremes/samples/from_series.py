"""Samples from a series: all records, the maxima of calendar blocks, or the peaks of storms."""

import numpy as np

from station.array_types import Floats, Ints, Mask
from station.climate import months
from station.climate.errors import ClimateError, TooLittleData
from station.climate.extremes.method import Method
from station.climate.extremes.samples.missed_peaks import POOR_COVERAGE, Ledger
from station.climate.extremes.samples.sample import Sample
from station.climate.series import BRIEF_GAP, Series
from station.climate.weighted import level_exceeded
from station.times import DAY, HOUR, format_duration

LEAST_RECORD = 180 * DAY  # under half a year, the stormy season may not have been seen at all
LEAST_RECORDS = 100
LONGEST_INTERVAL = 2 * DAY
STORM_SHARE = 0.01  # of the time, as for storm recording (Rossouw 1989, 17.1)
STRAY_COVERAGE = 0.1  # a block with less, and no storm, is not counted even as a lower bound


def take_sample(series: Series, method: Method) -> Sample:
    """The sample that a method asks for."""
    chosen = np.isin(np.arange(12), months.indices(method.months))
    share = months.share_of_year(method.months)
    recorded_us = float(series.month_us[chosen].sum())
    if series.interval_us > LONGEST_INTERVAL:
        raise ClimateError(
            f"the records are {format_duration(series.interval_us)} apart, too far for a series of sea "
            "states: if they are maxima or storm peaks, give --maxima"
        )
    if recorded_us < LEAST_RECORD * share or len(series) < LEAST_RECORDS:
        raise TooLittleData(
            f"the records cover {format_duration(recorded_us)}"
            f"{'' if share == 1 else ' of those months'}, too little for a design wave: it takes "
            f"{format_duration(LEAST_RECORD * share)} and {LEAST_RECORDS} records at the very least"
        )
    years = recorded_us / (months.YEAR * share)
    kind = method.wanted_sample
    if kind == "all":
        rows = chosen[series.month]
        weights = series.weights(balance=method.balance)[rows]
        per_year = months.YEAR * share / series.interval_us
        counts = weights * (recorded_us / series.interval_us / weights.sum())
        return Sample(kind, series.hm0_m[rows], per_year, years, series.time_us[rows], counts)
    source = series.with_storm_records() if method.storm_records else series
    if kind == "peaks":
        threshold_m = method.threshold_m
        if threshold_m is None:
            threshold_m = round(float(level_exceeded(series.hm0_m, series.weights(), STORM_SHARE)), 2)
        return _peaks(source, method, threshold_m, chosen, years)
    return _maxima(source, method, chosen, years)


def _maxima(series: Series, method: Method, chosen: Mask, years: float) -> Sample:
    kind, ledger = method.wanted_sample, Ledger(series)
    edges = _edges(series, kind, method.first_month)
    start_us, stop_us = edges[:-1], edges[1:]
    month = months.month_number(start_us // 2 + stop_us // 2) % 12
    wanted = chosen[month]
    peak_m = np.where(wanted, _highest(series, edges), -np.inf)
    coverage = series.covered_us(edges, BRIEF_GAP) / np.diff(edges)
    per_year = float(chosen.sum())
    if kind == "weekly":
        per_year = months.share_of_year(method.months) * months.YEAR / months.WEEK
    if kind == "annual":
        share = wanted * (ledger.storminess[month] if coverage.min() < 1 else 1)
        coverage = np.average(coverage.reshape(-1, 12), axis=1, weights=share.reshape(-1, 12))
        peak_m, per_year = peak_m.reshape(-1, 12).max(axis=1), 1.0
        first, last = np.flatnonzero(wanted[:12])[[0, -1]]
        weights, reasons = ledger.judge(peak_m, start_us[first::12], stop_us[last::12], coverage)
        start_us = start_us[::12]
    else:
        weights, reasons = ledger.judge(peak_m, start_us, stop_us, coverage)
    sparse = too_sparse(peak_m, coverage)
    sample = Sample(
        kind,
        peak_m,
        per_year,
        years,
        start_us,
        bound=weights,
        reasons=reasons,
        sparse=sparse,
        from_ledger=True,
    )
    return sample.where(np.isfinite(peak_m) & ~(sparse & (coverage < STRAY_COVERAGE)))


def too_sparse(peak_m: Floats, coverage: Floats) -> Mask:
    """The poorly covered blocks, save those that caught a storm above the median of the rest."""
    covered = (coverage >= POOR_COVERAGE) & np.isfinite(peak_m)
    return np.asarray(~covered & (peak_m <= (np.median(peak_m[covered]) if covered.any() else np.inf)))


def _edges(series: Series, kind: str, first_month: int) -> Ints:
    """Of weeks or months; for years, of whole years of months."""
    if kind == "weekly":
        return months.week_edges(series.start_us, series.stop_us)
    if kind == "monthly":
        return months.month_edges(series.start_us, series.stop_us)
    first, last = (months.month_number([series.start_us, series.stop_us - 1]) - first_month + 1) // 12
    return months.month_start(np.arange(12 * first, 12 * last + 13) + first_month - 1)


def _highest(series: Series, edges: Ints) -> Floats:
    first = np.searchsorted(series.time_us, edges)
    filled = np.diff(first) > 0
    highest = np.full(len(filled), -np.inf)
    highest[filled] = np.maximum.reduceat(series.hm0_m, first[:-1][filled])
    return highest


def _peaks(series: Series, method: Method, threshold_m: float, chosen: Mask, years: float) -> Sample:
    """A storm ends when the sea has not been seen over the threshold for the separation."""
    over = np.flatnonzero(series.hm0_m > threshold_m)
    breaks = np.flatnonzero(np.diff(series.time_us[over]) > method.separation_h * HOUR) + 1
    storms = [storm for storm in np.split(over, breaks) if storm.size]
    top = np.array([storm[np.argmax(series.hm0_m[storm])] for storm in storms], np.int64)
    ledger, reach_us = Ledger(series), int(method.separation_h * HOUR)
    start_us, stop_us = (series.time_us[[storm[end] for storm in storms]] for end in (0, -1))
    weights, reasons = ledger.judge(
        series.hm0_m[top], start_us - reach_us, stop_us + reach_us, np.ones(len(top))
    )
    edges = months.month_edges(series.start_us, series.stop_us)
    share = ledger.storminess * chosen
    coverage = series.covered_us(edges, BRIEF_GAP) / np.diff(edges)
    watched_years = share[months.month_number(edges[:-1]) % 12] @ coverage / share.sum()
    wanted = chosen[series.month[top]]
    return Sample(
        "peaks",
        series.hm0_m[top],
        float(wanted.sum() / watched_years),
        years,
        series.time_us[top],
        bound=weights,
        reasons=reasons,
        threshold_m=threshold_m,
        from_ledger=True,
    ).where(wanted)
