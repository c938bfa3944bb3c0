"""The directional spectrum of one record, as a picture on a compass with the frequency growing outwards."""

from typing import NamedTuple

import numpy as np

from station.band_spectrum import band_edges
from station.console.charts.chart import Axis, highest, value_axis
from station.console.charts.spectrogram import data_address, png_of
from station.records import Json, Kind
from station.store.arrays import StoredSpectrum
from station.waves import directional_spectrum
from station.waves.north import North, north_of

PIXELS = 440  # across
DIRECTIONS = 120
DECADES = 3  # the colours reach this far below the peak
SHOWN_SHARE = 0.03  # the picture holds every band with this share of the peak's density


class PolarChart(NamedTuple):
    """What the macro `polar` in `templates/chart.html` draws."""

    image: str  # its address
    radius: Axis  # in Hz
    north: North
    peak_hz: float
    peak_deg: float
    peak_density: float  # in m²/Hz for each degree

    @property
    def least_density(self) -> float:
        return self.peak_density * 10.0**-DECADES


def polar_chart(spectrum: StoredSpectrum, record: Json) -> PolarChart | None:
    """Spread a spectrum over direction by maximum entropy. Returns None if it lacks the four coefficients."""
    density, a1, b1, a2, b2 = spectrum.density_m2_hz, spectrum.a1, spectrum.b1, spectrum.a2, spectrum.b2
    if a1 is None or b1 is None or a2 is None or b2 is None or len(density) < 2:
        return None
    centres_deg, spread = directional_spectrum(density, a1, b1, a2, b2, DIRECTIONS)
    if not (top := highest(spread)):
        return None
    frequency_hz = spectrum.frequency_hz
    radius = value_axis(1.1 * highest(frequency_hz[density >= SHOWN_SHARE * highest(density)]))
    decades = np.log10(np.fmax(spread / top, 10.0**-DECADES))
    levels = np.pad(np.interp(decades, (-DECADES, 0), (1, 255)), ((1, 1), (0, 0)), constant_values=1)
    across = np.linspace(-1, 1, PIXELS, dtype=np.float32)
    east, north = across[None, :], -across[:, None]
    band = np.searchsorted(band_edges(frequency_hz), np.hypot(east, north) * radius.high)
    cell = np.rint(np.arctan2(east, north) / (2 * np.pi) * DIRECTIONS).astype(int) % DIRECTIONS
    image = data_address(png_of(levels.astype(np.uint8)[band, cell]))
    peak_band, peak_cell = np.unravel_index(np.nanargmax(spread), spread.shape)
    return PolarChart(image, radius, _north(record), frequency_hz[peak_band], centres_deg[peak_cell], top)


def _north(record: Json) -> North:
    """Return the north of a record's coefficients, which are turned to true north wherever that is known."""
    if record["declination_deg"] is not None:
        return North.TRUE
    return north_of(record) or (North.UNKNOWN if record["kind"] == Kind.IMPORTED else North.BUOY)
