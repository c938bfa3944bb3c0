"""Where the writer begins a new file, and what it has made safe when a flush returns."""

import fcntl
import os
import stat
from dataclasses import replace

import pytest

from drivers import Batch, Signal
from station.locks import is_locked
from station.tape import corrections
from station.tape import writer as writing
from station.tape.file_format import Origin, Retiming, Trust
from station.tape.folder import Tape
from station.tape.writer import TapeWriter
from tests.rigs.disk import Disk, io_error
from tests.rigs.hut import COUNTER, HALF, batch
from tests.tape.files import MIDNIGHT, at, dating, found, live_writer, put, run_of, suffixes, write_file


def open_files():
    return len(os.listdir("/proc/self/fd"))  # noqa: PTH208


def test_what_is_flushed_survives_a_power_cut(tmp_path):
    folder = tmp_path / "data/tape"
    with Disk(tmp_path) as disk:
        writer = live_writer(folder)
        put(writer, 0, [1])
        put(writer, 1, [2])
        writer.close()
        disk.cut()
    assert found(folder) == run_of(0, [1, 2])


@pytest.mark.parametrize("call", ["write", "fsync"])
@pytest.mark.parametrize("new_file", [False, True])
def test_a_failed_write_leaves_nothing_behind_and_is_made_again(tmp_path, call, new_file):
    def fail(name, path):
        if name == call:
            raise io_error()

    before = open_files()
    with Disk(tmp_path) as disk:
        writer = live_writer(tmp_path)
        put(writer, 0, [1])
        safe = disk.image()
        if new_file:
            writer.redate(dating())
        working, disk.before_write = disk.before_write, fail
        put(writer, 1, [2])
        assert writer.trouble and disk.image("kept", "kept") == safe
        disk.before_write = working
        writer.close()
    assert writer.trouble is None and open_files() == before
    assert found(tmp_path) == run_of(0, [1, 2]) and suffixes(tmp_path) == ["tape", "tape"]


def test_a_short_write_is_continued(tmp_path, monkeypatch):
    real = os.write
    monkeypatch.setattr(os, "write", lambda descriptor, data: real(descriptor, data[:100]))
    write_file(tmp_path, 0, [1, 2])
    assert found(tmp_path) == run_of(0, [1, 2])


def test_no_file_is_left_open(tmp_path):
    before, writer = open_files(), live_writer(tmp_path)
    put(writer, MIDNIGHT - 1, [1, 2])
    writer.retime("first", Retiming(at(MIDNIGHT - 1), HALF))
    put(writer, MIDNIGHT + 2, [3])
    writer.close()
    corrections.withdraw_files(Tape(tmp_path), {1})
    assert open_files() == before


def test_each_batch_keeps_its_own_time_and_signal(tmp_path):
    writer, other = live_writer(tmp_path), replace(COUNTER, zero=0.0)
    for each in (batch([], None), batch([1], at(0)), batch([2], at(1.25)), batch([3], at(2))):
        writer.append(each)
    writer.append(Batch.of(other, [4], time_us=at(3)))
    assert writer.held_samples == 4
    writer.close()
    assert found(tmp_path) == {0: 1, 1.25: 2, 2: 3, 3: 4}
    assert [(s.signal, len(s)) for s in Tape(tmp_path).read(at(0), at(9)).samples] == [
        (COUNTER, 3),
        (other, 1),
    ]


def test_consecutive_batches_take_no_more_room_than_one(tmp_path):
    write_file(tmp_path / "whole", 0, range(10))
    writer = live_writer(tmp_path / "parts")
    for place in range(10):
        writer.append(batch([place], at(place) + place))  # a microsecond later each time
    writer.close()
    assert len({path.read_bytes() for path in tmp_path.glob("*/*")}) == 1


@pytest.mark.parametrize(("place", "counts"), [(3, [3]), (2, [2, 1]), (1, [2, 1])])
def test_a_new_file_begins_when_time_does_not_rise(tmp_path, place, counts):
    writer = live_writer(tmp_path)
    put(writer, 1, [1, 2])
    put(writer, place, [3])
    writer.close()
    tape = Tape(tmp_path)
    assert [tape.contents(file).count for file in tape.files] == counts


def test_a_new_dating_is_only_for_the_samples_after_it(tmp_path):
    writer = live_writer(tmp_path, trust=Trust.UNSET)
    writer.append(batch([1], at(0)))
    writer.redate(dating(Trust.SYNCHRONISED))
    writer.append(batch([2], at(1)))
    writer.close()
    assert found(tmp_path) == {1: 2}


