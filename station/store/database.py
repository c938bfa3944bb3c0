"""Connections to SQLite and PostgreSQL, with bounded waits and with no password in any message."""

import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from station.errors import StationError
from station.store import schema
from station.store.tables import metadata

_POSTGRES = "postgresql+psycopg"
_URL_FORM = "write it like postgresql+psycopg://user@host/name or sqlite:///station.db"


class DatabaseError(StationError):
    """The database cannot be used at present. A later attempt may succeed."""


class Database(AbstractContextManager["Database"]):
    """A station's database. Nothing is opened until it is first used. It may be shared between threads.

    Args:
        url: Such as `sqlite:///station.db` or `postgresql://user@host/name`.
        read_only: Never migrate the schema, and make SQLite refuse writes.
        wait_s: How long to wait for a lock or a connection, in seconds.

    Attributes:
        path: The SQLite file, or None for PostgreSQL.
        label: The name for messages, which holds no password.
        in_transaction: Whether a transaction is being opened or is open. A delay may then be the server's.

    Raises:
        StationError: If the URL is not valid, or its driver is not installed.

    Example:
        >>> with Database("sqlite:///never-written.db") as database, database.read() as connection:
        ...     connection.exec_driver_sql("SELECT count(*) FROM records").scalar()
        0
    """

    def __init__(self, url: str, *, read_only: bool = False, wait_s: float = 10.0) -> None:
        self.url = _parse_url(url)
        self.path = Path(self.url.database or "") if self.url.get_backend_name() == "sqlite" else None
        port = f":{self.url.port}" if self.url.port else ""
        self.label = str(self.path or f"postgresql://{self.url.host or ''}{port}/{self.url.database or ''}")
        self.in_transaction = False
        self._read_only, self._wait_s = read_only, wait_s
        self._engine = self._create_engine()
        self._current = False  # whether the schema is known to be up to date
        self._connected = False
        self._file_id: int | None = None

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close all connections."""
        self._engine.dispose()

    def release_connection(self) -> None:
        """Disconnect from PostgreSQL until the next use. By default it allows only 100 connections."""
        if self._connected and not self.path:
            self._engine.dispose()
        self._connected = False

    def version(self) -> str | None:
        """Return the schema's version, or None before the first write. Raises if it is a later release's."""
        if self.path and not self.path.exists():
            return None
        with self._transaction(write=False) as connection:
            return schema.version_of(connection, self.label)

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """Open a transaction that sees one consistent state. Migrations that are due are applied first.

        A database that was never written reads as empty, and is not created.

        Raises:
            DatabaseError: If the database fails, or if it needs a migration and `read_only` is set.
        """
        if not self._still_current():
            version = self.version()
            if version is None:
                with _empty_engine().connect() as connection:
                    yield connection
                return
            if version != schema.CURRENT:
                self._upgrade()
            self._current = True
        with self._transaction(write=False) as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """Open a transaction that commits whole or not at all. Migrations that are due are applied first.

        Raises:
            DatabaseError: If the database fails.
        """
        if not self._still_current() and self.version() != schema.CURRENT:
            self._upgrade()
        self._current = True
        with self._transaction(write=True) as connection:
            yield connection

    def open_file(self) -> sqlite3.Connection:
        """Return a plain `sqlite3` connection to the SQLite file."""
        assert self.path
        name = f"{self.path.absolute().as_uri()}?immutable={int(self._is_immutable())}"
        return sqlite3.connect(name, self._wait_s, isolation_level=None, check_same_thread=False, uri=True)

    def _is_immutable(self) -> bool:
        """Whether the file's folder is read-only and has no write-ahead log, as on a failing SD card."""
        assert self.path
        folder, log = self.path.parent, Path(f"{self.path}-wal")
        return os.access(self.path, os.R_OK) and not os.access(folder, os.W_OK) and not log.exists()

    def _still_current(self) -> bool:
        """Whether the schema was found up to date, and the SQLite file has not been replaced since."""
        if self.path:
            file_id = self.path.stat().st_ino if self.path.exists() else None
            if file_id != self._file_id and self._file_id is not None:
                self._engine.dispose()  # the file was deleted, or a backup was put in its place
            self._current &= file_id == self._file_id
            self._file_id = file_id
        return self._current

    def _upgrade(self) -> None:
        if self._read_only:
            raise DatabaseError(f"database {self.label} is from an older release: run `station db upgrade`")
        if self.path:
            with self._translate_errors():
                self.path.parent.mkdir(parents=True, exist_ok=True)
                self._use_wal()
        with self._transaction(write=True) as connection:
            schema.upgrade(connection)

    def _use_wal(self) -> None:
        """Turn on the write-ahead log. SQLite does not wait for this lock as for others, so retry."""
        deadline = time.monotonic() + self._wait_s
        while True:
            try:
                with self._engine.connect() as connection:
                    connection.exec_driver_sql("PRAGMA journal_mode=WAL")
                return
            except sa.exc.OperationalError as error:
                if "locked" not in str(error.orig) or time.monotonic() > deadline:
                    raise
                time.sleep(0.05)

    @contextmanager
    def _transaction(self, *, write: bool) -> Iterator[sa.Connection]:
        with self._translate_errors(), self._engine.connect() as connection:
            if self.path:
                connection.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")
            else:
                if not write:
                    connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
                connection.exec_driver_sql(
                    f"SET LOCAL lock_timeout = {round(self._wait_s * 1000)}; SET LOCAL TimeZone = 'UTC'"
                )
            yield connection
            connection.commit()

    @contextmanager
    def _translate_errors(self) -> Iterator[None]:
        """Mark the database as in use, and turn its errors into a one-line `DatabaseError`."""
        self.in_transaction = self._connected = True
        try:
            yield
        except (sa.exc.DBAPIError, sqlite3.Error, PermissionError) as error:
            self._current = False
            cause = " ".join(str(getattr(error, "orig", error)).split("\n")[0].split())
            for secret in (self.url.password, *self.url.normalized_query.get("password", ())):
                cause = cause.replace(secret, "***") if secret else cause
            message = f"database {self.label}: {cause}; `station doctor` says what to check"
            raise DatabaseError(message) from None
        finally:
            self.in_transaction = False

    def _create_engine(self) -> sa.Engine:
        if self.path:
            pool = sa.NullPool if self._is_immutable() else None
            engine = sa.create_engine(self.url, creator=self.open_file, poolclass=pool)
            sa.event.listen(engine, "connect", self._set_up_sqlite)
            return engine
        # TCP keep-alives end the wait if the network fails without closing the connection.
        defaults = {"connect_timeout": max(round(self._wait_s), 2), "keepalives_idle": 30}
        defaults |= {"keepalives_interval": 10, "keepalives_count": 3, "tcp_user_timeout": 60_000}
        arguments = {key: value for key, value in defaults.items() if key not in self.url.query}
        try:
            return sa.create_engine(self.url, connect_args=arguments, pool_pre_ping=True, pool_size=1)
        except (ImportError, sa.exc.NoSuchModuleError):
            remedy = "run `pip install 'waverider-station[postgres]'`"
            if self.url.drivername != _POSTGRES:
                remedy += ", and begin the URL with postgresql+psycopg://"
            raise StationError(f"the driver for {self.url.drivername} is not installed: {remedy}") from None

    def _set_up_sqlite(self, connection: sqlite3.Connection, _: Any) -> None:
        connection.execute("PRAGMA synchronous=FULL")
        connection.execute("PRAGMA journal_size_limit=16777216")  # 16 MiB
        if self._read_only:
            connection.execute("PRAGMA query_only=ON")


def _parse_url(text: str) -> sa.URL:
    """Parse and check a database URL. No message quotes it, because it may hold a password."""
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise StationError(f"station.database is not a database URL: {_URL_FORM}") from None
    if url.drivername in ("postgres", "postgresql"):
        url = url.set(drivername=_POSTGRES)
    if url.get_backend_name() == "sqlite" and url.database:
        return url.set(database=text.partition(":///")[2], query={})  # a path may hold ? and %
    if url.get_backend_name() != "postgresql":
        raise StationError(f"station.database must name PostgreSQL or an SQLite file: {_URL_FORM}")
    if text.count("@") > 1 and "@" not in (url.username or ""):
        raise StationError("station.database has an @ in its password: write that as %40")
    return url


@cache
def _empty_engine() -> sa.Engine:
    """Return a database in memory with empty tables, to be read in place of one that was never written."""
    engine = sa.create_engine("sqlite://", poolclass=sa.StaticPool, connect_args={"check_same_thread": False})
    metadata.create_all(engine)
    return engine
