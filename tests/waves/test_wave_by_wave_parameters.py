import numpy as np
import pytest
from scipy import stats
from scipy.signal import detrend

from station.waves import analyse
from station.waves.models import jonswap
from station.waves.synthesis import synthesise
from station.waves.wave_by_wave_parameters import Waves, find_waves, wave_parameters
from tests.rigs.hut import unit_sea


def means(density, records=150):
    seas = synthesise(density, 2.0, 2048, np.random.default_rng(0), records)
    return {name: values.mean() for name, values in analyse(seas, 2.0).parameters.items()}


def test_waves_of_known_heights():
    heights_m = np.array([1, 2, 6, 5, 1, 3, 4, 4, 4, 2, 1, 3.0])
    one = np.sin(2 * np.pi * (np.arange(18) + 0.5) / 18) / 2
    level = np.concatenate([[-0.1], *(height_m * one for height_m in heights_m), [0.1]])
    found = wave_parameters(find_waves(level[None], 2.0), np.array([3.5]))
    expected = {
        "waves": 12,
        "hmax_m": 6,
        "h110_m": 6,
        "h13_m": 19 / 4,
        "hmean_m": 3,
        "hrms_m": (138 / 12) ** 0.5,
    }
    expected |= {"crest_m": 3, "h1_m": 6, "group2_m": 5.5, "group3_m": 13 / 3, "group4_m": 3.75}
    expected |= {"group5_m": 3.8, "longest_run": 3, "h2_m": 5}
    assert {name: found[name][0] for name in expected} == pytest.approx(expected)
    assert (found["tmean_s"][0], found["thmax_s"][0]) == pytest.approx((9, 9), rel=0.02)


def test_the_moments_of_the_surface_agree_with_scipy():
    sea = unit_sea(2048)
    sea = detrend(3 * sea + 0.5 * sea**2)
    found = analyse(sea, 2.0).parameters
    expected = 4 * sea.std(), stats.skew(sea), stats.kurtosis(sea, fisher=False)
    assert [found[key][0] for key in ("hsigma_m", "skewness", "kurtosis")] == pytest.approx(expected)


def test_a_narrow_sea_has_rayleighs_ratios():
    found = means(lambda f: 20 * np.exp(-0.5 * ((f - 0.1) / 0.012) ** 2))
    ratios = [found[key] / found["hrms_m"] for key in ("hmean_m", "h13_m", "h110_m")]
    assert ratios == pytest.approx([0.885, 1.416, 1.8], rel=0.03)
    assert found["hmax_m"] == pytest.approx(found["hmax_rayleigh_m"], rel=0.08)


def test_the_tucker_draper_estimate_finds_the_height():
    found = means(lambda f: jonswap(f, 3, 9, 1))
    assert (found["tucker_hs_m"], found["tucker_h2_hs_m"]) == pytest.approx((3, 3), rel=0.02)


def test_tuckers_estimates_are_unbiased_for_independent_rayleigh_crests_and_troughs():
    """The misprint of 0.289 for 0.211 would make the second 1.8 % too high."""
    crest_m, trough_m = np.random.default_rng(0).rayleigh(1.0, (2, 4000, 100))
    found = wave_parameters(Waves(crest_m, trough_m, np.ones_like(crest_m), crest_m > 0), np.full(4000, 4.0))
    assert (found["tucker_hs_m"].mean(), found["tucker_h2_hs_m"].mean()) == pytest.approx((4, 4), rel=0.006)


def test_a_group_has_the_mean_period_of_its_own_waves_and_spans_no_gap():
    height_m = np.array([[9.0, 0, 1, 4, 5, 2, 0, 8], [3, 0, 0, 0, 0, 0, 0, 0]])
    period_s = np.array([[20.0, 0, 5, 8, 12, 7, 0, 20], [6, 0, 0, 0, 0, 0, 0, 0]])
    found = wave_parameters(Waves(height_m / 4, 3 * height_m / 4, period_s, height_m > 0), np.ones(2))
    names = "group2_s", "group3_s", "group4_s", "group5_s", "h2_m"
    assert [found[name][0] for name in names] == pytest.approx([10, 9, 8, np.nan, 8], nan_ok=True)
    assert np.isnan([found[name][1] for name in (*names, "tucker_h2_hs_m")]).all()
