"""Telling a station that is new from one that was renamed."""

import sqlalchemy as sa

from station.store.tables import records

NAMED_AT_MOST = 5


def misnamed(connection: sa.Connection, station: str) -> str | None:
    """What to say where the database holds records of other stations and none of this one."""
    name = records.c.station
    if connection.scalar(sa.select(name).where(name == station).limit(1)) is not None:
        return None
    others = connection.scalars(sa.select(name).distinct().order_by(name).limit(NAMED_AT_MOST + 1)).all()
    named = ", ".join(map(repr, others[:NAMED_AT_MOST])) + " and others" * (len(others) > NAMED_AT_MOST)
    return f"the database holds records of {named}, and none of {station!r}" if others else None
