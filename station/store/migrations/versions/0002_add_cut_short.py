"""Mark the storms that ended because the readings stopped."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("storms", sa.Column("cut_short", sa.Boolean, nullable=False, server_default=sa.false()))
