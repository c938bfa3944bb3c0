"""A table in a file: finding its columns and their units, reading its rows, and counting the bad ones."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from station.array_types import Floats, Ints, Mask
from station.errors import StationError
from station.formats.hints import FileHints
from station.formats.source import BLOCK_BYTES, Source, WrongKind
from station.formats.table.cells import BLANK, DATE, Cells, plain_text, read_numbers, unit_in_cells
from station.formats.table.headings import (
    METRES_PER_UNIT,
    ROLES,
    UNITS,
    bare_name,
    length_units_in,
    read_heading,
    words,
)
from station.formats.table.layout import ONE_COLUMN, Layout, find_layout, kind_of, split
from station.formats.table.other_content import holds_spectra, not_a_table, why_no_rows
from station.formats.table.rows import RowBlock, without_tail

MOST_UNREADABLE = 0.5  # of the rows; with more, the file is probably misread and not just damaged
SHORTEST_GAP = 10  # so many blank lines in a row are missing samples; fewer may be only spacing
_MAIN_ROLES = ("hs", "heave", "raw")


class Table:
    """A table that is being read. Columns are given by their index, from 0.

    A reader calls `open_table`, then `find` for each column, `count` for each of the `blocks`, and `close`.

    Attributes:
        headings: Those of the layout, with the changes made by `--column` and `assume_headings`.
        named: The column for each role that the user gave with `--column`, or None for `ROLE=none`.
        notify, refusal: Those of the source.
        zone, date_order: Those of a known format, for a file that does not show its own.
        row_filter: If it is set, `blocks` yields only the rows that it chooses.
        rows_read: The rows counted so far, without the blank ones.
        unreadable: How many of those could not be read.
        totals: The number of rows of totals that were left out.
        cut_off: Whether the last line was left out because it is incomplete.
    """

    def __init__(self, source: Source, layout: Layout, hints: FileHints) -> None:
        self.source, self.layout, self.hints = source, layout, hints
        self.notify, self.refusal = source.notify, source.refusal
        self.headings = list(layout.headings)
        self.named: dict[str, int | None] = dict(map(self._apply_column_option, hints.columns))
        self.rows_read = self.unreadable = self.totals = 0
        self.cut_off = False
        self.zone: str | None = None
        self.date_order: str | None = None
        self.row_filter: Callable[[RowBlock], Mask] | None = None
        self._first_unreadable = ""
        self._unit_column: tuple[int, str] | None = None
        if len(layout.kinds) > len(self.headings):
            raise self.refusal(
                f"its rows have {len(layout.kinds)} cells under {len(self.headings)} headings; give every "
                "column a heading, and part the cells with semicolons if numbers have decimal commas"
            )

    def name(self, index: int) -> str | int:
        """Return a column's heading, or else its number from 1."""
        return self.headings[index].text or index + 1

    def label(self, index: int) -> str:
        """Return a column's name, for a message."""
        return repr(self.headings[index].text[:40]) if self.headings[index].text else f"column {index + 1}"

    @property
    def listing(self) -> str:
        """The headings of the columns, for a message."""
        names = [repr(heading.text[:40]) for heading in self.headings if heading.text]
        return ", ".join(names[:20]) or f"{len(self.headings)} with no headings"

    def assume_headings(self, names: Sequence[str]) -> None:
        """Set the headings, for a known format whose files have none."""
        self.headings[: len(names)] = map(read_heading, names)

    def explain_headings(self, meanings: Mapping[str, str]) -> None:
        """Read a format's own headings as usual ones, as in {"T P1": "Tp"}. Of repeats, the first counts."""
        unseen = {bare_name(heading): meaning for heading, meaning in meanings.items()}
        explained = set(unseen)
        for i, heading in enumerate(self.headings):
            if (name := bare_name(heading.text)) in explained and i not in self.named.values():
                meant = read_heading(unseen.pop(name, ""))
                unit, below = heading.unit or meant.unit, f"{heading.below} {meant.text}"
                self.headings[i] = replace(meant, text=heading.text, unit=unit, below=below)

    def unused(self, used: Collection[int]) -> list[str]:
        """Return the names of the columns that have a heading or values, and are not among the used."""
        texts = [heading.text for heading in self.headings]
        return [
            f"{text} (column {i + 1})" if text in texts[:i] and text else text or f"column {i + 1}"
            for i, text in enumerate(texts)
            if i not in used and (text or self.layout.kinds[i] != BLANK)
            if not self._unit_column or i != self._unit_column[0]
        ]

    def refuse_spectra(self) -> None:
        """Refuse the table if it holds spectra. Call this when it lacks the column that is needed."""
        first_row = plain_text(next(line for line in self.source.head_lines() if line.strip()))
        if holds_spectra(self.layout.title, [heading.text for heading in self.headings], first_row):
            raise WrongKind(
                f"{self.source} holds spectra in a layout that the station does not know: give the "
                "provider's own file, or a table of wave parameters"
            )

    def find(self, role: str, kinds: str | None = None) -> int | None:
        """Return the column that the user named for a role, or else the one whose heading fits it best.

        `kinds` limits the search by heading to columns of those kinds. If two columns fit the heights or
        the samples equally well, the file is refused.
        """
        if role in self.named:
            return self.named[role]
        # Of peak_period_0 and peak_period_1, that which ends like the chosen height is its own.
        height = self.named.get("hs")
        ending = None if height is None else words(self.headings[height].text)[-1:]
        ranks = {
            i: (
                heading.rank,
                words(heading.text)[-1:] != ending,
                self.layout.kinds[i] == BLANK,
                heading.unit not in (None, "m"),
            )
            for i, heading in enumerate(self.headings)
            if heading.role == role and i not in self.named.values()
            if kinds is None or self.layout.kinds[i] in kinds
        }
        best = [i for i, rank in ranks.items() if rank == min(ranks.values())]
        if len(best) > 1 and role in _MAIN_ROLES:
            raise self.refusal(
                f"both {self.label(best[0])} and {self.label(best[1])} could be {role}; "
                f"choose with --column {role}={best[0] + 1} or {role}={best[1] + 1}"
            )
        return best[0] if best else None

    def find_each(self, roles: Sequence[str], kinds: str | None = None) -> dict[str, int]:
        """Return the columns of those roles that `find` finds, by role."""
        return {role: i for role in roles if (i := self.find(role, kinds)) is not None}

    def sample_numbers(self, index: int) -> Floats:
        """Return a column's values in the layout's sample of rows."""
        return read_numbers(self._sample_cells(index)).values

    def _sample_cells(self, index: int) -> Cells:
        return np.array([row[index].encode() for row in self.layout.sample], "S")

    def unit_of(self, index: int) -> str | None:
        """Return the unit in a column's heading, the row below it or its cells. They must agree."""
        heading = self.headings[index]
        below = (UNITS.get(word) for word in words(heading.below)[:1])
        return self._one_unit(index, heading.unit, *below, unit_in_cells(self._sample_cells(index)))

    def _one_unit(self, index: int, *stated: str | None) -> str | None:
        units = list(dict.fromkeys(filter(None, stated)))
        if len(units) > 1:
            raise self.refusal(
                f"{self.label(index)} is in {units[0]} by its heading and in {units[1]} by the cells; "
                "correct the one that is wrong"
            )
        return units[0] if units else None

    def length_unit(self, index: int) -> str | None:
        """Return the unit of the heights or samples, from the file or from `--unit`."""
        label, title = self.label(index), self.layout.title
        stated = self._one_unit(index, self.unit_of(index), self._unit_from_column(index))
        unit = agreed_unit(self.source, label, stated, self.hints, (*METRES_PER_UNIT, "counts"))
        hinted = length_units_in(title) - {"m"}
        if not unit and hinted and not re.search(r"mm[-/:]|[-/:]mm", title.lower()):
            raise self.refusal(f"{label} has no unit, and the title speaks of {min(hinted)}; give --unit")
        return unit

    def _unit_from_column(self, index: int) -> str | None:
        """Return a column's unit from a separate column of units. `count` then checks it in every row."""
        own = {"unit", "units", *words(self.headings[index].text)}
        for i in (*range(index + 1, len(self.headings)), *range(index)):
            name = set(words(self.headings[i].text))
            if name <= own and name & {"unit", "units"} and (units := _length_units(self._sample_cells(i))):
                self._unit_column = i, min(units)
                return min(units)
        return None

    def blocks(self, *, quietly: bool = False) -> Iterator[RowBlock]:
        """Yield the rows a block at a time, without totals and a last line that was cut off.

        Each call reads the file from its start. With `quietly`, no progress is reported.
        """
        line, skip = self.layout.first_line, self.layout.first_line
        for text, following in pairwise(chain(self.source.text(BLOCK_BYTES, quietly=quietly), [b""])):
            text, skip = text.split(b"\n", skip)[-1], 0
            if not following:
                text, self.totals, cut_off = without_tail(text, self.layout)
                self.cut_off |= cut_off
            rows = RowBlock(text, line, self.layout)
            line += rows.line_count
            if self.row_filter:
                rows.keep(self.row_filter(rows))
            if len(rows):
                yield rows

    def count(self, rows: RowBlock, unreadable: Mask, blank: Mask) -> None:
        """Count a block's rows and its unreadable ones, for `close`. Blank rows count as neither.

        The file is refused if its unit changes, or if it repeats its headings with different columns.
        """
        which = np.flatnonzero(unreadable & ~blank).tolist()
        self.rows_read += len(rows) - int(blank.sum())
        self.unreadable += len(which)
        if self._unit_column:
            column, unit = self._unit_column
            if others := _length_units(rows.column(column)) - {unit}:
                raise self.refusal(f"some rows are in {unit} and some in {min(others)}; keep to one unit")
        if which:
            self._first_unreadable = self._first_unreadable or rows.quoted(which[0])
        if self.layout.headed and (which or rows.comments):
            texts = zip(rows.lines[which[:50]].tolist(), rows.text_of(which[:50]), strict=True)
            for line, text in (*texts, *rows.comments[:50]):
                self._refuse_new_headings(line, text)

    def close(self, what: str) -> None:
        """Report the rows that were left out, or refuse the file if they are too many.

        `what` names the content of a row in the message, such as "time and height".
        """
        counted = f"{self.unreadable} of {self.rows_read} rows"
        first = f"the first at {self._first_unreadable}"
        if self.unreadable > MOST_UNREADABLE * self.rows_read:
            remedy = "mend them, or name the right columns with --column"
            raise self.refusal(f"{counted} have no readable {what}, {first}; {remedy}")
        if self.unreadable:
            self.notify(f"no readable {what} in {counted}, {first}")
        if self.cut_off:
            self.notify("the last line is cut off, and was left out")

    def _refuse_new_headings(self, line: int, text: str) -> None:
        """Refuse the file if a line among its rows is a row of headings that differ from the first."""
        cells = split(text.lstrip("#% "), self.layout.separator)
        found, dated = list(map(read_heading, cells)), DATE in map(kind_of, cells)
        if any(heading.role in _MAIN_ROLES for heading in found) and len(found) > 1 and not dated:
            for new, old in zip(found, self.layout.headings, strict=False):
                moved = (new.role or old.role) and new.role != old.role
                if moved or (new.role and new.unit and new.unit != (old.unit or "m")):
                    raise self.refusal(f"the columns change at line {line}; split the file there")

    def _apply_column_option(self, choice: str) -> tuple[str, int | None]:
        """Give a column the role from one `--column WHAT=NAME`, and return that role and column."""
        what, _, name = choice.partition("=")
        role = read_heading(what).role
        if role is None or not name.strip():
            roles = ", ".join(dict.fromkeys(role for role, _ in ROLES.values()))
            raise StationError(f"--column {choice!r}: write WHAT=NAME, where WHAT is one of {roles}")
        # The name is matched exactly, then by its words, and then without what follows in brackets.
        for spelling in (str.strip, words, lambda text: words(re.split(r"[(\[]", text)[0])):
            for index, heading in enumerate(self.headings):
                if heading.text and spelling(heading.text) == spelling(name):
                    self.headings[index] = replace(heading, role=role)
                    return role, index
        if name.strip().lower() == "none":
            return role, None
        if name.strip().isdecimal() and 1 <= int(name) <= len(self.headings):
            index = int(name) - 1
            self.headings[index] = replace(self.headings[index], role=role, rank=0)
            return role, index
        raise self.refusal(f"no column {name.strip()!r} for --column; its columns are {self.listing}")


