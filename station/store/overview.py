"""Summaries of years of records, for charts. Of `records`, they read only the index `records_overview`."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, pairwise
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa

from station.array_types import Floats
from station.records import ACCEPTED, Kind
from station.store.arrays import StoredSpectrum
from station.store.queries import Selection, same_record
from station.store.tables import UtcTimestamp, records, spectra

_SPACING_RECORDS = 4  # an imported series' interval is the shortest step among this many records
_Spans = Sequence[tuple[int, int]]  # the start and the stop of each


class Point(NamedTuple):
    """One record on a chart. The fields are columns of `records`."""

    start: int
    kind: str
    quality: str
    hm0_m: float | None
    hmax_m: float | None
    tp_s: float | None


@dataclass(frozen=True)
class Bins:
    """Statistics of the accepted records between each two edges. Storm records count only in the highest."""

    edges_us: Sequence[int]
    accepted: Floats  # the number of records
    expected: Floats  # the number of slots, or of imported records if none were missing; 0 with no rows
    highest_hm0_m: Floats  # NaN where there is no value
    mean_hm0_m: Floats
    mean_tp_s: Floats


def extent(connection: sa.Connection, station: str) -> tuple[int, int] | None:
    """Return the starts of a station's first and last records, or None if it has none."""
    mine = sa.select(records.c.start).where(records.c.station == station).limit(1)
    ends = [mine.order_by(order).scalar_subquery() for order in (records.c.start, records.c.start.desc())]
    first_us, last_us = connection.execute(sa.select(*ends)).one()
    return None if first_us is None else (first_us, last_us)


def points(connection: sa.Connection, selection: Selection, most: int) -> list[Point] | None:
    """Return the selected records in order of time, or None if there are more than `most`."""
    beyond = sa.select(records.c.start).where(*selection.where()).offset(most).limit(1)
    if connection.scalar(beyond) is not None:
        return None
    query = sa.select(*(records.c[name] for name in Point._fields)).where(*selection.where())
    return [Point(*row) for row in connection.execute(query.order_by(records.c.start, records.c.kind))]


def bins(connection: sa.Connection, station: str, edges_us: Sequence[int]) -> Bins:
    """Summarise a station's records between each two consecutive edges."""
    accepted, regular = records.c.quality.in_(ACCEPTED), records.c.kind != Kind.STORM
    figures = (
        sa.func.count().filter(records.c.kind == Kind.SCHEDULED),
        sa.func.count().filter(records.c.kind == Kind.IMPORTED),
        sa.func.count().filter(accepted, regular),
        sa.func.max(records.c.hm0_m).filter(accepted),
        sa.func.avg(records.c.hm0_m).filter(accepted, regular),
        sa.func.avg(records.c.tp_s).filter(accepted, regular),
    )
    # GROUP BY would sort every row, which takes three times as long as a subquery for each span.
    array = "json_array" if connection.dialect.name == "sqlite" else "json_build_array"
    spans, inside = _span_table(station, list(pairwise(edges_us)))
    row = sa.select(getattr(sa.func, array)(*figures, type_=sa.JSON)).where(*inside).scalar_subquery()
    found = connection.scalars(sa.select(row).select_from(spans).order_by(spans.c.since)).all()
    slots, imported, count, highest_m, mean_m, mean_s = np.array(found, float).T
    expected, mostly_imported = slots.copy(), imported > slots
    if imported_spans := list(compress(pairwise(edges_us), mostly_imported)):
        expected[mostly_imported] = _imported_capacity(connection, station, imported_spans)
    return Bins(edges_us, count, np.maximum(expected, count), highest_m, mean_m, mean_s)


def highest_spectra(connection: sa.Connection, station: str, spans_us: _Spans) -> dict[int, StoredSpectrum]:
    """Return the spectrum of the highest accepted sea in each span that has one, by the span's start."""
    spans, inside = _span_table(station, spans_us)
    highest = sa.select(records.c.start).where(*inside, records.c.quality.in_(ACCEPTED))
    has_one = sa.or_(records.c.kind != Kind.IMPORTED, sa.exists().where(same_record(spectra)))
    highest = highest.where(has_one).order_by(records.c.hm0_m.desc()).limit(1)
    chosen = connection.execute(sa.select(highest.scalar_subquery(), spans.c.since)).all()
    since_us = {start_us: since for start_us, since in chosen if start_us is not None}
    # A storm record may share its start with a scheduled one of another class.
    query = sa.select(spectra).join(records, same_record(spectra)).where(records.c.quality.in_(ACCEPTED))
    query = query.where(spectra.c.station == station, spectra.c.start.in_(since_us))
    query = query.order_by(records.c.hm0_m)  # of two with one start, the higher is kept
    return {since_us[row["start"]]: StoredSpectrum.of(row) for row in connection.execute(query).mappings()}


def has_spectra(connection: sa.Connection, selection: Selection) -> bool:
    """Whether any selected record has a spectrum."""
    return connection.scalar(sa.select(spectra.c.start).where(*selection.where(spectra)).limit(1)) is not None


def _imported_capacity(connection: sa.Connection, station: str, spans_us: _Spans) -> Floats:
    """Estimate how many imported records each span could hold. Such a series has no rows for its gaps."""
    spans, inside = _span_table(station, spans_us)
    starts = sa.select(records.c.start).where(*inside, records.c.kind == Kind.IMPORTED)
    in_order = starts.order_by(records.c.start)
    firsts = (in_order.offset(i).limit(1).scalar_subquery() for i in range(_SPACING_RECORDS))
    rows = connection.execute(sa.select(*firsts).select_from(spans).order_by(spans.c.since)).all()
    spacing_us = np.fmin.reduce(np.diff(np.array([tuple(row) for row in rows], float)), axis=1)
    known = np.isfinite(spacing_us)
    if not known.any():
        return np.ones(len(rows))
    spacing_us[~known] = np.median(spacing_us[known])
    capacity: Floats = np.rint(np.diff(spans_us)[:, 0] / spacing_us)
    return capacity


def _span_table(station: str, spans_us: _Spans) -> tuple[sa.CTE, list[sa.ColumnElement[Any]]]:
    """Return the spans as an SQL table, and the conditions for a record to lie in one of its rows."""
    columns = sa.column("since", UtcTimestamp), sa.column("until", UtcTimestamp)
    spans = sa.values(*columns, name="spans").data(list(spans_us)).cte("spans")
    inside = [records.c.station == station, records.c.start >= spans.c.since, records.c.start < spans.c.until]
    return spans, inside
