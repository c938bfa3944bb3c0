"""How a command reads the logbook or makes an entry in it, and tells the user what the entry has changed."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict

from station.cli.views.logbook import in_words
from station.cli.views.output import print_json, print_remark, progress_bar
from station.errors import StationError
from station.logbook import Logbook
from station.logbook.entries import Deployment, Entry, Maintenance, Note, Snooze, Undo, entry_json
from station.processing.entering import enter
from station.processing.entry_effects import Published, Wording, effects
from station.settings import Settings
from station.store.database import Database, DatabaseError
from station.store.logbook import read_logbook
from station.store.writing import Tally

DATABASE_WAIT_S = 3.0  # short, since the logbook can do without the database
_LATER = "it is in the logbook, and the running station or `station reprocess` brings the records into line"


def read_book(settings: Settings) -> Logbook:
    """Read the logbook for a listing, and say if some of it cannot be read."""
    with Database(settings.database_url, wait_s=DATABASE_WAIT_S) as database:
        book = read_logbook(settings, database)
    if book.trouble:
        print_remark(book.trouble)
    return book


def make_entry(
    settings: Settings, make: Callable[[Logbook], Entry], by: str | None, as_json: bool
) -> Logbook:
    """Make the entry that `make` returns, derive again the records that it touches, and print the result.

    It is no error if the database is down, since the entry is then safe and takes effect later. Returns the
    logbook with the entry.
    """
    before = None
    with Database(settings.database_url, wait_s=DATABASE_WAIT_S) as database:
        if not isinstance(make(read_logbook(settings, database)), Note | Snooze):  # these change no record
            with suppress(DatabaseError), database.read() as connection:
                before = Published.read(connection, settings.name)
        entry, (book, trouble) = enter(settings, database, make, by)
    if not as_json:
        print(f"Entry {entry.number}: {in_words(entry_json(entry))}")
        sys.stdout.flush()  # the rest may take minutes
    if book.trouble:
        print_remark(book.trouble)
    tally, lines = Tally(), []
    try:
        if trouble:
            raise trouble
        with Database(settings.database_url) as database:
            if isinstance(entry, Deployment | Maintenance | Undo):
                tally = follow_logbook(settings, database)
            with database.read() as connection:
                lines = effects(connection, settings.name, before, entry, Wording()) if before else []
    except StationError as error:
        print_remark(f"Entry {entry.number} is not lost: {_LATER}; {error}")
    if as_json:
        print_json(entry_json(entry) | {"records": asdict(tally)})
    else:
        if tally != Tally():
            print(f"Records derived again: {tally}.")
        for line in lines:
            print(line)
    if tally.failed:
        print_remark(f"{tally.failure} for {tally.failed} records or readings: run `station reprocess`")
    return book


def follow_logbook(settings: Settings, database: Database) -> Tally:
    """Bring the database into line with the logbook, with a progress bar."""
    from station.processing.chunks import ChunkResult
    from station.processing.processor import Processor
    from station.tape.folder import Tape

    def show(result: ChunkResult) -> None:
        if processor.checkpoint and (outdated := processor.checkpoint.outdated):
            progress(
                result.chunk.stop_us - outdated[-1].start_us, outdated[-1].stop_us - outdated[-1].start_us
            )

    with progress_bar("Deriving") as progress:
        tape, jobs = Tape.of(settings), os.cpu_count() or 1
        processor = Processor(settings, tape, database, jobs=jobs, observer=show)
        processor.follow_logbook()
    return processor.tally
