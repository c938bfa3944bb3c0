"""The processor, which makes the database agree with the tape. It can be run at any time, and run again."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy

import sqlalchemy as sa

from station.locks import locked
from station.processing.checkpoint import EDGE_US, Checkpoint, TapeChanges, TapePosition, edge_us
from station.processing.chunks import CHUNK_US, ChunkResult, ChunkRunner, Observer
from station.processing.reconciling import Reconciler, merge_spans, missing_slots
from station.processing.storms import StormWatch
from station.settings import Settings
from station.store import writing
from station.store.database import Database
from station.store.tables import stations
from station.tape.corrections import replayed_files, withdraw_files
from station.tape.folder import Tape
from station.times import MINUTE, Span

REWIND_US = MINUTE  # a live watermark this far behind the checkpoint means that the clock was set back


class Processor:
    """Derives a station's rows from its tape. The daemon, `replay`, `reprocess` and `withdraw` all use it.

    `jobs` is the number of processes that may share a long span, `chunk_us` the most tape that one
    transaction covers, and `observer` is called after each chunk is stored.
    """

    def __init__(
        self,
        settings: Settings,
        tape: Tape,
        database: Database,
        *,
        jobs: int = 1,
        chunk_us: int = CHUNK_US,
        observer: Observer = lambda result: None,
    ) -> None:
        self.checkpoint: Checkpoint | None = None  # as last stored
        self._runner = ChunkRunner(settings, tape, database, jobs, chunk_us)
        self.tally, self.threshold_m = self._runner.tally, self._runner.threshold_m
        self._settings, self._tape, self._database = settings, tape, database
        self._observer = observer
        self._reconciler = Reconciler(self._runner, observer)

    def run(self, watermark_us: int | None = None, *, live: bool = False) -> None:
        """Store every record that ends by the watermark, which is the tape's end unless it is given.

        With `live`, the watermark is the present. It may then have moved back, and BlockingIOError is raised
        at once if another processor holds the lock.
        """
        with self._lock(wait=not live):
            self._catch_up(watermark_us, live=live)

    def reprocess(self, start_us: int | None = None, stop_us: int | None = None) -> None:
        """Derive a period again with the present settings. A storm that it touches is derived whole."""
        with self._lock():
            before = self._load()
            checkpoint = self._catch_up()
            tape_start_us = self._tape.start_us(notes=True)
            if before is None or checkpoint is None or tape_start_us is None:
                return
            start_us = max(start_us or tape_start_us, tape_start_us) - edge_us(self._settings)
            stop_us = min(stop_us or before.watch_us, before.watch_us)
            if start_us < stop_us:
                self._reconciler.derive_again(checkpoint, Span(start_us, stop_us), "reprocessed", exact=True)
                self._save(checkpoint)

    def withdraw(self, start_us: int, stop_us: int) -> list[Span]:
        """Take a period's replayed files off the tape, and remove their rows. Returns the files' spans."""
        with self._lock():
            files, checkpoint = replayed_files(self._tape, start_us, stop_us), self._catch_up()
            if not files or checkpoint is None:
                return []
            spans = list(files.values())
            for span in merge_spans(spans):
                self._reconciler.remove_derived(span, "the replay was withdrawn")
            withdraw_files(self._tape, set(files))
            checkpoint.position = TapePosition.of(self._tape)
            if self._tape.start_us(notes=True) is None:  # nothing is left
                with self._database.write() as connection:
                    writing.delete_records(connection, missing_slots(self._settings.name))
                    writing.put(connection, stations, {"station": self._settings.name, "progress": None})
                return spans
            last = self._tape.last()
            if (end_us := last.time_us if last else checkpoint.first_us) < max(spans).stop_us:
                self._reconciler.rewind(checkpoint, end_us)
            self._reconciler.reconcile(TapeChanges(spans, spans), checkpoint)
            self._save(checkpoint)
            self._catch_up()
        return spans

    @contextmanager
    def _lock(self, *, wait: bool = True) -> Iterator[None]:
        folder = self._settings.data_dir / ".recorder"  # other releases lock the same name
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder, wait=wait):
            self._tape.refresh()
            yield

    def _catch_up(self, watermark_us: int | None = None, *, live: bool = False) -> Checkpoint | None:
        """Reconcile what has changed behind the checkpoint, then advance it. None if the tape is empty."""
        checkpoint, position = self._load(), TapePosition.of(self._tape)
        if checkpoint is None:
            first_us = self._tape.start_us(notes=True)
            if first_us is None:
                return None
            slot_us = first_us - edge_us(self._settings)
            checkpoint = Checkpoint(first_us, slot_us, first_us, StormWatch(), position)
        if watermark_us is None:
            last = self._tape.last()
            watermark_us = last.time_us + EDGE_US if last else checkpoint.watch_us
        if live and watermark_us < checkpoint.watch_us - REWIND_US:
            self._reconciler.rewind(checkpoint, watermark_us)
        self._reconciler.reconcile(checkpoint.changes_on(self._tape), checkpoint)
        checkpoint.position = position
        self._advance(checkpoint, max(watermark_us, checkpoint.watch_us))
        return checkpoint

    def _advance(self, checkpoint: Checkpoint, watermark_us: int) -> None:
        """Derive from the checkpoint to the watermark, saving the checkpoint with each chunk's rows."""
        unsettled: list[int] = []

        def save(connection: sa.Connection, result: ChunkResult) -> None:
            if result.unsettled_us is not None:
                unsettled.append(result.unsettled_us)
            checkpoint.slot_us = min(unsettled, default=max(result.chunk.stop_us, checkpoint.slot_us))
            checkpoint.watch_us = result.chunk.stop_us
            checkpoint.save(connection, self._settings, threshold_m)

        span, slots = Span(checkpoint.watch_us, watermark_us), Span(checkpoint.slot_us, watermark_us)
        threshold_m = self.threshold_m(checkpoint.watch_us)
        results = self._runner.derive(span, slots, watermark_us, checkpoint.watch, "more tape came", save)
        for result in results:
            self.checkpoint = deepcopy(checkpoint)  # the next chunk changes it, and may then fail
            threshold_m = self.threshold_m(checkpoint.watch_us)
            self._observer(result)

    def _load(self) -> Checkpoint | None:
        with self._database.read() as connection:
            return Checkpoint.load(connection, self._settings.name)

    def _save(self, checkpoint: Checkpoint) -> None:
        with self._database.write() as connection:
            checkpoint.save(connection, self._settings)
