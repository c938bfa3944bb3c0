"""The correlation of Hm0 with its own later values, and with a neighbour whose records can fill gaps."""

import math
from dataclasses import dataclass

import numpy as np

from station.array_types import Floats, Ints
from station.climate.errors import TooLittleData
from station.climate.series import Series
from station.climate.weighted import weighted_mean
from station.times import HOUR

LAGS_H = (3, 6, 12, 18, 24, 30, 36, 42, 48, 54, 60, 72, 96, 120, 168)
INDEPENDENT_BELOW = 0.1  # heights with a smaller correlation count as independent
LEAST_PAIRS = 30  # for a correlation to be computed
LEAST_CORRELATION = 0.8  # Stanton's neighbours had 0.95; under this a regression flattens the storms


@dataclass(frozen=True)
class SerialCorrelation:
    """The correlation of Hm0 with itself at each lag."""

    lags_h: tuple[int, ...]
    coefficients: Floats
    within_month: Floats  # the same, after each calendar month's mean is subtracted
    independent_after_h: int | None  # the first lag at which `within_month` is under INDEPENDENT_BELOW


@dataclass(frozen=True)
class Regression:
    """The line that filled the gaps: Hm0 here = intercept + slope x Hm0 at the neighbour."""

    slope: float
    intercept_m: float
    correlation: float
    pairs: int  # of simultaneous records, to which the line was fitted
    filled: int  # slots that were given a height


def serial_correlation(series: Series) -> SerialCorrelation:
    """Correlate the records that lie each lag apart (Rossouw 1989, 7.3.2). Gaps are never closed up."""
    hm0_m, month, weights = series.hm0_m, series.month, series.weights()
    means_m = np.array([weighted_mean(hm0_m[month == m], weights[month == m]) for m in range(12)])
    anomaly_m = hm0_m - means_m[month]
    coefficients, within_month = np.full((2, len(LAGS_H)), np.nan)
    for i, lag_h in enumerate(LAGS_H):
        early, late = _match_times(series.time_us + lag_h * HOUR, series.time_us, series.duration_us // 4)
        coefficients[i] = _pearson(hm0_m[early], hm0_m[late], weights[early])
        within_month[i] = _pearson(anomaly_m[early], anomaly_m[late], weights[early])
    small = np.flatnonzero(within_month < INDEPENDENT_BELOW)
    return SerialCorrelation(LAGS_H, coefficients, within_month, LAGS_H[small[0]] if small.size else None)


def fill_from(series: Series, neighbour: Series) -> tuple[Series, Regression]:
    """Fill the gaps of a series by linear regression on a neighbour's heights (Stanton 1984, 5.1).

    Only Hm0 is estimated. The other columns of a filled slot are NaN.

    Args:
        series: The series with gaps.
        neighbour: A series from a nearby site. Its times and its interval may differ.

    Returns:
        The filled series, and the regression with its `slope`, `intercept_m`, `correlation`, the number of
        `pairs` that it rests on, and the number of slots `filled`.

    Raises:
        TooLittleData: The two share under 30 records, or their correlation is under 0.8.

    Example:
        A site with twice the heights of its neighbour has lost 10 of its 100 hourly records.

        >>> hours = np.arange("2025-01-01T00", "2025-01-05T04", dtype="datetime64[h]")
        >>> nearby_m = np.linspace(1, 3, 100)
        >>> kept = np.r_[0:40, 50:100]
        >>> filled, line = fill_from(Series.of(hours[kept], 2 * nearby_m[kept]), Series.of(hours, nearby_m))
        >>> len(filled), line.filled, round(line.slope, 3)
        (100, 10, 2.0)
    """
    interval_us = series.interval_us
    tolerance_us = max(interval_us, neighbour.interval_us) // 2
    here, there = _match_times(series.time_us, neighbour.time_us, tolerance_us)
    x, y = neighbour.hm0_m[there], series.hm0_m[here]
    correlation = _pearson(x, y, np.ones(len(x)))
    if not correlation >= LEAST_CORRELATION:  # NaN is refused too
        raise TooLittleData(
            f"the neighbour shares {len(x)} records, with a correlation of {np.nan_to_num(correlation):.2f}: "
            f"filling gaps takes {LEAST_PAIRS} and {LEAST_CORRELATION}; choose a nearer one, or none"
        )
    slope, intercept = np.polyfit(x, y, 1)
    gaps = zip(series.gaps.start_us, series.gaps.stop_us, strict=True)
    slots_by_gap = [np.arange(start, stop - interval_us // 2, interval_us) for start, stop in gaps]
    slots = np.concatenate([np.empty(0, np.int64), *slots_by_gap])
    lost, source = _match_times(slots, neighbour.time_us, tolerance_us)
    columns = {name: np.append(values, np.full(len(lost), np.nan)) for name, values in series.columns.items()}
    columns["hm0_m"][len(series) :] = np.maximum(intercept + slope * neighbour.hm0_m[source], 0)
    times = np.append(series.time_us, slots[lost])
    filled = Series.of(times, lost_us=series.lost_us, storms=series.storms, **columns)
    return filled, Regression(float(slope), float(intercept), correlation, len(x), len(lost))


def _match_times(wanted_us: Ints, times_us: Ints, tolerance_us: Ints | int) -> tuple[Ints, Ints]:
    """Pair each wanted time with the nearest of `times_us`, if that is near enough. Returns both indices."""
    after = np.minimum(np.searchsorted(times_us, wanted_us), len(times_us) - 1)
    before = np.maximum(after - 1, 0)
    nearest = np.where(wanted_us - times_us[before] <= times_us[after] - wanted_us, before, after)
    found = np.flatnonzero(np.abs(times_us[nearest] - wanted_us) <= tolerance_us)
    return found, nearest[found]


def _pearson(x: Floats, y: Floats, weights: Floats) -> float:
    """Return the weighted correlation coefficient, or NaN if the pairs are too few or do not vary."""
    if len(x) < LEAST_PAIRS or np.ptp(x) == 0 or np.ptp(y) == 0:
        return math.nan
    x, y = x - weighted_mean(x, weights), y - weighted_mean(y, weights)
    variances = weighted_mean(x * x, weights) * weighted_mean(y * y, weights)
    return weighted_mean(x * y, weights) / math.sqrt(variances)
