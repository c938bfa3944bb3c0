"""A table that fits its terminal."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from rich.cells import cell_len
from rich.console import Console, ConsoleOptions
from rich.table import Table
from rich.text import Text

UNBROKEN = 20  # so long a text, such as a time, stays on one line unless it ends the row
LONGEST_WORD = 30


@dataclass(frozen=True)
class FittedTable:
    """If too wide it wraps headings, then text, then closes up, and at last goes on in a further table."""

    headings: Sequence[str]  # one that begins with > is of a column set to the right
    rows: Sequence[Sequence[str | Text]]

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Table | str]:
        room, columns = options.max_width, list(range(len(self.headings)))
        sizes = [self._sizes(i) for i in columns]
        least = [size[2] for size in sizes]
        gap = 1 if _span(least, 1) <= room < _span(least, 2) else 2
        parts = [columns[:2]]
        for i in columns[2:]:
            if _span([least[j] for j in (*parts[-1], i)], gap) > room:
                parts.append([0])
            parts[-1].append(i)
        for n, part in enumerate(parts):
            yield from [""] * bool(n)
            yield self._table(part, _narrowed([sizes[i] for i in part], room, gap), gap)

    def _sizes(self, i: int) -> tuple[int, int, int]:
        """A column's width as it is, with its heading wrapped, and with its text wrapped too."""
        heading, cells = self.headings[i].lstrip(">"), {str(row[i]) for row in self.rows}
        widest = max([1, *map(cell_len, (*cells, *heading.split()))])
        whole = max(widest, cell_len(heading))
        if self.headings[i].startswith(">"):
            return whole, widest, widest
        words = (word for text in (heading, *cells) for word in text.split())
        word = min(max(map(cell_len, words), default=1), LONGEST_WORD)
        return whole, widest, word if i == len(self.headings) - 1 else min(widest, max(word, UNBROKEN))

    def _table(self, columns: list[int], widths: list[int], gap: int) -> Table:
        grid = Table(box=None, pad_edge=False, padding=(0, gap, 0, 0))
        for i, width in zip(columns, widths, strict=True):
            right = self.headings[i].startswith(">")
            heading = self.headings[i].lstrip(">")
            grid.add_column(heading, justify="right" if right else "left", width=width, overflow="fold")
        for row in self.rows:
            grid.add_row(*(row[i] for i in columns))
        return grid


def _span(widths: Sequence[int], gap: int) -> int:
    return sum(widths) + gap * (len(widths) - 1)


def _narrowed(sizes: Sequence[tuple[int, int, int]], room: int, gap: int) -> list[int]:
    widths = [size[0] for size in sizes]
    for stage in (1, 2):
        while _span(widths, gap) > room:
            spare = [width - size[stage] for width, size in zip(widths, sizes, strict=True)]
            if max(spare) <= 0:
                break
            widths[spare.index(max(spare))] -= 1
    return widths
