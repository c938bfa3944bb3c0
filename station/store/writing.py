"""Writing records and the buoy's reports.

Every function can safely be repeated. A published record is never lost: when it is changed or removed, its
old values go to `record_history`.
"""

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import sqlalchemy as sa

from station.records import Json, Kind, RecordKey
from station.settings import Settings
from station.store import tables
from station.store.days import summarise
from station.store.logbook import lock_station, locked_logbook
from station.store.outbox import Change, enqueue
from station.store.queries import RECORD_KEYS, Selection, record_json, within
from station.store.rulings import save_overrules, with_rulings
from station.store.tables import BUOY_VALUES, overrules, record_history, records, spectra, storms, traces
from station.times import SECOND
from station.waves.parameters import PARAMETERS

Row = dict[str, Any]  # values by the name of their column

_COMPARED = set(RECORD_KEYS) - {"quality", "qartod", "note", "software"}
_TOLERANCE = 2e-6  # two values that differ by no more than this differ only by rounding


@dataclass(frozen=True)
class Record:
    """A record that is ready to be stored.

    Attributes:
        values: Its columns of `records`. Its class is in `judged`; `quality` is filled in when it is saved.
        spectrum: Its arrays for `spectra`, if it has any.
        trace: Its arrays for `traces`, if it has any.
    """

    values: Row
    spectrum: Row | None = None
    trace: Row | None = None

    @property
    def key(self) -> RecordKey:
        return RecordKey(self.values["start"], self.values["kind"])


@dataclass
class Tally:
    """The numbers of records that a job has written, for its closing message."""

    added: int = 0
    changed: int = 0
    unchanged: int = 0
    completed: int = 0  # of the unchanged, those that gained values which they did not have
    removed: int = 0
    kept: int = 0  # left as they were, because the tape no longer holds all that they were made from
    failed: int = 0  # analyses that failed every time, counting the readings of the storm watch
    failure: str | None = None  # the cause of the first

    def __str__(self) -> str:
        text = f"{self.added} added, {self.changed} changed, {self.unchanged} unchanged"
        if self.completed:
            text += f" ({self.completed} of these gained new values)"
        if self.removed:
            text += f", {self.removed} removed"
        if self.kept:
            text += f", {self.kept} kept because their tape is gone or damaged"
        if self.failed:
            text += f", {self.failed} failed"
        return text


def stored_rows(connection: sa.Connection, selection: Selection) -> dict[RecordKey, Row]:
    """Return the selected rows of `records` by their keys."""
    rows = selection.rows(connection).mappings()
    return {RecordKey(row["start"], row["kind"]): dict(row) for row in rows}


def save_records(
    connection: sa.Connection, station: str, new: Sequence[Record], cause: str, tally: Tally
) -> None:
    """Add or replace records, with their spectra and samples. A record that has not changed is left alone.

    Each gets the class that the logbook rules. A record that only gains a value which it did not have is
    written again, but counts as unchanged and adds nothing to the history.

    Args:
        connection: An open write transaction.
        station: The station's name.
        new: The records.
        cause: Why a record would have changed. It is stored with the old version in the history.
        tally: The counts to add to.
    """
    if not new:
        return
    starts, kinds = zip(*(record.key for record in new), strict=True)
    span = Selection(station, min(starts), max(starts) + 1, sorted(set(kinds)))
    ruled = with_rulings(connection, locked_logbook(connection, station), [record.values for record in new])
    rows = {record.key: row for record, (row, _) in zip(new, ruled, strict=True)}
    old = stored_rows(connection, span)
    differing = [key for key, row in rows.items() if key not in old or not same_results(old[key], row)]
    replaced = [old[key] for key in differing if key in old]
    _move_to_history(connection, station, replaced, cause)
    completed = [key for key in rows.keys() - set(differing) if _gained(old[key], rows[key])]
    _delete(connection, records, [_key_row(station, *key) for key in completed])
    written = differing + completed
    # Rows that are inserted together must all have the same columns.
    blank = dict.fromkeys(set().union(*rows.values())) | {"station": station}
    _insert(connection, records, [blank | rows[key] for key in written])
    _save_arrays(connection, spectra, span, {r.key: r.spectrum for r in new if r.spectrum}, set(written))
    _save_arrays(connection, traces, span, {r.key: r.trace for r in new if r.trace}, set(differing))
    save_overrules(connection, span, ruled)
    summarise(connection, station, [start_us for start_us, _ in written])
    enqueue(connection, station, [key for key in written if key not in old])
    enqueue(connection, station, [key for key in written if key in old], Change.REPROCESSED)
    tally.added += len(differing) - len(replaced)
    tally.changed += len(replaced)
    tally.unchanged += len(new) - len(differing)
    tally.completed += len(completed)


def _save_arrays(
    connection: sa.Connection,
    table: sa.Table,
    span: Selection,
    arrays: dict[RecordKey, Row],
    written: set[RecordKey],
) -> None:
    """Store the arrays of the records just `written`, and any that were deleted, perhaps by hand."""
    if not arrays:
        return
    present = {RecordKey(row.start, row.kind) for row in span.rows(connection, table, "start", "kind")}
    _delete(connection, table, [_key_row(span.station, *key) for key in present & written])
    wanted = (key for key in arrays if key in written or key not in present)
    _insert(connection, table, [_key_row(span.station, *key) | arrays[key] for key in wanted])


