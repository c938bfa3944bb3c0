"""What the acquisition loop notes on the tape, when it syncs, and what it tells the other threads."""

import errno
import logging
import os
import time
from pathlib import Path

import pytest

from drivers import Batch, Link, Status
from station.acquisition import loop
from station.acquisition.clock import previous_run
from station.acquisition.loop import Acquisition
from station.acquisition.source import make_driver
from station.tape import writer
from station.tape.contents import BACKLOG
from station.tape.file_format import Origin
from station.tape.folder import Tape
from station.times import DAY, HOUR, MINUTE, SECOND
from tests.rigs.hut import COUNTER, HALF, T0, FakeHost, batch, write_settings
from tests.rigs.power_cuts import dated, on_tape

NOON = T0 + 12 * HOUR
IDLE = Batch.of(COUNTER)


def sent_us(i):
    return NOON + i * HALF


class Station:
    """Acquisition alone. Sample i has the count i, and is sent at i periods after noon."""

    def __init__(self, folder, error_us=0):
        self.settings, self.host = write_settings(folder), FakeHost(NOON, error_us, synced=not error_us)
        self.start()

    def start(self, **how):
        self.acquisition = Acquisition(self.settings, COUNTER, self.host, **how)

    def take(self, counts, at_us=0, status=None):
        self.host.true_us = max(at_us, self.host.true_us)
        self.acquisition.take(batch(counts, None, status))

    def live(self, indices, late_us=0):
        for i in indices:
            self.take([i], sent_us(i) + late_us)

    def wait(self, seconds, step_us=HALF):
        for _ in range(round(seconds * SECOND / step_us)):
            self.host.true_us += step_us
            self.acquisition.take(IDLE)

    def rush(self, indices, first_us):
        for n, at in enumerate(range(0, len(indices), 5)):
            self.take(indices[at : at + 5], first_us + n * HALF)

    def slew(self, by_us):
        """Start again three hours before noon, and have this small step slewed in by then."""
        self.host = FakeHost(NOON - 3 * HOUR, synced=True)
        self.start()
        self.host.error_us = by_us
        self.wait(3 * 3600, step_us=HOUR)

    def tape(self):
        return on_tape(self.settings.tape_dir)

    def read(self):
        return Tape(self.settings.tape_dir).read(0, T0 + 9 * DAY)

    def notes(self, key):
        """The value of each such note, and its seconds after noon."""
        notes = [note for note in self.read().notes if key in note.values]
        return [(note.values[key], (note.time_us - NOON) / SECOND) for note in notes]


@pytest.fixture
def station(tmp_path):
    station = Station(tmp_path)
    yield station
    station.acquisition.writer.close()


@pytest.fixture
def running(station):
    """It has had samples 0 to 9."""
    station.live(range(10))
    return station


def test_the_start_each_change_of_the_link_and_the_stop_are_noted(running):
    running.wait(15)
    running.acquisition.close()
    assert running.notes("started") == [(True, 0)]
    assert running.notes("link") == [(Link.UP, 0), (Link.SILENT, 15), (Link.STOPPED, 19.5)]


def test_a_stop_syncs_all_and_closes_the_file(running):
    running.live([10, 11, 20])
    running.acquisition.close()
    assert running.acquisition.synced_end_us == sent_us(21)
    open_files = [os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()]
    assert not any(path.startswith(str(running.settings.tape_dir)) for path in open_files)


def test_a_run_with_no_samples_still_shows_how_late_it_was(station):
    station.wait(20)
    station.acquisition.close()
    assert previous_run(Tape(station.settings.tape_dir)).end_us == pytest.approx(sent_us(40), abs=HALF)


def test_only_a_link_that_is_down_is_noted_again_every_half_hour(station):
    station.live([0, 4800])
    station.wait(4500, step_us=5 * MINUTE)
    minutes = [(state, seconds / 60) for state, seconds in station.notes("link")]
    assert minutes == [(Link.UP, 0), (Link.SILENT, 45), (Link.SILENT, 75), (Link.SILENT, 105)]


def test_the_card_is_written_once_in_some_seconds_and_not_for_each_sample(running, monkeypatch):
    writes = []
    monkeypatch.setattr(writer, "_write", lambda descriptor, data: writes.append(running.host.true_us))
    running.live(range(10, 50))
    assert len(writes) == 4
    assert running.acquisition.synced_end_us == writes[-1] + HALF
    assert running.acquisition.end_us == sent_us(50)


