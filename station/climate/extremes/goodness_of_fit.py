"""Tests of fit, and choice among distributions. All are weak in the tail (Rossouw 1989, 7.8)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from station.array_types import Floats
from station.climate.errors import ClimateError
from station.climate.extremes.fitting.fitted import Fitted, fit, free_parameters
from station.climate.extremes.fitting.height_model import Batch, Model
from station.climate.extremes.limits import Blocks, redrawn, simulated
from station.climate.extremes.method import Method
from station.climate.weighted import class_of, totals

CANDIDATES = ("gumbel", "lognormal", "gamma", "normal", "weibull2", "exponential")  # Rossouw's six
_SIMULATIONS = 500
_SELECTIONS = 200
_LEAST_EXPECTED = 5  # in a class of the chi-square test


@dataclass(frozen=True)
class FitTest:
    test: str
    statistic: float
    freedom: int | None
    p_value: float  # NaN for all records, which are not independent
    about: str


@dataclass(frozen=True)
class Candidate:
    distribution: str
    chosen_percent: float
    mean_distance: float


def distance(model: Model, batch: Batch) -> Floats:
    """Kolmogorov's greatest distance from the observed distribution; Kaplan and Meier's with lower bounds."""
    fitted = model.probability(batch)
    order = np.argsort(fitted, axis=1, kind="stable")
    fitted, shares = (np.take_along_axis(a, order, axis=1) for a in (fitted, batch.shares))
    after = np.cumsum(shares, axis=1)
    if batch.lower_bound is not None:
        exact = 1 - np.take_along_axis(batch.lower_bound, order, axis=1)
        after = np.asarray(1 - np.cumprod(1 - exact / np.arange(fitted.shape[1], 0, -1), axis=1))
    before = np.hstack([np.zeros((len(after), 1)), after[:, :-1]])
    return np.asarray(np.maximum(after - fitted, fitted - before).max(axis=1))


def goodness_of_fit(fitted: Fitted) -> list[FitTest]:
    """Kolmogorov-Smirnov, chi-square where there are values enough, and ratios to nested likelihoods."""
    if not fitted.converged or not len(fitted.sample):
        return []
    return [_kolmogorov(fitted), *_chi_square(fitted), *likelihood_ratios(fitted)]


def _kolmogorov(fitted: Fitted) -> FitTest:
    """The tables assume known parameters, so the p-value is simulated with a refit each time."""
    sample, p_value = fitted.sample, math.nan
    if sample.upper_edges_m is not None and sample.counts is not None:
        above = 1 - np.cumsum(sample.counts) / sample.counts.sum()
        found = float(np.abs(fitted.model.exceedance(sample.upper_edges_m)[0] - above).max())
    else:
        found = float(distance(fitted.model, sample.batch(replace(fitted.method, fit="mle")))[0])
    if sample.counts is None:
        others = simulated(
            fitted.model, fitted.batch, _SIMULATIONS, np.random.default_rng(fitted.method.seed)
        )
        distances = distance(fit(fitted.method, others), others)
        p_value = float(((distances >= found).sum() + 1) / (np.isfinite(distances).sum() + 1))
    return FitTest(
        "Kolmogorov-Smirnov", found, None, p_value, "greatest distance from the fitted distribution"
    )


def _chi_square(fitted: Fitted) -> Iterator[FitTest]:
    sample, model = fitted.sample, fitted.model
    if sample.counts is not None:
        edges, index = sample.classes()
        observed = totals(index, sample.counts, len(edges))
        above = model.exceedance(edges)[0] * observed.sum()
        cuts = np.flatnonzero((above >= _LEAST_EXPECTED) & (observed.sum() - above >= _LEAST_EXPECTED))
        expected = -np.diff(np.concatenate([[observed.sum()], above[cuts], [0]]))
        observed = np.diff(np.concatenate([[0], np.cumsum(observed)[cuts], [observed.sum()]]))
    elif fitted.batch.lower_bound is None:
        count = max(min(len(sample) // _LEAST_EXPECTED, round(2 * len(sample) ** 0.4)), 1)
        index = np.minimum(class_of(model.probability(fitted.batch)[0], 1 / count), count - 1)
        observed, expected = totals(index, np.ones(len(index)), count), np.full(count, len(sample) / count)
    else:
        return
    freedom = len(expected) - 1 - free_parameters(fitted.method, fitted.batch)
    if freedom > 0:
        statistic = float(((observed - expected) ** 2 / expected).sum())
        p_value = _beyond(statistic, freedom) if sample.counts is None else math.nan
        yield FitTest("chi-square", statistic, freedom, p_value, f"counts in {len(expected)} classes")


def likelihood_ratios(fitted: Fitted) -> Iterator[FitTest]:
    method = replace(fitted.method, fit="mle", tail=1)
    if fitted.sample.counts is not None:
        return
    simple = replace(method, distribution="gumbel", seasons="none", one_scale=False)
    ladders = [[("Gumbel", simple), ("GEV", replace(simple, distribution="gev"))]]
    if fitted.sample.threshold_m is not None:
        ladders = [[(name, replace(simple, distribution=name)) for name in ("exponential", "gpd")]]
    if fitted.sample.kind == "monthly" and fitted.sample.time_us is not None:
        ladders.append(
            [
                ("no season", simple),
                ("a sinusoid with one scale", replace(simple, seasons="sinusoidal", one_scale=True)),
                ("a sinusoid with a scale each month", replace(simple, seasons="sinusoidal")),
                ("separate months", replace(simple, seasons="compound")),
            ]
        )
    for ladder in ladders:
        rungs = [(name, *found) for name, each in ladder if (found := _deviance(fitted, each))]
        for (plain, worse, fewer), (rich, better, more) in pairwise(rungs):
            gain = max(worse - better, 0)
            if more > fewer:
                about = f"{'generalised Pareto' if rich == 'gpd' else rich} against {plain}"
                yield FitTest("likelihood ratio", gain, more - fewer, _beyond(gain, more - fewer), about)


def _deviance(fitted: Fitted, method: Method) -> tuple[float, int] | None:
    try:
        other = Fitted.of(fitted.sample, method)
    except ClimateError:
        return None
    deviance = -2 * len(other.sample) * float(other.model.log_likelihood(other.batch)[0])
    return (deviance, free_parameters(method, other.batch)) if other.converged else None


def _beyond(statistic: float, freedom: int) -> float:
    from scipy.special import chdtrc

    return float(chdtrc(freedom, statistic))


def select(fitted: Fitted) -> list[Candidate]:
    """How often each distribution lies nearest to a resample, best first (Linhart and Zucchini 1986)."""
    if not len(fitted.sample):
        return []
    method = replace(fitted.method, fit="mle", tail=1, seasons="none", one_scale=False)
    rng = np.random.default_rng(method.seed)
    if fitted.sample.counts is None:
        resamples = redrawn(fitted.sample.batch(method), _SELECTIONS, rng)
    else:
        resamples = Blocks.of(fitted.sample, method).redrawn(_SELECTIONS, fitted.sample.years, rng)
    names = list(dict.fromkeys((*CANDIDATES, str(method.distribution))))
    distances = np.array(
        [distance(fit(replace(method, distribution=n), resamples), resamples) for n in names]
    )
    distances = np.nan_to_num(distances, nan=1.0)
    chosen = np.bincount(distances.argmin(axis=0), minlength=len(names)) * 100 / _SELECTIONS
    found = map(Candidate, names, chosen.tolist(), distances.mean(axis=1).tolist())
    return sorted(found, key=lambda candidate: candidate.mean_distance)
