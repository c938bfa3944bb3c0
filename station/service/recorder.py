"""The recorder's one job: make the database say what the tape says. It can be run at any time, and again."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import groupby

import msgspec
import sqlalchemy as sa

from station.locks import locked
from station.service.cutter import Timing
from station.service.deriver import LEG_US, Deriver, Outcome
from station.service.losses import without_tape
from station.service.progress import Changes, Progress, changes_since, joined, mark_of
from station.service.series import remembered_until
from station.service.storm import Watch
from station.settings import Settings
from station.store import queries, writing
from station.store.database import Database
from station.store.queries import Selection
from station.store.tables import records, stations
from station.store.writing import Key, Tally
from station.tape.folder import Span, Tape
from station.tape.withdrawing import replayed, set_aside
from station.times import DAY, HOUR, MINUTE, SECOND

# A record is taken as whole if the tape ends, or begins, within this of its edge.
EDGE_US = 2 * SECOND
Observer = Callable[[Outcome], None]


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
            start_us = max(start_us or tape_start_us, tape_start_us) - self._edge_us
            stop_us = min(stop_us or before.watch_us, before.watch_us)
            if start_us < stop_us:
                self.deriver.forget_threshold()
                self._derive_again(progress, (start_us, stop_us), "reprocessed", exact=True)
                self._store(progress)

    def withdraw(self, start_us: int, stop_us: int) -> list[Span]:
        """Take a period's replayed files off the tape, and undo what came of them. Returns their spans."""
        with self._turn(wait=True):
            files, progress = replayed(self._tape, start_us, stop_us), self._catch_up(None, live=False)
            if not files or progress is None:
                return []
            spans = list(files.values())
            for span in joined(spans, 0):
                self._withdraw(span, "the replay was withdrawn")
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
                self._turn_back(progress, end_us)
            self._take_in(Changes(spans, spans), progress)
            self._store(progress)
            self._catch_up(None, live=False)
        return spans

    @property
    def _edge_us(self) -> int:
        return min(EDGE_US, self._settings.schedule.interval.us // 100)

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
            progress = Progress(first_us, first_us - self._edge_us, first_us, Watch(), mark)
        if horizon_us is None:
            last = self._tape.last()
            horizon_us = last[0] + EDGE_US if last else progress.watch_us
        if live and horizon_us < progress.watch_us - MINUTE:
            self._turn_back(progress, horizon_us)
        self._take_in(changes_since(self._tape, progress), progress)
        progress.mark = mark
        self._advance(progress, max(horizon_us, progress.watch_us))
        return progress

    def _advance(self, progress: Progress, horizon_us: int) -> None:
        unsettled: list[int] = []

        def keep_place(connection: sa.Connection, outcome: Outcome) -> None:
            unsettled.extend([] if outcome.unsettled_us is None else [outcome.unsettled_us])
            progress.slot_us = min(unsettled, default=max(outcome.leg.stop_us, progress.slot_us))
            progress.watch_us = outcome.leg.stop_us
            self._save(connection, progress, threshold_m)

        span, slots = (progress.watch_us, horizon_us), (progress.slot_us, horizon_us)
        threshold_m = self.deriver.threshold_m(progress.watch_us)
        for outcome in self.deriver.walk(
            span, slots, horizon_us, progress.watch, "more tape came", keep_place
        ):
            self.progress = msgspec.json.decode(msgspec.json.encode(progress), type=Progress)
            threshold_m = self.deriver.threshold_m(progress.watch_us)
            self._observer(outcome)

    def _take_in(self, changes: Changes, progress: Progress) -> None:
        """Derive again what samples that came late, or were redated, have made untrue."""
        spans = changes.added + changes.vacated
        for span in joined(changes.vacated, 0):
            self._withdraw(span)
        if any(start_us <= progress.first_us + SECOND for start_us, _ in spans):
            was_us, now_us = progress.first_us, self._tape.start_us(notes=True) or progress.first_us
            progress.first_us = now_us if changes.vacated else min(was_us, now_us)
            if progress.first_us < was_us:
                spans.append((progress.first_us, was_us))
            elif progress.first_us > was_us:
                self._withdraw((was_us, progress.first_us))
            if progress.first_us >= progress.watch_us:
                progress.watch_us, progress.watch = progress.first_us, Watch()
                progress.slot_us = progress.first_us - self._edge_us
        if changes.added:  # a hole beside new tape may have been a closure until now
            added = joined(changes.added, 2 * DAY)
            spans += [
                (start_us - DAY, stop_us + DAY)
                for start_us, stop_us in self._tape.holes(0)
                if any(first_us - DAY < stop_us and start_us < last_us + DAY for first_us, last_us in added)
            ]
        for start_us, stop_us in joined(spans, 6 * HOUR):
            with self._database.read() as connection:
                span = max(start_us, progress.first_us), remembered_until(connection, self._name, stop_us)
            if start_us < progress.watch_us and span[1] > progress.first_us:
                self.deriver.forget_threshold()
                self._derive_again(progress, span, "the tape changed")

    def _derive_again(self, progress: Progress, span: Span, cause: str, *, exact: bool = False) -> None:
        """Walk from a time with no storm before a span until the old and the new are both quiet after it."""
        timing = Timing(self._settings, self._tape, *span)
        widen_us = 0 if exact else timing.slot_reach_us
        first_slot_us = max(span[0] - widen_us, progress.first_us - self._edge_us)
        slots = first_slot_us, min(span[1] + widen_us, progress.slot_us)
        reach_us = timing.storm_reach_us
        start_us = at_us = self._quiet_before(first_slot_us - timing.tick_us, reach_us)
        stop_us = span[1] + max(timing.slot_reach_us, reach_us)
        watch = Watch()
        cells: set[Key] = set()
        events: set[int] = set()
        while True:
            stop_us = min(stop_us, progress.watch_us)
            for outcome in self.deriver.walk((at_us, stop_us), slots, progress.watch_us, watch, cause):
                cells |= {record.key for record in outcome.records if record.key[1] == "storm"}
                events |= {storm.start_us for storm in outcome.storms}
                if outcome.unsettled_us is not None:
                    progress.slot_us = min(progress.slot_us, outcome.unsettled_us)
                self._remove_stale("scheduled", outcome.leg.slots, {r.key for r in outcome.records}, cause)
                self._observer(outcome)
            at_us, slots = stop_us, (max(stop_us, slots[0]), slots[1])
            if at_us >= progress.watch_us:
                progress.watch = watch
                break
            if not (watch.unconfirmed or self._storms(at_us - reach_us, at_us + reach_us)):
                break
            stop_us += 6 * HOUR
        self._remove_stale("storm", (start_us - reach_us, at_us), cells, cause)
        on_tape = (start for start in self._storms(start_us, at_us) if self._tape.signals(start, start + 1))
        stale = [start for start in on_tape if start not in events]
        with self._database.write() as connection:
            writing.remove_storms(connection, self._name, stale)

    def _turn_back(self, progress: Progress, horizon_us: int) -> None:
        """The clock is earlier than the recorder: slots that have not come yet are not missing."""
        timing = Timing(self._settings, self._tape, horizon_us, horizon_us)
        progress.watch_us, progress.watch = self._quiet_before(horizon_us, timing.storm_reach_us), Watch()
        progress.slot_us = min(progress.slot_us, progress.watch_us - timing.slot_reach_us)
        progress.slot_us = max(progress.slot_us, min(progress.first_us, horizon_us) - self._edge_us)
        with self._database.write() as connection:
            future = Selection(self._name, progress.slot_us, None, ["scheduled"], ["missing"])
            writing.delete_records(connection, future)
            begun = queries.storm_rows(connection, self._name, progress.watch_us)
            writing.remove_storms(
                connection, self._name, [row.start_time for row in begun if row.end_time is None]
            )
            self._save(connection, progress)

    def _withdraw(self, span: Span, cause: str = "the clock was set") -> None:
        """Take back what was derived from samples that were misdated."""
        reach_us = Timing(self._settings, self._tape, span[0], span[0]).slot_reach_us
        start_us, stop_us = span[0] - reach_us, span[1] - self._edge_us
        with self._database.write() as connection:
            writing.delete_records(
                connection, Selection(self._name, start_us, stop_us, ["scheduled"], ["missing"])
            )
            near = Selection(self._name, start_us, stop_us + reach_us, ["scheduled", "storm"])
            rows = writing.stored_rows(connection, near).values()
            made = [row for row in rows if min(row["start"], row["data_start"]) < stop_us]
            writing.remove_records(connection, self._name, made, cause)
            begun = [row.start_time for row in queries.storm_rows(connection, self._name, *span)]
            writing.remove_storms(connection, self._name, [time for time in begun if time >= start_us])
            writing.remove_buoy_reports(connection, self._name, *span)

    def _remove_stale(self, kind: str, span: Span, current: set[Key], cause: str) -> None:
        """Remove rows that today's settings do not make, unless their tape is gone."""
        with self._database.read() as connection:
            starts = connection.scalars(
                sa.select(records.c.start).where(*Selection(self._name, *span, [kind]).where())
            )
            stale = sorted(start for start in starts if (start, kind) not in current)
        for _, some in groupby(stale, lambda start: start // DAY):
            day = list(some)
            with self._database.read() as connection:
                found = writing.stored_rows(connection, Selection(self._name, day[0], day[-1] + 1, [kind]))
            rows = {(start, kind): found[start, kind] for start in day if (start, kind) in found}
            kept = without_tape(self._tape, rows.values())
            with self._database.write() as connection:
                doomed = [row for key, row in rows.items() if key not in kept]
                writing.remove_records(connection, self._name, doomed, cause)
            self.tally.removed += len(doomed)
            self.tally.kept += len(kept)

    def _quiet_before(self, time_us: int, reach_us: int) -> int:
        while starts := self._storms(time_us - reach_us, time_us + 1):
            time_us = starts[0] - 1
        return time_us

    def _storms(self, start_us: int, stop_us: int) -> list[int]:
        with self._database.read() as connection:
            return [row.start_time for row in queries.storm_rows(connection, self._name, start_us, stop_us)]

    def _load(self) -> Progress | None:
        with self._database.read() as connection:
            row = queries.station_row(connection, self._name)
        return msgspec.convert(row.progress, Progress) if row and row.progress else None

    def _store(self, progress: Progress) -> None:
        with self._database.write() as connection:
            self._save(connection, progress)

    def _save(self, connection: sa.Connection, progress: Progress, threshold_m: float | None = None) -> None:
        row = writing.site_row(self._settings) | {"progress": msgspec.to_builtins(progress)}
        writing.put(connection, stations, row | ({} if threshold_m is None else {"threshold_m": threshold_m}))
