"""The files of Datawell's W@ves21, which have no headings: .raw samples, and .his and .hiw series."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from drivers import Batch, Signal, Status
from drivers.hxv.gps_gaps import marked_in_file
from station.formats.readers.sample_table import SampleTable, SampleTableReader
from station.formats.readers.series_table import SeriesTableReader
from station.formats.registry import Precedence
from station.formats.samples.conversion import CHANNELS, SampleRows
from station.formats.source import BLOCK_BYTES, WrongKind
from station.formats.table.cells import BLANK, DATE, NUMBER
from station.formats.table.reader import Table, open_table
from station.formats.waves21_conventions import RAW_RATE_HZ, time_in_name

RAW_HEADINGS = ("status", "heave (cm)", "north (cm)", "west (cm)")
HIS_HEADINGS = ("time (UTC)", "Tp", "Dirp", "Sprp", "Tz", "Hm0 (cm)", "TI", "T1", *[""] * 6, "Qp")
HIW_HEADINGS = ("time (UTC)", "received", "Hmax (cm)", "Tmax", "H1/10", "T1/10", "H1/3 (cm)")
_HIS_COLUMNS, _HIW_COLUMNS = 19, 12
_RAW_SIGNAL = Signal(RAW_RATE_HZ, channels=CHANNELS)
_FARTHEST_CM = 2047  # the most that the buoy can send
_RAW_ROW = rb" *+\d, *+-?\d{1,4}+, *+-?\d{1,4}+, *+-?\d{1,4}+\r?\n"
_FIRST_RAW_ROWS = re.compile(b"(?:%b){20}" % _RAW_ROW)
_ONLY_RAW_ROWS = re.compile(b"(?:%b)++" % _RAW_ROW)


class EditedRawReader(SampleTableReader):
    """Reads rows of status, heave, north and west, under any name and however they were saved."""

    precedence = Precedence.HEADLESS_TABLE

    def recognises(self) -> bool:
        if self.source.suffix == ".spt":
            raise WrongKind(f"{self.source} is a spectrum, not samples: give the .raw files")
        table = open_table(self.source, self._hints)
        if _series_headings(table):
            raise WrongKind(f"{self.source} holds wave heights, not samples: use `station import`")
        return self._applies_to(table) and super().recognises()

    def start_us(self) -> int | None:
        return time_in_name(self.source)

    def read(self) -> Iterator[Batch | SampleRows]:  # type: ignore[override]
        for rows in super().read():
            if rows.signal.channels == CHANNELS:
                _mark_gps_gaps(np.rint(100 * rows.signal.metres(rows.raw)).astype(np.int32), rows.status)
            yield rows

    def _applies_to(self, table: Table) -> bool:
        return _has_raw_rows(table) and not self._hints.columns

    def _open(self) -> SampleTable:
        table = open_table(self.source, self._hints)
        if not self._applies_to(table):  # only its first rows were those of a .raw file
            return SampleTable(table, self._hints)
        table.assume_headings(RAW_HEADINGS)
        return SampleTable(table, self._hints, rate_hz=RAW_RATE_HZ, has_status=True)


class OriginalRawReader(EditedRawReader):
    """Reads a .raw file that is exactly as W@ves21 wrote it. It must be quick: a year has 17,520 of them."""

    precedence = Precedence.FIRST

    def recognises(self) -> bool:
        hints = self._hints
        if self.source.suffix != ".raw" or hints.columns or hints.unit or hints.missing:
            return False
        return _FIRST_RAW_ROWS.match(self.source.head()) is not None

    def read(self) -> Iterator[Batch | SampleRows]:  # type: ignore[override]
        text = b"".join(islice(self.source.blocks(), 2))
        if len(text) <= BLOCK_BYTES and _ONLY_RAW_ROWS.fullmatch(text):
            rows = np.loadtxt(text.decode().splitlines(), np.int32, delimiter=",")
            if np.abs(rows).max() <= _FARTHEST_CM:
                batch = Batch.of(_RAW_SIGNAL, rows[:, 1:], np.minimum(rows[:, 0], Status.GARBLED))
                _mark_gps_gaps(batch.raw, batch.status)
                yield batch
                return
        yield from super().read()


class WaveHistoryReader(SeriesTableReader):
    """Reads a .his file of spectral parameters, or a .hiw file of zero-crossing parameters."""

    precedence = Precedence.HEADLESS_TABLE

    def recognises(self) -> bool:
        table = open_table(self.source, self._hints)
        if _has_raw_rows(table):
            raise WrongKind(f"{self.source} holds samples, not wave heights: use `station replay`")
        self.headings = _series_headings(table)
        return bool(self.headings)


def _mark_gps_gaps(displacements_cm: NDArray[np.int32], status: NDArray[np.uint8]) -> None:
    """Change the status of the samples that a DWR-G marked. The file's own status is only the receiver's."""
    readable = np.flatnonzero(status <= Status.CORRECTED.value)
    status[readable[marked_in_file(displacements_cm[readable, CHANNELS.index("north")])]] = Status.GPS_GAP


def _has_raw_rows(table: Table) -> bool:
    """Whether the rows are status, heave, north and west. A file named .raw needs less evidence."""
    layout = table.layout
    named = table.source.suffix == ".raw"
    if any(heading.role for heading in table.headings):
        return False
    if not layout.kinds.startswith(NUMBER * (2 if named else len(RAW_HEADINGS))):
        return False
    statuses = [row[0] for row in layout.sample]
    if named:
        return len(layout.kinds) >= len(RAW_HEADINGS) and not any(cell.startswith("-") for cell in statuses)
    return (
        all(re.fullmatch(r"-?\d+|", cell) for row in layout.sample for cell in row)
        and not layout.headed
        and len(layout.kinds.rstrip(BLANK)) == len(RAW_HEADINGS)
        and statuses.count("0") > len(statuses) / 2
    )


def _series_headings(table: Table) -> tuple[str, ...]:
    """Return the headings that a .his or .hiw file lacks, or none for any other table."""
    layout = table.layout
    if any(heading.role for heading in table.headings) or not layout.kinds.startswith(DATE):
        return ()
    width = len(layout.kinds.rstrip(BLANK))
    if width == _HIW_COLUMNS and layout.sample[0][1].endswith("%"):
        return HIW_HEADINGS
    if width == _HIS_COLUMNS or (table.source.suffix == ".his" and width >= len(HIS_HEADINGS)):
        return HIS_HEADINGS
    return ()
