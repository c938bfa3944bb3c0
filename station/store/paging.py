"""Pages of spectra, buoy reports and alarms. Each is found by a key, as `queries.records_beyond` describes.

A key is a time and a text, which parts the items that share that time.
"""

from collections.abc import Callable
from typing import Any

import sqlalchemy as sa

from station.records import Json
from station.store.alarms import alarm_row_json, overlapping_alarms
from station.store.arrays import StoredSpectrum
from station.store.queries import Page, Selection, keyed, same_record, within
from station.store.tables import BUOY_VALUES, alarms, buoy_reports, records, spectra
from station.times import format_time

Key = tuple[int, str]


def spectra_beyond(
    connection: sa.Connection, wanted: Selection, key: Key | None, most: int, *, backwards: bool = False
) -> Page:
    """Return a page of spectra, each with its record's class and declination. The key's text is the kind."""
    # Find the keys in an index first, so that a rare class or a lack of spectra does not read every record.
    table = records if wanted.qualities else spectra
    keys = sa.select(table.c.start, table.c.kind).where(*wanted.where(table))
    if wanted.qualities:
        keys = keys.where(sa.exists().where(same_record(spectra)).correlate(records))
    found = _beyond(keys, (table.c.start, table.c.kind), key, most, backwards).subquery()
    joined = found.outerjoin(records, keyed(records, wanted.station, *found.c))
    query = sa.select(spectra, records.c.quality, records.c.declination_deg)
    query = query.select_from(joined.outerjoin(spectra, same_record(spectra)))
    return _page(connection, _beyond(query, tuple(found.c), None, most, backwards), most, _spectrum_json)


def buoy_reports_beyond(
    connection: sa.Connection, period: Selection, key_us: int | None, most: int, *, backwards: bool = False
) -> Page:
    """Return a page of the buoy's own reports. No two share a time, so that alone is the key."""
    report, key = buoy_reports.c, None if key_us is None else (key_us,)
    query = sa.select(report.time, report.report).where(report.station == period.station)
    query = query.where(*within(report.time, period.start_us, period.stop_us))
    return _page(connection, _beyond(query, (report.time,), key, most, backwards), most, _report_json)


def alarms_beyond(
    connection: sa.Connection, period: Selection, key: Key | None, most: int, *, backwards: bool = False
) -> Page:
    """Return a page of the alarms that overlap a period. The key's text is the code."""
    query = overlapping_alarms(period.station, period.start_us, period.stop_us)
    query = _beyond(query, (alarms.c.raised, alarms.c.code), key, most, backwards)
    return _page(connection, query, most, alarm_row_json)


def _beyond(
    query: sa.Select[Any], columns: tuple[Any, ...], key: tuple[Any, ...] | None, most: int, backwards: bool
) -> sa.Select[Any]:
    """Limit a query to the rows just beyond a key. One more than `most` tells whether anything follows."""
    if key:
        query = query.where(sa.tuple_(*columns) < key if backwards else sa.tuple_(*columns) > key)
    return query.order_by(*(column.desc() if backwards else column for column in columns)).limit(most + 1)


def _page(
    connection: sa.Connection, query: sa.Select[Any], most: int, to_json: Callable[[Any], Json]
) -> Page:
    rows = connection.execute(query).mappings().all()
    return Page([to_json(row) for row in rows[:most]], len(rows) > most)


def _spectrum_json(row: sa.RowMapping) -> Json:
    about = {name: row[name] for name in ("kind", "quality", "declination_deg")}
    return {"start": format_time(row["start"])} | about | StoredSpectrum.of(row).json()


def _report_json(row: sa.RowMapping) -> Json:
    report: Json = dict.fromkeys(("time", *BUOY_VALUES)) | row["report"] | {"time": format_time(row["time"])}
    if not (report["latitude"] or report["longitude"]):  # release 1.0.0 could store zeros for no fix
        report |= {"latitude": None, "longitude": None}
    return report
