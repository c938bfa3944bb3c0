"""The spectrum of one record, as the database keeps it and the writers of files take it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from station.array_types import Floats

_COEFFICIENTS = ("a1", "b1", "a2", "b2")


@dataclass(frozen=True)
class BandSpectrum:
    """A record's spectrum, with one value for each band. Only a directional buoy gives directions."""

    frequency_hz: Floats  # the centres of the bands
    density_m2_hz: Floats
    dof: Floats | None = None  # degrees of freedom
    direction_deg: Floats | None = None
    spread_deg: Floats | None = None
    a1: Floats | None = None  # with the next three: to true north if the record's declination is known
    b1: Floats | None = None
    a2: Floats | None = None
    b2: Floats | None = None
    check_factor: Floats | None = None

    def rebinned(self, frequency_hz: Floats) -> "BandSpectrum":
        """Return the spectrum on other bands, without degrees of freedom unless the bands are the same.

        The variance of each old band is shared among the new bands that it overlaps. The directional
        values are averaged with that variance as their weight.

        Example:
            >>> spectrum = BandSpectrum(np.array([0.1, 0.2, 0.3, 0.4]), np.array([1.0, 3.0, 6.0, 2.0]))
            >>> spectrum.rebinned(np.array([0.15, 0.35])).density_m2_hz.round(6).tolist()
            [2.0, 4.0]
        """
        if len(frequency_hz) == len(self.frequency_hz) and np.allclose(frequency_hz, self.frequency_hz):
            return self
        old, new = band_edges(self.frequency_hz), band_edges(frequency_hz)
        overlap_hz = np.maximum(np.minimum(new[1:, None], old[1:]) - np.maximum(new[:-1, None], old[:-1]), 0)
        variance = overlap_hz * np.nan_to_num(self.density_m2_hz)
        density = variance.sum(axis=1) / np.diff(new)

        def mean(values: Floats) -> Floats:
            with np.errstate(invalid="ignore", divide="ignore"):
                known = np.isfinite(values)
                return np.asarray(variance @ np.where(known, values, 0) / (variance @ known))

        arrays = {name: mean(values) for name in _COEFFICIENTS if (values := getattr(self, name)) is not None}
        if self.check_factor is not None:  # its square is a ratio of variances
            arrays["check_factor"] = np.sqrt(mean(self.check_factor**2))
        if self.direction_deg is not None and self.spread_deg is not None:
            # Directions are averaged as their first circular moments, whose length is 1 - spread^2 / 2.
            c1 = mean(
                (1 - np.radians(self.spread_deg) ** 2 / 2) * np.exp(1j * np.radians(self.direction_deg))
            )
            arrays["direction_deg"] = np.degrees(np.angle(c1)) % 360
            arrays["spread_deg"] = spread_of(np.abs(c1))
        return BandSpectrum(frequency_hz, density, **arrays)


def spread_of(length: NDArray[np.floating]) -> NDArray[Any]:
    """Return the circular spread in degrees, from the length of a1 + i b1."""
    return np.asarray(np.degrees(np.sqrt(2 * np.maximum(1 - length, 0))))


def band_edges(frequency_hz: Floats) -> Floats:
    """Return the edges of bands. In every method of analysis they lie midway between the centres."""
    middles = (frequency_hz[1:] + frequency_hz[:-1]) / 2
    if not len(middles):
        return np.array([0.5 * frequency_hz[0], 1.5 * frequency_hz[0]])
    first, last = 2 * frequency_hz[0] - middles[0], 2 * frequency_hz[-1] - middles[-1]
    return np.concatenate([[max(first, 0.0)], middles, [last]])
