"""How long the sea remembers (Rossouw 1989, 7.3.2), and filling gaps from a neighbour (Stanton 1984, 5.1)."""

import math
from dataclasses import dataclass

import numpy as np

from station.array_types import Floats, Ints
from station.climate.errors import TooLittleData
from station.climate.series import Series
from station.climate.weighted import mean
from station.times import HOUR

LAGS_H = (3, 6, 12, 18, 24, 30, 36, 42, 48, 54, 60, 72, 96, 120, 168)
INDEPENDENT_BELOW = 0.1
LEAST_PAIRS = 30
LEAST_CORRELATION = 0.8  # Stanton's neighbours had 0.95; under this a regression flattens the storms


@dataclass(frozen=True)
class SerialCorrelation:
    lags_h: tuple[int, ...]
    coefficients: Floats
    within_month: Floats  # with each calendar month's mean taken out
    independent_after_h: int | None  # the first lag at which that is under 0.1


@dataclass(frozen=True)
class Regression:
    """Hm0 here = intercept + slope x Hm0 at the neighbour."""

    slope: float
    intercept_m: float
    correlation: float
    pairs: int
    filled: int


def serial_correlation(series: Series) -> SerialCorrelation:
    """From the pairs of records that lie each lag apart, so gaps are never closed up."""
    weights = series.weights()
    means = np.array([mean(series.hm0_m[series.month == m], weights[series.month == m]) for m in range(12)])
    anomaly = series.hm0_m - means[series.month]
    found = np.full((2, len(LAGS_H)), np.nan)
    for i, lag_h in enumerate(LAGS_H):
        early, late = _pairs(series.time_us + lag_h * HOUR, series.time_us, series.duration_us // 4)
        found[:, i] = [_pearson(v[early], v[late], weights[early]) for v in (series.hm0_m, anomaly)]
    small = np.flatnonzero(found[1] < INDEPENDENT_BELOW)
    return SerialCorrelation(LAGS_H, found[0], found[1], LAGS_H[small[0]] if small.size else None)


def fill_from(series: Series, neighbour: Series) -> tuple[Series, Regression]:
    """The series with the heights of its lost slots estimated from a neighbour's. Periods stay missing."""
    reach_us = max(series.interval_us, neighbour.interval_us) // 2
    here, there = _pairs(series.time_us, neighbour.time_us, reach_us)
    x, y = neighbour.hm0_m[there], series.hm0_m[here]
    correlation = _pearson(x, y, np.ones(len(x)))
    if not correlation >= LEAST_CORRELATION:
        raise TooLittleData(
            f"the neighbour shares {len(x)} records, with a correlation of {np.nan_to_num(correlation):.2f}: "
            f"filling gaps takes {LEAST_PAIRS} and {LEAST_CORRELATION}; choose a nearer one, or none"
        )
    slope, intercept = np.polyfit(x, y, 1)
    spans = zip(series.gaps.start_us, series.gaps.stop_us, strict=True)
    half = series.interval_us // 2
    slots = np.concatenate(
        [series.time_us[:0], *(np.arange(a, b - half, series.interval_us) for a, b in spans)]
    )
    lost, source = _pairs(slots, neighbour.time_us, reach_us)
    columns = {name: np.append(values, np.full(len(lost), np.nan)) for name, values in series.columns.items()}
    columns["hm0_m"][len(series) :] = np.maximum(intercept + slope * neighbour.hm0_m[source], 0)
    times = np.append(series.time_us, slots[lost])
    filled = Series.of(times, lost_us=series.lost_us, storms=series.storms, **columns)
    return filled, Regression(float(slope), float(intercept), correlation, len(x), len(lost))


def _pairs(wanted_us: Ints, times_us: Ints, reach_us: Ints | int) -> tuple[Ints, Ints]:
    """The wanted times that have one of `times_us` within reach, and the nearest such."""
    after = np.minimum(np.searchsorted(times_us, wanted_us), len(times_us) - 1)
    before = np.maximum(after - 1, 0)
    nearest = np.where(wanted_us - times_us[before] <= times_us[after] - wanted_us, before, after)
    found = np.flatnonzero(np.abs(times_us[nearest] - wanted_us) <= reach_us)
    return found, nearest[found]


def _pearson(x: Floats, y: Floats, weights: Floats) -> float:
    if len(x) < LEAST_PAIRS or np.ptp(x) == 0 or np.ptp(y) == 0:
        return math.nan
    x, y = x - mean(x, weights), y - mean(y, weights)
    return mean(x * y, weights) / math.sqrt(mean(x * x, weights) * mean(y * y, weights))
