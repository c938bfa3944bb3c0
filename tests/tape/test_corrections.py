"""Recalibrating and withdrawing choose the right files, and take effect at once."""

from drivers import Batch, Signal
from station.tape import corrections, file_format
from station.tape.file_format import Origin
from station.tape.folder import Tape
from station.times import Span
from tests.rigs.disk import Disk
from tests.rigs.hut import COUNTER
from tests.tape.files import at, found, live_writer, spoil, write_file


def metres(tape):
    return [
        value for samples in tape.read(at(0), at(99)).samples for value in samples.metres()[:, 0].tolist()
    ]


def test_only_the_counts_of_the_period_are_recalibrated(tmp_path, monkeypatch):
    monkeypatch.setattr(file_format, "BLOCK_CORRECTIONS", 1)
    writer, new = live_writer(tmp_path), (100.0, 50.0)
    signals = [COUNTER, Signal(2.0, 0, 100), COUNTER, Signal(2.0, *new, analogue=True), COUNTER]
    for place, signal in enumerate(signals):
        writer.append(Batch.of(signal, [1984 if place == 4 else 200], time_us=at(place)))
    writer.close()
    tape = Tape(tmp_path)
    before = metres(tape)
    files = corrections.files_to_recalibrate(tape, new, at(0), at(4))
    assert {file.number: span for file, span in files.items()} == {1: (at(0), at(1)), 3: (at(2), at(3))}
    corrections.recalibrate(tape, [], new)
    assert not tape.redatings and metres(tape) == before
    corrections.recalibrate(tape, list(files), new)
    assert metres(tape) == [2, 2, 2, 2, 0]
    (path,) = tmp_path.glob("*.redate")
    spoil(path, b"zero")
    assert metres(Tape(tmp_path)) == [2, 2, 2, 2, 0]
    spoil(path, b'"part":1')
    spoil(path, b'"part":1')
    assert metres(Tape(tmp_path)) == before


def test_withdrawn_files_are_kept_aside_for_good_and_their_numbers_are_not_used_again(tmp_path):
    for place, origin in enumerate([Origin.REPLAY, Origin.LIVE, Origin.PLAYED, Origin.REPLAY]):
        write_file(tmp_path, place, [place], origin)
    tape, counts = Tape(tmp_path), []
    assert corrections.replayed_files(tape, at(1), at(9)) == {3: Span(at(2), at(3)), 4: Span(at(3), at(4))}
    with Disk(tmp_path) as disk:
        disk.before_write = lambda *_: counts.append(sum(name.endswith(".tape") for name in disk.image()))
        for number in (3, 4):
            corrections.withdraw_files(tape, {number})
        assert [file.number for file in tape.files] == [1, 2] and min(counts) == 4
        disk.cut()
    assert (found(tmp_path), found(tmp_path / "withdrawn")) == ({0: 0, 1: 1}, {2: 2, 3: 3})
    write_file(tmp_path, 9, [9])
    assert Tape(tmp_path).files[-1].number > 4
