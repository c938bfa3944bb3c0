"""The version of the schema, upgrading it, and reading an earlier one as it is.

To change the schema, add a file such as `migrations/versions/0003_add_period.py`, with `revision = "0003"`
and `down_revision = "0002"`. Its name must begin with its revision. This module needs no change.

Queries never migrate, so a migration should only add tables and columns. See `read_as_current`.
"""

import sqlite3
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from station.errors import StationError
from station.store.days import summarise
from station.store.tables import metadata, records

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
    if not _has_version_table(connection):
        return None
    version: str | None = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
    if version is not None and version not in VERSIONS:
        raise NewerSchemaError(
            f"database {label} has schema version {version}, and this release knows up to {CURRENT}: "
            "upgrade the station"
        )
    return version


def _has_version_table(connection: sa.Connection) -> bool:
    """Every transaction asks this, so it avoids SQLAlchemy's slower inspector."""
    if connection.dialect.name == "sqlite":
        query = "SELECT count(*) FROM sqlite_master WHERE name = 'alembic_version'"
    else:
        query = "SELECT to_regclass('alembic_version') IS NOT NULL"
    return bool(connection.exec_driver_sql(query).scalar())


def upgrade(connection: sa.Connection, label: str) -> None:
    """Bring the schema up to date, in the caller's transaction.

    An empty database gets the current tables directly, so the daemon need not load Alembic's 11 MiB.
    """
    if connection.dialect.name == "postgresql":
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
    # Unlike `to_regclass`, the inspector sees a table that was made while this waited for the lock.
    if not sa.inspect(connection).has_table(_alembic_version.name):
        metadata.create_all(connection, checkfirst=False)
        _alembic_version.create(connection)
        connection.execute(sa.insert(_alembic_version).values(version_num=CURRENT))
    elif version_of(connection, label) != CURRENT:
        migrate(connection, CURRENT)
        for station in connection.scalars(sa.select(records.c.station).distinct()).all():
            summarise(connection, station)


def migrate(connection: sa.Connection, version: str) -> None:
    """Run the migrations up to a version, in the caller's transaction."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, version)


def stored_columns(connection: sa.Connection) -> dict[str, set[str]]:
    """Return the names of the columns that the database really has, for each station table that it has."""
    found = sa.inspect(connection).get_multi_columns(filter_names=list(metadata.tables))
    return {table: {column["name"] for column in columns} for (_, table), columns in found.items()}


def expected_columns(version: str | None) -> dict[str, set[str]]:
    """Return what `stored_columns` should give for a version of the schema. None means the current one."""
    if version in (None, CURRENT):
        return {name: set(table.columns.keys()) for name, table in metadata.tables.items()}
    with sa.create_engine("sqlite://", poolclass=sa.NullPool).connect() as connection:
        migrate(connection, str(version))
        return stored_columns(connection)


def read_as_current(connection: sa.Connection) -> None:
    """Make the queries on this connection see an earlier schema as the current one, without writing.

    Each query gets a `WITH` clause that hides every incomplete table behind a complete one of the same name.
    Columns that the database lacks have their default there, or null, as they would after the migration.
    Tables that it lacks are empty. SQL that is given as text is left alone.
    """
    stored = stored_columns(connection)
    completed = [
        _completed(table, stored.get(name, set()), connection.dialect)
        for name, table in metadata.tables.items()
        if not stored.get(name, set()).issuperset(table.columns.keys())
    ]

    @sa.event.listens_for(connection, "before_execute", retval=True)
    def complete(_: sa.Connection, statement: Any, many: Any, parameters: Any, options: Any) -> Any:
        if isinstance(statement, sa.Select | sa.CompoundSelect):
            statement = statement.add_cte(*completed)
        return statement, many, parameters


def _completed(table: sa.Table, stored: set[str], dialect: sa.Dialect) -> sa.CTE:
    """Return a query that has the name and all the columns of a table, of which only `stored` exist."""
    is_sqlite = dialect.name == "sqlite"
    query = sa.select(*(sa.column(c.name) if c.name in stored else _default(c) for c in table.columns))
    if stored:  # without `main`, SQLite would take the name for that of the query itself
        query = query.select_from(sa.table(table.name, schema="main" if is_sqlite else None))
    else:
        query = query.where(sa.false())
    if is_sqlite and sqlite3.sqlite_version_info < (3, 35):  # it has no such hint, and needs none
        return query.cte(table.name)
    return query.cte(table.name).prefix_with("NOT MATERIALIZED")  # so that the table's indexes are used


def _default(column: sa.Column[Any]) -> sa.Label[Any]:
    """Return the value that adding a column gives to the rows that are already there."""
    value = column.server_default.arg if isinstance(column.server_default, sa.DefaultClause) else sa.null()
    return sa.cast(value, column.type).label(column.name)
