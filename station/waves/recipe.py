"""The choices that an analysis depends on."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats

METHODS = ("ios", "csir", "datawell")
RULES = ("station", "csir")


def require_positive(**values: float | None) -> None:
    """Raise a ValueError that names the first value which is given but is not a positive number."""
    for name, value in values.items():
        if value is not None and not (math.isfinite(value) and value > 0):
            raise ValueError(f"{name} must be a positive number, not {value}")


@dataclass(frozen=True)
class Response:
    """What the instruments did to the waves. The default is nothing."""

    counting_s: float | None = None
    buoy: bool = False
    buoy_period_s: float = 30.8
    buoy_drift_period_s: float = 460.0

    def __post_init__(self) -> None:
        require_positive(
            counting_s=self.counting_s,
            buoy_period_s=self.buoy_period_s,
            buoy_drift_period_s=self.buoy_drift_period_s,
        )

    def amplitude(self, frequency_hz: ArrayLike) -> Floats:
        """Recorded over true amplitude: the counter's (Thorne and Gleason 1986) times the buoy's."""
        frequency = np.asarray(frequency_hz, dtype=float)
        amplitude = np.ones_like(frequency)
        if self.counting_s is not None:
            amplitude *= np.sinc(frequency * self.counting_s)
        if self.buoy:
            fast, slow = (frequency * self.buoy_period_s) ** 4, (frequency * self.buoy_drift_period_s) ** 2
            amplitude *= np.sqrt(fast / (1 + fast)) * (slow / (1 + slow)) ** 1.5
        return amplitude


@dataclass(frozen=True)
class Recipe:
    """How to judge and analyse. No depth means deep water; the resolution is the digitiser's step."""

    method: str = "ios"
    rules: str = "station"
    depth_m: float | None = None
    resolution_m: float = 0.01
    response: Response = Response()

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise ValueError(f"there is no method {self.method!r}: choose from {', '.join(METHODS)}")
        if self.rules not in RULES:
            raise ValueError(f"there are no rules {self.rules!r}: choose from {', '.join(RULES)}")
        require_positive(depth_m=self.depth_m, resolution_m=self.resolution_m)
