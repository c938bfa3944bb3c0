"""What the tape can add to a record's reasons: why samples are missing, and whether its date holds."""

import numpy as np
from numpy.typing import NDArray

from drivers import Link, Status
from station.processing.judging import remark
from station.store.writing import Record
from station.tape.contents import AHEAD_US, REPEAT_NOTE_US
from station.tape.folder import Excerpt
from station.tape.trace import ABSENT
from station.times import MINUTE, SECOND, Span, format_duration

_LINK_CAUSES = {
    Link.NO_PORT: "the receiver's port could not be read",
    Link.SILENT: "no signal came from the receiver",
    Link.NOISE: "the receiver gave only noise",
}


def explain(record: Record, span: Span, status: NDArray[np.uint8], excerpt: Excerpt) -> None:
    start_us, end_us = span
    damaged = ABSENT in status and any(
        damage.before_us is not None
        and (damage.after_us or start_us) < min(end_us, damage.before_us)
        and damage.before_us > start_us
        for damage in excerpt.damage
    )
    if damaged:
        remark(record, "tape_damaged", "part of the tape is damaged here")
    elif record.values["judged"] == "missing":
        remark(record, *_why_missing(span, status, excerpt))
    if any(start_us <= seam_us < end_us for seam_us in excerpt.seams):
        remark(record, "clock_stepped", "the clock was set during this record", "bad")
    if any(first_us < end_us and last_us >= start_us for first_us, last_us in excerpt.doubtful):
        remark(
            record, "clock_doubtful", "the clock was wrong, so the true time is later than this", "suspect"
        )
    near = (note.values for note in excerpt.notes if start_us - AHEAD_US <= note.time_us < end_us)
    if ahead_s := max((values.get("ahead_s", 0) for values in near), default=0):
        early = format_duration(ahead_s * SECOND)
        remark(
            record, "ahead_of_clock", f"its samples came faster than their rate, and {early} before this time"
        )


def _why_missing(span: Span, status: NDArray[np.uint8], excerpt: Excerpt) -> tuple[str, str]:
    counts = np.bincount(status, minlength=ABSENT + 1)
    if counts[Status.GARBLED] + counts[Status.PARTIAL] > counts[Status.LOST] + counts[ABSENT]:
        return "garbled", "what came from the receiver could not be read"
    notes = [note for note in excerpt.notes if "link" in note.values]
    before = [note for note in notes if span[0] - REPEAT_NOTE_US - MINUTE <= note.time_us <= span[0]][-1:]
    for note in reversed(before + [note for note in notes if span[0] < note.time_us < span[1]]):
        if note.values["link"] in _LINK_CAUSES:
            return note.values["link"], _LINK_CAUSES[note.values["link"]]
    if counts[Status.LOST] > counts[ABSENT]:
        return Link.SILENT.value, _LINK_CAUSES[Link.SILENT]
    return "not_recorded", "the tape has no samples for this time: the station was off, or nothing was logged"
