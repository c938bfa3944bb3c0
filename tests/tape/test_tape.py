import errno
import os

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import Batch, Signal, Status
from station.errors import StationError
from station.locks import locked
from station.tape import file_format, replay
from station.tape import writer as writing
from station.tape.checking import check_tape
from station.tape.file_format import Origin
from station.tape.folder import Tape, recent_tape
from station.tape.replay import add_to_tape
from station.tape.trace import Trace
from station.tape.writer import TapeWriter
from station.times import DAY, SECOND
from tests.rigs.hut import COUNTER, HALF, T0, batch

BLOCK = 10
COUNTS = np.arange(1000, 1000 + 30 * BLOCK)


def write(folder, *batches):
    writer = TapeWriter(folder, "test", Origin.PLAYED)
    for each in batches:
        writer.append(each)
        writer.flush()
    writer.close()


def read(folder):
    sets = Tape(folder).read(T0 - DAY, T0 + 9 * DAY).samples
    return [pair for s in sets for pair in zip(s.time_us.tolist(), s.raw[:, 0].tolist(), strict=True)]


def dated(counts, start_us=T0):
    return [(start_us + i * HALF, count) for i, count in enumerate(np.asarray(counts).tolist())]


@pytest.fixture(scope="module")
def one_file(tmp_path_factory):
    """A file of 30 blocks, its bytes, and where the first block begins."""
    folder = tmp_path_factory.mktemp("tape")
    write(folder, *(batch(COUNTS).part(at, at + BLOCK) for at in range(0, len(COUNTS), BLOCK)))
    (path,) = folder.iterdir()
    return path, path.read_bytes(), path.stat().st_size - 30 * (14 + 2 * BLOCK)


def test_samples_come_back_exactly_across_midnight(tmp_path):
    signal = Signal(1.28, channels=("heave", "north", "west"))
    raw = np.random.default_rng(0).integers(-2000, 2000, (5000, 3))
    raw[4000, 1] = 2**31 - 1
    status = np.arange(5000) % 700 == 3
    start_us = T0 + DAY - 1000 * SECOND + 43_000
    write(
        tmp_path,
        *(
            Batch.of(signal, raw, status * 2, time_us=start_us).part(*cut)
            for cut in [(0, 3000), (3000, 5000)]
        ),
    )
    (samples,) = Tape(tmp_path).read(T0, T0 + 2 * DAY).samples
    assert [path.name[:10] for path in sorted(tmp_path.iterdir())] == ["2026-03-01", "2026-03-02"]
    assert samples.signal == signal
    assert (samples.raw == raw).all() and (samples.status == status * 2).all()
    assert (samples.time_us == start_us + np.arange(5000) * 781_250).all()


