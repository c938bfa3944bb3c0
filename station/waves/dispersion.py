"""The length of a wave in water of any depth, by linear theory."""

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats
from station.waves.models import GRAVITY_M_S2


def relative_depth(frequency_hz: ArrayLike, depth_m: float) -> Floats:
    """Return kd, the wave number times the depth, at frequencies above zero."""
    deep_kd = (2 * np.pi * np.asarray(frequency_hz, float)) ** 2 * depth_m / GRAVITY_M_S2
    kd = deep_kd / np.sqrt(np.tanh(deep_kd))
    for _ in range(5):  # Newton's method on the dispersion relation, kd tanh(kd) = deep_kd
        tanh = np.tanh(kd)
        kd -= (kd * tanh - deep_kd) / (tanh + kd * (1 - tanh**2))
    return np.asarray(kd)
