"""Connections to PostgreSQL, whatever its settings, directly or through a pooler, with no endless wait.

A pooler such as PgBouncer may give each transaction another server process. So nothing is kept in the
session: settings and locks last for one transaction, and no statement is prepared.
"""

import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any, NamedTuple

import sqlalchemy as sa

from station.errors import StationError

DRIVER = "postgresql+psycopg"

# A server process that freezes in a statement looks busy for ever, so busy ones need a limit too.
LONGEST_STATEMENT_S = 60.0  # the station's routine statements take under a second
LONGEST_PATIENT_STATEMENT_S = 6 * 3600.0
LEAST_SILENCE_S = 3.0  # a loaded server may take this long to answer anything

# psycopg reads only ISO dates, and with fewer float digits the server rounds the values that it sends.
_SETTINGS = {"DateStyle": "ISO", "TimeZone": "UTC", "extra_float_digits": 3, "bytea_output": "hex"}
_SETTINGS["jit"] = "off"  # compiling a query of the charts takes four times as long as running it
_THE_TRANSACTION = "FROM pg_stat_activity WHERE pid = %s AND extract(epoch FROM xact_start)::text = %s"
# A wait for a lock should have ended by now, and so should a wait for the client.
_IS_WORKING = f"""
    SELECT state = 'active' AND coalesce(wait_event_type, '') NOT IN ('Client', 'Lock')
        OR state_change > now() - %s * interval '1 s'
    {_THE_TRANSACTION}
"""
_LOCK_HOLDERS = """
    SELECT DISTINCT pid FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE datname = current_database() AND granted AND locktype IN ('relation', 'advisory')
        AND mode <> 'AccessShareLock' AND coalesce(xact_start < now() - %s * interval '1 s', true)
    ORDER BY pid
"""
_MAY_WRITE = """
    SELECT current_setting('transaction_read_only')::bool, coalesce(
        has_table_privilege(to_regclass('records'), 'INSERT'), has_schema_privilege(current_schema, 'CREATE')
    )
"""
# PostgreSQL's codes for errors
_NOT_IN_ENCODING, _READ_ONLY, _NO_SCHEMA, _NO_RIGHT = "22P05", "25006", "3F000", "42501"
_LOCK_NOT_AVAILABLE = "55P03"
_REMEDIES = {
    _NOT_IN_ENCODING: "leave that character out, or move to a database in UTF8 with `station db copy`",
    _READ_ONLY: "name the primary server, and check its default_transaction_read_only",
    _NO_SCHEMA: "give this user a search_path with a schema in which it may create tables",
    _NO_RIGHT: "make this user the owner of the database and its tables, or grant it the right",
}


class MissingDriverError(Exception):
    """The Python package that the URL needs is not installed."""


class _Transaction(NamedTuple):
    """Identifies a transaction on the server. Behind a pooler, the process soon serves someone else."""

    pid: int
    start: str  # in seconds since 1970, as the server writes it


