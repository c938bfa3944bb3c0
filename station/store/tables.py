"""The tables, which docs/database.md describes.

A change here needs a migration in `migrations/versions`. So does a new wave parameter, but it needs no change
here, because the parameters' columns are made from their table in `station.waves`.
"""

from datetime import datetime
from typing import Any

import sqlalchemy as sa

from station.records import Quality
from station.times import DAY, from_datetime, to_datetime
from station.waves.parameters import ADDED_PARAMETERS, BOOLEAN_PARAMETERS, COUNT_PARAMETERS, FLOAT_PARAMETERS

# A longer gap in the tape means that the station was closed. Its slots get no rows, not even `missing` ones.
LONGEST_OUTAGE_US = 366 * DAY

# The flag for each quality, by the US standard QARTOD (Quality Assurance of Real-Time Oceanographic Data).
QARTOD_FLAGS: dict[str, int] = {Quality.GOOD: 1, Quality.SUSPECT: 3, Quality.BAD: 4, Quality.MISSING: 9}


class UtcTimestamp(sa.TypeDecorator[int]):
    """A UTC timestamp in the database, and microseconds since 1970 in Python."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: int | None, dialect: sa.Dialect) -> datetime | None:
        return None if value is None else to_datetime(value)

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> int | None:
        return None if value is None else from_datetime(value)


def _station() -> sa.Column[str]:
    return sa.Column("station", sa.Text, primary_key=True)


def _record_key() -> list[sa.Column[Any]]:
    start = sa.Column("start", UtcTimestamp, primary_key=True)
    return [_station(), start, sa.Column("kind", sa.Text, primary_key=True)]


_JSON = sa.JSON(none_as_null=True)
_PARAMETER_TYPES: dict[str, type[sa.types.TypeEngine[Any]]] = {
    **dict.fromkeys(FLOAT_PARAMETERS, sa.Double),
    **dict.fromkeys(COUNT_PARAMETERS, sa.Integer),
    **dict.fromkeys(BOOLEAN_PARAMETERS, sa.Boolean),
}
# The records that wait for review: the doubtful and the rejected, and those whose highest wave wants a look,
# until the logbook has decided their class. It is text, since a database uses the index `records_review` only
# for a query that has the very words of its condition.
AWAITS_REVIEW = sa.text(
    "(quality IN ('suspect', 'bad') OR hmax_repaired OR CAST(codes AS TEXT) LIKE '%\"high_wave\"%'"
    " OR CAST(codes AS TEXT) LIKE '%\"lost_wave\"%') AND note IS NULL"
    " AND (kind != 'imported' OR hm0_m IS NOT NULL)"
    " AND COALESCE(CAST(codes AS TEXT), '') NOT LIKE '%\"maintenance\"%'"
)
# The records that tell the quality of the link. It is text for the same reason, for the index `records_link`.
COUNTS_SAMPLES = sa.text("kind = 'scheduled' AND missing_samples IS NOT NULL")
IS_IMPORTED = sa.text("kind = 'imported'")  # the condition of the index `records_imported`
metadata = sa.MetaData()

stations = sa.Table(
    "stations",
    metadata,
    _station(),
    sa.Column("depth_m", sa.Double),
    sa.Column("latitude", sa.Double),
    sa.Column("longitude", sa.Double),
    sa.Column("interval_s", sa.Double),
    sa.Column("threshold_m", sa.Double),
    sa.Column("progress", _JSON),  # the checkpoint of processing
    sa.Column("health", _JSON),  # the daemon's latest state, for readers on other machines
    sa.Column("heartbeat", UtcTimestamp),
)

records = sa.Table(
    "records",
    metadata,
    *_record_key(),
    sa.Column("quality", sa.Text, nullable=False),  # the operator's class if there is one, else `judged`
    sa.Column("judged", sa.Text),  # the class that quality control gave
    sa.Column("note", sa.Text),  # the operator's reason for an overrule
    sa.Column("reasons", _JSON, nullable=False),
    sa.Column("codes", _JSON),
    *(sa.Column(name, type_) for name, type_ in _PARAMETER_TYPES.items() if name not in ADDED_PARAMETERS),
    sa.Column("data_start", UtcTimestamp),  # differs from `start` if a nearby stretch was used
    sa.Column("samples", sa.Integer),
    sa.Column("rate_hz", sa.Double),
    sa.Column("severities", _JSON),
    sa.Column("qartod", sa.Integer),
    sa.Column("series_flags", _JSON),
    sa.Column("method", sa.Text),
    sa.Column("settings", _JSON),
    sa.Column("software", sa.Text),
    *(sa.Column(name, _PARAMETER_TYPES[name]) for name in ADDED_PARAMETERS),
    # Covers the queries of `overview.py`, so that a chart need not read the wide rows.
    sa.Index(
        "records_overview",
        *("station", "start", "kind", "quality", "hm0_m", "hmax_m", "tp_s"),
        *("hmax_repaired", "direction_deg", "direction_true_deg"),
    ),
    sa.Index(  # for the storms of an imported series
        "records_imported",
        *("station", "hm0_m", "start", "kind", "quality"),
        sqlite_where=IS_IMPORTED,
        postgresql_where=IS_IMPORTED,
    ),
    sa.Index(
        "records_review",
        *("station", "start", "kind", "quality", "hm0_m"),
        sqlite_where=AWAITS_REVIEW,
        postgresql_where=AWAITS_REVIEW,
    ),
    sa.Index(
        "records_link",
        *("station", "start", "kind", "samples", "missing_samples"),
        sqlite_where=COUNTS_SAMPLES,
        postgresql_where=COUNTS_SAMPLES,
    ),
)

# A summary of each UTC day's records. See `days.py`. The sines and cosines are of directions, by their north.
DAY_SUMS = (
    *("slots", "imported", "accepted", "hm0_count", "hm0_sum_m", "tp_count", "tp_sum_s"),
    *("true_sin", "true_cos", "buoy_sin", "buoy_cos", "unknown_sin", "unknown_cos"),
)
DAY_MAXIMA = ("hm0_m", "hmax_m", "repaired_hmax_m")
DAY_LINK = ("samples", "missing_samples")  # sums over the records that meet `COUNTS_SAMPLES`

record_days = sa.Table(
    "record_days",
    metadata,
    _station(),
    sa.Column("start", UtcTimestamp, primary_key=True),
    *(sa.Column(name, sa.Double) for name in (*DAY_SUMS, *DAY_MAXIMA, *DAY_LINK)),
)

# Arrays are little-endian 32-bit floats, NaN where there is no value; flags are one byte each.
spectra = sa.Table(
    "spectra",
    metadata,
    *_record_key(),
    sa.Column("frequency_hz", sa.LargeBinary, nullable=False),
    sa.Column("density_m2_hz", sa.LargeBinary, nullable=False),
    sa.Column("dof", sa.LargeBinary),
    sa.Column("direction_deg", sa.LargeBinary),
    sa.Column("spread_deg", sa.LargeBinary),
    *(sa.Column(name, sa.LargeBinary) for name in ("a1", "b1", "a2", "b2", "check_factor")),
)

traces = sa.Table(
    "traces",
    metadata,
    *_record_key(),
    sa.Column("elevation_m", sa.LargeBinary, nullable=False),
    sa.Column("flags", sa.LargeBinary, nullable=False),
)

# Earlier versions of records that were changed or removed.
record_history = sa.Table(
    "record_history",
    metadata,
    *_record_key(),
    sa.Column("version", sa.Integer, primary_key=True, autoincrement=False),  # 1 was published first
    sa.Column("replaced", UtcTimestamp, nullable=False),
    sa.Column("cause", sa.Text, nullable=False),
    sa.Column("record", _JSON, nullable=False),
)

# A copy of the entries in the data folder's logbook. See `logbook.py`.
logbook = sa.Table(
    "logbook",
    metadata,
    _station(),
    sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("made", UtcTimestamp, primary_key=True),
    sa.Column("entry", _JSON, nullable=False),
)

# The records whose class the logbook has decided. See `rulings.py`.
overrules = sa.Table(
    "overrules",
    metadata,
    *_record_key(),
    sa.Column("quality", sa.Text, nullable=False),
    sa.Column("note", sa.Text, nullable=False),
    sa.Column("made", UtcTimestamp, nullable=False),
    sa.Column("entry", sa.Integer),  # its number; null for an overrule that is not yet in the logbook
)

storms = sa.Table(
    "storms",
    metadata,
    _station(),
    sa.Column("start_time", UtcTimestamp, primary_key=True),
    sa.Column("peak_time", UtcTimestamp, nullable=False),
    sa.Column("end_time", UtcTimestamp),  # null while it lasts
    sa.Column("peak_hm0_m", sa.Double, nullable=False),
    sa.Column("threshold_m", sa.Double, nullable=False),
    sa.Column("cut_short", sa.Boolean, nullable=False, server_default=sa.false()),  # ended by an outage
)

# The periods that must be derived again, because their analysis failed.
failures = sa.Table(
    "failures",
    metadata,
    _station(),
    sa.Column("start_time", UtcTimestamp, primary_key=True),
    sa.Column("end_time", UtcTimestamp, nullable=False),
    sa.Column("cause", sa.Text, nullable=False),
)

# Copies of the rows that were there before a replay, for `station withdraw`. See `displaced.py`.
displaced = sa.Table(
    "displaced",
    metadata,
    *_record_key(),
    sa.Column("content", sa.LargeBinary, nullable=False),
)

# The values of a buoy's report that also have a column of their own.
BUOY_VALUES = ("hs_m", "tz_s", "tp_s", "latitude", "longitude", "water_temperature_c", "battery")

buoy_reports = sa.Table(
    "buoy_reports",
    metadata,
    _station(),
    sa.Column("time", UtcTimestamp, primary_key=True),
    *(sa.Column(name, sa.Double) for name in BUOY_VALUES),
    sa.Column("report", _JSON, nullable=False),
)

# The condition for a report to have a position. Release 1.0.0 could store zeros for no fix.
HAS_FIX = sa.or_(buoy_reports.c.latitude != 0, buoy_reports.c.longitude != 0)
# No sea is beyond these. The ends of the buoy's own range, -5 and 46.15 C, mean a faulty or absent sensor.
SEA_TEMPERATURE_C = (-2.5, 40.0)
_IS_SEA = buoy_reports.c.water_temperature_c.between(*SEA_TEMPERATURE_C)
# A report's sea temperature, latitude and longitude, each null where it cannot be believed.
READINGS = (
    sa.case((_IS_SEA, buoy_reports.c.water_temperature_c)),
    sa.case((HAS_FIX, buoy_reports.c.latitude)),
    sa.case((HAS_FIX, buoy_reports.c.longitude)),
)

# The destinations for which records are queued, and the records that each has yet to get. See `outbox.py`.
destinations = sa.Table("destinations", metadata, _station(), sa.Column("name", sa.Text, primary_key=True))

outbox = sa.Table(
    "outbox",
    metadata,
    _station(),
    sa.Column("destination", sa.Text, primary_key=True),
    sa.Column("start", UtcTimestamp, primary_key=True),
    sa.Column("kind", sa.Text, primary_key=True),
    sa.Column("queued", UtcTimestamp, nullable=False),
    sa.Column("version", sa.Integer, nullable=False),  # counts its changes while it waits
    sa.Column("change", sa.Text),  # null for a new record
    sa.Column("cause", sa.Text),  # of a withdrawal
)

alarms = sa.Table(
    "alarms",
    metadata,
    _station(),
    sa.Column("raised", UtcTimestamp, primary_key=True),
    sa.Column("code", sa.Text, primary_key=True),
    sa.Column("severity", sa.Text, nullable=False),
    sa.Column("message", sa.Text, nullable=False),
    sa.Column("cleared", UtcTimestamp),
    sa.Column("recovery", sa.Text),
)
