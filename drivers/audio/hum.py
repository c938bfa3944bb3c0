"""Telling mains hum from the carrier. With the carrier gone, hum would read as a trough that never ends."""

import numpy as np
from numpy.typing import NDArray

from drivers.audio.demodulator import GATE_S

HARMONICS_HZ = (240.0, 250.0)  # of 60 and 50 Hz, within the subcarrier's range
WANDER_HZ = 1.0  # the mains keeps within 0.4 %
LONGEST_TROUGH_S = 8.0  # a wave of 30 s stays that near to 250 Hz for 6 s


class HumFilter:
    """Gates at a harmonic are held until they prove to be a trough: brief, and with carrier on both sides."""

    def __init__(self) -> None:
        self._held: list[float] = []
        self._lost = False  # since the carrier was last clear of the harmonics

    def feed(self, mean_hz: NDArray[np.float64]) -> NDArray[np.float64]:
        settled: list[float] = []
        doubtful = ~(np.abs(mean_hz[:, None] - HARMONICS_HZ).min(axis=1) > WANDER_HZ)
        for gate_hz, in_doubt in zip(mean_hz.tolist(), doubtful.tolist(), strict=True):
            self._held.append(gate_hz)
            self._lost = in_doubt and (
                self._lost or np.isnan(gate_hz) or len(self._held) * GATE_S > LONGEST_TROUGH_S
            )
            if self._lost or not in_doubt:
                settled += [np.nan] * len(self._held) if self._lost else self._held
                self._held = []
        return np.array(settled)

    def finish(self) -> NDArray[np.float64]:
        held, self._held = self._held, []
        return np.full(len(held), np.nan)
