"""A small run of the quality benchmark, on a seed of its own."""

from functools import partial

import numpy as np
import pytest

from benchmarks.faults import FAULTS, LIGHT, fault_in_highest_wave, held, no_buoy, on_the_quay, sawtooth
from benchmarks.quality import any_sea, any_storm, cases, outcome
from benchmarks.seas import KINDS, real_heave, real_sea, simulated_sea

pytestmark = pytest.mark.slow

SEED = 314


def outcomes(source, faults, count):
    """Like records are analysed together, since the analysis keeps its tables for only the last few."""
    every = [case for name, fault in faults.items() for case in cases(name, source, fault, count, SEED)]
    every.sort(key=lambda case: (case[0].rate_hz, len(case[1]), case[0].channel))
    return [outcome(*case) for case in every]


@pytest.mark.parametrize("kind", KINDS)
def test_clean_seas_are_accepted_with_their_highest_wave(kind):
    assert np.mean([o.untouched for o in outcomes(partial(simulated_sea, kind), {kind: None}, 50)]) >= 0.98


def test_faults_are_mended_or_rejected():
    assert np.mean([o.wrong for o in outcomes(any_sea, FAULTS, 16)]) <= 0.01


def test_so_are_faults_in_real_heave(real_data):
    assert np.mean([o.wrong for o in outcomes(partial(real_sea, real_heave(real_data)), FAULTS, 6)]) <= 0.01


def test_light_damage_does_not_cost_the_record():
    assert np.mean([o.close for o in outcomes(any_sea, LIGHT, 25)]) >= 0.95


def test_noise_with_no_buoy_is_never_accepted():
    assert not any(o.accepted for o in outcomes(any_sea, {"noise": no_buoy, "quay": on_the_quay}, 80))


def test_storms_with_held_values_are_accepted_and_do_not_read_low():
    found = outcomes(any_storm, {"held": held}, 40)
    assert all(o.within_8_per_cent for o in found)
    assert np.mean([o.hm0 for o in found]) == pytest.approx(1, abs=0.02)


def test_a_rogue_wave_with_a_faulty_sample_is_hmax():
    found = outcomes(partial(simulated_sea, "rogue wave"), {"rogue": fault_in_highest_wave}, 60)
    assert np.mean([o.hmax_within_10_per_cent for o in found]) >= 0.95


def test_a_sawtooth_is_not_hmax():
    assert np.mean([o.hmax_too_high for o in outcomes(any_sea, {"sawtooth": sawtooth}, 60)]) < 0.02
