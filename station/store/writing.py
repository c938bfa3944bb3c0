"""Writing records and storms. Each call is idempotent, and a published record is never lost."""

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sqlalchemy as sa

from station.errors import StationError
from station.records import ACCEPTED, RecordKey
from station.settings import Settings
from station.store import tables
from station.store.queries import Selection, keyed, record_json, within
from station.store.tables import overrules, record_history, records, spectra, storms, traces
from station.times import SECOND

Row = dict[str, Any]

_COLUMNS = [str(column.name) for column in records.columns]
_RESULTS = [name for name in _COLUMNS if name not in ("station", "quality", "qartod", "note", "software")]


@dataclass(frozen=True)
class Record:
    """Values for a row of `records`, with its class in `judged`, and for `spectra` and `traces`."""

    values: Row
    spectrum: Row | None = None
    trace: Row | None = None

    @property
    def key(self) -> RecordKey:
        return RecordKey(self.values["start"], self.values["kind"])


@dataclass
class Tally:
    added: int = 0
    changed: int = 0
    unchanged: int = 0
    removed: int = 0
    kept: int = 0  # left as they were, because the tape no longer holds all that they were made from

    def __str__(self) -> str:
        text = f"{self.added} added, {self.changed} changed, {self.unchanged} unchanged"
        text += f", {self.removed} removed" * bool(self.removed)
        return text + f", {self.kept} kept because their tape is gone or damaged" * bool(self.kept)


def stored_rows(connection: sa.Connection, selection: Selection) -> dict[RecordKey, Row]:
    rows = connection.execute(sa.select(records).where(*selection.where())).mappings()
    return {RecordKey(row["start"], row["kind"]): dict(row) for row in rows}


def save_records(
    connection: sa.Connection, station: str, new: Sequence[Record], cause: str, tally: Tally
) -> None:
    """Add or replace records. One that changes goes to the history first, with `cause`."""
    if not new:
        return
    starts, kinds = zip(*(record.key for record in new), strict=True)
    span = Selection(station, min(starts), max(starts) + 1, sorted(set(kinds)))
    old = stored_rows(connection, span)
    differing = [
        record for record in new if record.key not in old or not same(old[record.key], record.values)
    ]
    replaced = [old[record.key] for record in differing if record.key in old]
    remove_records(connection, station, replaced, cause)
    query = sa.select(overrules).where(*span.where(overrules))
    rulings = {
        (row.start, row.kind): {"quality": row.quality, "note": row.note} for row in connection.execute(query)
    }
    blank = dict.fromkeys({"hm0_m", "note"}.union(*(r.values for r in differing))) | {"station": station}
    rows = [
        blank | record.values | {"quality": record.values["judged"]} | rulings.get(record.key, {})
        for record in differing
    ]
    for row in rows:
        if row["hm0_m"] is None and row["quality"] in ACCEPTED:
            row["quality"] = row["judged"]
        row["qartod"] = tables.QARTOD[str(row["quality"])]
    _insert(connection, records, rows)
    written = {record.key for record in differing}
    _save_arrays(connection, spectra, span, {r.key: r.spectrum for r in new if r.spectrum}, written)
    _save_arrays(connection, traces, span, {r.key: r.trace for r in new if r.trace}, written)
    tally.added += len(differing) - len(replaced)
    tally.changed += len(replaced)
    tally.unchanged += len(new) - len(differing)


def _save_arrays(
    connection: sa.Connection,
    table: sa.Table,
    span: Selection,
    arrays: dict[RecordKey, Row],
    written: set[RecordKey],
) -> None:
    """The arrays of records just written, and any that are absent: people do delete rows by hand."""
    if not arrays:
        return
    query = sa.select(table.c.start, table.c.kind).where(*span.where(table))
    present = {RecordKey(start, kind) for start, kind in connection.execute(query)}
    _delete(connection, table, [_key_row(span.station, key) for key in present & written])
    wanted = (key for key in arrays if key in written or key not in present)
    _insert(connection, table, [_key_row(span.station, key) | arrays[key] for key in wanted])


def same(old: Row, new: Row) -> bool:
    """Whether two versions of a record say the same, but for rounding and the release that made them."""
    for name in _RESULTS:
        a, b = old[name], new.get(name)
        if a != b and not (isinstance(a, float) and b is not None and math.isclose(a, b, abs_tol=2e-6)):
            return False
    return True


