"""Putting stamped samples on an even grid.

Each row takes the next place, until its stamp and those after it are later or earlier than the usual scatter
of the stamps can explain. Then the grid skips whole places (a gap) or starts again (drift).
"""

from collections.abc import Iterator

import numpy as np

from drivers import Batch, Signal
from station.array_types import Floats
from station.formats.samples.cadence import Cadence, extreme_ahead
from station.formats.samples.spool import StampedRows, concatenate_rows
from station.times import MINUTE, format_time

TOLERANCE = 0.16  # of a period, so that no sample is a fifth of a period out
HELD_ROWS = 1024  # kept back until the rows after them are known
SHORTEST_DRIFT_ROWS = 16  # a clock that drifts by the tolerance in fewer is over 1 % out: another rate
MOST_MISFITS = 40  # changes of the grid in a row, each too soon after the last


class UnevenTimes(ValueError):
    """The stamps do not fit one rate."""


class SampleGrid:
    """Cuts sorted rows into batches of evenly spaced samples. Raw values are divided by `divisor`."""

    def __init__(self, signal: Signal, cadence: Cadence, divisor: int) -> None:
        self._signal, self._cadence, self._divisor = signal, cadence, divisor
        self._tolerance_us = TOLERANCE * cadence.period_us
        self._held: list[StampedRows] = []
        self._origin_us: int | None = None  # the time of place 0
        self._floor_us = 0.0  # the stamp that place 0 would have with no delay, minus its time
        self._place = 0
        self._since_change = self._misfits = 0

    def feed(self, rows: StampedRows) -> Iterator[Batch]:
        """Take the next rows, and return the batches that later rows can no longer change."""
        rows = concatenate_rows([*self._held, rows])
        settled = max(len(rows) - max(HELD_ROWS, 2 * self._cadence.window), 0)
        self._held = [rows[settled:]]
        return self._placed(rows, settled)

    def finish(self) -> Iterator[Batch]:
        """Return the batches of the rows that were held back."""
        return self._placed(self._held[0], len(self._held[0])) if self._held else iter(())

    def _placed(self, rows: StampedRows, settled: int) -> Iterator[Batch]:
        """Yield the first `settled` rows as batches. The rest are used only to look ahead."""
        if not settled:
            return
        time_us, period_us = np.ascontiguousarray(rows["time_us"]), self._cadence.period_us
        offsets = self._cadence.offsets(time_us)
        lows = extreme_ahead(np.minimum, offsets, self._cadence.window)
        highs = extreme_ahead(np.maximum, offsets, self._cadence.window)
        # The grid changes only where a row and all those ahead of it are late, or all are early.
        late = np.minimum(lows, offsets - max(self._cadence.band_us, self._cadence.bias_us))
        early = offsets if self._cadence.exact else np.maximum(offsets, highs - self._cadence.band_us)
        raw, status = rows["raw"] // self._divisor, np.ascontiguousarray(rows["status"])
        at = 0
        while at < settled:
            base_us = int(time_us[0]) + round(at * period_us)
            if self._origin_us is None:
                self._start(base_us, offsets[at], lows[at])
            assert self._origin_us is not None
            start_us = self._origin_us + round(self._place * period_us)
            floor = start_us - base_us + self._floor_us
            stop = self._next_change(late, early, floor, at, settled)
            if stop > at:
                yield Batch(self._signal, raw[at:stop], status[at:stop], start_us)
                self._place += stop - at
                self._since_change += stop - at
            if stop < settled:
                self._change(offsets[stop] - floor, lows[stop] - floor, int(time_us[stop]))
            at = stop

    def _next_change(self, late: Floats, early: Floats, floor: float, at: int, settled: int) -> int:
        """Return the first row from `at` on that does not fit the grid, or `settled` if all do."""
        reach = 64
        if not self._since_change:  # the row that caused a change keeps the place that it was given
            at += 1
        while at < settled:
            part = slice(at, min(at + reach, settled))
            out = (late[part] > floor + self._tolerance_us) | (early[part] < floor - self._tolerance_us)
            if out.any():
                return at + int(out.argmax())
            at, reach = part.stop, reach * 4
        return settled

    def _start(self, base_us: int, offset: float, low: float) -> None:
        """Begin a new grid at a row. `offset` is the row's own, and `low` is the least ahead of it."""
        cadence = self._cadence
        if cadence.exact and offset - low < self._tolerance_us:
            low, time = offset, offset
        else:
            time = low + cadence.bias_us
        self._origin_us, self._floor_us, self._place = base_us + round(time), low - time, 0

    def _change(self, offset: float, low: float, time_us: int) -> None:
        """Skip places or end the grid. `offset` and `low` are as in `_start`, but count from the grid."""
        period_us = self._cadence.period_us
        skipped = int((low + self._tolerance_us) // period_us)
        beyond = min(low, offset - self._cadence.band_us) - skipped * period_us
        gap = 0 < skipped * period_us <= MINUTE and beyond <= self._tolerance_us
        misfit = self._since_change <= 1 if gap else self._since_change < SHORTEST_DRIFT_ROWS
        self._misfits, self._since_change = self._misfits + 1 if misfit else 0, 0
        if self._misfits > MOST_MISFITS:
            raise UnevenTimes(
                f"the times near {format_time(time_us)} do not keep to {self._signal.rate_hz:g} Hz"
            )
        if gap:
            self._place += skipped
        else:
            self._origin_us = None
