"""Reading a folder of files as one tape: overlaps, shifts, doubts, damage and files that cannot be read."""

import errno
import fcntl
import os

import pytest

from drivers import Batch, Signal, Status
from station.errors import StationError
from station.locks import locked
from station.tape import folder as reading
from station.tape.checking import check_tape
from station.tape.contents import BACKLOG
from station.tape.file_format import Origin, TimeShift, Trust, encode_block
from station.tape.folder import Tape, recent_tape
from station.times import DAY, HOUR, SECOND, Span
from tests.rigs.hut import COUNTER, HALF, T0
from tests.tape.files import MIDNIGHT, at, found, live_writer, put, run_of, spoil, write_file, write_redating

BAD = Status.GARBLED


def shift(folder, number, by, guess=False):
    return write_redating(folder, [TimeShift(number, 0, round(by * HALF), guess)])


def span(start, stop):
    return Span(at(start), at(stop))


def excerpt(folder):
    return Tape(folder).read(T0 - 9 * DAY, T0 + 9 * DAY)


def test_a_usable_sample_wins_and_then_a_live_one_and_then_the_first_written(tmp_path):
    write_file(tmp_path, 0, [10, 11, 12, 13], Origin.REPLAY, status=[0, 0, Status.CORRECTED, BAD])
    write_file(tmp_path, 0, [20, 21, 22, 23], status=[0, BAD, BAD, BAD])
    write_file(tmp_path, 0, [30, 31, 32, 33], status=[0, 0, BAD, BAD])
    assert found(tmp_path) == run_of(0, [20, 31, 12, None])


@pytest.mark.parametrize(("place", "same"), [(-0.6, False), (-0.5, True), (0.5, True), (0.6, False)])
def test_samples_within_half_a_period_are_the_same_moment(tmp_path, place, same):
    write_file(tmp_path, 0, [1])
    write_file(tmp_path, place, [2])
    assert found(tmp_path) == ({0: 1} if same else {0: 1, place: 2})


def test_the_last_shift_moves_a_files_samples_and_notes(tmp_path):
    write_file(tmp_path, 0, [1, 2, 3], notes=[(2, {"n": 2}), (1, {"n": 1}), (0, {"n": 0}), (9, {"n": 9})])
    shift(tmp_path, 1, 7)
    shift(tmp_path, 1, first := 3 * MIDNIGHT)
    tape = Tape(tmp_path)
    (file,) = tape.files
    assert found(tape, first + 1, first + 2) == {first + 1: 2}
    assert [n.values["n"] for n in tape.read(*span(first + 1, first + 9)).notes] == [1, 2]
    assert (tape.span(file), tape.span(file, notes=True)) == (span(first, first + 3), span(first, first + 9))
    assert tape.span(file.as_written()) == span(0, 3) and file.as_written().day == span(0, MIDNIGHT)
    assert file.day == span(first, first + MIDNIGHT)


@pytest.mark.parametrize("trust", Trust)
def test_a_redated_file_is_unverified_and_one_that_is_moved_by_a_guess_is_doubtful(tmp_path, trust):
    for place in (0, 10, 20):
        write_file(tmp_path, place, [1, 2, 3], trust=trust)
    write_file(tmp_path, 30, [1], Origin.REPLAY)
    shift(tmp_path, 2, 0)
    shift(tmp_path, 3, 1, guess=True)
    tape = Tape(tmp_path)
    assert list(map(tape.trust, tape.files)) == [trust, Trust.UNVERIFIED, Trust.DOUBTFUL, Trust.UNVERIFIED]
    assert tape.trust(tape.files[2].as_written()) is trust
    assert (0 in found(tape)) == (trust is not Trust.UNSET)
    assert excerpt(tmp_path).doubtful == ([span(0, 2)] if trust is Trust.DOUBTFUL else []) + [span(21, 23)]
    assert tape.read(*span(10, 20)).doubtful == []


