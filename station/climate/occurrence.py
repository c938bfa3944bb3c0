"""How often: one parameter at a time, two together, and by direction (Thorne and Gleason 1986, section 3)."""

from dataclasses import dataclass

import numpy as np

from station.array_types import Floats, Ints
from station.climate.series import Series
from station.climate.weighted import class_edges, class_of, exceeded, mean, totals

EXCEEDED_PERCENT = (90, 50, 10, 1, 0.1)
SECTORS = ("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW")
MOST_CLASSES = 120  # the last takes in everything beyond, so that one wild value cannot make a vast table


@dataclass(frozen=True)
class Occurrence:
    records: int
    mean: float
    highest: float
    exceeded: dict[str, float]  # the value exceeded for each percentage of the time
    edges: Floats
    percent: Floats  # of the time, in each class
    exceedance_percent: Floats  # at or above each class's lower edge


@dataclass(frozen=True)
class Scatter:
    """Heights x periods."""

    records: int
    hm0_edges_m: Floats
    period_edges_s: Floats
    counts: Floats
    parts_per_thousand: Floats


@dataclass(frozen=True)
class Rose:
    """Where the waves come from: sectors x heights."""

    records: int
    sectors: tuple[str, ...]
    hm0_edges_m: Floats
    percent: Floats


def occurrence(values: Floats, weights: Floats, width: float) -> Occurrence | None:
    there = np.isfinite(values)
    if not there.any():
        return None
    values, weights = values[there], weights[there]
    percent = 100 * totals(np.minimum(class_of(values, width), MOST_CLASSES - 1), weights) / weights.sum()
    levels = exceeded(values, weights, np.array(EXCEEDED_PERCENT) / 100)
    return Occurrence(
        len(values),
        mean(values, weights),
        float(values.max()),
        dict(zip(map(str, EXCEEDED_PERCENT), levels.tolist(), strict=True)),
        class_edges(len(percent), width),
        percent,
        np.cumsum(percent[::-1])[::-1],
    )


def scatter(
    hm0_m: Floats, period_s: Floats, weights: Floats, width_m: float, width_s: float
) -> Scatter | None:
    """Shares of the weight, which may be time or energy."""
    there = np.isfinite(period_s) & np.isfinite(weights)
    if not weights[there].sum() > 0:
        return None
    row, column = (
        np.minimum(class_of(values[there], width), MOST_CLASSES - 1)
        for values, width in ((hm0_m, width_m), (period_s, width_s))
    )
    rows, columns = row.max() + 1, column.max() + 1
    counts, shares = (
        totals(row * columns + column, each, rows * columns).reshape(rows, columns)
        for each in (np.ones(len(row)), weights[there] / weights[there].sum())
    )
    return Scatter(len(row), class_edges(rows, width_m), class_edges(columns, width_s), counts, 1000 * shares)


def rose(hm0_m: Floats, direction_deg: Floats, weights: Floats, width_m: float) -> Rose | None:
    table = scatter(hm0_m, (direction_deg + 180 / len(SECTORS)) % 360, weights, width_m, 360 / len(SECTORS))
    if table is None:
        return None
    percent = np.zeros((len(SECTORS), len(table.counts)))
    np.add.at(percent, np.arange(table.counts.shape[1]) % len(SECTORS), table.parts_per_thousand.T / 10)
    return Rose(table.records, SECTORS, table.hm0_edges_m, percent)


DENSITY_EXCEEDED_PERCENT = (50, 10, 1)


@dataclass(frozen=True, eq=False)
class Spectra:
    """Records x frequencies."""

    time_us: Ints
    frequency_hz: Floats
    density_m2_hz: Floats


@dataclass(frozen=True)
class MeanSpectrum:
    from_hm0_m: float
    to_hm0_m: float
    records: int
    peak_hz: float
    peak_m2_hz: float
    density_m2_hz: Floats
    relative_frequency: Floats  # over the peak's
    relative_density: Floats


@dataclass(frozen=True)
class SpectralClimate:
    frequency_hz: Floats
    classes: list[MeanSpectrum]
    exceeded_m2_hz: dict[str, Floats]  # at each frequency, for each percentage of the time


def spectral_climate(
    series: Series, spectra: Spectra, weights: Floats, width_m: float
) -> SpectralClimate | None:
    """Of the spectra that belong to records of the series."""
    _, records, rows = np.intersect1d(series.time_us, spectra.time_us, return_indices=True)
    if not rows.size:
        return None
    density, weights = np.nan_to_num(spectra.density_m2_hz[rows]), weights[records]
    index, classes = class_of(series.hm0_m[records], width_m), []
    for each in np.unique(index).tolist():
        inside = index == each
        average = weights[inside] @ density[inside] / weights[inside].sum()
        peak_hz, peak = float(spectra.frequency_hz[average.argmax()]), float(average.max())
        if peak > 0 and peak_hz > 0:
            span = (round(each * width_m, 9), round((each + 1) * width_m, 9))
            shape = (spectra.frequency_hz / peak_hz, average / peak)
            classes.append(MeanSpectrum(*span, int(inside.sum()), peak_hz, peak, average, *shape))
    levels = np.array(
        [exceeded(band, weights, np.array(DENSITY_EXCEEDED_PERCENT) / 100) for band in density.T]
    )
    return SpectralClimate(
        spectra.frequency_hz, classes, dict(zip(map(str, DENSITY_EXCEEDED_PERCENT), levels.T, strict=True))
    )
