"""From the channels of a recording to one carrier, taken from the channel that has it."""

import numpy as np
from numpy.typing import NDArray

from drivers.audio.demodulator import GATE_S, Demodulator, Floats
from drivers.audio.pcm import Sound
from drivers.interface import DriverError

GATES_TO_CHOOSE = 20
SAME_BUOY_HZ = 0.2  # 11 cm; two channels that mostly differ by more are two buoys


class _Track:
    def __init__(self, channel: int, rate_hz: float) -> None:
        self.channel = channel
        self.mean_hz = np.zeros(0)  # the gates not yet passed on
        self._demodulator, self._hum = Demodulator(rate_hz), HumFilter()

    def feed(self, sound: Sound) -> None:
        self.mean_hz = np.append(self.mean_hz, self._hum.feed(self._demodulator.feed(sound[:, self.channel])))

    def finish(self) -> None:
        last = self._hum.feed(self._demodulator.finish())
        self.mean_hz = np.concatenate([self.mean_hz, last, self._hum.finish()])


class Tracks:
    """Listens to every channel until one has shown a carrier for a while, and from then on to that one."""

    def __init__(self, rate_hz: float, channels: int, chosen: int | None) -> None:
        """`chosen` counts from 1."""
        if chosen is not None and chosen > channels:
            raise DriverError(f"the sound has no channel {chosen}, only {channels}: choose another")
        self._tracks = [_Track(i, rate_hz) for i in range(channels) if chosen in (None, i + 1)]

    def feed(self, sound: Sound) -> Floats:
        for track in self._tracks:
            track.feed(sound)
        return self._settled(GATES_TO_CHOOSE)

    def finish(self) -> Floats:
        for track in self._tracks:
            track.finish()
        return self._settled(0)

    def _settled(self, wanted: int) -> Floats:
        ready = min(len(track.mean_hz) for track in self._tracks)
        if len(self._tracks) > 1:
            gates = np.array([track.mean_hz[:ready] for track in self._tracks])
            silent = int(np.argmax(np.append(np.isfinite(gates).any(axis=0), True)))
            if ready - silent >= wanted:
                self._tracks = [self._choose(gates[:, silent:])]
            ready = silent if len(self._tracks) > 1 else len(self._tracks[0].mean_hz)
        mean_hz = self._tracks[0].mean_hz[:ready]
        for track in self._tracks:
            track.mean_hz = track.mean_hz[ready:]
        return mean_hz

    def _choose(self, gates: Floats) -> _Track:
        """The channel with most carrier, and of equals the one with least noise."""
        heard = np.isfinite(gates).sum(axis=1)
        roughness = np.nansum(np.diff(gates, 4) ** 2, axis=1)
        best = np.lexsort((roughness, -heard))[0]
        for other, apart_hz in enumerate(np.abs(gates - gates[best])):
            if np.count_nonzero(apart_hz > SAME_BUOY_HZ) > max(heard[best] / 4, 2):
                first, second = sorted((best + 1, other + 1))
                raise DriverError(
                    f"channels {first} and {second} carry different buoys: "
                    "choose one with --channel, or with source.channel"
                )
        return self._tracks[int(best)]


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
