"""Each decision of the timestamper, on as few lines as it takes. Line i is sent i periods after START."""

from itertools import pairwise

import pytest

from drivers import Batch, Status
from station.acquisition.timestamping import Earliest, Move, Timestamper
from station.times import DAY, HOUR, MINUTE, SECOND
from tests.acquisition.test_timestamping import moved
from tests.rigs.hut import COUNTER, HALF

START = 2 * DAY
IDLE = Batch.of(COUNTER)
LOST = "lost"  # in place of a value, as None is for an unreadable line
STATUS = {None: Status.GARBLED, LOST: Status.LOST}


def sent_us(i):
    return START + round(i * HALF)


class Receiver:
    """A timestamper and all that it has given out."""

    def __init__(self, earliest_us=None, *, numbered=False):
        earliest = None if earliest_us is None else Earliest(earliest_us)
        self.timestamper, self.numbered = Timestamper(COUNTER, earliest), numbered
        self.now_us, self.rows, self.moves = START, [], []

    def _keep(self, dated):
        for each in dated:
            if isinstance(each, Move):
                self.rows = moved(self.rows, each)
                self.moves.append(each)
            else:
                batch = each.batch
                times_us = map(batch.time_of, range(len(batch)))
                self.rows += zip(times_us, batch.raw[:, 0].tolist(), batch.status.tolist(), strict=True)

    def wait(self, seconds):
        """A long wait is polled only at its start."""
        until_us = self.now_us + round(seconds * SECOND)
        for now_us in [*range(self.now_us + HALF, min(until_us, self.now_us + 25 * SECOND), HALF), until_us]:
            self._keep(self.timestamper.feed(IDLE, now_us))
        self.now_us = until_us

    def read(self, values, at_us=None):
        if at_us is not None and at_us > self.now_us + HALF:
            self.wait((at_us - 1 - self.now_us) / SECOND)
        self.now_us = max(self.now_us, at_us or 0)
        raw, status = [0 if v in STATUS else v for v in values], [STATUS.get(v, 0) for v in values]
        batch = Batch.of(COUNTER, raw, status, in_sequence=self.numbered and LOST not in values)
        self._keep(self.timestamper.feed(batch, self.now_us))

    def live(self, indices, late=0, burst=1):
        """Lines at their own pace, `late` by so many periods."""
        for at in range(0, len(indices), burst):
            some = indices[at : at + burst]
            self.read(some, sent_us(some[-1] + late))

    def rush(self, indices, first_us=None):
        """Five lines every period, but none before it was sent."""
        first_us = first_us or self.now_us + HALF
        for n, at in enumerate(range(0, len(indices), 5)):
            some = indices[at : at + 5]
            self.read(some, max(first_us + n * HALF, sent_us(some[-1])))

    def stop(self, **how):
        self._keep(self.timestamper.drain(self.now_us, **how))
        return self

    def errors(self):
        """For each usable sample, by how many periods it is dated too late."""
        return {value: (time_us - sent_us(value)) / HALF for time_us, value, bad in self.rows if not bad}

    def count(self, status):
        return sum(row[2] == status for row in self.rows)

    def assert_in_place(self, *ranges, lost=0):
        errors = self.stop().errors()
        assert list(errors) == [i for indices in ranges for i in indices]
        assert max(map(abs, errors.values())) < 0.5
        assert self.count(Status.LOST) == lost
        assert self.timestamper.guessed_from_us is None

    @property
    def state(self):
        return self.timestamper.catching_up, self.timestamper.guessed_from_us


SETTLED = (False, None)


def running(*, numbered=False, burst=1):
    """It has had lines 0 to 9, on time, and there is no gap that could be taken back."""
    receiver = Receiver(START - HALF, numbered=numbered)
    receiver.live(range(10), burst=burst)
    return receiver


def after_a_gap(periods, lines=1):
    """Line 10 and the next few came late, and are dated so."""
    receiver = running()
    receiver.live(range(10, 10 + lines), late=periods)
    receiver.wait(3)
    assert receiver.errors()[10] == pytest.approx(periods)
    return receiver


# Gaps


def test_a_line_on_time_is_dated_at_once_and_a_late_one_after_three_seconds():
    receiver = running()
    assert list(receiver.errors()) == list(range(10)) and receiver.state == SETTLED
    receiver.live([20])
    receiver.wait(2.5)
    assert 20 not in receiver.errors()
    receiver.wait(0.5)
    assert receiver.errors()[20] == 0 and receiver.state == SETTLED


