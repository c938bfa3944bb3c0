"""The first tables. Like every migration, it is frozen and shares nothing with `tables.py`."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_TIME = sa.DateTime(timezone=True)
_PARAMETERS = """
    hm0_m hm0_lower_m hm0_upper_m tp_s tz_s tm01_s te_s qp power_kw_m width narrowness steepness gamma
    swell_hm0_m swell_tp_s sea_hm0_m sea_tp_s direction_deg spread_deg hmax_m thmax_s h110_m h13_m t13_s
    hmean_m hrms_m tmean_s crest_m h1_m hsigma_m skewness kurtosis tucker_hs_m hmax_rayleigh_m
    group2_m group3_m group4_m group5_m
"""


def _table(name: str, key: dict[str, Any], required: dict[str, Any], optional: dict[str, Any]) -> None:
    op.create_table(
        name,
        sa.Column("station", sa.Text, primary_key=True),
        *(sa.Column(column, kind, primary_key=True, autoincrement=False) for column, kind in key.items()),
        *(sa.Column(column, kind, nullable=False) for column, kind in required.items()),
        *(sa.Column(column, kind) for column, kind in optional.items()),
    )


def _all(kind: Any, names: str) -> dict[str, Any]:
    return dict.fromkeys(names.split(), kind)


def upgrade() -> None:
    record = {"start": _TIME, "kind": sa.Text}
    _table(
        "stations",
        {},
        {},
        _all(sa.Double, "depth_m latitude longitude interval_s threshold_m")
        | {"progress": sa.JSON, "health": sa.JSON, "heartbeat": _TIME},
    )
    _table(
        "records",
        record,
        {"quality": sa.Text, "reasons": sa.JSON},
        _all(sa.Double, _PARAMETERS + " rate_hz")
        | _all(sa.Integer, "waves longest_run missing_samples repaired_samples samples qartod")
        | _all(sa.Text, "judged note method software")
        | _all(sa.JSON, "codes severities series_flags settings")
        | {"data_start": _TIME},
    )
    overview = ["station", "start", "kind", "quality", "hm0_m", "hmax_m", "tp_s"]
    op.create_index("records_overview", "records", overview)
    _table(
        "spectra",
        record,
        _all(sa.LargeBinary, "frequency_hz density_m2_hz"),
        _all(sa.LargeBinary, "dof direction_deg spread_deg"),
    )
    _table("traces", record, _all(sa.LargeBinary, "elevation_m flags"), {})
    _table(
        "record_history",
        record | {"version": sa.Integer},
        {"replaced": _TIME, "cause": sa.Text, "record": sa.JSON},
        {},
    )
    _table("overrules", record, {"quality": sa.Text, "note": sa.Text, "made": _TIME}, {})
    _table(
        "storms",
        {"start_time": _TIME},
        {"peak_time": _TIME, "peak_hm0_m": sa.Double, "threshold_m": sa.Double},
        {"end_time": _TIME},
    )
    _table(
        "buoy_reports",
        {"time": _TIME},
        {"report": sa.JSON},
        _all(sa.Double, "hs_m tz_s tp_s latitude longitude water_temperature_c battery"),
    )
    _table(
        "alarms",
        {"raised": _TIME, "code": sa.Text},
        _all(sa.Text, "severity message"),
        {"cleared": _TIME, "recovery": sa.Text},
    )
