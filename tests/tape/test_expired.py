"""Tape is as old as the time that has been recorded since, and expired tape is kept for a while."""

import pytest

from drivers import Batch, Signal, Status
from station.tape import expired
from station.tape.expired import delete_expired, expire_files, outlived
from station.tape.file_format import Origin, encode_block
from station.tape.folder import Tape
from station.times import SECOND
from tests.rigs.disk import Disk
from tests.rigs.hut import COUNTER
from tests.tape.files import MIDNIGHT, at, found, live_writer, put, write_file

LIVE, REPLAY = Origin.LIVE, Origin.REPLAY


def record(folder, *origins):
    """Write a file of one second for each origin, a year apart, and return the tape."""
    for origin in origins:
        write_file(folder, 365 * MIDNIGHT * len(Tape(folder).files), [1, 2], origin)
    return Tape(folder)


@pytest.mark.parametrize(
    ("origins", "numbers"),
    [
        ([], [0, 0, 0, 0]),
        ([LIVE, LIVE, LIVE], [3, 2, 1, 0]),
        ([REPLAY, REPLAY, REPLAY], [3, 2, 1, 0]),
        ([REPLAY, LIVE, REPLAY, LIVE, REPLAY], [4, 2, 0, 0]),
    ],
)
def test_age_is_the_time_recorded_since_and_replays_count_only_on_their_own(tmp_path, origins, numbers):
    tape = record(tmp_path, *origins)
    assert [outlived(tape, seconds * SECOND) for seconds in (1, 2, 3, 4)] == numbers


@pytest.mark.parametrize(
    ("count", "status"), [(1, 0), (100_000, 0), (1, Status.LOST), (100_000, Status.LOST)]
)
def test_a_file_lasts_from_its_first_sample_to_the_end_of_its_last(tmp_path, count, status):
    signal, writer = Signal(1.0, channels=("heave", "north", "west")), live_writer(tmp_path)
    for place in (100, 200, 300):
        writer.append(Batch.of(signal, [[count] * 3] * 20, [status] * 20, time_us=at(place)))
    writer.note(at(9000), signal, {"text": "x" * 9000})
    writer.close()
    tape = Tape(tmp_path)
    assert [outlived(tape, length_us) for length_us in (120 * SECOND, 120 * SECOND + 1)] == [1, 0]


def test_files_with_no_samples_or_that_cannot_be_read_add_no_age(tmp_path):
    record(tmp_path, LIVE)
    write_file(tmp_path, 0, [], notes=[(0, {"link": "silent"}), (9000, {"link": "silent"})])
    (tmp_path / "2026-03-01-00000003.tape").write_bytes(encode_block(1, 0, b'{"format": 99}'))
    (tmp_path / "2026-03-01-00000004.tape").touch()
    tape = Tape(tmp_path)
    assert [outlived(tape, length_us) for length_us in (1, SECOND, SECOND + 1)] == [1, 1, 0]


def test_expired_files_are_deleted_only_when_enough_has_been_recorded_since(tmp_path, monkeypatch):
    monkeypatch.setattr(expired, "RECOVERABLE_US", 2 * SECOND)
    tape = record(tmp_path, LIVE, LIVE, LIVE)
    first = expire_files(tape, tape.files[:1])
    assert [file.number for file in tape.files] == [2, 3] and found(first) == {0: 1, 1: 2}
    (kept := first.parent / "1 to keep").mkdir()
    delete_expired(tape := record(tmp_path, LIVE))
    assert first.exists()
    tape = record(tmp_path, LIVE)
    second = expire_files(tape, tape.files[:1])
    assert expire_files(tape, tape.files[:2]) == second  # the fourth file still counts as recorded since
    delete_expired(tape)
    assert set(first.parent.iterdir()) == {second, kept}


def test_a_power_cut_while_files_expire_loses_none(tmp_path):
    def names(fate="lost"):
        return [name for name in disk.image(names=fate) if name.endswith(".tape")]

    tape, counts = record(tmp_path, LIVE, LIVE), []
    with Disk(tmp_path) as disk:
        disk.before_write = lambda call, path: counts.extend(len(names("some")) for _ in range(8))
        expire_files(tape, tape.files[:1])
        assert min(counts) == 2
        assert names() == ["2027-03-01-00000002.tape", "expired/00000002/2026-03-01-00000001.tape"]


def test_each_new_file_makes_the_others_older(tmp_path):
    assert [outlived(record(tmp_path, LIVE), 2 * SECOND) for _ in range(3)] == [0, 1, 2]


def test_notes_before_the_first_sample_and_stray_files_add_no_age(tmp_path):
    (tmp_path / "copy.tape").touch()
    writer = live_writer(tmp_path)
    writer.note(at(0), COUNTER, {"text": "x" * 9000})
    put(writer, 100, [1])
    put(writer, 101, [2, 3, 4])
    writer.close()
    assert [outlived(Tape(tmp_path), length_us) for length_us in (2 * SECOND, 2 * SECOND + 1)] == [1, 0]
