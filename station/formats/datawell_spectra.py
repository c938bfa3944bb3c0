"""How Datawell's buoys give a spectrum: their bands, and coefficients that are centred on the direction."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# The centres of Datawell's 64 bands, and of the DWR4's 100.
FREQUENCY_HZ = np.concatenate([0.025 + 0.005 * np.arange(16), 0.11 + 0.01 * np.arange(48)])
DWR4_FREQUENCY_HZ = np.r_[25:251:5, 260:581:10, 600:1001:20] / 1000
NO_DIRECTION_SPREAD_DEG = 81.0  # sqrt(2) radians: the spread of waves that come from all sides alike


def second_coefficients(direction_deg: NDArray[Any], m2: NDArray[Any], n2: NDArray[Any]) -> dict[str, Any]:
    """Return a2 and b2, from the coefficients m2 and n2 that are taken about each band's direction."""
    c2 = (m2 + 1j * n2) * np.exp(2j * np.radians(direction_deg))
    return {"a2": c2.real, "b2": c2.imag}
