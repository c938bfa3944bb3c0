"""Connections to an SQLite file, which may be read-only, or be mended, replaced or deleted while in use."""

import math
import os
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import sqlalchemy as sa

from station.ownership import make_file


class _Stamp(NamedTuple):
    """Changes when a file is replaced, written, or given another owner or mode."""

    inode: int
    changed_ns: int


class SqliteFile:
    """Opens transactions on an SQLite file.

    A connection keeps the file and the permissions that it found when it was opened. So it is used again only
    by a process that writes, and only until an error occurs or something else changes the file. A writer
    stays connected because other users can read safely only while the `-wal` and `-shm` files exist.
    """

    def __init__(self, url: sa.URL, wait_s: float) -> None:
        self.path = Path(url.database or "")
        self._log = Path(f"{self.path}-wal")
        self._wait_s = wait_s
        self._engine = sa.create_engine(url, creator=self.connect)
        self._writing = False  # whether the file has been written since it was opened
        self._log_used = False  # whether the write-ahead log has been written since it was emptied
        self._file_seen: _Stamp | None = None
        self._log_seen: _Stamp | None = None

    def exists(self) -> bool:
        """Return whether there is a file. Call this before each transaction, since it follows changes."""
        self._follow_file()
        return self.path.exists()

    def connect(self) -> sqlite3.Connection:
        """Return a plain `sqlite3` connection. It does not create the file."""
        name = f"{self.path.absolute().as_uri()}?mode=rw&immutable={int(self._is_immutable())}"
        connection = sqlite3.connect(
            name, self._wait_s, isolation_level=None, check_same_thread=False, uri=True
        )
        try:
            connection.execute("PRAGMA synchronous=FULL")
            connection.execute("PRAGMA journal_size_limit=16777216")  # 16 MiB
        except sqlite3.Error:
            connection.close()
            raise
        if not _has_mathematics():
            for function in (math.sin, math.cos):
                connection.create_function(function.__name__, 1, partial(_unless_null, function))
        return connection

    @contextmanager
    def transaction(self, *, write: bool, migration: bool = False) -> Iterator[sa.Connection]:
        """Open a transaction, and commit it if the block ends well. Only a migration creates the file."""
        if migration and not self.path.exists():
            make_file(self.path)
        try:
            with self._engine.connect() as connection:
                if write and not self._writing:
                    self._use_wal(connection)
                elif not self._writing:
                    connection.detach()  # so that it is closed, and not kept in the pool
                connection.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")
                if write:
                    self._writing = self._log_used = True
                yield connection
                connection.commit()
        except sa.exc.DBAPIError:
            self.close()
            raise
        if write:
            self._note_own_change()

    def release(self) -> None:
        """Empty the write-ahead log, so that none of it is applied to a backup put in the file's place."""
        self._follow_file()
        if self._log_used:
            self._empty_log()
            self._note_own_change()

    def close(self) -> None:
        self._engine.dispose()
        self._writing = self._log_used = False

    def explain(self, error: BaseException) -> tuple[str, str] | None:
        """Return the cause of an error and its remedy, if more is known than the error says."""
        denied = "readonly" in str(error) or "unable to open" in str(error)
        return self.write_refusal() if denied else None

    def write_refusal(self) -> tuple[str, str] | None:
        """Return why this user cannot write and the remedy, or None if it can."""
        if paths := self._unwritable():
            remedy = "run as the station's user, or mend the owner and permissions, or the read-only disk"
            return f"this user cannot write {', '.join(map(str, paths))}", remedy
        return None

    def files(self) -> list[Path]:
        """Return the paths of the file and of its two companions, which may not exist."""
        return [self.path, self._log, Path(f"{self.path}-shm")]

    def _unwritable(self) -> list[Path]:
        """Return those of the folder, the file and its two companions that this user cannot write."""
        paths = [self.path.parent, *self.files()]
        return [path for path in paths if os.access(path, os.F_OK) and not os.access(path, os.W_OK)]

    def _is_immutable(self) -> bool:
        """Whether to read the file with no locks, since it cannot be written and has no write-ahead log.

        SQLite would otherwise fail on a read-only card, or leave `-wal` and `-shm` files of this user's that
        the station cannot write.
        """
        return bool(self._unwritable()) and not self._log.exists()

    def _follow_file(self) -> None:
        """Disconnect if something else has changed the file."""
        before, now = self._file_seen, _stamp(self.path)
        self._file_seen = now
        replaced = before is not None and (now is None or now.inode != before.inode)
        if replaced and self._log_used and _stamp(self._log) == self._log_seen:
            self._empty_log()  # into the old file, which the connection still has open
        if now != before:
            self.close()

    def _note_own_change(self) -> None:
        """Keep a write of ours from being taken for another's. A file replaced meanwhile is still noticed."""
        before, now = self._file_seen, _stamp(self.path)
        if before is None or (now and now.inode == before.inode):
            self._file_seen = now
        self._log_seen = _stamp(self._log)

    def _empty_log(self) -> None:
        """Move the write-ahead log into the file, unless that means waiting for another process."""
        with suppress(sa.exc.DBAPIError), self._engine.connect() as connection:
            connection.exec_driver_sql("PRAGMA busy_timeout=0").close()
            try:
                self._log_used = bool(connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").scalar())
            finally:
                connection.exec_driver_sql(f"PRAGMA busy_timeout={round(self._wait_s * 1000)}").close()

    def _use_wal(self, connection: sa.Connection) -> None:
        """Turn on the write-ahead log. SQLite does not wait for this lock as for others, so retry."""
        deadline = time.monotonic() + self._wait_s
        while True:
            try:
                connection.exec_driver_sql("PRAGMA journal_mode=WAL").close()
                return
            except sa.exc.OperationalError as error:
                if "locked" not in str(error.orig) or time.monotonic() > deadline:
                    raise
                time.sleep(0.05)


def _stamp(path: Path) -> _Stamp | None:
    try:
        details = path.stat()
    except OSError:
        return None
    return _Stamp(details.st_ino, details.st_ctime_ns)


@cache
def _has_mathematics() -> bool:
    """Whether SQLite has `sin` and `cos` of its own. They came with 3.35, and a build may leave them out."""
    with closing(sqlite3.connect(":memory:")) as connection:
        return ("ENABLE_MATH_FUNCTIONS",) in connection.execute("PRAGMA compile_options").fetchall()


def _unless_null(function: Callable[[float], float], value: float | None) -> float | None:
    return None if value is None else function(value)
