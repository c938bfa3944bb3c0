"""Which runs a clock may redate, and where it puts them. The rules are those of docs/reliability.md.

Times are in minutes. A run is given by its boot, the time of that boot by the run's clock, and the times
since boot at which it began and ended. So the run `("a", 100, 1, 61)` is dated from 101 to 161.
"""

from typing import NamedTuple

import pytest

from station.tape.clock_errors import tape_is_ahead
from station.tape.corrections import redate
from station.tape.file_format import Dating, Origin, Trust
from station.tape.folder import Tape
from station.tape.writer import TapeWriter
from station.times import MINUTE
from tests.rigs.hut import COUNTER, HALF, T0, batch

SYNCED, UNVERIFIED, DOUBTFUL, UNSET = Trust.SYNCHRONISED, Trust.UNVERIFIED, Trust.DOUBTFUL, Trust.UNSET
S, DAY, YEAR = 1 / 60, 1440, 365 * 1440
FIRST = ("first", 0, 0, 60)  # a run with the right time


class Guess(NamedTuple):
    """The time of a boot that is known only to lie between its neighbours."""

    booted: float


def time_us(minutes):
    return T0 + round(minutes * MINUTE)


class Runs:
    def __init__(self, folder):
        self.folder, self.booted = folder, {}  # as written, by stretch

    def add(self, boot, booted, start, stop, trust=UNVERIFIED, *, host=None, note=None, stretch=None):
        """`host` is the time of the boot by the host's clock. With no `stop`, only a header is left."""
        stretch = stretch or f"run {len(self.booted)}"
        self.booted[stretch] = booted
        writer = TapeWriter(self.folder, "test", Origin.LIVE)
        writer.redate(
            Dating(trust, boot, stretch, time_us(booted), time_us(booted if host is None else host))
        )
        writer.append(batch([1], time_us(booted + start)))
        if stop is not None:
            writer.append(batch([2], time_us(booted + stop) - HALF))
        if note:
            writer.note(time_us(booted + start), COUNTER, {"link": "ok"})
            writer.note(time_us(booted + start), COUNTER, note)
        writer.close()
        if stop is None:
            path = Tape(self.folder).files[-1].path
            path.write_bytes(path.read_bytes()[:-1])
        return self

    def __call__(self, *runs):
        for run in runs:
            self.add(*run)
        return self

    def clock(self, boot, booted, up, trust=UNVERIFIED, stretch="now"):
        now = Dating(trust, boot, stretch, time_us(booted), time_us(booted))
        return Tape(self.folder), now, time_us(booted + up)

    def redate(self, *clock, **options):
        """Return the time of the boot that each run has afterwards, or None if it has never been redated."""
        tape, now, now_us = self.clock(*clock)
        was_us = {file.number: file.shift_us or 0 for file in tape.files}
        assert all(move.was_us == was_us[move.number] for move in redate(tape, now, now_us, **options))
        found = {stretch: set() for stretch in self.booted}
        for file in tape.files:
            stretch = tape.header(file).dating.stretch
            booted = (
                None if file.shift_us is None else round(self.booted[stretch] + file.shift_us / MINUTE, 4)
            )
            found[stretch].add(Guess(booted) if file.shift_us and tape.trust(file) is DOUBTFUL else booted)
        assert redate(tape, now, now_us, **options) == []
        return [booted for (booted,) in found.values()]


@pytest.fixture
def runs(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda descriptor: None)  # only to save time
    monkeypatch.setattr("station.tape.writer.sync_parents", lambda folder: None)
    return Runs(tmp_path)


@pytest.mark.parametrize(
    ("trust", "booted", "up", "result"),
    [
        (UNSET, -50 * YEAR, 2 * DAY, 0),
        (DOUBTFUL, -100, 2 * DAY, 0),
        (DOUBTFUL, 0, 70, 0),
        (UNVERIFIED, -100, DAY - 1, 0),
        (UNVERIFIED, -100, DAY + 2, None),
        (UNVERIFIED, 2 * S, 70, 0),
        (UNVERIFIED, S, 70, None),
        (SYNCED, -100, 70, None),
    ],
)
def test_setting_the_clock_redates_a_run_that_was_known_wrong_or_is_young(runs, trust, booted, up, result):
    assert runs(("a", booted, 1, 60, trust)).redate("a", 0, up) == [result]


