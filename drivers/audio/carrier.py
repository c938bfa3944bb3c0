"""Finding the carrier in the sound: telling it from mains hum, and choosing the channel that has it."""

import numpy as np

from drivers.audio.demodulator import GATE_S, Demodulator, Floats
from drivers.audio.pcm import Sound
from drivers.interface import DriverError

HARMONICS_HZ = (240.0, 250.0)  # of 60 and 50 Hz mains, within the subcarrier's range
WANDER_HZ = 1.0  # the mains frequency stays within 0.4 %
LONGEST_TROUGH_S = 8.0  # a wave of 30 s stays that near to 250 Hz for 6 s

GATES_TO_CHOOSE = 20  # from the first gate with a carrier until a channel is chosen
SAME_BUOY_HZ = 0.2  # 11 cm; two channels that often differ by more carry different buoys


class HumFilter:
    """Replaces mains hum by NaN. Without the carrier, hum would read as a trough that never ends.

    Gates near a harmonic of the mains are held back. They are kept as a real trough only if they are brief,
    and have the carrier both before and after them.
    """

    def __init__(self) -> None:
        self._held: list[float] = []
        self._lost = False  # whether the carrier has been lost since it was last clear of the harmonics

    @property
    def undecided(self) -> int:
        """The number of gates that are held back."""
        return len(self._held)

    def feed(self, mean_hz: Floats) -> Floats:
        """Take the frequencies of more gates, and return those that are now decided."""
        decided: list[float] = []
        clear = np.abs(mean_hz[:, None] - HARMONICS_HZ).min(axis=1) > WANDER_HZ  # False for NaN
        for gate_hz, is_clear in zip(mean_hz.tolist(), clear.tolist(), strict=True):
            self._held.append(gate_hz)
            if is_clear:
                decided += self._held
                self._held, self._lost = [], False
            elif self._lost or np.isnan(gate_hz) or len(self._held) * GATE_S > LONGEST_TROUGH_S:
                decided += [np.nan] * len(self._held)
                self._held, self._lost = [], True
        return np.array(decided)

    def finish(self) -> Floats:
        """Return NaN for each gate that is still held back at the end of the sound."""
        return np.full(len(self._held), np.nan)


class _Track:
    """The demodulator, the hum filter and the pending gates of one channel."""

    def __init__(self, channel: int, rate_hz: float) -> None:
        self.channel = channel
        self.mean_hz = np.zeros(0)  # the gates not yet passed on
        self._demodulator, self._hum = Demodulator(rate_hz), HumFilter()

    @property
    def undecided(self) -> int:
        return len(self.mean_hz) + self._hum.undecided

    def feed(self, sound: Sound) -> None:
        self.mean_hz = np.append(self.mean_hz, self._hum.feed(self._demodulator.feed(sound[:, self.channel])))

    def finish(self) -> None:
        last = self._hum.feed(self._demodulator.finish())
        self.mean_hz = np.concatenate([self.mean_hz, last, self._hum.finish()])


class CarrierFinder:
    """Turns sound of any number of channels into the carrier's mean frequency in each gate.

    Every channel is demodulated until one has had a carrier for a while. From then on, only the best is.

    Args:
        rate_hz: Frames of sound a second.
        channels: The number of channels in the sound.
        chosen: The channel that the user chose, counted from 1, or None.
    """

    def __init__(self, rate_hz: float, channels: int, chosen: int | None) -> None:
        if chosen is not None and chosen > channels:
            raise DriverError(f"the sound has no channel {chosen}, only {channels}: choose another")
        self._tracks = [_Track(i, rate_hz) for i in range(channels) if chosen in (None, i + 1)]

    @property
    def undecided(self) -> int:
        """The number of gates that have been measured, and are held back."""
        return self._tracks[0].undecided

    def feed(self, sound: Sound) -> Floats:
        """Take more sound, and return the gates that are now decided. A gate with no carrier is NaN."""
        for track in self._tracks:
            track.feed(sound)
        return self._take_ready(GATES_TO_CHOOSE)

    def finish(self) -> Floats:
        """Return the remaining gates at the end of the sound."""
        for track in self._tracks:
            track.finish()
        return self._take_ready(0)

    def _take_ready(self, wanted: int) -> Floats:
        """Remove and return the decided gates. Choose a channel if there are `wanted` gates to judge by."""
        ready = min(len(track.mean_hz) for track in self._tracks)
        if len(self._tracks) > 1:
            gates = np.array([track.mean_hz[:ready] for track in self._tracks])
            # The gates before the first carrier are NaN in every channel, so they need no choice.
            silent = int(np.argmax(np.append(np.isfinite(gates).any(axis=0), True)))
            if ready - silent >= wanted:
                self._tracks = [self._choose(gates[:, silent:])]
            ready = silent if len(self._tracks) > 1 else len(self._tracks[0].mean_hz)
        mean_hz = self._tracks[0].mean_hz[:ready]
        for track in self._tracks:
            track.mean_hz = track.mean_hz[ready:]
        return mean_hz

    def _choose(self, gates: Floats) -> _Track:
        """Return the channel that has a carrier in the most gates. Among equals, take the least noisy."""
        with_carrier = np.isfinite(gates).sum(axis=1)
        roughness = np.nansum(np.diff(gates, 4) ** 2, axis=1)
        best = np.lexsort((roughness, -with_carrier))[0]
        for other, apart_hz in enumerate(np.abs(gates - gates[best])):
            if np.count_nonzero(apart_hz > SAME_BUOY_HZ) > max(with_carrier[best] / 4, 2):
                first, second = sorted((best + 1, other + 1))
                raise DriverError(
                    f"channels {first} and {second} carry different buoys: "
                    "choose one with --channel, or with source.channel"
                )
        return self._tracks[int(best)]
