"""Sorting stamped samples by time, in bounded memory."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from station.errors import StationError

Stamped = NDArray[np.void]

MEMORY_BYTES = 16 << 20  # a week of samples; more goes to a temporary file
INDEX_STEP = 256
WINDOW_ROWS = 1 << 18


@dataclass(frozen=True)
class _Run:
    offset: int
    rows: int
    index_us: NDArray[np.int64]  # every INDEX_STEP-th time


class Spool:
    """Takes rows in any order, and gives them back in order of time; equal times keep their order."""

    def __init__(self, channels: int) -> None:
        # `opens` marks a row whose time is not that of the row before it in the file.
        self._dtype = np.dtype(
            [("time_us", "i8"), ("raw", "i4", (channels,)), ("status", "u1"), ("opens", "?")]
        )
        self._file = tempfile.SpooledTemporaryFile(MEMORY_BYTES)  # noqa: SIM115 (closed by __exit__)
        self._runs: list[_Run] = []
        self._spans_us: list[tuple[int, int]] = []
        self._last_us: int | None = None
        self.rows = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(self, time_us: NDArray[np.int64], raw: NDArray[np.int32], status: NDArray[np.uint8]) -> None:
        if not len(time_us):
            return
        rows = np.empty(len(time_us), self._dtype)
        rows["time_us"], rows["raw"], rows["status"] = time_us, raw, status
        steps = np.diff(time_us)
        if (steps < 0).sum() > 4 * (steps > 0).sum():  # newest first, so also within one stamp
            rows, steps, self._last_us = rows[::-1], -steps[::-1], None
        rows["opens"] = np.r_[rows["time_us"][0] != self._last_us, steps != 0]
        self._last_us = int(rows["time_us"][-1])
        rows = in_order(rows)
        self._runs.append(_Run(self._file.tell(), len(rows), rows["time_us"][::INDEX_STEP].copy()))
        self._spans_us.append((int(rows["time_us"][0]), int(rows["time_us"][-1])))
        self.rows += len(rows)
        try:
            self._file.write(rows.tobytes())
        except OSError as error:
            raise StationError(
                f"cannot sort the samples in {tempfile.gettempdir()}: {error.strerror}; "
                "set TMPDIR to a folder with more room"
            ) from None

    def windows(self) -> Iterator[Stamped]:
        """All rows, a span of time after another."""
        if not self._runs:
            return
        firsts_us, lasts_us = np.array(self._spans_us).T
        step = WINDOW_ROWS // INDEX_STEP
        cuts_us = np.sort(np.concatenate([run.index_us for run in self._runs]))[step::step]
        for start_us, stop_us in pairwise(sorted({firsts_us.min(), *cuts_us, lasts_us.max() + 1})):
            touching = np.flatnonzero((firsts_us < stop_us) & (lasts_us >= start_us))
            yield in_order(joined([self._between(self._runs[i], start_us, stop_us) for i in touching]))

    def _between(self, run: _Run, start_us: int, stop_us: int) -> Stamped:
        first, stop = np.searchsorted(run.index_us, [start_us, stop_us]) * INDEX_STEP
        first, stop = max(first - INDEX_STEP, 0), min(stop, run.rows)
        self._file.seek(run.offset + first * self._dtype.itemsize)
        rows = np.frombuffer(self._file.read((stop - first) * self._dtype.itemsize), self._dtype)
        first, stop = np.searchsorted(rows["time_us"], [start_us, stop_us])
        return rows[first:stop]


def joined(parts: list[Stamped]) -> Stamped:
    """As `np.concatenate`, which copies a field at a time and is many times slower."""
    return np.frombuffer(b"".join(part.data for part in parts), parts[0].dtype)


def in_order(rows: Stamped) -> Stamped:
    time_us = rows["time_us"]
    return rows if (time_us[1:] >= time_us[:-1]).all() else rows.take(np.argsort(time_us, kind="stable"))
