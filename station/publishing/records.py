"""Sending a destination the records in its queue, in order of time and at least once."""

import time
from collections.abc import Sequence
from typing import Protocol

import msgspec
import sqlalchemy as sa

from station.errors import StationError
from station.logbook import Logbook
from station.publishing.cursor import Cursor, read_cursor, write_cursor
from station.publishing.state import DestinationState
from station.records import Json
from station.settings import Settings
from station.store import outbox
from station.store.database import Database
from station.store.days import extent
from station.store.logbook import next_stored_number
from station.store.queries import Selection, latest_record
from station.times import DAY, format_optional

POLL_S = 10.0  # for the changes that other processes make; the daemon's own wake the task at once
LARGEST_BATCH = 100
TOO_LARGE = 413  # the status with which a web server refuses a batch for its size
PRESENT_US = 2 * DAY  # a record that is this much older than the newest one sent is history
MOST_HISTORY_FIRST = 200  # more history than this is sent only while no newer record waits
COUNT_EVERY_S = 2.0  # since counting a long queue costs more than sending a batch


class Sender(Protocol):
    """A way to send records. A failure is a StationError, whose message must hold no secret."""

    def keep_alive(self) -> None:
        """Connect or stay connected, if it has a connection. It is called before each step."""

    def send(self, records: Sequence[Json], newest: str | None) -> None:
        """Return once all are acknowledged. `newest` is the start of the station's newest record."""

    def show_latest(self, record: Json | None) -> None:
        """Take the station's latest accepted record, after each step."""

    def check(self) -> str:
        """Try the destination without sending a record, and describe it."""

    def close(self) -> None:
        """Disconnect."""


def register_destinations(settings: Settings, database: Database) -> None:
    """Have the database queue records for the destinations in the settings, if it does not yet.

    A new destination starts from now. One that has a cursor has lost its queue with an earlier database, and
    gets all the records from there on, and those near the periods of later entries in the logbook.
    """
    if not (wanted := settings.publish.record_destinations):
        return
    with database.read() as connection:
        unknown = set(wanted).difference(outbox.destination_names(connection, settings.name))
    for name in unknown:
        cursor, now_us = read_cursor(settings.data_dir, name), time.time_ns() // 1000
        with database.write() as connection:
            if outbox.add_destination(connection, settings.name, name) and cursor:
                outbox.enqueue_stored(connection, name, Selection(settings.name, cursor.unsent_from_us))
                for span in Logbook.read(settings.data_dir).periods_since(cursor.next_entry):
                    near = Selection(settings.name, span.start_us - DAY, min(span.stop_us + DAY, now_us))
                    outbox.enqueue_stored(connection, name, near, outbox.Change.REPROCESSED)


class RecordTask:
    """The `Task` of a destination for records."""

    def __init__(self, settings: Settings, name: str, sender: Sender) -> None:
        self.state = DestinationState(name)
        self._settings, self._name, self._sender = settings, name, sender
        self._database = Database(settings.database_url, lean=True)
        self._saved = read_cursor(settings.data_dir, name)
        self._newest_sent_us = self._saved.newest_sent_us if self._saved else time.time_ns() // 1000
        self._batch = self._largest = LARGEST_BATCH
        self._counted_s, self._history = -COUNT_EVERY_S, 0  # when the queue was counted, and its old records

    def step(self) -> float:
        """Send one batch. The queue is counted first, so that its length is known during an outage."""
        try:
            register_destinations(self._settings, self._database)
            with self._database.read() as connection:
                ends_us = extent(connection, self._settings.name)
                newest_us = ends_us[1] if ends_us else None
                batch = self._next_batch(connection, newest_us)
                latest = latest_record(connection, self._settings.name, accepted=True)
        finally:
            self._release_database()
            self._sender.keep_alive()
        if batch:
            self._send(batch, format_optional(newest_us))
        self._sender.show_latest(latest)
        return 0 if batch else POLL_S

    def check(self) -> str:
        return self._sender.check()

    def close(self) -> None:
        self._sender.close()
        self._database.close()

    def _next_batch(self, connection: sa.Connection, newest_us: int | None) -> list[outbox.Queued]:
        station = self._settings.name
        present = Selection(station, min(self._newest_sent_us, time.time_ns() // 1000) - PRESENT_US)
        if self._history <= MOST_HISTORY_FIRST or time.monotonic() - self._counted_s >= COUNT_EVERY_S:
            self._count(connection, present, newest_us)
        if self._history > MOST_HISTORY_FIRST and (
            batch := outbox.first_queued(connection, self._name, present, self._batch)
        ):
            return batch
        return outbox.first_queued(connection, self._name, Selection(station), self._batch)

    def _count(self, connection: sa.Connection, present: Selection, newest_us: int | None) -> None:
        """Bring `state` and the cursor up to date. `newest_us` is the start of the newest stored record."""
        old = outbox.backlog(connection, self._name, Selection(present.station, None, present.start_us))
        new = outbox.backlog(connection, self._name, present)
        self._counted_s, self._history = time.monotonic(), old.waiting
        # History may take long to send, so it is late only for as long as nothing has been sent.
        old_since_us = old.first_queued_us and max(old.first_queued_us, self.state.last_sent_us or 0)
        since_us = min(filter(None, (old_since_us, new.first_queued_us)), default=None)
        waiting = old.waiting + new.waiting
        self.state = msgspec.structs.replace(self.state, waiting=waiting, behind_since_us=since_us)
        unsent_from_us = old.first_start_us if old.waiting else new.first_start_us
        if unsent_from_us is None and newest_us is not None:
            unsent_from_us = min(newest_us, time.time_ns() // 1000) + 1
        next_entry = (
            self._saved.next_entry
            if self._saved and waiting
            else next_stored_number(connection, present.station)
        )
        cursor = Cursor(unsent_from_us, self._newest_sent_us, next_entry)
        if cursor != self._saved and write_cursor(self._settings.data_dir, self._name, cursor):
            self._saved = cursor

    def _send(self, batch: list[outbox.Queued], newest: str | None) -> None:
        """Halve the batches while they fail, in case they are too large for the server or for the link."""
        try:
            self._sender.send([each.record for each in batch], newest)
        except StationError as error:
            self._batch = max(len(batch) // 2, 1)
            if getattr(error, "status", None) == TOO_LARGE:
                self._largest = self._batch
            raise
        self._batch = min(2 * self._batch, self._largest)
        now_us = time.time_ns() // 1000
        self._newest_sent_us = max(self._newest_sent_us, min(batch[-1].key.start_us, now_us))
        self._history -= len(batch)
        self.state = msgspec.structs.replace(self.state, last_sent_us=now_us)
        with self._database.write() as connection:
            outbox.acknowledge(connection, self._settings.name, self._name, batch)

    def _release_database(self) -> None:
        """Hold no connection to a server while waiting for a destination."""
        if not self._database.path:
            self._database.release_connection()
