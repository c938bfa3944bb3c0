"""What the checkpoint takes for a change of the tape behind it."""

import os

import pytest

from station.processing.checkpoint import Checkpoint, TapePosition
from station.processing.storms import StormWatch
from station.tape.contents import BACKLOG
from station.tape.file_format import Dating, Origin, Redating, Retiming, TimeShift, Trust, encode_redating
from station.tape.folder import Tape
from station.tape.writer import TapeWriter, create_file
from station.times import DAY, HOUR, MINUTE, SECOND, Span
from tests.rigs.hut import COUNTER, T0, batch


class Recording:
    """A live tape with one minute of samples, from T0."""

    def __init__(self, folder):
        self.folder, self.writer = folder, TapeWriter(folder, "test", Origin.LIVE)
        self.writer.redate(Dating(Trust.SYNCHRONISED, "boot", "stretch", 0, 0))
        self.add_minute(T0)

    def add_minute(self, start_us):
        self.writer.append(batch([1984] * 120, start_us))
        self.writer.flush()

    def checkpoint(self, watch_us=T0 + 9 * DAY):
        return Checkpoint(T0, watch_us, watch_us, StormWatch(), TapePosition.of(Tape(self.folder)))

    def changes(self, checkpoint):
        """Returns the changes, and checks that they are reported only once."""
        self.writer.flush()
        assert self.checkpoint().changes_on(Tape(self.folder)) == ([], [])
        return checkpoint.changes_on(Tape(self.folder))


@pytest.fixture
def recording(tmp_path):
    made = Recording(tmp_path)
    yield made
    made.writer.close()


@pytest.mark.parametrize("start_us", [T0 + MINUTE, T0 + DAY + HOUR], ids=["same file", "new file"])
def test_new_samples_are_a_change_only_if_the_processor_has_passed_them(recording, start_us):
    passed, not_passed = recording.checkpoint(start_us + SECOND), recording.checkpoint(start_us)
    recording.add_minute(start_us)
    assert recording.changes(passed) == ([Span(start_us, start_us + MINUTE)], [])
    assert recording.changes(not_passed) == ([], [])


def test_a_redated_file_leaves_its_old_time_and_comes_to_its_new(recording):
    for was_us, shift_us in ((0, 2 * DAY), (2 * DAY, HOUR)):
        checkpoint, move = recording.checkpoint(), TimeShift(1, was_us, shift_us)
        descriptor, _ = create_file(recording.folder, T0, "redate", encode_redating(Redating(moves=[move])))
        os.close(descriptor)
        minute = Span(T0, T0 + MINUTE)
        assert recording.changes(checkpoint) == ([minute.shifted(shift_us)], [minute.shifted(was_us)])


def test_samples_that_were_moved_back_over_a_gap_leave_their_old_time(recording):
    recording.add_minute(T0 + 3 * MINUTE)
    checkpoint = recording.checkpoint()
    recording.writer.retime("stretch", Retiming(T0 + 3 * MINUTE, -2 * MINUTE))
    added, vacated = recording.changes(checkpoint)
    assert (added, vacated) == ([(T0 + MINUTE, T0 + 2 * MINUTE)], [(T0 + 3 * MINUTE, T0 + 4 * MINUTE)])


def test_a_backlog_is_derived_again_when_its_time_is_no_longer_a_guess(recording):
    recording.writer.note(T0 + MINUTE, COUNTER, {BACKLOG: T0 + 10 * SECOND})
    recording.writer.flush()
    checkpoint = recording.checkpoint()
    recording.writer.note(T0 + MINUTE, COUNTER, {BACKLOG: None})
    assert recording.changes(checkpoint) == ([Span(T0 + 10 * SECOND, T0 + MINUTE)], [])
