"""Logged samples into the tape and the database."""

import time
from collections.abc import Callable, Iterable, Iterator

from drivers import Batch, Signal
from drivers.simulator import Simulator, SimulatorOptions
from station.errors import StationError
from station.monitoring.name_conflict import refuse_rival
from station.processing.chunks import Outcome
from station.processing.processor import Recorder
from station.settings import Settings
from station.store.database import Database, DatabaseError
from station.store.writing import Tally
from station.tape.folder import Tape
from station.tape.header import Origin
from station.tape.intake import Intake, new_parts, take_in
from station.times import DAY, EARLIEST_US, HOUR, format_time

Progress = Callable[[int, int], None]


def replay(
    settings: Settings,
    batches: Iterable[Batch],
    *,
    mix: bool = False,
    progress: Progress = lambda done, total: None,
) -> tuple[Intake, Tally]:
    """At full speed, beside a running daemon if there is one. Only samples that the tape lacks are added."""
    with Database(settings.database_url) as database:
        tape = Tape(settings.tape_dir)
        trouble = None
        try:
            database.version()
            refuse_rival(settings, database)
        except DatabaseError as error:
            trouble = error
        played = Simulator(SimulatorOptions(speed=0), _fitting(tape, batches, mix)).batches()
        intake = take_in(tape, settings.name, played)

        def show(outcome: Outcome) -> None:
            progress(
                outcome.leg.stop_us - (intake.start_us or 0), (intake.end_us or 0) - (intake.start_us or 0)
            )

        recorder = Recorder(settings, tape, database, observer=show)
        try:
            if trouble:
                raise trouble
            recorder.run()
        except DatabaseError as error:
            raise StationError(
                f"the samples are on the tape, for `station reprocess` to finish; {error}"
            ) from None
        return intake, recorder.tally


def rehearse(settings: Settings, batches: Iterable[Batch], *, mix: bool = False) -> Intake:
    """What a replay would add. A paced replay writes as it goes, so it checks the files first."""
    tape, intake = Tape(settings.tape_dir), Intake()
    for batch in filter(len, _fitting(tape, batches, mix)):
        intake.count(batch)
        intake.added += sum(map(len, new_parts(tape, batch)))
    return intake


def _fitting(tape: Tape, batches: Iterable[Batch], mix: bool) -> Iterator[Batch]:
    """The batches, refusing those that would stand in the way of a live station's own."""
    live, now_us = next(tape.newest(Origin.LIVE), None), time.time_ns() // 1000
    for batch in batches if mix else _matching(tape, batches):
        if live and now_us >= EARLIEST_US and (end_us := batch.time_of(len(batch))) > now_us + HOUR:
            raise StationError(
                f"the samples reach {format_time(end_us)}, which has not come yet: "
                "check --start, --timezone and this computer's clock"
            )
        yield batch


def _matching(tape: Tape, batches: Iterable[Batch]) -> Iterator[Batch]:
    """The batches, refusing a kind of sample that the tape around them does not have."""
    checked: set[Signal] = set()
    for batch in batches:
        if batch.signal not in checked and tape.files:
            checked.add(batch.signal)
            newest = tape.header(tape.files[-1])
            near = tape.signals(batch.time_of(0) - 2 * DAY, batch.time_of(0) + 2 * DAY)
            kinds = {_kind(signal) for signal in near or ([newest.signal] if newest else [])}
            if kinds and _kind(batch.signal) not in kinds:
                raise StationError(
                    f"the file has {_kind(batch.signal)}, but the tape has {' and '.join(sorted(kinds))}: "
                    "replay it into a station of its own, or add --mix if the buoy was really changed"
                )
        yield batch


def _kind(signal: Signal) -> str:
    if signal.analogue:
        return f"counts at {signal.rate_hz:g} Hz (zero {signal.zero:g}, {signal.scale:g} to the metre)"
    return f"elevations at {signal.rate_hz:g} Hz"
