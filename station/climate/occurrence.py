"""How often each sea occurs: by one parameter, by two together, by direction and by spectrum.

The tables follow Thorne and Gleason (1986, section 3), and the spectra Rossouw (1989, chapter 12).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from station.array_types import Floats, Ints
from station.climate.directions import Directions
from station.climate.series import Series
from station.climate.weighted import class_edges, class_of, level_exceeded, totals, weighted_mean
from station.waves.north import North

EXCEEDED_PERCENT = (90, 50, 10, 1, 0.1)
DENSITY_EXCEEDED_PERCENT = (50, 10, 1)
SECTORS = ("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW")
MOST_CLASSES = 120  # the last includes everything beyond it, so that one wild value cannot make a huge table


@dataclass(frozen=True)
class Occurrence:
    """The distribution of one parameter, in that parameter's unit."""

    records: int
    mean: float
    highest: float
    exceeded: dict[str, float]  # the value exceeded for each percentage of the time
    edges: Floats  # of the classes
    percent: Floats  # of the time, in each class
    exceedance_percent: Floats  # at or above each class's lower edge


@dataclass(frozen=True)
class Scatter:
    """The joint distribution of height and period. Its tables have a row for each class of height."""

    records: int
    hm0_edges_m: Floats
    period_edges_s: Floats
    counts: Floats
    parts_per_thousand: Floats


@dataclass(frozen=True)
class Rose:
    """The joint distribution of the direction that waves come from and their height."""

    records: int
    sectors: tuple[str, ...]
    hm0_edges_m: Floats
    percent: Floats  # of the time: sectors x classes of height
    north: North


@dataclass(frozen=True, eq=False)
class Spectra:
    """The spectra of some records of a series, all at the same frequencies.

    Attributes:
        time_us: The time of each spectrum, in microseconds since 1970. Only a spectrum with exactly the time
            of a record of the series is used.
        frequency_hz: The frequencies, in Hz.
        density_m2_hz: The variance density in m2/Hz, with a row for each time. NaN is taken as zero.

    Example:
        >>> from station.climate import climate
        >>> series = Series.of(["2025-01-01T00", "2025-01-01T03"], [2.0, 2.0])
        >>> spectra = Spectra(series.time_us, np.array([0.05, 0.1, 0.15]), np.array([[1, 3, 1], [0, 5, 0]]))
        >>> climate(series, spectra).spectra.classes[0].density_m2_hz.tolist()  # the mean of the two
        [0.5, 4.0, 0.5]
    """

    time_us: Ints
    frequency_hz: Floats
    density_m2_hz: Floats


@dataclass(frozen=True)
class MeanSpectrum:
    """The mean spectrum of the records in one class of height."""

    from_hm0_m: float
    to_hm0_m: float
    records: int
    peak_hz: float
    peak_m2_hz: float
    density_m2_hz: Floats
    relative_frequency: Floats  # divided by `peak_hz`
    relative_density: Floats  # divided by `peak_m2_hz`


@dataclass(frozen=True)
class SpectralClimate:
    """The mean spectrum of each class of height, and how often each density is exceeded."""

    frequency_hz: Floats
    classes: list[MeanSpectrum]
    exceeded_m2_hz: dict[str, Floats]  # at each frequency, for each percentage of the time


def occurrence(values: Floats, weights: Floats, width: float) -> Occurrence | None:
    """Tabulate a parameter in classes of a width. Returns None if it has no finite value."""
    known = np.isfinite(values)
    if not known.any():
        return None
    values, weights = values[known], weights[known]
    percent = 100 * totals(_capped_class(values, width), weights) / weights.sum()
    levels = level_exceeded(values, weights, np.array(EXCEEDED_PERCENT) / 100)
    return Occurrence(
        records=len(values),
        mean=weighted_mean(values, weights),
        highest=float(values.max()),
        exceeded=dict(zip(map(str, EXCEEDED_PERCENT), levels.tolist(), strict=True)),
        edges=class_edges(len(percent), width),
        percent=percent,
        exceedance_percent=np.cumsum(percent[::-1])[::-1],
    )