def test_the_ends_of_the_tape_and_its_holes_do_not_depend_on_the_order_of_writing(tmp_path):
    tape = Tape(tmp_path / "none")
    assert (tape.start_us(), tape.last(), tape.holes(0)) == (None, None, [])
    write_file(tmp_path, 9 * MIDNIGHT, [1], trust=Trust.UNSET)
    write_file(tmp_path, 0, [], notes=[(-5, {"link": "silent"})])
    for place in (4 * MIDNIGHT + 5, 4 * MIDNIGHT + 9, 4 * MIDNIGHT, 7, 3, 5, MIDNIGHT + 2):
        write_file(tmp_path, place, [1])
    tape = Tape(tmp_path)
    assert (tape.start_us(), tape.start_us(notes=True)) == (at(3), at(-5))
    assert tape.last() == (at(4 * MIDNIGHT + 10), COUNTER)
    assert [tape.last(at(before)).time_us for before in (7, 8, 4 * MIDNIGHT)] == [
        at(6),
        at(8),
        at(MIDNIGHT + 3),
    ]
    assert tape.holes(0) == [span(2 * MIDNIGHT, 4 * MIDNIGHT), span(5 * MIDNIGHT, 9 * MIDNIGHT)]
    assert tape.holes(2 * DAY) == [span(5 * MIDNIGHT, 9 * MIDNIGHT)]
    assert tape.signals(*span(2 * MIDNIGHT, 4 * MIDNIGHT)) == set()
    assert tape.signals(*span(2 * MIDNIGHT - 1, 2 * MIDNIGHT)) == {COUNTER}
    assert [file.number for file in tape.spans(*span(4, 7), lambda header: True)] == [8]
    assert [tape.number_of(name) for name in ("2026-03-01-00000006.tape", "2026-03-01-00000001.tape")] == [
        6,
        0,
    ]


def test_the_ends_are_found_without_reading_the_days_between(tmp_path):
    for day in range(5):
        write_file(tmp_path, day * MIDNIGHT + 9, [1])
    tape = Tape(tmp_path)
    tape.files[2].path.write_bytes(encode_block(1, 0, b'{"format": 99}'))  # to read it is an error
    assert (tape.start_us(), tape.last().time_us) == (at(9), at(4 * MIDNIGHT + 10))


def test_a_refresh_finds_what_was_added_and_removed(tmp_path):
    write_file(tmp_path, 0, [1])
    tape = Tape(tmp_path)
    write_file(tmp_path, 1, [2], Origin.REPLAY)
    write_file(tmp_path, 2, [3])
    tape.files[0].path.unlink()
    assert found(tape) == {}
    tape.refresh()
    assert found(tape) == {1: 2, 2: 3}
    assert [file.number for file, _ in tape.newest(Origin.LIVE)] == [3]
    assert [file.number for file, _ in tape.newest(Origin.LIVE, Origin.REPLAY)] == [3, 2]


def test_a_block_that_is_half_written_is_read_once_it_is_whole(tmp_path):
    writer = live_writer(tmp_path)
    put(writer, 0, [1])
    put(writer, 1, [100_000])
    put(writer, 2, [-3])
    writer.close()
    (path,) = tmp_path.iterdir()
    whole, tape = path.read_bytes(), Tape(tmp_path)
    path.write_bytes(whole[:-20])
    assert found(tape) == {0: 1}
    path.write_bytes(whole)
    assert found(tape) == run_of(0, [1, 100_000, -3]) and tape.read(*span(0, 3)).damage == []


def test_a_tape_that_is_opened_from_a_date_has_that_day_and_every_correction(tmp_path):
    for day in range(3):
        write_file(tmp_path, day * MIDNIGHT, [day])
    shift(tmp_path, 3, 1)
    assert found(Tape(tmp_path, since="2026-03-02")) == {MIDNIGHT: 1, 2 * MIDNIGHT + 1: 2}


