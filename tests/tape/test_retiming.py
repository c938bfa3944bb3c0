"""A retiming moves the samples that were written before it, wherever on the tape they are."""

from dataclasses import replace

import pytest

from drivers import Status
from drivers.interface import Report
from station.tape import writer as writing
from station.tape.contents import Retimed
from station.tape.file_format import Retiming
from station.tape.folder import Tape
from station.times import Span
from tests.rigs.hut import COUNTER, HALF, batch
from tests.tape.files import MIDNIGHT, at, dating, found, live_writer, put, run_of, spoil, suffixes

GAP = [0, Status.LOST, Status.LOST]  # the statuses of a sample and the gap after it


def retime(writer, place, by, lost=0, stretch="first"):
    writer.retime(stretch, Retiming(at(place), by * HALF, lost))
    writer.flush()


@pytest.fixture
def writer(tmp_path):
    made = live_writer(tmp_path)
    yield made
    made.close()
    assert made.trouble is None and made.held_samples == 0


@pytest.mark.parametrize("scale", [1, 100_000], ids=["16 bits", "32 bits"])
def test_a_gap_is_taken_back_within_the_open_file(tmp_path, writer, scale):
    counts = [scale * n for n in (1, 0, 0, 2, 3, 4)]
    put(writer, 0, counts[:5], [*GAP, 0, 0])
    reader = Tape(tmp_path)
    assert found(reader)[1] is None
    retime(writer, 3, -2)
    assert found(reader) == run_of(0, [scale, 2 * scale, 3 * scale])
    put(writer, 3, counts[5:])
    assert found(reader) == found(tmp_path) == run_of(0, filter(None, counts))
    assert suffixes(tmp_path) == ["tape"]
    contents = reader.contents(reader.files[0])
    assert contents.retimed == [Retimed(Span(at(3), at(5)), -2 * HALF)]
    assert [contents.time_of(i) for i in range(contents.count)] == [at(i) for i in range(4)]


@pytest.mark.parametrize("lost", [0, 2])
@pytest.mark.parametrize("jitter", [-0.4, 0, 0.4])
def test_a_gap_is_opened_at_the_nearest_sample(tmp_path, writer, lost, jitter):
    put(writer, 0, [1])
    writer.append(batch([2, 3, 4], at(1)))  # these are still in memory
    retime(writer, 3 + jitter, 2, lost)
    put(writer, 6, [5])
    assert found(tmp_path) == run_of(0, [1, 2, 3]) | run_of(5, [4, 5]) | {
        3 + jitter + i: None for i in range(lost)
    }
    assert suffixes(tmp_path) == ["tape"]


def test_retimings_add_up_even_in_a_closed_file(tmp_path, writer):
    put(writer, 0, [1, 2, 3])
    reader = Tape(tmp_path)
    retime(writer, 1, 10, 10)
    writer.close()
    assert found(reader)[12] == 3
    retime(writer, 12, 5)
    retime(writer, 17, -5)
    retime(writer, 11, -9)
    reader.refresh()
    assert found(reader) == found(reader) == {0: 1, 1: None, 2: 2, 3: 3}
    assert suffixes(tmp_path) == ["tape", "redate", "redate", "redate"]


def test_only_the_buoys_own_reports_move_with_the_samples(tmp_path, writer):
    reports = tuple(Report(index, {"n": index}) for index in range(3))
    writer.append(replace(batch([1, 2, 3], at(0)), reports=reports))
    writer.note(at(2), COUNTER, {"link": "silent"})
    retime(writer, 1.4, 10)
    assert [(note.time_us, note.values) for note in Tape(tmp_path).read(at(0), at(20)).notes] == [
        (at(0), {"buoy": {"n": 0}}),
        (at(2), {"link": "silent"}),
        (at(11), {"buoy": {"n": 1}}),
        (at(12), {"buoy": {"n": 2}}),
    ]


def test_a_gap_that_is_opened_before_several_files_is_filled_once(tmp_path, writer):
    for place in (0, 2, 4):
        writer.redate(dating())
        put(writer, place, [place + 1, place + 2])
    retime(writer, 3, 2, 2)
    put(writer, 8, [7])
    assert found(tmp_path) == run_of(0, [1, 2, 3, None, None, 4, 5, 6, 7])
    tape = Tape(tmp_path)
    assert [tape.contents(file).count for file in tape.files] == [2, 4, 2, 1]
    assert [each.number for redating in tape.redatings.values() for each in redating.retimings] == [2, 3]


def test_a_gap_that_ends_one_file_is_taken_back_by_the_samples_of_the_next(tmp_path, writer):
    put(writer, 0, [1, 0, 0, 0], [*GAP, Status.LOST])
    writer.redate(dating())
    put(writer, 4, [2])
    retime(writer, 4, -2)
    assert found(tmp_path) == run_of(0, [1, None, 2])
    retime(writer, 2, -1)  # the first file now ends with the sample before this one
    assert found(tmp_path) == run_of(0, [1, 2])
    retime(writer, 1, 5, 5)
    assert found(tmp_path) == run_of(0, [1, *[None] * 5, 2])


