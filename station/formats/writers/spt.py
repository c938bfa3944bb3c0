"""A record's spectrum as Datawell's .spt."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from station.array_types import Floats
from station.formats.writers.inputs import Bands, Record, band_edges, rebinned
from station.waves.spectra import METHODS

FREQUENCY_HZ = np.concatenate([0.025 + 0.005 * np.arange(16), 0.11 + 0.01 * np.arange(48)])
NO_DIRECTION_SPREAD_DEG = 81.0  # sqrt(2) radians: the spread of waves that come from all sides alike
NO_BATTERY = -1  # readers want a whole number here


def spt(record: Record, bands: Bands, buoy: Mapping[str, Any]) -> bytes:
    """Twelve single values and 64 bands. `buoy` is what the buoy said of itself; what is unknown is NaN."""
    bands = rebinned(_counted(bands, record["method"]), FREQUENCY_HZ)
    density = np.nan_to_num(bands.density_m2_hz)
    # Hm0 comes from the lines, and the bands can add up to 2 % more or less. Readers expect the two to agree.
    density *= (record["hm0_m"] / 4) ** 2 / (density @ np.diff(band_edges(FREQUENCY_HZ)) or 1)
    peak, battery = density.max(), buoy.get("battery")
    lines = [
        "1",
        _fixed(100 * record["hm0_m"], 1),
        _fixed(record["tz_s"], 3),
        f"{peak:.4E}",
        _fixed(buoy.get("reference_temperature_c"), 2),
        _fixed(buoy.get("water_temperature_c"), 2),
        str(NO_BATTERY if battery is None else round(battery)),
        *["NaN"] * 5,  # the accelerometers' offsets, orientation and inclination
    ]
    rows = zip(FREQUENCY_HZ, density / (peak or 1), *_directions(bands), strict=True)
    lines += [f"{f:.3f},{share:.4E},{whence:.1f},{spread:.1f},NaN,NaN" for f, share, whence, spread in rows]
    return "".join(f"{line}\r\n" for line in lines).encode()


def _counted(bands: Bands, method: str | None) -> Bands:
    """Only the bands that Hm0 was taken over."""
    if method not in METHODS:
        return bands
    centres_hz = np.round(bands.frequency_hz, 6)
    counted = (centres_hz >= METHODS[method].low_hz) & (centres_hz <= METHODS[method].high_hz)
    return replace(bands, density_m2_hz=np.where(counted, bands.density_m2_hz, 0.0))


def _directions(bands: Bands) -> tuple[Floats, Floats]:
    """Never NaN or a spread of zero, with which a reader that spreads the density would lose it."""
    unknown = np.full(len(FREQUENCY_HZ), np.nan)
    direction = unknown if bands.direction_deg is None else bands.direction_deg
    spread = unknown if bands.spread_deg is None else np.clip(bands.spread_deg, 1, NO_DIRECTION_SPREAD_DEG)
    known = np.isfinite(direction + spread)
    return np.where(known, np.round(direction, 1) % 360, 0), np.where(known, spread, NO_DIRECTION_SPREAD_DEG)


def _fixed(value: float | None, digits: int) -> str:
    return "NaN" if value is None else f"{value:.{digits}f}"
