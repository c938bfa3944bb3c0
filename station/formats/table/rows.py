"""Cutting a block of lines into columns of cells."""

import re

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from station.formats.table.cells import Cells, plain_text, read_numbers
from station.formats.table.layout import (
    BLANK,
    DATE,
    NUMBER,
    ONE_COLUMN,
    SPACES,
    TEXT,
    Layout,
    is_comment,
    kind_of,
    split,
)

WIDEST_CELL = 64  # no time or number is longer
MOST_LINES_IN_CELL = 10
_OPENS_COMMENT = np.isin(np.arange(256), list(b"#%/`"))
_PADDING = re.compile(rb"[ \t]{8,}")


class Rows:
    """The rows of a block, less blank lines and comments."""

    def __init__(self, text: bytes, first_line: int, layout: Layout) -> None:
        self._text, self._first_line = text, first_line
        even, self._separator = _with_bare_separators(text, layout)
        self._codes = codes = np.frombuffer(even + bytes(WIDEST_CELL), np.uint8)
        self._marks = np.r_[-1, np.flatnonzero((codes == 10) | (codes == self._separator))]
        ends = np.flatnonzero(codes[self._marks[1:]] == 10) + 1
        firsts = np.r_[0, ends[:-1]]
        opening = codes[self._marks[firsts] + 1]
        keep = opening != 10
        self.line_count = len(ends)
        self.comments: list[tuple[int, str]] = []
        for row in np.flatnonzero(_OPENS_COMMENT[opening]).tolist():
            line = even[self._marks[firsts[row]] + 1 : self._marks[ends[row]]].decode("latin-1")
            if is_comment(line):
                keep[row] = False
                self.comments.append((first_line + row + 1, line.replace(ONE_COLUMN, layout.separator)))
        self.lines = np.flatnonzero(keep) + first_line + 1  # as an editor counts them
        self._firsts, self._cells = firsts[keep], (ends - firsts)[keep]
        self.misshapen = self._cells < layout.least_cells  # so its cells cannot be told apart
        for extra in range(len(layout.headings), min(self._cells.max(initial=0), len(layout.headings) + 4)):
            self.misshapen |= np.strings.strip(self._cut(extra)) != b""

    def __len__(self) -> int:
        return len(self.lines)

    def column(self, index: int) -> Cells:
        """The cells of one column; those of a misshapen row are unreadable."""
        cells = self._cut(index)
        return np.where(self.misshapen, b"!", cells) if self.misshapen.any() else cells

    def all_blank(self) -> NDArray[np.bool_]:
        """Where a row has nothing but separators."""
        filled = np.r_[0, np.cumsum((self._codes > 32) & (self._codes != self._separator))]
        return np.asarray(
            filled[self._marks[self._firsts] + 1] == filled[self._marks[self._firsts + self._cells]]
        )

    def text_of(self, rows: list[int]) -> list[str]:
        """Some rows as they are written."""
        lines = self._text.split(b"\n")
        return [plain_text(lines[self.lines[row] - self._first_line - 1]) for row in rows]

    def quoted(self, row: int) -> str:
        """A row for a message."""
        text = self.text_of([row])[0].strip()
        return f"line {self.lines[row]}, {text[:60] + '...' * (len(text) > 60)!r}"

    def _cut(self, index: int) -> Cells:
        at = self._firsts + np.minimum(index, self._cells - 1)
        starts = self._marks[at] + 1
        lengths = np.where(index < self._cells, self._marks[at + 1] - starts, 0)
        width = int(np.clip(lengths.max(initial=1), 1, WIDEST_CELL))
        codes = sliding_window_view(self._codes, width)[starts]
        if lengths.min(initial=width) < width:
            codes *= np.arange(width) < lengths[:, None]
        codes[lengths > width, 0] = ord("!")
        cells: Cells = codes.view(f"S{width}")[:, 0]
        return cells


def _with_bare_separators(text: bytes, layout: Layout) -> tuple[bytes, int]:
    """The same lines with no quotes, and the one byte that then parts their cells."""
    text = (text if text.endswith(b"\n") else text + b"\n").replace(b"\0", b"?")
    mark = ONE_COLUMN.encode()
    if layout.separator == SPACES and b'"' not in text:
        return b"\n".join([mark.join(line.split()) for line in text.split(b"\n")]), mark[0]
    if b" " * 24 in text:
        text = _PADDING.sub(lambda run: b" " if b"\t" not in run[0] else run[0].replace(b" ", b""), text)
    if b'"' not in text:
        return text, ord(layout.separator)
    lines = text.decode("latin-1").split("\n")
    for i, line in enumerate(lines):
        if line.count('"') % 2:
            line = _with_continuation(lines, i, layout)
        cells = split(line, layout.separator)
        # An empty cell in quotes is a missing value where a blank line is nothing.
        lines[i] = ONE_COLUMN.join(cells) or "-" * (line.strip() == '""')
    return "\n".join(lines).encode("latin-1"), mark[0]


def _with_continuation(lines: list[str], first: int, layout: Layout) -> str:
    """A row whose quoted cell runs over several lines, which are blanked; or one with a stray quote."""
    for last in range(first + 1, min(first + MOST_LINES_IN_CELL, len(lines))):
        if lines[last].count('"') % 2:
            row = " ".join(lines[first : last + 1])
            if len(split(row, layout.separator)) == len(layout.headings):
                lines[first + 1 : last + 1] = [""] * (last - first)
                return row
        if re.match(r"[\s\d.,;:TZ+-]{8}|[\s\d.,;-]+$", lines[last]):
            break
    return lines[first].replace('"', "!")


MOST_LINES = 12
_LABEL = re.compile(
    r"(?:(?:grand )?totals?|sum|summe|mean|average|avg|median|m(?:ax|in)(?:imum)?|count|range"
    r"|s\.?d|st\.? ?dev|std|standard|var(?:iance)?)\b",
    re.IGNORECASE,
)
_COUNT = re.compile(r"n\s*(?:[=:]|$)", re.IGNORECASE)  # among words, it is as likely the north


def is_total(line: bytes, layout: Layout) -> bool:
    """For one of the last lines. A storm named Max has a date, and a site named Range has other rows."""
    cells = split(plain_text(line), layout.separator)
    if any(kind == kind_of(cell) == DATE for cell, kind in zip(cells, layout.kinds, strict=False)):
        return False
    return any(_is_label(cell, layout, i) for i, cell in enumerate(cells[: len(layout.kinds)]))


def _is_label(cell: str, layout: Layout, column: int) -> bool:
    if layout.kinds[column] not in (TEXT, BLANK):
        return bool(_LABEL.match(cell) or _COUNT.match(cell))
    if column and any(heading.role in ("time", "date", "year") for heading in layout.headings):
        return False  # a remark on a row that has its time
    labelled = sum(_LABEL.match(row[column]) is not None for row in layout.sample)
    return bool(_LABEL.match(cell)) and 2 * labelled <= len(layout.sample)


def worded_tail(rows: Rows, layout: Layout, height: int) -> NDArray[np.bool_]:
    """With no dates to tell by: the last rows, if they have any word where the others are numbered."""
    worded = np.zeros(len(rows), bool)
    for i, heading in enumerate(layout.headings):
        if i != height and layout.kinds[i] == NUMBER and not (heading.role or heading.unit):
            worded |= read_numbers(rows.column(i)).unreadable & ~rows.misshapen
    return np.asarray(np.logical_and.accumulate((worded | rows.all_blank())[::-1])[::-1] & worded)