@pytest.mark.parametrize("slewed_us", [0, 1500_000])
def test_the_time_that_a_late_line_was_held_counts_towards_its_five_seconds(station, slewed_us):
    station.slew(slewed_us)
    station.live([*range(10), 20])
    station.wait(4.75, step_us=SECOND // 4)
    assert station.tape()[-1] == (sent_us(20) + slewed_us, 20)


def test_the_last_sample_is_the_last_usable_one(running):
    running.take([10, 11, 12], sent_us(12), [Status.GOOD, Status.GOOD, Status.GARBLED])
    assert (running.acquisition.last_sample_us, running.acquisition.end_us) == (sent_us(11), sent_us(13))


def test_a_disk_that_fails_is_logged_once_and_tried_again_with_no_new_samples(running, monkeypatch, caplog):
    def full(descriptor, data):
        raise OSError(errno.ENOSPC, "No space left on device")

    caplog.set_level(logging.INFO, loop.__name__)
    with monkeypatch.context() as patch:
        patch.setattr(writer, "_write", full)
        running.live(range(10, 20))
        running.wait(20)
    assert running.acquisition.synced_end_us == sent_us(10)
    running.wait(5)
    assert running.tape() == dated(range(20), NOON) and running.acquisition.synced_end_us == sent_us(20)
    running.acquisition.close()
    assert [record.levelname for record in caplog.records if record.name == loop.__name__] == [
        "ERROR",
        "INFO",
    ]


def test_a_correction_moves_the_end_and_keeps_rows_waiting_until_it_is_on_the_disk(running):
    acquisition = running.acquisition
    running.live(range(10, 20), late_us=5 * SECOND)
    assert acquisition.link.counts["lost"] == 10 and not acquisition.catching_up
    running.take(range(20, 30))
    running.wait(3)
    assert acquisition.link.counts["lost"] == 0
    assert acquisition.catching_up and running.tape() != dated(range(30), NOON)
    running.wait(2)
    assert not acquisition.catching_up and running.tape() == dated(range(30), NOON)
    assert running.read().samples[0].usable.all()


def test_rows_wait_for_a_backlog_but_not_for_ever(running, monkeypatch):
    monkeypatch.setattr(loop, "LONGEST_CATCH_UP_US", 20 * SECOND)
    waiting = []
    for i in range(10, 310, 5):
        running.take(range(i, i + 5), sent_us(1000 + i // 5))
        waiting.append(running.acquisition.catching_up)
    assert all(waiting[8:44]) and not any(waiting[48:])
    assert len(running.notes(BACKLOG)) < 10  # one for each sync, and not for each read


def test_rows_wait_until_the_disk_shows_that_a_guess_was_right(running):
    running.rush(range(10, 85), sent_us(70))
    assert running.acquisition.timestamper.guessed_from_us is None
    assert running.acquisition.catching_up and running.read().guessed
    running.wait(5)
    assert not running.acquisition.catching_up and not running.read().guessed


def test_a_gap_that_is_opened_afterwards_moves_the_end_and_is_synced_with_no_new_samples(running):
    running.rush(range(30, 95), sent_us(82))
    running.wait(20)
    acquisition = running.acquisition
    assert (acquisition.last_sample_us, acquisition.end_us) == (sent_us(94), sent_us(95))
    running.wait(5)
    assert running.tape()[10:] == dated(range(30, 95), sent_us(30))
    assert (running.read().samples[0].status == Status.LOST).sum() == acquisition.link.counts["lost"] == 20
    assert not running.read().guessed


@pytest.mark.parametrize("step_first", [False, True])
def test_such_a_gap_is_filled_only_if_the_clock_has_not_been_set_since(running, step_first):
    running.host.error_us = HOUR if step_first else 0
    running.live(range(10, 14))
    running.rush(range(34, 74), sent_us(86))
    running.host.error_us = HOUR
    running.rush(range(74, 99), sent_us(94))
    running.acquisition.close(source_ended=True)
    assert {(time_us - sent_us(i)) % HOUR for time_us, i in running.tape()} == {0}
    assert (running.read().samples[0].status == Status.LOST).sum() == (20 if step_first else 0)


@pytest.mark.parametrize("slewed_us", [0, -1900_000])
def test_a_guess_that_a_stop_left_outlives_the_backlog_of_the_next_run(station, slewed_us):
    station.slew(slewed_us)
    station.live(range(10))
    station.rush(range(10, 60), sent_us(100))
    station.acquisition.close()
    station.start()
    station.rush(range(60, 110), sent_us(200))
    station.acquisition.close(source_ended=True)
    assert station.read().guessed == [(sent_us(10) + slewed_us, sent_us(60) + slewed_us)]


def test_a_backlog_after_a_restart_reaches_back_into_the_silence_before_the_stop(running):
    running.wait(10)
    running.acquisition.close()
    running.start()
    running.rush(range(10, 60), sent_us(100))
    running.acquisition.close()
    assert running.tape()[10:] == dated(range(10, 60), sent_us(11))  # a period keeps two runs apart


def test_lines_that_such_a_backlog_lacks_are_lost_samples(running):
    running.wait(10)
    running.acquisition.close()
    running.start()
    running.rush(range(20, 70), sent_us(60))
    running.acquisition.close(source_ended=True)
    assert running.tape()[10:] == dated(range(20, 70), sent_us(20))
    assert (
        (running.read().samples[0].status == Status.LOST).sum() == running.acquisition.link.counts["lost"] > 0
    )


def test_a_guess_is_noted_on_the_day_of_its_samples_and_not_of_the_clock(station):
    station.host.true_us = first_us = T0 + DAY - MINUTE
    for i in range(10):
        station.take([i], first_us + i * HALF)
    station.rush(range(10, 70), first_us + HOUR)
    guessed = Tape(station.settings.tape_dir).read(first_us, first_us + 30 * SECOND).guessed
    assert {first for first, _ in guessed} == {first_us + 10 * HALF}


def test_a_guess_goes_on_into_the_next_days_file(station):
    station.host.true_us = first_us = T0 + DAY - 20 * HALF
    for i in range(10):
        station.take([i], first_us + i * HALF)
    station.rush(range(10, 100), first_us + MINUTE)
    guessed = Tape(station.settings.tape_dir).read(T0 + DAY + 10 * SECOND, T0 + DAY + MINUTE).guessed
    assert {first for first, _ in guessed} == {first_us + 10 * HALF}


def test_a_step_of_the_clock_is_noted_and_what_came_before_is_synced(running, caplog):
    running.live(range(10, 12))
    running.host.error_us = -HOUR
    running.wait(1)
    acquisition = running.acquisition
    assert running.tape() == dated(range(12), NOON) and "set back by" in caplog.text
    assert acquisition.now_us() == running.host.wall_us() and acquisition.last_sample_us == sent_us(11) - HOUR
    assert acquisition.end_us is acquisition.synced_end_us is None
    running.live(range(14, 16))
    acquisition.close()
    assert running.tape()[:2] == dated([14, 15], sent_us(14) - HOUR)
    assert [step_s for step_s, _ in running.notes("clock_step_s")] == [-3600]


def test_a_gap_is_opened_though_no_sample_has_come_since_the_clock_was_set(running):
    running.rush(range(30, 95), sent_us(82))
    running.host.error_us = HOUR
    running.wait(26)
    assert running.tape()[10:] == dated(range(30, 95), sent_us(30)) and not running.read().guessed


def test_a_clock_that_is_only_vouched_for_is_not_logged_as_set(tmp_path, caplog):
    station = Station(tmp_path, error_us=1)
    station.host.synced = True
    station.wait(1)
    station.acquisition.close()
    assert station.acquisition.writer.dating.trust == "synchronised" and not caplog.records


@pytest.mark.parametrize("step_us", [0, HOUR])
@pytest.mark.parametrize("stopped", [False, True])
def test_samples_have_the_time_that_the_clock_was_slewed_to(station, step_us, stopped):
    station.slew(1500_000)
    station.host.error_us += step_us
    station.take([1], station.host.true_us + SECOND)
    expected = [(station.host.wall_us(), 1)]
    if stopped:
        station.acquisition.close()
    else:
        station.wait(4.75, step_us=SECOND // 4)
    assert station.tape() == expected


@pytest.mark.parametrize("played", [False, True])
def test_a_newest_file_that_may_not_be_read_stops_no_start(running, tmp_path, monkeypatch, played):
    def refusing(path, *arguments, **options):
        raise PermissionError(errno.EACCES, "Permission denied")

    running.acquisition.close()
    simulated = write_settings(tmp_path, source={"driver": "simulator"})
    running.host.true_us = sent_us(100)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", refusing)
        make_driver(simulated)
        running.start(played=played)
        running.acquisition.take(batch([100], sent_us(100) if played else None))
        running.acquisition.close()
    assert running.tape()[-1] == (sent_us(100), 100)


def test_an_unset_clock_gives_no_time(tmp_path):
    assert Station(tmp_path, error_us=-T0).acquisition.now_us() is None


def test_samples_a_minute_ahead_of_the_clock_are_noted_once_a_minute(running):
    running.acquisition.close()
    running.start()
    for first in range(10, 410, 50):
        running.take(range(first, first + 50))
    running.acquisition.close()
    ahead = running.notes("ahead_s")
    assert ahead == [(seconds, seconds + 4.5) for seconds in (60, 120, 180)]


@pytest.mark.parametrize(("ahead", "reboot"), [(400, False), (10, True)])
def test_a_restart_goes_on_after_samples_that_ran_ahead(running, ahead, reboot):
    running.acquisition.close()
    running.start()
    running.take(range(10, 10 + ahead), sent_us(12))
    running.wait(1)
    running.acquisition.close()
    if reboot:
        running.host.reboot()
    running.start()
    running.take([10 + ahead])
    running.acquisition.close()
    assert [i for _, i in running.tape()] == list(range(11 + ahead))
    assert running.tape()[-1][0] - running.tape()[-2][0] <= 2 * HALF


@pytest.mark.parametrize("reboot", [False, True])
def test_a_clock_that_is_vouched_for_dates_samples_though_the_tape_ends_later(running, reboot):
    running.take(range(10, 200), sent_us(199))
    running.acquisition.close()
    running.host.error_us = -MINUTE
    if reboot:
        running.host.reboot()
    running.start()
    running.take([999])
    running.acquisition.close()
    assert running.acquisition.last_sample_us == running.host.wall_us()


def test_played_samples_keep_their_own_times_and_are_not_written_twice(station, monkeypatch):
    monkeypatch.setattr(loop, "SYNC_SAMPLES", 100)
    station.start(played=True)
    station.acquisition.take(IDLE)
    assert station.acquisition.now_us() is None
    for first in (0, 60, 120):
        station.acquisition.take(batch(range(first, first + 60), T0 + first * HALF))
    assert station.tape() == dated(range(120), T0)  # though no time has passed
    assert station.acquisition.now_us() == T0 + 180 * HALF
    station.acquisition.close()
    station.start(played=True)
    station.acquisition.take(batch(range(180)))
    assert station.acquisition.synced_end_us == T0 + 180 * HALF
    assert station.acquisition.writer.held_samples == 0
    tape = Tape(station.settings.tape_dir)
    assert {tape.header(file).origin for file in tape.files} == {Origin.PLAYED}


@pytest.mark.parametrize("start", [None, "2026-03-01"])
def test_the_simulator_goes_on_after_the_tape_unless_it_is_given_a_start(station, tmp_path, start):
    future_us = T0 + 30_000 * DAY
    station.start(played=True)
    station.acquisition.take(batch([1, 2], future_us))
    station.acquisition.close()
    source = {"driver": "simulator", "speed": 0} | ({"start": start} if start else {})
    first_us = next(filter(len, make_driver(write_settings(tmp_path, source=source)).batches())).time_us
    assert first_us == (T0 if start else future_us + 2 * SECOND)  # a second after the tape's end


def test_on_an_empty_tape_the_simulator_starts_now(tmp_path):
    driver = make_driver(write_settings(tmp_path, source={"driver": "simulator", "speed": 0}))
    assert next(filter(len, driver.batches())).time_us / SECOND == pytest.approx(time.time(), abs=3600)


def test_the_simulator_plays_the_files_that_it_is_given(tmp_path):
    (tmp_path / "log.txt").write_text("".join(f"{1900 + i}\n" for i in range(100)))
    source = {"driver": "simulator", "speed": 0, "files": ["log.txt"], "start": "2026-03-01"}
    played = next(filter(len, make_driver(write_settings(tmp_path, source=source)).batches()))
    assert (played.time_us, played.raw[:, 0].tolist()) == (T0, list(range(1900, 2000)))
