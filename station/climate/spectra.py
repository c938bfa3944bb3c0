"""The spectra of a climate (Rossouw 1989, chapter 12)."""

from dataclasses import dataclass

import numpy as np

from station.array_types import Floats, Ints
from station.climate.arrays import class_of, exceeded
from station.climate.series import Series

EXCEEDED_PERCENT = (50, 10, 1)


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
    levels = np.array([exceeded(band, weights, np.array(EXCEEDED_PERCENT) / 100) for band in density.T])
    return SpectralClimate(
        spectra.frequency_hz, classes, dict(zip(map(str, EXCEEDED_PERCENT), levels.T, strict=True))
    )