def remove_records(connection: sa.Connection, station: str, rows: Sequence[Row], cause: str) -> None:
    """Move stored rows to the history."""
    if not rows:
        return
    starts = [row["start"] for row in rows]
    table = record_history
    query = sa.select(table.c.start, table.c.kind, sa.func.max(table.c.version))
    query = query.where(*Selection(station, min(starts), max(starts) + 1).where(table))
    versions = {
        (start, kind): n for start, kind, n in connection.execute(query.group_by(table.c.start, table.c.kind))
    }
    keys = [_key_row(station, RecordKey(row["start"], row["kind"])) for row in rows]
    stamp = {"replaced": time.time_ns() // 1000, "cause": cause}
    past = [
        key
        | stamp
        | {"version": versions.get((row["start"], row["kind"]), 0) + 1, "record": record_json(row)}
        for key, row in zip(keys, rows, strict=True)
    ]
    _insert(connection, table, past)
    for table in (records, spectra, traces):
        _delete(connection, table, keys)


def delete_records(connection: sa.Connection, selection: Selection) -> None:
    """Delete records and keep no history: for rows that only said `missing`."""
    starts = sa.select(records.c.start).where(*selection.where())
    for table in (spectra, traces):
        mine = replace(selection, qualities=()).where(table)
        connection.execute(sa.delete(table).where(*mine, table.c.start.in_(starts)))
    connection.execute(sa.delete(records).where(*selection.where()))


def site_row(settings: Settings) -> Row:
    """What `stations` says of a station's settings."""
    site = settings.station
    place = {"depth_m": site.depth_m, "latitude": site.latitude, "longitude": site.longitude}
    return {"station": site.name, "interval_s": settings.schedule.interval.us / SECOND} | place


def put(connection: sa.Connection, table: sa.Table, row: Mapping[str, Any]) -> None:
    """Set these columns of the row with this key, adding it if need be."""
    key = [column == row[column.name] for column in table.primary_key]
    if not connection.execute(sa.update(table).where(*key).values(dict(row))).rowcount:
        connection.execute(sa.insert(table).values(dict(row)))


def remove_storms(connection: sa.Connection, station: str, starts_us: Iterable[int]) -> None:
    connection.execute(
        sa.delete(storms).where(storms.c.station == station, storms.c.start_time.in_(list(starts_us)))
    )


def save_buoy_reports(
    connection: sa.Connection, station: str, reports: Mapping[int, Mapping[str, Any]]
) -> None:
    for time_us, report in reports.items():
        numbers = {
            name: report[name] for name in tables.BUOY_VALUES if isinstance(report.get(name), int | float)
        }
        put(
            connection, tables.buoy_reports, {"station": station, "time": time_us, "report": report} | numbers
        )


def remove_buoy_reports(connection: sa.Connection, station: str, start_us: int, stop_us: int) -> None:
    table = tables.buoy_reports
    connection.execute(
        sa.delete(table).where(table.c.station == station, *within(table.c.time, start_us, stop_us))
    )


def overrule(
    connection: sa.Connection, station: str, key: RecordKey, quality: str | None, note: str | None
) -> None:
    """Set a record's class by hand; a `quality` of None gives it back to the rules."""
    this = keyed(records, station, *key)
    row = connection.execute(sa.select(records.c.judged, records.c.hm0_m).where(this)).one()
    if quality in ACCEPTED and row.hm0_m is None:
        raise StationError("this record has no wave height, so it cannot be accepted")
    if quality is None:
        connection.execute(sa.delete(overrules).where(keyed(overrules, station, *key)))
    else:
        ruling = {"quality": quality, "note": note, "made": time.time_ns() // 1000}
        put(connection, overrules, _key_row(station, key) | ruling)
    quality = quality or row.judged
    connection.execute(
        sa.update(records).where(this).values(quality=quality, qartod=tables.QARTOD[quality], note=note)
    )


def _insert(connection: sa.Connection, table: sa.Table, rows: list[Row]) -> None:
    if rows:
        connection.execute(sa.insert(table), rows)


def _delete(connection: sa.Connection, table: sa.Table, keys: list[Row]) -> None:
    if keys:
        matches = [column == sa.bindparam(column.name) for column in table.primary_key]
        connection.execute(sa.delete(table).where(*matches), keys)


def _key_row(station: str, key: RecordKey) -> Row:
    return {"station": station, "start": key[0], "kind": key[1]}
