import numpy as np
import pytest

from station.waves import models
from station.waves.synthesis import synthesise

F_HZ = np.linspace(0, 3, 30_001)


def hm0_m(density):
    return 4 * np.sqrt(np.trapezoid(density, F_HZ))


@pytest.mark.parametrize(("gamma", "constant"), [(1, 0.3125), (2.2, 0.242), (3.3, 0.205)])
def test_jonswaps_constant_is_the_published_one(gamma, constant):
    assert models.jonswap_constant(gamma) == pytest.approx(constant, abs=5e-4)


def test_scotts_spectrum_integrates_to_1_003_hs():
    assert hm0_m(models.scott(F_HZ, 4, 10)) / 4 == pytest.approx(1.003, abs=5e-4)


def test_wiegels_constants_set_the_level_and_the_width():
    """0.1 rad/s above the peak, the exponent is 0.1 / sqrt(0.36 B)."""
    density = models.scott_wiegel([0.1, 0.1 + 0.1 / (2 * np.pi)], 2, 10, level=0.3, width=0.04)
    assert density / (2 * np.pi) == pytest.approx([1.2, 1.2 * np.exp(-0.1 / 0.12)])


def test_pierson_moskowitz_has_phillips_tail():
    assert models.pierson_moskowitz(1.0, 5) == pytest.approx(0.0081 * 9.81**2 / (2 * np.pi) ** 4, rel=1e-3)


@pytest.mark.parametrize("name", models.MODEL_SPECTRA)
def test_each_model_holds_its_height_and_period_and_makes_a_sea(name):
    model = models.MODEL_SPECTRA[name]
    density = model(F_HZ, 4, 10)  # which is a fully developed sea
    assert (hm0_m(density), 1 / F_HZ[density.argmax()]) == pytest.approx((4, 10), rel=0.005)
    seas = synthesise(lambda f: model(f, 4, 10), 2.0, 2048, np.random.default_rng(0), 200)
    assert 4 * seas.std() == pytest.approx(4, rel=0.015)


def test_synthetic_records_scatter_as_gaussian_seas_do():
    """Tucker (1957): a record's variance has the variance of the integral of S^2 over its duration."""
    seas = synthesise(lambda f: models.jonswap(f, 4, 10), 2.0, 2048, np.random.default_rng(0), 1000)
    expected = np.sqrt(np.trapezoid(models.jonswap(F_HZ, 4, 10) ** 2, F_HZ) / 1024)
    assert seas.var(axis=1).std() == pytest.approx(expected, rel=0.08)
