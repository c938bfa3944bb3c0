"""Storing and listing the history of alarms."""

from collections.abc import Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from station.records import Json
from station.store.queries import within
from station.store.tables import alarms
from station.store.writing import put
from station.times import format_optional

FORGOTTEN = "the station lost track of this alarm"  # its `recovery`, if it was never seen to clear


def save_alarms(connection: sa.Connection, station: str, rows: Sequence[Mapping[str, Any]]) -> None:
    """Store alarms. `rows` must hold every open one, and may hold some that have cleared.

    Any other alarm that is open in the database is closed, with the message `FORGOTTEN`.
    """
    stale = sa.update(alarms).where(alarms.c.station == station, alarms.c.cleared.is_(None))
    connection.execute(stale.values(cleared=alarms.c.raised, recovery=FORGOTTEN))
    for row in rows:
        put(connection, alarms, {"station": station, **row})


def list_alarms(
    connection: sa.Connection,
    station: str,
    start_us: int | None = None,
    stop_us: int | None = None,
    *,
    limit: int | None = None,
) -> list[Json]:
    """Return the alarms that overlap a period, newest first."""
    query = overlapping_alarms(station, start_us, stop_us).order_by(alarms.c.raised.desc(), alarms.c.code)
    return [alarm_row_json(row) for row in connection.execute(query.limit(limit)).mappings()]


def overlapping_alarms(station: str, start_us: int | None, stop_us: int | None) -> sa.Select[Any]:
    """Return the query for the alarms that overlap a period."""
    conditions = [alarms.c.station == station, *within(alarms.c.raised, None, stop_us)]
    if start_us is not None:
        conditions.append(alarms.c.cleared.is_(None) | (alarms.c.cleared >= start_us))
    return sa.select(alarms).where(*conditions)


def alarm_row_json(row: Mapping[Any, Any]) -> Json:
    """Convert a row of `alarms` to JSON."""
    return {
        "code": row["code"],
        "severity": row["severity"],
        "message": row["message"],
        "raised": format_optional(row["raised"]),
        "cleared": format_optional(row["cleared"]),
        "recovery": row["recovery"],
        "active": row["recovery"] is None,
    }
