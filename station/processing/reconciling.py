"""Mending what the recorder has already stored, when the tape, the clock or the settings change behind it."""

from itertools import groupby

import sqlalchemy as sa

from station.processing.checkpoint import Changes, Progress, edge_us, joined, save_progress
from station.processing.chunks import Deriver, Observer
from station.processing.losses import without_tape
from station.processing.records import Timing
from station.processing.series import remembered_until
from station.processing.storms import Watch
from station.records import RecordKey
from station.store import writing
from station.store.queries import Selection
from station.store.storms import storm_rows
from station.store.tables import records
from station.times import DAY, HOUR, SECOND, Span


class Mender:
    """Its methods move the `Progress` that they are given, and need the recorder's turn."""

    def __init__(self, deriver: Deriver, observer: Observer) -> None:
        self._deriver, self._observer = deriver, observer
        self._settings, self._tape, self._database = deriver.settings, deriver.tape, deriver.database
        self._name, self._edge_us = deriver.settings.name, edge_us(deriver.settings)

    def take_in(self, changes: Changes, progress: Progress) -> None:
        """Derive again what samples that came late, or were redated, have made untrue."""
        spans = changes.added + changes.vacated
        for span in joined(changes.vacated, 0):
            self.withdraw(span)
        if any(start_us <= progress.first_us + SECOND for start_us, _ in spans):
            was_us, now_us = progress.first_us, self._tape.start_us(notes=True) or progress.first_us
            progress.first_us = now_us if changes.vacated else min(was_us, now_us)
            if progress.first_us < was_us:
                spans.append((progress.first_us, was_us))
            elif progress.first_us > was_us:
                self.withdraw((was_us, progress.first_us))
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
            # Withdrawing a span takes the rows before it too, even if the recorder had not come to it.
            if start_us - self._slot_reach_us(start_us) < progress.watch_us and span[1] > progress.first_us:
                self._deriver.forget_threshold()
                self.derive_again(progress, span, "the tape changed")

    def derive_again(self, progress: Progress, span: Span, cause: str, *, exact: bool = False) -> None:
        """Walk from a time with no storm before a span until the old and the new are both quiet after it."""
        timing = Timing(self._settings, self._tape, *span)
        widen_us = 0 if exact else timing.slot_reach_us
        first_slot_us = max(span[0] - widen_us, progress.first_us - self._edge_us)
        slots = first_slot_us, min(span[1] + widen_us, progress.slot_us)
        reach_us = timing.storm_reach_us
        start_us = at_us = self._quiet_before(first_slot_us - timing.tick_us, reach_us)
        stop_us = span[1] + max(timing.slot_reach_us, reach_us)
        watch = Watch()
        cells: set[RecordKey] = set()
        events: set[int] = set()
        while True:
            stop_us = min(stop_us, progress.watch_us)
            for outcome in self._deriver.walk((at_us, stop_us), slots, progress.watch_us, watch, cause):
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

    def turn_back(self, progress: Progress, horizon_us: int) -> None:
        """The clock is earlier than the recorder: slots that have not come yet are not missing."""
        timing = Timing(self._settings, self._tape, horizon_us, horizon_us)
        progress.watch_us, progress.watch = self._quiet_before(horizon_us, timing.storm_reach_us), Watch()
        progress.slot_us = min(progress.slot_us, progress.watch_us - timing.slot_reach_us)
        progress.slot_us = max(progress.slot_us, min(progress.first_us, horizon_us) - self._edge_us)
        with self._database.write() as connection:
            future = Selection(self._name, progress.slot_us, None, ["scheduled"], ["missing"])
            writing.delete_records(connection, future)
            begun = storm_rows(connection, self._name, progress.watch_us)
            writing.remove_storms(
                connection, self._name, [row.start_time for row in begun if row.end_time is None]
            )
            save_progress(connection, self._settings, progress)

    def withdraw(self, span: Span, cause: str = "the clock was set") -> None:
        """Take back what was derived from samples that were misdated."""
        reach_us = self._slot_reach_us(span[0])
        start_us, stop_us = span[0] - reach_us, span[1] - self._edge_us
        with self._database.write() as connection:
            writing.delete_records(
                connection, Selection(self._name, start_us, stop_us, ["scheduled"], ["missing"])
            )
            near = Selection(self._name, start_us, stop_us + reach_us, ["scheduled", "storm"])
            rows = writing.stored_rows(connection, near).values()
            made = [row for row in rows if min(row["start"], row["data_start"]) < stop_us]
            writing.remove_records(connection, self._name, made, cause)
            begun = [row.start_time for row in storm_rows(connection, self._name, *span)]
            writing.remove_storms(connection, self._name, [time for time in begun if time >= start_us])
            writing.remove_buoy_reports(connection, self._name, *span)

    def _remove_stale(self, kind: str, span: Span, current: set[RecordKey], cause: str) -> None:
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
            self._deriver.tally.removed += len(doomed)
            self._deriver.tally.kept += len(kept)

    def _slot_reach_us(self, time_us: int) -> int:
        return Timing(self._settings, self._tape, time_us, time_us).slot_reach_us

    def _quiet_before(self, time_us: int, reach_us: int) -> int:
        while starts := self._storms(time_us - reach_us, time_us + 1):
            time_us = starts[0] - 1
        return time_us

    def _storms(self, start_us: int, stop_us: int) -> list[int]:
        with self._database.read() as connection:
            return [row.start_time for row in storm_rows(connection, self._name, start_us, stop_us)]
