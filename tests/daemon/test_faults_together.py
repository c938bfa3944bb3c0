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


def test_the_seeds_take_every_kind_of_step():
    def kinds(seeds):
        return {name for seed in seeds for name, *_ in draw(seed)}

    assert kinds(SEEDS) == kinds(range(200))
