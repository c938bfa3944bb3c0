"""The CSV files of Datawell's software for the DWR4: one for each message of the buoy, and displacements.

A name like Site{0xF25}2021-03.csv gives the message. A row has the Unix time at which the measurement began,
a stamp, and the fields of the message. Angles are in radians, from magnetic north.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from station.array_types import Ints
from station.formats.companions import Companion, at_times
from station.formats.datawell_spectra import DWR4_FREQUENCY_HZ, second_coefficients
from station.formats.interface import RawColumn, RawSamples, RawSeries, RawSpectra, SampleReader, SeriesReader
from station.formats.source import Source
from station.formats.table.cells import BLANK, read_numbers
from station.formats.table.fixed import (
    fixed_table,
    laid_out_by_user,
    layout_below,
    read_number_rows,
    unix_times,
)
from station.formats.table.layout import Layout

DENSITIES, DIRECTIONS, SHAPES, PARAMETERS, WAVES = "F20", "F21", "F28", "F25", "F26"
_BANDS = len(DWR4_FREQUENCY_HZ)
_PARAMETER_FIELDS = ("segments", "Hs", "TI", "TE", "T1", "Tz", "T3", "Tc", "Rp", "Tp", "Smax", "Dirp", "Sprp")
_ROLES = {"Hs": "hs", "Tp": "tp", "Tz": "tz", "T1": "tm01", "TE": "te", "Dirp": "direction", "Sprp": "spread"}
_UNITS = {"Hs": "m", "Dirp": "rad", "Sprp": "rad"}
_FIELDS = {  # how many follow the stamp; a spectrum's first is the number of segments
    DENSITIES: 1 + _BANDS,
    DIRECTIONS: 1 + 2 * _BANDS,  # direction, spread
    SHAPES: 1 + 3 * _BANDS,  # m2, n2, check factor
    PARAMETERS: len(_PARAMETER_FIELDS),
    WAVES: 11,  # the first is Hmax
}
_READ_WITH = {DIRECTIONS: DENSITIES, SHAPES: DENSITIES, WAVES: PARAMETERS}
_NAME = re.compile(
    r"(?P<site>.*?)(?:\{|%7B|[ _(-])0x(?P<message>[0-9A-F]{3})(?:\}|%7D|[ _)-])(?P<rest>[^.]*)", re.I
)
# A sample is good, repaired by the receiver, or bad.
_STATUSES = {**dict.fromkeys(("g", "-", 0, "r", "=", 1), "good"), **dict.fromkeys(("b", "!", 2), "bad")}
_DISPLACEMENT_COLUMNS = 5


class _Name(NamedTuple):
    site: str
    message: str
    period: str


class _Messages(NamedTuple):
    time_us: Ints
    fields: NDArray[np.float32]
    skipped: int


class MessageReader(SeriesReader):
    """Reads the spectral parameters with the highest wave, or the spectrum with its directions."""

    def recognises(self) -> bool:
        if not (name := _name_of(self.source)) or laid_out_by_user(self._hints):
            return False
        self._name = name
        if name.message in _READ_WITH:
            main = _READ_WITH[name.message]
            raise Companion(f"{self.source} only adds to another message: give the 0x{main} file with it")
        if name.message not in _FIELDS:
            raise Companion(
                f"{self.source} is a DWR4 message that is not read: give the 0xF25 and 0xF20 files"
            )
        return True

    def read(self) -> RawSeries:
        own = _read_messages(self.source, self._name.message)
        if not len(own.time_us):
            raise Companion(f"{self.source} holds no messages: check that it is the file you meant")
        times, site = own.time_us.astype("datetime64[us]"), self._name.site or None
        if self._name.message == DENSITIES:
            return RawSeries(times, {}, skipped_rows=own.skipped, spectra=self._spectra(own), site=site)
        fields = dict(zip(_PARAMETER_FIELDS, own.fields.T, strict=True))
        columns = {
            role: RawColumn(fields[name], _UNITS.get(name), name=name) for name, role in _ROLES.items()
        }
        with np.errstate(divide="ignore"):
            columns["qp"] = RawColumn(1 / fields["Rp"], name="1/Rp")
        if (waves := self._companion(WAVES, own)) is not None:
            columns["hmax"] = RawColumn(waves[:, 0], "m", name="Hmax of 0xF26")
        unused = [name for name in fields if name not in (*_ROLES, "Rp")]
        return RawSeries(times, columns, skipped_rows=own.skipped, unused=unused, site=site)

    def _spectra(self, own: _Messages) -> RawSpectra:
        arrays: dict[str, Any] = {}
        if (directions := self._companion(DIRECTIONS, own)) is not None:
            direction_deg, spread_deg = np.hsplit(np.degrees(directions[:, 1:]), 2)
            arrays = {"direction_deg": direction_deg % 360, "spread_deg": spread_deg.copy()}
            if (shapes := self._companion(SHAPES, own)) is not None:
                m2, n2, check_factor = np.hsplit(shapes[:, 1:], 3)
                arrays |= second_coefficients(direction_deg, m2, n2) | {"check_factor": check_factor.copy()}
        return RawSpectra(DWR4_FREQUENCY_HZ, own.fields[:, 1:], **arrays)

    def _companion(self, message: str, own: _Messages) -> NDArray[np.float32] | None:
        """Return the fields of another message for each row, or None if its file is not given."""
        wanted = self._name._replace(message=message)
        for source in self.companions.take(lambda other: _name_of(other) == wanted):
            other = _read_messages(source, message)
            fields = at_times(own.time_us, other.time_us, other.fields)
            lacking = int(np.isnan(fields).all(axis=1).sum())
            remark = f", which lacks {lacking} of its times" if lacking else ""
            self.notify(f"it was read with its 0x{message} file{remark}")
            return fields
        return None


class DisplacementReader(SampleReader):
    """Reads rows of Unix time, status, and heave, north and west in metres."""

    dated = True

    def recognises(self) -> bool:
        if _name_of(self.source):
            raise Companion(f"{self.source} holds the DWR4's messages, not samples: use `station import`")
        if laid_out_by_user(self._hints) or not re.search(
            rb"\d{10}", b" ".join(self.source.head_lines()[:20])
        ):
            return False
        layout = layout_below(self.source)
        if not layout or layout.headed or len(layout.kinds.rstrip(BLANK)) != _DISPLACEMENT_COLUMNS:
            return False
        self._layout: Layout = layout
        times = unix_times(read_numbers(np.array([row[0].encode() for row in layout.sample])).values)
        marked = np.mean([row[1] in _STATUSES for row in layout.sample]) > 0.5
        return bool((~np.isnat(times)).mean() > 0.5 and (marked or "disp" in self.source.path.name.lower()))

    def read(self) -> Iterator[RawSamples]:
        table = fixed_table(self.source, self._layout, _DISPLACEMENT_COLUMNS)
        for rows in table.blocks():
            times = unix_times(read_numbers(rows.column(0)).values)
            dated = ~np.isnat(times)
            table.count(rows, ~dated, rows.all_blank())
            columns = {"flag": RawColumn(rows.column(1)[dated], flag_scheme=_STATUSES, name=2)}
            for i, role in enumerate(("heave", "north", "west"), 2):
                columns[role] = RawColumn(rows.column(i)[dated], "m", name=i + 1)
            yield RawSamples(times[dated], columns)
        table.close("time and sample")


def _name_of(source: Source) -> _Name | None:
    found = _NAME.match(source.path.name)
    return found and _Name(found["site"], found["message"].upper(), found["rest"])


def _read_messages(source: Source, message: str) -> _Messages:
    count = _FIELDS[message]
    if not any(line.strip() for line in source.head_lines()):
        return _Messages(np.empty(0, np.int64), np.empty((0, count), np.float32), 0)
    layout = layout_below(source)
    if not layout or len(layout.kinds) < 2 + count:
        raise source.refusal(f"message 0x{message} has {2 + count} columns, and it has fewer; check its name")
    table = fixed_table(source, layout, 2 + count)
    leading, fields, skipped = read_number_rows(table, 1, f"message 0x{message}")
    return _Messages(unix_times(leading[:, 0]).astype(np.int64), fields[:, 1:], skipped)