def open_table(source: Source, hints: FileHints) -> Table:
    """Return the table in a file. The readers that are tried share its layout, which is slow to find.

    Raises:
        StationError: If the file holds no table of numbers, its rows are wider than its headings, or
            `--column` names no column of it.
    """
    lines = source.head_lines()
    if cause := not_a_table(lines):
        raise WrongKind(f"{source} {cause}")
    source.check_is_table()
    if layout := layout_of(source):
        return Table(source, layout, hints)
    raise WrongKind(f"{source} {why_no_rows(lines)}: check that it is the file you meant")


def layout_of(source: Source) -> Layout | None:
    """Return the layout of the table in a file, or None if it has none."""
    return source.cached("layout", lambda: find_layout(source.head_lines()))


def has_headings(source: Source, names: Sequence[str]) -> bool:
    """Return whether a file is a table with all of some headings. It is quick to say no, and never raises.

    Letter case, punctuation and what follows in brackets do not count, but the breaks between words do.
    """
    head = source.cached("lower case", lambda: b"\n".join(source.head_lines()).lower())
    wanted = [words(name) for name in names]
    if not all(word.encode() in head for name in wanted for word in name) or not (
        layout := layout_of(source)
    ):
        return False
    found = [words(re.split(r"[(\[]", heading.text)[0]) for heading in layout.headings]
    return all(name in found for name in wanted)


