"""The files of Datawell's W@ves21, which have no headings."""

import re
from itertools import islice

import numpy as np

from drivers import Batch, Signal, Status
from station.errors import StationError
from station.formats.source import BLOCK_BYTES, Source
from station.formats.table.layout import DATE, NUMBER
from station.formats.table.reader import Table
from station.times import parse_time

RAW_RATE_HZ = 1.28
RAW_COLUMNS = ("status", "heave (cm)", "north (cm)", "west (cm)")
HIS_COLUMNS = ("time (UTC)", "Tp", "Dirp", "Sprp", "Tz", "Hm0 (cm)", "TI", "T1", *[""] * 6, "Qp")
HIW_COLUMNS = ("time (UTC)", "received", "Hmax (cm)", "Tmax", "H1/10", "T1/10", "H1/3 (cm)")
_HIS_WIDTH, _HIW_WIDTH = 19, 12
_RAW_SIGNAL = Signal(RAW_RATE_HZ, channels=("heave", "north", "west"))
_FARTHEST_CM = 2047  # what the buoy can send
_RAW_ROW = rb" *+\d, *+-?\d{1,4}+, *+-?\d{1,4}+, *+-?\d{1,4}+\r?\n"
_RAW_ROWS, _WHOLE_RAW = (re.compile(b"(?:%b)%b" % (_RAW_ROW, times)) for times in (b"{20}", b"++"))
_STAMP = re.compile(r"(\d{4}-\d\d-\d\d)[T _](\d\d)h(\d\d)Z", re.IGNORECASE)


def time_in_name(source: Source) -> int | None:
    """The start that a name like Site}2005-07-01T00h30Z.raw gives."""
    if not (stamp := _STAMP.search(source.path.name)):
        return None
    try:
        return parse_time(f"{stamp[1]}T{stamp[2]}:{stamp[3]}Z")
    except StationError:
        raise StationError(f"{source}: {stamp[0]} in its name is not a time; rename the file") from None


def starts_as_raw(source: Source) -> bool:
    """Whether a file is named and begins as W@ves21 writes them. A year is 17,520, so this must be quick."""
    return source.suffix == ".raw" and _RAW_ROWS.match(source.head()) is not None


def untouched_raw(source: Source) -> Batch | None:
    """The samples of a half-hour file that is to the letter as W@ves21 wrote it, read the quick way."""
    text = b"".join(islice(source.blocks(), 2))
    if len(text) > BLOCK_BYTES or not _WHOLE_RAW.fullmatch(text):
        return None
    rows = np.loadtxt(text.decode().splitlines(), np.int32, delimiter=",")
    if np.abs(rows).max() > _FARTHEST_CM:
        return None
    return Batch.of(_RAW_SIGNAL, rows[:, 1:], np.minimum(rows[:, 0], Status.GARBLED), time_us=0)


def is_raw(table: Table) -> bool:
    """Rows of status, heave, north and west, whatever the file is called."""
    layout = table.layout
    named = table.source.suffix == ".raw"
    if any(heading.role for heading in table.headings) or not layout.kinds.startswith(
        NUMBER * (2 if named else 4)
    ):
        return False
    statuses = [row[0] for row in layout.sample]
    if named:
        return len(layout.kinds) >= len(RAW_COLUMNS) and not any(cell.startswith("-") for cell in statuses)
    whole = all(re.fullmatch(r"-?\d+|", cell) for row in layout.sample for cell in row)
    return (
        whole
        and not layout.headed
        and len(layout.kinds.rstrip("-")) == 4
        and statuses.count("0") > len(statuses) / 2
    )


def name_series_columns(table: Table) -> None:
    """Give a .his or .hiw file its headings."""
    layout = table.layout
    if any(heading.role for heading in table.headings) or not layout.kinds.startswith(DATE):
        return
    width = len(layout.kinds.rstrip("-"))
    if width == _HIW_WIDTH and layout.sample[0][1].endswith("%"):
        table.assume_headings(HIW_COLUMNS)
    elif width == _HIS_WIDTH or (table.source.suffix == ".his" and width >= len(HIS_COLUMNS)):
        table.assume_headings(HIS_COLUMNS)
