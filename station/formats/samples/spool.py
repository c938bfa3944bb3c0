"""Sorting stamped samples by time in bounded memory, and removing the rows that were saved twice."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from drivers import Status
from station.array_types import Ints, Mask
from station.errors import StationError

# Rows with the fields time_us, raw, status and new_time. The last is True where a row's time differs from
# that of the row before it in the file, which tells a second copy from samples that share a coarse stamp.
StampedRows = NDArray[np.void]

MEMORY_BYTES = 16 << 20  # a week of samples; more goes to a temporary file
INDEX_STEP = 256
WINDOW_ROWS = 1 << 18


@dataclass(frozen=True)
class _SortedRun:
    """A block of sorted rows in the temporary file."""

    offset: int  # in bytes
    rows: int
    index_us: Ints  # every INDEX_STEP-th time
    last_us: int


class Spool:
    """Takes rows in any order, and returns them in order of time. Rows of equal time keep their order."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(MEMORY_BYTES)  # noqa: SIM115 (see `close`)
        self._runs: list[_SortedRun] = []
        self._last_us: int | None = None
        self.rows = 0

    def close(self) -> None:
        """Delete the temporary file."""
        self._file.close()

    def add(self, time_us: Ints, raw: NDArray[np.int32], status: NDArray[np.uint8]) -> None:
        """Store a block of rows. All blocks must have the same number of channels."""
        if not len(time_us):
            return
        fields = [("time_us", "i8"), ("raw", "i4", raw.shape[1:]), ("status", "u1"), ("new_time", "?")]
        self._dtype = np.dtype(fields)
        rows = np.empty(len(time_us), self._dtype)
        rows["time_us"], rows["raw"], rows["status"] = time_us, raw, status
        steps = np.diff(time_us)
        if (steps < 0).sum() > 4 * (steps > 0).sum():  # newest first, and so also within one stamp
            rows, steps, self._last_us = rows[::-1], -steps[::-1], None
        rows["new_time"] = np.r_[rows["time_us"][0] != self._last_us, steps != 0]
        self._last_us = int(rows["time_us"][-1])
        rows = _in_order(rows)
        index_us = rows["time_us"][::INDEX_STEP].copy()
        self._runs.append(_SortedRun(self._file.tell(), len(rows), index_us, int(rows["time_us"][-1])))
        self.rows += len(rows)
        try:
            self._file.write(rows.tobytes())
        except OSError as error:
            raise StationError(
                f"cannot sort the samples in {tempfile.gettempdir()}: {error.strerror}; "
                "set TMPDIR to a folder with more room"
            ) from None

    def windows(self) -> Iterator[StampedRows]:
        """Yield all rows in order of time, about WINDOW_ROWS at once."""
        if not self._runs:
            return
        firsts_us, lasts_us = np.array([(run.index_us[0], run.last_us) for run in self._runs]).T
        step = WINDOW_ROWS // INDEX_STEP
        cuts_us = np.sort(np.concatenate([run.index_us for run in self._runs]))[step::step]
        for start_us, stop_us in pairwise(sorted({firsts_us.min(), *cuts_us, lasts_us.max() + 1})):
            touching = np.flatnonzero((firsts_us < stop_us) & (lasts_us >= start_us))
            parts = [self._between(self._runs[i], start_us, stop_us) for i in touching]
            yield _in_order(concatenate_rows(parts))

    def _between(self, run: _SortedRun, start_us: int, stop_us: int) -> StampedRows:
        first, stop = np.searchsorted(run.index_us, [start_us, stop_us]) * INDEX_STEP
        first, stop = max(first - INDEX_STEP, 0), min(stop, run.rows)
        self._file.seek(run.offset + first * self._dtype.itemsize)
        rows = np.frombuffer(self._file.read((stop - first) * self._dtype.itemsize), self._dtype)
        first, stop = np.searchsorted(rows["time_us"], [start_us, stop_us])
        return rows[first:stop]


def concatenate_rows(parts: list[StampedRows]) -> StampedRows:
    """Join blocks of rows. `np.concatenate` copies a field at a time, and is many times slower."""
    return np.frombuffer(b"".join(part.data for part in parts), parts[0].dtype)


def _in_order(rows: StampedRows) -> StampedRows:
    time_us = rows["time_us"]
    return rows if (time_us[1:] >= time_us[:-1]).all() else rows.take(np.argsort(time_us, kind="stable"))


def without_second_copies(rows: StampedRows) -> StampedRows:
    """Remove each row whose time and value came before at another place in the files."""
    time_us = rows["time_us"]
    again = np.r_[False, (time_us[1:] == time_us[:-1]) & rows["new_time"][1:]]
    if not again.any():
        return rows
    shared = np.flatnonzero(np.isin(time_us, time_us[again]))
    visit = np.cumsum(rows["new_time"][shared])
    keys = np.column_stack([time_us[shared], rows["status"][shared], rows["raw"][shared]])
    order = np.lexsort((visit, *keys.T[::-1]))
    first = np.r_[True, (np.diff(keys[order], axis=0) != 0).any(axis=1)]
    later = visit[order] != visit[order][first][np.cumsum(first) - 1]
    return np.delete(rows, shared[order[later]])


def one_for_each_place(rows: StampedRows, period_us: float, regular: bool) -> tuple[StampedRows, Ints]:
    """Remove the rows that share a stamp and for which the grid has no place.

    Returns the other rows, and the times of the removed rows whose value differed from the row before.
    """
    time_us = rows["time_us"]
    steps = np.diff(time_us)
    shares = np.r_[False, steps == 0]
    if not shares.any():
        return rows, time_us[:0]
    same = np.r_[False, (rows["raw"][1:] == rows["raw"][:-1]).all(axis=1)] & shares
    # A burst is a run of crowded stamps. It has as many places as periods have passed since the last burst.
    begins = np.r_[True, steps >= period_us / 2]
    burst, firsts = np.cumsum(begins) - 1, np.flatnonzero(begins)
    sizes = np.diff(firsts, append=len(rows))
    passed = np.diff(time_us[firsts + sizes - 1]) / period_us
    places = np.ceil(np.r_[1 if regular else sizes[0], passed] - (0.5 if regular else 0.02))
    if regular:
        # A burst that fills the gap before it is from a stalled logger. Any other is a copy after a gap.
        stalled = (places >= sizes) & (np.add.reduceat(same, firsts) < sizes - 1)
        stalled &= (places <= sizes + 1) | (sizes > 2)
        surplus = shares & ~stalled[burst] & (same | (sizes <= 3)[burst] | rows["new_time"])
        good = rows["status"] == Status.GOOD
        return _without_surplus(rows, surplus), time_us[surplus & ~same & good & np.r_[False, good[:-1]]]
    rank = np.cumsum(same)
    surplus = same & (rank - rank[firsts][burst] <= (sizes - places)[burst])
    return rows[~surplus], time_us[:0]


def _without_surplus(rows: StampedRows, surplus: Mask) -> StampedRows:
    """Remove the surplus rows, but let one replace the row that is kept if its status is better."""
    kept, place = rows[~surplus], np.cumsum(~surplus) - 1
    better = np.flatnonzero(surplus & (rows["status"] < kept["status"][place]))[::-1]
    kept[place[better]] = rows[better]
    return kept
