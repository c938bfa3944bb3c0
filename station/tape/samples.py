"""Samples with their times, and how two sets for the same time are reconciled."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from drivers import Batch, Signal, Status


@dataclass(frozen=True)
class Samples:
    """Samples of one signal in order of time. There may be gaps between them."""

    signal: Signal
    time_us: NDArray[np.int64]
    raw: NDArray[np.int32]  # samples x channels
    status: NDArray[np.uint8]

    @classmethod
    def of(cls, batch: Batch) -> Self:
        ramp = np.rint(np.arange(len(batch)) * batch.signal.period_us).astype(np.int64)
        return cls(batch.signal, batch.time_of(0) + ramp, batch.raw, batch.status)

    def __len__(self) -> int:
        return len(self.time_us)

    def __getitem__(self, which: slice | NDArray[np.bool_] | NDArray[np.intp]) -> Self:
        return type(self)(self.signal, self.time_us[which], self.raw[which], self.status[which])

    @property
    def usable(self) -> NDArray[np.bool_]:
        return self.status <= Status.CORRECTED.value

    def metres(self) -> NDArray[np.float64]:
        """Samples x channels, NaN where the sample is missing."""
        values = self.signal.metres(self.raw)
        if self.status.any():
            values[~self.usable] = np.nan
        return values

    def between(self, start_us: int, stop_us: int) -> Self:
        first, stop = np.searchsorted(self.time_us, (start_us, stop_us))
        return self[first:stop]

    def shifted(self, shift_us: int) -> Self:
        return type(self)(self.signal, self.time_us + shift_us, self.raw, self.status) if shift_us else self


def adds_to(new: Samples, old: Samples) -> NDArray[np.bool_]:
    """Which of `new` fill a gap in `old`: a place that it lacks, or one where it has no usable sample."""
    beside_usable = _beside(new, old[old.usable])
    return ~beside_usable & (new.usable | ~_beside(new, old))


def merge(pieces: Sequence[Samples]) -> list[Samples]:
    """One set for each signal. Where pieces overlap, the earlier in the list keeps its usable samples."""
    kept: list[Samples] = []
    for piece in pieces:
        for i, other in enumerate(kept):
            if _overlap(piece, other):
                piece = piece[adds_to(piece, other)]
                kept[i] = other[other.usable | ~_beside(other, piece)]
        kept.append(piece)
    kept = sorted((piece for piece in kept if len(piece)), key=lambda piece: piece.time_us[0])
    signals = dict.fromkeys(piece.signal for piece in kept)
    return [_join([piece for piece in kept if piece.signal == signal]) for signal in signals]


def _reach_us(a: Samples, b: Samples) -> int:
    """Two samples closer than this stand for the same moment."""
    return round(max(a.signal.period_us, b.signal.period_us) / 2)


def _overlap(a: Samples, b: Samples) -> bool:
    if not len(a) or not len(b):
        return False
    return bool(max(a.time_us[0], b.time_us[0]) - min(a.time_us[-1], b.time_us[-1]) <= _reach_us(a, b))


def _beside(samples: Samples, others: Samples) -> NDArray[np.bool_]:
    reach = _reach_us(samples, others)
    first = np.searchsorted(others.time_us, samples.time_us - reach)
    return np.searchsorted(others.time_us, samples.time_us + reach, "right") > first


def _join(pieces: list[Samples]) -> Samples:
    if len(pieces) == 1:
        return pieces[0]
    joined = Samples(
        pieces[0].signal,
        np.concatenate([piece.time_us for piece in pieces]),
        np.concatenate([piece.raw for piece in pieces]),
        np.concatenate([piece.status for piece in pieces]),
    )
    in_order = all(a.time_us[-1] < b.time_us[0] for a, b in pairwise(pieces))
    return joined if in_order else joined[np.argsort(joined.time_us, kind="stable")]
