"""A spectrum on other bands, with its variance kept."""

import numpy as np

from station.array_types import Floats
from station.formats.writers.material import Bands


def band_edges(frequency_hz: Floats) -> Floats:
    """Midway between the centres, which is where each method has them."""
    middles = (frequency_hz[1:] + frequency_hz[:-1]) / 2
    if not len(middles):
        return np.array([0.5 * frequency_hz[0], 1.5 * frequency_hz[0]])
    first, last = 2 * frequency_hz[0] - middles[0], 2 * frequency_hz[-1] - middles[-1]
    return np.concatenate([[max(first, 0.0)], middles, [last]])


def rebinned(bands: Bands, frequency_hz: Floats) -> Bands:
    """Each old band's variance is shared among the new ones that it overlaps. Beyond them is none."""
    if len(frequency_hz) == len(bands.frequency_hz) and np.allclose(frequency_hz, bands.frequency_hz):
        return bands
    old, new = band_edges(bands.frequency_hz), band_edges(frequency_hz)
    overlap_hz = np.maximum(np.minimum(new[1:, None], old[1:]) - np.maximum(new[:-1, None], old[:-1]), 0)
    variance = overlap_hz * np.nan_to_num(bands.density_m2_hz)
    density = variance.sum(axis=1) / np.diff(new)
    if bands.direction_deg is None or bands.spread_deg is None:
        return Bands(frequency_hz, density)
    # Directions add as their first circular moments, whose length is 1 - spread^2 / 2.
    moments = (1 - np.radians(bands.spread_deg) ** 2 / 2) * np.exp(1j * np.radians(bands.direction_deg))
    weights = (variance * np.isfinite(moments)).sum(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = variance @ np.nan_to_num(moments) / weights
    spread_deg = np.degrees(np.sqrt(2 * np.maximum(1 - np.abs(mean), 0)))
    return Bands(frequency_hz, density, None, np.degrees(np.angle(mean)) % 360, spread_deg)
