"""The work of `station db`: copying stations between databases, backing up, and checking for damage."""

import os
import re
import sqlite3
import tempfile
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import sqlalchemy as sa

from station.errors import StationError
from station.records import ACCEPTED, Kind
from station.store import schema
from station.store.database import Database, DatabaseError
from station.store.days import summarise
from station.store.outbox import keeping_withdrawals
from station.store.queries import Selection, same_record
from station.store.tables import LONGEST_OUTAGE_US, metadata, records, spectra, traces
from station.syncing import sync_parents
from station.times import format_time

ROWS_AT_ONCE = 500
REPROCESS_REMEDY = "`station reprocess` derives it again from the tape"


def copy(source: Database, target: Database, station: str | None, *, replace: bool = False) -> dict[str, int]:
    """Copy stations from one database to another, as they are at one moment. Either may be of either kind.

    Args:
        source: The database to read.
        target: The database to write, in one transaction.
        station: The station's name, or None for all stations.
        replace: Overwrite a station that the target already holds.

    Returns:
        The number of rows copied, by the name of the table.

    Raises:
        StationError: If there is nothing to copy, the two are the same database, the target is corrupt, or
            it already holds the station and `replace` is not set.
    """
    _require_tables(source)
    same_file = source.path and target.path and source.path.resolve() == target.path.resolve()
    if source.label == target.label or same_file:
        raise StationError(f"{source.label} is both source and target: name another database")
    try:
        target.version()
    except DatabaseError as error:
        if target.path and re.search("not a database|malformed", str(error)):
            raise StationError(
                f"{target.label} is corrupt or no database: move it away with its -wal and -shm files, "
                "and copy again"
            ) from None
        raise
    counts: dict[str, int] = {}
    with source.read() as reading, target.write() as writing:
        names = [station] if station else _station_names(reading)
        taken = sorted(set(names) & set(_station_names(writing)))
        if taken and not replace:
            raise StationError(
                f"{target.label} already holds station {taken[0]!r}: add --replace to overwrite its rows"
            )
        with keeping_withdrawals(writing, names):
            for table in metadata.sorted_tables:
                chosen = table.c.station.in_(names)
                writing.execute(sa.delete(table).where(chosen))
                query = sa.select(table).where(chosen).execution_options(yield_per=ROWS_AT_ONCE)
                counts[table.name] = 0
                for rows in reading.execute(query).mappings().partitions():
                    writing.execute(sa.insert(table), [dict(row) for row in rows])
                    counts[table.name] += len(rows)
        for name in names:  # the source may be of release 1.0.0
            summarise(writing, name)
        if not any(counts.values()):
            raise StationError(
                f"{source.label} holds nothing of {station or 'any station'}: check station.name"
            )
    return counts


def backup(source: Database, path: Path) -> None:
    """Save the whole database as one SQLite file, which appears complete or not at all."""
    _require_tables(source)
    if source.path and source.path.resolve() == path.resolve():
        raise StationError(f"{path} is the database itself: name another file")
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".backup-") as folder:
        partial = Path(folder) / "backup.db"
        try:
            if source.file:
                with closing(source.file.connect()) as live, closing(sqlite3.connect(partial)) as copied:
                    live.backup(copied)
            else:
                with Database(f"sqlite:///{partial}") as target:
                    copy(source, target, None)
        except sqlite3.Error as error:
            raise StationError(
                f"cannot back up to {path}: {error}; check the disk and `station db check`"
            ) from None
        with partial.open("rb") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    sync_parents(path)


def _require_tables(source: Database) -> None:
    if source.path and not source.path.exists():
        raise StationError(f"{source.label} does not exist, so there is nothing to copy")
    if source.version() is None:
        raise StationError(f"database {source.label} has no station tables yet: there is nothing to copy")


def _station_names(connection: sa.Connection) -> list[str]:
    query = sa.union(*(sa.select(table.c.station) for table in metadata.sorted_tables))
    return list(connection.scalars(query))


def find_problems(connection: sa.Connection, station: str) -> list[str]:
    """Check the file, its tables and a station's records. Return each fault with its remedy."""
    if connection.dialect.name == "sqlite":
        found = connection.exec_driver_sql("PRAGMA integrity_check(3)").scalars().all()
        if list(found) != ["ok"]:
            cause = " ".join(found[0].split())
            remedy = "move it away, then restore a backup or run `station reprocess`"
            return [f"the file is corrupt ({cause}): {remedy}"]
    stored = schema.stored_columns(connection)
    for table, columns in schema.expected_columns(schema.version_of(connection, "")).items():
        if lacking := sorted(columns - stored.get(table, set())):
            return [f"table {table} lacks {', '.join(lacking[:5])}: restore a backup"]
    return _missing_arrays(connection, station) + _missing_slots(connection, station)


def _missing_arrays(connection: sa.Connection, station: str) -> list[str]:
    """Report accepted records from the tape that lack their spectrum or their samples."""
    found = []
    derived = Selection(station, kinds=[Kind.SCHEDULED, Kind.STORM], qualities=ACCEPTED).where()
    for table in (spectra, traces):
        query = sa.select(sa.func.count(), sa.func.min(records.c.start)).where(*derived)
        count, first_us = connection.execute(query.where(~sa.exists().where(same_record(table)))).one()
        if count:
            first = format_time(first_us)
            found.append(f"{count} records from {first} have no row in {table.name}: {REPROCESS_REMEDY}")
    return found


def _missing_slots(connection: sa.Connection, station: str) -> list[str]:
    """Report gaps in the scheduled records.

    A gap is a step from one slot to the next that is longer than the steps on both sides of it. A change of
    the schedule's interval makes no such step.
    """
    query = sa.select(records.c.start).where(*Selection(station, kinds=[Kind.SCHEDULED]).where())
    starts = connection.scalars(query.order_by(records.c.start)).all()
    steps = [later - earlier for earlier, later in pairwise(starts)]
    holes_us = []
    for i, step in enumerate(steps):
        neighbours = steps[max(i - 1, 0) : i] + steps[i + 1 : i + 2]
        if neighbours and max(neighbours) < step <= LONGEST_OUTAGE_US:
            holes_us.append(starts[i])
    if not holes_us:
        return []
    first = format_time(holes_us[0])
    return [f"the ledger lacks slots in {len(holes_us)} places, first after {first}: {REPROCESS_REMEDY}"]
