"""Tests of a fit, and a choice among distributions. All are weak in the tail (Rossouw 1989, 7.8)."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from station.array_types import Floats
from station.climate.errors import ClimateError
from station.climate.extremes.fitting.fitted import Fitted, fit_batch, free_parameters
from station.climate.extremes.fitting.height_model import HeightModel
from station.climate.extremes.limits import BlockHistograms, resample, simulate
from station.climate.extremes.method import BAYES, Method
from station.climate.extremes.samples.sample import Sample, SampleBatch
from station.climate.weighted import class_of, totals

CANDIDATES = ("gumbel", "lognormal", "gamma", "normal", "weibull2", "exponential")  # Rossouw's six
_SIMULATIONS = 500  # for the p-value of the Kolmogorov-Smirnov test
_SELECTIONS = 200  # resamples in the choice among distributions
_LEAST_EXPECTED = 5  # in a class of the chi-square test


@dataclass(frozen=True)
class FitTest:
    """The result of one test of a fit."""

    test: str
    statistic: float
    freedom: int | None  # degrees of freedom, where the test has them
    p_value: float  # NaN for all records, which are not independent
    about: str  # what was tested, in words


@dataclass(frozen=True)
class CandidateScore:
    """How well one distribution fitted the resamples."""

    distribution: str
    chosen_percent: float  # of the resamples, to which it lay nearest
    mean_distance: float  # Kolmogorov's


def goodness_of_fit(fitted: Fitted) -> list[FitTest]:
    """Test whether a sample could have come from the distribution that was fitted to it.

    Args:
        fitted: The `fitted` attribute of a `Design`.

    Returns:
        The Kolmogorov-Smirnov test, the chi-square test if it can be made, and the likelihood ratios between
        nested models. Each has `test`, `statistic`, `freedom`, `p_value` and `about`. A small p-value rejects
        the fit, or the simpler model. A fit to all records has no likelihood ratios, and its p-values are
        NaN. The peaks of the recommended method are tested with a fit by likelihood. The list is empty if the
        fit has no sample or did not converge.

    Example:
        Evenly spread heights do not have the long upper tail of a Gumbel distribution.

        >>> from station.climate import design, maxima
        >>> found = design(maxima(np.linspace(5, 10, 500), "annual"), Method(limits="none"))
        >>> test = goodness_of_fit(found.fitted)[0]
        >>> test.test, test.p_value < 0.01
        ('Kolmogorov-Smirnov', True)
    """
    if fitted.method.fit == BAYES:
        fitted = Fitted.of(fitted.sample, replace(fitted.method, fit="mle"))
        if not fitted.converged:
            fitted = Fitted.of(fitted.sample, replace(fitted.method, distribution="exponential"))
    if not fitted.converged or not len(fitted.sample):
        return []
    return [_kolmogorov_smirnov(fitted), *_chi_square(fitted), *likelihood_ratios(fitted)]


def select(fitted: Fitted) -> list[CandidateScore]:
    """Rank distributions by how near they lie to resamples of the data (Linhart and Zucchini 1986).

    The candidates are the Gumbel, log-normal, gamma, normal, 2-parameter Weibull and exponential
    distributions, and the one that was fitted. Each is fitted by likelihood to 200 resamples.

    Args:
        fitted: The `fitted` attribute of a `Design`.

    Returns:
        For each `distribution`, its `mean_distance` from the resamples and the `chosen_percent` of them to
        which it lay nearest. The least mean distance comes first. The list is empty if the fit has no sample.

    Example:
        >>> from station.climate import design, maxima
        >>> heights_m = 8 - np.log(-np.log(np.linspace(0.001, 0.999, 500)))  # Gumbel quantiles
        >>> select(design(maxima(heights_m, "annual"), Method(limits="none")).fitted)[0].distribution
        'gumbel'
    """
    if not len(fitted.sample):
        return []
    method = replace(fitted.method, fit="mle", tail=1, seasons="none", one_scale=False)
    rng = np.random.default_rng(method.seed)
    if fitted.sample.counts is None:
        batch = resample(fitted.sample.batch(method), _SELECTIONS, rng)
    else:
        batch = BlockHistograms.of(fitted.sample, method).resample(_SELECTIONS, fitted.sample.years, rng)
    names = list(dict.fromkeys((*CANDIDATES, str(method.distribution))))
    models = (fit_batch(replace(method, distribution=name), batch) for name in names)
    distances = np.nan_to_num([_kolmogorov_distance(model, batch) for model in models], nan=1.0)
    chosen_percent = np.bincount(distances.argmin(axis=0), minlength=len(names)) * 100 / _SELECTIONS
    scores = map(CandidateScore, names, chosen_percent.tolist(), distances.mean(axis=1).tolist())
    return sorted(scores, key=lambda score: score.mean_distance)


def chi_square_p_value(statistic: float, freedom: int) -> float:
    """Return the probability that a chi-square variable exceeds the statistic."""
    from scipy.special import chdtrc

    return float(chdtrc(freedom, statistic))


def _kolmogorov_distance(model: HeightModel, batch: SampleBatch) -> Floats:
    """Return the greatest distance between each sample's fitted and observed distributions.

    With lower bounds, the observed distribution is the estimate of Kaplan and Meier.
    """
    modelled = model.probability(batch)
    order = np.argsort(modelled, axis=1, kind="stable")
    modelled, shares = (np.take_along_axis(a, order, axis=1) for a in (modelled, batch.shares))
    after = np.cumsum(shares, axis=1)
    if batch.lower_bound is not None:
        measured = 1 - np.take_along_axis(batch.lower_bound, order, axis=1)
        after = np.asarray(1 - np.cumprod(1 - measured / np.arange(modelled.shape[1], 0, -1), axis=1))
    before = np.hstack([np.zeros((len(after), 1)), after[:, :-1]])
    return np.asarray(np.maximum(after - modelled, modelled - before).max(axis=1))


def _kolmogorov_smirnov(fitted: Fitted) -> FitTest:
    """Test by refitting simulated samples, because the published p-values assume known parameters."""
    sample, method, p_value = fitted.sample, fitted.method, math.nan
    if sample.upper_edges_m is not None and sample.counts is not None:
        above = 1 - np.cumsum(sample.counts) / sample.counts.sum()
        distance = float(np.abs(fitted.model.exceedance(sample.upper_edges_m)[0] - above).max())
    else:
        unclassed = sample.batch(replace(method, fit="mle"))
        distance = float(_kolmogorov_distance(fitted.model, unclassed)[0])
    if sample.counts is None:
        others = simulate(fitted.model, fitted.batch, _SIMULATIONS, np.random.default_rng(method.seed))
        distances = _kolmogorov_distance(fit_batch(method, others), others)
        p_value = float(((distances >= distance).sum() + 1) / (np.isfinite(distances).sum() + 1))
    about = "greatest distance from the fitted distribution"
    return FitTest("Kolmogorov-Smirnov", distance, None, p_value, about)


def _chi_square(fitted: Fitted) -> Iterator[FitTest]:
    """Yield the test, unless there are lower bounds or too few values to leave a degree of freedom."""
    sample, model = fitted.sample, fitted.model
    if sample.counts is not None:  # classes of height, joined at both ends until enough records are expected
        edges, index = sample.classes()
        observed = totals(index, sample.counts, len(edges))
        total = observed.sum()
        above = model.exceedance(edges)[0] * total
        cuts = np.flatnonzero((above >= _LEAST_EXPECTED) & (total - above >= _LEAST_EXPECTED))
        expected = -np.diff(np.concatenate([[total], above[cuts], [0]]))
        observed = np.diff(np.concatenate([[0], np.cumsum(observed)[cuts], [total]]))
    elif fitted.batch.lower_bound is None:  # classes of equal probability
        count = max(min(len(sample) // _LEAST_EXPECTED, round(2 * len(sample) ** 0.4)), 1)
        index = np.minimum(class_of(model.probability(fitted.batch)[0], 1 / count), count - 1)
        observed, expected = totals(index, np.ones(len(index)), count), np.full(count, len(sample) / count)
    else:
        return
    freedom = len(expected) - 1 - free_parameters(fitted)
    if freedom > 0:
        statistic = float(((observed - expected) ** 2 / expected).sum())
        p_value = chi_square_p_value(statistic, freedom) if sample.counts is None else math.nan
        yield FitTest("chi-square", statistic, freedom, p_value, f"counts in {len(expected)} classes")


def likelihood_ratios(fitted: Fitted) -> Iterator[FitTest]:
    """Test whether the maxima or peaks need a shape, and then whether monthly maxima need seasons."""
    sample = fitted.sample
    if sample.counts is not None:
        return
    simple = replace(fitted.method, fit="mle", tail=1, distribution="gumbel", seasons="none", one_scale=False)
    shapes = {"Gumbel": "gumbel", "GEV": "gev"}
    if sample.threshold_m is not None:
        shapes = {"exponential": "exponential", "generalised Pareto": "gpd"}
    yield from _nested_tests(sample, {title: replace(simple, distribution=n) for title, n in shapes.items()})
    if sample.kind == "monthly" and sample.time_us is not None:
        seasonal = {
            "no season": simple,
            "a sinusoid with one scale": replace(simple, seasons="sinusoidal", one_scale=True),
            "a sinusoid with a scale each month": replace(simple, seasons="sinusoidal"),
            "separate months": replace(simple, seasons="compound"),
        }
        yield from _nested_tests(sample, seasonal)


def _nested_tests(sample: Sample, methods: dict[str, Method]) -> Iterator[FitTest]:
    """Test each model against the simpler one before it. A model that cannot be fitted is skipped."""
    fits = {}
    for title, method in methods.items():
        with suppress(ClimateError):
            fits[title] = Fitted.of(sample, method)
    for simple, rich in pairwise(title for title in fits if fits[title].converged):
        gain = max(_deviance(fits[simple]) - _deviance(fits[rich]), 0)
        freedom = free_parameters(fits[rich]) - free_parameters(fits[simple])
        if freedom > 0:
            p_value = chi_square_p_value(gain, freedom)
            yield FitTest("likelihood ratio", gain, freedom, p_value, f"{rich} against {simple}")


def _deviance(fitted: Fitted) -> float:
    """Return minus twice the log likelihood of the whole sample."""
    return -2 * len(fitted.sample) * float(fitted.model.log_likelihood(fitted.batch)[0])
