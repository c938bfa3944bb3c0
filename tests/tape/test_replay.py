"""What a replay reports."""

import pytest

from station.tape.folder import Tape
from station.tape.replay import add_to_tape
from station.times import MINUTE
from tests.rigs.hut import HALF, T0, batch


def test_a_replay_counts_what_it_was_offered_and_what_it_added(tmp_path):
    tape = Tape(tmp_path)
    add_to_tape(tape, "test", [batch([1, 2])])
    offered = [batch([1, 2, 3, 4], status=[0, 0, 0, 2]), batch([5], T0 + MINUTE), batch([6], T0 - MINUTE)]
    summary = add_to_tape(tape, "test", offered)
    assert (summary.offered, summary.missing, summary.added) == (6, 1, 4)
    assert (summary.start_us, summary.end_us) == (T0 - MINUTE, T0 + MINUTE + HALF)


@pytest.mark.parametrize(("place", "added"), [(-1, 1), (-0.4, 0), (0.4, 0), (1, 1)])
def test_a_sample_just_beside_one_on_the_tape_is_not_new(tmp_path, place, added):
    tape = Tape(tmp_path)
    add_to_tape(tape, "test", [batch([1])])
    assert add_to_tape(tape, "test", [batch([]), batch([2], T0 + round(place * HALF))]).added == added
