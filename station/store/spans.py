"""Asking one question of many spans of time in a single query."""

import json
from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from station.store.tables import UtcTimestamp, records
from station.times import to_datetime

SpanList = Sequence[tuple[int, int]]  # the start and the stop of each

# The spans go to the database as one JSON value, since SQLAlchemy is slow to compile hundreds of parameters.
_SQL = {
    "sqlite": """
        SELECT key AS place, json_extract(value, '$[0]') AS since, json_extract(value, '$[1]') AS until
        FROM json_each(:spans)""",
    "postgresql": """
        SELECT ordinality AS place, (value ->> 0)::timestamptz AS since, (value ->> 1)::timestamptz AS until
        FROM json_array_elements(CAST(:spans AS json)) WITH ORDINALITY""",
}
_TABLES = {
    dialect: sa.text(sql).columns(place=sa.Integer, since=UtcTimestamp, until=UtcTimestamp).subquery("spans")
    for dialect, sql in _SQL.items()
}


class EachSpan:
    """Runs subqueries once for each span of one station. Unlike GROUP BY, it need not sort the rows."""

    def __init__(self, connection: sa.Connection, station: str, spans_us: SpanList) -> None:
        self._connection, self._station, self._spans_us = connection, station, spans_us
        self._table = _TABLES[connection.dialect.name]

    def select(self, *columns: Any, of: sa.Table = records) -> sa.Select[Any]:
        """Return a subquery over a table's rows whose time, the second part of its key, is in the span."""
        time = of.primary_key.columns.values()[1]
        inside = time >= self._table.c.since, time < self._table.c.until
        query = sa.select(*columns).select_from(of).where(of.c.station == self._station, *inside)
        return query.correlate(self._table)

    def values(self, *subqueries: sa.Select[Any]) -> Sequence[Sequence[Any]]:
        """Return a row for each span, in order, with the one value that each subquery gives."""
        query = sa.select(*(each.scalar_subquery() for each in subqueries)).select_from(self._table)
        spans = json.dumps(
            [[_as_stored(start_us), _as_stored(stop_us)] for start_us, stop_us in self._spans_us]
        )
        return self._connection.execute(query.order_by(self._table.c.place), {"spans": spans}).all()

    def aggregates(self, columns: Sequence[Any], *conditions: Any, of: sa.Table = records) -> list[list[Any]]:
        """Return some aggregates of a table for each span, from one pass over its rows."""
        return [row for (row,) in self.values(self.select(self.array(columns), of=of).where(*conditions))]

    def array(self, columns: Sequence[Any]) -> sa.ColumnElement[Any]:
        """Join columns into one value, since a subquery can give only one. A time becomes ISO 8601 text."""
        array = sa.func.json_array if self._connection.dialect.name == "sqlite" else sa.func.json_build_array
        return array(*columns, type_=sa.JSON)


def _as_stored(time_us: int) -> str:
    """Write a time as SQLite holds it, which compares times as text. PostgreSQL reads the same in UTC."""
    return to_datetime(time_us).isoformat(" ", "microseconds").removesuffix("+00:00")
