"""A table in a file: which column is which, and its rows a block at a time."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from station.errors import StationError
from station.formats.hints import TableOptions
from station.formats.source import BLOCK_BYTES, Source, WrongKind
from station.formats.table.cells import Cells, plain_text, read_numbers, unit_in_cells
from station.formats.table.dates import Integers
from station.formats.table.headings import METRES, ROLES, UNITS, Heading, lengths_in, read_heading, words
from station.formats.table.layout import BLANK, ONE_COLUMN, Layout, find_layout, split
from station.formats.table.rows import MOST_LINES, Rows, is_total

MOST_UNREADABLE = 0.5  # of the rows; beyond this the file is being misread, and is not merely damaged
ROWS_SHOWING_A_HABIT = 30  # so many with the same number of decimals are no chance


class Table:
    def __init__(self, source: Source, layout: Layout, options: TableOptions, notify: Callable[[str], None]):
        self.source, self.layout, self.options = source, layout, options
        self.notify: Callable[[str], None] = lambda line: notify(f"{source}: {line}")
        self.headings = list(layout.headings)
        self.named: dict[str, int | None] = dict(map(self._named, options.columns))
        self.rows_read = self.unreadable = 0
        self.cut_off = False
        self.totals = 0  # rows of them
        self._example = ""
        self._unit_column: tuple[int, str] | None = None
        if len(layout.kinds) > len(self.headings):
            raise self.refusal(
                f"its rows have {len(layout.kinds)} cells under {len(self.headings)} headings; give every "
                "column a heading, and part the cells with semicolons if numbers have decimal commas"
            )

    @classmethod
    def open(cls, source: Source, options: TableOptions, notify: Callable[[str], None]) -> "Table":
        source.head()
        lines = source.head_lines()
        if layout := find_layout(lines):
            return cls(source, layout, options, notify)
        what = "holds no rows of numbers" if any(line.strip() for line in lines) else "is empty"
        raise WrongKind(f"{source} {what}: check that it is the file you meant")

    def refusal(self, cause: str) -> StationError:
        return StationError(f"{self.source}: {cause}")

    def label(self, index: int) -> str:
        return repr(self.headings[index].text[:40]) if self.headings[index].text else f"column {index + 1}"

    @property
    def listing(self) -> str:
        """The columns, for a message."""
        names = [repr(heading.text[:40]) for heading in self.headings if heading.text]
        return ", ".join(names[:20]) or f"{len(self.headings)} with no headings"

    def assume(self, names: Sequence[str]) -> None:
        """Give the headings of a format that has none."""
        self.headings[: len(names)] = map(read_heading, names)

    def find(self, role: str, kinds: str | None = None) -> int | None:
        """The column that the user named for a role, or else the one whose heading names it best."""
        if role in self.named:
            return self.named[role]
        ranks = {
            i: (heading.rank, self.layout.kinds[i] == BLANK, heading.unit not in (None, "m"))
            for i, heading in enumerate(self.headings)
            if heading.role == role and i not in self.named.values()
            if kinds is None or self.layout.kinds[i] in kinds
        }
        best = [i for i, rank in ranks.items() if rank == min(ranks.values())]
        if len(best) > 1 and role in ("hs", "heave", "raw"):
            raise self.refusal(
                f"both {self.label(best[0])} and {self.label(best[1])} could be {role}; "
                f"choose with --column {role}={best[0] + 1} or {role}={best[1] + 1}"
            )
        return best[0] if best else None

    def sample_numbers(self, index: int) -> NDArray[np.float64]:
        """Some of a column's values."""
        return read_numbers(self._sample_cells(index)).values

    def _sample_cells(self, index: int) -> Cells:
        return np.array([row[index].encode() for row in self.layout.sample], "S")

    def unit_of(self, index: int) -> str | None:
        """The unit in a column's heading or cells."""
        return self.headings[index].unit or unit_in_cells(self._sample_cells(index))

    def length_unit(self, index: int) -> str | None:
        """The unit of the main column, from the file or `--unit`, which must agree."""
        stated, given = self.unit_of(index) or self._unit_beside(index), self.options.unit
        if stated and stated not in (*METRES, "counts"):
            raise self.refusal(f"{self.label(index)} is in {stated}, which is no length; check --column")
        if stated and given and stated != given:
            raise self.refusal(
                f"{self.label(index)} is in {stated}, but --unit says {given}; leave --unit out"
            )
        hinted = lengths_in(self.layout.title) - {"m"}
        if not (stated or given) and hinted and not re.search(r"mm[-/:]|[-/:]mm", self.layout.title.lower()):
            raise self.refusal(
                f"{self.label(index)} has no unit, and the title speaks of {min(hinted)}; give --unit"
            )
        return stated or given

    def _unit_beside(self, index: int) -> str | None:
        """From a column of units, which `count` then holds every row to."""
        own = {"unit", "units", *words(self.headings[index].text)}
        for i in (*range(index + 1, len(self.headings)), *range(index)):
            name = set(words(self.headings[i].text))
            if name <= own and name & {"unit", "units"} and (units := _lengths(self._sample_cells(i))):
                self._unit_column = i, min(units)
                return min(units)
        return None

    def blocks(self, *, quietly: bool = False) -> Iterator[Rows]:
        """The rows, without a row of totals or a last line that was cut off."""
        line, skip = self.layout.first_line, self.layout.first_line
        texts = self.source.text(BLOCK_BYTES, quietly=quietly)
        text = next(texts, None)
        while text is not None:
            following = next(texts, None)
            text, skip = text.split(b"\n", skip)[-1], 0
            rows = Rows(text if following else self._without_tail(text), line, self.layout)
            line, text = line + rows.line_count, following
            if len(rows):
                yield rows

    def count(self, rows: Rows, unreadable: NDArray[np.bool_], blank: NDArray[np.bool_]) -> None:
        """Keep account of a block. Headings met again are passed over, unless they have changed."""
        which = np.flatnonzero(unreadable & ~blank).tolist()
        self.rows_read += len(rows) - int(blank.sum())
        self.unreadable += len(which)
        if self._unit_column:
            column, unit = self._unit_column
            if others := _lengths(rows.column(column)) - {unit}:
                raise self.refusal(f"some rows are in {unit} and some in {min(others)}; keep to one unit")
        if which:
            self._example = self._example or rows.quoted(which[0])
        if self.layout.headed and (which or rows.comments):
            texts = zip(rows.lines[which[:50]].tolist(), rows.text_of(which[:50]), strict=True)
            for line, text in (*texts, *rows.comments[:50]):
                self._check_heading(line, text)

    def close(self, what: str) -> None:
        """Say what was passed over, or refuse a file of which too little could be read."""
        if self.unreadable > MOST_UNREADABLE * self.rows_read:
            raise self.refusal(
                f"{self.unreadable} of {self.rows_read} rows have no readable {what}, the first at "
                f"{self._example}; mend them, or name the right columns with --column"
            )
        if self.unreadable:
            self.notify(
                f"no readable {what} in {self.unreadable} of {self.rows_read} rows, "
                f"the first at {self._example}"
            )
        if self.cut_off:
            self.notify("the last line is cut off, and was left out")

    def _check_heading(self, line: int, text: str) -> None:
        found = [read_heading(cell) for cell in split(text.lstrip("#% "), self.layout.separator)]
        if any(heading.role in ("hs", "heave", "raw") for heading in found) and len(found) > 1:
            for new, old in zip(found, self.layout.headings, strict=False):
                moved = (new.role or old.role) and new.role != old.role
                if moved or (new.role and new.unit and new.unit != (old.unit or "m")):
                    raise self.refusal(f"the columns change at line {line}; split the file there")

    def _without_tail(self, text: bytes) -> bytes:
        body, *tail = text.rsplit(b"\n", 200) if text.count(b"\n") >= 200 else [None, *text.split(b"\n")]
        lines = [line or b"" for line in tail]
        if lines[-1].strip() and _cut_off([plain_text(line) for line in lines if line.strip()], self.layout):
            self.cut_off, lines[-1] = True, b""
        last = range(max(len(lines) - MOST_LINES, 0), len(lines))
        totals = [i for i in last if is_total(lines[i], self.layout)]
        self.totals = len(totals)
        lines = [b"" if i in totals else line for i, line in enumerate(lines)]
        return b"\n".join(lines if body is None else [body, *lines])

    def _named(self, choice: str) -> tuple[str, int | None]:
        what, _, name = choice.partition("=")
        role = read_heading(what).role
        if role is None or not name.strip():
            roles = ", ".join(dict.fromkeys(role for role, _ in ROLES.values()))
            raise StationError(f"--column {choice!r}: write WHAT=NAME, where WHAT is one of {roles}")
        for spelling in (str.strip, words, lambda text: words(re.split(r"[(\[]", text)[0])):
            for index, heading in enumerate(self.headings):
                if heading.text and spelling(heading.text) == spelling(name):
                    self.headings[index] = replace(heading, role=role)
                    return role, index
        if name.strip().lower() == "none":
            return role, None
        if name.strip().isdecimal() and 1 <= int(name) <= len(self.headings):
            self.headings[int(name) - 1] = Heading(
                self.headings[int(name) - 1].text, role, 0, self.headings[int(name) - 1].unit
            )
            return role, int(name) - 1
        raise self.refusal(f"no column {name.strip()!r} for --column; its columns are {self.listing}")


