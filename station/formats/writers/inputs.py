"""What the writers are given."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from drivers import Signal
from station.array_types import Floats

Record = Mapping[str, Any]  # as `station records --json` prints it


class Stretch(Protocol):
    """Samples of one signal, each with its time."""

    @property
    def signal(self) -> Signal: ...

    @property
    def time_us(self) -> NDArray[np.int64]: ...

    @property
    def raw(self) -> NDArray[np.int32]: ...

    @property
    def status(self) -> NDArray[np.uint8]: ...


@dataclass(frozen=True)
class Bands:
    """A record's spectrum."""

    frequency_hz: Floats
    density_m2_hz: Floats
    dof: Floats | None = None
    direction_deg: Floats | None = None
    spread_deg: Floats | None = None


@dataclass(frozen=True)
class Entry:
    """A record with its start, and its spectrum if it has one."""

    start_us: int
    record: Record
    bands: Bands | None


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
