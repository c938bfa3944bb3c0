"""Whether a database is sound."""

from itertools import pairwise

import sqlalchemy as sa

from station.records import ACCEPTED
from station.store.queries import Selection
from station.store.tables import CLOSED_US, metadata, records, spectra, traces
from station.times import format_time

REBUILD = "`station reprocess` derives it again from the tape"


def problems(connection: sa.Connection, station: str) -> list[str]:
    """What is wrong, each with its remedy."""
    if connection.dialect.name == "sqlite":
        found = connection.exec_driver_sql("PRAGMA integrity_check(3)").scalars().all()
        if list(found) != ["ok"]:
            cause = " ".join(found[0].split())
            remedy = "move it away, then restore a backup or run `station reprocess`"
            return [f"the file is corrupt ({cause}): {remedy}"]
    inspector = sa.inspect(connection)
    for table in metadata.sorted_tables:
        present = (
            {column["name"] for column in inspector.get_columns(table.name)}
            if inspector.has_table(table.name)
            else set()
        )
        if lacking := sorted(set(table.columns.keys()) - present):
            return [f"table {table.name} lacks {', '.join(lacking[:5])}: restore a backup"]
    return _half_written(connection, station) + _holes(connection, station)


def _half_written(connection: sa.Connection, station: str) -> list[str]:
    found = []
    derived = Selection(station, kinds=["scheduled", "storm"], qualities=ACCEPTED).where()
    for table in (spectra, traces):
        same_key = [column == records.c[column.name] for column in table.primary_key]
        query = sa.select(sa.func.count(), sa.func.min(records.c.start)).where(
            *derived, ~sa.exists().where(*same_key)
        )
        count, first_us = connection.execute(query).one()
        if count:
            found.append(
                f"{count} records from {format_time(first_us)} have no row in {table.name}: {REBUILD}"
            )
    return found


def _holes(connection: sa.Connection, station: str) -> list[str]:
    """A step between slots that is longer than those on both sides of it is no change of interval."""
    query = (
        sa.select(records.c.start)
        .where(*Selection(station, kinds=["scheduled"]).where())
        .order_by(records.c.start)
    )
    starts = connection.scalars(query).all()
    steps = [later - earlier for earlier, later in pairwise(starts)]
    holes = [
        starts[i]
        for i, step in enumerate(steps)
        if (beside := steps[max(i - 1, 0) : i] + steps[i + 1 : i + 2]) and max(beside) < step <= CLOSED_US
    ]
    return (
        [f"the ledger lacks slots in {len(holes)} places, first after {format_time(holes[0])}: {REBUILD}"]
        if holes
        else []
    )
