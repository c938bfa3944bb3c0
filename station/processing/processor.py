"""The recorder's one job: make the database say what the tape says. It can be run at any time, and again."""

from collections.abc import Iterator
from contextlib import contextmanager

import msgspec
import sqlalchemy as sa

from station.locks import locked
from station.processing.checkpoint import (
    EDGE_US,
    Changes,
    Progress,
    changes_since,
    edge_us,
    joined,
    load_progress,
    mark_of,
    save_progress,
)
from station.processing.chunks import LEG_US, Deriver, Observer, Outcome
from station.processing.reconciling import Mender
from station.processing.storms import Watch
from station.settings import Settings
from station.store import writing
from station.store.database import Database
from station.store.queries import Selection
from station.store.tables import stations
from station.store.writing import Tally
from station.tape.folder import Tape
from station.tape.withdrawing import replayed, set_aside
from station.times import MINUTE, Span


class Recorder:
    def __init__(
        self,
        settings: Settings,
        tape: Tape,
        database: Database,
        *,
        jobs: int = 1,
        leg_us: int = LEG_US,
        observer: Observer = lambda outcome: None,
    ) -> None:
        self.progress: Progress | None = None  # as last stored
        self.deriver = Deriver(settings, tape, database, jobs, leg_us)
        self._settings, self._tape, self._database = settings, tape, database
        self._name, self._observer = settings.name, observer
        self._mender = Mender(self.deriver, observer)

    @property
    def tally(self) -> Tally:
        return self.deriver.tally

    def run(self, horizon_us: int | None = None, *, live: bool = False) -> None:
        """Store all that ends by the horizon, which is the tape's end unless given.

        A `live` horizon is the present: it may have moved back, and it does not wait for another recorder.
        """
        with self._turn(wait=not live):
            self._catch_up(horizon_us, live)

    def reprocess(self, start_us: int | None = None, stop_us: int | None = None) -> None:
        """Derive a period again under today's settings. A storm that it touches is derived whole."""
        with self._turn(wait=True):
            before = self._load()
            progress = self._catch_up(None, live=False)
            tape_start_us = self._tape.start_us(notes=True)
            if before is None or progress is None or tape_start_us is None:
                return
            start_us = max(start_us or tape_start_us, tape_start_us) - edge_us(self._settings)
            stop_us = min(stop_us or before.watch_us, before.watch_us)
            if start_us < stop_us:
                self.deriver.forget_threshold()
                self._mender.derive_again(progress, (start_us, stop_us), "reprocessed", exact=True)
                self._store(progress)

    def withdraw(self, start_us: int, stop_us: int) -> list[Span]:
        """Take a period's replayed files off the tape, and undo what came of them. Returns their spans."""
        with self._turn(wait=True):
            files, progress = replayed(self._tape, start_us, stop_us), self._catch_up(None, live=False)
            if not files or progress is None:
                return []
            spans = list(files.values())
            for span in joined(spans, 0):
                self._mender.withdraw(span, "the replay was withdrawn")
            set_aside(self._tape, set(files))
            progress.mark = mark_of(self._tape)
            if self._tape.start_us(notes=True) is None:
                with self._database.write() as connection:
                    writing.delete_records(
                        connection, Selection(self._name, None, None, ["scheduled"], ["missing"])
                    )
                    writing.put(connection, stations, {"station": self._name, "progress": None})
                return spans
            last = self._tape.last()
            if (end_us := last[0] if last else progress.first_us) < max(spans)[1]:
                self._mender.turn_back(progress, end_us)
            self._mender.take_in(Changes(spans, spans), progress)
            self._store(progress)
            self._catch_up(None, live=False)
        return spans

    @contextmanager
    def _turn(self, *, wait: bool) -> Iterator[None]:
        folder = self._settings.data_dir / ".recorder"
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder, wait=wait):
            self._tape.refresh()
            yield

    def _catch_up(self, horizon_us: int | None, live: bool) -> Progress | None:
        progress, mark = self._load(), mark_of(self._tape)
        if progress is None:
            first_us = self._tape.start_us(notes=True)
            if first_us is None:
                return None
            progress = Progress(first_us, first_us - edge_us(self._settings), first_us, Watch(), mark)
        if horizon_us is None:
            last = self._tape.last()
            horizon_us = last[0] + EDGE_US if last else progress.watch_us
        if live and horizon_us < progress.watch_us - MINUTE:
            self._mender.turn_back(progress, horizon_us)
        self._mender.take_in(changes_since(self._tape, progress), progress)
        progress.mark = mark
        self._advance(progress, max(horizon_us, progress.watch_us))
        return progress

    def _advance(self, progress: Progress, horizon_us: int) -> None:
        unsettled: list[int] = []

        def keep_place(connection: sa.Connection, outcome: Outcome) -> None:
            unsettled.extend([] if outcome.unsettled_us is None else [outcome.unsettled_us])
            progress.slot_us = min(unsettled, default=max(outcome.leg.stop_us, progress.slot_us))
            progress.watch_us = outcome.leg.stop_us
            save_progress(connection, self._settings, progress, threshold_m)

        span, slots = (progress.watch_us, horizon_us), (progress.slot_us, horizon_us)
        threshold_m = self.deriver.threshold_m(progress.watch_us)
        for outcome in self.deriver.walk(
            span, slots, horizon_us, progress.watch, "more tape came", keep_place
        ):
            self.progress = msgspec.json.decode(msgspec.json.encode(progress), type=Progress)
            threshold_m = self.deriver.threshold_m(progress.watch_us)
            self._observer(outcome)

    def _load(self) -> Progress | None:
        with self._database.read() as connection:
            return load_progress(connection, self._name)

    def _store(self, progress: Progress) -> None:
        with self._database.write() as connection:
            save_progress(connection, self._settings, progress)
