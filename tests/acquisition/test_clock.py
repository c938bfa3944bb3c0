"""How far the station's clock trusts the host's, at the start and while it runs."""

import ctypes
import time
from types import SimpleNamespace

import pytest

from station.acquisition.clock import PreviousRun, StationClock
from station.acquisition.host import RealHost
from station.tape.file_format import Trust
from station.tape.folder import Tape
from station.times import HOUR, MINUTE, SECOND
from tests.rigs.hut import T0, FakeHost


@pytest.fixture
def restart(tmp_path_factory):
    """`restart(clock, end_us)` is the clock of the next run, after one whose tape ends then."""
    tape = Tape(tmp_path_factory.getbasetemp() / "no tape")
    return lambda clock, end_us: StationClock(clock.host, PreviousRun(end_us, clock.dating, tape))


def doubtful(restart):
    """The host was booted at T0 with its clock an hour behind the tape."""
    clock = StationClock(host := FakeHost(), None)
    host.error_us = -HOUR
    host.reboot()
    return restart(clock, T0)


@pytest.mark.parametrize(
    ("error_us", "synced", "trust"),
    [(0, True, Trust.SYNCHRONISED), (0, False, Trust.UNVERIFIED), (-T0, True, Trust.UNSET)],
)
def test_the_first_start_takes_the_hosts_time(error_us, synced, trust):
    clock = StationClock(FakeHost(T0, error_us, synced), None)
    assert (clock.dating.trust, clock.now_us()) == (trust, T0 + error_us)
    assert not clock.unchanged and not clock.host_wrong


@pytest.mark.parametrize(
    ("reboot", "error_us", "tape_ends_us", "unchanged", "trust"),
    [
        (False, SECOND, HOUR, True, Trust.UNVERIFIED),  # it was the sender that ran ahead
        (False, -HOUR, 0, False, Trust.UNVERIFIED),  # someone has set the clock
        (False, -T0, 0, False, Trust.DOUBTFUL),
        (True, 0, SECOND, False, Trust.UNVERIFIED),
        (True, 0, 5 * SECOND, False, Trust.DOUBTFUL),
        (True, -HOUR, 0, False, Trust.DOUBTFUL),
    ],
)
def test_a_clock_behind_the_tape_is_doubted_unless_that_is_explained(
    restart, reboot, error_us, tape_ends_us, unchanged, trust
):
    first = StationClock(host := FakeHost(), None)
    if reboot:
        host.reboot()
    host.error_us = error_us
    clock = restart(first, T0 + tape_ends_us)
    assert (clock.unchanged, clock.dating.trust) == (unchanged, trust)
    assert clock.now_us() == (T0 + tape_ends_us + MINUTE if trust is Trust.DOUBTFUL else host.wall_us())


def test_a_doubtful_clock_counts_on_through_a_restart(restart):
    clock = doubtful(restart)
    clock.host.true_us += 2 * HOUR  # so that the host's clock has passed the end of the tape
    clock.host.error_us += SECOND
    assert not clock.check()
    again = restart(clock, T0 + MINUTE)
    assert again.dating.trust is Trust.DOUBTFUL
    assert again.now_us() == clock.now_us() == T0 + MINUTE + 2 * HOUR


@pytest.mark.parametrize("reboot", [False, True])
def test_a_doubt_ends_at_a_restart_with_a_new_time(restart, reboot):
    clock = doubtful(restart)
    clock.host.error_us = HOUR
    if reboot:
        clock.host.reboot()
    again = restart(clock, T0 + MINUTE)
    assert (again.dating.trust, again.now_us()) == (Trust.UNVERIFIED, T0 + HOUR)


@pytest.mark.parametrize(("step_us", "trust"), [(3 * SECOND, Trust.UNVERIFIED), (0, Trust.SYNCHRONISED)])
def test_a_doubt_ends_when_the_clock_is_set_or_vouched_for(restart, step_us, trust):
    clock = doubtful(restart)
    clock.host.error_us += step_us
    clock.host.synced = trust is Trust.SYNCHRONISED
    assert clock.check()
    assert (clock.dating.trust, clock.now_us()) == (trust, clock.host.wall_us())


@pytest.mark.parametrize("step_us", [3 * SECOND, -3 * SECOND])
def test_a_step_begins_a_new_stretch(step_us):
    clock = StationClock(host := FakeHost(synced=True), None)
    before, host.error_us = clock.dating, step_us
    assert clock.check() and not clock.check()
    assert clock.now_us() == T0 + step_us and clock.dating.stretch != before.stretch


@pytest.mark.parametrize("sign", [1, -1])
def test_a_small_step_is_slewed_in_at_200_ppm(sign):
    clock = StationClock(host := FakeHost(synced=True), None)
    host.error_us, errors_us = sign * SECOND, []
    for _ in range(3):
        host.true_us += 2000 * SECOND
        assert not clock.check()
        errors_us.append(sign * (clock.now_us() - host.true_us))
    assert errors_us == [400_000, 800_000, SECOND]


def test_a_clock_that_comes_to_be_vouched_for_keeps_its_stretch():
    clock = StationClock(host := FakeHost(), None)
    before = clock.dating
    assert not clock.check()
    host.synced = True
    assert clock.check() and not clock.check()
    assert (clock.dating.trust, clock.dating.stretch) == (Trust.SYNCHRONISED, before.stretch)


def test_a_jump_to_an_impossible_date_is_ignored():
    clock = StationClock(host := FakeHost(), None)
    host.error_us = -T0
    assert not clock.check() and clock.host_wrong and clock.now_us() == T0
    host.error_us = 0
    assert not clock.check() and not clock.host_wrong


def test_a_process_that_is_held_up_between_reading_the_two_clocks_sees_no_step():
    clock = StationClock(host := FakeHost(), None)

    def slow_wall_us():
        host.true_us += 5 * SECOND
        return host.true_us

    host.wall_us = slow_wall_us
    assert not clock.check() and clock.now_us() == host.true_us


def test_the_real_host_gives_microseconds_and_the_same_boot_each_time():
    host, before_s = RealHost(), time.time()
    assert before_s - 1 < host.wall_us() / SECOND < time.time() + 1
    before_s = time.clock_gettime(time.CLOCK_BOOTTIME)
    assert before_s - 1 < host.uptime_us() / SECOND < time.clock_gettime(time.CLOCK_BOOTTIME) + 1
    assert host.boot == RealHost().boot


@pytest.mark.parametrize(
    ("answer", "synchronised"), [(0, True), (1, True), (5, False), (-1, False), (None, False)]
)
def test_the_kernel_vouches_for_the_clock_unless_adjtimex_gives_an_error(monkeypatch, answer, synchronised):
    """0 is TIME_OK, 1 a leap second to come, and 5 TIME_ERROR. Some C libraries lack the call."""
    library = SimpleNamespace() if answer is None else SimpleNamespace(adjtimex=lambda timex: answer)
    monkeypatch.setattr(ctypes, "CDLL", lambda name: library)
    assert RealHost().synchronised() == synchronised
