"""The text files of NORA10, the hindcast of the Norwegian Meteorological Institute."""

import re
from dataclasses import replace

from station.formats.interface import RawSeries
from station.formats.readers.series_table import SeriesTableReader

_POSITION = re.compile(r"latitude:\W*?(-?\d+\.\d+)\W+longitude:\W*?(-?\d+\.\d+)", re.IGNORECASE)


class Nora10Reader(SeriesTableReader):
    """Reads the total sea. Its HS, TP and DIRP come first, before those of the wind sea and the swell."""

    signature = ("YEAR", "M", "D", "H", "HS", "TP", "DIRP")
    meanings = {
        "M": "month",
        "D": "day",
        "H": "hour",
        "HS": "Hm0 (m)",
        "TP": "Tp (s)",
        "DIRP": "Dirp true",
    }
    zone = "UTC"

    def read(self) -> RawSeries:
        raw = super().read()
        found = _POSITION.search(self._table.layout.title)
        return replace(raw, position=tuple(map(float, found.groups()))) if found else raw
