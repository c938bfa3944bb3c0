"""The feed of records for the writers. It reads from the database while the file is being written."""

import heapq
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np
import sqlalchemy as sa

from station.export.buoy_readings import BuoyReadings
from station.formats.writers.inputs import BuoyReading, CommonBands, Mooring, RecordEntry
from station.logbook import Logbook
from station.records import ACCEPTED, Json, Kind, Quality
from station.settings import Settings
from station.settings.model import MAX_SEARCH_US
from station.store import queries
from station.store.arrays import iter_spectra, unpack
from station.store.queries import Selection
from station.store.tables import buoy_reports, records, spectra
from station.times import HOUR, MINUTE

RECORDS_PER_PROGRESS = 500
_PREFERRED_KINDS = (Kind.SCHEDULED, Kind.STORM, Kind.IMPORTED)  # the best first


@dataclass
class RecordExport:
    """The selected records, as a `RecordFeed`. The connection must stay open until the last is read."""

    connection: sa.Connection
    selection: Selection
    settings: Settings
    logbook: Logbook
    notify: Callable[[str], None]  # takes each remark about what is left out or changed
    progress: Callable[[int, int], None]
    columns: Sequence[str] = tuple(queries.RECORD_KEYS)
    count: int = 0  # grows as the records are read

    def records(self) -> Iterator[Json]:
        """Yield the records in order of time."""
        return self._records(self.selection)

    def entries(self, default_qualities: Sequence[str] = ()) -> Iterator[RecordEntry]:
        """Yield the records with their spectra. `default_qualities` apply if the selection has none."""
        selection = replace(self.selection, qualities=self.selection.qualities or default_qualities)
        # Records and spectra come in the same order, so the two queries are read side by side.
        stored = iter_spectra(self.connection, selection)
        next_key, next_spectrum = next(stored, (None, None))
        for record in self._records(selection):
            key = queries.key_of(record)
            while next_key and next_key < key:
                next_key, next_spectrum = next(stored, (None, None))
            yield RecordEntry(key.start_us, record, next_spectrum if next_key == key else None)

    def one_per(self, step: str, step_us: int, entries: Iterable[RecordEntry]) -> Iterator[RecordEntry]:
        """Yield the best entry of each time step. At the end, `count` is the number that were kept."""
        kept = left_out = 0
        for _, group in groupby(entries, lambda entry: entry.start_us // step_us):
            candidates = list(group)
            kept += 1
            left_out += len(candidates) - 1
            yield min(candidates, key=_preference)
        self.count = kept
        if left_out:
            self.notify(f"left out {left_out} records that start at the same {step} as another; see --kind")

    def observations(self) -> Iterator[RecordEntry]:
        """Yield only accepted records with a height, in order of their samples and a minute or more apart.

        Of two whose slots or samples begin together, as a scheduled and a storm record may, the better
        is kept. At the end, `count` is the number that were yielded.
        """
        if rejected := [each for each in self.selection.qualities if each not in ACCEPTED]:
            self.notify(f"this format has no quality flag, so {' and '.join(rejected)} records are left out")
        accepted = (each for each in self.entries(ACCEPTED) if each.record["quality"] in ACCEPTED)
        measured = (each for each in accepted if each.record["hm0_m"] is not None)
        best, left_out = None, 0
        for entry in _in_order_of_samples(self.one_per("time", 1, measured)):
            if best and entry.data_start_us - best.data_start_us < MINUTE:
                best = min(best, entry, key=_preference)
                left_out += 1
                continue
            if best:
                yield best
            best = entry
        if best:
            yield best
        self.count -= left_out
        if left_out:
            self.notify(f"left out {left_out} records that begin within a minute of another; see --kind")

    def common_bands(self) -> CommonBands | None:
        """Return the bands that most of the spectra have, or None if there is no spectrum."""
        total, directional = sa.func.count(), sa.func.count(spectra.c.direction_deg)
        true = sa.func.count(sa.case((spectra.c.a1.is_not(None), records.c.declination_deg)))
        counts = total.label("total"), directional.label("directional"), true.label("true_coefficients")
        query = sa.select(spectra.c.frequency_hz, *counts).join(records, queries.same_record(spectra))
        query = query.where(*replace(self.selection, qualities=()).where(spectra))
        grids = self.connection.execute(query.group_by(spectra.c.frequency_hz)).all()
        if not grids:
            return None
        if len(grids) > 1:
            self.notify("the spectra have different bands, and are all moved to the commonest")
        commonest = max(grids, key=lambda grid: (grid.total, grid.frequency_hz))
        # They are stored in single precision. By way of text, 0.025 stays 0.025 and no digit is lost.
        frequency_hz = unpack(commonest.frequency_hz).astype(np.float32).astype(str).astype(float)
        return CommonBands(
            frequency_hz,
            directional=any(grid.directional for grid in grids),
            true_coefficients=any(grid.true_coefficients for grid in grids),
        )

    def mooring_at(self, start_us: int) -> Mooring:
        """Return the mooring of the record that starts at a time."""
        site = self.logbook.site_at(self.settings, start_us)
        model, serial = (site.deployment.model, site.deployment.serial) if site.deployment else (None, None)
        placed = next((each for each in self.logbook.deployments if each.entry is site.deployment), None)
        return Mooring(site.latitude, site.longitude, site.depth_m, model, serial, placed)

    def moorings(self) -> set[Mooring]:
        """Return those of the selected records, at least one.

        A `missing` record counts only if all are: a buoy that is ashore between deployments has not moved.
        """
        starts_us = self._sample_starts(records.c.quality != Quality.MISSING) or self._sample_starts()
        return {self.mooring_at(start_us) for start_us in starts_us or [0]}

    def buoy_report(self, start_us: int) -> Json:
        """Return the buoy's first report in the hour after a start, which is about the record's time."""
        query = sa.select(buoy_reports.c.report).where(buoy_reports.c.station == self.selection.station)
        query = query.where(*queries.within(buoy_reports.c.time, start_us, start_us + HOUR))
        return self.connection.scalar(query.order_by(buoy_reports.c.time).limit(1)) or {}

    def buoy_reading(self, entry: RecordEntry) -> BuoyReading:
        """Return the sea temperature and the GPS fix that were reported nearest to the end of a record."""
        return self._readings.near(entry)

    def reported(self) -> set[str]:
        """Return the fields of `BuoyReading` that the buoy reported at all in the selected period."""
        return self._readings.reported

    @cached_property
    def _readings(self) -> BuoyReadings:
        return BuoyReadings(self.connection, self.selection, self.logbook)

    def _sample_starts(self, *conditions: sa.ColumnElement[bool]) -> list[int]:
        """Return the start of one selected record from each period in which the deployment stays the same."""
        changes_us = {us for each in self.logbook.deployments for us in (each.span.start_us, each.stop_us)}
        periods = pairwise([None, *sorted(us for us in changes_us if us is not None), None])
        query = sa.select(records.c.start).where(*self.selection.where(), *conditions).limit(1)
        found = (self.connection.scalar(query.where(*queries.within(records.c.start, *p))) for p in periods)
        return [start_us for start_us in found if start_us is not None]

    def _records(self, selection: Selection) -> Iterator[Json]:
        total = sum(queries.count_records(self.connection, selection).values())
        for record in queries.iter_records(self.connection, selection):
            self.count += 1
            if self.count % RECORDS_PER_PROGRESS == 0:
                self.progress(self.count, total)
            yield record


def _in_order_of_samples(entries: Iterable[RecordEntry]) -> Iterator[RecordEntry]:
    """Reorder entries whose starts rise. Each is held only while a later one could have earlier samples."""
    held: list[tuple[int, RecordEntry]] = []
    for entry in entries:
        heapq.heappush(held, (entry.data_start_us, entry))
        while held and held[0][0] < entry.start_us - MAX_SEARCH_US:
            yield heapq.heappop(held)[1]
    yield from (entry for _, entry in sorted(held))


def _preference(entry: RecordEntry) -> tuple[bool, int]:
    """Sort accepted records first, and then by kind."""
    return entry.record["quality"] not in ACCEPTED, _PREFERRED_KINDS.index(entry.record["kind"])
