"""Transactions on SQLite and PostgreSQL, with bounded waits and with no password in any message."""

import os
import sqlite3
import subprocess
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache

import sqlalchemy as sa

from station.errors import StationError
from station.store import schema
from station.store.postgres import DRIVER, MissingDriverError, PostgresServer
from station.store.sqlite import SqliteFile
from station.store.tables import metadata

ASK_THE_DOCTOR = "`station doctor` says what to check"
_URL_FORM = "write it like postgresql+psycopg://user@host/name or sqlite:///station.db"
# The URL comes on standard input, because any user can see a command line.
_MIGRATE = """
import os, sys
from station.store.database import Database
with Database(os.fsdecode(sys.stdin.buffer.read())) as database, database.write():
    pass
"""
_FAILURES = (
    sa.exc.DBAPIError,
    sa.exc.TimeoutError,  # all the pool's connections are in use
    sqlite3.Error,
    PermissionError,
    MissingDriverError,
)


class DatabaseError(StationError):
    """The database cannot be used at present. A later attempt may succeed.

    Attributes:
        cause: What went wrong.
        remedy: What to do about it, or None if that is not known.
    """

    def __init__(self, cause: str, remedy: str | None = None) -> None:
        super().__init__(cause, remedy)
        self.cause, self.remedy = cause, remedy

    def __str__(self) -> str:
        return f"{self.cause}; {self.remedy or ASK_THE_DOCTOR}"


class Database(AbstractContextManager["Database"]):
    """A station's database. Nothing is opened until it is first used. It may be shared between threads.

    Only `write` creates or migrates it. After any failure, the next use connects afresh.

    Args:
        url: Such as `sqlite:///station.db` or `postgresql://user@host/name`.
        read_only: Refuse `write`.
        wait_s: How long to wait for a lock or a connection, in seconds. A server that is silent for half as
            long again is given up, unless it is at work on the statement.
        patient: Allow a server hours of work on one statement, and not a minute. This is for work on a whole
            archive. A migration is always allowed that.
        lean: Migrate in a child process, so that a long-lived one does not keep Alembic's 11 MiB.

    Attributes:
        file: The SQLite file, or None for PostgreSQL.
        path: That file's path, or None.
        label: The name for messages, which holds no password.

    Raises:
        StationError: If the URL is not valid.

    Example:
        >>> with Database("sqlite:///never-written.db") as database, database.read() as connection:
        ...     connection.exec_driver_sql("SELECT count(*) FROM records").scalar()
        0
    """

    def __init__(
        self,
        url: str,
        *,
        read_only: bool = False,
        wait_s: float = 10.0,
        patient: bool = False,
        lean: bool = False,
    ) -> None:
        self.url = _parse_url(url)
        self.file = SqliteFile(self.url, wait_s) if self.url.get_backend_name() == "sqlite" else None
        self.path = self.file.path if self.file else None
        port = f":{self.url.port}" if self.url.port else ""
        self.label = str(self.path or f"postgresql://{self.url.host or ''}{port}/{self.url.database or ''}")
        self._backend = self.file or PostgresServer(self.url, wait_s, patient=patient)
        self._read_only, self._lean = read_only, lean
        self._uses: list[None] = []  # one for each transaction; unlike a count, a list needs no lock

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def in_transaction(self) -> bool:
        """Whether a transaction is being opened or is open. A delay may then be the server's."""
        return bool(self._uses)

    def close(self) -> None:
        """Close all connections."""
        self._backend.close()

    def release_connection(self) -> None:
        """Prepare for a pause in the work: disconnect from PostgreSQL, or empty SQLite's write-ahead log."""
        if not self.in_transaction:
            self._backend.release()

    def version(self) -> str | None:
        """Return the schema's version, or None before the first write. Raises if it is a later release's."""
        with self._translate_errors():
            if not self._backend.exists():
                return None
            with self._backend.transaction(write=False) as connection:
                return schema.version_of(connection, self.label)

    def check_writable(self) -> None:
        """Raise DatabaseError if this user is not allowed to write. Nothing is changed or locked."""
        with self._translate_errors():
            refusal = self._backend.write_refusal()
        if refusal:
            cause, remedy = refusal
            raise DatabaseError(f"database {self.label}: {cause}", remedy)

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """Open a transaction that sees one consistent state, and changes nothing.

        A database that was never written reads as empty, and is not created. One of an earlier release is not
        migrated: the columns that it lacks read as their default or null, and the tables that it lacks as
        empty.

        Raises:
            DatabaseError: If the database fails.
        """
        with self._translate_errors():
            if self._backend.exists():
                with self._backend.transaction(write=False) as connection:
                    if version := schema.version_of(connection, self.label):
                        if version != schema.CURRENT:
                            schema.read_as_current(connection)
                        yield connection
                        return
        with _empty_engine().connect() as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """Open a transaction that commits whole or not at all. Migrations that are due are applied first.

        Raises:
            DatabaseError: If the database fails, or `read_only` is set.
        """
        if self._read_only:
            raise DatabaseError(f"database {self.label} was opened only for reading")
        with self._translate_errors():
            if self._backend.exists():
                with self._backend.transaction(write=True) as connection:
                    if (version := schema.version_of(connection, self.label)) == schema.CURRENT:
                        yield connection
                        return
                if version and self._lean:
                    self._migrate_in_child()
            with self._backend.transaction(write=True, migration=True) as connection:
                schema.upgrade(connection, self.label)
            with self._backend.transaction(write=True) as connection:
                yield connection

    def _migrate_in_child(self) -> None:
        """A failure is ignored, because `write` then migrates in this process, and reports why it cannot."""
        url = f"sqlite:///{self.path}" if self.path else self.url.render_as_string(hide_password=False)
        with suppress(OSError):
            subprocess.run(
                [sys.executable, "-P", "-c", _MIGRATE], input=os.fsencode(url), capture_output=True
            )

    @contextmanager
    def _translate_errors(self) -> Iterator[None]:
        """Mark the database as in use, and turn its errors into a one-line `DatabaseError`."""
        self._uses.append(None)
        try:
            yield
        except _FAILURES as error:
            original = getattr(error, "orig", None) or error
            cause, remedy = self._backend.explain(original) or (str(original), None)
            cause = " ".join(cause.split("\n")[0].split())
            for secret in (self.url.password, *self.url.normalized_query.get("password", ())):
                cause = cause.replace(secret, "***") if secret else cause
            raise DatabaseError(f"database {self.label}: {cause}", remedy) from None
        finally:
            self._uses.pop()


def _parse_url(text: str) -> sa.URL:
    """Parse and check a database URL. No message quotes it, because it may hold a password."""
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise StationError(f"station.database is not a database URL: {_URL_FORM}") from None
    if url.drivername in ("postgres", "postgresql"):
        url = url.set(drivername=DRIVER)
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
