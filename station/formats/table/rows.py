"""Cutting a block of lines into columns of cells, and recognising the last lines that are not data.

Those are rows of totals or statistics, and a line that was cut off while the file was written or copied.
"""

import re

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from station.array_types import Mask
from station.formats.table.cells import BLANK, DATE, NUMBER, TEXT, Cells, plain_text, read_numbers
from station.formats.table.layout import ONE_COLUMN, SPACES, Layout, is_comment, kind_of, split

WIDEST_CELL = 64  # no time or number is longer
MOST_LINES_IN_CELL = 10
MOST_TOTALS = 12  # totals are looked for in so many last lines
TAIL_LINES = 200  # the last line is compared with so many before it
ROWS_FOR_A_PATTERN = 30  # if so many rows have the same number of decimals, that is not chance
UNREADABLE = b"!"  # put in a cell so that it is read as neither a number nor a date
_NEWLINE = ord("\n")
_OPENS_COMMENT = np.isin(np.arange(256), list(b"#%/`"))
_LONG_PADDING = re.compile(rb"[ \t]{8,}")
_TOTAL_LABEL = re.compile(
    r"(?:(?:grand )?totals?|sum|summe|mean|average|avg|median|m(?:ax|in)(?:imum)?|count|range"
    r"|s\.?d|st\.? ?dev|std|standard|var(?:iance)?)\b",
    re.IGNORECASE,
)
# Only in a column of numbers; among words, N may be north.
_COUNT_LABEL = re.compile(r"n\s*(?:[=:]|$)", re.IGNORECASE)


class RowBlock:
    """The rows in a block of text, without blank lines and comments.

    Attributes:
        lines: The line number of each row, counted from 1 as in an editor.
        line_count: The number of lines in the block, of every sort.
        comments: The line number and the text of each comment.
        malformed: Which rows have too few or too many cells, so that their columns are not known.
    """

    def __init__(self, text: bytes, first_line: int, layout: Layout) -> None:
        self._text, self._first_line = text, first_line
        bare, self._separator = _with_bare_separators(text, layout)
        self._codes = codes = np.frombuffer(bare + bytes(WIDEST_CELL), np.uint8)
        # A cell lies between two borders. `firsts` and `ends` are each line's first and last border.
        self._borders = np.r_[-1, np.flatnonzero((codes == _NEWLINE) | (codes == self._separator))]
        ends = np.flatnonzero(codes[self._borders[1:]] == _NEWLINE) + 1
        firsts = np.r_[0, ends[:-1]]
        opening = codes[self._borders[firsts] + 1]
        keep = opening != _NEWLINE
        self.line_count = len(ends)
        self.comments: list[tuple[int, str]] = []
        for row in np.flatnonzero(_OPENS_COMMENT[opening]).tolist():
            line = bare[self._borders[firsts[row]] + 1 : self._borders[ends[row]]].decode("latin-1")
            if is_comment(line):
                keep[row] = False
                self.comments.append((first_line + row + 1, line.replace(ONE_COLUMN, layout.separator)))
        self.lines = np.flatnonzero(keep) + first_line + 1
        self._firsts, self._widths = firsts[keep], (ends - firsts)[keep]
        self.malformed = self._widths < layout.least_cells
        for extra in range(len(layout.headings), min(self._widths.max(initial=0), len(layout.headings) + 4)):
            self.malformed |= np.strings.strip(self._cut(extra)) != b""

    def __len__(self) -> int:
        return len(self.lines)

    def column(self, index: int) -> Cells:
        """Return the cells of one column. Those of a malformed row are unreadable."""
        cells = self._cut(index)
        return np.where(self.malformed, UNREADABLE, cells) if self.malformed.any() else cells

    def keep(self, chosen: Mask) -> None:
        """Leave out all rows but the chosen ones."""
        self.lines, self.malformed = self.lines[chosen], self.malformed[chosen]
        self._firsts, self._widths = self._firsts[chosen], self._widths[chosen]

    def all_blank(self) -> Mask:
        """Return which rows have nothing but separators and white space."""
        filled = np.r_[0, np.cumsum((self._codes > ord(" ")) & (self._codes != self._separator))]
        starts, stops = self._borders[self._firsts] + 1, self._borders[self._firsts + self._widths]
        return np.asarray(filled[starts] == filled[stops])

    def text_of(self, rows: list[int]) -> list[str]:
        """Return the text of some rows as it stands in the file."""
        lines = self._text.split(b"\n")
        return [plain_text(lines[self.lines[row] - self._first_line - 1]) for row in rows]

    def quoted(self, row: int) -> str:
        """Return a row's line number and the start of its text, for a message."""
        text = self.text_of([row])[0].strip()
        shown = text[:60] + "..." if len(text) > 60 else text
        return f"line {self.lines[row]}, {shown!r}"

    def _cut(self, index: int) -> Cells:
        """Copy one cell of every row into an array of strings, without a loop over the rows."""
        at = self._firsts + np.minimum(index, self._widths - 1)
        starts = self._borders[at] + 1
        lengths = np.where(index < self._widths, self._borders[at + 1] - starts, 0)
        width = int(np.clip(lengths.max(initial=1), 1, WIDEST_CELL))
        codes = sliding_window_view(self._codes, width)[starts]
        if lengths.min(initial=width) < width:
            codes *= np.arange(width) < lengths[:, None]
        codes[lengths > width, 0] = ord(UNREADABLE)
        cells: Cells = codes.view(f"S{width}")[:, 0]
        return cells