@pytest.mark.parametrize("trust", [DOUBTFUL, UNSET])
def test_a_clock_that_is_known_wrong_redates_nothing(runs, trust):
    assert runs(("a", -100, 1, 60, UNSET)).redate("a", 0, 70, trust) == [None]


def test_a_run_counts_as_synchronised_if_any_of_its_files_was(runs):
    runs.add("a", -100, 1, 30, SYNCED, stretch="one").add("a", -100, 30, 60, stretch="one")
    assert runs.redate("a", 0, 70) == [None]


def test_a_run_that_has_been_redated_follows_the_next_step_too(runs):
    assert runs(("a", -100, 1, 60)).redate("a", -50, 70) == [-50]
    assert runs.redate("a", 0, 2 * DAY) == [0]


def test_a_run_with_no_samples_hides_no_other(runs):
    runs(("a", -100, 1, 60, DOUBTFUL), ("a", -50, 61, None))
    assert runs.redate("a", 0, 2 * DAY) == [0, 0]


def test_a_synchronised_jump_back_is_undone_when_the_clock_returns(runs):
    assert runs(("a", 0, 1, 60)).redate("a", -500, 61, SYNCED) == [-500]
    assert runs(("a", -500, 61, 90, SYNCED)).redate("a", 5 * S, 91) == [0.0833, 0.0833]


@pytest.mark.parametrize(
    ("booted", "trust", "result"),
    [(59, UNVERIFIED, 59), (55, UNVERIFIED, None), (55, SYNCED, 55), (30, UNVERIFIED, None)],
)
def test_an_unverified_step_back_does_not_put_a_run_on_top_of_the_last(runs, booted, trust, result):
    assert runs(FIRST, ("a", 70, 1, 60)).redate("a", booted, 61, trust) == [None, result]


@pytest.mark.parametrize(("booted", "trust"), [(-50 * YEAR, UNSET), (70, UNSET), (20, UNVERIFIED)])
@pytest.mark.parametrize("set_to", [30, 55])
def test_a_run_that_was_unreadable_or_on_top_of_the_last_already_may_be_put_there(
    runs, booted, trust, set_to
):
    assert runs(FIRST, ("a", booted, 1, 60, trust)).redate("a", set_to, 61) == [None, set_to]


@pytest.mark.parametrize(
    ("before", "last", "result"),
    [
        (("a", 0, 1, 60, DOUBTFUL), ("a", 0, 60, 90, SYNCED), 0),
        (("a", -2 * S, 1, 60), ("a", 0, 60, 2 * DAY, SYNCED), 0),
        (("a", -S, 1, 60), ("a", 0, 60, 90, SYNCED), None),
        (("a", -100, 1, 60, SYNCED), ("a", 0, 60, 90, SYNCED), None),
        (("a", -100, 1, 60, DOUBTFUL), ("a", 0, 60, 90), None),
        (("a", -100, 1, 60, DOUBTFUL), ("a", 0, 60, None, SYNCED), None),
        (("other", -100, 1, 60, DOUBTFUL), ("a", 0, 60, 90, SYNCED), None),
    ],
)
def test_a_redating_that_a_power_cut_prevented_is_made_in_the_next_boot(runs, before, last, result):
    runs(before, last, ("b", 3 * DAY, 1, 2))
    assert runs.redate("b", 3 * DAY, 3) == [result, None, None]


@pytest.mark.parametrize(
    ("up", "ahead", "moved"),
    [(60, 9.9, False), (60, 10.1, True), (20 * DAY, 12.8, False), (20 * DAY, 13, True)],
)
def test_a_run_may_be_ahead_by_ten_minutes_and_nine_seconds_a_day(runs, up, ahead, moved):
    result = runs(("a", ahead, up - 30, up)).redate("b", up, 0, SYNCED)
    assert result == [Guess(-1) if moved else None]


@pytest.mark.parametrize(("now", "result"), [(500, 439), (121, 60.5), (120, 60), (110, 50)])
def test_a_guess_is_a_minute_before_the_next_run_or_halfway_if_there_is_less_room(runs, now, result):
    runs(("first", 0, 0, 60), ("a", YEAR, 0, 60))
    assert runs.redate("b", now - 1, 1, SYNCED) == [None, Guess(result)]


