"""Reading records, and what is stored about a station. Records are returned in the form of JSON output."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import sqlalchemy as sa

from station.records import ACCEPTED, Json, Kind, RecordKey
from station.store import tables
from station.store.database import Database
from station.store.tables import records
from station.times import DAY, SECOND, format_optional, format_time, parse_time

RECORD_KEYS = [str(column.name) for column in records.columns if column.name != "station"]  # as in JSON
RECORDS_AT_ONCE = 1000
MOST_NAMES = 5  # of other stations, in a message


@dataclass(frozen=True)
class Selection:
    """A choice among the records of one station.

    Attributes:
        station: The station's name.
        start_us: Records that start at or after this time. None sets no limit.
        stop_us: Records that start before this time. None sets no limit.
        kinds: Records of these kinds. Empty means all.
        qualities: Records of these classes. Empty means all.
        once: Leave out a storm record that repeats a scheduled one: it has the same samples and class.
    """

    station: str
    start_us: int | None = None
    stop_us: int | None = None
    kinds: Sequence[str] = ()
    qualities: Sequence[str] = ()
    once: bool = False

    def where(self, table: sa.Table = records) -> list[sa.ColumnElement[bool]]:
        """Return the SQL conditions for `records`, or for another table that has its key.

        The qualities are always tested in `records`, so another table must then be joined to it.
        """
        conditions = [table.c.station == self.station, *within(table.c.start, self.start_us, self.stop_us)]
        if self.kinds:
            conditions.append(table.c.kind.in_(self.kinds))
        if self.qualities:
            conditions.append(records.c.quality.in_(self.qualities))
        if self.once:
            conditions.append(_is_no_repeat(table))
        return conditions

    def rows(self, connection: sa.Connection, table: sa.Table = records, *columns: str) -> sa.Result[Any]:
        """Return the selected rows of a table, as for `where`, with the named columns or else all."""
        values = {"station": self.station, "start_us": self.start_us, "stop_us": self.stop_us}
        ends, filters = (self.start_us is None, self.stop_us is None), ((*self.kinds,), (*self.qualities,))
        return connection.execute(_select_rows(table, columns, *ends, *filters, self.once), values)


@cache
def _is_no_repeat(table: sa.Table) -> sa.ColumnElement[bool]:
    """The subquery reads both rows itself, so the outer query may still be answered from an index alone."""
    storm, slot = records.alias("storm"), records.alias("slot")
    pair = keyed(storm, table.c.station, table.c.start, Kind.STORM) & keyed(
        slot, table.c.station, table.c.start, Kind.SCHEDULED
    )
    alike = (storm.c[name] == slot.c[name] for name in ("data_start", "samples", "quality"))
    # With EXISTS, PostgreSQL may find all such pairs before it returns the first row.
    repeats = sa.select(sa.func.count()).where(pair, *alike).correlate(table).scalar_subquery()
    return (table.c.kind != Kind.STORM) | (repeats == 0)


# SQLAlchemy takes longer to build a small query than SQLite takes to run it, so the frequent ones are kept.
@cache
def _select_rows(
    table: sa.Table,
    columns: tuple[str, ...],
    no_start: bool,
    no_stop: bool,
    kinds: tuple[str, ...],
    qualities: tuple[str, ...],
    once: bool,
) -> sa.Select[Any]:
    selection = Selection(*placeholders(no_start, no_stop), kinds, qualities, once)
    return sa.select(*(table.c[columns] if columns else table.c)).where(*selection.where(table))


def placeholders(no_start: bool, no_stop: bool) -> tuple[Any, Any, Any]:
    """Return the parameters `station`, `start_us` and `stop_us` of a query, with None for an open end."""
    return (
        sa.bindparam("station"),
        None if no_start else sa.bindparam("start_us"),
        None if no_stop else sa.bindparam("stop_us"),
    )


@lru_cache
def of_station(table: sa.Table, station: str) -> sa.Select[Any]:
    """Return the query for all of a station's rows in a table, in the order of its key."""
    return sa.select(table).where(table.c.station == station).order_by(*table.primary_key)


def within(
    column: sa.ColumnElement[Any], start_us: int | None, stop_us: int | None
) -> list[sa.ColumnElement[bool]]:
    """Return the conditions for `start_us <= column < stop_us`. None sets no limit."""
    conditions = [] if start_us is None else [column >= start_us]
    return conditions + ([] if stop_us is None else [column < stop_us])


