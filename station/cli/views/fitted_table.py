"""A table that fits the terminal without truncating a cell, because a truncated number is a wrong number."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rich.cells import cell_len
from rich.console import Console, ConsoleOptions
from rich.table import Table
from rich.text import Text

_UNBROKEN = 20  # a text of up to so many characters, such as a time, is wrapped only in the last column
_LONGEST_WORD = 30  # a longer word may be broken across lines


class _ColumnWidths(NamedTuple):
    """The widths that one column can have, from the widest to the narrowest."""

    unwrapped: int
    heading_wrapped: int
    text_wrapped: int


@dataclass(frozen=True)
class FittedTable:
    """A table for Rich to print.

    If it is too wide, it first wraps its headings, then wraps its text, and then narrows the gaps between
    columns. If that is not enough, the remaining columns go in a further table that repeats the first column.
    """

    headings: Sequence[str]  # one that begins with > aligns its column to the right
    rows: Sequence[Sequence[str | Text]]

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Table | str]:
        room, columns = options.max_width, list(range(len(self.headings)))
        choices = [self._widths(i) for i in columns]
        least = [choice.text_wrapped for choice in choices]
        gap = 1 if _total_width(least, 1) <= room < _total_width(least, 2) else 2
        parts = [columns[:2]]
        for i in columns[2:]:
            if _total_width([least[j] for j in (*parts[-1], i)], gap) > room:
                parts.append([0])
            parts[-1].append(i)
        for n, part in enumerate(parts):
            if n > 0:
                yield ""
            yield self._table(part, _narrowed([choices[i] for i in part], room, gap), gap)

    def _widths(self, column: int) -> _ColumnWidths:
        heading, cells = self.headings[column].lstrip(">"), {str(row[column]) for row in self.rows}
        heading_wrapped = max([1, *map(cell_len, (*cells, *heading.split()))])
        unwrapped = max(heading_wrapped, cell_len(heading))
        if self.headings[column].startswith(">"):  # numbers are never wrapped
            return _ColumnWidths(unwrapped, heading_wrapped, heading_wrapped)
        words = (word for text in (heading, *cells) for word in text.split())
        text_wrapped = min(max(map(cell_len, words), default=1), _LONGEST_WORD)
        if column < len(self.headings) - 1:
            text_wrapped = min(heading_wrapped, max(text_wrapped, _UNBROKEN))
        return _ColumnWidths(unwrapped, heading_wrapped, text_wrapped)

    def _table(self, columns: list[int], widths: list[int], gap: int) -> Table:
        grid = Table(box=None, pad_edge=False, padding=(0, gap, 0, 0))
        for i, width in zip(columns, widths, strict=True):
            right = self.headings[i].startswith(">")
            heading = self.headings[i].lstrip(">")
            grid.add_column(heading, justify="right" if right else "left", width=width, overflow="fold")
        for row in self.rows:
            grid.add_row(*(row[i] for i in columns))
        return grid


def _total_width(widths: Sequence[int], gap: int) -> int:
    return sum(widths) + gap * (len(widths) - 1)


def _narrowed(choices: Sequence[_ColumnWidths], room: int, gap: int) -> list[int]:
    """Return widths that fit `room` if possible. The column with the most to spare is narrowed first."""
    widths = [choice.unwrapped for choice in choices]
    for limits in ([c.heading_wrapped for c in choices], [c.text_wrapped for c in choices]):
        while _total_width(widths, gap) > room:
            spare = [width - limit for width, limit in zip(widths, limits, strict=True)]
            if max(spare) <= 0:
                break
            widths[spare.index(max(spare))] -= 1
    return widths
