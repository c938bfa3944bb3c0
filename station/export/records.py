"""The database's records for export, fetched as they are written."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import sqlalchemy as sa

from station.array_types import Floats
from station.formats.writers.destination import waves21_name
from station.formats.writers.inputs import Bands, Entry, Record
from station.formats.writers.netcdf import Layout, write_netcdf
from station.formats.writers.records_csv import records_csv
from station.formats.writers.records_json import json_list
from station.formats.writers.spt import spt
from station.records import ACCEPTED
from station.settings.model import StationSection
from station.store import queries
from station.store.arrays import iter_spectra, unpack
from station.store.queries import Selection
from station.store.tables import buoy_reports, spectra
from station.times import HOUR, MINUTE, parse_time

_KINDS = ("scheduled", "storm", "imported")  # in order of preference


@dataclass
class RecordExport:
    """The selected records. The connection stays open until the last is read, and `count` grows meanwhile."""

    connection: sa.Connection
    selection: Selection
    notify: Callable[[str], None] = lambda line: None  # hears what is left out or changed
    progress: Callable[[int, int], None] = lambda done, total: None
    count: int = 0

    def csv(self) -> Iterator[bytes]:
        return records_csv(self.selection.station, queries.RECORD_KEYS, self._records(self.selection))

    def json(self) -> Iterator[bytes]:
        return (line.encode() for line in json_list(self._records(self.selection)))

    def netcdf(self, path: Path, site: StationSection, attributes: Mapping[str, str]) -> None:
        layout = Layout(site.name, site.latitude, site.longitude, site.depth_m, *self._bands(), attributes)
        write_netcdf(path, layout, self._one_for_each(self._entries(self.selection), 1, "time"))
        if self.count and None in (site.latitude, site.longitude):
            self.notify("the file has no position: set station.latitude and longitude for a data centre")

    def spt_files(self) -> Iterator[tuple[str, bytes]]:
        """The format has no flag, so a rejected record goes in only if the selection asks for it."""
        selection = replace(self.selection, qualities=self.selection.qualities or ACCEPTED)
        entries = (e for e in self._entries(selection) if e.bands and e.record["hm0_m"] is not None)
        for entry in self._one_for_each(entries, MINUTE, "minute"):
            assert entry.bands
            name = waves21_name(selection.station, entry.start_us, "spt")
            yield name, spt(entry.record, entry.bands, self._buoy_report(entry.start_us))

    def _records(self, selection: Selection) -> Iterator[Record]:
        total = sum(queries.count_records(self.connection, selection).values())
        for record in queries.iter_records(self.connection, selection):
            self.count += 1
            if self.count % 500 == 0:
                self.progress(self.count, total)
            yield record

    def _entries(self, selection: Selection) -> Iterator[Entry]:
        """Records and spectra come in the same order, so the two are read side by side."""
        stored = iter_spectra(self.connection, selection)
        ahead = next(stored, None)
        for record in self._records(selection):
            key = parse_time(record["start"]), record["kind"]
            while ahead and ahead[:2] < key:
                ahead = next(stored, None)
            yield Entry(key[0], record, Bands(**vars(ahead[2])) if ahead and ahead[:2] == key else None)

    def _one_for_each(self, entries: Iterator[Entry], step_us: int, step: str) -> Iterator[Entry]:
        kept = left_out = 0
        for _, group in groupby(entries, lambda entry: entry.start_us // step_us):
            rivals = list(group)
            kept, left_out = kept + 1, left_out + len(rivals) - 1
            yield min(
                rivals, key=lambda e: (e.record["quality"] not in ACCEPTED, _KINDS.index(e.record["kind"]))
            )
        self.count = kept
        if left_out:
            self.notify(f"left out {left_out} records that start at the same {step} as another; see --kind")

    def _bands(self) -> tuple[Floats | None, bool]:
        """The frequencies that most of the spectra have, and whether any has directions."""
        query = sa.select(spectra.c.frequency_hz, sa.func.count(), sa.func.count(spectra.c.direction_deg))
        query = query.where(*replace(self.selection, qualities=()).where(spectra))
        grids = self.connection.execute(query.group_by(spectra.c.frequency_hz)).all()
        if not grids:
            return None, False
        if len(grids) > 1:
            self.notify("the spectra have different bands, and are all moved to the commonest")
        commonest = max(grids, key=lambda grid: (grid[1], grid[0]))[0]
        return np.round(unpack(commonest), 7), any(grid[2] for grid in grids)

    def _buoy_report(self, start_us: int) -> Mapping[str, Any]:
        """The first of the hour after a start, which is about the time that the record covers."""
        query = sa.select(buoy_reports.c.report).where(buoy_reports.c.station == self.selection.station)
        query = query.where(*queries.within(buoy_reports.c.time, start_us, start_us + HOUR))
        return self.connection.scalar(query.order_by(buoy_reports.c.time).limit(1)) or {}
