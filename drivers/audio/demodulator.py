"""The counter in software: the subcarrier's phase, and from it the mean frequency over each half second.

Eight times a second, the strongest line of a short spectrum gives the carrier's frequency roughly and its
phase closely. The frequency tells how many whole cycles lie between two such looks, and the phase the rest.
Each look is a band-pass 6 Hz wide that follows the carrier, which is why noise matters so little.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.float64]

GATE_S = 0.5
LOOKS_A_GATE = 4
HOP_S = GATE_S / LOOKS_A_GATE
WINDOW_S = 2 * HOP_S
LOWEST_HZ, HIGHEST_HZ = 228.0, 290.0  # 16.67 m either side of still water
SURROUNDS_HZ = (180.0, 340.0)  # where the noise is measured

# In power. A look at noise alone passes the first about one time in ten, and a gate needs seven in a row.
ABOVE_NOISE = 8.0
ABOVE_LEAKAGE = 1e-2  # of the strongest line nearby, whose side lobes lie below 1e-3
ABOVE_SPURS = 1e-5  # of all the sound, whose rounding makes faint lines
STEADY = 0.1  # of the look before or after
SWEEP_HZ = 3.5  # between looks: 15 m/s of heave, and less than a jump from the carrier to hum
SLIP_CYCLES = 0.2  # between the phase and what the frequency foretold

# A Hann window smooths the phase by half its variance times the curvature. This puts that back.
_SHARPENING = (1 / 12 - 1 / (2 * np.pi**2)) * WINDOW_S**2 / 2 / HOP_S**2
_GATE_WEIGHTS = np.convolve(np.ones(LOOKS_A_GATE), [-_SHARPENING, 1 + 2 * _SHARPENING, -_SHARPENING]) / GATE_S
_LOOKS_AT_ONCE = 64  # bounds the memory, and keeps the work in the cache


class Demodulator:
    """One channel of sound to the carrier's mean frequency in each gate, which is NaN with no carrier."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._half = int(WINDOW_S * rate_hz / 2) - 1
        self._window = np.hanning(2 * self._half + 3)[1:-1].astype(np.float32)
        self._padded = _fast_length(1.5 * len(self._window))
        self._line_hz = rate_hz / self._padded
        self._lines = slice(*(round(edge_hz / self._line_hz) for edge_hz in SURROUNDS_HZ))
        self._sound = np.zeros(0, np.float32)
        self._first = 0  # the number of the first frame of `_sound`
        self._look = 1  # the next; look 0 would begin before the sound does
        self._last_look = np.zeros((3, 0))
        self._cycles = np.zeros(0)  # from look to look, beginning one step before the next gate
        self._gates = 0

    def feed(self, sound: NDArray[np.float32]) -> Floats:
        """The gates that this sound completes. Each comes a quarter of a second after its end."""
        self._sound = np.concatenate([self._sound, sound])
        while True:
            exact = (self._look + np.arange(_LOOKS_AT_ONCE)) * HOP_S * self._rate_hz
            exact = exact[np.rint(exact) + self._half < self._first + len(self._sound)]
            if not len(exact):
                break
            looks = np.hstack([self._last_look, self._measure(exact)])
            begun = self._look > 3
            self._cycles = np.append(self._cycles, _cycles_between(looks))
            self._look, self._last_look = self._look + len(exact), looks[:, -1:]
            if not begun and self._look > 3:
                self._cycles = _continued(self._cycles[::-1], 2)[::-1]
        done = max(round(self._look * HOP_S * self._rate_hz) - self._half - self._first - 1, 0)
        self._sound, self._first = self._sound[done:], self._first + done
        return self._count()

    def finish(self) -> Floats:
        """The last whole gate, whose final looks would reach beyond the sound."""
        gates = int((self._first + len(self._sound) + 1) / self._rate_hz / GATE_S) - self._gates
        if gates <= 0:
            return np.zeros(0)
        self._cycles = _continued(self._cycles, len(_GATE_WEIGHTS) - len(self._cycles))
        return self._count()

    def _count(self) -> Floats:
        if len(self._cycles) < len(_GATE_WEIGHTS):
            return np.zeros(0)
        mean_hz = np.convolve(self._cycles, _GATE_WEIGHTS, "valid")[::LOOKS_A_GATE]
        self._cycles = self._cycles[LOOKS_A_GATE * len(mean_hz) :]
        self._gates += len(mean_hz)
        return mean_hz

    def _measure(self, exact: Floats) -> Floats:
        """Frequency, phase in cycles and power of the carrier at these frames. No carrier has no power."""
        starts = np.rint(exact).astype(np.int64) - self._half
        frames = sliding_window_view(self._sound, len(self._window))[starts - self._first] * self._window
        lines = np.fft.rfft(frames, self._padded)[:, self._lines].astype(np.complex128)
        power = lines.real**2 + lines.imag**2 + np.finfo(float).tiny
        lines_hz = np.arange(self._lines.start, self._lines.stop) * self._line_hz
        within = (lines_hz > LOWEST_HZ - self._line_hz) & (lines_hz < HIGHEST_HZ + self._line_hz)
        rows, top = np.arange(len(exact)), np.argmax(power * within, axis=1)
        below, peak, above = (power[rows, top + side] for side in (-1, 0, 1))
        fall_below, fall_above = np.log(peak) - np.log(below), np.log(peak) - np.log(above)
        shift = np.clip((fall_below - fall_above) / np.maximum(2 * (fall_below + fall_above), 1e-9), -1, 1)
        frequency_hz = lines_hz[top] + shift * self._line_hz
        phase = (
            np.angle(lines[rows, top]) / (2 * np.pi)
            + lines_hz[top] * self._half / self._rate_hz
            + frequency_hz * (exact - np.rint(exact)) / self._rate_hz
        )
        whole = np.einsum("ij,ij->i", frames, frames).astype(np.float64) * len(self._window) / 3
        floor = np.maximum(ABOVE_NOISE * np.median(power, axis=1), ABOVE_LEAKAGE * power.max(axis=1))
        heard = (peak > np.maximum(floor, ABOVE_SPURS * whole)) & (peak >= np.maximum(below, above))
        return np.array([frequency_hz, phase, peak * heard])


def _cycles_between(looks: Floats) -> Floats:
    """NaN where two looks in a row did not see the same carrier."""
    frequency_hz, phase, power = looks
    foretold = (frequency_hz[1:] + frequency_hz[:-1]) / 2 * HOP_S
    slip = (np.diff(phase) - foretold + 0.5) % 1 - 0.5
    steady = np.minimum(power[1:], power[:-1]) > STEADY * np.maximum(power[1:], power[:-1])
    same = steady & (np.abs(np.diff(frequency_hz)) < SWEEP_HZ) & (np.abs(slip) < SLIP_CYCLES)
    return np.where(same, foretold + slip, np.nan)


def _continued(values: Floats, more: int) -> Floats:
    return np.append(values, values[-1] + (values[-1] - values[-2]) * np.arange(1, more + 1))


def _fast_length(least: float) -> int:
    return min(odd << max(int(np.ceil(np.log2(least / odd))), 0) for odd in (1, 3, 5))
