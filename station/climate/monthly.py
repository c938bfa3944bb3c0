"""Month by month and year by year: data return, means and the highest seas."""

from dataclasses import dataclass

import numpy as np

from station.array_types import Floats, Ints
from station.climate import months
from station.climate.series import Series
from station.climate.weighted import mean, ratio, totals

LARGEST = (5, 10, 20, 50, 100)


@dataclass(frozen=True)
class Period:
    """A month of the record, a year of it, or all the Januaries together."""

    period: str
    records: int
    return_percent: float  # of the time between the first slot and the last
    mean_hm0_m: float
    variance_m2: float
    highest_hm0_m: float
    mean_power_kw_m: float


@dataclass(frozen=True)
class Year(Period):
    largest_mean_m: dict[str, float]  # of the 5, 10, 20, 50 and 100 largest records


def by_month(series: Series, power_kw_m: Floats) -> list[Period]:
    """Stanton 1984, table 2 and figure 1."""
    number = months.month_number(months.month_edges(series.start_us, series.stop_us)[:-1])
    labels = [months.date(start, "M") for start in months.month_start(number)]
    return _periods(series, power_kw_m, number - number[0], labels)


def by_calendar_month(series: Series, power_kw_m: Floats) -> list[Period]:
    number = months.month_number(months.month_edges(series.start_us, series.stop_us)[:-1])
    return _periods(series, power_kw_m, number % 12, list(months.NAMES))


def by_year(series: Series, power_kw_m: Floats) -> list[Year]:
    """With the means of the N largest (Thorne and Gleason 1986, 3.1.2), counted in nominal intervals."""
    year = months.month_number(months.month_edges(series.start_us, series.stop_us)[:-1]) // 12
    labels = [str(1970 + each) for each in range(year[0], year[-1] + 1)]
    first = np.searchsorted(series.time_us, months.month_start(12 * np.arange(year[0], year[-1] + 2)))
    intervals = series.duration_us / series.interval_us
    return [
        Year(**vars(period), largest_mean_m=_largest(series.hm0_m[a:b], intervals[a:b]))
        for period, a, b in zip(
            _periods(series, power_kw_m, year - year[0], labels), first, first[1:], strict=False
        )
    ]


def _largest(hm0_m: Floats, intervals: Floats) -> dict[str, float]:
    order = np.argsort(-hm0_m)
    count, total = (np.append(0, np.cumsum(v[order])) for v in (intervals, hm0_m * intervals))
    return {str(n): float(np.interp(n, count, total, right=np.nan)) / n for n in LARGEST}


def _periods(series: Series, power_kw_m: Floats, group: Ints, labels: list[str]) -> list[Period]:
    """`group` is the period of each month of the record."""
    edges = np.clip(months.month_edges(series.start_us, series.stop_us), series.start_us, series.stop_us)
    returned = ratio(
        *(totals(group, us, len(labels)) for us in (series.covered_us(edges), np.diff(edges) * 1.0))
    )
    member = np.repeat(group, np.diff(np.searchsorted(series.time_us, edges)))
    order = np.argsort(member, kind="stable")
    periods = []
    for i, rows in enumerate(np.split(order, np.searchsorted(member[order], np.arange(1, len(labels))))):
        hm0_m, weights = series.hm0_m[rows], series.duration_us[rows].astype(float)
        mean_m = mean(hm0_m, weights)
        spread = mean((hm0_m - mean_m) ** 2, weights)
        highest_m = float(hm0_m.max()) if rows.size else np.nan
        power = mean(power_kw_m[rows], weights)
        periods.append(
            Period(labels[i], len(rows), 100 * float(returned[i]), mean_m, spread, highest_m, power)
        )
    return periods
