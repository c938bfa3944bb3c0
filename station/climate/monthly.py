"""Statistics month by month and year by year: data return, means and the highest seas."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from station.array_types import Floats, Ints
from station.climate import months
from station.climate.series import Series
from station.climate.weighted import ratio, totals, weighted_mean

LARGEST = (5, 10, 20, 50, 100)  # how many of a year's highest records are averaged


@dataclass(frozen=True)
class PeriodStatistics:
    """The statistics of one month, of one year, or of one calendar month over all years."""

    period: str  # such as "2025-01", "2025" or "Jan"
    records: int
    return_percent: float  # the time recorded, out of that between the series' first slot and its last
    mean_hm0_m: float
    variance_m2: float
    highest_hm0_m: float
    mean_power_kw_m: float


@dataclass(frozen=True)
class YearStatistics(PeriodStatistics):
    """The statistics of one calendar year."""

    largest_mean_m: dict[str, float]  # the mean of the N highest records, for each N of LARGEST


def by_month(series: Series, power_kw_m: Floats) -> list[PeriodStatistics]:
    """Return the statistics of each month of the series (Stanton 1984, table 2 and figure 1)."""
    number = _month_numbers(series)
    labels = [months.date(start, "M") for start in months.month_start(number)]
    return _by_period(series, power_kw_m, number - number[0], labels)


def by_calendar_month(series: Series, power_kw_m: Floats) -> list[PeriodStatistics]:
    """Return the statistics of all Januaries together, of all Februaries, and so on."""
    return _by_period(series, power_kw_m, _month_numbers(series) % 12, list(months.NAMES))


def by_year(series: Series, power_kw_m: Floats) -> list[YearStatistics]:
    """Return each year's statistics, with the means of its N highest (Thorne and Gleason 1986, 3.1.2)."""
    year = _month_numbers(series) // 12
    labels = [str(1970 + each) for each in range(year[0], year[-1] + 1)]
    periods = _by_period(series, power_kw_m, year - year[0], labels)
    first_rows = np.searchsorted(series.time_us, months.month_start(12 * np.arange(year[0], year[-1] + 2)))
    intervals = series.duration_us / series.interval_us
    return [
        YearStatistics(**vars(period), largest_mean_m=_largest_means(series.hm0_m[a:b], intervals[a:b]))
        for period, (a, b) in zip(periods, pairwise(first_rows), strict=True)
    ]


def _month_numbers(series: Series) -> Ints:
    return months.month_number(months.month_edges(series.start_us, series.stop_us)[:-1])


def _largest_means(hm0_m: Floats, intervals: Floats) -> dict[str, float]:
    """Average the N highest records. Each counts for the number of nominal intervals that it stands for."""
    order = np.argsort(-hm0_m)
    count, total = (np.append(0, np.cumsum(v[order])) for v in (intervals, hm0_m * intervals))
    return {str(n): float(np.interp(n, count, total, right=np.nan)) / n for n in LARGEST}


def _by_period(series: Series, power_kw_m: Floats, period: Ints, labels: list[str]) -> list[PeriodStatistics]:
    """Return statistics for each label. `period` gives each month of the series the index of its label."""
    edges = np.clip(months.month_edges(series.start_us, series.stop_us), series.start_us, series.stop_us)
    recorded_us = totals(period, series.covered_us(edges), len(labels))
    return_percent = 100 * ratio(recorded_us, totals(period, np.diff(edges).astype(float), len(labels)))
    period_of_row = np.repeat(period, np.diff(np.searchsorted(series.time_us, edges)))
    order = np.argsort(period_of_row, kind="stable")
    rows_by_period = np.split(order, np.searchsorted(period_of_row[order], np.arange(1, len(labels))))
    found = []
    for label, percent, rows in zip(labels, return_percent.tolist(), rows_by_period, strict=True):
        hm0_m, weights = series.hm0_m[rows], series.duration_us[rows].astype(float)
        mean_m = weighted_mean(hm0_m, weights)
        variance_m2 = weighted_mean((hm0_m - mean_m) ** 2, weights)
        highest_m = float(hm0_m.max()) if rows.size else np.nan
        power = weighted_mean(power_kw_m[rows], weights)
        found.append(PeriodStatistics(label, len(rows), percent, mean_m, variance_m2, highest_m, power))
    return found