def test_the_files_of_another_stretch_are_not_moved(tmp_path, writer):
    put(writer, 0, [1, 2])
    writer.redate(dating(stretch="second"))
    put(writer, 10, [3])
    retime(writer, 1, 2)
    put(writer, 11, [4])
    assert found(tmp_path) == {0: 1, 3: 2, 10: 3, 11: 4}
    assert suffixes(tmp_path) == ["tape", "tape", "redate"]


def test_a_retiming_that_reaches_no_sample_writes_nothing(tmp_path, writer):
    retime(writer, 0, 1)
    writer.note(at(0), COUNTER, {"link": "silent"})
    retime(writer, 0, 1)
    put(writer, 5, [1])
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    retime(writer, 6, 1, 1)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(("first", "by"), [(MIDNIGHT - 2, 1), (MIDNIGHT - 2, 5), (0, -1), (1, -5)])
def test_samples_that_are_moved_over_midnight_are_found_on_their_new_day(tmp_path, writer, first, by):
    put(writer, first, [1, 2])
    retime(writer, first, by)
    for place, count in run_of(first + by, [1, 2]).items():
        assert found(tmp_path, place, place + 1) == {place: count}


def test_samples_that_are_moved_back_to_midnight_stay_in_the_open_file(tmp_path, writer):
    put(writer, 2, [1, 2])
    retime(writer, 2, -2)
    assert found(tmp_path) == run_of(0, [1, 2]) and suffixes(tmp_path) == ["tape"]


def test_a_retiming_in_a_file_of_its_own_leaves_later_samples_alone(tmp_path, writer):
    put(writer, MIDNIGHT - 2, [1, 2])
    retime(writer, MIDNIGHT - 1, 5)
    retime(writer, MIDNIGHT + 4, -5)
    writer.note(at(MIDNIGHT - 1), COUNTER, {"link": "ok"})
    put(writer, MIDNIGHT, [3])
    retime(writer, MIDNIGHT - 1, 1)
    put(writer, MIDNIGHT + 2, [4])
    assert found(tmp_path) == {MIDNIGHT - 2: 1} | run_of(MIDNIGHT, [2, 3, 4])


def test_a_retiming_outlives_the_loss_of_one_copy(tmp_path, writer):
    put(writer, 0, [1])
    writer.close()
    retime(writer, 0, 3)
    spoil(next(tmp_path.glob("*.redate")), b"retimings")
    assert found(tmp_path) == {3: 1}


def test_if_a_retiming_is_damaged_the_samples_after_it_keep_their_times(tmp_path, writer):
    put(writer, 0, [1, 0, 0, 2, 3], [*GAP, 0, 0])
    retime(writer, 3, -2)
    put(writer, 3, [4, 5, 6])
    spoil(next(tmp_path.iterdir()), b"by_us")
    assert found(tmp_path) == run_of(0, [1, None, None, 4, 5, 6])


def test_retimings_wait_with_the_samples_while_the_disk_fails(tmp_path):
    (folder := tmp_path / "tape").write_text("in the way")
    writer = live_writer(folder)
    put(writer, 0, [1, 0, 0, 2], [*GAP, 0])
    retime(writer, 3, -2)
    put(writer, 2, [3, 4])
    folder.unlink()
    writer.close()
    assert found(folder) == run_of(0, [1, 2, 3, 4])


def test_what_has_been_written_takes_no_room_from_what_is_held(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "MAX_HELD_BYTES", 1000)
    writer = live_writer(tmp_path / "tape")
    for place in range(10):
        put(writer, 200 * place, [1] * 100)
        retime(writer, 200 * place, 1)
    writer.close()
    (tmp_path / "tape").rename(tmp_path / "old")
    (tmp_path / "tape").write_text("in the way")
    put(writer, 3000, [1] * 300)  # 600 bytes
    assert (writer.held_samples, writer.dropped_samples) == (300, 0)
    retime(writer, 3000, 1)
    put(writer, 4000, [1] * 400)
    assert (writer.held_samples, writer.dropped_samples) == (400, 300)


def test_a_retiming_reaches_the_last_sample_of_a_long_block_and_no_further(tmp_path, writer):
    put(writer, 0, [1] * 1500)
    assert writer.held_samples == 0
    writer.close()
    retime(writer, 1500, 1, 1)
    retime(writer, 1499.25, 2)
    assert found(tmp_path, 1498) == {1498: 1, 1501: 1}


def test_a_file_whose_lost_samples_were_taken_back_is_not_given_the_next_gap(tmp_path, writer):
    put(writer, 0, [1, 0, 0], GAP)
    writer.redate(dating())
    put(writer, 3, [2])
    retime(writer, 3, -2)
    retime(writer, 1, 1, 1)
    tape = Tape(tmp_path)
    assert [tape.contents(file).count for file in tape.files] == [1, 2]


def test_a_retiming_of_samples_that_are_all_damaged_does_no_harm(tmp_path, writer):
    put(writer, 0, [0x4141])
    retime(writer, 0, 5)
    put(writer, 6, [2])
    spoil(next(tmp_path.iterdir()), b"AA")
    assert found(tmp_path) == {6: 2}
