"""Tables whose columns are fixed by their format, however they were saved. Their headings are not read."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from station.array_types import Floats, Ints
from station.formats.hints import FileHints
from station.formats.limits import check_rows
from station.formats.source import Source
from station.formats.table.cells import NUMBER, read_numbers
from station.formats.table.dates import NO_TIME, calendar_times
from station.formats.table.headings import Heading, read_heading
from station.formats.table.layout import Layout, find_layout
from station.formats.table.reader import Table
from station.times import SECOND


class NumberRows(NamedTuple):
    """The readable rows of a table of numbers. A word for no value is NaN."""

    leading: Floats  # the first columns, which hold the time
    values: NDArray[np.float32]  # the others
    skipped: int


def layout_below(source: Source, heading_line: int = -1) -> Layout | None:
    """Return the layout of the rows that follow a line, counted from 0, or None if there are none."""
    first = heading_line + 1
    layout = find_layout([b""] * first + source.head_lines()[first:])
    return layout and replace(layout, first_line=first or layout.first_line)


def fixed_table(source: Source, layout: Layout, width: int, least_cells: int | None = None) -> Table:
    """Return the table with so many columns. A row needs them all, unless `least_cells` is given."""
    layout = replace(layout, headings=(Heading(""),) * width, kinds=NUMBER * width)
    return Table(source, replace(layout, least_cells=least_cells or width), FileHints())


def read_number_rows(table: Table, leading: int, what: str) -> NumberRows:
    """Read a table of numbers, which may be hundreds of columns wide.

    Args:
        table: From `fixed_table`.
        leading: How many columns hold the time. A row needs a number in each.
        what: The content of a row, for messages.

    Returns:
        The rows in which every cell is readable.

    Raises:
        StationError: If the table is beyond the limits, or most rows are unreadable.
    """
    width, lines, filled = len(table.headings), 1, 0
    for text in table.source.text(quietly=True):
        lines += text.count(b"\n")
        check_rows(table.source, lines, width)
    times, values = np.empty((lines, leading)), np.empty((lines, width - leading), np.float32)
    for rows in table.blocks():
        numbers = read_numbers(np.stack([rows.column(i) for i in range(width)], axis=1).ravel())
        block = numbers.values.reshape(-1, width)
        unreadable = numbers.unreadable.reshape(-1, width).any(axis=1) | np.isnan(block[:, :leading]).any(
            axis=1
        )
        table.count(rows, np.asarray(unreadable), rows.all_blank())
        block = block[~unreadable].clip(-1e30, 1e30)
        part = slice(filled, filled := filled + len(block))
        times[part], values[part] = block[:, :leading], block[:, leading:]
    table.close(what)
    return NumberRows(times[:filled], values[:filled], table.unreadable + table.cut_off)


def laid_out_by_user(hints: FileHints) -> bool:
    """Whether `--column` names the time or the main column, so that the file is read as any other table."""
    roles = {read_heading(choice.partition("=")[0]).role for choice in hints.columns}
    return not roles.isdisjoint(("time", "date", "year", "hs", "heave"))


def times_of_parts(parts: Floats) -> Ints:
    """Convert rows of year, month, day and so on, as far as milliseconds, to times. NO_TIME is for none."""
    whole = np.pad(np.nan_to_num(parts, nan=-1).clip(-1, 9999), ((0, 0), (0, 7 - parts.shape[1])))
    year, month, day, hour, minute, second, millisecond = whole.astype(np.int64).T
    time_us = calendar_times(year, month, day, hour, minute, second, short_years=True)
    return np.where((time_us == NO_TIME) | (whole < 0).any(axis=1), NO_TIME, time_us + 1000 * millisecond)


def unix_times(seconds: Floats) -> NDArray[np.datetime64]:
    """Convert seconds since 1970 to times. One before 2001, as from a clock that is not yet set, is NaT."""
    known = (seconds >= 1e9) & (seconds < 1e10)
    time_us = np.rint(np.where(known, seconds, 0) * SECOND).astype(np.int64)
    return np.where(known, time_us, NO_TIME).astype("datetime64[us]")
