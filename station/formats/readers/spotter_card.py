"""The displacements of Sofar's Spotter: the files on its card, and the table that Sofar's parser makes.

x is east, y is true north and z is up.
"""

import re
from collections.abc import Iterator

import numpy as np

from station.array_types import Mask
from station.formats.interface import RawColumn, RawSamples, RawSeries, SampleReader, SeriesReader
from station.formats.source import Source, WrongKind
from station.formats.table.cells import plain_text, read_numbers
from station.formats.table.fixed import (
    fixed_table,
    laid_out_by_user,
    layout_below,
    times_of_parts,
    unix_times,
)
from station.formats.table.layout import Layout
from station.formats.table.rows import RowBlock

HEADING_LINES = 20  # the headings are among so many first lines
TRUE_NORTH = "a Spotter's north is true north: for true directions, give it a declination of 0"
_CARD_HEADINGS = re.compile(
    r"\W*millis\W+GPS.Epoch.Time\W+s\W+outx\W+mm\W+outy\W+mm\W+outz\W+mm\b(?P<rest>.*)", re.I
)
_PARSED_HEADINGS = re.compile(
    r"\W*year\W+month\W+day\W+hour\W+min\W+sec\W+msec\W+x\W+m\W+y\W+m\W+z\W+m\b(?P<rest>.*)", re.I
)
_TIME_PARTS = 7
_AXES = {"east": "x", "north": "y", "heave": "z"}
_MARKS = {"none": "good", "marked": "bad"}


class CardReader(SampleReader):
    """Reads a file named like 0001_FLT.CSV.

    Its last column has no heading. It marks a sample with I while the filter starts, and with V where the
    buoy had no velocity from its satellites.
    """

    dated = True

    def recognises(self) -> bool:
        return _find_line(self.source, _CARD_HEADINGS) is not None and not laid_out_by_user(self._hints)

    def read(self) -> Iterator[RawSamples]:
        if not (found := _find_rows(self.source, _CARD_HEADINGS)):
            return
        layout, unused = found[0], ["millis", *found[1]]
        status = 1 + len(_AXES) + len(unused)
        table = fixed_table(self.source, layout, max(status + 1, len(layout.kinds)), least_cells=status)
        for rows in table.blocks():
            times = unix_times(read_numbers(rows.column(1)).values)
            dated = ~np.isnat(times)
            table.count(rows, rows.malformed, rows.all_blank())
            columns = _axes(rows, dated, 2, "out{}(mm)", "mm")
            marks = np.strings.strip(
                [rows.column(i)[dated] for i in range(2 + len(_AXES), len(table.headings))]
            )
            marked = (np.strings.isalpha(marks) & (np.strings.str_len(marks) == 1)).any(axis=0)
            columns["flag"] = RawColumn(
                np.where(marked, b"marked", b"none"), flag_scheme=_MARKS, name="status"
            )
            if (~dated & ~rows.malformed & ~rows.all_blank()).any():
                self.notify("the rows that have no time from the satellites were left out")
            yield RawSamples(times[dated], columns, unused=unused)
        table.close("sample")
        self.notify(TRUE_NORTH)


class CardIsNoSeries(SeriesReader):
    """Names the right command for a card's displacements."""

    def recognises(self) -> bool:
        return _find_line(self.source, _CARD_HEADINGS) is not None

    def read(self) -> RawSeries:
        raise WrongKind(f"{self.source} holds samples, not wave heights: use `station replay`")


class ParsedDisplacementReader(SampleReader):
    """Reads the displacement.csv of Sofar's parser: seven columns of time, and x, y and z in metres."""

    dated = True

    def recognises(self) -> bool:
        return _find_line(self.source, _PARSED_HEADINGS) is not None and not laid_out_by_user(self._hints)

    def read(self) -> Iterator[RawSamples]:
        if not (found := _find_rows(self.source, _PARSED_HEADINGS)):
            return
        layout, unused = found
        table = fixed_table(self.source, layout, max(_TIME_PARTS + len(_AXES), len(layout.kinds)))
        for rows in table.blocks():
            parts = np.column_stack([read_numbers(rows.column(i)).values for i in range(_TIME_PARTS)])
            times = times_of_parts(parts).astype("datetime64[us]")
            dated = ~np.isnat(times)
            table.count(rows, ~dated, rows.all_blank())
            yield RawSamples(times[dated], _axes(rows, dated, _TIME_PARTS, "{} (m)", "m"), unused=unused)
        table.close("time and sample")
        self.notify(TRUE_NORTH)


def _axes(rows: RowBlock, kept: Mask, first: int, name: str, unit: str) -> dict[str, RawColumn]:
    """Return the three columns from `first` on. `name` is their heading, with a place for the letter."""
    axes = enumerate(_AXES.items(), first)
    return {role: RawColumn(rows.column(i)[kept], unit, name=name.format(axis)) for i, (role, axis) in axes}


def _find_rows(source: Source, headings: re.Pattern[str]) -> tuple[Layout, list[str]] | None:
    """Return the layout, and the headings after that of z. A card begins an empty file at every start."""
    found = _find_line(source, headings)
    assert found
    layout = layout_below(source, found[0])
    return (layout, re.findall(r"[a-z]+ ?\(\w+\)", found[1]["rest"], re.I)) if layout else None


def _find_line(source: Source, headings: re.Pattern[str]) -> tuple[int, re.Match[str]] | None:
    for line, text in enumerate(source.head_lines()[:HEADING_LINES]):
        if found := headings.match(plain_text(text)):
            return line, found
    return None
