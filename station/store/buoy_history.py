"""The buoy's own reports and the quality of its link over any range, read only as finely as a chart needs."""

from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from station.array_types import Floats
from station.store.days import split_spans
from station.store.queries import within
from station.store.spans import EachSpan
from station.store.tables import (
    COUNTS_SAMPLES,
    DAY_LINK,
    READINGS,
    alarms,
    buoy_reports,
    record_days,
    records,
)
from station.times import Span, from_datetime

MOST_REPORTS = 1600  # of more, only a sample is read
SAMPLED_REPORTS = 360

_REPORT = buoy_reports.c


class Readings(NamedTuple):
    """Some of the buoy's reports, in order of time. A value that a report lacks is NaN."""

    time_us: Floats
    water_temperature_c: Floats
    latitude: Floats
    longitude: Floats
    battery: Floats
    step_us: int | None  # between the reports of a sample; None if these are all of them


def report_extent(
    connection: sa.Connection, station: str, *chosen: sa.ColumnElement[bool]
) -> tuple[int, ...]:
    """Return the times of a station's first and last reports that meet some conditions, or nothing."""
    mine = sa.select(_REPORT.time).where(_REPORT.station == station, *chosen).limit(1)
    ends = (connection.scalar(mine.order_by(order)) for order in (_REPORT.time, _REPORT.time.desc()))
    return tuple(time_us for time_us in ends if time_us is not None)


def read_reports(
    connection: sa.Connection, station: str, span: Span, sampled: int = SAMPLED_REPORTS
) -> Readings:
    """Return the reports of a span, or an even sample of about `sampled` if they are too many.

    A sample also has the last report, and one from each `adrift` alarm, so that it hides no drift.
    """
    chosen, step_us = [_REPORT.station == station, *within(_REPORT.time, *span)], None
    columns = _REPORT.time, *READINGS, _REPORT.battery
    if connection.scalar(sa.select(_REPORT.time).where(*chosen).offset(MOST_REPORTS).limit(1)) is None:
        rows = [tuple(row) for row in connection.execute(sa.select(*columns).where(*chosen))]
    else:
        first_us, last_us = report_extent(connection, station, *chosen)
        step_us = (last_us - first_us) // sampled + 1
        adrift = sa.select(alarms.c.raised).where(alarms.c.station == station, alarms.c.code == "adrift")
        drifts_us = connection.scalars(adrift.where(*within(alarms.c.raised, *span)).limit(sampled))
        starts_us = [*range(first_us, last_us, step_us), *drifts_us, last_us]
        each = EachSpan(connection, station, [(start_us, span.stop_us) for start_us in starts_us])
        found = each.values(each.select(each.array(columns), of=buoy_reports).order_by(_REPORT.time).limit(1))
        rows = list({(from_datetime(datetime.fromisoformat(row[0])), *row[1:]) for (row,) in found if row})
    rows.sort(key=lambda row: row[0])
    return Readings._make([*np.array(rows, float).reshape(-1, len(columns)).T, step_us])


def received_share(connection: sa.Connection, station: str, edges_us: Sequence[int]) -> Floats:
    """Return the share of the scheduled records' samples that arrived between each two edges, or NaN."""
    whole, rest = split_spans(connection, station, list(pairwise(edges_us)))
    of_days, of_records = (
        [sa.func.sum(table.c[name]) for name in DAY_LINK] for table in (record_days, records)
    )
    sums = EachSpan(connection, station, list(whole.values())).aggregates(of_days, of=record_days)
    sums += EachSpan(connection, station, [part for _, part in rest]).aggregates(of_records, COUNTS_SAMPLES)
    places = [*whole, *(i for i, _ in rest)]
    samples, missing = (np.bincount(places, each) for each in np.nan_to_num(np.array(sums, float)).T)
    return np.asarray(1 - missing / np.where(samples > 0, samples, np.nan))
