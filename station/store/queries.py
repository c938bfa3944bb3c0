"""Reading the database. Rows come back in the shape of the command line's JSON."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from station.records import ACCEPTED, Json, RecordKey
from station.store import tables
from station.store.database import Database
from station.store.tables import records
from station.times import SECOND, format_optional, format_time, parse_time

RECORD_KEYS = [str(column.name) for column in records.columns if column.name != "station"]


@dataclass(frozen=True)
class Selection:
    """A station's records that start from `start_us` and before `stop_us`."""

    station: str
    start_us: int | None = None
    stop_us: int | None = None
    kinds: Sequence[str] = ()
    qualities: Sequence[str] = ()

    def where(self, table: sa.Table = records) -> list[sa.ColumnElement[bool]]:
        """The conditions on a table with a record's key. Qualities are those of `records`."""
        conditions = [table.c.station == self.station, *within(table.c.start, self.start_us, self.stop_us)]
        if self.kinds:
            conditions.append(table.c.kind.in_(self.kinds))
        if self.qualities:
            conditions.append(records.c.quality.in_(self.qualities))
        return conditions


def within(column: sa.Column[Any], start_us: int | None, stop_us: int | None) -> list[sa.ColumnElement[bool]]:
    conditions = [] if start_us is None else [column >= start_us]
    return conditions + ([] if stop_us is None else [column < stop_us])


def keyed(table: sa.Table, station: str, start_us: int, kind: str) -> sa.ColumnElement[bool]:
    return sa.and_(table.c.station == station, table.c.start == start_us, table.c.kind == kind)


def record_json(row: Mapping[Any, Any]) -> Json:
    """A row of `records`, or one made like it."""
    record = {name: row.get(name) for name in RECORD_KEYS}
    record["start"] = format_time(row["start"])
    record["data_start"] = format_optional(record["data_start"])
    record["codes"] = record["codes"] or []
    return record


def iter_records(
    connection: sa.Connection, selection: Selection, *, limit: int | None = None, newest_first: bool = False
) -> Iterator[Json]:
    """Records in order of time, fetched as they are needed."""
    order = [records.c.start, records.c.kind]
    query = sa.select(records).where(*selection.where()).limit(limit)
    query = query.order_by(*(column.desc() for column in order) if newest_first else order)
    for row in connection.execute(query.execution_options(yield_per=1000)).mappings():
        yield record_json(row)


def count_records(connection: sa.Connection, selection: Selection) -> dict[str, int]:
    """The number of records of each quality."""
    query = (
        sa.select(records.c.quality, sa.func.count()).where(*selection.where()).group_by(records.c.quality)
    )
    return {quality: count for quality, count in connection.execute(query)}  # noqa: C416


def latest_record(connection: sa.Connection, station: str, *, accepted: bool = False) -> Json | None:
    selection = Selection(station, qualities=ACCEPTED if accepted else ())
    found = list(iter_records(connection, selection, limit=1, newest_first=True))
    return found[0] if found else None


def record_at(connection: sa.Connection, station: str, time_us: int, kind: str | None = None) -> Json | None:
    """The record that starts at a time, or else the one that was running then."""
    selection = Selection(station, stop_us=time_us + SECOND, kinds=[kind] if kind else ())
    query = sa.select(records).where(*selection.where()).order_by(records.c.start.desc(), records.c.kind)
    rows = connection.execute(query.limit(4)).mappings().all()
    for row in sorted(rows, key=lambda row: (-row["start"], row["kind"] != "scheduled")):
        length_us = row["samples"] / row["rate_hz"] * SECOND if row["samples"] else SECOND
        if time_us < row["start"] + length_us:
            return record_json(row)
    return None


def removed_record(connection: sa.Connection, station: str, start_us: int, kind: str | None) -> Json | None:
    """The last version of a record that is only in the history."""
    table = tables.record_history
    selection = Selection(station, start_us, start_us + SECOND, [kind] if kind else ())
    query = sa.select(table.c.record).where(*selection.where(table))
    return connection.scalar(query.order_by(table.c.kind, table.c.version.desc()).limit(1))


def history(connection: sa.Connection, station: str, start_us: int, kind: str) -> list[Json]:
    """What was published for a record before its present values, first version first."""
    table = tables.record_history
    query = sa.select(table).where(keyed(table, station, start_us, kind)).order_by(table.c.version)
    return [
        {
            "version": row.version,
            "replaced": format_time(row.replaced),
            "cause": row.cause,
            "record": row.record,
        }
        for row in connection.execute(query)
    ]


def latest_buoy_report(connection: sa.Connection, station: str) -> Json | None:
    """What the buoy last said of itself, without its spectrum."""
    table = tables.buoy_reports
    query = sa.select(table).where(table.c.station == station).order_by(table.c.time.desc())
    row = connection.execute(query.limit(1)).first()
    if row is None:
        return None
    return {"time": format_time(row.time)} | {k: v for k, v in row.report.items() if not isinstance(v, list)}


def station_row(connection: sa.Connection, station: str) -> sa.Row[Any] | None:
    return connection.execute(sa.select(tables.stations).where(tables.stations.c.station == station)).first()


RECORDS_AT_ONCE = 1000


@dataclass(frozen=True)
class Page:
    items: list[Json]
    more: bool


def key_of(record: Json) -> RecordKey:
    return RecordKey(parse_time(record["start"]), record["kind"])


def records_beyond(
    connection: sa.Connection,
    selection: Selection,
    key: RecordKey | None,
    limit: int,
    *,
    backwards: bool = False,
) -> Page:
    """The records that follow a key, or going `backwards` those before it, the nearest first."""
    start, kind = records.c.start, records.c.kind
    # The keys are found in the index, so that a rare class does not make the database read every row.
    keys = sa.select(start, kind).where(*selection.where()).limit(limit + 1)
    if key and backwards:
        keys = keys.where(start <= key[0], sa.or_(start < key[0], kind < key[1]))
    elif key:
        keys = keys.where(start >= key[0], sa.or_(start > key[0], kind > key[1]))
    order = (start.desc(), kind.desc()) if backwards else (start, kind)
    found = keys.order_by(*order).subquery()
    this = sa.and_(records.c.station == selection.station, start == found.c.start, kind == found.c.kind)
    query = sa.select(records).select_from(found.outerjoin(records, this)).order_by(*order)
    rows = connection.execute(query).all()
    names = [str(column.name) for column in records.columns]
    return Page([record_json(dict(zip(names, row, strict=True))) for row in rows[:limit]], len(rows) > limit)


def every_record(database: Database, selection: Selection) -> Iterator[Json]:
    """No transaction stays open between pages, so a slow reader holds nothing up."""
    key = None
    while True:
        with database.read() as connection:
            page = records_beyond(connection, selection, key, RECORDS_AT_ONCE)
        yield from page.items
        if not page.more:
            return
        key = key_of(page.items[-1])


NAMED_AT_MOST = 5


def misnamed(connection: sa.Connection, station: str) -> str | None:
    """What to say where the database holds records of other stations and none of this one."""
    name = records.c.station
    if connection.scalar(sa.select(name).where(name == station).limit(1)) is not None:
        return None
    others = connection.scalars(sa.select(name).distinct().order_by(name).limit(NAMED_AT_MOST + 1)).all()
    named = ", ".join(map(repr, others[:NAMED_AT_MOST])) + " and others" * (len(others) > NAMED_AT_MOST)
    return f"the database holds records of {named}, and none of {station!r}" if others else None
