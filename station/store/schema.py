"""The version of the schema, and upgrading it.

To change the schema, add a file such as `migrations/versions/0002_add_period.py`, with `revision = "0002"`
and `down_revision = "0001"`. Its name must begin with its revision. This module needs no change.
"""

from pathlib import Path

import sqlalchemy as sa

from station.errors import StationError
from station.store.tables import metadata

_MIGRATIONS = Path(__file__).parent / "migrations"
_MIGRATION_LOCK = 0x57415645  # "WAVE"; makes the stations that share a PostgreSQL migrate one at a time

# Read from the file names, because importing Alembic would double the time that a query command takes.
VERSIONS = sorted(path.name[:4] for path in (_MIGRATIONS / "versions").glob("[0-9]*.py"))
CURRENT = VERSIONS[-1]
_alembic_version = sa.Table(
    "alembic_version", sa.MetaData(), sa.Column("version_num", sa.String(32), primary_key=True)
)


class NewerSchemaError(StationError):
    """The database was written by a later release."""


def version_of(connection: sa.Connection, label: str) -> str | None:
    """Return the version of a database's schema, or None if it has no station tables yet.

    Raises:
        NewerSchemaError: If this release does not know the version. The message names the database `label`.
    """
    if not sa.inspect(connection).has_table(_alembic_version.name):
        return None
    version: str | None = connection.scalar(sa.select(_alembic_version))
    if version is not None and version not in VERSIONS:
        raise NewerSchemaError(
            f"database {label} has schema version {version}, and this release knows up to {CURRENT}: "
            "upgrade the station"
        )
    return version


def upgrade(connection: sa.Connection) -> None:
    """Bring the schema up to date, in the caller's transaction.

    An empty database gets the current tables directly, so the daemon need not load Alembic's 11 MiB.
    """
    if connection.dialect.name == "postgresql":
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
    if not sa.inspect(connection).has_table(_alembic_version.name):
        metadata.create_all(connection, checkfirst=False)
        _alembic_version.create(connection)
        connection.execute(sa.insert(_alembic_version).values(version_num=CURRENT))
    elif connection.scalar(sa.select(_alembic_version)) != CURRENT:
        from alembic import command
        from alembic.config import Config

        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
        command.upgrade(config, "head")
