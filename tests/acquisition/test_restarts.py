"""A backlog that meets a restart gets its true time, or else the tape says that it has not."""

import numpy as np
import pytest

from station.tape.contents import PUSHED
from station.tape.corrections import redate
from station.tape.folder import Tape
from station.times import DAY, HOUR, MINUTE, SECOND
from tests.acquisition.test_backlogs import NOON, SCHEDULE, Line
from tests.rigs.hut import HALF, T0, FakeHost, Hut, sea_counts, stored, write_settings


def rebooted(folder, error_us, start_us=NOON):
    """Lines 0 to 19 came. The station is back when line 400 is sent, with an unsynchronised clock."""
    line = Line(folder, start_us=start_us)
    line.deliver(range(20))
    line.acquisition.close()
    line.host.true_us, line.host.error_us, line.host.synced = line.sent_us(400), error_us, False
    line.host.reboot()
    line.start()
    return line


def set_clock(line, error_us=0, synced=True):
    line.host.error_us, line.host.synced = error_us, synced
    line.stall(1.5)
    redate(Tape(line.settings.tape_dir), line.acquisition.writer.dating, line.acquisition.now_us())


def marked(line):
    """Whether each usable sample is in a minute that is noted as too late, and by how much it is."""
    indices, times_us, _ = line.read()
    noted_us = np.array([note.time_us for note in line.excerpt.notes if PUSHED in note.values], np.int64)
    since_us = times_us[:, None] - noted_us
    return ((since_us > -HALF) & (since_us < MINUTE)).any(axis=1), times_us - line.start_us - indices * HALF


def assert_true_and_unmarked(line):
    line.acquisition.close()
    noted, errors_us = marked(line)
    assert line.read()[0].tolist() == list(line.arrived_us)
    assert np.abs(errors_us).max() <= 1.5 * HALF  # a period keeps two runs apart
    assert not noted.any() and not line.excerpt.guessed and not line.excerpt.doubtful
    assert not any("ahead_s" in note.values for note in line.excerpt.notes)


@pytest.mark.parametrize("error_us", [-T0, -HOUR, -150 * SECOND, 0, 20 * MINUTE, 3 * DAY])
@pytest.mark.parametrize("set_after", [20, 200, 700], ids=["before", "during", "after"])
def test_a_backlog_from_before_the_boot_is_dated_whenever_the_clock_is_set(tmp_path, error_us, set_after):
    line = rebooted(tmp_path, error_us)
    line.deliver(range(20, set_after), pace=20)
    set_clock(line)
    line.deliver(range(set_after, 760), pace=20)
    assert_true_and_unmarked(line)


@pytest.mark.parametrize("start_us", [NOON, T0 - 100 * SECOND], ids=["by day", "across midnight"])
def test_lines_that_are_lost_before_the_clock_is_set_keep_their_gap(tmp_path, start_us):
    line = rebooted(tmp_path, -HOUR, start_us)
    line.deliver([*range(20, 500), *range(530, 600)])
    set_clock(line, -10 * SECOND, synced=False)
    line.deliver(range(600, 620))
    set_clock(line)
    line.deliver(range(620, 640))
    assert_true_and_unmarked(line)


def test_a_slow_backlog_is_not_taken_for_a_fast_crystal(tmp_path):
    line = rebooted(tmp_path, 0)
    line.deliver(range(20, 900), pace=2)
    assert_true_and_unmarked(line)


def test_a_kill_before_the_clock_is_set_leaves_the_samples_marked(tmp_path):
    line = rebooted(tmp_path, -150 * SECOND)
    line.deliver(range(20, 700))
    noted, _ = marked(line)
    assert not noted[:20].any() and noted[20:].all() and len(noted) > 680


def test_the_rest_of_a_backlog_after_a_restart_is_marked_for_as_long_as_it_is_late(tmp_path):
    """The first run took the stall for a gap, which the second cannot take back."""
    line = Line(tmp_path)
    line.deliver(range(20))
    line.stall(5)
    line.deliver([20])
    line.stall(4)
    line.acquisition.close()
    line.start()
    line.deliver(range(21, 1400))
    line.acquisition.close()
    noted, errors_us = (each[21:] for each in marked(line))
    assert errors_us[0] > 4 * SECOND and noted[errors_us > 1.5 * HALF].all() and not noted[-100:].any()


def test_a_backlog_that_reaches_into_the_last_boot_does_not_accuse_its_clock(tmp_path):
    line = Line(tmp_path)
    line.deliver(range(20))
    line.stall(700)
    line.acquisition.close()
    line.host.reboot()
    line.start()
    line.deliver(range(20, 1500))
    set_clock(line)
    assert_true_and_unmarked(line)


def test_a_kill_cannot_tell_a_backlog_that_has_ended_from_one_that_has_slowed(tmp_path):
    """So the model of the state machine excuses it. The same lines arrive at the same times in both."""
    tapes = []
    for first in (20, 300):
        line = Line(tmp_path / str(first))
        line.deliver(range(20))
        line.acquisition.close()
        line.host.true_us = line.sent_us(500)
        line.start()
        lines, late_us = range(first, first + 250), (300 - first) * HALF
        line.deliver(lines, pace=10, late_us=late_us, text=lambda i: b"1984\n")
        tapes.append((list(line.arrived_us.values()), line.read()[1].tolist()))
        assert line.excerpt.guessed
    assert tapes[0] == tapes[1]


def test_records_of_samples_that_had_no_room_are_suspect(tmp_path):
    counts = sea_counts((0.5, 2))
    hut = Hut(write_settings(tmp_path, schedule=SCHEDULE), FakeHost(synced=True), job_every_us=5 * MINUTE)
    hut.send(counts[:1000])
    hut.stop()
    hut.start()
    next_us = hut.send(counts[1000:2200], T0 + 1000 * HALF)
    hut.job.run()
    assert [record["quality"] for record in stored(hut.settings)] == ["good", "good"]
    hut.send(counts[2200:2260], next_us, period_us=0)
    hut.send(counts[2260:2400], next_us)
    hut.wait_until(hut.host.true_us + 20 * SECOND)
    hut.job.run()
    rows = [(record["quality"], "clock_doubtful" in record["codes"]) for record in stored(hut.settings)]
    assert rows == [("good", False), ("suspect", True)]
