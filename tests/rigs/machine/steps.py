"""Draws lists of steps, and shrinks one that fails. A step is a method of `Trial` with its arguments."""

import random

from tests.rigs.disk import DATA_FATES, NAME_FATES
from tests.rigs.machine.trial import play

HOUR_S, DAY_S = 3600, 86_400
WAITS_S = (1, 3, 6, 20, 20, 45, 150, 150, 400, 700, 700)
CLOCK_ERRORS_S = (30, -30, 900, -900, 3 * HOUR_S, -3 * HOUR_S, 3 * DAY_S, -3 * DAY_S, 3653 * DAY_S, -2e9)


def _stall(rng):
    yield [("stall",), ("wait", rng.choice([2, 5, 20, 90, 600, 1500]))]
    for _ in range(rng.choice([0, 0, 1, 2])):
        yield [("release", rng.choice([1, 4, 30])), ("wait", rng.choice([1, 5, 20]))]
    yield [("drain", rng.choice([None, None, 2, 5, 80]))]


def _lost_lines(rng):
    yield [("lose", rng.choice([1, 2, 5, 40, 256, 300]))]


def _outage(rng):
    how = rng.choice(["silent", "silent", "unplugged", "noise"])
    seconds = rng.choice([10, 50] if how == "noise" else [10, 300, 2 * HOUR_S, 3 * DAY_S])
    yield [("cut_link", how), ("wait", seconds)]
    yield [("mend_link",)]


def _restart(rng):
    yield [rng.choice([("kill",), ("kill",), ("stop",), ("kill_at_statement", rng.randrange(60))])]
    yield [("start",)]


def _power_cut(rng):
    cut = [("power_cut", rng.choice(DATA_FATES), rng.choice(NAME_FATES))]
    yield [*cut, ("wait", rng.choice([20, 20, 600, 3 * DAY_S])), _clock(rng, right=0.4), ("start",)]
    if rng.random() < 0.7:
        yield [("set_clock", 0, True)]


def _clock(rng, right):
    if rng.random() < right:
        return "set_clock", 0, rng.random() < 0.5
    return "set_clock", rng.choice(CLOCK_ERRORS_S), rng.random() < 0.1


def _clock_step(rng):
    yield [_clock(rng, right=0.1)]
    if rng.random() < 0.8:
        yield [("set_clock", 0, rng.random() < 0.8)]


def _full_disk(rng):
    yield [("fill_disk",)]
    yield [("free_disk",)]


def _short_memory(rng):
    yield [("exhaust_memory",), *rng.choice([[], [("reprocess",)]])]
    yield [("free_memory",)]


def _database_outage(rng):
    yield [("break_database", rng.choice([0, rng.randrange(60)]))]
    yield [("mend_database",)]


def _storm(rng):
    yield [("storm",), ("wait", 700)]
    yield []
    yield [("calm",)]


def _replay(rng):
    yield [("replay", rng.choice([0, 300, 1500, 3 * DAY_S]), rng.choice([300, 1200]), rng.random() < 0.5)]
    if rng.random() < 0.7:
        yield [("withdraw",)]


def _reprocess(rng):
    yield [("reprocess", rng.choice([None, 900]))]


EPISODES = (
    *(_stall, _stall, _lost_lines, _outage, _restart, _restart, _power_cut, _clock_step, _full_disk),
    *(_short_memory, _database_outage, _storm, _storm, _replay, _reprocess),
)


def draw(seed, episodes=8):
    """Return the steps of some episodes, such as a stall and its end. Up to four are in force at once."""
    rng = random.Random(seed)
    modulus, to_midnight_s = rng.choice([None, None, 256, 10_000]), rng.choice([400, 1000, 2000, 40_000])
    site = "site", seed, modulus, to_midnight_s, rng.choice([1200, 2 * DAY_S]), rng.choice(["0", "0", "2m"])
    steps = [site, *([_clock(rng, right=0.3)] if rng.random() < 0.3 else []), ("start",)]
    steps.append(("wait", rng.choice(WAITS_S)))
    kinds = rng.sample(EPISODES, rng.choice([3, 6, len(EPISODES)]))  # few kinds meet each other more often
    in_force = []
    while episodes or in_force:
        if episodes and rng.random() > len(in_force) / 4:
            episodes -= 1
            in_force.append(episode := rng.choice(kinds)(rng))
        else:
            episode = rng.choice(in_force)
        if (some := next(episode, None)) is None:
            in_force.remove(episode)
        else:
            steps += some + ([("wait", rng.choice(WAITS_S))] if rng.random() < 0.8 else [])
    return steps


def shrink(steps, invariant):
    """Return steps that break the same invariant, and of which none can be left out."""
    begun = steps.index(("start",)) + 2  # a new station has its first lines on time
    first, rest = steps[:begun], steps[begun:]
    size = len(rest) // 2
    while size:
        before, at = len(rest), len(rest) - size
        while at >= 0:
            if invariant in play([*first, *(fewer := rest[:at] + rest[at + size :])]):
                rest = fewer
            at -= size
        if size > 1 or len(rest) == before:
            size //= 2
    return first + rest


def report(steps, invariant):
    """Return the shrunk steps as Python, with what they break."""
    steps = shrink(steps, invariant)
    return f"Broken: {invariant}. {play(steps)[invariant]}\nplay({steps})"
