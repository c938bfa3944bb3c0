"""The distributions and their fits, against SciPy and pyextremes."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from station.climate import Method, design, goodness_of_fit, maxima, select
from station.climate.extremes.distributions import FAMILIES
from tests.climate import published as data

# Our shape, SciPy's distribution, and SciPy's shape.
SCIPY = {
    "gumbel": (0, stats.gumbel_r, ()),
    "frechet": (6, stats.invweibull, (6,)),
    "ft3": (4, stats.weibull_max, (4,)),
    "gev": (0.1, stats.genextreme, (-0.1,)),
    "weibull2": (2.5, stats.weibull_min, (2.5,)),
    "weibull3": (1.8, stats.weibull_min, (1.8,)),
    "lognormal": (0.3, stats.lognorm, (0.3,)),
    "exponential": (0, stats.expon, ()),
    "normal": (0, stats.norm, ()),
    "gamma": (5, stats.gamma, (5,)),
    "gpd": (-0.15, stats.genpareto, (-0.15,)),
}
EC_ANNUAL = maxima([7.0083, 7.0273, 5.5984, 5.5892, 5.0779, 6.6997, 5.8755, 7.0994, 4.9947, 5.9661], "annual")
# From pyextremes 2.6.1: EVA.from_extremes, fit_model("MLE"), and get_return_value for 10, 50 and 100 years.
PYEXTREMES = [
    (data.SOUTH_UIST_ANNUAL, "gumbel", (8.89618, 0.71082, 0), (10.4958, 11.6698, 12.1661)),
    (data.SOUTH_UIST_ANNUAL, "gev", (8.86302, 0.68093, -0.08858), (10.5588, 12.0369, 12.7299)),
    (data.AGULHAS, "gumbel", (5.03654, 0.96329, 0), (9.6443, 11.1979, 11.8660)),
    (data.AGULHAS, "gev", (5.05295, 0.97013, 0.03132), (9.3625, 10.6759, 11.2207)),
    (data.SOUTH_UIST, "gumbel", (5.06757, 1.68075, 0), (13.1071, 15.8178, 16.9835)),
    (data.SOUTH_UIST, "gev", (5.17031, 1.74975, 0.11252), (11.6427, 13.1493, 13.7177)),
    (EC_ANNUAL, "gumbel", (5.71431, 0.67333, 0), (7.2295, 8.3416, 8.8117)),
]


def truth(name):
    _, distribution, shapes = SCIPY[name]
    return distribution(*shapes, loc=0 if FAMILIES[name].anchored else 8, scale=1.5)


def drawn(name, count):
    return truth(name).rvs(count, random_state=np.random.default_rng(1))


@pytest.mark.parametrize("name", FAMILIES)
def test_each_distribution_is_scipys(name):
    shape, distribution, shapes = SCIPY[name]
    family, theirs, k = FAMILIES[name], distribution(*shapes), np.array(float(shape))
    q = np.array([0.99, 0.5, 0.01, 1e-6])
    z = theirs.isf(q)
    assert family.isf(q, k) == approx(z)
    assert family.log_pdf(z, k) == approx(theirs.logpdf(z))
    assert family.log_cdf(z, k) == approx(theirs.logcdf(z))
    assert family.log_sf(z, k) == approx(theirs.logsf(z))
    assert family.moments(k) == approx((theirs.mean(), theirs.std(), theirs.stats("s")), abs=1e-6)


@pytest.mark.parametrize("fit", ["moments", "mle", "lsq"])
@pytest.mark.parametrize("name", FAMILIES)
def test_each_fit_recovers_each_distribution(name, fit):
    quantiles = truth(name).ppf((np.arange(2000) + 0.5) / 2000)
    [value] = design(maxima(quantiles, "annual"), Method(None, name, fit, limits="none"), [100]).values
    assert value.hs_m == approx(truth(name).isf(0.01), rel=0.01)


@pytest.mark.parametrize(
    "name", ["gumbel", "frechet", "weibull2", "weibull3", "lognormal", "gamma", "normal"]
)
def test_likelihood_fits_are_scipys(name):
    heights, (_, distribution, shapes) = drawn(name, 60), SCIPY[name]
    held = {"floc": 0} if FAMILIES[name].anchored else {"loc": 7.5}
    theirs = distribution(*distribution.fit(heights, *shapes, **held))
    [value] = design(maxima(heights, "annual"), Method(distribution=name, limits="none"), [100]).values
    assert value.hs_m == approx(theirs.isf(0.01), rel=2e-4)


@pytest.mark.parametrize("name", ["gumbel", "gev", "lognormal"])
def test_censored_fits_are_scipys(name):
    heights, (_, distribution, shapes) = drawn(name, 60), SCIPY[name]
    bound = np.arange(60) % 5 == 0
    held = {"floc": 0} if FAMILIES[name].anchored else {"loc": 8}
    theirs = distribution(
        *distribution.fit(stats.CensoredData.right_censored(heights, bound), *shapes, **held)
    )
    method = Method(distribution=name, censored=True, limits="none")
    [value] = design(maxima(heights, "annual", lower_bound=bound), method, [100]).values
    assert value.hs_m == approx(theirs.isf(0.01), rel=3e-4)


@pytest.mark.parametrize(("sample", "name", "parameters", "heights_m"), PYEXTREMES)
def test_likelihood_fits_are_those_of_pyextremes(sample, name, parameters, heights_m):
    found = design(sample, Method(distribution=name, limits="none"), [10, 50, 100])
    [ours] = found.parameters()
    assert (ours["location_m"], ours["scale_m"], -(ours["shape"] or 0)) == approx(parameters, abs=2e-4)
    assert [value.hs_m for value in found.values] == approx(heights_m, abs=2e-3)


def test_a_likelihood_with_no_maximum_gives_a_warning_and_no_number():
    """pyextremes stops at a shape of -1.25, where the likelihood has no bound, at the highest value."""
    found = design(EC_ANNUAL, Method(distribution="gev"), [100])
    [row] = found.rows()
    assert (row["hs_m"], row["upper_m"], row["converged"]) == (None, None, False)
    assert "failed to converge" in found.warnings[0]


def test_the_kolmogorov_smirnov_test_is_scipys_with_a_refit():
    heights = drawn("gumbel", 40)
    theirs = stats.goodness_of_fit(stats.gumbel_r, heights, statistic="ks", n_mc_samples=300, random_state=0)
    ours = goodness_of_fit(design(maxima(heights, "annual"), Method(limits="none")).fitted)[0]
    assert ours.statistic == approx(theirs.statistic, rel=1e-4)
    assert ours.p_value == approx(theirs.pvalue, abs=0.1)


def test_every_test_rejects_a_wrong_distribution_and_selection_finds_the_right_one():
    fitted = design(maxima(drawn("normal", 600), "annual"), Method(limits="none")).fitted
    tests = goodness_of_fit(fitted)
    assert [test.test for test in tests] == ["Kolmogorov-Smirnov", "chi-square", "likelihood ratio"]
    assert max(test.p_value for test in tests) < 0.01
    assert select(fitted)[0].distribution == "normal"