def test_several_boots_share_the_room_that_there_is(runs):
    runs(FIRST, ("a", YEAR, 10, 40), ("a", YEAR, 40, 70), ("b", 2 * YEAR, 5, 25))
    assert runs.redate("c", 140, 1, SYNCED) == [None, Guess(50.25), Guess(50.25), Guess(115.5)]


@pytest.mark.parametrize(
    ("host", "result"),
    [(100, 100), (50 - 5 * S, 49.9167), (430 + 5 * S, 430.0833), (49.75, Guess(429)), (430.25, Guess(429))],
)
def test_a_boot_gets_the_time_of_its_hosts_clock_if_that_fits(runs, host, result):
    runs(FIRST).add("a", YEAR, 10, 70, DOUBTFUL, host=host)
    assert runs.redate("b", 499, 1, SYNCED) == [None, result]


@pytest.mark.parametrize(("trust", "result"), [(UNVERIFIED, 0), (DOUBTFUL, 100)])
def test_a_boot_that_jumped_ahead_gets_the_time_that_it_had_before(runs, trust, result):
    runs(("a", 0, 0, 60, trust)).add("a", YEAR, 60, 90, host=100)
    assert runs.redate("b", 499, 1, SYNCED) == [None, result]


def test_a_jump_within_this_boot_is_taken_back_exactly(runs):
    runs(FIRST, ("a", YEAR, 0, 60, SYNCED))
    assert runs.redate("a", 100, 3 * DAY, SYNCED) == [None, 100]


@pytest.mark.parametrize(
    ("wrong", "now", "believed"),
    [
        (("a", YEAR, 0, 60), 200, True),
        (("a", YEAR, 0, 60, SYNCED), 200, False),
        (("a", YEAR, 0, 60), 120 - 5 * S, True),
        (("a", YEAR, 0, 60), 119, False),  # it leaves no room
        (("a", 1060, 0, 60), 610, True),
        (("a", 1060, 0, 60), 630, False),  # it is nearer to the run that it accuses
        (("a", 1060, 0, 60, DOUBTFUL), 1100, True),
        (("a", 120, 0, 600), 660 - 5 * S, True),  # it is within that run, but takes back just its jump
        (("a", 120, 0, 600), 669, True),
        (("a", 120, 0, 600), 671, False),
    ],
)
def test_an_unverified_clock_is_believed_only_if_it_cannot_be_a_saved_time(runs, wrong, now, believed):
    runs(FIRST, wrong, ("unset", -50 * YEAR, 0, 900, UNSET), ("empty", 9 * YEAR, 0, None))
    assert tape_is_ahead(*runs.clock("b", now, 0)) == (believed and DOUBTFUL not in wrong)
    first, result, *others = runs.redate("b", now, 0)
    assert (first, isinstance(result, Guess), others) == (None, believed, [None, None])


@pytest.mark.parametrize(("now", "result"), [(190, 240), (130, 61)])
def test_a_clock_that_had_to_be_set_is_not_overruled_by_one_a_little_behind(runs, now, result):
    assert runs(FIRST, ("a", 61, 0, 60, DOUBTFUL)).redate("a", 240, 60) == [None, 240]
    assert runs.redate("b", now, 0) == [None, result]


@pytest.mark.parametrize(
    ("host", "booted", "now", "result"), [(0, YEAR, 100, 0), (YEAR, YEAR, 100, None), (0, 80, 100, None)]
)
def test_the_first_boot_is_overruled_by_an_unverified_clock_only_if_its_own_agreed(
    runs, host, booted, now, result
):
    assert runs.add("a", booted, 0, 60, host=host).redate("b", now, 0) == [result]


@pytest.mark.parametrize(
    ("days", "booted", "trust", "confirmed", "moved"),
    [
        (30, YEAR, UNVERIFIED, False, True),
        (32, YEAR, UNVERIFIED, False, False),
        (32, YEAR, DOUBTFUL, False, True),
        (32, YEAR, UNVERIFIED, True, True),
        (32, -DAY, UNVERIFIED, True, False),
    ],
)
def test_over_a_month_is_moved_only_by_the_operator_and_only_if_it_is_all_ahead(
    runs, days, booted, trust, confirmed, moved
):
    result = runs(("a", booted, 0, days * DAY, trust)).redate("b", 0, 0, SYNCED, confirmed=confirmed)
    assert result == [Guess(-days * DAY - 1) if moved else None]