@pytest.mark.parametrize(
    ("burst", "late", "lost"),
    [
        (1, 0.5, 0),
        (1, 0.7, 1),
        (1, 1.5, 1),
        (1, 1.7, 2),
        (2, 1.2, 0),
        (2, 1.3, 1),
        (2, 1.85, 1),
        (2, 1.95, 2),
    ],
)
def test_lateness_is_counted_in_whole_lines_and_the_last_of_a_burst_may_be_a_period_old(burst, late, lost):
    receiver = running(burst=burst)
    receiver.live(range(10, 18), late, burst)
    assert receiver.stop().count(Status.LOST) == lost


@pytest.mark.parametrize(
    ("bursts", "lost"), [([2], 0), ([2, 2, 2, 1], 0), ([2, 2, 1, 1, 1, 1], 1), ([2] * 10 + [1] * 20, 1)]
)
def test_a_link_counts_as_bursty_in_a_burst_and_while_they_are_common(bursts, lost):
    """The last read is a period late."""
    receiver, first = running(), 10
    for n, size in enumerate(bursts, 1):
        receiver.live(range(first, first + size), late=int(n == len(bursts)), burst=size)
        first += size
    assert receiver.stop().count(Status.LOST) == lost


@pytest.mark.parametrize(("missed", "lost"), [(120, 120), (121, 0)])
def test_a_gap_is_filled_with_lost_samples_up_to_a_minute(missed, lost):
    receiver = running()
    receiver.live(range(10 + missed, 14 + missed))
    receiver.assert_in_place(range(10), range(10 + missed, 14 + missed), lost=lost)


def test_a_gap_is_as_long_as_the_least_late_line_after_it_says():
    receiver = running()
    receiver.read([30], sent_us(32))
    receiver.live(range(31, 40))
    assert receiver.state == SETTLED  # what came at once is no backlog that is still arriving
    receiver.assert_in_place(range(10), range(30, 40), lost=20)
    assert receiver.moves == []


def test_two_gaps_within_one_hold_are_both_found():
    receiver = running()
    receiver.live([12, 13, 15, 16])
    receiver.assert_in_place(range(10), [12, 13, 15, 16], lost=3)


# Delays that only the clock shows


def test_a_backlog_that_is_catching_up_is_a_guess_until_it_is_on_time():
    receiver = running()
    receiver.rush(range(10, 60), sent_us(250))
    assert receiver.state == (True, sent_us(10))
    assert receiver.errors() == dict.fromkeys(range(60), 0)  # and its lines no longer wait
    receiver.rush(range(60, 320))  # for longer than a backlog may pause
    assert receiver.state == SETTLED and receiver.moves == []
    receiver.assert_in_place(range(320))


def test_what_a_backlog_has_not_made_up_when_it_slows_down_was_a_gap():
    receiver = running()
    receiver.rush(range(30, 95), sent_us(80))
    receiver.live(range(95, 120))
    assert receiver.state == (True, sent_us(10))
    receiver.live(range(120, 140))
    assert receiver.state == SETTLED and receiver.moves == [Move(sent_us(10), 20 * HALF, 20)]
    receiver.assert_in_place(range(10), range(30, 140), lost=20)


def test_even_a_second_that_a_backlog_lacks_is_a_gap():
    receiver = running()
    receiver.rush(range(12, 80), sent_us(60))
    receiver.live(range(80, 130))
    receiver.assert_in_place(range(10), range(12, 130), lost=2)


def test_lines_that_are_lost_just_after_such_a_backlog_get_their_own_gap():
    receiver = running()
    receiver.rush(range(30, 95), sent_us(80))
    receiver.live(range(100, 110))
    receiver.assert_in_place(range(10), range(30, 95), range(100, 110), lost=25)


@pytest.mark.parametrize(
    ("quiet_s", "ended", "guess"), [(0, False, True), (0, True, False), (3, False, False)]
)
def test_a_stop_settles_a_delay_unless_it_cuts_the_backlog_off(quiet_s, ended, guess):
    receiver = running()
    receiver.rush(range(30, 95), sent_us(80))
    receiver.wait(quiet_s)
    receiver.stop(source_ended=ended)
    assert receiver.state == (False, sent_us(10) if guess else None)
    assert receiver.errors()[30] == (-20 if guess else 0)