def agreed_unit(
    source: Source, label: str, stated: str | None, hints: FileHints, allowed: Collection[str]
) -> str | None:
    """Return the unit that a file states for its main column, or else `--unit`. The two must agree."""
    unit = stated or hints.unit
    if unit and unit not in allowed:
        raise source.refusal(f"{label} is in {unit}, which is no length; check --column")
    if hints.unit and hints.unit != unit:
        raise source.refusal(f"{label} is in {unit}, but --unit says {hints.unit}; leave --unit out")
    return unit


def _length_units(cells: Cells) -> set[str]:
    units = (UNITS.get(plain_text(cell).strip().lower()) for cell in np.unique(cells).tolist())
    return {unit for unit in units if unit in METRES_PER_UNIT}


class BlankLineGaps:
    """Finds the missing samples in a table of one column, where an empty cell is just a blank line."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._last_line: int | None = None
        self._comments = self._in_gaps = self._ignored = self._rows = 0

    def gaps(self, rows: RowBlock) -> Ints | int:
        """Return the number of missing samples before each row. The blocks must be given in order."""
        if self._table.layout.separator != ONE_COLUMN:
            return 0
        comments = np.searchsorted([line for line, _ in rows.comments], rows.lines) + self._comments
        lines = rows.lines - comments
        blanks = np.diff(lines, prepend=lines[0] - 1 if self._last_line is None else self._last_line) - 1
        self._last_line, self._comments = int(lines[-1]), self._comments + len(rows.comments)
        gaps = np.where(blanks >= SHORTEST_GAP, blanks, 0)
        self._in_gaps += int(gaps.sum())
        self._ignored += int((blanks - gaps).sum())
        self._rows += len(rows)
        return gaps

    def close(self) -> None:
        """Report how the blank lines were read."""
        if self._in_gaps:
            self._table.notify(f"{self._in_gaps} blank lines in long runs were taken for missing samples")
        if 0 < self._ignored < self._rows - 1:  # with more, the file is simply double-spaced
            self._table.notify(
                f"{self._ignored} blank lines were passed over; write NaN in any that are missing samples"
            )
