"""The displacements of Sofar's Spotter: the files on its card, and the table that Sofar's parser makes.

x is east, y is true north and z is up.
"""

import re
from collections.abc import Iterator

import numpy as np

from station.formats.interface import RawColumn, RawSamples, RawSeries, SampleReader, SeriesReader
from station.formats.readers.sample_table import SampleTableReader
from station.formats.source import Source, WrongKind
from station.formats.table.cells import plain_text, read_numbers
from station.formats.table.fixed import fixed_table, laid_out_by_user, layout_below, unix_times

HEADING_LINES = 20  # the headings are among so many first lines
TRUE_NORTH = "a Spotter gives true north: use --declination 0 with `analyse` or `deployment add`"
_CARD_HEADINGS = re.compile(r"\W*millis\W+GPS.Epoch.Time\W+s\W+outx\W+mm\W+outy\W+mm\W+outz\W+mm\b(.*)", re.I)
_PARSED_HEADINGS = re.compile(
    r"\W*year\W+month\W+day\W+hour\W+min\W+sec\W+msec\W+x\W+m\W+y\W+m\W+z\W+m\b", re.I
)
_AXES = {"east": "outx(mm)", "north": "outy(mm)", "heave": "outz(mm)"}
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
        found = _find_line(self.source, _CARD_HEADINGS)
        assert found
        line, headings = found
        if not (layout := layout_below(self.source, line)):
            return  # a card begins a file at every start
        unused = ["millis", *re.findall(r"out\w+(?:\(\w+\))?", headings[1])]
        status = 1 + len(_AXES) + len(unused)
        table = fixed_table(self.source, layout, status + 1, least_cells=status)
        for rows in table.blocks():
            times = unix_times(read_numbers(rows.column(1)).values)
            dated = ~np.isnat(times)
            table.count(rows, rows.malformed, rows.all_blank())
            columns = {
                role: RawColumn(rows.column(i)[dated], "mm", name=name)
                for i, (role, name) in enumerate(_AXES.items(), 2)
            }
            marked = ~np.isin(np.strings.strip(rows.column(status)[dated]), [b"", b"0"])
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


class ParsedDisplacementReader(SampleTableReader):
    """Reads the displacement.csv of Sofar's parser."""

    headings = (
        "year",
        "month",
        "day",
        "hour (UTC)",
        "min",
        "sec",
        "msec",
        "east (m)",
        "north (m)",
        "heave (m)",
    )

    def recognises(self) -> bool:
        if _find_line(self.source, _PARSED_HEADINGS) is None or laid_out_by_user(self._hints):
            return False
        self.notify(TRUE_NORTH)
        return super().recognises()


def _find_line(source: Source, headings: re.Pattern[str]) -> tuple[int, re.Match[str]] | None:
    for line, text in enumerate(source.head_lines()[:HEADING_LINES]):
        if found := headings.match(plain_text(text)):
            return line, found
    return None