def _with_bare_separators(text: bytes, layout: Layout) -> tuple[bytes, int]:
    """Return the same lines without quotes, and the one byte that then separates their cells."""
    text = (text if text.endswith(b"\n") else text + b"\n").replace(b"\0", b"?")
    mark = ONE_COLUMN.encode()
    if layout.separator == SPACES and b'"' not in text:
        return b"\n".join([mark.join(line.split()) for line in text.split(b"\n")]), mark[0]
    if b" " * 24 in text:
        text = _LONG_PADDING.sub(lambda run: b" " if b"\t" not in run[0] else run[0].replace(b" ", b""), text)
    if b'"' not in text:
        return text, ord(layout.separator)
    lines = text.decode("latin-1").split("\n")
    for i, line in enumerate(lines):
        if line.count('"') % 2:
            line = _with_continuation(lines, i, layout)
        cells = split(line, layout.separator)
        # A line of only "" is a missing value, so it must not become a blank line.
        lines[i] = ONE_COLUMN.join(cells) or ("-" if line.strip() == '""' else "")
    return "\n".join(lines).encode("latin-1"), mark[0]


def _with_continuation(lines: list[str], first: int, layout: Layout) -> str:
    """Return the row that begins at a line with an unmatched quote.

    If a quoted cell runs over several lines, they are joined, and the later ones are emptied in `lines`.
    Otherwise the quote is a mistake, and its cell is made unreadable.
    """
    for last in range(first + 1, min(first + MOST_LINES_IN_CELL, len(lines))):
        if lines[last].count('"') % 2:
            row = " ".join(lines[first : last + 1])
            if len(split(row, layout.separator)) == len(layout.headings):
                lines[first + 1 : last + 1] = [""] * (last - first)
                return row
        if re.match(r"[\s\d.,;:TZ+-]{8}|[\s\d.,;-]+$", lines[last]):
            break  # this line looks like a new row
    return lines[first].replace('"', "!")


def without_tail(text: bytes, layout: Layout) -> tuple[bytes, int, bool]:
    """Empty the lines of totals and a cut-off last line, in the last block of a file.

    Returns the new text, the number of lines of totals, and whether the last line was cut off.
    """
    lines = text.rsplit(b"\n", TAIL_LINES)
    body = [lines.pop(0)] if len(lines) > TAIL_LINES else []
    cut_off = False
    if lines[-1].strip() and _is_cut_off([plain_text(line) for line in lines if line.strip()], layout):
        cut_off, lines[-1] = True, b""
    totals = [i for i in range(len(lines))[-MOST_TOTALS:] if _is_total(lines[i], layout)]
    for i in totals:
        lines[i] = b""
    return b"\n".join(body + lines), len(totals), cut_off


def _is_cut_off(lines: list[str], layout: Layout) -> bool:
    """Return whether the last line, which has no line end, is shorter than the lines before it suggest."""
    *rows, last = (split(line, layout.separator) for line in lines)
    if not rows or not last or not re.search(r"\d|^\s*-$", lines[-1]):
        return False
    if len(last) < min(map(len, rows[-5:])) or lines[-1].count('"') % 2:
        return True
    # All the cells are there. If the last column holds numbers, the last number may still lack digits.
    cells = [row[-1] for row in rows if len(row) == len(last) and re.fullmatch(r"[-+]?[\d.,]+", row[-1])]
    if len(cells) < len(rows) / 2 or not re.fullmatch(r"[-+]?[\d.,]*", last[-1]):
        return False
    if not last[-1][-1:].isdigit():
        if last[-1] and all(cell[-1] == last[-1][-1] for cell in cells):
            return False  # Fortran writes a whole number as "310."
        return last[-1] != "" or len(cells) == len(rows)
    decimals = set(map(_count_decimals, cells))
    lacking = min(decimals) - _count_decimals(last[-1])
    if len(decimals) == 1 and lacking >= (1 if len(cells) >= ROWS_FOR_A_PATTERN else 2):
        return True
    widths = {len(line) for line in lines[-ROWS_FOR_A_PATTERN:-1]}
    return decimals == {0} and len(rows) >= 5 and len(widths) == 1 and len(lines[-1]) < min(widths)


def _count_decimals(number: str) -> int:
    return len(re.sub(r"^[^.,]*[.,]?", "", number))


def _is_total(line: bytes, layout: Layout) -> bool:
    """Return whether a line is labelled as a total. A row with a date is data, even for a storm named Max."""
    cells = split(plain_text(line), layout.separator)
    if any(kind == kind_of(cell) == DATE for cell, kind in zip(cells, layout.kinds, strict=False)):
        return False
    return any(_is_label(cell, layout, i) for i, cell in enumerate(cells[: len(layout.kinds)]))


def _is_label(cell: str, layout: Layout, column: int) -> bool:
    if layout.kinds[column] not in (TEXT, BLANK):
        return bool(_TOTAL_LABEL.match(cell) or _COUNT_LABEL.match(cell))
    if column and any(heading.role in ("time", "date", "year") for heading in layout.headings):
        return False  # in a table with times, this is only a remark on the row
    # A word that most rows have is a name, such as that of a site called Range.
    labelled = sum(_TOTAL_LABEL.match(row[column]) is not None for row in layout.sample)
    return bool(_TOTAL_LABEL.match(cell)) and 2 * labelled <= len(layout.sample)


def undated_totals(rows: RowBlock, layout: Layout, height: int) -> Mask:
    """Return which of the last rows are totals, in a table that has no dates to tell them by.

    They have a word in a column that otherwise numbers the rows. `height` is the column of the heights.
    """
    worded = np.zeros(len(rows), bool)
    for i, heading in enumerate(layout.headings):
        if i != height and layout.kinds[i] == NUMBER and not (heading.role or heading.unit):
            worded |= read_numbers(rows.column(i)).unreadable & ~rows.malformed
    at_end = np.logical_and.accumulate((worded | rows.all_blank())[::-1])[::-1]
    return np.asarray(at_end & worded)