def same_results(old: Row, new: Row) -> bool:
    """Whether two versions of a record agree, apart from rounding, overrules and the software's release."""
    for name in _COMPARED - _gained(old, new):
        a, b = old.get(name), new.get(name)
        if a != b and not (isinstance(a, float) and b is not None and math.isclose(a, b, abs_tol=_TOLERANCE)):
            return False
    return True


def _gained(old: Row, new: Row) -> set[str]:
    """Return the parameters that the analysis gives now and did not give before, as after an upgrade."""
    if old["kind"] == Kind.IMPORTED:
        return set()
    return {name for name in PARAMETERS if old.get(name) is None and new.get(name) is not None}


def remove_records(connection: sa.Connection, station: str, rows: Sequence[Row], cause: str) -> None:
    """Move rows of `records` to the history, and delete their spectra and samples."""
    if not rows:
        return
    lock_station(connection, station)
    _move_to_history(connection, station, rows, cause)
    summarise(connection, station, [row["start"] for row in rows])
    enqueue(connection, station, [(row["start"], row["kind"]) for row in rows], Change.WITHDRAWN, cause)


def _move_to_history(connection: sa.Connection, station: str, rows: Sequence[Row], cause: str) -> None:
    if not rows:
        return
    starts = [row["start"] for row in rows]
    key_columns = record_history.c.start, record_history.c.kind
    query = sa.select(*key_columns, sa.func.max(record_history.c.version)).group_by(*key_columns)
    query = query.where(*Selection(station, min(starts), max(starts) + 1).where(record_history))
    last_versions = {(start, kind): version for start, kind, version in connection.execute(query)}
    stamp = {"replaced": time.time_ns() // 1000, "cause": cause}
    keys = [_key_row(station, row["start"], row["kind"]) for row in rows]
    past = []
    for key, row in zip(keys, rows, strict=True):
        version = last_versions.get((row["start"], row["kind"]), 0) + 1
        past.append(key | stamp | {"version": version, "record": record_json(row)})
    _insert(connection, record_history, past)
    for table in (records, spectra, traces, overrules):
        _delete(connection, table, keys)


def delete_records(connection: sa.Connection, selection: Selection) -> None:
    """Delete records and keep no history. This is meant for `missing` rows."""
    lock_station(connection, selection.station)
    starts = sa.select(records.c.start).where(*selection.where())
    for table in (spectra, traces, overrules):
        mine = replace(selection, qualities=()).where(table)
        connection.execute(sa.delete(table).where(*mine, table.c.start.in_(starts)))
    found = connection.execute(sa.select(records.c.start, records.c.kind).where(*selection.where())).all()
    enqueue(connection, selection.station, [RecordKey(*row) for row in found], Change.WITHDRAWN)
    connection.execute(sa.delete(records).where(*selection.where()))
    summarise(connection, selection.station, [row.start for row in found])


def site_row(settings: Settings) -> Row:
    """Return the columns of `stations` that come from the settings."""
    site = settings.station
    place = {"depth_m": site.depth_m, "latitude": site.latitude, "longitude": site.longitude}
    return {"station": site.name, "interval_s": settings.schedule.interval.us / SECOND} | place


def put(connection: sa.Connection, table: sa.Table, row: Mapping[str, Any]) -> None:
    """Update the given columns of a row, or insert it if it does not exist. `row` must include the key."""
    key = {f"key_{column.name}": row[column.name] for column in table.primary_key}
    if not connection.execute(_update_by_key(table), {**row, **key}).rowcount:
        connection.execute(sa.insert(table), dict(row))


@cache
def _update_by_key(table: sa.Table) -> sa.Update:
    key = (column == sa.bindparam(f"key_{column.name}") for column in table.primary_key)
    return sa.update(table).where(*key)


def remove_storms(connection: sa.Connection, station: str, starts_us: Iterable[int]) -> None:
    """Delete the storms that start at these times."""
    chosen = storms.c.start_time.in_(list(starts_us))
    connection.execute(sa.delete(storms).where(storms.c.station == station, chosen))


def save_buoy_reports(connection: sa.Connection, station: str, reports: Mapping[int, Json]) -> None:
    """Add or replace the buoy's own reports, which are given by their times."""
    for time_us, report in reports.items():
        numbers = {name: report[name] for name in BUOY_VALUES if isinstance(report.get(name), int | float)}
        put(
            connection, tables.buoy_reports, {"station": station, "time": time_us, "report": report} | numbers
        )


def remove_buoy_reports(connection: sa.Connection, station: str, start_us: int, stop_us: int) -> None:
    """Delete the buoy's own reports from `start_us` until before `stop_us`."""
    table = tables.buoy_reports
    during = within(table.c.time, start_us, stop_us)
    connection.execute(sa.delete(table).where(table.c.station == station, *during))


def _insert(connection: sa.Connection, table: sa.Table, rows: list[Row]) -> None:
    if rows:
        connection.execute(sa.insert(table), rows)


def _delete(connection: sa.Connection, table: sa.Table, keys: list[Row]) -> None:
    if keys:
        matches = [column == sa.bindparam(column.name) for column in table.primary_key]
        connection.execute(sa.delete(table).where(*matches), keys)


def _key_row(station: str, start_us: int, kind: str) -> Row:
    return {"station": station, "start": start_us, "kind": kind}
