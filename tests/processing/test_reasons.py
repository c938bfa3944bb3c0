"""What the tape adds to a record: why its samples are missing, and doubts about its time."""

from pathlib import Path

import numpy as np
import pytest

from drivers import Status
from station.processing.rows import add_tape_reasons
from station.store.writing import Record
from station.tape.contents import Damage, Note
from station.tape.folder import Excerpt
from station.tape.trace import ABSENT
from station.times import HOUR, MINUTE, SECOND, Span
from tests.rigs.hut import T0

END = T0 + 20 * MINUTE
GARBLED, PARTIAL, LOST = Status.GARBLED, Status.PARTIAL, Status.LOST


def judged(quality="good", status=(0,), **tape):
    """The class and codes of a record from T0 to END."""
    record = Record({"judged": quality, "codes": [], "reasons": []})
    empty = {name: [] for name in ("samples", "notes", "damage", "doubtful", "clock_steps_us", "guessed")}
    add_tape_reasons(record, Span(T0, END), np.array(status, np.uint8), Excerpt(**empty | tape))
    assert len(record.values["reasons"]) == len(record.values["codes"])
    return record.values["judged"], *record.values["codes"]


@pytest.mark.parametrize("step_us, inside", [(T0 - 1, False), (T0, True), (END - 1, True), (END, False)])
def test_a_step_of_the_clock_spoils_only_the_record_that_it_falls_in(step_us, inside):
    assert judged(clock_steps_us=[step_us]) == (("bad", "clock_stepped") if inside else ("good",))


def test_one_sample_with_a_guessed_time_makes_a_record_suspect_at_best():
    for span in (Span(T0 - HOUR, T0), Span(END - 1, END + HOUR)):  # these end at their last sample
        assert judged(doubtful=[span]) == ("suspect", "clock_doubtful")
        assert judged("bad", doubtful=[span]) == ("bad", "clock_doubtful")
    for span in (Span(T0 - HOUR, T0 + 1), Span(END - 1, END + HOUR)):
        assert judged(guessed=[span]) == ("suspect", "clock_doubtful")
    later = Span(END, END + HOUR)
    assert judged(doubtful=[Span(T0 - HOUR, T0 - 1), later], guessed=[Span(T0 - HOUR, T0), later]) == (
        "good",
    )


def test_samples_that_came_ahead_of_the_clock_are_named_but_stay_good():
    def noted(time_us):
        return judged(notes=[Note(time_us, {"ahead_s": 90}), Note(T0, {"link": "silent"})])

    assert noted(T0 - MINUTE) == noted(END - 1) == ("good", "ahead_of_clock")  # it is noted every minute
    assert noted(T0 - 5 * MINUTE) == noted(END) == ("good",)


@pytest.mark.parametrize(
    "after_us, before_us, named",
    [
        (T0 + MINUTE, T0 + 2 * MINUTE, True),
        (T0 - HOUR, END + HOUR, True),
        (None, T0 + MINUTE, True),
        (T0 - HOUR, T0, False),
        (END, END + HOUR, False),
        (T0 + MINUTE, T0 + MINUTE, False),  # it held no samples
        (T0 + MINUTE, None, False),  # a torn last block is what a power cut leaves
    ],
)
def test_damage_is_blamed_only_for_samples_that_it_took(after_us, before_us, named):
    damage = [Damage(Path("a.tape"), 0, 1, after_us, before_us)]
    assert judged("missing", [ABSENT], damage=damage)[1:] == ("tape_damaged" if named else "not_recorded",)
    assert judged(damage=damage) == ("good",)


@pytest.mark.parametrize(
    "status, cause",
    [
        ([GARBLED, PARTIAL, PARTIAL, LOST, ABSENT], "garbled"),
        ([GARBLED, PARTIAL, LOST, LOST], "silent"),
        ([GARBLED, PARTIAL, LOST, ABSENT, ABSENT], "not_recorded"),
        ([0, 0], "not_recorded"),
    ],
)
def test_a_missing_record_is_put_down_to_what_became_of_most_samples(status, cause):
    assert judged("missing", status) == ("missing", cause)


@pytest.mark.parametrize(
    "links, cause",
    [
        ({T0 - 30 * MINUTE - SECOND: "no_port"}, "no_port"),  # it is noted again every half hour
        ({T0 - 40 * MINUTE: "no_port"}, "not_recorded"),
        ({T0: "noise"}, "noise"),
        ({END: "noise"}, "not_recorded"),
        ({T0 - 2 * MINUTE: "no_port", T0 - MINUTE: "ok"}, "not_recorded"),
        ({T0 - 2 * MINUTE: "ok", T0 - MINUTE: "no_port", T0 + MINUTE: "ok"}, "no_port"),
        ({T0 - MINUTE: "no_port", T0 + MINUTE: "noise"}, "noise"),
    ],
)
def test_a_missing_record_names_the_last_trouble_of_the_link_in_its_time(links, cause):
    notes = [Note(time_us, {"link": link}) for time_us, link in links.items()] + [Note(T0, {"buoy": {}})]
    assert judged("missing", [ABSENT], notes=notes) == ("missing", cause)


def test_a_step_that_no_sample_of_the_record_follows_splices_nothing():
    """Whether such a step is seen depends on how much later tape was read, so it must not count."""
    step = {"clock_steps_us": [T0 + 5 * MINUTE]}
    assert judged(status=[0, 0, ABSENT, ABSENT], **step) == ("good",)
    assert judged(status=[0, 0, ABSENT, 0], **step) == ("bad", "clock_stepped")
