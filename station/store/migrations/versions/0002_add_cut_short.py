"""Add wave parameters, directions by band, storms cut short, and the tables that release 1.0.0 lacks."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_TIME = sa.DateTime(timezone=True)
_PARAMETERS = """
    h2_m tucker_h2_hs_m group2_s group3_s group4_s group5_s direction_true_deg mean_direction_deg
    mean_direction_true_deg swell_direction_deg swell_direction_true_deg sea_direction_deg
    sea_direction_true_deg declination_deg check_factor
"""
_OVERVIEW = "station start kind quality hm0_m hmax_m tp_s hmax_repaired direction_deg direction_true_deg"
_DAY_FIGURES = """
    slots imported accepted hm0_count hm0_sum_m tp_count tp_sum_s true_sin true_cos buoy_sin buoy_cos
    unknown_sin unknown_cos hm0_m hmax_m repaired_hmax_m samples missing_samples
"""
_IS_IMPORTED = sa.text("kind = 'imported'")
_AWAITS_REVIEW = sa.text(
    "(quality IN ('suspect', 'bad') OR hmax_repaired OR CAST(codes AS TEXT) LIKE '%\"high_wave\"%'"
    " OR CAST(codes AS TEXT) LIKE '%\"lost_wave\"%') AND note IS NULL"
    " AND (kind != 'imported' OR hm0_m IS NOT NULL)"
    " AND COALESCE(CAST(codes AS TEXT), '') NOT LIKE '%\"maintenance\"%'"
)
_COUNTS_SAMPLES = sa.text("kind = 'scheduled' AND missing_samples IS NOT NULL")


def upgrade() -> None:
    op.add_column("records", sa.Column("hmax_repaired", sa.Boolean))
    for name in _PARAMETERS.split():
        op.add_column("records", sa.Column(name, sa.Double))
    op.drop_index("records_overview", "records")
    op.create_index("records_overview", "records", _OVERVIEW.split())
    imported = ["station", "hm0_m", "start", "kind", "quality"]
    op.create_index(
        "records_imported", "records", imported, sqlite_where=_IS_IMPORTED, postgresql_where=_IS_IMPORTED
    )
    op.create_table(
        "record_days",
        sa.Column("station", sa.Text, primary_key=True),
        sa.Column("start", _TIME, primary_key=True),
        *(sa.Column(name, sa.Double) for name in _DAY_FIGURES.split()),
    )
    review = ["station", "start", "kind", "quality", "hm0_m"]
    op.create_index(
        "records_review", "records", review, sqlite_where=_AWAITS_REVIEW, postgresql_where=_AWAITS_REVIEW
    )
    link = ["station", "start", "kind", "samples", "missing_samples"]
    op.create_index(
        "records_link", "records", link, sqlite_where=_COUNTS_SAMPLES, postgresql_where=_COUNTS_SAMPLES
    )
    for name in ("a1", "b1", "a2", "b2", "check_factor"):
        op.add_column("spectra", sa.Column(name, sa.LargeBinary))
    op.add_column("storms", sa.Column("cut_short", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("overrules", sa.Column("entry", sa.Integer))
    op.create_table(
        "logbook",
        sa.Column("station", sa.Text, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("made", _TIME, primary_key=True),
        sa.Column("entry", sa.JSON, nullable=False),
    )
    op.create_table(
        "failures",
        sa.Column("station", sa.Text, primary_key=True),
        sa.Column("start_time", _TIME, primary_key=True),
        sa.Column("end_time", _TIME, nullable=False),
        sa.Column("cause", sa.Text, nullable=False),
    )
    op.create_table(
        "displaced",
        sa.Column("station", sa.Text, primary_key=True),
        sa.Column("start", _TIME, primary_key=True),
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "destinations",
        sa.Column("station", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
    )
    op.create_table(
        "outbox",
        sa.Column("station", sa.Text, primary_key=True),
        sa.Column("destination", sa.Text, primary_key=True),
        sa.Column("start", _TIME, primary_key=True),
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("queued", _TIME, nullable=False),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("change", sa.Text),
        sa.Column("cause", sa.Text),
    )