@pytest.mark.parametrize(
    ("rate_hz", "early_us", "counts"), [(2, HALF, [1, 2]), (2, 1, [1, 2]), (3, 666_667, [2, 1])]
)
def test_a_sample_at_midnight_belongs_to_the_new_day(tmp_path, rate_hz, early_us, counts):
    writer = live_writer(tmp_path)
    writer.append(Batch.of(Signal(rate_hz), [1, 2, 3], time_us=at(MIDNIGHT) - early_us))
    writer.close()
    tape = Tape(tmp_path)
    assert [tape.contents(file).count for file in tape.files] == counts


def test_a_note_that_is_too_large_costs_nothing_else(tmp_path):
    fits = {"": "x" * (0xFFFF - len('{"":""}'))}
    write_file(tmp_path, 0, [1], notes=[(0, {"y": fits[""]}), (0, fits)])
    assert [note.values for note in Tape(tmp_path).read(at(0), at(1)).notes] == [fits]
    assert found(tmp_path) == {0: 1}


@pytest.mark.parametrize("copied_back", [False, True])
def test_a_file_that_is_moved_away_is_not_written_to_again(tmp_path, copied_back):
    writer = live_writer(tmp_path / "tape")
    put(writer, 0, [1])
    (path,) = tmp_path.glob("tape/*")
    moved = path.rename(tmp_path / path.name)
    if copied_back:
        path.write_bytes(moved.read_bytes())
    put(writer, 1, [2])
    assert writer.trouble is None
    writer.close()
    assert found(tmp_path) == {0: 1} and found(path.parent)[1] == 2
    assert Tape(path.parent).files[-1].number == 2


def test_the_deletion_of_the_open_file_is_reported(tmp_path):
    writer = live_writer(tmp_path)
    put(writer, 0, [1])
    next(tmp_path.iterdir()).unlink()
    put(writer, 1, [2])
    assert "deleted" in writer.trouble.strerror
    writer.close()


def test_two_writers_never_share_a_number(tmp_path):
    (tmp_path / "2026-02-30-00000009.tape").touch()  # there is no such day
    first, second = live_writer(tmp_path), TapeWriter(tmp_path, "test", Origin.PLAYED)
    for day, writer in enumerate([first, second, first, second]):
        put(writer, day * MIDNIGHT, [1])
        writer.close()
    assert [file.number for file in Tape(tmp_path).files] == [1, 2, 3, 4]


def test_the_header_is_repeated_but_takes_little_room(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "HEADER_EVERY_BYTES", 5000)
    write_file(tmp_path, 0, [1] * 7 * 1024)  # seven blocks of 2 kB, so a copy follows the third and the sixth
    assert next(tmp_path.iterdir()).read_bytes().count(b'"station"') == 2 + 2


def test_samples_that_cannot_be_written_are_counted_and_notes_are_not(tmp_path):
    (tmp_path / "tape").write_text("in the way")
    writer = live_writer(tmp_path / "tape")
    writer.note(at(0), COUNTER, {"link": "ok"})
    put(writer, 0, [1] * 2500)
    assert writer.held_samples == 2500


def test_a_note_for_another_day_comes_after_the_samples_that_were_given_before_it(tmp_path):
    write_file(tmp_path, MIDNIGHT - 1, [1], notes=[(MIDNIGHT, {"link": "silent"})])
    assert [file.day.start_us for file in Tape(tmp_path).files] == [at(0), at(MIDNIGHT)]


def test_the_writer_waits_a_moment_for_the_folders_lock(tmp_path, monkeypatch):
    other = os.open(tmp_path, os.O_RDONLY)
    fcntl.flock(other, fcntl.LOCK_EX)
    monkeypatch.setattr("time.sleep", lambda seconds: os.close(other))
    write_file(tmp_path, 0, [1])
    assert not is_locked(tmp_path) and found(tmp_path) == {0: 1}


def test_a_correction_waits_for_the_folders_lock_for_as_long_as_it_takes(tmp_path, monkeypatch):
    write_file(tmp_path, 0, [1])
    tape, operations = Tape(tmp_path), []
    monkeypatch.setattr(fcntl, "flock", lambda descriptor, operation: operations.append(operation))
    corrections.recalibrate(tape, tape.files, (0.0, 1.0))
    assert operations == [fcntl.LOCK_EX, fcntl.LOCK_SH]  # to write, and then to list


def test_other_users_may_read_the_tape_but_not_change_it(tmp_path):
    mask = os.umask(0)
    try:
        write_file(tmp_path, 0, [1])
    finally:
        os.umask(mask)
    assert stat.filemode(next(tmp_path.iterdir()).stat().st_mode) == "-rw-r--r--"