def keyed(table: sa.FromClause, station: Any, start_us: Any, kind: Any) -> sa.ColumnElement[bool]:
    """Return the condition that picks the rows of one record from a table. Its key may be two columns."""
    return sa.and_(table.c.station == station, table.c.start == start_us, table.c.kind == kind)


def same_record(table: sa.Table) -> sa.ColumnElement[bool]:
    """Return the condition that joins a table to `records`. The table must have the same primary key."""
    return sa.and_(*(column == records.c[column.name] for column in table.primary_key))


def record_json(row: Mapping[Any, Any]) -> Json:
    """Convert a row of `records` to JSON. A mapping that lacks some columns gets null for them."""
    record = {name: row.get(name) for name in RECORD_KEYS}
    record["start"] = format_time(row["start"])
    record["data_start"] = format_optional(record["data_start"])
    record["codes"] = record["codes"] or []
    return record


def with_every_key(record: Json) -> Json:
    """Return a record that was saved as JSON, with null for the keys that its release did not have."""
    return dict.fromkeys(RECORD_KEYS) | record


def iter_records(
    connection: sa.Connection, selection: Selection, *, limit: int | None = None, newest_first: bool = False
) -> Iterator[Json]:
    """Yield the selected records in order of time, fetching them as they are needed."""
    order = [records.c.start, records.c.kind]
    query = sa.select(records).where(*selection.where()).limit(limit)
    query = query.order_by(*(column.desc() for column in order) if newest_first else order)
    for row in connection.execute(query.execution_options(yield_per=RECORDS_AT_ONCE)).mappings():
        yield record_json(row)


def count_records(connection: sa.Connection, selection: Selection) -> dict[str, int]:
    """Return the number of selected records in each class. A class with none is left out."""
    query = sa.select(records.c.quality, sa.func.count()).group_by(records.c.quality)
    return dict(connection.execute(query.where(*selection.where())).all())


def latest_record(connection: sa.Connection, station: str, *, accepted: bool = False) -> Json | None:
    """Return the newest record of any kind, or with `accepted` the newest good or suspect one."""
    selection = Selection(station, qualities=ACCEPTED if accepted else ())
    found = list(iter_records(connection, selection, limit=1, newest_first=True))
    return found[0] if found else None


def record_at(connection: sa.Connection, station: str, time_us: int, kind: str | None = None) -> Json | None:
    """Return the record that starts in the second from `time_us`, or else the one that was running then.

    Of two that start together, the scheduled one is preferred. A stand-in is also found by its samples.
    """
    selection = Selection(station, stop_us=time_us + SECOND, kinds=[kind] if kind else ())
    query = sa.select(records).where(*selection.where()).order_by(records.c.start.desc(), records.c.kind)
    rows = connection.execute(query.limit(4)).mappings().all()
    for row in sorted(rows, key=lambda row: (-row["start"], row["kind"] != Kind.SCHEDULED)):
        length_us = row["samples"] / row["rate_hz"] * SECOND if row["samples"] else SECOND
        if time_us < row["start"] + length_us:
            return record_json(row)
    near = Selection(station, time_us - DAY, time_us + DAY, selection.kinds).where()
    begun = records.c.data_start <= time_us, records.c.data_start != records.c.start  # a stand-in
    query = sa.select(records).where(*near, *begun).order_by(records.c.data_start.desc())
    last = connection.execute(query.limit(1)).mappings().first()
    running = last and time_us < last["data_start"] + last["samples"] / last["rate_hz"] * SECOND
    return record_json(last) if last and running else None


def removed_record(connection: sa.Connection, station: str, start_us: int, kind: str | None) -> Json | None:
    """Return the last version in the history of a record that starts in the second from `start_us`."""
    table = tables.record_history
    selection = Selection(station, start_us, start_us + SECOND, [kind] if kind else ())
    query = sa.select(table.c.record).where(*selection.where(table))
    record = connection.scalar(query.order_by(table.c.kind, table.c.version.desc()).limit(1))
    return with_every_key(record) if record else None


