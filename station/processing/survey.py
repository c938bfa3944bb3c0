"""The part of the recorder's work that needs the tape alone, and so can be spread over cores."""

import multiprocessing
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from station.processing.records import Cutter
from station.processing.storms import Reading, Storm, Watch
from station.records import RecordKey
from station.settings import Settings
from station.settings.model import StormSection
from station.store.writing import Record
from station.tape.folder import Tape
from station.times import Span, ceil_to

# The response corrections raise Hm0 by a third at the most, so a window whose four standard deviations
# are under this part of the threshold cannot cross it, and need not be analysed.
SCREEN = 0.7
READINGS_AT_ONCE = 36


@dataclass(frozen=True)
class Leg:
    """A step of the recorder: the ticks after `start_us` up to `stop_us`, and the slots of `slots`."""

    start_us: int
    stop_us: int
    slots: Span
    horizon_us: int
    threshold_m: float  # as far as it is known beforehand

    def cutter(self, settings: Settings, tape: Tape) -> Cutter:
        start_us = min(self.start_us, self.slots[0]) if self.slots[0] < self.slots[1] else self.start_us
        return Cutter(settings, tape, start_us, self.stop_us)


@dataclass(frozen=True)
class Survey:
    records: list[Record]
    unsettled_us: int | None
    rough_hm0_m: dict[int, float]  # for every tick
    readings: dict[int, Reading]  # for those that may be above the threshold
    buoy_reports: dict[int, dict[str, Any]]
    storm_records: dict[tuple[int, int, Span], list[Record]] = field(default_factory=dict)  # those cut so far


def survey(cutter: Cutter, leg: Leg) -> Survey:
    records, unsettled_us = cutter.slots(*leg.slots, leg.horizon_us)
    tick_us = cutter.timing.tick_us
    rough = cutter.rough_hm0_m(range(ceil_to(leg.start_us + 1, tick_us), leg.stop_us + 1, tick_us))
    readings = cutter.readings([tick for tick, height in rough.items() if height >= SCREEN * leg.threshold_m])
    notes = [note for note in cutter.excerpt.notes if leg.start_us <= note.time_us < leg.stop_us]
    reports = {note.time_us: note.values["buoy"] for note in notes if "buoy" in note.values}
    return Survey(records, unsettled_us, dict(sorted(rough.items())), readings, reports)


def follow_storms(
    rules: StormSection, leg: Leg, cutter: Cutter, survey: Survey, watch: Watch, known: Sequence[Storm] = ()
) -> tuple[list[Storm], list[Record]]:
    """The storms that the leg touches, and their records that end in it."""
    threshold = leg.threshold_m
    earlier, was_active = watch.storm, watch.active
    found: list[Storm] = []
    ticks, readings = list(survey.rough_hm0_m), survey.readings
    for i, tick in enumerate(ticks):
        before = watch.storm
        if not any(watch.recall(storm, tick) for storm in known):
            wanted = watch.active or survey.rough_hm0_m[tick] >= SCREEN * threshold
            if wanted and tick not in readings:
                readings |= cutter.readings([t for t in ticks[i : i + READINGS_AT_ONCE] if t not in readings])
            watch.observe(readings[tick] if wanted else None, threshold, rules, cutter.timing.tick_us)
        if watch.storm is not None and watch.storm is not before:
            found.append(watch.storm)
    records: dict[RecordKey, Record] = {}
    for storm in [earlier] * (earlier is not None) + found:
        assert storm is not None
        start_us, end_us = storm.start_us - rules.lead.us, storm.end_us or leg.stop_us
        if end_us + cutter.timing.record_us > leg.start_us:
            ending = leg.start_us if storm is earlier else start_us, leg.stop_us
            if (stretch := (start_us, end_us, ending)) not in survey.storm_records:
                survey.storm_records[stretch] = cutter.storm_records(*stretch)
            records |= {record.key: record for record in survey.storm_records[stretch]}
    return ([earlier] if earlier and was_active else []) + found, list(records.values())


def surveys(
    settings: Settings, tape: Tape, legs: Iterable[Leg], jobs: int
) -> Iterator[tuple[Leg, Cutter, Survey]]:
    """Each leg with its survey, in order. Only a few are ever ahead of the one being stored."""
    if jobs <= 1:
        for leg in legs:
            cutter = leg.cutter(settings, tape)
            yield leg, cutter, survey(cutter, leg)
        return
    context = multiprocessing.get_context("spawn")  # a forked child would share the database's connections
    with ProcessPoolExecutor(jobs, context, _start_worker, (settings,)) as pool:
        ahead: deque[tuple[Leg, Future[Survey]]] = deque()
        remaining = iter(legs)
        while True:
            while len(ahead) < 2 * jobs and (following := next(remaining, None)):
                ahead.append((following, pool.submit(_survey_in_worker, following)))
            if not ahead:
                return
            leg, future = ahead.popleft()
            yield leg, leg.cutter(settings, tape), future.result()


_worker: tuple[Settings, Tape]


def _start_worker(settings: Settings) -> None:
    global _worker
    _worker = settings, Tape(settings.tape_dir)


def _survey_in_worker(leg: Leg) -> Survey:
    """A trial of the watch from calm leaves in the survey most of what the real one will ask for."""
    cutter = leg.cutter(*_worker)
    found = survey(cutter, leg)
    follow_storms(_worker[0].storm, leg, cutter, found, Watch())
    return found
