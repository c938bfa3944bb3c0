"""The queue of records that wait for an operator's decision, highest seas first.

`AWAITS_REVIEW` in `tables.py` says which they are. The index `records_review` holds just those.
"""

from dataclasses import replace
from typing import Any

import sqlalchemy as sa

from station.records import Json, Quality, RecordKey
from station.store.queries import Selection, key_of, keyed, record_json, within
from station.store.tables import AWAITS_REVIEW, records

_ORDER = (records.c.hm0_m.desc().nulls_last(), records.c.start, records.c.kind)


def count_waiting(connection: sa.Connection, selection: Selection) -> dict[str, int]:
    """Return the number of selected records that wait, in each class that has any."""
    # With GROUP BY, SQLite would leave the index and read every record.
    counts = (sa.func.count().filter(records.c.quality == quality) for quality in Quality)
    found = connection.execute(_select(selection, *counts)).one()
    return {quality.value: count for quality, count in zip(Quality, found, strict=True) if count}


def list_waiting(connection: sa.Connection, selection: Selection, skipped: int, most: int) -> list[Json]:
    """Return a part of the queue."""
    keys = _select(selection, records.c.start, records.c.kind).order_by(*_ORDER).offset(skipped).limit(most)
    found = keys.subquery()
    this = keyed(records, selection.station, found.c.start, found.c.kind)
    query = sa.select(records).select_from(found.outerjoin(records, this)).order_by(*_ORDER)
    return [record_json(row) for row in connection.execute(query).mappings()]


def next_waiting(connection: sa.Connection, selection: Selection, record: Json | None) -> RecordKey | None:
    """Return the key of the record that follows one in the queue, whether or not that one still waits.

    For None, it is the first of the queue.
    """
    query = _select(selection, records.c.start, records.c.kind).order_by(*_ORDER).limit(1)
    if record:
        (start_us, kind), start, hm0_m = key_of(record), records.c.start, records.c.hm0_m
        later = (start > start_us) | ((start == start_us) & (records.c.kind > kind))
        lower = sa.false() if record["hm0_m"] is None else (hm0_m < record["hm0_m"]) | hm0_m.is_(None)
        query = query.where(lower | ((hm0_m == record["hm0_m"]) & later))
    row = connection.execute(query).first()
    return RecordKey(*row) if row else None


def is_waiting(connection: sa.Connection, station: str, key: RecordKey) -> bool:
    """Whether a record is in the queue."""
    query = sa.select(records.c.start).where(keyed(records, station, *key), AWAITS_REVIEW)
    return connection.scalar(query) is not None


def _select(selection: Selection, *columns: Any) -> sa.Select[Any]:
    # A plain range of `start` would make SQLite choose an index of all the records.
    during = within(sa.func.coalesce(records.c.start, records.c.start), selection.start_us, selection.stop_us)
    others = replace(selection, start_us=None, stop_us=None).where()
    return sa.select(*columns).where(*others, *during, AWAITS_REVIEW)
