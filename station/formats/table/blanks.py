"""Blank lines in a lone column of samples, where an empty cell cannot be told from a blank line."""

import numpy as np

from station.formats.table.dates import Integers
from station.formats.table.layout import ONE_COLUMN
from station.formats.table.reader import Table
from station.formats.table.rows import Rows

SHORTEST_GAP = 10  # nobody spaces a file with so many blank lines


class BlankLines:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._line: int | None = None
        self._comments = self._kept = self._passed = self._rows = 0

    def gaps(self, rows: Rows) -> Integers | int:
        """How many missing samples stand before each row of the next block."""
        if self._table.layout.separator != ONE_COLUMN:
            return 0
        comments = np.searchsorted([line for line, _ in rows.comments], rows.lines) + self._comments
        lines = rows.lines - comments
        blanks = np.diff(lines, prepend=lines[0] - 1 if self._line is None else self._line) - 1
        self._line, self._comments = int(lines[-1]), self._comments + len(rows.comments)
        gaps = np.where(blanks >= SHORTEST_GAP, blanks, 0)
        self._kept += int(gaps.sum())
        self._passed += int((blanks - gaps).sum())
        self._rows += len(rows)
        return gaps

    def close(self) -> None:
        if self._kept:
            self._table.notify(f"{self._kept} blank lines in long runs were taken for missing samples")
        if 0 < self._passed < self._rows - 1:  # more is double spacing
            self._table.notify(
                f"{self._passed} blank lines were passed over; write NaN in any that are missing samples"
            )
