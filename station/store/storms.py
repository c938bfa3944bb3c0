"""Storms as the watch found them, and as they are published once the operator has overruled records."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from station.records import ACCEPTED, Json
from station.store.queries import Page, Selection, within
from station.store.tables import Instant, overrules, records, storms
from station.times import SECOND, format_optional, format_time, parse_time

_NEVER_US = parse_time("2500")
_DERIVED = ("scheduled", "storm")
Peaks = dict[int, Json | None]  # by a storm's start: what replaces its peak, or None if no storm is left


def overlapping(station: str, start_us: int | None, stop_us: int | None) -> sa.Select[Any]:
    query = sa.select(storms).where(storms.c.station == station, *within(storms.c.start_time, None, stop_us))
    if start_us is not None:
        query = query.where(sa.or_(storms.c.end_time.is_(None), storms.c.end_time >= start_us))
    return query


def storm_rows(
    connection: sa.Connection, station: str, start_us: int | None = None, stop_us: int | None = None
) -> Sequence[sa.Row[Any]]:
    """All that the watch found in a span, oldest first."""
    return connection.execute(overlapping(station, start_us, stop_us).order_by(storms.c.start_time)).all()


def standing_rows(connection: sa.Connection, station: str, start_us: int, stop_us: int) -> list[sa.Row[Any]]:
    """The same, less those that were overruled."""
    query = standing(overlapping(station, start_us, stop_us), overruled_peaks(connection, station))
    return list(connection.execute(query.order_by(storms.c.start_time)))


def standing(query: sa.Select[Any], peaks: Peaks) -> sa.Select[Any]:
    fallen = [start_us for start_us, peak in peaks.items() if peak is None]
    return query.where(storms.c.start_time.not_in(fallen)) if fallen else query


def storm_json(row: Any) -> Json:
    return {
        "start": format_time(row.start_time),
        "peak": format_time(row.peak_time),
        "end": format_optional(row.end_time),
        "peak_hm0_m": row.peak_hm0_m,
        "threshold_m": row.threshold_m,
    }


def list_storms(
    connection: sa.Connection, station: str, start_us: int | None = None, stop_us: int | None = None
) -> list[Json]:
    """Storm events, each with the number of its records and the highest wave in those accepted."""
    end = sa.func.coalesce(storms.c.end_time, sa.literal(_NEVER_US, Instant))
    during = [records.c.start >= storms.c.start_time, records.c.start < end]
    during += Selection(station, kinds=["storm"]).where()
    count = sa.select(sa.func.count()).where(*during)
    highest = sa.select(sa.func.max(records.c.hmax_m)).where(*during, records.c.quality.in_(ACCEPTED))
    peaks = overruled_peaks(connection, station)
    query = standing(overlapping(station, start_us, stop_us), peaks).order_by(storms.c.start_time)
    return [
        storm_json(row) | (peaks.get(row.start_time) or {}) | {"hmax_m": row.hmax_m, "records": row.records}
        for row in connection.execute(query.add_columns(highest.label("hmax_m"), count.label("records")))
    ]


def latest_storm(connection: sa.Connection, station: str) -> Json | None:
    peaks = overruled_peaks(connection, station)
    query = standing(overlapping(station, None, None), peaks).order_by(storms.c.start_time.desc())
    row = connection.execute(query.limit(1)).first()
    return storm_json(row) | (peaks.get(row.start_time) or {}) if row else None


def overruled_peaks(connection: sa.Connection, station: str) -> Peaks:
    """Of the ended storms whose highest record the operator has rejected: the highest that is left."""
    same_key = sa.and_(*(column == records.c[column.name] for column in overrules.primary_key))
    query = sa.select(records.c.start, records.c.hm0_m, records.c.samples / records.c.rate_hz)
    query = query.select_from(overrules).join(records, same_key).order_by(overrules.c.start)
    mine = Selection(station, kinds=_DERIVED).where(overrules)
    rejected = connection.execute(query.where(*mine, overrules.c.quality == "bad", records.c.hm0_m > 0)).all()
    if not rejected:
        return {}
    starts, record_us = [row[0] for row in rejected], round(max(row[2] for row in rejected) * SECOND)
    peaks: Peaks = {}
    for storm in storm_rows(connection, station, starts[0], starts[-1] + record_us):
        span = storm.start_time - record_us + 1, storm.end_time
        if storm.end_time and (own := rejected[bisect_left(starts, span[0]) : bisect_left(starts, span[1])]):
            left = sa.select(records.c.start, records.c.hm0_m).order_by(records.c.hm0_m.desc()).limit(1)
            best = connection.execute(
                left.where(*Selection(station, *span, _DERIVED, ACCEPTED).where())
            ).first()
            if best is None or best.hm0_m < max(row[1] for row in own):
                peaks[storm.start_time] = None
                if best and best.hm0_m > storm.threshold_m:
                    peak = format_time(best.start + record_us // 2)
                    peaks[storm.start_time] = {"peak": peak, "peak_hm0_m": best.hm0_m}
    return peaks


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
