"""The worked figures of the published reports. docs/published-figures.md explains each correction."""

import numpy as np
import pytest
from pytest import approx

from station.climate import Method, Site, Target, design, given_gumbel, goodness_of_fit, maxima, south_africa
from station.climate.extremes.design_sea import PeriodLine, design_sea, highest_wave_m, period_line
from tests.climate import published as data

# Stanton 1984, tables 5 to 7: A, B and the 50-year height by likelihood, moments, least squares and
# censored likelihood. Corrected: February's moments, December's least squares and its censored A.
FITS = (Method(fit="mle"), Method(fit="moments"), Method(fit="lsq"), Method(fit="mle", censored=True))
MONTHS = """
5.8296 1.4766 11.59  5.7771 1.6434 12.2  5.7750 1.7984 12.8  6.5302 2.1059 14.7
5.8913 1.2645 10.83  5.8506 1.4468 11.5  5.8728 1.5376 11.9  6.0194 1.4608 11.7
6.6465 1.2531 11.54  6.6716 1.1654 11.2  6.7100 1.1999 11.4  6.8469 1.6240 13.2
4.6757 0.7853  7.74  4.6832 0.7251  7.5  4.6869 0.7944  7.8  4.6757 0.7853  7.7
4.1337 1.0236  8.13  4.0628 1.2253  8.8  4.0809 1.3197  9.2  4.1337 1.0236  8.1
4.1950 1.5614 10.29  4.2351 1.2875  9.3  4.2756 1.3457  9.5  4.1950 1.5614 10.3
3.4658 0.2838  4.57  3.4719 0.2541  4.5  3.4809 0.2605  4.5  3.5139 0.3150  4.7
3.8958 0.6679  6.50  3.8352 0.8993  7.3  3.8576 0.9396  7.5  3.8958 0.6679  6.5
5.0666 1.4595 10.76  5.0359 1.5317 11.0  5.0421 1.6812 11.6  5.0666 1.4595 10.8
7.5045 0.3021  8.68  7.4954 0.3371  8.8  7.5027 0.3543  8.9  7.5045 0.3021  8.7
7.5534 1.8547 14.79  7.6005 1.5787 13.8  7.6549 1.6407 14.1  7.9331 2.4792 17.6
5.7012 1.2739 10.67  5.6955 1.3493 11.0  5.7486 1.3727 11.1  6.2296 2.0464 14.2
"""
TABLES = np.array(MONTHS.split(), float).reshape(12, 4, 3)
LIMITS = [(9.5, 18.8), (9.1, 17.0), (9.8, 17.7), (6.6, 12.4), (6.6, 14.2), (7.9, 19.5)]
LIMITS += [(4.2, 6.0), (5.6, 9.8), (8.6, 19.4), (8.3, 10.2), (12.0, 25.7), (8.9, 16.9)]
SINUSOID_B = (1.9500, 1.4390, 1.4981, 0.7803, 1.0009, 1.5443, 0.3018, 0.6991, 1.4213, 1.5144, 1.9372, 1.8971)


def fitted(table, targets=(50,), **choices):
    return design(table, Method(**{"limits": "none"} | choices), targets)


def heights(found):
    return [value.hs_m for value in found.values]


def parameters(found):
    return np.array([(each["location_m"], each["scale_m"]) for each in found.parameters()])


@pytest.mark.parametrize(
    ("choices", "location_m", "scale_m", "hs_m"),
    [
        ({"fit": "mle"}, 8.8962, 0.7108, approx(11.67, abs=0.005)),
        ({"fit": "moments"}, 8.8871, 0.7475, approx(11.8, abs=0.05)),
        ({"fit": "lsq"}, 8.9020, 0.7880, approx(12.0, abs=0.05)),
        ({"censored": True}, 9.171, 1.1167, approx(13.5, abs=0.05)),
    ],
)
def test_south_uist_annual_maxima(choices, location_m, scale_m, hs_m):
    found = fitted(data.SOUTH_UIST_ANNUAL, **choices)
    assert parameters(found)[0] == approx([location_m, scale_m], abs=1e-3)
    assert heights(found) == [hs_m]


def test_south_uist_pivotal_limits():
    [value] = design(data.SOUTH_UIST_ANNUAL, Method(), [50]).values
    assert (value.lower_m, value.upper_m) == approx((10.7, 15.1), abs=0.07)


def test_years_from_march_are_made_of_the_monthly_maxima():
    found = fitted(data.SOUTH_UIST, sample="annual", first_month=3, censored=True)
    assert parameters(found)[0] == approx([9.171, 1.1167], abs=1e-3)


@pytest.mark.parametrize("month", range(1, 13))
def test_south_uist_month_by_month(month):
    for method, (location_m, scale_m, hs_m) in zip(FITS, TABLES[month - 1], strict=True):
        found = fitted(data.SOUTH_UIST, fit=method.fit, censored=method.censored, months=(month,))
        assert parameters(found)[0] == approx([location_m, scale_m], abs=1.5e-3)
        assert heights(found) == approx([hs_m], abs=0.055)


def test_south_uist_monthly_limits():
    """Stanton's come from a table that was itself simulated, and run 1 % higher at the top."""
    for month, (lower_m, upper_m) in enumerate(LIMITS, 1):
        [value] = design(data.SOUTH_UIST, Method(months=(month,), resamples=20_000), [50]).values
        assert value.lower_m == approx(lower_m, abs=0.1)
        assert value.upper_m == approx(upper_m, rel=0.025)