@pytest.mark.parametrize("numbered", [False, True])
@pytest.mark.parametrize(("hours", "delayed"), [(5, True), (7, False)])
def test_no_delay_is_longer_than_six_hours(numbered, hours, delayed):
    receiver = running(numbered=numbered)
    receiver.rush(range(10, 45), START + hours * HOUR)
    assert (receiver.errors()[10] == 0) == delayed


# Delays that numbers show


def test_numbered_lines_that_are_a_little_late_do_not_wait():
    receiver = running(numbered=True)
    receiver.live([10], late=3)
    assert receiver.errors()[10] == 0 and receiver.state == SETTLED


def test_a_little_lateness_where_the_numbers_break_is_a_gap():
    receiver = running()
    receiver.live([12])
    receiver.numbered = True
    receiver.live([13, 14])
    receiver.assert_in_place(range(10), range(12, 15), lost=2)


def test_a_numbered_backlog_is_no_guess_and_keeps_rows_waiting_only_while_it_arrives():
    receiver = running(numbered=True)
    receiver.rush(range(10, 110), sent_us(1000))
    receiver.wait(15)
    assert receiver.state == (True, None)
    receiver.wait(10)
    assert receiver.state == SETTLED
    receiver.stop(source_ended=True).assert_in_place(range(110))


def test_numbered_lines_that_stay_late_are_a_guess_and_after_five_minutes_a_pause():
    receiver = running(numbered=True)
    receiver.live(range(50, 590), burst=30)
    assert receiver.state == (True, sent_us(10)) and receiver.moves == []
    receiver.live(range(590, 710), burst=30)
    assert receiver.state == SETTLED
    receiver.assert_in_place(range(10), range(50, 710), lost=40)


@pytest.mark.parametrize("then", ["stall", "loss"])
def test_the_gap_of_a_pause_stays_at_the_pause_whatever_follows(then):
    receiver = running(numbered=True)
    if then == "stall":
        receiver.live(range(50, 60))
        receiver.rush(range(60, 110), sent_us(90))
    else:
        receiver.live(range(50, 108), burst=2)
        receiver.read([LOST, 109], sent_us(109))
    receiver.live(range(110, 830), burst=60)
    assert receiver.moves == [Move(sent_us(10), 40 * HALF, 40)]


def test_a_second_pause_proves_the_first():
    receiver = running(numbered=True)
    receiver.live([*range(50, 110), *range(130, 190)], burst=3)
    assert receiver.moves == [Move(sent_us(10), 40 * HALF, 40)]
    assert receiver.state == (True, sent_us(110))


def test_a_numbered_backlog_that_stalls_again_is_no_pause_while_it_catches_up():
    receiver = running(numbered=True)
    receiver.live([10], late=20)
    receiver.rush(range(11, 161), sent_us(1000))
    assert receiver.state == (True, None)
    receiver.assert_in_place(range(161))


def test_a_numbered_backlog_whose_rest_is_lost_stays_in_place():
    receiver = running(numbered=True)
    receiver.live([10], late=20)
    receiver.numbered = False
    receiver.live(range(60, 70))
    receiver.assert_in_place(range(11), range(60, 70), lost=49)


@pytest.mark.parametrize("reconnected", [False, True])
def test_lines_before_a_jump_in_one_read_are_vouched_for_only_on_the_same_connection(reconnected):
    receiver = running(numbered=True)
    if reconnected:
        receiver.timestamper.feed(Batch.of(COUNTER, trouble="the peer has closed"), receiver.now_us)
    receiver.read([10, 11, LOST, 53], sent_us(53))
    errors = receiver.stop(source_ended=True).errors()
    assert (errors[10], errors[53]) == (40 if reconnected else 0, 0)


# Taking gaps back


@pytest.mark.parametrize("false", [1, 2, 15, 40])
def test_lines_for_which_there_was_no_time_take_as_much_of_a_gap_back(false):
    receiver = running()
    receiver.live(range(50 - false, 60), late=false)
    receiver.live(range(60, 70 + false))
    if false > 2:  # those came in one go, so nothing is closed in the hope of more
        assert receiver.moves == [Move(sent_us(50), -false * HALF, -false)]
    receiver.wait(25)
    receiver.assert_in_place(range(10), range(50 - false, 70 + false), lost=40 - false)


