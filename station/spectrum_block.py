"""The spectra of an imported series, on their way from its files to the database or a report."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from station.array_types import Floats, Indices, Mask
from station.band_spectrum import spread_of

LEFT_OUT = -1
# A provider's Hm0 differs from that of its spectrum by rounding, to 0.1 m at worst, and by the bands counted.
SAME_SEA_M, SAME_SEA_SHARE = 0.06, 0.1


@dataclass(frozen=True)
class SpectrumBlock:
    """Spectra that have the same bands. Only what their file gives is held, since they can be of decades."""

    rows: Indices  # the row of the series that each belongs to, or LEFT_OUT
    frequency_hz: Floats
    width_hz: Floats
    arrays: Mapping[str, NDArray[np.float32]]  # spectra x bands, by the fields of `BandSpectrum`

    def by_band(self, chosen: Indices | slice) -> dict[str, Floats]:
        """Return the arrays of some spectra, with direction and spread from a1 and b1, or the other way."""
        found: dict[str, Any] = {name: values[chosen].astype(float) for name, values in self.arrays.items()}
        if {"a1", "b1"} <= found.keys():
            c1 = found["a1"] + 1j * found["b1"]
            found.setdefault("direction_deg", np.where(abs(c1) > 0, np.degrees(np.angle(c1)) % 360, np.nan))
            found.setdefault("spread_deg", spread_of(abs(c1)))
        elif {"direction_deg", "spread_deg"} <= found.keys():
            c1 = length_of(found["spread_deg"]) * np.exp(1j * np.radians(found["direction_deg"]))
            found |= {"a1": c1.real, "b1": c1.imag}
        return found


def length_of(spread_deg: NDArray[np.floating]) -> NDArray[np.floating]:
    """Return the length of a1 + i b1, from the circular spread."""
    return np.asarray(np.maximum(1 - np.radians(spread_deg) ** 2 / 2, 0))


def is_same_sea(hm0_m: ArrayLike, other_m: ArrayLike) -> Mask:
    """Return where two heights are near enough to be of one measurement."""
    return np.asarray(np.isclose(hm0_m, other_m, SAME_SEA_SHARE, SAME_SEA_M))
