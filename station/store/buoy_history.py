"""The buoy's own reports and the quality of its link over any range, read only as finely as a chart needs."""

from collections.abc import Sequence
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
from station.times import Span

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


def read_reports(connection: sa.Connection, station: str, span: Span) -> Readings:
    """Return the reports of a span, or an even sample of them if they are too many.

    A sample also has the last report, and one from each `adrift` alarm, so that it hides no drift.
    """
    chosen, step_us = [_REPORT.station == station, *within(_REPORT.time, *span)], None
    if connection.scalar(sa.select(_REPORT.time).where(*chosen).offset(MOST_REPORTS).limit(1)) is not None:
        first_us, last_us = report_extent(connection, station, *chosen)
        step_us = (last_us - first_us) // SAMPLED_REPORTS + 1
        adrift = sa.select(alarms.c.raised).where(alarms.c.station == station, alarms.c.code == "adrift")
        drifts_us = connection.scalars(adrift.where(*within(alarms.c.raised, *span)).limit(SAMPLED_REPORTS))
        starts_us = [*range(first_us, last_us, step_us), *drifts_us, last_us]
        each = EachSpan(connection, station, [(start_us, span.stop_us) for start_us in starts_us])
        found = each.values(each.select(_REPORT.time, of=buoy_reports).order_by(_REPORT.time).limit(1))
        chosen = [_REPORT.station == station, _REPORT.time.in_({t for (t,) in found if t is not None})]
    query = sa.select(_REPORT.time, *READINGS, _REPORT.battery).where(*chosen).order_by(_REPORT.time)
    columns = np.array([tuple(row) for row in connection.execute(query)], float).reshape(-1, 5).T
    return Readings._make([*columns, step_us])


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