def test_south_uist_compound():
    assert heights(fitted(data.SOUTH_UIST, seasons="compound")) == approx([15.36], abs=0.005)
    assert heights(fitted(data.SOUTH_UIST, seasons="compound", censored=True)) == approx([18.60], abs=0.005)


def test_south_uist_sinusoid():
    found = fitted(data.SOUTH_UIST, seasons="sinusoidal")
    location_m, scale_m = parameters(found).T
    assert location_m == approx(5.1535 - 1.7056 * np.cos(np.arange(1, 13) * np.pi / 6 + 2.9153), abs=2e-3)
    assert scale_m == approx(SINUSOID_B, abs=2e-3)
    assert heights(found) == approx([16.58], abs=0.01)
    assert heights(fitted(data.SOUTH_UIST, seasons="sinusoidal", one_scale=True)) == approx([14.27], abs=0.01)


def test_south_uist_likelihood_ratios():
    """Stanton found 24 parameters better than 15 at the 99.9 % level, and 15 better than 4 at 90 %."""
    p_values = {test.freedom: test.p_value for test in goodness_of_fit(fitted(data.SOUTH_UIST).fitted)}
    assert p_values[24 - 15] < 0.001 < p_values[15 - 4] < 0.1


def test_agulhas_monthly_maxima():
    by_moments = fitted(data.AGULHAS, (10, 100), fit="moments", population_variance=True)
    assert heights(by_moments) == approx([9.52, 11.68], abs=0.005)
    assert heights(fitted(data.AGULHAS, (10, 100))) == approx([9.64, 11.87], abs=0.005)


def test_moments_on_classes_with_twelve_records_lost():
    found = fitted(data.in_classes(data.WITH_LOSS, 0.5, 6), (1, 10, 100), population_variance=True)
    assert heights(found) == approx([7.83, 9.61, 11.40], abs=0.006)


@pytest.mark.parametrize(
    ("counts", "a", "b", "hs_m"),
    [(data.WHOLE, 5.837, -0.8178, 11.80), (data.WITH_LOSS, 5.392, -0.6618, 10.21)],
)
def test_exponential_tail(counts, a, b, hs_m):
    """Rossouw's line is a + b ln E, with the exceedance E in per cent."""
    found = fitted(data.in_classes(counts, 0.5, 6), (100,), distribution="exponential", fit="lsq")
    [(location_m, scale_m)] = parameters(found)
    assert (location_m + scale_m * np.log(100), -scale_m) == approx((a, b), abs=6e-4)
    assert heights(found) == approx([hs_m], abs=0.006)


def test_south_african_model_by_risk():
    """The printed 12.57 m is from the parameters as rounded to two decimals."""
    risk = [Target(20, 0.1)]
    found = south_africa(35, risk)
    assert parameters(found)[0] == approx([2.17, 0.83], abs=0.005)
    assert heights(found) == approx([12.57], abs=0.015)
    assert heights(given_gumbel(2.17, 0.83, 6, risk)) == approx([12.57], abs=0.005)


def test_periods_of_the_south_african_design_wave():
    sea = design_sea(12.57, Site(period_line=PeriodLine(94.34, 15.91, 2.16)))
    assert (sea.tp_s, *sea.tp_scatter_s) == approx((17.1, 12.9, 21.3), abs=0.1)
    assert sea.tp_range_s[1] == approx(19.5, abs=0.05)


def test_the_period_line_is_recovered_from_records():
    hm0_m = np.random.default_rng(0).gumbel(2.2, 0.8, 5000).clip(0.1)
    line = period_line(hm0_m, np.sqrt(94.34 + 15.91 * hm0_m), np.ones(5000))
    assert (line.start_s2, line.slope_s2_m) == approx((94.34, 15.91), rel=1e-3)


def test_kinnairds_head():
    """The report writes its distribution as exp(-exp(b - a Hs)), with a 1.06 and b 1.14."""
    [value] = given_gumbel(1.14 / 1.06, 1 / 1.06, 3, [50], Site(88, 1 / 13, waves_per_s=0.20)).values
    assert value.hs_m == approx(12.3, abs=0.05)
    assert value.individual_wave_m == approx(25.0, abs=0.05)
    assert highest_wave_m([12.3, 11.0, 13.4], [11.8, 11.1, 12.4]) == approx([22.8, 20.5, 24.8], abs=0.05)
    assert highest_wave_m(8.65, 9.7) == approx(16.28, abs=0.005)


def test_the_textbook_example():
    assert heights(fitted(data.in_classes(data.INDIA, 1, 3), (100,))) == approx([9.41], abs=0.006)


@pytest.mark.parametrize(
    ("years", "distribution", "expected_m"),
    [
        (15, "gumbel", (8.7, 10.9, 12.5, 13.5, 14.1)),
        (15, "semi-log", (8.8, 11.7, 13.8, 15.1, 16.0)),
        (19, "gumbel", (7.6, 9.0, 10.0, 10.6, 11.0)),
    ],
)
def test_keahole_storms(years, distribution, expected_m):
    storms = maxima(np.array(data.KEAHOLE_FT[years]) * data.FOOT_M, years=years)
    choices = {"distribution": distribution, "fit": "lsq", "positions": "weibull", "annual_chance": True}
    assert heights(fitted(storms, (10, 25, 50, 75, 100), **choices)) == approx(expected_m, abs=0.05)
