"""The database's copy of the logbook, which lets readers on other machines see it.

The file and the copy each restore what the other lacks, so the loss of either loses no entry. Where they have
different words for one entry, the file is right.
"""

import json
import zlib
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

import sqlalchemy as sa

from station.logbook import Logbook
from station.logbook.entries import MAX_NOTE_LENGTH, Entry, Overrule, entry_json, parse_entry, signed
from station.logbook.file import LogbookWriteError, appending
from station.records import Kind
from station.settings import Settings
from station.store.database import Database, DatabaseError
from station.store.queries import Selection, of_station, same_record
from station.store.rulings import SUBJECT_COLUMNS, apply_rulings, subject
from station.store.tables import logbook, overrules

_LOCK = 0x4C4F47  # "LOG"; with a checksum of the station's name, it is the key of a lock on PostgreSQL
_RELEASE_1 = "unknown (release 1.0.0)"  # which did not record who made an overrule


def stored_logbook(connection: sa.Connection, station: str) -> Logbook:
    """Return the copy, with any overrules of release 1.0.0 that have not yet been moved into it."""
    return Logbook([*_earlier_overrules(connection, station), *_entries(connection, station)])


def read_logbook(settings: Settings, database: Database) -> Logbook:
    """Return the entries of the file and of the database's copy, and write nothing. Either may be lost."""
    written = Logbook.read(settings.data_dir)
    try:
        with database.read() as connection:
            stored = stored_logbook(connection, settings.name)
    except DatabaseError as error:
        if written.entries or written.trouble:
            return written
        return Logbook(
            trouble=f"the data folder has no logbook, and the database's copy cannot be read: {error}"
        )
    return Logbook([*stored.entries, *written.entries], written.trouble)


def next_stored_number(connection: sa.Connection, station: str) -> int:
    """Return the number after that of the last entry in the copy."""
    last = connection.scalar(sa.select(sa.func.max(logbook.c.number)).where(logbook.c.station == station))
    return int(last or 0) + 1


def lock_station(connection: sa.Connection, station: str) -> None:
    """Keep others from changing a station's logbook and records until this write transaction ends."""
    if connection.dialect.name == "postgresql":  # SQLite has only one writer anyway
        name_sum = zlib.crc32(station.encode()) >> 1
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_LOCK, name_sum)))


def locked_logbook(connection: sa.Connection, station: str) -> Logbook:
    """Return the copy in a write transaction, during which no one else can change it.

    The overrules of release 1.0.0 are moved into it first, since their rows may now be rewritten.
    """
    lock_station(connection, station)
    book = Logbook(_entries(connection, station))
    if earlier := list(_earlier_overrules(connection, station)):
        connection.execute(sa.update(overrules).where(*_not_moved(station)).values(entry=0))
        book = _store(connection, station, book, earlier)
    return book


def add_entry(connection: sa.Connection, station: str, entry: Entry) -> None:
    """Add an entry together with the change that calls for it. `sync_logbook` copies it to the file."""
    book = locked_logbook(connection, station)
    _store(connection, station, book, [signed(entry, book.next_number)])


def sync_logbook(settings: Settings, database: Database) -> Logbook:
    """Make the file and the copy agree, set the records' classes by them, and return the whole logbook.

    A fault in the file is not raised. It is given in the logbook's `trouble`, and the copy then stands in.
    """
    name, written = settings.name, Logbook.read(settings.data_dir)
    with database.read() as connection:
        book = Logbook(_entries(connection, name))
        unmoved = connection.execute(_select_not_moved(name)).all()
    if unmoved or not set(written.entries) <= set(book.entries):
        with database.write() as connection:
            book = _store(connection, name, locked_logbook(connection, name), written.entries)
    trouble = written.trouble
    if len(book.entries) > len(written.entries):
        try:
            with appending(settings.data_dir) as file:
                present = {entry.key for entry in file.entries}
                file.append([entry for entry in book.entries if entry.key not in present])
        except LogbookWriteError as error:
            trouble = str(error)
    return Logbook(book.entries, trouble)


def _entries(connection: sa.Connection, station: str) -> tuple[Entry, ...]:
    query = of_station(logbook, station).with_only_columns(sa.cast(logbook.c.entry, sa.Text))
    return _parsed(tuple(connection.scalars(query)))


@lru_cache(maxsize=4)
def _parsed(texts: tuple[str, ...]) -> tuple[Entry, ...]:
    """The copy is read for every chunk of records and for many pages, but seldom changes."""
    return tuple(parse_entry(json.loads(text)) for text in texts)


def _store(connection: sa.Connection, station: str, before: Logbook, entries: Iterable[Entry]) -> Logbook:
    """Add or replace entries, and set the classes of the records that they are about."""
    after = Logbook([*before.entries, *entries])
    new, known = set(after.entries) - set(before.entries), {entry.key for entry in before.entries}
    for number, made_us in known.intersection(entry.key for entry in new):
        this = logbook.c.station == station, logbook.c.number == number, logbook.c.made == made_us
        connection.execute(sa.delete(logbook).where(*this))
    if rows := [{"number": each.number, "made": each.made_us, "entry": entry_json(each)} for each in new]:
        connection.execute(sa.insert(logbook).values(station=station), rows)
    changed = {*before.overrules, *before.maintenance} ^ {*after.overrules, *after.maintenance}
    apply_rulings(connection, station, after, changed)
    return after


def _not_moved(station: str) -> list[sa.ColumnElement[bool]]:
    return [overrules.c.station == station, overrules.c.entry.is_(None)]


@lru_cache
def _select_not_moved(station: str) -> sa.Select[Any]:
    return sa.select(overrules).where(*_not_moved(station)).order_by(*overrules.c["made", "start", "kind"])


def _earlier_overrules(connection: sa.Connection, station: str) -> Iterator[Overrule]:
    """Yield an entry for each overrule of release 1.0.0. The same rows always give the same entries.

    Each is about its record alone, and about a twin with the same samples that has no overrule of its own.
    """
    made_us = 0
    for row in connection.execute(_select_not_moved(station)).all():
        together = sa.select(*SUBJECT_COLUMNS, sa.exists().where(same_record(overrules)).label("overruled"))
        together = together.where(*Selection(station, row.start, row.start + 1).where())
        found = {each["kind"]: each for each in connection.execute(together).mappings()}
        start_us, stop_us = samples = (
            subject(found[row.kind]).samples if row.kind in found else (row.start, row.start + 1)
        )
        has_twin = any(
            not each["overruled"] and each["samples"] and subject(each).samples == samples
            for each in found.values()
        )
        made_us = max(row.made, made_us + 1)  # it is a part of the key
        yield Overrule(
            made_us=made_us,
            by=_RELEASE_1,
            start_us=start_us,
            stop_us=stop_us,
            quality=row.quality if row.quality in ("good", "suspect") else "bad",
            record_us=row.start,
            kind=None if has_twin else Kind(row.kind),
            note="".join(c if c.isprintable() else " " for c in row.note[:MAX_NOTE_LENGTH]),
        )
