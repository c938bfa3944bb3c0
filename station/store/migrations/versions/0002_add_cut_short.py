"""Add seven wave parameters, the mark of storms cut short, and the tables of failures and displaced rows."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.add_column("records", sa.Column("hmax_repaired", sa.Boolean))
    for name in ("h2_m", "tucker_h2_hs_m", "group2_s", "group3_s", "group4_s", "group5_s"):
        op.add_column("records", sa.Column(name, sa.Double))
    op.add_column("storms", sa.Column("cut_short", sa.Boolean, nullable=False, server_default=sa.false()))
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