@pytest.mark.parametrize("moved", [1, 4], ids=["an old file forward", "the last file back"])
def test_the_end_of_the_tape_is_found_after_a_shift(tmp_path, monkeypatch, moved):
    assert recent_tape(tmp_path / "none").last() is None
    for day in range(4):
        write_file(tmp_path, day * MIDNIGHT, [1])
    path = shift(tmp_path, moved, 9 * MIDNIGHT if moved == 1 else -9 * MIDNIGHT)
    path.rename(tmp_path / "2026-03-04-00000005.redate")
    monkeypatch.setattr(reading, "RECENT_TAPE_FILES", 3)
    assert recent_tape(tmp_path).last().time_us == at((9 if moved == 1 else 2) * MIDNIGHT + 1)


@pytest.mark.parametrize(
    ("second", "place", "shifts", "steps"),
    [
        ({"offset_us": HOUR}, 7210, (0, 0), [9]),
        ({"offset_us": 2 * SECOND}, 14, (0, 0), [9]),
        ({"offset_us": SECOND}, 12, (0, 0), []),
        ({"offset_us": HOUR}, 7210, (7200, 0), []),
        ({"offset_us": HOUR}, 7210, (0, -7200), []),
        ({"offset_us": HOUR, "boot": "next"}, 7210, (0, 0), []),
        ({"offset_us": HOUR, "stretch": "first"}, 7210, (0, 0), []),
        ({"boot": "next"}, 6, (0, 0), [9]),
        ({"boot": "next"}, 7, (0, 0), []),
        ({"boot": "next"}, -20, (0, 0), []),
        ({"stretch": "first"}, 3, (0, 0), []),
    ],
)
def test_a_step_of_the_clock_shows_unless_it_was_redated(tmp_path, second, place, shifts, steps):
    write_file(tmp_path, 0, range(10))
    write_file(tmp_path, place, range(10), **{"stretch": "second"} | second)
    for number, by in enumerate(shifts, 1):
        shift(tmp_path, number, by)
    assert excerpt(tmp_path).clock_steps_us == [at(step) for step in steps]


@pytest.mark.parametrize(
    ("note", "origin", "guessed"),
    [
        ({"link": "ok"}, Origin.LIVE, [span(3, 12)]),
        ({BACKLOG: None}, Origin.LIVE, []),
        ({BACKLOG: at(3)}, Origin.LIVE, [span(3, 12), span(3, 12)]),
        ({"started": "1.0"}, Origin.LIVE, [span(3, 5)]),
        ({BACKLOG: None}, Origin.REPLAY, [span(3, 5)]),
    ],
)
def test_a_backlog_is_a_guess_until_its_own_run_notes_its_end(tmp_path, note, origin, guessed):
    write_file(tmp_path, -9, [1], notes=[(-9, {BACKLOG: at(-9)}), (-9, {BACKLOG: None})])
    write_file(tmp_path, 0, [1, 2, 3], notes=[(0, {"started": "1.0"}), (1, {BACKLOG: at(1)}), (2, {"n": 2})])
    write_file(tmp_path, 10, [4, 5], origin, notes=[(10, {"n": 10}), (10, note)])
    shift(tmp_path, 2, 2)
    assert excerpt(tmp_path).guessed == guessed


@pytest.fixture
def damaged(tmp_path):
    """A file of three blocks of two samples, whose second is damaged. It is shifted by 100 places."""
    writer = live_writer(tmp_path)
    for place, counts in [(0, [1, 2]), (2, [0x4141, 0x4141]), (4, [5, 6])]:
        put(writer, place, counts)
    writer.close()
    (path,) = tmp_path.iterdir()
    spoil(path, b"AAAA")
    shift(tmp_path, 1, 100)
    return path


def test_damage_is_reported_with_its_bytes_and_its_times(tmp_path, damaged):
    size, block = damaged.stat().st_size, 14 + 2 * 2
    damaged.write_bytes(damaged.read_bytes() + b"torn")
    hole, tail = excerpt(tmp_path).damage
    assert (hole.offset, hole.size, hole.after_us, hole.before_us) == (
        size - 2 * block,
        block,
        at(102),
        at(104),
    )
    assert (tail.offset, tail.size, tail.after_us, tail.before_us) == (size, 4, at(106), None)
    assert "damaged after 2026-03-01" in str(hole) and "torn" in str(tail)


