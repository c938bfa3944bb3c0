"""What a driver holds back is on the tape in time, and later lines still decide its place."""

from itertools import product

import numpy as np
import pytest

from drivers import Batch, PortOptions, Status
from drivers.audio import AudioDriver, AudioOptions
from drivers.counter import CounterDriver, CounterOptions
from drivers.guard import GuardedDecoder
from drivers.hva import HvaDriver
from drivers.hxv import HxvDriver
from station.acquisition.loop import Acquisition
from station.acquisition.timestamping import Earliest, Timestamper
from station.times import SECOND
from tests.acquisition.test_late_lines import START, Receiver, sent_us
from tests.drivers import test_hva, test_hxv
from tests.rigs.hut import HALF, FakeHost, tape_samples, write_settings
from tests.rigs.sound import pcm, subcarrier


class NumberedReceiver(Receiver):
    """Line i goes through the real driver, with the count i. It has had lines 0 to 9, on time."""

    def __init__(self, garbled=()):
        super().__init__(START - HALF)
        self.garbled = dict(garbled)  # the wrong numbers, by line
        self.driver = CounterDriver(CounterOptions(framing="sequence", sequence_modulus=256))
        self.live(range(10))

    def read(self, values, at_us):
        self.wait(max(at_us - self.now_us, 0) / SECOND)
        self.feed(
            self.driver.decode(b"".join(b"%d,%d\n" % (self.garbled.get(i, i) % 256, i) for i in values))
        )

    def feed(self, batch):
        self._keep(self.timestamper.feed(batch, self.now_us))

    def catch_up(self, first):
        """The backlog comes at once, and then more lines on time. Returns the line after the last."""
        now = max((self.now_us - START) // HALF, first) + 1
        self.read(range(first, now), sent_us(now - 1))
        self.live(range(now, now + 20))
        return now + 20


@pytest.mark.parametrize(("lost", "wrong_by"), [(1, 0), (40, 0), (255, 0), (0, 1), (0, -1), (0, 30)])
def test_later_lines_decide_whether_a_number_jumped_or_was_garbled(lost, wrong_by):
    held = 10 + lost
    for late_s, stall_s in product([0, 10, 100], [1, 2.5, 10, 100]):
        receiver = NumberedReceiver({held: held + wrong_by})
        receiver.read([held], sent_us(held) + late_s * SECOND)
        receiver.wait(stall_s)
        if stall_s > 3:  # a kill now would leave it where the clock puts it, whatever its number said
            assert receiver.errors()[held] == pytest.approx(2 * late_s, abs=0.5)
        stop = receiver.catch_up(held + 1)
        assert [value for _, value, bad in receiver.rows if not bad].count(held) == 1
        filled = lost if late_s + lost / 2 < 60 else receiver.count(Status.LOST)  # a long gap may be empty
        receiver.assert_in_place(range(10), range(held, stop), lost=filled)


def test_a_garbled_number_in_a_backlog_leaves_no_gap_once_the_next_line_has_come():
    receiver = NumberedReceiver({10: 30})
    receiver.read([10], sent_us(100))
    receiver.read([11], sent_us(200))
    receiver.assert_in_place(range(12))


def test_the_numbers_divide_the_loss_between_two_jumps_in_one_backlog():
    receiver = NumberedReceiver()
    receiver.read([10, 11], sent_us(80))
    receiver.read([15], sent_us(88))
    receiver.read([16, 17, 25], sent_us(96))
    receiver.wait(4)
    receiver.assert_in_place(range(12), range(15, 18), range(25, receiver.catch_up(26)), lost=10)


@pytest.mark.parametrize("lost", [5, 255, 256 + 5])
def test_a_jump_in_a_backlog_is_exact_unless_there_was_time_for_a_turn_more(lost):
    receiver, after = NumberedReceiver(), 12 + lost
    receiver.read([10, 11], sent_us(after + 40))
    receiver.read([after, after + 1], sent_us(after + 41))
    receiver.wait(60)
    if lost == 5:
        receiver.assert_in_place(range(12), [after, after + 1], lost=5)
    assert (receiver.timestamper.guessed_from_us is None) == (lost == 5)
    receiver.assert_in_place(
        range(12), range(after, receiver.catch_up(after + 2)), lost=receiver.count(Status.LOST)
    )
    assert receiver.timestamper.guessed_from_us is None


def test_a_sender_that_restarts_during_a_backlog_gets_its_gap_where_the_numbers_break():
    receiver = NumberedReceiver({i: i - 40 for i in range(60, 800)})
    receiver.read([10, 11, 60, 61], sent_us(61))
    receiver.live(range(62, 800))
    receiver.assert_in_place(range(12), range(60, 800), lost=48)


@pytest.mark.parametrize("how", ["stop", "port closes", "noise"])
def test_a_jump_that_is_never_confirmed_keeps_its_sample_and_opens_no_gap(how):
    receiver = NumberedReceiver({10: 60})
    receiver.live([10])
    for _ in range(0 if how == "stop" else 120):
        receiver.wait(0.5)
        if how == "noise":
            receiver.feed(receiver.driver.decode(b"#\n"))
    if how != "stop":
        assert 10 in receiver.errors()
        receiver.feed(receiver.driver.finish())
    assert receiver.stop().errors() == pytest.approx(dict.fromkeys(range(11), 0), abs=0.5)
    assert [value for _, value, bad in receiver.rows if not bad] == list(range(11))


LINES = {
    "counter": (lambda: CounterDriver(CounterOptions(framing="sequence")), lambda n: b"%d,1984\r\n" % n, 1),
    "hxv": (lambda: HxvDriver(PortOptions()), test_hxv.line, 1),
    "hva": (lambda: HvaDriver(PortOptions()), test_hva.line, 2),
}


@pytest.mark.parametrize("stall_s", [2.75, 9])
@pytest.mark.parametrize("name", LINES)
def test_a_line_whose_number_jumps_is_on_disk_within_five_seconds(tmp_path, name, stall_s):
    make, line, per_line = LINES[name]
    settings, host, driver = write_settings(tmp_path), FakeHost(synced=True), make()
    guard, acquisition = GuardedDecoder(driver, make), Acquisition(settings, driver.signal, host)
    line_s, began_us = per_line / driver.signal.rate_hz, host.true_us

    def wait_until(at_s):
        while host.true_us < (until_us := began_us + round(at_s * SECOND)):
            host.true_us = min(host.true_us + SECOND // 4, until_us)
            acquisition.take(Batch.of(driver.signal))

    def send(number, at_s):
        wait_until(at_s)
        for batch in guard.decode(line(number)):
            acquisition.take(batch)

    for number in (*range(10), 30):
        send(number, number * line_s)
    if stall_s < 5:
        send(31, 30 * line_s + stall_s)
    wait_until(30 * line_s + 4.9)
    assert np.flatnonzero(tape_samples(settings).usable)[10 * per_line] == 30 * per_line
    if stall_s > 5:
        send(31, 30 * line_s + stall_s)
    acquisition.close()
    expected = np.repeat([Status.GOOD, Status.LOST, Status.GOOD], np.multiply([10, 20, 2], per_line))
    assert tape_samples(settings).status.tolist() == expected.tolist()


def test_a_trough_that_might_have_been_hum_counts_from_when_it_came():
    """The trough of 4.84 m is at 250 Hz. The station syncs the tape 4.2 s after the time given here."""
    sound = pcm(subcarrier(20, 2000, [(4.9, 20.0, 0.0)]))
    driver = AudioDriver(AudioOptions(sample_rate_hz=2000))
    timestamper, dated, sizes = Timestamper(driver.signal, Earliest(START - SECOND)), [], []
    for gate in range(40):
        batch = driver.decode(sound[2000 * gate : 2000 * (gate + 1)])
        dated += timestamper.feed(batch, sent_us(gate))
        sizes.append(len(batch))
    assert max(sizes) > 5 and sum(len(each.batch) for each in dated) == 39
    held = next(each for each in dated if each.at_us >= sent_us(sizes.index(0, 2)))
    assert held.at_us == sent_us(sizes.index(0, 2)) and held.batch.usable.all()
