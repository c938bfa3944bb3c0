"""Confidence limits. benchmarks/design_coverage.py measures their coverage more closely."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from station.climate import Method, Target, design, maxima
from tests.rigs import seas

HEIGHTS = np.random.default_rng(0).gumbel(8, 1, 200)
VARIATE = -np.log(-np.log(0.99))


def hundred_years(heights, **choices):
    return design(maxima(heights, "annual"), Method(**choices), [100]).values[0]


def test_pivotal_limits_of_seven_maxima_hold_the_truth_nine_times_in_ten():
    samples = np.random.default_rng(1).gumbel(8, 1, (300, 7))
    values = [hundred_years(each, resamples=300, seed=i) for i, each in enumerate(samples)]
    assert 0.85 <= np.mean([value.lower_m < 8 + VARIATE < value.upper_m for value in values]) <= 0.95


def test_asymptotic_limits_have_the_variance_of_theory():
    value, scale_m = hundred_years(HEIGHTS, limits="asymptotic"), stats.gumbel_r.fit(HEIGHTS)[1]
    deviation_m = scale_m * np.sqrt((1.1087 + 0.5140 * VARIATE + 0.6079 * VARIATE**2) / 200)
    assert value.upper_m - value.hs_m == approx(1.645 * deviation_m, rel=0.03)


@pytest.mark.parametrize("fit", ["mle", "moments"])
def test_the_three_kinds_of_limit_agree_on_a_long_sample(fit):
    found = [hundred_years(HEIGHTS, fit=fit, limits=kind) for kind in ("pivotal", "bootstrap", "asymptotic")]
    widths = [value.upper_m - value.lower_m for value in found]
    assert widths[1:] == approx([widths[0]] * 2, rel=0.2)


def test_bootstrap_limits_are_scipys():
    def height_m(heights, axis):
        scale_m = heights.std(axis, ddof=1) * np.sqrt(6) / np.pi
        return heights.mean(axis) + scale_m * (VARIATE - np.euler_gamma)

    theirs = stats.bootstrap((HEIGHTS,), height_m, confidence_level=0.9, method="percentile", random_state=0)
    ours = hundred_years(HEIGHTS, fit="moments", limits="bootstrap", resamples=5000)
    assert (ours.lower_m, ours.upper_m) == approx(theirs.confidence_interval, abs=0.03)


def test_the_limits_of_all_records_allow_for_serial_correlation():
    """With a correlation r from each record to the next, limits widen by root (1 + r) / (1 - r), or less."""
    loose, tied = (design(seas.series(12, memory=r), Method("all"), [100]).values[0] for r in (0, 0.92))
    assert 2.5 < (tied.upper_m - tied.lower_m) / (loose.upper_m - loose.lower_m) < 7
    assert tied.lower_m < seas.gumbel_height_m(100) < tied.upper_m


def test_a_risk_within_a_life_is_a_return_period():
    by_risk, by_period = design(maxima(HEIGHTS, "annual"), targets=[Target(50, 1 - 0.99**50), 100]).values
    assert (by_risk.years, by_risk.hs_m, by_risk.upper_m) == approx((100, by_period.hs_m, by_period.upper_m))


def test_an_unbounded_tail_is_called_so():
    found = design(maxima([8.29, 9.06, 8.94, 10.61, 8.31, 9.46, 10.56], "annual"), Method(distribution="gev"))
    assert any("beyond any sea" in warning for warning in found.warnings)
