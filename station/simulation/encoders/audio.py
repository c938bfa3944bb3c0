"""Encoding counts as a WAV stream of the subcarrier from which they would have been counted."""

import math
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from drivers import Batch
from drivers.audio import carrier_hz
from drivers.audio.demodulator import GATE_S
from station.array_types import Floats

HEADER_BYTES = 44
MAINS_HZ = 50
HARMONICS = np.arange(1, 8)  # of the hum; the nth has 1/n of the amplitude of the first
_GATES_AT_ONCE = 16
_LARGEST_SIZE = 0xFFFF_FFFF  # that a WAV header can give


@dataclass(frozen=True)
class Recording:
    """The qualities of simulated sound. `noise` and `hum` are rms amplitudes, relative to the carrier."""

    rate_hz: int = 8000
    noise: float = 0.0
    hum: float = 0.0
    seed: int = 1

    def header(self, sound_bytes: int = _LARGEST_SIZE) -> bytes:
        """Return a WAV header for 16-bit mono. An unknown or oversized length is given as the largest."""
        file_size = struct.pack("<I", min(HEADER_BYTES - 8 + sound_bytes, _LARGEST_SIZE))
        sound_size = struct.pack("<I", min(sound_bytes, _LARGEST_SIZE))
        # The chunk's size, PCM, one channel, frames and bytes a second, bytes a frame, and bits a value.
        form = struct.pack("<IHHIIHH", 16, 1, 1, self.rate_hz, 2 * self.rate_hz, 2, 16)
        return b"RIFF%bWAVEfmt %bdata%b" % (file_size, form, sound_size)


def encode_wav(batches: Iterable[Batch], recording: Recording) -> Iterator[bytes]:
    """Yield the WAV header, and then the sound of the counts. A missing sample has no carrier."""
    yield recording.header()
    rng = np.random.default_rng([recording.seed, 2])
    volume = 30_000 / (1 + 3 * recording.noise + 2 * recording.hum)  # leaves room for them in 16 bits
    amplitudes = recording.hum / HARMONICS / math.sqrt(np.sum(1.0 / HARMONICS**2))
    one_second = np.arange(recording.rate_hz) / recording.rate_hz
    hum = amplitudes @ np.sin(2 * np.pi * MAINS_HZ * HARMONICS[:, None] * one_second)
    gate, cycles = 0, 0.0
    for mean_hz in _with_neighbours(batches):
        gates = len(mean_hz) - 2
        frames = np.arange(*(math.ceil(edge * GATE_S * recording.rate_hz) for edge in (gate, gate + gates)))
        sound, cycles = _carrier(mean_hz, frames / (GATE_S * recording.rate_hz) - gate, cycles)
        sound += hum[frames % recording.rate_hz]
        if recording.noise:
            sound += rng.normal(0, recording.noise / math.sqrt(2), len(frames))
        yield np.clip(np.rint(volume * sound), -32_768, 32_767).astype("<i2").tobytes()
        gate += gates


def _with_neighbours(batches: Iterable[Batch]) -> Iterator[Floats]:
    """Yield the frequencies of a few gates at a time, with one more gate on each side."""
    held = np.array([np.nan])
    for batch in batches:
        held = np.append(held, np.where(batch.usable, carrier_hz(batch.raw[:, 0].astype(float)), np.nan))
        while len(held) > 2:
            group = held[: _GATES_AT_ONCE + 2]
            yield group
            held = held[len(group) - 2 :]
    if len(held) == 2:
        yield np.append(held, np.nan)


def _carrier(mean_hz: Floats, times: Floats, cycles: float) -> tuple[Floats, float]:
    """Return the sound at `times`, which are in gates, and the phase in cycles at the end.

    `cycles` is the phase at the start. Within each gate the frequency is a parabola that has the gate's mean
    and joins those of its neighbours. A gate whose mean is NaN is silent.
    """
    own = mean_hz[1:-1]
    mean = np.nan_to_num(own)
    first, last = (mean + np.nan_to_num(other - own) / 2 for other in (mean_hz[:-2], mean_hz[2:]))
    edges = cycles + GATE_S * np.cumsum(np.append(0, mean))  # the phase at the edges of the gates
    i = times.astype(np.intp)
    part = times - i
    # The mean frequency from the start of the gate until each time.
    within = first[i] + part * ((3 * mean - 2 * first - last)[i] + part * (first + last - 2 * mean)[i])
    return np.sin(2 * np.pi * (edges[i] + GATE_S * part * within)) * np.isfinite(own)[i], edges[-1] % 1
