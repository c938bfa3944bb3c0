"""Lines that come late are on the disk at once, and end up at the times when they were sent."""

import csv
import errno
import io
import socket
import time
from itertools import groupby

import numpy as np
import pytest

from drivers import Batch, Status
from drivers.hxv.vector import pack
from station.acquisition import lateness, loop, timestamping
from station.acquisition.loop import Acquisition
from station.acquisition.source import make_driver
from station.processing.replay import replay
from station.tape.checking import check_tape
from station.tape.folder import Tape
from station.times import DAY, HOUR, MINUTE, SECOND, parse_time
from tests.rigs.disk import Disk
from tests.rigs.hut import HALF, T0, FakeHost, Hut, batch, everything, sea_counts, stored, write_settings
from tests.rigs.power_cuts import PowerCuts
from tests.rigs.receiver import on_tape

NOON = T0 + 12 * HOUR
POLL_US = SECOND // 4
SOURCES = {"lines": {}, "sequence": {"framing": "sequence"}, "hxv": {"driver": "hxv"}}
NUMBERED = ["sequence", "hxv"]


class Line:
    """Acquisition at the end of a link. Sample i is sent at `start_us` plus i periods, and names itself."""

    def __init__(self, folder, framing="lines", start_us=NOON):
        self.settings, self.framing = write_settings(folder, source=SOURCES[framing]), framing
        self.host, self.start_us = FakeHost(start_us, synced=True), start_us
        self.arrived_us = {}
        self.start()
        self.period_us = self.driver.signal.period_us

    def start(self):
        self.driver = make_driver(self.settings)
        self.acquisition = Acquisition(self.settings, self.driver.signal, self.host)

    def text(self, i):
        if self.framing == "hxv":
            digits = f"{pack(0, [0, i // 1000, i % 1000]):016X}"
            return f"00{i % 256:02X},{digits[:4]},{digits[4:8]},{digits[8:12]},{digits[12:]}\r".encode()
        return f"{i % 65536} {1000 + i}\n".encode() if self.framing == "sequence" else b"%d\n" % (1000 + i)

    def sent_us(self, i):
        return self.start_us + round(i * self.period_us)

    def deliver(self, indices, not_before_us=0, pace=1000, late_us=0, text=None):
        """Lines in order, none before it was sent, and at most `pace` times as fast as the rate."""
        times, at_us = [], max(not_before_us, self.host.true_us)
        for i in indices:
            at_us = max(at_us + round(self.period_us / pace), self.sent_us(i) + late_us)
            times.append(at_us)
        for _, read in groupby(zip(times, indices, strict=True), lambda pair: pair[0] // 100_000):
            times, some = zip(*read, strict=True)
            self.wait_until(times[-1])
            self.arrived_us |= dict.fromkeys(some, times[-1])
            self.acquisition.take(self.driver.decode(b"".join(map(text or self.text, some))))

    def wait_until(self, at_us):
        began_us, idle = self.host.true_us, Batch.of(self.driver.signal)
        while self.host.true_us + POLL_US < at_us:
            long_idle = self.host.true_us - began_us > 30 * SECOND and at_us - self.host.true_us > MINUTE
            self.host.true_us += 30 * SECOND if long_idle else POLL_US
            self.acquisition.take(idle)
        self.host.true_us = at_us

    def stall(self, seconds):
        self.wait_until(self.host.true_us + round(seconds * SECOND))

    def read(self):
        """The index and time of each usable sample on the tape, and the number of lost ones."""
        tape = Tape(self.settings.tape_dir)
        self.excerpt = tape.read(0, 2**62)
        (samples,) = self.excerpt.samples
        assert (np.diff(samples.time_us) > 0).all()
        raw = samples.raw[samples.usable]
        indices = raw[:, 1] * 1000 + raw[:, 2] if self.framing == "hxv" else raw[:, 0] - 1000
        return indices, samples.time_us[samples.usable], int((samples.status == Status.LOST).sum())

    def assert_in_place(self, lost=0):
        self.acquisition.close()
        indices, times_us, found_lost = self.read()
        assert indices.tolist() == list(self.arrived_us)
        assert np.abs(times_us - self.start_us - indices * self.period_us).max() < self.period_us / 2
        assert lost is None or found_lost == self.acquisition.link.counts["lost"] == lost
        assert not self.excerpt.guessed
        tape = Tape(self.settings.tape_dir)
        assert check_tape(tape, tape.files).problems == []

    def assert_on_disk(self):
        """All that came over 5 s ago. Returns the index and time of each sample on the tape."""
        due = [i for i, at_us in self.arrived_us.items() if at_us < self.host.true_us - 5 * SECOND]
        indices, times_us, _ = self.read()
        assert indices[: len(due)].tolist() == due
        return indices, times_us


def interrupted_backlog(line, pace=1000):
    line.deliver(range(100))
    line.stall(20)
    line.deliver(range(100, 104))
    line.stall(5)
    line.deliver(range(104, 400), pace=pace)


@pytest.mark.parametrize("framing", SOURCES)
@pytest.mark.parametrize("pace", [1000, 5, 1.5])
def test_a_backlog_that_comes_in_two_parts_leaves_no_gap(tmp_path, framing, pace):
    line = Line(tmp_path, framing)
    interrupted_backlog(line, pace)
    line.assert_in_place()
    assert len(list(line.settings.tape_dir.iterdir())) == 1


@pytest.mark.parametrize("framing", SOURCES)
@pytest.mark.parametrize(("stall_s", "pace"), [(20, 5), (600, 5), (20, 1.1), (2, 1.2)])
def test_a_backlog_that_drains_slowly_leaves_no_gap(tmp_path, framing, stall_s, pace):
    line = Line(tmp_path, framing)
    line.deliver(range(100))
    line.stall(stall_s)
    line.deliver(range(100, 200 + round(2 * stall_s * pace / (pace - 1))), pace=pace)
    line.assert_in_place()


@pytest.mark.parametrize("late_s", [0.5, 18, 100])
def test_a_gap_is_taken_back_after_minutes_of_lines_that_seemed_to_confirm_it(tmp_path, late_s):
    line = Line(tmp_path)
    line.deliver(range(100))
    line.deliver(range(100, 700), late_us=round(late_s * SECOND))
    assert line.read()[1][-1] - line.sent_us(line.read()[0][-1]) == pytest.approx(
        late_s * SECOND, abs=HALF / 2
    )
    line.deliver(range(700, 1000))
    line.assert_in_place()


def test_a_gap_comes_to_stand(tmp_path, monkeypatch):
    monkeypatch.setattr(timestamping, "GAP_STANDS_US", 2 * MINUTE)
    line = Line(tmp_path)
    line.deliver([*range(100), *range(140, 400)])
    line.deliver(range(400, 440), late_us=-20 * SECOND)
    line.acquisition.close()
    indices, times_us, lost = line.read()
    assert lost == 40 and times_us[100] == pytest.approx(line.sent_us(140), abs=HALF / 2)
    assert indices.tolist() == list(line.arrived_us)


@pytest.mark.parametrize("framing", SOURCES)
@pytest.mark.parametrize("pace", [1000, 5])
@pytest.mark.parametrize("missed", [30, 500])
def test_only_as_much_of_a_gap_is_taken_back_as_the_backlog_fills(tmp_path, framing, pace, missed):
    """A buffer that was too small has dropped the oldest lines."""
    line = Line(tmp_path, framing)
    line.deliver(range(100))
    line.deliver(range(100 + missed, 1100), line.sent_us(300 + missed), pace)
    line.assert_in_place(lost=30 if missed == 30 else None)


def test_a_true_gap_before_a_false_one_is_kept(tmp_path):
    line = Line(tmp_path)
    line.deliver([*range(40), *range(43, 100)])
    line.stall(20)
    line.deliver(range(100, 104))
    line.stall(5)
    line.deliver([*range(104, 300), *range(302, 400)], pace=5)
    line.assert_in_place(lost=5)


@pytest.mark.parametrize("framing", SOURCES)
def test_an_unreadable_line_in_a_backlog_keeps_its_place(tmp_path, framing):
    line = Line(tmp_path, framing)
    line.deliver(range(100))
    line.stall(20)
    line.deliver(range(100, 104))
    line.stall(5)
    line.deliver(range(104, 300), pace=20, text=lambda i: b"\xfe?\n" if i == 122 else line.text(i))
    del line.arrived_us[122]
    line.assert_in_place()


def test_noise_that_reads_as_counts_takes_no_gap_back(tmp_path):
    line = Line(tmp_path)
    line.deliver([*range(100), *range(140, 200)])
    for _ in range(100):
        line.stall(0.1)
        line.acquisition.take(line.driver.decode(b"#\n?\n1000\n!\n"))
    line.acquisition.close()
    indices, times_us, _ = line.read()
    assert times_us[indices == 140] == pytest.approx(line.sent_us(140), abs=HALF / 2)


@pytest.mark.parametrize("framing", NUMBERED)
def test_unbroken_numbers_win_over_the_clock_even_if_the_backlog_never_ends(tmp_path, framing):
    line = Line(tmp_path, framing)
    line.deliver(range(100))
    line.stall(400)
    line.deliver(range(100, 200))
    line.stall(3600)
    assert not line.acquisition.catching_up  # so the records that have ended are not kept waiting
    line.assert_in_place()


@pytest.mark.parametrize("framing", NUMBERED)
def test_the_gap_lies_where_the_numbers_break(tmp_path, framing):
    line = Line(tmp_path, framing)
    line.deliver(range(100))
    line.stall(20)
    line.deliver(range(100, 104))
    line.stall(10)
    line.acquisition.take(line.driver.finish())  # the connection breaks, and the rest is lost
    line.deliver(range(180, 300))
    line.assert_in_place(lost=76)


@pytest.mark.parametrize(("framing", "missed"), [("hxv", 256), ("sequence", 40), ("sequence", 2000)])
def test_numbers_that_stood_still_or_came_round_splice_nothing(tmp_path, framing, missed):
    line = Line(tmp_path, framing)
    line.deliver(range(100))
    renumbered = lambda i: f"{i - missed} {1000 + i}\n".encode()  # noqa: E731
    line.deliver(range(100 + missed, 800 + missed), text=renumbered if framing == "sequence" else None)
    line.assert_in_place(lost=40 if missed == 40 else 0)


def test_each_of_two_pauses_of_a_numbering_sender_gets_its_gap(tmp_path):
    line = Line(tmp_path, "sequence")
    sent = [*range(100), *range(140, 300), *range(320, 1000)]
    line.deliver(sent, text=lambda i: f"{sent.index(i)} {1000 + i}\n".encode())
    line.assert_in_place(lost=60)


@pytest.mark.parametrize("framing", NUMBERED)
def test_numbered_lines_that_take_a_slower_route_for_good_make_no_gap(tmp_path, framing):
    line = Line(tmp_path, framing)
    line.deliver(range(100))
    line.deliver(range(100, 1000), late_us=SECOND)
    indices, times_us, lost = line.read()
    assert lost == 0 and np.diff(times_us).max() < 1.25 * line.period_us
    assert times_us[-1] == pytest.approx(line.sent_us(indices[-1]) + SECOND, abs=HALF / 2)


def test_a_slower_route_that_begins_with_a_stall_makes_no_gap(tmp_path, monkeypatch):
    monkeypatch.setattr(lateness, "SENDER_PAUSED_US", 30 * SECOND)
    line = Line(tmp_path, "sequence")
    line.deliver(range(20))
    line.stall(10)
    line.deliver(range(20, 130), pace=3, late_us=SECOND)
    line.acquisition.close()
    _, times_us, lost = line.read()
    assert lost == 0 and np.diff(times_us).max() < 1.25 * HALF and not line.excerpt.guessed


@pytest.mark.parametrize("pace", [10**6, 40])
def test_a_rush_of_numbered_lines_between_stalls_is_not_taken_for_a_pause(tmp_path, pace):
    line = Line(tmp_path, "sequence")
    line.deliver(range(20))
    for stall_s, indices in [(5, range(20, 22)), (70, range(22, 82)), (30, range(82, 90))]:
        line.stall(stall_s)
        line.deliver(indices, pace=pace)
    line.assert_in_place()


@pytest.mark.parametrize(
    ("framing", "stall_s", "pace"), [("sequence", 20, 40), ("sequence", 55, 40), ("hxv", 70, 5)]
)
def test_numbers_that_jump_in_a_backlog_after_a_false_gap_cost_no_sample(tmp_path, framing, stall_s, pace):
    line = Line(tmp_path, framing)
    line.deliver(range(20))
    line.stall(stall_s)
    line.acquisition.take(line.driver.finish())  # after a new connection, only the clock can judge
    line.deliver([20])
    line.stall(4)
    line.deliver([*range(21, 61), *range(161, 220)], pace=pace)
    line.assert_in_place(lost=100)


@pytest.mark.parametrize(("jump_at", "jump"), [(70, 1000), (190, 30)])
def test_numbers_that_jump_with_no_loss_take_no_gap_back(tmp_path, jump_at, jump):
    """The jump is longer than the gap, or comes long after it."""
    line = Line(tmp_path, "sequence")
    line.deliver(range(20))
    line.acquisition.take(line.driver.finish())
    line.deliver(range(60, jump_at))
    line.deliver(range(jump_at, jump_at + 20), text=lambda i: f"{i + jump} {1000 + i}\n".encode())
    line.acquisition.close()
    indices, times_us, _ = line.read()
    assert indices.tolist() == list(line.arrived_us)
    assert np.abs(times_us - NOON - indices * HALF).max() <= 2 * HALF


def test_samples_that_run_ahead_are_noted_after_the_clock_is_set_back(tmp_path):
    line = Line(tmp_path)
    line.deliver(range(130))
    line.deliver(range(130, 300), late_us=-HOUR)
    line.host.error_us = -HOUR
    line.deliver(range(300, 320), late_us=-85 * SECOND)
    line.acquisition.close()
    notes = Tape(line.settings.tape_dir).read(NOON - HOUR, NOON).notes
    assert [note.values["ahead_s"] for note in notes if "ahead_s" in note.values] == [85]


@pytest.mark.parametrize("framing", NUMBERED)
def test_numbers_still_win_after_a_second_long_stall(tmp_path, framing):
    line = Line(tmp_path, framing)
    line.deliver(range(100))
    line.stall(20)
    line.deliver(range(100, 104))
    line.stall(900)
    line.deliver(range(104, 900), pace=10)
    line.assert_in_place()


def test_a_gap_does_not_come_to_stand_while_a_later_backlog_is_arriving(tmp_path, monkeypatch):
    monkeypatch.setattr(timestamping, "GAP_STANDS_US", 2 * MINUTE)
    line = Line(tmp_path)
    line.deliver(range(100))
    line.stall(20)
    line.deliver(range(100, 104))
    line.stall(200)
    line.deliver(range(104, 1100), pace=2)
    line.assert_in_place()


@pytest.mark.parametrize("framing", SOURCES)
def test_a_long_backlog_is_on_the_disk_within_five_seconds(tmp_path, framing):
    line = Line(tmp_path, framing)
    line.deliver(range(100))
    line.wait_until(line.sent_us(6500))
    for first in range(100, 6100, 200):
        line.deliver(range(first, first + 200), pace=80)
        indices, times_us = line.assert_on_disk()  # as a kill would leave it
        assert line.acquisition.catching_up or first < 500
    assert len(indices) > 5000
    assert np.abs(times_us - line.start_us - indices * line.period_us).max() < HALF / 2
    assert bool(line.excerpt.guessed) == (framing == "lines")
    line.deliver(range(6100, 6700), pace=80)
    assert not line.acquisition.catching_up
    line.assert_in_place()


@pytest.mark.parametrize("outage_us", [None, 10 * MINUTE, 2 * DAY])
def test_a_backlog_that_was_waiting_when_the_station_started(tmp_path, outage_us):
    line = Line(tmp_path)
    if outage_us:
        line.deliver(range(100), late_us=0)
        line.acquisition.close()
        line.start_us += outage_us
    line.host.true_us, line.arrived_us = line.sent_us(3100), {}
    line.start()
    line.deliver(range(100, 2000), pace=80)
    assert line.acquisition.catching_up and len(line.read()[0]) > 1000 and line.excerpt.guessed
    line.deliver(range(2000, 3300), pace=80)
    line.acquisition.close()
    indices, times_us, _ = line.read()
    assert indices[-3200:].tolist() == list(line.arrived_us) and not line.excerpt.guessed
    assert np.abs(times_us - line.start_us - indices * HALF)[-3200:].max() <= HALF / 2


@pytest.mark.parametrize("outage_us", [None, 10 * MINUTE])
@pytest.mark.parametrize(("quiet_s", "source_ended"), [(0, False), (0, True), (3.5, False)])
def test_a_stop_leaves_a_guess_only_if_more_of_a_backlog_may_be_coming(
    tmp_path, outage_us, quiet_s, source_ended
):
    line = Line(tmp_path)
    if outage_us:
        line.deliver(range(100))
        line.acquisition.close()
    line.host.true_us += HOUR
    line.start()
    line.deliver(range(100, 1500), pace=80)
    line.stall(quiet_s)
    line.acquisition.close(source_ended=source_ended)
    last_us = line.read()[1][-1]
    assert not line.acquisition.catching_up
    assert bool(line.excerpt.guessed) == (not quiet_s and not source_ended)
    assert line.excerpt.guessed or last_us == pytest.approx(line.arrived_us[1499], abs=HALF)


@pytest.mark.parametrize("framing", ["lines", "sequence"])
@pytest.mark.parametrize("before_midnight_s", [45, 55, 60, 71, 73, 78, 90])
def test_a_backlog_across_midnight(tmp_path, framing, before_midnight_s):
    line = Line(tmp_path, framing, T0 - before_midnight_s * SECOND)
    interrupted_backlog(line, pace=5)
    line.assert_in_place()
    tape = Tape(line.settings.tape_dir)
    by_day = [tape.read(day_us, day_us + DAY).samples[0] for day_us in (T0 - DAY, T0)]
    assert sum(map(len, by_day)) == 400


@pytest.mark.parametrize("before_midnight_s", [40, 70, 200, 330])
def test_samples_that_are_moved_over_midnight_are_found_on_their_new_day(tmp_path, before_midnight_s):
    line = Line(tmp_path, "lines", T0 - before_midnight_s * SECOND)
    line.deliver(range(100))
    line.deliver(range(400, 900), line.sent_us(700), pace=5)
    line.assert_in_place()
    for i in (400, 550, 699):
        (samples,) = (
            Tape(line.settings.tape_dir)
            .read(line.sent_us(i) - HALF // 2, line.sent_us(i) + HALF // 2)
            .samples
        )
        assert samples.raw.tolist() == [[1000 + i]]


def test_a_gap_is_taken_back_across_a_step_of_the_clock(tmp_path):
    line = Line(tmp_path)
    line.deliver(range(100))
    line.deliver(range(100, 140), late_us=18 * SECOND)
    line.host.error_us = HOUR
    line.deliver(range(140, 180), late_us=18 * SECOND)
    line.deliver(range(180, 300))
    line.acquisition.close()
    indices, times_us, lost = line.read()
    errors_us = times_us - line.start_us - indices * HALF
    assert indices.tolist() == list(range(300)) and lost == 0
    assert np.abs(errors_us[:140]).max() < HALF / 2 and np.abs(errors_us[145:] - HOUR).max() < HALF / 2


@pytest.mark.parametrize("failing", [range(30, 75), range(72, 80), range(76, 200)])
def test_a_gap_is_taken_back_while_the_disk_fails(tmp_path, failing):
    with Disk(tmp_path) as disk:
        line = Line(tmp_path)

        def fail(call, path):
            if call == "write" and (line.host.true_us - NOON) // SECOND in failing:
                raise OSError(errno.ENOSPC, "No space left on device")

        disk.before_write = fail
        interrupted_backlog(line, pace=5)
        disk.before_write = lambda call, path: None
        line.assert_in_place()


@pytest.mark.parametrize("start_us", [NOON, T0 - 31 * SECOND], ids=["by day", "across midnight"])
def test_a_power_cut_at_any_write_loses_no_backlog_and_splices_nothing_unmarked(tmp_path, start_us):
    """Of a gap of 35 s, 15 s were true. It is closed whole while the backlog comes, and then opened again."""
    line = Line(tmp_path, start_us=start_us)
    line.deliver(range(20))
    with PowerCuts(tmp_path, lambda: line.host.true_us).watching() as cuts:
        line.deliver(range(50, 54), line.sent_us(90))
        line.stall(5)
        line.deliver(range(54, 170), pace=5)
        line.assert_in_place(lost=30)

    def check(cut_us):
        line.host.true_us = cut_us
        indices, times_us = line.assert_on_disk()
        early_us = times_us[times_us < line.start_us + (indices - 0.5) * HALF]
        assert all(any(first <= at < stop for first, stop in line.excerpt.guessed) for at in early_us)
        spliced.append(len(early_us))

    spliced = []
    cuts.check_each(check)
    assert any(spliced)


def test_a_damaged_correction_leaves_the_tape_in_order(tmp_path):
    line = Line(tmp_path)
    interrupted_backlog(line)
    line.acquisition.close()
    (path,) = line.settings.tape_dir.iterdir()
    path.write_bytes(path.read_bytes().replace(b"by_us", b"BY_US"))
    indices, times_us, _ = line.read()
    assert indices[-296:].tolist() == list(range(104, 400)) and line.excerpt.damage
    assert np.abs(times_us - NOON - indices * HALF).max() < HALF / 2


SCHEDULE = {"interval": "10m", "samples": 512}
COUNTS = sea_counts((0.6, 2))


def late_hut(folder, late_us):
    """The record of 00:10 has been stored from lines that were late from its middle on."""
    hut = Hut(write_settings(folder, schedule=SCHEDULE, quality={"search": "0s"}), job_every_us=MINUTE)
    hut.send(COUNTS[:1400], burst=2)
    next_us = hut.send(COUNTS[1400:2000], T0 + 1400 * HALF + late_us, burst=2)
    assert stored(hut.settings)[1]["missing_samples"] == late_us // HALF
    return hut, next_us


def test_rows_made_from_a_false_gap_are_made_again(tmp_path):
    hut, next_us = late_hut(tmp_path / "hut", 18 * SECOND)
    hut.send(COUNTS[2000:2037], next_us, period_us=0)
    hut.send(COUNTS[2037:], T0 + 2037 * HALF, burst=2)
    hut.stop()
    undisturbed = write_settings(tmp_path / "undisturbed", schedule=SCHEDULE, quality={"search": "0s"})
    replay(undisturbed, [batch(COUNTS)])
    assert everything(hut.settings) == everything(undisturbed)


def test_records_from_a_backlog_that_a_kill_cut_off_say_that_their_time_is_a_guess(tmp_path):
    hut = Hut(write_settings(tmp_path, schedule=SCHEDULE), job_every_us=0)
    hut.send(COUNTS[:1000], burst=20)
    hut.send(COUNTS[1000:3200], T0 + 40 * MINUTE, burst=20, period_us=HALF // 40)
    assert {record["quality"] for record in stored(hut.settings)[1:]} == {"missing"}
    hut.kill()
    hut.start()
    hut.stop()
    rows = [(record["quality"], "clock_doubtful" in record["codes"]) for record in stored(hut.settings)]
    assert rows[:3] == [("good", False), ("suspect", True), ("suspect", True)]


def test_the_real_process_on_a_tcp_link_that_stalls_twice_and_is_killed_in_a_backlog(cli, tmp_path):
    rate_hz, sent = 20, 0
    with socket.create_server(("127.0.0.1", 0)) as server:
        source = {"port": f"socket://127.0.0.1:{server.getsockname()[1]}", "rate_hz": rate_hz}
        settings = write_settings(tmp_path, source=source | {"framing": "sequence"})
        daemon = cli.start("run")
        server.settimeout(60)
        peer, _ = server.accept()

    def send(count, pace=1):
        nonlocal sent
        began = time.monotonic()
        for i in range(count):
            time.sleep(max(began + i / rate_hz / pace - time.monotonic(), 0))
            peer.sendall(f"{sent} {1000 + sent}\n".encode())
            sent += 1

    with peer:
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        send(70)
        for lines in (4, 100):
            time.sleep(4)
            send(lines, pace=100)
        while len(on_tape(settings)) < 300:  # the backlog is still coming, at twenty times the rate
            assert sent < 8000
            send(100, pace=20)
        daemon.kill()
        daemon.wait()
    rows = list(csv.DictReader(io.StringIO(cli("export", "--format", "samples").stdout)))
    assert len(rows) >= 300 and [row["raw"] for row in rows] == [str(1000 + i) for i in range(len(rows))]
    assert np.diff([parse_time(row["time"]) for row in rows]).max() < 1.25 * SECOND / rate_hz


@pytest.mark.parametrize("pace", [10**6, 1000, 5])
def test_numbers_that_wrap_in_a_loss_leave_the_backlog_before_it_in_place(tmp_path, pace):
    line = Line(tmp_path, "hxv")
    line.deliver(range(100))
    line.deliver([*range(100, 120), *range(420, 1200)], not_before_us=line.sent_us(422), pace=pace)
    line.assert_in_place(lost=None)


def test_a_loss_within_the_first_backlog_keeps_its_length(tmp_path):
    line = Line(tmp_path, "sequence")
    line.deliver([*range(100), *range(400, 600)], not_before_us=line.sent_us(402))
    line.assert_in_place(lost=300)


def test_numbered_lines_that_stay_late_are_in_doubt_until_the_pause_is_proved(tmp_path):
    line = Line(tmp_path, "hxv")
    line.deliver([*range(100), *range(356, 500)])
    line.read()
    assert line.excerpt.guessed


def test_rows_do_not_wait_for_ever_on_a_link_that_never_catches_up(tmp_path, monkeypatch):
    monkeypatch.setattr(loop, "LONGEST_CATCH_UP_US", MINUTE)
    line = Line(tmp_path)
    line.deliver(range(100))
    line.stall(600)
    line.deliver(range(100, 300), pace=2)
    assert line.acquisition.catching_up
    line.deliver(range(300, 400), pace=2)
    line.read()
    assert not line.acquisition.catching_up and line.excerpt.guessed