def test_the_operator_vouches_for_an_unverified_clock(runs):
    runs(FIRST, ("a", YEAR, 0, 60, SYNCED))
    assert runs.redate("b", 200, 0, confirmed=True) == [None, Guess(139)]


def test_samples_that_came_too_fast_are_no_sign_of_a_wrong_clock(runs):
    runs.add("a", 0, 0, 600, note={"ahead_s": 540 * 60})
    assert runs.redate("b", 55, 0, SYNCED) == [None]
    assert runs.redate("b", 45, 0, SYNCED) == [Guess(-16)]


def test_the_present_run_counts_from_its_first_sample(runs):
    runs(("a", 0, 0, 60)).add("b", 20, 10, 100, SYNCED, stretch="now")
    assert runs.redate("b", 20, 100, SYNCED) == [Guess(-31), None]


@pytest.mark.parametrize(("since", "moved"), [(1, True), (30, True), (360, True), (370, False)])
def test_a_run_that_was_left_ahead_of_a_synchronised_one_is_found_for_a_year(runs, since, moved):
    runs(("a", 20 * DAY, 0, 60, SYNCED), ("b", 100, 0, 60, SYNCED))
    assert runs.redate("c", since * DAY, 0) == [Guess(39) if moved else None, None]


@pytest.mark.parametrize(
    ("ahead", "now", "moved"),
    [
        (20 * DAY, ("c", DAY, 0, SYNCED), True),  # it is still in the future
        (20 * DAY, ("c", DAY, 0), False),
        (500, ("c", DAY, 0, SYNCED), False),
        (500, ("b", 100, 2 * DAY, SYNCED), True),  # the present clock agrees with that of the next run
        (500, ("b", 200, 2 * DAY, SYNCED), False),
        (500, ("b", 100, 2 * DAY), False),
    ],
)
def test_a_synchronised_run_ahead_of_an_unverified_one_needs_another_witness(runs, ahead, now, moved):
    runs(("a", ahead, 0, 60, SYNCED), ("b", 100, 0, 60))
    assert runs.redate(*now) == [Guess(39) if moved else None, None]


@pytest.mark.parametrize(
    ("first_trust", "now", "result"),
    [
        (SYNCED, (2000, 70, SYNCED), [1000, 2000]),
        (SYNCED, (1059 - 5 * S, 70, SYNCED), [1000, 1058.9167]),
        (SYNCED, (1050, 70, SYNCED), [Guess(440), None]),
        (SYNCED, (2000, 70), [Guess(440), None]),
        (UNVERIFIED, (2000, 2 * DAY), [1000, 2000]),
    ],
)
def test_an_overruled_run_is_put_back_if_the_clock_comes_to_agree_with_it(runs, first_trust, now, result):
    runs(("a", 1000, 0, 60), ("b", 500, 1, 60, first_trust))
    assert runs.redate("b", 500, 61, first_trust, confirmed=True) == [Guess(440), None]
    assert runs.redate("b", *now) == result


@pytest.mark.parametrize(("now", "result"), [((1050, 70, SYNCED), 1050), ((2000, 70), 2000)])
def test_every_run_of_the_boot_has_a_say_in_putting_one_back(runs, now, result):
    runs(("a", 1000, 0, 60), ("b", 500, 1, 30, SYNCED), ("b", 500, 30, 60))
    assert runs.redate("b", 500, 61, SYNCED) == [Guess(440), None, None]
    assert runs.redate("b", *now) == [Guess(440), None, result]


@pytest.mark.parametrize(("trust", "result"), [(SYNCED, 0), (UNVERIFIED, None)])
def test_a_small_overlap_disproves_a_far_jump_from_a_synchronised_clock(runs, trust, result):
    assert runs(("a", 0, 0, 60, trust), ("a", 15, 60, 70)).redate("b", 80, 0, SYNCED) == [None, result]


def test_a_guess_gives_way_to_a_small_step(runs):
    assert runs(("a", 0, 0, 60, DOUBTFUL)).redate("b", 55, 0, SYNCED) == [Guess(-6)]
    assert runs.redate("b", 40, 0, SYNCED) == [Guess(-21)]
    assert runs.redate("b", 35, 0, SYNCED) == [Guess(-26)]