def test_a_long_gap_that_is_nearly_all_false_is_closed_whole():
    receiver = after_a_gap(200.4)
    receiver.read(range(11, 218), sent_us(217))
    assert set(receiver.stop().errors().values()) == {0}
    assert [move.lost for move in receiver.moves] == [0]


@pytest.mark.parametrize("early", [0, 0.4])
def test_gaps_are_taken_back_newest_first(early):
    receiver = running()
    receiver.live([15, 16])
    receiver.live([17], late=20)
    receiver.live([18], late=50)
    receiver.read(range(19, 77), sent_us(76 - early))
    receiver.wait(3)
    receiver.assert_in_place(range(10), range(15, 77), lost=5)
    assert [move.by_us for move in receiver.moves] == [-30 * HALF, -20 * HALF]


def test_lines_that_are_too_many_even_with_no_gap_run_ahead():
    receiver = after_a_gap(20)
    receiver.read(range(11, 100))
    receiver.wait(3)
    receiver.read([100])
    assert receiver.errors() == pytest.approx(dict.fromkeys(range(101), 0), abs=0.25)
    assert [move.by_us for move in receiver.moves if move.by_us] == [-20 * HALF]
    assert receiver.timestamper.pushed_from_us == START
    assert receiver.timestamper.ahead_us == sent_us(100) - receiver.now_us


def test_a_gap_is_closed_whole_as_soon_as_a_backlog_is_seen_to_be_arriving():
    receiver = after_a_gap(100)
    receiver.rush(range(11, 61))
    assert receiver.moves == [Move(sent_us(110), -100 * HALF, -100)]
    assert receiver.state == (True, sent_us(10))


@pytest.mark.parametrize(("lines_between", "closed"), [(10, True), (60, False)])
def test_a_gap_that_shrinks_twice_in_a_short_time_is_closed_whole(lines_between, closed):
    receiver = after_a_gap(100)
    receiver.read(range(11, 27))
    receiver.live(range(27, 27 + lines_between), late=90)
    receiver.read(range(27 + lines_between, 37 + lines_between))
    receiver.wait(3)
    assert receiver.errors()[10] == (0 if closed else 80)


