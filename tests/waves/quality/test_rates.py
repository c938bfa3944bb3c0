"""A small run of the quality benchmark, on a seed of its own."""

from functools import partial

import numpy as np
import pytest

from benchmarks.faults import FAULTS, LIGHT, no_buoy
from benchmarks.quality import any_sea, cases, outcome
from benchmarks.seas import KINDS, real_heave, real_sea, simulated_sea

pytestmark = pytest.mark.slow

SEED = 314


def outcomes(source, faults, count):
    return [
        outcome(*case) for name, fault in faults.items() for case in cases(name, source, fault, count, SEED)
    ]


@pytest.mark.parametrize("kind", KINDS)
def test_clean_seas_are_accepted_with_their_highest_wave(kind):
    assert np.mean([o.untouched for o in outcomes(partial(simulated_sea, kind), {kind: None}, 50)]) >= 0.98


def test_faults_are_mended_or_rejected():
    assert np.mean([o.wrong for o in outcomes(any_sea, FAULTS, 8)]) <= 0.01


def test_so_are_faults_in_real_heave(real_data):
    assert np.mean([o.wrong for o in outcomes(partial(real_sea, real_heave(real_data)), FAULTS, 6)]) <= 0.01


def test_light_damage_does_not_cost_the_record():
    assert np.mean([o.close for o in outcomes(any_sea, LIGHT, 25)]) >= 0.95


def test_noise_with_no_buoy_is_never_accepted():
    assert not any(o.accepted for o in outcomes(any_sea, {"noise": no_buoy}, 80))
