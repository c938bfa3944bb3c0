"""Long lists a page at a time. A page is found by its key, so the last costs no more than the first."""

from collections.abc import Iterator
from dataclasses import dataclass

import sqlalchemy as sa

from station.records import Json, RecordKey
from station.store.database import Database
from station.store.queries import Selection, record_json
from station.store.storms import list_storms, overlapping, overruled_peaks, standing
from station.store.tables import records, storms
from station.times import parse_time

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


def storms_beyond(
    connection: sa.Connection,
    selection: Selection,
    key_us: int | None,
    limit: int,
    *,
    backwards: bool = False,
) -> Page:
    """As `records_beyond`, for the storms that overlap the selection's span. A storm's key is its start."""
    start = storms.c.start_time
    query = overlapping(selection.station, selection.start_us, selection.stop_us).with_only_columns(start)
    query = standing(query, overruled_peaks(connection, selection.station))
    if key_us is not None:
        query = query.where(start < key_us if backwards else start > key_us)
    found = connection.scalars(query.order_by(start.desc() if backwards else start).limit(limit + 1)).all()
    if not (starts := found[:limit]):
        return Page([], False)
    events = list_storms(connection, selection.station, min(starts), max(starts) + 1)
    events = [event for event in events if parse_time(event["start"]) >= min(starts)]
    return Page(events[::-1] if backwards else events, len(found) > limit)
