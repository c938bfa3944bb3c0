"""The tables. A change here needs a migration in `migrations/versions`."""

from datetime import datetime
from typing import Any

import sqlalchemy as sa

from station.times import DAY, from_datetime, to_datetime
from station.waves.parameters import COUNT_PARAMETERS, FLOAT_PARAMETERS

CLOSED_US = 366 * DAY  # with no tape for longer than this, there was no station, and so there are no slots
QARTOD = {"good": 1, "suspect": 3, "bad": 4, "missing": 9}


class Instant(sa.TypeDecorator[int]):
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
    return [
        _station(),
        sa.Column("start", Instant, primary_key=True),
        sa.Column("kind", sa.Text, primary_key=True),
    ]


_JSON = sa.JSON(none_as_null=True)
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
    sa.Column("progress", _JSON),  # the recorder's own
    sa.Column("health", _JSON),  # the daemon's last word, for readers on other machines
    sa.Column("heartbeat", Instant),
)

records = sa.Table(
    "records",
    metadata,
    *_record_key(),
    sa.Column("quality", sa.Text, nullable=False),  # the operator's class if there is one, else `judged`
    sa.Column("judged", sa.Text),
    sa.Column("note", sa.Text),
    sa.Column("reasons", _JSON, nullable=False),
    sa.Column("codes", _JSON),
    *(sa.Column(name, sa.Double) for name in FLOAT_PARAMETERS),
    *(sa.Column(name, sa.Integer) for name in COUNT_PARAMETERS),
    sa.Column("data_start", Instant),  # differs from `start` where a nearby stretch stands in
    sa.Column("samples", sa.Integer),
    sa.Column("rate_hz", sa.Double),
    sa.Column("severities", _JSON),
    sa.Column("qartod", sa.Integer),
    sa.Column("series_flags", _JSON),
    sa.Column("method", sa.Text),
    sa.Column("settings", _JSON),
    sa.Column("software", sa.Text),
    # Answers a view of decades without reading the wide rows.
    sa.Index("records_overview", "station", "start", "kind", "quality", "hm0_m", "hmax_m", "tp_s"),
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
)

traces = sa.Table(
    "traces",
    metadata,
    *_record_key(),
    sa.Column("elevation_m", sa.LargeBinary, nullable=False),
    sa.Column("flags", sa.LargeBinary, nullable=False),
)

record_history = sa.Table(
    "record_history",
    metadata,
    *_record_key(),
    sa.Column("version", sa.Integer, primary_key=True, autoincrement=False),  # 1 was published first
    sa.Column("replaced", Instant, nullable=False),
    sa.Column("cause", sa.Text, nullable=False),
    sa.Column("record", _JSON, nullable=False),
)

overrules = sa.Table(
    "overrules",
    metadata,
    *_record_key(),
    sa.Column("quality", sa.Text, nullable=False),
    sa.Column("note", sa.Text, nullable=False),
    sa.Column("made", Instant, nullable=False),
)

storms = sa.Table(
    "storms",
    metadata,
    _station(),
    sa.Column("start_time", Instant, primary_key=True),
    sa.Column("peak_time", Instant, nullable=False),
    sa.Column("end_time", Instant),  # null while it lasts
    sa.Column("peak_hm0_m", sa.Double, nullable=False),
    sa.Column("threshold_m", sa.Double, nullable=False),
)

BUOY_VALUES = ("hs_m", "tz_s", "tp_s", "latitude", "longitude", "water_temperature_c", "battery")

buoy_reports = sa.Table(
    "buoy_reports",
    metadata,
    _station(),
    sa.Column("time", Instant, primary_key=True),
    *(sa.Column(name, sa.Double) for name in BUOY_VALUES),
    sa.Column("report", _JSON, nullable=False),
)

alarms = sa.Table(
    "alarms",
    metadata,
    _station(),
    sa.Column("raised", Instant, primary_key=True),
    sa.Column("code", sa.Text, primary_key=True),
    sa.Column("severity", sa.Text, nullable=False),
    sa.Column("message", sa.Text, nullable=False),
    sa.Column("cleared", Instant),
    sa.Column("recovery", sa.Text),
)
