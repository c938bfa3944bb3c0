"""Connections to SQLite and PostgreSQL: short transactions, bounded waits, and no password in any message."""

import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, Self

import sqlalchemy as sa

from station.errors import StationError
from station.store import schema
from station.store.tables import metadata

_POSTGRES = "postgresql+psycopg"
_URL_FORM = "write it like postgresql+psycopg://user@host/name or sqlite:///station.db"


class DatabaseError(StationError):
    """The database cannot be used just now."""


class Database:
    """Nothing is opened until the first `read` or `write`. Safe to share between threads."""

    def __init__(self, url: str, *, read_only: bool = False, wait_s: float = 10.0) -> None:
        self.url = _parse(url)
        self.path = Path(self.url.database or "") if self.url.get_backend_name() == "sqlite" else None
        port = f":{self.url.port}" if self.url.port else ""
        self.label = str(self.path or f"postgresql://{self.url.host or ''}{port}/{self.url.database or ''}")
        self.waiting = False  # inside a transaction, where the time taken is the server's doing
        self._read_only, self._wait_s = read_only, wait_s
        self._engine = self._create_engine()
        self._current = self._connected = False
        self._file_id: int | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._engine.dispose()

    def hang_up(self) -> None:
        """Give back a server's connection until it is next needed: PostgreSQL has only 100 by default."""
        if self._connected and not self.path:
            self._engine.dispose()
        self._connected = False

    def version(self) -> str | None:
        """The schema's version; None before the first write. Raises if it is newer than this release."""
        if self.path and not self.path.exists():
            return None
        with self._transaction(write=False) as connection:
            return schema.version_of(connection, self.label)

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """One consistent view. A database that was never written reads as empty, and is not created."""
        if not self._known_current():
            version = self.version()
            if version is None:
                with _empty().connect() as connection:
                    yield connection
                return
            if version != schema.CURRENT:
                self._upgrade()
            self._current = True
        with self._transaction(write=False) as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """A transaction that commits whole or not at all. Migrations that are due are applied first."""
        if not self._known_current() and self.version() != schema.CURRENT:
            self._upgrade()
        self._current = True
        with self._transaction(write=True) as connection:
            yield connection

    def open_file(self) -> sqlite3.Connection:
        """A plain connection to the SQLite file."""
        assert self.path
        name = f"{self.path.absolute().as_uri()}?immutable={int(self._sealed())}"
        return sqlite3.connect(name, self._wait_s, isolation_level=None, check_same_thread=False, uri=True)

    def _sealed(self) -> bool:
        """Whether the file lies where nobody is writing and we cannot, as on a card gone read-only."""
        assert self.path
        folder, log = self.path.parent, Path(f"{self.path}-wal")
        return os.access(self.path, os.R_OK) and not os.access(folder, os.W_OK) and not log.exists()

    def _known_current(self) -> bool:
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
            with self._explained():
                self.path.parent.mkdir(parents=True, exist_ok=True)
                self._use_wal()
        with self._transaction(write=True) as connection:
            schema.upgrade(connection)

    def _use_wal(self) -> None:
        """SQLite does not wait for this lock as it does for others."""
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
        with self._explained(), self._engine.connect() as connection:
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
    def _explained(self) -> Iterator[None]:
        self.waiting = self._connected = True
        try:
            yield
        except (sa.exc.DBAPIError, sqlite3.Error, PermissionError) as error:
            self._current = False
            cause = " ".join(str(getattr(error, "orig", error)).split("\n")[0].split())
            for secret in (self.url.password, *self.url.normalized_query.get("password", ())):
                cause = cause.replace(secret, "***") if secret else cause
            raise DatabaseError(
                f"database {self.label}: {cause}; `station doctor` says what to check"
            ) from None
        finally:
            self.waiting = False

    def _create_engine(self) -> sa.Engine:
        if self.path:
            pool = sa.NullPool if self._sealed() else None
            engine = sa.create_engine(self.url, creator=self.open_file, poolclass=pool)
            sa.event.listen(engine, "connect", self._set_up_sqlite)
            return engine
        # Keep-alives end the wait on a line that died without a word.
        defaults = {"connect_timeout": max(round(self._wait_s), 2), "keepalives_idle": 30}
        defaults |= {"keepalives_interval": 10, "keepalives_count": 3, "tcp_user_timeout": 60_000}
        arguments = {key: value for key, value in defaults.items() if key not in self.url.query}
        try:
            return sa.create_engine(self.url, connect_args=arguments, pool_pre_ping=True, pool_size=1)
        except (ImportError, sa.exc.NoSuchModuleError):
            raise StationError(
                f"the driver for {self.url.drivername} is not installed: run "
                "`pip install 'waverider-station[postgres]'`"
                + ", and begin the URL with postgresql+psycopg://"
                * (self.url.drivername != _POSTGRES)
            ) from None

    def _set_up_sqlite(self, connection: sqlite3.Connection, _: Any) -> None:
        connection.execute("PRAGMA synchronous=FULL")
        connection.execute("PRAGMA journal_size_limit=16777216")
        if self._read_only:
            connection.execute("PRAGMA query_only=ON")


def _parse(text: str) -> sa.URL:
    """The URL itself is never quoted, since it may hold a password."""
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
def _empty() -> sa.Engine:
    engine = sa.create_engine("sqlite://", poolclass=sa.StaticPool, connect_args={"check_same_thread": False})
    metadata.create_all(engine)
    return engine
