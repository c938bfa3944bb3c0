"""What a replay adds, reports and leaves behind."""

import pytest

from station.errors import StationError
from station.locks import locked
from station.tape.folder import Tape
from station.tape.replay import add_to_tape
from station.times import MINUTE
from tests.rigs.disk import Disk, io_error
from tests.rigs.hut import HALF, T0, batch
from tests.tape.files import MIDNIGHT, at, found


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


def test_a_replay_into_a_new_folder_survives_a_power_cut(tmp_path):
    with Disk(tmp_path) as disk:
        add_to_tape(Tape(tmp_path / "data/tape"), "test", [batch([1])])
        disk.cut()
    assert found(tmp_path / "data/tape") == {0: 1}


@pytest.mark.parametrize("failing", ["write", "rename"])
def test_a_replay_whose_second_file_fails_says_so_and_adds_nothing(tmp_path, failing):
    def fail(call, path):
        if call == failing and path.name.startswith("2026-03-02"):
            raise io_error()

    with Disk(tmp_path) as disk, pytest.raises(StationError, match="nothing was added"):
        disk.before_write = fail
        add_to_tape(Tape(tmp_path), "test", [batch([1, 2], at(MIDNIGHT - 1))])
    assert list(tmp_path.iterdir()) == []


def test_a_replay_clears_away_the_folder_of_a_killed_one_but_not_that_of_a_running_one(tmp_path):
    for name in (".staging-killed", ".staging-running"):
        (tmp_path / name).mkdir()
    with locked(tmp_path / ".staging-running"):
        add_to_tape(Tape(tmp_path), "test", [])
    assert [path.name for path in tmp_path.iterdir()] == [".staging-running"]
