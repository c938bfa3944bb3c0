"""The spectrum by way of the autocovariance, as a second opinion on the Fourier methods."""

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats
from station.waves.arrays import detrend
from station.waves.recipe import require_positive


def covariance_spectrum(
    elevation_m: ArrayLike, rate_hz: float, max_lag_s: float = 100.0
) -> tuple[Floats, Floats]:
    """Frequencies, and densities in m2/Hz along the last axis, with a Parzen lag window.

    There is no quality control. Missing samples (NaN) count as still water, and the variance is restored.
    """
    require_positive(rate_hz=rate_hz, max_lag_s=max_lag_s)
    elevation = np.atleast_1d(np.asarray(elevation_m, dtype=float))
    samples = elevation.shape[-1]
    if samples < 3:
        raise ValueError(f"a spectrum needs at least 3 samples, not {samples}")
    lags = min(max(round(max_lag_s * rate_hz), 2), samples - 1)
    present = np.isfinite(elevation)
    power = np.abs(np.fft.rfft(detrend(elevation, present), 2 * samples)) ** 2
    count = present.sum(axis=-1, keepdims=True)
    covariance = np.fft.irfft(power)[..., : lags + 1] / np.where(count, count, np.nan)
    lag = np.arange(lags + 1) / lags
    window = np.where(lag < 0.5, 1 - 6 * lag**2 * (1 - lag), 2 * (1 - lag) ** 3)
    density = 2 / rate_hz * np.fft.hfft(covariance * window)[..., : lags + 1]
    return lag * rate_hz / 2, density
