"""The power is cut at every write of the commands that change the tape."""

import errno
from itertools import count

import numpy as np
import pytest

from station.errors import StationError
from station.processing.processor import Processor
from station.processing.replay import replay
from station.processing.retention import prune
from station.store.database import Database
from station.tape.checking import check_tape
from station.tape.folder import Tape
from station.tape.replay import add_to_tape
from station.times import DAY, MINUTE, format_time
from tests.rigs.disk import Disk, io_error
from tests.rigs.hut import (
    COUNTER,
    T0,
    batch,
    everything,
    sea_counts,
    write_settings,
)
from tests.rigs.power_cuts import PowerCuts, dated, finish_after_each_cut, on_tape, station

SHORT_RECORDS = {"schedule": {"interval": "10m", "samples": 512}}
SEA = sea_counts((2 / 3, 2))
EVENING_US = T0 - 20 * MINUTE  # so that SEA runs across midnight


def test_a_replay_into_a_new_folder(tmp_path):
    settings, sent = write_settings(tmp_path, **SHORT_RECORDS), dated(SEA, EVENING_US)

    def check(done):
        tape = Tape(settings.tape_dir)
        assert on_tape(tape.folder) in ([sent] if done else [[], sent[:2400], sent[2400:], sent])
        assert not check_tape(tape, tape.files).problems

    records, _, _ = finish_after_each_cut(settings, lambda: replay(settings, [batch(SEA, EVENING_US)]), check)
    assert len(records) == 4


def test_a_replay_clears_away_what_a_cut_left_of_the_last(tmp_path):
    def add():
        add_to_tape(Tape(tmp_path / "tape"), "test", [batch(SEA, EVENING_US)])

    def check(_):
        add()
        assert on_tape(tmp_path / "tape") == dated(SEA, EVENING_US)
        assert len(list((tmp_path / "tape").iterdir())) == 2

    with PowerCuts(tmp_path).watching() as cuts:
        add()
    cuts.check_each(check)


def test_a_replay_on_a_failing_disk_adds_all_or_nothing(tmp_path):
    for failing in count(1):

        def before_write(call, path, failing=failing):
            if disk.writes == failing:
                raise io_error()

        (root := tmp_path / str(failing)).mkdir()
        with Disk(root) as disk:
            disk.before_write = before_write
            try:
                add_to_tape(Tape(root / "tape"), "test", [batch(SEA, EVENING_US)])
            except StationError as error:
                assert "nothing was added" in str(error) and not on_tape(root / "tape")
                continue
            disk.cut()
        assert on_tape(root / "tape") == dated(SEA, EVENING_US)
        if failing > disk.writes:
            break


@pytest.mark.parametrize("code", [errno.EACCES, errno.EINVAL])
def test_a_folder_above_the_tape_that_cannot_be_synced_does_not_stop_a_replay(tmp_path, code):
    def before_write(call, path):
        if path == tmp_path:
            raise OSError(code, "refused")

    with Disk(tmp_path) as disk:
        disk.before_write = before_write
        add_to_tape(Tape(tmp_path / "tape"), "test", [batch([7])])
    assert on_tape(tmp_path / "tape") == [(T0, 7)]


def test_a_withdrawal(tmp_path):
    settings = write_settings(tmp_path, **SHORT_RECORDS)
    kept = [batch(SEA[:1200], EVENING_US - 10 * MINUTE), batch(SEA[:1200], EVENING_US + 40 * MINUTE)]
    replay(settings, kept[:1])
    replay(settings, kept[1:])
    samples, rows = on_tape(settings.tape_dir), everything(settings)
    replay(settings, [batch(SEA, EVENING_US)])
    wrong = set(dated(SEA, EVENING_US))

    def withdraw():
        station(settings, "withdraw", "--from", format_time(T0 - MINUTE), "--to", format_time(T0 + MINUTE))

    def again():
        try:
            withdraw()
        except StationError as error:
            assert "no replayed samples" in str(error)

    def check(done):
        found, withdrawn = set(on_tape(settings.tape_dir)), set(on_tape(settings.tape_dir / "withdrawn"))
        assert found - wrong == set(samples)
        assert wrong <= found | withdrawn
        assert not (done and found & wrong)

    assert finish_after_each_cut(settings, withdraw, check, again) == rows


def test_a_recalibration(tmp_path):
    replay(write_settings(tmp_path, **SHORT_RECORDS), [batch(SEA, EVENING_US)])
    settings = write_settings(tmp_path, **SHORT_RECORDS, source={"counts_per_m": -COUNTER.scale * 2})
    before, _, _ = everything(settings)

    def check(done):
        assert on_tape(settings.tape_dir) == dated(SEA, EVENING_US)
        (samples,) = Tape(settings.tape_dir).read(0, T0 + DAY).samples
        assert abs(samples.signal.scale / COUNTER.scale) in ([2] if done else [1, 2])

    def recalibrate():
        station(settings, "reprocess", "--recalibrate", "--jobs", "1")

    after, _, _ = finish_after_each_cut(settings, recalibrate, check)
    assert [r["hm0_m"] for r in after] == pytest.approx([r["hm0_m"] / 2 for r in before], rel=0.01)
    assert np.isfinite([r["hm0_m"] for r in after]).all() and len(after) == 4


def test_retention(tmp_path):
    """Old tape stays recoverable until 30 more days have been recorded, and is then deleted."""
    settings = write_settings(tmp_path, tape={"retention": "2d"})

    def record(days):  # a sample at each end of a day stands for the whole of it
        times_us = [T0 + day * DAY + at_us for day in days for at_us in (0, DAY - MINUTE)]
        add_to_tape(Tape(settings.tape_dir), "test", [batch([2000], time_us) for time_us in times_us])
        with Database(settings.database_url) as database:
            processor = Processor(settings, Tape(settings.tape_dir), database, chunk_us=40 * DAY)
            processor.run()
        return processor.checkpoint

    def anywhere():
        folders = [settings.tape_dir, *(path for path in settings.tape_dir.rglob("*") if path.is_dir())]
        return {sample for folder in folders for sample in on_tape(folder)}

    def cut_each_write(checkpoint):
        def work():
            with Database(settings.database_url) as database:
                prune(settings, Tape(settings.tape_dir), database, checkpoint)

        done = False
        with PowerCuts(tmp_path, lambda: done).watching() as cuts:
            work()
            done = True
        left, recoverable = on_tape(settings.tape_dir), anywhere()

        def check(done):
            assert set(on_tape(settings.tape_dir)) >= set(left) and anywhere() >= recoverable
            if not done:
                work()
            assert (on_tape(settings.tape_dir), anywhere()) == (left, recoverable)

        cuts.check_each(check)
        return [(min(samples)[0] - T0) // DAY for samples in (left, recoverable)]

    assert cut_each_write(record(range(5))) == [2, 0]
    settings = write_settings(tmp_path, tape={"retention": "1y"})
    assert cut_each_write(record(range(5, 37))) == [2, 2]
