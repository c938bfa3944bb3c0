"""The table `record_days`: sums and maxima of each UTC day's records, from which decades are charted quickly.

Whatever changes `records` calls `summarise` in the same transaction. A station has a row for every day with
records, or else none at all, as in a database of release 1.0.0.
"""

import math
from collections.abc import Iterable
from typing import Any

import sqlalchemy as sa

from station.records import ACCEPTED, Kind
from station.store.spans import EachSpan, SpanList
from station.store.tables import COUNTS_SAMPLES, DAY_LINK, DAY_MAXIMA, DAY_SUMS, record_days, records
from station.times import DAY, ceil_to, floor_to

FIGURES = (*DAY_SUMS, *DAY_MAXIMA)


def _from_records() -> list[sa.ColumnElement[Any]]:
    """Return the SQL for each of `FIGURES`. Storm records count only in the maxima."""
    c, count, total, most = records.c, sa.func.count, sa.func.sum, sa.func.max
    accepted = sa.or_(*(c.quality == quality for quality in ACCEPTED))
    regular, imported = accepted & (c.kind != Kind.STORM), c.kind == Kind.IMPORTED
    figures = {
        "slots": count().filter(c.kind == Kind.SCHEDULED),
        "imported": count().filter(imported),
        "accepted": count().filter(regular),
        "hm0_count": count(c.hm0_m).filter(regular),
        "hm0_sum_m": total(c.hm0_m).filter(regular),
        "tp_count": count(c.tp_s).filter(regular),
        "tp_sum_s": total(c.tp_s).filter(regular),
        "hm0_m": most(c.hm0_m).filter(accepted),
        "hmax_m": most(c.hmax_m).filter(accepted),
        "repaired_hmax_m": most(c.hmax_m).filter(c.hmax_repaired, accepted),
    }
    not_true = c.direction_true_deg.is_(None)
    for north, degrees, counted in (
        ("true", c.direction_true_deg, regular),
        ("buoy", c.direction_deg, not_true & accepted & (c.kind == Kind.SCHEDULED)),
        ("unknown", c.direction_deg, not_true & accepted & imported),
    ):
        figures[f"{north}_sin"] = total(sa.func.sin(degrees * math.radians(1))).filter(counted)
        figures[f"{north}_cos"] = total(sa.func.cos(degrees * math.radians(1))).filter(counted)
    return [figures[name] for name in FIGURES]


_FROM_RECORDS = _from_records()
_LINK_FROM_RECORDS = [sa.func.sum(records.c[name]).filter(COUNTS_SAMPLES) for name in DAY_LINK]
_FROM_DAYS = [(sa.func.sum if name in DAY_SUMS else sa.func.max)(record_days.c[name]) for name in FIGURES]


def extent(connection: sa.Connection, station: str) -> tuple[int, int] | None:
    """Return the starts of a station's first and last records, or None if it has none."""
    mine = sa.select(records.c.start).where(records.c.station == station).limit(1)
    ends = [mine.order_by(order).scalar_subquery() for order in (records.c.start, records.c.start.desc())]
    first_us, last_us = connection.execute(sa.select(*ends)).one()
    return None if first_us is None else (first_us, last_us)


def summarise(connection: sa.Connection, station: str, starts_us: Iterable[int] = ()) -> None:
    """Summarise again the days in which some records start, or every day if the station has no summary."""
    days_us = sorted({floor_to(start_us, DAY) for start_us in starts_us})
    if not _is_summarised(connection, station):
        ends = extent(connection, station)
        days_us = list(range(floor_to(ends[0], DAY), ends[1] + 1, DAY)) if ends else []
    if not days_us:
        return
    this = record_days.c.station == station, record_days.c.start == sa.bindparam("day")
    connection.execute(sa.delete(record_days).where(*this), [{"day": day_us} for day_us in days_us])
    found = EachSpan(connection, station, [(day_us, day_us + DAY) for day_us in days_us])
    rows = [
        dict(zip((*FIGURES, *DAY_LINK), figures, strict=True), station=station, start=day_us)
        for day_us, figures in zip(days_us, found.aggregates(_FROM_RECORDS + _LINK_FROM_RECORDS), strict=True)
        if any(figures)
    ]
    if rows:
        connection.execute(sa.insert(record_days), rows)


def split_spans(
    connection: sa.Connection, station: str, spans_us: SpanList
) -> tuple[dict[int, tuple[int, int]], list[tuple[int, tuple[int, int]]]]:
    """Divide spans into the whole days that are summarised, and the rest, which must be read from `records`.

    Each part comes with the index of its span. A span in local time has a part of a UTC day at each end.
    """
    whole, rest, summarised = {}, [], _is_summarised(connection, station)
    for i, (start_us, stop_us) in enumerate(spans_us):
        first_us, last_us = ceil_to(start_us, DAY), floor_to(stop_us, DAY)
        if summarised and first_us < last_us:
            whole[i] = first_us, last_us
            rest += [(i, end) for end in ((start_us, first_us), (last_us, stop_us)) if end[0] < end[1]]
        else:
            rest.append((i, (start_us, stop_us)))
    return whole, rest


def figures_in_parts(
    connection: sa.Connection, station: str, spans_us: SpanList
) -> tuple[list[int], list[list[float | None]]]:
    """Return the `FIGURES` of the parts of some spans, with the index of the span that each belongs to."""
    whole, rest = split_spans(connection, station, spans_us)
    figures = EachSpan(connection, station, list(whole.values())).aggregates(_FROM_DAYS, of=record_days)
    figures += EachSpan(connection, station, [part for _, part in rest]).aggregates(_FROM_RECORDS)
    return [*whole, *(i for i, _ in rest)], figures


def _is_summarised(connection: sa.Connection, station: str) -> bool:
    query = sa.select(record_days.c.start).where(record_days.c.station == station).limit(1)
    return connection.scalar(query) is not None