def scatter(
    hm0_m: Floats, period_s: Floats, weights: Floats, width_m: float, width_s: float
) -> Scatter | None:
    """Share weights of time or energy among classes of height and period. None if there is no weight."""
    known = np.isfinite(period_s) & np.isfinite(weights)
    weights = weights[known]
    if not weights.sum() > 0:
        return None
    row, column = _capped_class(hm0_m[known], width_m), _capped_class(period_s[known], width_s)
    rows, columns = row.max() + 1, column.max() + 1
    cell = row * columns + column
    counts = totals(cell, np.ones(len(cell)), rows * columns).reshape(rows, columns)
    shares = totals(cell, weights / weights.sum(), rows * columns).reshape(rows, columns)
    return Scatter(len(row), class_edges(rows, width_m), class_edges(columns, width_s), counts, 1000 * shares)


def rose(hm0_m: Floats, directions: Directions, weights: Floats, width_m: float) -> Rose | None:
    """Tabulate height by direction, in sectors centred on the compass points. None without directions."""
    sector_deg = 360 / len(SECTORS)
    table = scatter(hm0_m, (directions.degrees + sector_deg / 2) % 360, weights, width_m, sector_deg)
    if table is None:
        return None
    percent = np.zeros((len(SECTORS), len(table.counts)))
    np.add.at(percent, np.arange(table.counts.shape[1]) % len(SECTORS), table.parts_per_thousand.T / 10)
    return Rose(table.records, SECTORS, table.hm0_edges_m, percent, directions.north)


def joined_spectra(parts: Sequence[tuple[Ints, Floats, NDArray[np.float32]]]) -> Spectra | None:
    """Join sets of times, frequencies and densities, interpolating to the frequencies of the latest spectrum.

    Of spectra with one time, the first is kept. Returns None if there is none.
    """
    if not (parts := [part for part in parts if len(part[0])]):
        return None
    _, frequency_hz, _ = max(parts, key=lambda part: part[0].max())
    time_us, firsts = np.unique(np.concatenate([times for times, _, _ in parts]), return_index=True)
    densities = []
    for _, own_hz, density in parts:
        if not np.array_equal(own_hz, frequency_hz):
            density = np.array([np.interp(frequency_hz, own_hz, row, 0, 0) for row in density], np.float32)
        densities.append(density)
    return Spectra(time_us, frequency_hz, np.concatenate(densities)[firsts].astype(float))


def mean_spectra(series: Series, spectra: Spectra, weights: Floats, width_m: float) -> SpectralClimate | None:
    """Summarise the spectra that belong to records of the series. Returns None if none does."""
    _, records, rows = np.intersect1d(series.time_us, spectra.time_us, return_indices=True)
    if not rows.size:
        return None
    frequency_hz, density = spectra.frequency_hz, np.nan_to_num(spectra.density_m2_hz[rows])
    weights, height_class = weights[records], class_of(series.hm0_m[records], width_m)
    classes = []
    for each in np.unique(height_class).tolist():
        inside = height_class == each
        average = weights[inside] @ density[inside] / weights[inside].sum()
        peak_hz, peak = float(frequency_hz[average.argmax()]), float(average.max())
        if peak > 0 and peak_hz > 0:
            edges_m = (round(each * width_m, 9), round((each + 1) * width_m, 9))
            relative = (frequency_hz / peak_hz, average / peak)
            classes.append(MeanSpectrum(*edges_m, int(inside.sum()), peak_hz, peak, average, *relative))
    shares = np.array(DENSITY_EXCEEDED_PERCENT) / 100
    levels = np.array([level_exceeded(band, weights, shares) for band in density.T])
    exceeded = dict(zip(map(str, DENSITY_EXCEEDED_PERCENT), levels.T, strict=True))
    return SpectralClimate(frequency_hz, classes, exceeded)


def _capped_class(values: Floats, width: float) -> Ints:
    return np.minimum(class_of(values, width), MOST_CLASSES - 1)
