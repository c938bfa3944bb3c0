"""Walking along the tape a leg at a time: slots, the storm watch, and one transaction for each leg."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import sqlalchemy as sa

from station.processing.losses import stored_without_tape, without_tape
from station.processing.records import Cutter
from station.processing.series import flag_series
from station.processing.storms import Storm, Watch
from station.processing.survey import Leg, follow_storms, surveys
from station.processing.threshold import month_of, threshold_m
from station.settings import Settings
from station.store import writing
from station.store.database import Database
from station.store.queries import Selection
from station.store.storms import storm_rows
from station.store.tables import CLOSED_US, storms
from station.store.writing import Record, Row, Tally
from station.tape.folder import Tape
from station.times import DAY, HOUR, Span

LEG_US = 4 * DAY  # bounds the memory that a long walk takes
LEG_SLOTS = 500
LEGS_FOR_A_POOL = 16  # with fewer, starting the workers costs more than they save


@dataclass
class Outcome:
    """What a leg found."""

    leg: Leg
    unsettled_us: int | None
    records: list[Record]
    storms: list[Storm]


Observer = Callable[[Outcome], None]


@dataclass
class Deriver:
    settings: Settings
    tape: Tape
    database: Database
    jobs: int = 1
    leg_us: int = LEG_US
    tally: Tally = field(default_factory=Tally)
    _threshold: tuple[int, float] | None = None

    def threshold_m(self, time_us: int) -> float:
        month_us = month_of(time_us)[0]
        if self._threshold is None or self._threshold[0] != month_us:
            with self.database.read() as connection:
                self._threshold = month_us, threshold_m(connection, self.settings, time_us)
        return self._threshold[1]

    def forget_threshold(self) -> None:
        self._threshold = None

    def walk(
        self,
        span: Span,
        slots: Span,
        horizon_us: int,
        watch: Watch,
        cause: str,
        also: Callable[[sa.Connection, Outcome], None] = lambda connection, outcome: None,
    ) -> Iterator[Outcome]:
        """Derive and store the ticks of `span` and the slots of `slots`; `also` joins each transaction."""
        name = self.settings.name
        jobs = self.jobs if span[1] - span[0] >= LEGS_FOR_A_POOL * self.leg_us else 1
        legs = self._legs(span, slots, horizon_us, self.threshold_m(span[0]))
        for leg, cutter, survey in surveys(self.settings, self.tape, legs, jobs):
            leg = replace(leg, threshold_m=self.threshold_m(leg.start_us))
            known = self._storms_without_tape(leg, cutter, watch)
            events, storm_records = follow_storms(self.settings.storm, leg, cutter, survey, watch, known)
            outcome = Outcome(leg, survey.unsettled_us, survey.records + storm_records, events)
            records = self._publishable(outcome.records)
            with self.database.write() as connection:
                writing.save_records(connection, name, records, cause, self.tally)
                for storm in events:
                    writing.put(connection, storms, {"station": name, **storm.row()})
                writing.save_buoy_reports(connection, name, survey.buoy_reports)
                also(connection, outcome)
            yield outcome

    def _legs(self, span: Span, slots: Span, horizon_us: int, threshold_m: float) -> Iterator[Leg]:
        """Legs end with the month, since the automatic threshold changes there."""
        at_us, first_slot_us = span[0], slots[0]
        longest_us = min(self.leg_us, max(LEG_SLOTS * self.settings.schedule.interval.us, HOUR))
        closures = self.tape.holes(CLOSED_US)
        while True:
            for start_us, stop_us in closures:
                if start_us <= at_us < stop_us:
                    at_us = min(stop_us, span[1])
                    first_slot_us = max(first_slot_us, at_us)
            closing = (start_us for start_us, _ in closures if start_us > at_us)
            stop_us = min(at_us + longest_us, month_of(at_us)[1], span[1], *closing)
            yield Leg(at_us, stop_us, (first_slot_us, min(stop_us, slots[1])), horizon_us, threshold_m)
            at_us, first_slot_us = stop_us, max(stop_us, first_slot_us)
            if at_us >= span[1]:
                return

    def _storms_without_tape(self, leg: Leg, cutter: Cutter, watch: Watch) -> list[Storm]:
        """The stored storms of a leg that the tape can no longer tell whole. They stay as they are."""
        name, known = self.settings.name, []
        with self.database.read() as connection:
            for row in storm_rows(connection, name, leg.start_us, leg.stop_us):
                if row.end_time is None and watch.storm and watch.storm.start_us == row.start_time:
                    continue  # the one that is being followed
                during = Selection(name, row.start_time - cutter.timing.record_us, row.end_time, ["storm"])
                if stored_without_tape(connection, self.tape, during):
                    known.append(
                        Storm(row.start_time, row.peak_time, row.peak_hm0_m, row.threshold_m, row.end_time)
                    )
        return known

    def _publishable(self, records: list[Record]) -> list[Record]:
        """The records with their series flags, less those that would replace one made from more tape."""
        if not records:
            return []
        starts = [record.key[0] for record in records]
        with self.database.read() as connection:
            stored = writing.stored_rows(
                connection, Selection(self.settings.name, min(starts), max(starts) + 1)
            )
            doubted = (
                stored[r.key] for r in records if r.key in stored and not _as_full(stored[r.key], r.values)
            )
            kept = without_tape(self.tape, doubted)
            series = [
                Record(stored[r.key]) if r.key in kept else r for r in records if r.key[1] == "scheduled"
            ]
            flag_series(connection, self.settings.name, series)
        self.tally.kept += len(kept)
        return [record for record in records if record.key not in kept]


def _as_full(old: Row, new: Row) -> bool:
    """Whether a record was made again from the same stretch of tape, with no more of it missing."""
    same = new["data_start"] == old["data_start"] and new["samples"] == old["samples"]
    return bool(same and (new.get("missing_samples") or 0) <= (old["missing_samples"] or 0))