def test_a_synchronised_run_that_has_been_overruled_no_longer_counts_as_synchronised(runs):
    runs(FIRST, ("a", 2 * YEAR, 0, 60, SYNCED), ("b", YEAR, 0, 60))
    assert runs.redate("b", YEAR, 60, confirmed=True) == [None, Guess(YEAR - 61), None]
    assert runs.redate("c", 300, 0) == [None, Guess(178), Guess(239)]


def test_within_a_boot_a_clock_is_seen_to_have_been_ahead_even_after_a_pause(runs):
    assert runs(("a", 0, 0, 60, SYNCED)).redate("a", -30, 3 * DAY, SYNCED) == [-30]


def test_a_run_with_no_samples_takes_no_room(runs):
    runs(FIRST, ("a", 70, 1, None), ("a", 70, 10, 60))
    assert runs.redate("a", 55, 61) == [None, 55, 55]
    runs(("b", YEAR, 0, 60), ("c", -100, 1, None, DOUBTFUL), ("c", -100, 20, 60, DOUBTFUL))
    assert runs.redate("c", 300, 61, SYNCED)[3:] == [Guess(259), 300, 300]


def test_each_wrong_boot_goes_before_the_next_and_borrows_no_other_boots_clock(runs):
    runs(FIRST, *((boot, YEAR, 70, 100) for boot in "abc"))
    assert runs.redate("d", 500, 0, SYNCED) == [None, Guess(337), Guess(368), Guess(399)]


@pytest.mark.parametrize(
    ("first_trust", "second", "now", "believed"),
    [
        (UNVERIFIED, YEAR, 500, True),
        (SYNCED, YEAR, 500, False),
        (UNVERIFIED, YEAR, 175, False),  # there is not quite room for both
        (UNVERIFIED, 1200, 700, True),
        (UNVERIFIED, 1200, 800, False),  # it is nearer to them than to the run before
    ],
)
def test_an_unverified_clock_must_be_right_against_all_that_it_accuses(
    runs, first_trust, second, now, believed
):
    runs(FIRST, ("a", 1060, 0, 60, first_trust), ("b", second, 0, 60))
    moved = [Guess(now - 122), Guess(now - 61)]
    assert runs.redate("c", now, 0) == [None, *(moved if believed else [None, None])]


def test_the_operator_cannot_move_over_a_month_of_which_a_part_is_not_ahead(runs):
    runs(("a", -DAY, 0, 20 * DAY), ("b", YEAR, 0, 20 * DAY))
    assert runs.redate("c", 0, 0, confirmed=True) == [None, None]


def test_old_runs_that_were_left_ahead_are_found_within_the_days_of_a_long_run(runs):
    runs(("a", 200, 0, 60), ("b", 20 * DAY, 0, 60), ("c", 100, 0, 30 * DAY, SYNCED))
    assert runs.redate("d", 60 * DAY, 0) == [Guess(-22), Guess(39), None]


def test_an_old_run_is_compared_with_the_corrected_time_of_the_next(runs):
    runs(("a", 20 * DAY, 0, 60, SYNCED), ("b", YEAR, 0, 60, DOUBTFUL))
    assert runs.redate("b", 100, 60 * DAY, SYNCED) == [Guess(39), 100]


def test_files_that_were_written_since_the_tape_was_opened_are_redated_too(runs):
    clock = runs.clock("a", 0, 70)
    runs(("a", -100, 1, 60))
    assert len(redate(*clock)) == 1


@pytest.mark.parametrize(("now", "result"), [(("c", 300, 0), Guess(239)), (("b", 100, 2 * DAY), 100)])
def test_the_first_boots_own_clock_is_a_witness_against_the_later_ones_too(runs, now, result):
    runs.add("a", YEAR, 0, 60, host=0).add("b", YEAR + 100, 0, 60)
    assert runs.redate(*now) == [0, result]


def test_an_unverified_step_back_does_not_move_the_only_run_once_it_is_a_day_old(runs):
    assert runs(("a", YEAR, 0, 60)).redate("a", 0, 2 * DAY) == [None]


def test_a_clock_that_had_to_be_set_is_known_by_any_of_its_runs(runs):
    assert runs(FIRST, ("a", 61, 0, 30, DOUBTFUL), ("a", 240, 30, 60)).redate("a", 240, 60) == [
        None,
        240,
        None,
    ]
    assert runs.redate("b", 190, 0) == [None, 240, None]