def history(connection: sa.Connection, station: str, start_us: int, kind: str) -> list[Json]:
    """Return the earlier versions of a record, oldest first."""
    table = tables.record_history
    query = sa.select(table.c.version, table.c.replaced, table.c.cause, table.c.record)
    rows = connection.execute(query.where(keyed(table, station, start_us, kind)).order_by(table.c.version))
    return [
        {
            "version": version,
            "replaced": format_time(replaced_us),
            "cause": cause,
            "record": with_every_key(old),
        }
        for version, replaced_us, cause, old in rows
    ]


@dataclass(frozen=True)
class Page:
    """One page of a long list. `more` says whether anything follows it."""

    items: list[Json]
    more: bool


def key_of(record: Json) -> RecordKey:
    """Return the key of a record in JSON."""
    return RecordKey(parse_time(record["start"]), record["kind"])


def records_beyond(
    connection: sa.Connection, wanted: Selection, key: RecordKey | None, most: int, *, backwards: bool = False
) -> Page:
    """Return a page of records. It is found by a key, so the last page costs no more than the first.

    Args:
        connection: An open transaction.
        wanted: The records to page through.
        key: The page begins just beyond this key. If None, it begins with the first record, or the last.
        most: The largest number of records in the page.
        backwards: Go towards older records. In either direction, the record nearest to the key is first.
    """
    start, kind = records.c.start, records.c.kind
    # Find the keys in the index first, so that selecting a rare class does not read every row.
    keys = sa.select(start, kind).where(*wanted.where()).limit(most + 1)
    if key and backwards:
        keys = keys.where(start <= key.start_us, sa.or_(start < key.start_us, kind < key.kind))
    elif key:
        keys = keys.where(start >= key.start_us, sa.or_(start > key.start_us, kind > key.kind))
    order = (start.desc(), kind.desc()) if backwards else (start, kind)
    found = keys.order_by(*order).subquery()
    this = keyed(records, wanted.station, found.c.start, found.c.kind)
    query = sa.select(records).select_from(found.outerjoin(records, this)).order_by(*order)
    rows = connection.execute(query).all()
    names = [str(column.name) for column in records.columns]
    return Page([record_json(dict(zip(names, row, strict=True))) for row in rows[:most]], len(rows) > most)


def every_record(database: Database, selection: Selection) -> Iterator[Json]:
    """Yield the selected records in order. Each page has its own transaction, so none stays open long."""
    key = None
    while True:
        with database.read() as connection:
            page = records_beyond(connection, selection, key, RECORDS_AT_ONCE)
        yield from page.items
        if not page.more:
            return
        key = key_of(page.items[-1])


def latest_buoy_report(connection: sa.Connection, station: str) -> Json | None:
    """Return the buoy's latest report with its time, but without the lists that hold its spectrum."""
    table = tables.buoy_reports
    query = sa.select(table).where(table.c.station == station).order_by(table.c.time.desc())
    row = connection.execute(query.limit(1)).first()
    if row is None:
        return None
    return {"time": format_time(row.time)} | {k: v for k, v in row.report.items() if not isinstance(v, list)}


def fix_before(connection: sa.Connection, station: str, time_us: int) -> Json | None:
    """Return the time and position of the buoy's last report with a position, in the day before a time."""
    table = tables.buoy_reports
    query = sa.select(*table.c["time", "latitude", "longitude"]).order_by(table.c.time.desc()).limit(1)
    query = query.where(table.c.station == station, *within(table.c.time, time_us - DAY, time_us))
    row = connection.execute(query.where(tables.HAS_FIX)).first()
    return row._asdict() | {"time": format_time(row.time)} if row else None


def station_row(connection: sa.Connection, station: str) -> sa.Row[Any] | None:
    """Return the station's row of `stations`, if it has one."""
    return connection.execute(of_station(tables.stations, station)).first()


def station_name_warning(connection: sa.Connection, station: str) -> str | None:
    """Return a warning if only other stations have records, as happens when a station is renamed."""
    name = records.c.station
    if connection.scalar(sa.select(name).where(name == station).limit(1)) is not None:
        return None
    others = connection.scalars(sa.select(name).distinct().order_by(name).limit(MOST_NAMES + 1)).all()
    if not others:
        return None
    named = ", ".join(map(repr, others[:MOST_NAMES]))
    if len(others) > MOST_NAMES:
        named += " and others"
    return f"the database holds records of {named}, and none of {station!r}"
