"""Random operations and faults, several in force at once. `python -m benchmarks.soak` plays many more."""

import pytest

from tests.rigs.machine.steps import draw, report
from tests.rigs.machine.trial import play

SEEDS = (4, 16, 18, 19, 23, 30, 34, 35)  # quick ones, which between them take every kind of step


@pytest.mark.parametrize("seed", SEEDS)
def test_the_principles_hold_whatever_faults_meet(seed):
    steps = draw(seed)
    for invariant in play(steps):
        pytest.fail(report(steps, invariant), pytrace=False)


FOUND = {
    "a clock that is set three times while the disk is full": [
        ("site", 1, None, 4000, 172_800, "0"),
        *[("set_clock", -30, False), ("start",), ("wait", 400), ("fill_disk",), ("set_clock", 0, True)],
        *[("wait", 45), ("set_clock", 30, False), ("wait", 6), ("set_clock", 0, True), ("wait", 20)],
    ],
    "a clock that makes the same false jump twice": [
        ("site", 59, None, 400, 172_800, "0"),
        *[("start",), ("wait", 300), ("set_clock", 259_200, False), ("wait", 6), ("set_clock", 0, True)],
        *[("wait", 400), ("set_clock", 259_200, False)],
    ],
    "a clock that goes back before the tape's start while nothing comes": [
        ("site", 197, None, 1000, 172_800, "0"),
        *[("start",), ("wait", 100), ("stall",), ("set_clock", -10_800, False), ("wait", 1300)],
        *[("set_clock", 0, True), ("wait", 20)],
    ],
    "a clock that is set on before a run's first sample": [
        ("site", 171, 10_000, 40_000, 172_800, "0"),
        *[("start",), ("wait", 150), ("power_cut", "torn", "kept"), ("wait", 20), ("set_clock", -30, False)],
        *[("start",), ("set_clock", 0, True)],
    ],
    "a clock that is set back before a run's first backlog": [
        ("site", 203, None, 400, 172_800, "0"),
        *[("start",), ("wait", 1), ("stall",), ("wait", 5), ("power_cut", "kept", "lost")],
        *[
            ("set_clock", 900, True),
            ("start",),
            ("set_clock", 0, True),
            ("wait", 400),
            ("drain", 5),
            ("wait", 200),
        ],
    ],
    "a boot with the clock years ahead after a long outage": [
        ("site", 201, None, 2000, 172_800, "0"),
        *[("start",), ("wait", 45), ("power_cut", "lost", "kept"), ("wait", 20_000)],
        *[("set_clock", 315_619_200, False), ("start",), ("wait", 3), ("wait", 5), ("set_clock", 0, True)],
    ],
    "a withdrawal from before the tape's start that is killed": [
        ("site", 3012, 256, 1000, 172_800, "0"),
        *[("start",), ("wait", 20), ("kill",), ("replay", 7200, 1200, False)],
        *[("kill_at_statement", 43), ("withdraw",)],
    ],
    "a storm that is redated onto a replay of its end": [
        ("site", 3011, None, 1000, 1200, "0"),
        *[
            ("set_clock", 315_619_200, False),
            ("start",),
            ("wait", 3),
            ("lose", 300),
            ("wait", 720),
            ("storm",),
        ],
        *[("wait", 700), ("wait", 20), ("wait", 1500), ("wait", 20), ("replay", 0, 300, True)],
        ("set_clock", 0, True),
    ],
    "a clock that is a little behind the tape for minutes after a reboot": [
        ("site", 171, 10_000, 40_000, 1200, "0"),
        *[("start",), ("wait", 150), ("power_cut", "torn", "kept"), ("wait", 20), ("set_clock", -30, False)],
        *[("start",), ("wait", 150), ("set_clock", 0, True)],
    ],
    "a backlog after a reboot, when the last run's clock was ahead too": [
        ("site", 191, None, 40_000, 172_800, "0"),
        *[("start",), ("wait", 1), ("set_clock", 10_800, False), ("stall",), ("wait", 1500)],
        *[("power_cut", "holed", "lost"), ("start",), ("wait", 700), ("set_clock", 0, True)],
    ],
    "a clock that is set twice between a restart and its backlog": [
        ("site", 221, None, 40_000, 1200, "0"),
        *[("set_clock", -900, False), ("start",), ("wait", 45), ("stall",), ("kill",), ("start",)],
        *[("wait", 20), ("set_clock", -10_800, False), ("wait", 700), ("set_clock", 0, True)],
    ],
    "a run with no samples that is redated": [
        ("site", 221, None, 40_000, 1200, "0"),
        *[("set_clock", -900, False), ("start",), ("wait", 45), ("power_cut", "lost", "kept")],
        *[("set_clock", 315_619_200, False), ("start",), ("stall",), ("wait", 90), ("kill",)],
        *[("set_clock", 0, True), ("wait", 700)],
    ],
    "the tape's start expires while the clock is wrong": [
        ("site", 221, None, 40_000, 1200, "0"),
        *[("set_clock", -900, False), ("start",), ("wait", 45), ("power_cut", "lost", "kept")],
        *[("wait", 20), ("set_clock", 315_619_200, False), ("start",), ("wait", 3800)],
        *[("set_clock", -10_800, False), ("wait", 150), ("set_clock", 0, True)],
    ],
    "two losses of a whole turn of the numbers": [
        ("site", 238, 256, 400, 172_800, "0"),
        *[("start",), ("wait", 3), ("lose", 256), ("wait", 3), ("lose", 256)],
    ],
    "an outage under a doubtful clock": [
        ("site", 421, None, 40_000, 172_800, "0"),
        *[("start",), ("wait", 20), ("power_cut", "lost", "lost"), ("set_clock", -900, False), ("start",)],
        *[("wait", 3), ("cut_link", "unplugged"), ("wait", 1500)],
    ],
    "a replay next to a day that has partly expired": [
        ("site", 360, None, 1500, 1200, "0"),
        *[("start",), ("wait", 6), ("cut_link", "silent"), ("wait", 2400), ("mend_link",), ("wait", 1500)],
        *[("stop",), ("start",), ("wait", 400), ("replay", 86_400, 300, False), ("withdraw",)],
    ],
    "a stall just after a line whose number jumps": [
        ("site", 437, 256, 400, 172_800, "0"),
        *[("start",), ("wait", 20), ("lose", 2), ("stall",), ("wait", 90), ("release", 1), ("wait", 20)],
    ],
    "a kill in a backlog that began with a jump, whose first line came alone": [
        ("site", 11, 10_000, 40_000, 172_800, "0"),
        *[("start",), ("wait", 20), ("stall",), ("lose", 200), ("wait", 5), ("release", 1), ("wait", 100)],
        *[("drain", 2), ("wait", 30), ("kill",)],
    ],
    "a backlog that loses lines and stalls twice": [
        ("site", 5, 10_000, 40_000, 172_800, "0"),
        *[("start",), ("wait", 90), ("stall",), ("wait", 2), ("lose", 5), ("wait", 90), ("release", 5)],
        *[("wait", 1), ("drain", 2), ("wait", 45), ("stall",), ("lose", 40), ("wait", 5), ("release", 1)],
        *[("wait", 3), ("release", 1), ("wait", 1), ("drain", 2), ("wait", 45), ("garble", 3)],
        *[("wait", 0.5), ("stall",), ("wait", 6), ("release", 1), ("wait", 30)],
    ],
    "a kill after a late line with a garbled number, at the end of a record": [
        ("site", 41, 256, 40_000, 172_800, "0"),
        *[("start",), ("wait", 525), ("stall",), ("garble", 50), ("wait", 2.5), ("release", 1)],
        *[("wait", 6), ("kill",)],
    ],
}


@pytest.mark.parametrize("case", FOUND)
def test_the_principles_hold_in_the_cases_that_once_broke_them(case):
    assert play(FOUND[case]) == {}


def test_the_seeds_take_every_kind_of_step():
    def kinds(seeds):
        return {name for seed in seeds for name, *_ in draw(seed)}

    assert kinds(SEEDS) == kinds(range(200))
