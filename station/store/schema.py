"""The schema's version, and bringing it up to date."""

from pathlib import Path

import sqlalchemy as sa

from station.errors import StationError
from station.store.tables import metadata

_MIGRATIONS = Path(__file__).parent / "migrations"
_MIGRATION_LOCK = 0x57415645  # stations that start together on one PostgreSQL migrate one at a time

# Read from the file names, since importing Alembic would double the time that a query takes.
VERSIONS = sorted(path.name[:4] for path in (_MIGRATIONS / "versions").glob("[0-9]*.py"))
CURRENT = VERSIONS[-1]
_stamp = sa.Table("alembic_version", sa.MetaData(), sa.Column("version_num", sa.String(32), primary_key=True))


class NewerSchemaError(StationError):
    """The database was written by a later release."""


def version_of(connection: sa.Connection, label: str) -> str | None:
    """None for a database that has no station tables yet."""
    if not sa.inspect(connection).has_table(_stamp.name):
        return None
    version: str | None = connection.scalar(sa.select(_stamp))
    if version is not None and version not in VERSIONS:
        raise NewerSchemaError(
            f"database {label} has schema version {version}, and this release knows up to {CURRENT}: "
            "upgrade the station"
        )
    return version


def upgrade(connection: sa.Connection) -> None:
    """Bring the schema up to date, in the caller's transaction.

    An empty database gets today's tables at once, which spares the daemon Alembic's 11 MiB.
    """
    if connection.dialect.name == "postgresql":
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
    if not sa.inspect(connection).has_table(_stamp.name):
        metadata.create_all(connection, checkfirst=False)
        _stamp.create(connection)
        connection.execute(sa.insert(_stamp).values(version_num=CURRENT))
    elif connection.scalar(sa.select(_stamp)) != CURRENT:
        migrate(connection)


def migrate(connection: sa.Connection) -> None:
    """Apply Alembic's migrations that are due."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, "head")