@pytest.mark.parametrize(("replayed", "problems"), [([], 1), ([3], 1), ([3, 4], 0)])
def test_damage_is_a_problem_until_other_files_have_all_its_samples(tmp_path, damaged, replayed, problems):
    write_file(tmp_path, 102, replayed, Origin.REPLAY)
    tape, calls = Tape(tmp_path), []
    check = check_tape(tape, tape.files[:1], lambda *given: calls.append(given))
    assert (check.files, check.samples, len(check.problems), len(check.remarks)) == (
        1,
        4,
        problems,
        1 - problems,
    )
    assert calls == [(0, 1)]


def test_a_check_tells_a_lost_file_from_one_that_was_never_finished_or_dated(tmp_path):
    write_file(tmp_path, 0, [1, 2], trust=Trust.UNSET)
    write_file(tmp_path, 0, [], trust=Trust.UNSET, notes=[(0, {"link": "silent"})])
    for number, size in [(3, 100), (4, 100_000), (5, 0)]:
        (tmp_path / f"2026-03-01-{number:08d}.tape").write_bytes(bytes(size))
    tape = Tape(tmp_path)
    tape.files[-1].path.unlink()
    check = check_tape(tape, tape.files)
    assert [[int(text[11:19]) for text in texts] for texts in (check.problems, check.remarks)] == [
        [4],
        [1, 3, 5],
    ]


def test_unreadable_files_are_an_error_or_are_listed_and_tried_again(tmp_path, refused):
    for place in (0, 10):
        write_file(tmp_path, place, [1])
    first, redating = min(tmp_path.iterdir()), shift(tmp_path, 2, 1)
    refused.update([first, redating])
    for opening in (Tape, recent_tape):
        with pytest.raises(StationError, match="Permission denied"):
            opening(tmp_path)
    tape = recent_tape(tmp_path, skip_unreadable=True)
    assert first.name in tape.describe_unreadable() and "1 more" in tape.describe_unreadable()
    assert found(tape) == {10: 1}
    refused.remove(redating)
    tape.refresh()
    assert first.name in tape.describe_unreadable() and "more" not in tape.describe_unreadable()
    assert found(tape) == {11: 1}
    refused.clear()
    tape.refresh()
    assert (tape.describe_unreadable(), found(tape)) == ("", {0: 1, 11: 1})


def test_a_folder_that_may_not_be_listed_does_not_stop_the_station_from_starting(tmp_path, monkeypatch):
    def refuse(folder):
        raise PermissionError(errno.EACCES, "Permission denied")

    with monkeypatch.context() as patch:
        patch.setattr(os, "listdir", refuse)
        assert Tape(tmp_path, skip_unreadable=True).files == []
        with pytest.raises(PermissionError):
            Tape(tmp_path)


def test_an_error_that_is_not_a_bad_sector_is_not_taken_for_damage(tmp_path):
    (tmp_path / "2026-03-01-00000001.tape").write_bytes(bytes(9))
    with pytest.MonkeyPatch.context() as patch, pytest.raises(StationError, match="Stale file handle"):
        patch.setattr(os, "pread", failing_read(errno.ESTALE, 0))
        Tape(tmp_path)


def test_the_bytes_after_a_bad_sector_keep_their_places(tmp_path, monkeypatch):
    write_file(tmp_path, 0, [1] * 3 * 1024)
    size, block = next(tmp_path.iterdir()).stat().st_size, 14 + 2 * 1024
    monkeypatch.setattr(os, "pread", failing_read(errno.EIO, size - block - 1024))
    assert [(damage.offset, damage.size) for damage in excerpt(tmp_path).damage] == [
        (size - 2 * block, block)
    ]