def _lengths(cells: Cells) -> set[str]:
    units = (UNITS.get(plain_text(cell).strip().lower()) for cell in np.unique(cells).tolist())
    return {unit for unit in units if unit in METRES}


def _cut_off(lines: list[str], layout: Layout) -> bool:
    """Whether a last line with no line end is shorter than the file's habit allows."""
    *rows, last = (split(line, layout.separator) for line in lines)
    if not rows or not last or not re.search(r"\d|^\s*-$", lines[-1]):
        return False
    if len(last) < min(map(len, rows[-5:])) or lines[-1].count('"') % 2:
        return True
    cells = [row[-1] for row in rows if len(row) == len(last) and re.fullmatch(r"[-+]?[\d.,]+", row[-1])]
    if len(cells) < len(rows) / 2 or not re.fullmatch(r"[-+]?[\d.,]*", last[-1]):
        return False
    if not last[-1][-1:].isdigit():
        return last[-1] != "" or len(cells) == len(rows)
    decimals = {len(re.sub(r"^[^.,]*[.,]?", "", cell)) for cell in cells}
    lacking = min(decimals) - len(re.sub(r"^[^.,]*[.,]?", "", last[-1]))
    if len(decimals) == 1 and lacking >= (1 if len(cells) >= ROWS_SHOWING_A_HABIT else 2):
        return True
    widths = {len(line) for line in lines[-ROWS_SHOWING_A_HABIT:-1]}
    return decimals == {0} and len(rows) >= 5 and len(widths) == 1 and len(lines[-1]) < min(widths)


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