@pytest.mark.parametrize(("lines", "guess"), [(10, False), (100, True)])
def test_a_gap_too_long_to_close_is_a_guess_while_it_shrinks_fast(lines, guess):
    receiver = running()
    receiver.live([10], late=4)
    receiver.live([11], late=DAY // HALF)
    receiver.wait(3)
    receiver.read(range(12, 18 + lines))
    receiver.wait(3)
    first_us = sent_us(11 - lines) + DAY
    assert receiver.state == ((True, first_us) if guess else SETTLED)
    receiver.wait(10)
    assert receiver.state == SETTLED and receiver.errors()[11] == DAY // HALF - lines


def test_a_gap_of_a_day_is_never_closed_in_the_hope_of_more():
    receiver = after_a_gap(DAY // HALF)
    receiver.rush(range(11, 61))
    assert receiver.errors()[10] > DAY // HALF - 50


def steady(receiver, first, minutes, late):
    receiver.live(range(first, stop := first + minutes * 120), late, burst=120)
    return stop


@pytest.mark.parametrize(("minutes", "taken_back"), [(25, True), (35, False)])
def test_a_gap_stands_after_half_an_hour_of_lines(minutes, taken_back):
    receiver = after_a_gap(40)
    first = steady(receiver, 11, minutes, late=40)
    receiver.read(range(first, first + 40))
    assert receiver.stop().errors()[10] == (0 if taken_back else 40)


def test_that_half_hour_begins_again_when_the_gap_shrinks():
    receiver = after_a_gap(40)
    first = steady(receiver, 11, 20, late=40)
    receiver.read(range(first, first + 20))
    first = steady(receiver, first + 20, 20, late=20)
    receiver.read(range(first, first + 20))
    assert receiver.stop().errors()[10] == 0


def test_a_stall_does_not_count_towards_that_half_hour():
    receiver = after_a_gap(40)
    receiver.read(range(11, 5001), sent_us(5000))
    receiver.assert_in_place(range(5001))


# The first lines


@pytest.mark.parametrize(("minutes", "taken_back"), [(0, True), (2, False)])
def test_the_start_of_a_new_tape_is_moved_only_in_its_first_minute(minutes, taken_back):
    receiver = Receiver()
    receiver.live(range(10), late=40)
    receiver.read(range(10, 20), sent_us(49))  # which does not make that minute begin again
    first = steady(receiver, 20, minutes, late=30)
    receiver.read(range(first, first + 30))
    assert receiver.stop().errors()[0] == (0 if taken_back else 30)
    assert not any(move.lost for move in receiver.moves)


def test_the_first_samples_are_dated_by_the_least_late_of_them():
    receiver = Receiver(START - DAY)
    receiver.read([0], sent_us(1))
    receiver.live(range(1, 10))
    assert receiver.moves == [] and receiver.errors() == dict.fromkeys(range(10), 0)


def test_a_new_tape_that_begins_with_a_backlog_is_a_guess_from_its_first_sample():
    receiver = Receiver()
    receiver.rush(range(35), sent_us(1000))
    assert receiver.state == (True, receiver.rows[0][0])


def test_a_backlog_at_a_restart_is_dated_from_the_end_of_the_tape():
    receiver = Receiver(START - HALF)
    receiver.rush(range(35), sent_us(1000))
    assert receiver.state == (True, START) and set(receiver.errors().values()) == {0}


def test_the_time_before_a_restart_is_a_gap_that_can_be_taken_back():
    receiver = Receiver(START - HALF)
    receiver.live(range(10), late=40)
    assert receiver.errors()[0] == 40 and receiver.state == SETTLED
    receiver.read(range(10, 50))
    receiver.assert_in_place(range(50))
    assert receiver.moves == [Move(sent_us(40), -40 * HALF, 0)]


@pytest.mark.parametrize(("tape_ends", "first"), [(-3, 0), (0.4, 0), (0.6, 0.6), (20, 20)])
def test_the_first_sample_comes_after_the_last_on_the_tape(tape_ends, first):
    receiver = Receiver(sent_us(tape_ends))
    receiver.live(range(2))
    assert receiver.stop().errors() == {0: first, 1: first}


# Following the sender's crystal


@pytest.mark.parametrize("late", [0.4, -0.4])
def test_the_count_is_drawn_to_the_clock_by_a_hundredth_at_most(late):
    receiver = running()
    receiver.live(range(10, 90), late)
    errors = list(receiver.errors().values())
    assert errors[-1] == pytest.approx(late, abs=0.01)
    assert max(abs(b - a) for a, b in pairwise(errors)) < 0.015
    assert receiver.timestamper.ahead_us == pytest.approx(0, abs=SECOND / 100)


def test_it_is_drawn_by_too_little_at_a_time_to_look_like_a_gap():
    receiver = running()
    receiver.live(range(10, 250), late=-1, burst=120)
    assert -0.25 < receiver.errors()[10] < 0


def test_a_few_slow_lines_do_not_draw_it():
    receiver = running()
    receiver.live(range(10, 25), late=0.4)
    assert set(receiver.errors().values()) == {0} and receiver.timestamper.ahead_us == 0


# Unreadable lines


def test_an_unreadable_line_keeps_its_place_if_the_next_sample_leaves_it_one():
    receiver = running()
    receiver.read([None], sent_us(10))
    receiver.live([11, 12])
    receiver.read([None], sent_us(12.8))
    receiver.live([13, 14])
    receiver.assert_in_place(range(10), range(11, 15))
    assert receiver.count(Status.GARBLED) == 1


@pytest.mark.parametrize("reads", [[4], [1, 3], [3, 1], [2, 2], [1, 1, 1, 1]])
@pytest.mark.parametrize("places", [0, 1, 3])
def test_of_the_unreadable_lines_that_wait_only_as_many_stay_as_there_is_room_for(reads, places):
    receiver = running()
    for lines in reads:
        receiver.read([None] * lines, sent_us(13))
    receiver.read([None, *range(10 + places, 14)])
    receiver.live([14, 15])
    assert 15 in receiver.errors()  # at once
    receiver.live([18, 19])
    receiver.assert_in_place(range(10), range(10 + places, 16), [18, 19], lost=2)
    assert receiver.count(Status.GARBLED) == places


def test_unreadable_lines_after_a_gap_are_all_kept():
    receiver = running()
    receiver.read([None, None, None, 15], sent_us(15))
    receiver.assert_in_place(range(10), [15], lost=2)


def test_a_stray_line_takes_nothing_from_a_gap():
    receiver = running()
    receiver.live(range(50, 60))
    receiver.read([None, None, 60], sent_us(60))
    assert receiver.stop().moves == [] and receiver.count(Status.GARBLED) == 0


def test_no_sample_that_waits_is_dropped_with_the_surplus():
    receiver = running()
    receiver.live([10], late=2)
    receiver.read([*range(11, 17), None])
    assert list(receiver.stop().errors()) == list(range(17))


def test_an_unreadable_line_is_not_dated_with_the_late_line_before_it():
    receiver = running()
    receiver.live(range(15, 21))
    receiver.read([None], sent_us(20.8))
    receiver.wait(0.1)
    receiver.live([21, 22])
    receiver.assert_in_place(range(10), range(15, 23), lost=5)


def test_a_stray_line_after_a_late_one_takes_no_place():
    receiver = running()
    receiver.live([10], late=2)
    receiver.read([None])
    receiver.read([11, 12])
    receiver.assert_in_place(range(13))


def test_an_unreadable_line_that_the_numbers_count_keeps_its_place_whatever_the_clock_says():
    receiver = running(numbered=True)
    receiver.read([10, None, 12, 13, 14], sent_us(10))
    receiver.assert_in_place(range(11), range(12, 15))


def test_an_unreadable_line_in_a_backlog_that_disproves_a_gap_keeps_its_place():
    receiver = running()
    for _ in range(10):  # earlier noise, which is partly kept and partly dropped
        receiver.read([None] * 2, sent_us(19))
    receiver.read([15, 16, 17, 18, 19])
    receiver.live(range(20, 50))
    receiver.live([50], late=10)
    receiver.wait(3)
    receiver.read([*range(51, 60), None, *range(61, 67)])
    receiver.assert_in_place(range(10), range(15, 60), range(61, 67))


def test_a_sender_far_ahead_keeps_a_few_unreadable_lines_in_a_row_but_no_flood():
    receiver = running()
    receiver.read(range(10, 100))
    for first in (100, 160):
        for _ in range(4):
            receiver.read([None] * 10)
        receiver.read(range(first + 40, first + 60))
    receiver.assert_in_place(range(100), range(140, 160), range(200, 220))
    for _ in range(30):
        receiver.read([None] * 10)
    assert 80 < receiver.stop().count(Status.GARBLED) < 80 + 100


@pytest.mark.parametrize("reads", [[[None]] * 100, [[None] * 100], [[None] * 1000 + [0]]])
def test_a_flood_of_noise_before_the_first_sample_takes_few_places(reads):
    receiver = Receiver()
    for values in reads:
        receiver.read(values)
    assert receiver.stop().count(Status.GARBLED) < (100 if 0 in values else 10)


def test_unreadable_and_lost_lines_among_the_first_keep_their_places():
    receiver = Receiver()
    receiver.read([0, None, 2], sent_us(2))
    receiver.read([None], sent_us(3))
    receiver.read([4, *[LOST] * 100, *range(105, 110), *[None] * 10, 120], sent_us(4))
    errors = receiver.stop().errors()
    assert len(errors) == 9 and len(set(errors.values())) == 1


def test_noise_is_not_seen_as_a_backlog_that_is_arriving():
    receiver = running()
    for n in range(10):
        receiver.read([None] * 5, sent_us(100 + n))
    assert receiver.state == SETTLED and receiver.count(Status.LOST) > 50


@pytest.mark.parametrize(("lines_since", "jump", "fits"), [(4, 40, True), (4, 60, False), (130, 40, False)])
def test_a_jump_in_the_numbers_is_believed_as_far_as_a_recent_gap_has_room(lines_since, jump, fits):
    receiver = running()
    receiver.live(range(10, first := 10 + lines_since), late=40, burst=2)
    receiver.wait(3)
    receiver.read([*[LOST] * jump, first + jump], sent_us(first + 46))
    assert (receiver.stop().errors()[10] < 10) == fits


def test_numbers_that_jump_amid_noise_take_no_gap_back():
    receiver = after_a_gap(MINUTE // HALF)
    receiver.read([*[None] * 20, *[LOST] * 50, 11])
    assert receiver.stop().errors()[11] < MINUTE // HALF + 10