class PostgresServer:
    """Opens transactions on a PostgreSQL database. The driver is loaded at the first one."""

    def __init__(self, url: sa.URL, wait_s: float, *, patient: bool) -> None:
        self._url, self._wait_s = url, wait_s
        self._silence_s = max(1.5 * wait_s, LEAST_SILENCE_S)  # so that a lock's time-out is heard first
        self._longest_s = LONGEST_PATIENT_STATEMENT_S if patient else LONGEST_STATEMENT_S
        self._engine: sa.Engine | None = None
        self._engine_lock = threading.Lock()
        self._arguments: dict[str, Any] = {}  # of psycopg's `connect`
        self._abandoned: _Transaction | None = None
        self._connected = False

    def exists(self) -> bool:
        """Return True: only connecting can tell, and the station never creates a PostgreSQL database."""
        return True

    @contextmanager
    def transaction(self, *, write: bool, migration: bool = False) -> Iterator[sa.Connection]:
        """Open a transaction, and commit it if the block ends well."""
        self._connected = True
        with self._get_engine().connect() as connection:
            driver: Any = connection.connection.driver_connection
            transaction = self._begin(connection, write=write)
            if self._url.drivername == DRIVER:
                longest_s = LONGEST_PATIENT_STATEMENT_S if migration else self._longest_s
                driver.keep_waiting = partial(self._may_be_working, transaction, longest_s)
            try:
                yield connection
                connection.commit()
            finally:
                if connection.invalidated:
                    self._abandoned = transaction
                if self._url.drivername == DRIVER:
                    driver.keep_waiting = None

    def release(self) -> None:
        """Disconnect until the next use. By default a server allows only 100 connections."""
        if self._connected:
            self.close()

    def close(self) -> None:
        self._connected = False
        if self._engine:
            self._engine.dispose()

    def explain(self, error: BaseException) -> tuple[str, str] | None:
        """Return the cause of an error and its remedy, if more is known than the error says."""
        cause, state = str(error).partition("\n")[0], getattr(error, "sqlstate", None)
        if isinstance(error, MissingDriverError):
            remedy = "run `pip install 'waverider-station[postgres]'`"
            if self._url.drivername != DRIVER:
                remedy += f", and begin the URL with {DRIVER}://"
            return cause, remedy
        if state == _LOCK_NOT_AVAILABLE and (holders := self._lock_holders()):
            remedy = "if that process is stuck, end it or restart the server"
            return f"locked by server process {' or '.join(map(str, holders))}", remedy
        return (cause, _REMEDIES[state]) if state in _REMEDIES else None

    def write_refusal(self) -> tuple[str, str] | None:
        """Return why this user cannot write and the remedy, or None if it can."""
        with self.transaction(write=True) as connection:
            read_only, allowed = connection.exec_driver_sql(_MAY_WRITE).one()
        if read_only:
            return "the server is read-only for this user", _REMEDIES[_READ_ONLY]
        if allowed is None:
            return "the search_path names no schema that exists", _REMEDIES[_NO_SCHEMA]
        return None if allowed else ("this user may not write the station's tables", _REMEDIES[_NO_RIGHT])

    def _begin(self, connection: sa.Connection, *, write: bool) -> _Transaction:
        """Set up a transaction, and end the one whose connection was lost, since it may still hold locks."""
        settings = _SETTINGS | {"lock_timeout": round(self._wait_s * 1000)}
        if write:  # the server then frees the locks of a station that never comes back
            settings["idle_in_transaction_session_timeout"] = round(self._longest_s * 1000)
        mode = "READ COMMITTED" if write else "REPEATABLE READ, READ ONLY"
        statements = [f"SET LOCAL {name} = '{value}'" for name, value in settings.items()]
        connection.exec_driver_sql("; ".join([f"SET TRANSACTION ISOLATION LEVEL {mode}", *statements]))
        abandoned, self._abandoned = self._abandoned, None
        if abandoned:
            connection.exec_driver_sql(f"SELECT pg_terminate_backend(pid) {_THE_TRANSACTION}", (*abandoned,))
        identity = connection.exec_driver_sql("SELECT pg_backend_pid(), extract(epoch FROM now())::text")
        return _Transaction(*identity.one())

    def _may_be_working(self, transaction: _Transaction, longest_s: float, silent_s: float) -> bool:
        """Ask the server, on a second connection, whether a silent transaction is only slow."""
        import psycopg

        if silent_s > longest_s:
            return False
        try:
            # The second column is false on a server that does not record what its processes do.
            query = f"SELECT ({_IS_WORKING}), current_setting('track_activities')::bool"
            ((working, tracked),) = self._ask(query, self._silence_s, *transaction)
        except psycopg.errors.ConnectionTimeout:
            return False
        except psycopg.Error:
            return True  # the server or its pooler may just have no connection to spare
        return bool(working) or not tracked

    def _lock_holders(self) -> list[int]:
        """Return the server processes that have been writing for longer than a lock is waited for."""
        import psycopg

        try:
            return [pid for (pid,) in self._ask(_LOCK_HOLDERS, self._wait_s)]
        except psycopg.Error:
            return []

    def _ask(self, query: str, *values: object) -> list[Any]:
        """Run one query on a connection of its own."""
        with closing(self._connect()) as connection:
            connection.autocommit = True
            return list(connection.execute(query, values))

    def _connect(self) -> Any:
        from station.store.postgres_deadline import DeadlineConnection

        connection = DeadlineConnection.connect(**self._arguments)
        connection.silence_s = self._silence_s
        return connection

    def _get_engine(self) -> sa.Engine:
        with self._engine_lock:
            self._engine = self._engine or self._create_engine()
            return self._engine

    def _create_engine(self) -> sa.Engine:
        # TCP keep-alives end the wait if the network fails without closing the connection.
        defaults = {"connect_timeout": max(round(self._wait_s), 2), "keepalives_idle": 30}
        defaults |= {"keepalives_interval": 10, "keepalives_count": 3, "tcp_user_timeout": 60_000}
        arguments: dict[str, Any] = {k: value for k, value in defaults.items() if k not in self._url.query}
        arguments["client_encoding"] = "UTF8"  # from SQL_ASCII, psycopg would return bytes for text
        options: dict[str, Any] = {"connect_args": arguments}
        if self._url.drivername == DRIVER:
            options = {"creator": self._connect, "use_native_hstore": False}
        try:
            engine = sa.create_engine(self._url, pool_pre_ping=True, pool_size=1, **options)
        except (ImportError, sa.exc.NoSuchModuleError):
            raise MissingDriverError(f"the driver for {self._url.drivername} is not installed") from None
        except sa.exc.ArgumentError:  # its text quotes the URL's options
            raise StationError("station.database has a wrong host or port after its ?: check them") from None
        _, from_url = engine.dialect.create_connect_args(self._url)
        self._arguments = {**from_url, **arguments, "prepare_threshold": None}
        return engine