@given(st.data())
def test_any_truncation_keeps_every_whole_block(one_file, data):
    path, whole, first = one_file
    size = data.draw(st.integers(0, len(whole)))
    path.write_bytes(whole[:size])
    assert read(path.parent) == dated(COUNTS[: max(size - first, 0) // (14 + 2 * BLOCK) * BLOCK])
    tape = Tape(path.parent)
    assert check_tape(tape, tape.files).problems == []


@given(st.data(), st.integers(1, 255))
def test_any_flipped_byte_costs_only_its_block_and_is_reported(one_file, data, flip):
    path, whole, first = one_file
    at = data.draw(st.integers(0, first) | st.integers(first, len(whole) - 1))
    path.write_bytes(whole[:at] + bytes([whole[at] ^ flip]) + whole[at + 1 :])
    lost = (at - first) // (14 + 2 * BLOCK)
    assert read(path.parent) == [pair for i, pair in enumerate(dated(COUNTS)) if i // BLOCK != lost]
    tape = Tape(path.parent)
    found = check_tape(tape, tape.files)
    assert len(found.problems + found.remarks) == 1


def test_a_file_outlives_the_loss_of_its_first_sector(tmp_path):
    counts = np.arange(40_000) % 3000
    write(tmp_path, batch(counts))
    (path,) = tmp_path.iterdir()
    path.write_bytes(bytes(4096) + path.read_bytes()[4096:])
    assert read(tmp_path) == dated(counts)[2048:]


def test_an_unreadable_sector_is_damage(tmp_path, monkeypatch):
    counts = np.arange(8192) % 3000
    write(tmp_path, batch(counts))
    real = os.pread

    def failing(descriptor, size, offset):
        if offset <= 5700 < offset + size:
            raise OSError(errno.EIO, "Input/output error")
        return real(descriptor, size, offset)

    monkeypatch.setattr(os, "pread", failing)
    assert read(tmp_path) == dated(counts)[:2048] + dated(counts)[3072:]


def test_a_newer_format_is_refused_untouched(tmp_path):
    write(tmp_path, batch(COUNTS))
    (tmp_path / "2026-03-02-00000002.tape").write_bytes(
        file_format.encode_block(1, 0, msgspec.json.encode({"format": 3}))
    )
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(StationError, match=r"tape format 3.*upgrade"):
        add_to_tape(Tape(tmp_path), "test", [batch(COUNTS, T0 + 3 * DAY)])
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_logged_samples_fill_gaps_and_overwrite_nothing(tmp_path):
    write(tmp_path, batch([10, 11, 0, 13], status=[0, 0, Status.GARBLED, 0]), batch([16], T0 + 6 * HALF))
    cassette = [batch(range(20, 28))]
    assert add_to_tape(Tape(tmp_path), "test", cassette).added == 4
    assert read(tmp_path) == dated([10, 11, 22, 13, 24, 25, 16, 27])
    files = sorted(tmp_path.iterdir())
    assert add_to_tape(Tape(tmp_path), "test", cassette).added == 0
    assert sorted(tmp_path.iterdir()) == files


def test_a_file_refused_half_way_adds_nothing(tmp_path):
    def batches():
        yield batch(np.zeros(600_000))
        raise StationError("bad line")

    with pytest.raises(StationError):
        add_to_tape(Tape(tmp_path), "test", batches())
    assert list(tmp_path.iterdir()) == []


def test_a_cut_never_closes_a_gap(tmp_path):
    write(tmp_path, batch([1984, 1865]), batch([2103, 1984], T0 + 5 * HALF), batch([1865], T0 + DAY))
    trace = Trace(Tape(tmp_path).read(T0, T0 + 2 * DAY).samples, COUNTER, 8)
    nan = np.nan
    cuts = trace.cut([T0 - HALF, T0 + 3 * HALF, T0 + 60 * SECOND, T0 + DAY - 7 * HALF], 8)
    expected = [[nan, 0, 1, nan, nan, nan, -1, 0], [nan, nan, -1, 0, *[nan] * 4], [nan] * 8, [*[nan] * 7, 1]]
    np.testing.assert_allclose(cuts.heave_m, expected, atol=0.001)


def test_while_nothing_can_be_written_the_newest_samples_are_held_in_bounded_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "MAX_HELD_BYTES", 2000)
    folder = tmp_path / "tape"
    folder.write_text("in the way")
    writer = TapeWriter(folder, "test", Origin.PLAYED)
    for at in range(0, len(COUNTS), BLOCK):
        writer.append(batch(COUNTS).part(at, at + BLOCK))
        writer.flush()
    assert writer.trouble and 0 < writer.held_samples == len(COUNTS) - writer.dropped_samples < len(COUNTS)
    folder.unlink()
    writer.close()
    assert read(folder) == dated(COUNTS)[writer.dropped_samples :]


def test_a_file_deleted_under_the_writer_is_noticed(tmp_path):
    writer = TapeWriter(tmp_path, "test", Origin.PLAYED)
    writer.append(batch(COUNTS[:10]))
    writer.flush()
    next(tmp_path.iterdir()).unlink()
    writer.append(batch(COUNTS).part(10, 20))
    writer.flush()
    writer.close()
    assert read(tmp_path) == dated(COUNTS)[10:20]


def test_a_suspended_reader_does_not_hold_up_a_new_file(tmp_path):
    with locked(tmp_path, shared=True):
        write(tmp_path, batch(COUNTS))
    assert read(tmp_path) == dated(COUNTS)


def test_samples_wait_in_memory_while_a_suspended_writer_keeps_the_folder_locked(tmp_path):
    writer = TapeWriter(tmp_path, "test", Origin.PLAYED)
    writer.append(batch(COUNTS))
    with locked(tmp_path):
        writer.flush()
    assert "locked" in writer.trouble.strerror and not list(tmp_path.iterdir())
    writer.close()
    assert read(tmp_path) == dated(COUNTS)


@pytest.mark.parametrize("silent_days", [0, 20])
def test_the_end_of_a_long_tape_is_found_from_its_last_files(tmp_path, silent_days):
    writer = TapeWriter(tmp_path, "test", Origin.PLAYED)
    for day in range(30):
        writer.append(batch([1984] * 10, T0 + day * DAY))
    for day in range(30, 30 + silent_days):
        writer.note(T0 + day * DAY, COUNTER, {"link": "silent"})
    writer.close()
    tape = recent_tape(tmp_path)
    assert tape.last().time_us == T0 + 29 * DAY + 5 * SECOND
    assert (len(tape.files) < 30) == (not silent_days)


def test_a_correction_outlives_the_loss_of_one_copy_but_not_of_both(tmp_path):
    write(tmp_path, batch(COUNTS))
    copy = file_format.encode_header(file_format.Redating(moves=[file_format.TimeShift(1, 0, SECOND)]))
    path = tmp_path / "2026-03-01-00000002.redate"
    path.write_bytes(copy[1:] + copy)
    assert read(tmp_path) == dated(COUNTS, T0 + SECOND)
    path.write_bytes(copy[1:] + copy[1:])
    assert read(tmp_path) == dated(COUNTS)


def test_a_correction_in_a_newer_format_is_refused(tmp_path):
    newer = file_format.encode_block(file_format.HEADER_BLOCK, 0, msgspec.json.encode({"format": 3}))
    (tmp_path / "2026-03-01-00000001.redate").write_bytes(newer)
    with pytest.raises(StationError, match="has tape format 3, and this release reads up to 2: upgrade the"):
        Tape(tmp_path)


def test_a_replay_stops_at_its_first_failed_flush_and_adds_nothing(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(replay, "FLUSH_SAMPLES", 3 * BLOCK)
    monkeypatch.setattr(os, "fsync", full)
    batches = (batch(COUNTS).part(at, at + BLOCK) for at in range(0, len(COUNTS), BLOCK))
    with pytest.raises(StationError, match="No space left on device; nothing was added"):
        add_to_tape(Tape(tmp_path), "test", batches)
    assert len(list(batches)) == 27
    assert list(tmp_path.iterdir()) == []
