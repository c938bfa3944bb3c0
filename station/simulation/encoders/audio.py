"""Counts as the subcarrier that they were counted from, in a WAV stream, for the simulator."""

import math
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from drivers.audio import carrier_hz
from drivers.audio.demodulator import GATE_S, Floats
from drivers.interface import Batch

HEADER_BYTES = 44
MAINS_HZ = 50
HARMONICS = np.arange(1, 8)  # each as strong as one over its number, as in a buzz
_GATES_AT_ONCE = 16
_LARGEST_SIZE = 0xFFFF_FFFF


@dataclass(frozen=True)
class Recording:
    """Noise and hum are in rms amplitude, as multiples of the carrier's."""

    rate_hz: int = 8000
    noise: float = 0.0
    hum: float = 0.0
    seed: int = 1

    def header(self, sound_bytes: int = _LARGEST_SIZE) -> bytes:
        """For 16-bit mono. The largest size stands for one that is not known, or does not fit."""
        whole, sound = (min(size, _LARGEST_SIZE) for size in (HEADER_BYTES - 8 + sound_bytes, sound_bytes))
        form = struct.pack("<IHHIIHH", 16, 1, 1, self.rate_hz, 2 * self.rate_hz, 2, 16)
        return b"RIFF%bWAVEfmt %bdata%b" % (struct.pack("<I", whole), form, struct.pack("<I", sound))


def encode_wav(batches: Iterable[Batch], recording: Recording) -> Iterator[bytes]:
    """A missing sample has no carrier."""
    yield recording.header()
    rng = np.random.default_rng([recording.seed, 2])
    volume = 30_000 / (1 + 3 * recording.noise + 2 * recording.hum)
    buzz = recording.hum / HARMONICS / math.sqrt(np.sum(1.0 / HARMONICS**2))
    second = np.arange(recording.rate_hz) / recording.rate_hz
    hum = buzz @ np.sin(2 * np.pi * MAINS_HZ * HARMONICS[:, None] * second)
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
    """The frequencies of a few gates at a time, between those of the gates before and after."""
    held = np.array([np.nan])
    for batch in batches:
        held = np.append(held, np.where(batch.usable, carrier_hz(batch.raw[:, 0].astype(float)), np.nan))
        while len(held) > 2:
            yield (lot := held[: _GATES_AT_ONCE + 2])
            held = held[len(lot) - 2 :]
    if len(held) == 2:
        yield np.append(held, np.nan)


def _carrier(mean_hz: Floats, times: Floats, cycles: float) -> tuple[Floats, float]:
    """The sound at times given in gates, and the last phase. Frequency is smooth, and keeps each mean."""
    own = mean_hz[1:-1]
    mean = np.nan_to_num(own)
    first, last = (mean + np.nan_to_num(other - own) / 2 for other in (mean_hz[:-2], mean_hz[2:]))
    edges = cycles + GATE_S * np.cumsum(np.append(0, mean))
    i = times.astype(np.intp)
    part = times - i
    within = first[i] + part * ((3 * mean - 2 * first - last)[i] + part * (first + last - 2 * mean)[i])
    return np.sin(2 * np.pi * (edges[i] + GATE_S * part * within)) * np.isfinite(own)[i], edges[-1] % 1