def failing_read(code, at_byte, real=os.pread):
    def read(descriptor, size, offset):
        if offset <= at_byte < offset + size:
            raise OSError(code, os.strerror(code))
        return real(descriptor, size, offset)

    return read


def test_one_reader_does_not_hold_up_another(tmp_path, monkeypatch):
    real = fcntl.flock
    monkeypatch.setattr(fcntl, "flock", lambda descriptor, how: real(descriptor, how | fcntl.LOCK_NB))
    with locked(tmp_path, shared=True):
        assert Tape(tmp_path).files == []


def test_files_with_no_header_or_no_samples_are_passed_over(tmp_path):
    write_file(tmp_path, 0, [1, 2], notes=[(1, {BACKLOG: at(1)})])
    (tmp_path / "2026-03-01-00000002.tape").touch()
    write_file(tmp_path, 0, [], notes=[(5, {"link": "silent"})])
    tape = Tape(tmp_path)
    assert tape.signals(*span(0, 9)) == {COUNTER} and tape.last(at(9)).time_us == at(2)
    assert [file.number for file in tape.spans(*span(0, 9), lambda header: header.dating)] == [1]
    assert tape.read(*span(0, 9)).guessed == [span(1, 2)]
    assert tape.files[0].as_written() == tape.files[0]


def test_the_last_sample_of_a_day_may_end_after_one_of_a_file_that_was_shifted(tmp_path):
    write_file(tmp_path, MIDNIGHT - 0.1, [1])
    write_file(tmp_path, MIDNIGHT - 2, [1])
    shift(tmp_path, 2, 1.5)
    assert Tape(tmp_path).last().time_us == at(MIDNIGHT + 0.9)


@pytest.mark.parametrize(("days", "files"), [([0, 1, 2, 3], 2), ([0, 1, 1, 1], 4), ([1, 1, 1, 2], 4)])
def test_the_newest_files_are_enough_if_the_last_sample_is_after_their_first_day(
    tmp_path, monkeypatch, days, files
):
    monkeypatch.setattr(reading, "RECENT_TAPE_FILES", 2)
    (tmp_path / "withdrawn").mkdir()
    for number, day in enumerate(days):
        write_file(tmp_path, day * MIDNIGHT + 9 - number, [1])
    tape = recent_tape(tmp_path)
    assert (len(tape.files), tape.last()) == (files, Tape(tmp_path).last())


def test_a_file_that_reaches_into_an_older_one_takes_none_of_its_samples(tmp_path):
    write_file(tmp_path, 2, [12, 13, 14], status=[0, 0, BAD])
    write_file(tmp_path, 0, [20, 21, 22, 23])
    assert found(tmp_path) == run_of(0, [20, 21, 12, 13, None])


def test_faster_samples_fill_no_place_between_slower_ones(tmp_path):
    write_file(tmp_path, 0, [1, 2])
    writer = live_writer(tmp_path)
    writer.append(Batch.of(Signal(8.0), [9] * 5, time_us=at(0)))
    writer.close()
    assert found(tmp_path) == run_of(0, [1, 2])


@pytest.mark.parametrize(("spoilt", "problems"), [(b"AA", 1), (b"BB", 0)])
def test_damage_before_the_first_sample_is_a_problem_as_its_length_is_unknown(tmp_path, spoilt, problems):
    writer = live_writer(tmp_path)
    for place, count in enumerate([0x4141, 0x4242, 0x4343]):
        put(writer, place, [count])
    writer.close()
    spoil(next(tmp_path.iterdir()), spoilt)
    write_file(tmp_path, 0, [1, 2, 3], Origin.REPLAY)
    tape = Tape(tmp_path)
    assert len(check_tape(tape, tape.files).problems) == problems


def test_the_tape_ends_with_the_last_sample_of_its_last_block(tmp_path):
    write_file(tmp_path, 0, [1] * 1030)
    assert Tape(tmp_path).last().time_us == at(1030)
