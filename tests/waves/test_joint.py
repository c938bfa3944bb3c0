"""The joint distributions, against their integrals, published results and a simulated sea."""

import numpy as np
import pytest
from scipy.integrate import simpson

from station.waves.joint import Bretschneider, LonguetHiggins, WaveClasses
from station.waves.synthesis import synthesise
from station.waves.wave_by_wave_parameters import find_waves

HM0_M, HRMS_M, MEAN_S = 4.0, 8**0.5, 8.0
HEIGHTS_M = np.linspace(0, 4 * HM0_M, 1601)
THEORIES = [Bretschneider(HM0_M, MEAN_S), *(LonguetHiggins(HM0_M, MEAN_S, nu) for nu in (0.1, 0.4, 0.8))]


@pytest.mark.parametrize("theory", THEORIES)
def test_the_shares_are_the_integral_of_the_density_and_come_to_one(theory):
    for top_m, longest_s in [(1, 5), (3, 8), (9, 14)]:
        height_m, period_s = np.linspace(0, top_m, 601), np.linspace(0, longest_s, 601)
        integral = simpson(simpson(theory.density(height_m[:, None], period_s), x=period_s), x=height_m)
        assert theory.share_below(top_m, longest_s) == pytest.approx(integral, abs=2e-4)
    assert theory.share_below([np.inf, 0, np.inf], [np.inf, np.inf, 0]) == pytest.approx([1, 0, 0])
    assert WaveClasses.for_sea(HM0_M, MEAN_S).shares(theory).sum() == pytest.approx(1)


def test_bretschneiders_heights_have_rayleighs_ratios_and_his_periods_the_mean_tz():
    theory, period_s = THEORIES[0], np.linspace(0, 4 * MEAN_S, 401)
    higher = 1 - theory.share_below(HEIGHTS_M, np.inf)
    means = [simpson(np.minimum(part * higher, 1), x=HEIGHTS_M) / HRMS_M for part in (1, 3, 10)]
    assert means == pytest.approx([0.886, 1.416, 1.800], abs=0.001)
    assert simpson(1 - theory.share_below(np.inf, period_s), x=period_s) == pytest.approx(MEAN_S, rel=1e-4)


@pytest.mark.parametrize("nu", [0.1, 0.4, 0.8])
def test_longuet_higginss_mode_and_density_of_periods(nu):
    theory, period_s = LonguetHiggins(HM0_M, MEAN_S, nu), np.linspace(2, 16, 281)
    density = theory.density(HEIGHTS_M[:, None], period_s)
    row, column = np.unravel_index(density.argmax(), density.shape)
    mode = HEIGHTS_M[row] / HRMS_M, period_s[column] / MEAN_S
    assert mode == pytest.approx(((1 + nu**2) ** -0.5, 1 / (1 + nu**2)), abs=0.01)
    t = period_s / MEAN_S
    expected = (1 + (1 - 1 / t) ** 2 / nu**2) ** -1.5 / (nu * t**2 * (1 + (1 + nu**2) ** -0.5))
    assert MEAN_S * simpson(density, x=HEIGHTS_M, axis=0) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("height_m", [0.8, 7.0])
def test_the_periods_of_one_height_divide_its_density(height_m):
    theory = THEORIES[2]

    def shorter_than(longest_s):
        period_s = np.geomspace(0.01, longest_s, 4001)
        return simpson(theory.density(height_m, period_s), x=period_s)

    found = [
        shorter_than(theory.period_s(height_m, share)) / shorter_than(1e7) for share in (0.05, 0.5, 0.95)
    ]
    assert found == pytest.approx([0.05, 0.5, 0.95], abs=1e-4)


def test_the_waves_of_a_narrow_sea_follow_longuet_higgins_and_not_bretschneider():
    def density(hz):  # an Hm0 of 4 m, and a narrowness of 0.1
        return np.exp(-0.5 * ((hz - 0.1) / 0.01) ** 2) / (0.01 * np.sqrt(2 * np.pi))

    waves = find_waves(synthesise(density, 2.0, 2048, np.random.default_rng(0), 100), 2.0)
    whole, classes = waves.height_m > 0, WaveClasses(np.arange(6.0), np.array([0, 8, 9, 10, 11, 12.0]))
    measured = classes.count(waves.height_m[whole], waves.period_s[whole]) / whole.sum()
    assert measured == pytest.approx(classes.shares(LonguetHiggins(4, 10, 0.1)), abs=0.02)
    assert measured != pytest.approx(classes.shares(Bretschneider(4, 10)), abs=0.05)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: Bretschneider(np.nan, 8), "hm0_m"),
        (lambda: LonguetHiggins(4, 8, 0), "narrowness"),
        (lambda: THEORIES[1].period_s(0), "height_m"),
        (lambda: THEORIES[1].period_s(4, 1), "share"),
    ],
)
def test_a_bad_argument_is_named(call, name):
    with pytest.raises(ValueError, match=name):
        call()
