"""Measuring the subcarrier's mean frequency over each half second, from its phase.

That half second is called a gate, as in the counter. Eight times a second, the strongest line in the spectrum
of a short window gives the carrier's frequency roughly and its phase closely. The frequency gives the number
of whole cycles between two windows, and the phase gives the fraction. Each window acts as a band-pass filter
6 Hz wide that follows the carrier, which is why noise has so little effect.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.float64]

GATE_S = 0.5  # the counter's counting time
WINDOWS_PER_GATE = 4
HOP_S = GATE_S / WINDOWS_PER_GATE  # from one window to the next
WINDOW_S = 2 * HOP_S
LOWEST_HZ, HIGHEST_HZ = 228.0, 290.0  # 16.67 m either side of still water
NOISE_BAND_HZ = (180.0, 340.0)  # where the noise is measured

# A peak counts as the carrier if its power is above these multiples of three other powers.
ABOVE_NOISE = 8.0  # of the median. Noise alone passes in one window in ten, and a gate needs seven in a row
ABOVE_LEAKAGE = 1e-2  # of the strongest line nearby, whose side lobes lie below 1e-3
ABOVE_SPURS = 1e-5  # of all the sound, in which rounding makes faint lines

# Two windows in a row show the same carrier if they agree within these limits.
MIN_POWER_RATIO = 0.1  # of the weaker to the stronger
MAX_SWEEP_HZ = 3.5  # 15 m/s of heave, and less than a jump from the carrier to hum
MAX_SLIP_CYCLES = 0.2  # between the measured phase and the phase that the frequency predicts

# A Hann window smooths the phase, by half its variance times the curvature. These weights undo that.
_SHARPENING = (1 / 12 - 1 / (2 * np.pi**2)) * WINDOW_S**2 / 2 / HOP_S**2
_HOP_WEIGHTS = (-_SHARPENING, 1 + 2 * _SHARPENING, -_SHARPENING)
_GATE_WEIGHTS = np.convolve(np.ones(WINDOWS_PER_GATE), _HOP_WEIGHTS) / GATE_S
_WINDOWS_AT_ONCE = 64  # bounds the memory, and keeps the work in the cache


class Demodulator:
    """Turns one channel of sound into the carrier's mean frequency in each gate, or NaN with no carrier."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._half = int(WINDOW_S * rate_hz / 2) - 1  # frames on each side of a window's centre
        self._taper = np.hanning(2 * self._half + 3)[1:-1].astype(np.float32)
        self._fft_length = _fast_length(1.5 * len(self._taper))
        self._line_hz = rate_hz / self._fft_length  # the spacing of the spectrum's lines
        self._lines = slice(*(round(edge_hz / self._line_hz) for edge_hz in NOISE_BAND_HZ))
        self._sound = np.zeros(0, np.float32)
        self._first = 0  # the number of the first frame of `_sound`
        self._next_window = 1  # window 0 would begin before the sound does
        self._last_peak = np.zeros((3, 0))  # the last column from `_measure`
        self._cycles = np.zeros(0)  # in each hop, from one hop before the next gate
        self._gates = 0  # returned so far

    def feed(self, sound: NDArray[np.float32]) -> Floats:
        """Take more sound, and return the gates that it completes. Each is ready 0.25 s after its end."""
        self._sound = np.concatenate([self._sound, sound])
        while True:
            centres = (self._next_window + np.arange(_WINDOWS_AT_ONCE)) * HOP_S * self._rate_hz
            centres = centres[np.rint(centres) + self._half < self._first + len(self._sound)]
            if not len(centres):
                break
            peaks = np.hstack([self._last_peak, self._measure(centres)])
            begun = self._next_window > 3
            self._cycles = np.append(self._cycles, _cycles_between(peaks))
            self._next_window, self._last_peak = self._next_window + len(centres), peaks[:, -1:]
            if not begun and self._next_window > 3:
                # The first gate needs two hops from before window 1, so extend the first hops backwards.
                self._cycles = _extrapolate(self._cycles[::-1], 2)[::-1]
        done = max(round(self._next_window * HOP_S * self._rate_hz) - self._half - self._first - 1, 0)
        self._sound, self._first = self._sound[done:], self._first + done
        return self._take_gates()

    def finish(self) -> Floats:
        """Return the last whole gate, whose final windows would reach beyond the end of the sound."""
        gates = int((self._first + len(self._sound) + 1) / self._rate_hz / GATE_S) - self._gates
        if gates <= 0:
            return np.zeros(0)
        self._cycles = _extrapolate(self._cycles, len(_GATE_WEIGHTS) - len(self._cycles))
        return self._take_gates()

    def _take_gates(self) -> Floats:
        """Sum the cycles into as many gates as they fill, and drop the cycles that are used up."""
        if len(self._cycles) < len(_GATE_WEIGHTS):
            return np.zeros(0)
        mean_hz = np.convolve(self._cycles, _GATE_WEIGHTS, "valid")[::WINDOWS_PER_GATE]
        self._cycles = self._cycles[WINDOWS_PER_GATE * len(mean_hz) :]
        self._gates += len(mean_hz)
        return mean_hz

    def _measure(self, centres: Floats) -> Floats:
        """Find the carrier in the windows centred at these frame numbers, which need not be whole.

        Returns three rows: its frequency in Hz, its phase in cycles, and its power, or 0 with no carrier.
        """
        starts = np.rint(centres).astype(np.int64) - self._half
        frames = sliding_window_view(self._sound, len(self._taper))[starts - self._first] * self._taper
        lines = np.fft.rfft(frames, self._fft_length)[:, self._lines].astype(np.complex128)
        power = lines.real**2 + lines.imag**2 + np.finfo(float).tiny
        lines_hz = np.arange(self._lines.start, self._lines.stop) * self._line_hz
        within = (lines_hz > LOWEST_HZ - self._line_hz) & (lines_hz < HIGHEST_HZ + self._line_hz)
        rows, top = np.arange(len(centres)), np.argmax(power * within, axis=1)
        # A parabola through the logarithms of the top three lines gives the frequency between them.
        below, peak, above = (power[rows, top + side] for side in (-1, 0, 1))
        fall_below, fall_above = np.log(peak) - np.log(below), np.log(peak) - np.log(above)
        shift = np.clip((fall_below - fall_above) / np.maximum(2 * (fall_below + fall_above), 1e-9), -1, 1)
        frequency_hz = lines_hz[top] + shift * self._line_hz
        phase = (
            np.angle(lines[rows, top]) / (2 * np.pi)
            + lines_hz[top] * self._half / self._rate_hz
            + frequency_hz * (centres - np.rint(centres)) / self._rate_hz
        )
        total_power = np.einsum("ij,ij->i", frames, frames).astype(np.float64) * len(self._taper) / 3
        floor = np.maximum(ABOVE_NOISE * np.median(power, axis=1), ABOVE_LEAKAGE * power.max(axis=1))
        floor = np.maximum(floor, ABOVE_SPURS * total_power)
        is_carrier = (peak > floor) & (peak >= np.maximum(below, above))
        return np.array([frequency_hz, phase, np.where(is_carrier, peak, 0)])


def _cycles_between(peaks: Floats) -> Floats:
    """Return the cycles from each window to the next, or NaN where the two show no common carrier."""
    frequency_hz, phase, power = peaks
    predicted = (frequency_hz[1:] + frequency_hz[:-1]) / 2 * HOP_S
    slip = (np.diff(phase) - predicted + 0.5) % 1 - 0.5
    steady = np.minimum(power[1:], power[:-1]) > MIN_POWER_RATIO * np.maximum(power[1:], power[:-1])
    same = steady & (np.abs(np.diff(frequency_hz)) < MAX_SWEEP_HZ) & (np.abs(slip) < MAX_SLIP_CYCLES)
    return np.where(same, predicted + slip, np.nan)


def _extrapolate(values: Floats, more: int) -> Floats:
    """Append `more` values on the straight line through the last two."""
    return np.append(values, values[-1] + (values[-1] - values[-2]) * np.arange(1, more + 1))


def _fast_length(least: float) -> int:
    """Return the first length from `least` that is 1, 3 or 5 times a power of two, for a fast FFT."""
    return min(odd << max(int(np.ceil(np.log2(least / odd))), 0) for odd in (1, 3, 5))
