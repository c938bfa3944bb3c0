"""Confidence limits of return values, and the resampling that most of them rest on.

Each kind of limit is a function that returns two rows, the lower and the upper limits, with a column for each
exceedance. All random numbers come from the method's seed, so the order in which they are drawn must not
change.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from station.array_types import Floats, Ints, Mask
from station.climate import months
from station.climate.extremes.fitting.fitted import BayesianFit, Fitted, fit_batch, sinusoid_terms
from station.climate.extremes.fitting.height_model import HeightModel
from station.climate.extremes.fitting.likelihood import finite_differences, off_anchor
from station.climate.extremes.fitting.posterior import Posterior
from station.climate.extremes.method import Method
from station.climate.extremes.samples.sample import Sample, SampleBatch
from station.climate.weighted import class_of, totals
from station.times import HOUR

RESAMPLES = 1000
INDEPENDENT_AFTER = 60 * HOUR  # Rossouw 1989, 7.3.2
YEARS_AS_BLOCKS = 6  # fewer years are too few blocks, so months are drawn within their quarter of the year
_QUICK_VALUES = 400_000  # a fast fit can afford to simulate this many values, and small samples need them
_VALUES_AT_ONCE = 200_000  # few enough for the processor's cache
_LEAST_FITTED = 0.8  # of the resamples; if more fail, the rest are not representative
_FINE_CLASSES = 150  # of the histograms of the block bootstrap
_MOST_HIDDEN = 3  # times the weights of the lower bounds, for the upper posterior limit
_PARAMETER_STEP = 1e-4  # for the derivatives of a height by the parameters
# n var / scale^2 of a Gumbel quantile by moments, in powers of the reduced variate (Lowery and Nash 1970).
_MOMENTS_VARIANCE = (1.1678, 0.1919, 1.1)


def confidence_limits(fitted: Fitted, exceedance: Floats) -> Floats:
    """Compute the limits that the method of a fit asks for.

    Args:
        fitted: The fit.
        exceedance: The probabilities with which the heights are exceeded.

    Returns:
        Two rows in metres, the lower and the upper limits, which always enclose the fitted heights. They are
        NaN if no limits are wanted, or if the fit or too many of its resamples did not converge.
    """
    if fitted.method.limits == "none" or not fitted.converged:
        return np.full((2, len(exceedance)), np.nan)
    kinds = {"bootstrap": _bootstrap, "pivotal": _pivotal, "asymptotic": _asymptotic, "posterior": _posterior}
    compute = kinds[fitted.method.limits or "bootstrap"] if fitted.sample.counts is None else _block_bootstrap
    with np.errstate(all="ignore"):
        lower, upper = compute(fitted, exceedance)
    estimate = fitted.height_m(exceedance)
    return np.array([np.maximum(np.minimum(lower, estimate), 0), np.maximum(upper, estimate)])


def _posterior(fitted: Fitted, exceedance: Floats) -> Floats:
    """Take points of the posterior. What a gap hid is uncertain too, so the upper one allows for more."""
    assert isinstance(fitted, BayesianFit)
    rates, outside = exceedance * fitted.per_year, (1 - fitted.method.confidence) / 2
    limits_m = fitted.posterior.quantiles(rates, [outside, 1 - outside])
    if fitted.batch.lower_bound is not None:
        doubtful = Posterior.of(fitted.sample, np.minimum(_MOST_HIDDEN * fitted.batch.lower_bound[0], 1))
        limits_m[1] = doubtful.quantiles(rates, [1 - outside])[0]
    return limits_m


def _bootstrap(fitted: Fitted, exceedance: Floats) -> Floats:
    """Take percentiles over resamples of independent values."""
    method, rng = fitted.method, np.random.default_rng(fitted.method.seed)
    heights = []
    for count in _batch_sizes(method.resamples or RESAMPLES, len(fitted.sample)):
        refitted = fit_batch(method, resample(fitted.batch, count, rng))
        heights.append(refitted.height(_vary_storm_rate(fitted.sample, exceedance, count, rng)))
    return _central_interval(np.vstack(heights), method)


def _block_bootstrap(fitted: Fitted, exceedance: Floats) -> Floats:
    """Take percentiles over resamples of long blocks, and widen them by Student's t since blocks are few."""
    from scipy.special import stdtrit

    method, rng = fitted.method, np.random.default_rng(fitted.method.seed)
    blocks = BlockHistograms.of(fitted.sample, method)
    heights = [
        fit_batch(method, blocks.resample(count, fitted.sample.years, rng)).height(exceedance)
        for count in _batch_sizes(method.resamples or RESAMPLES, len(blocks.heights_m))
    ]
    # The histograms round the heights, so the limits are taken as factors of the same fit to all of them.
    whole = SampleBatch(blocks.heights_m[None], blocks.counts.sum(axis=0)[None])
    factors = _central_interval(np.vstack(heights), method) / fit_batch(method, whole).height(exceedance)
    freedom = sum(len(stratum) - 1 for stratum in blocks.strata) if blocks.strata else np.inf
    level = (1 + method.confidence) / 2
    widening = stdtrit(freedom, level) / NormalDist().inv_cdf(level)
    return np.asarray(fitted.model.height(exceedance) * factors**widening)


def _pivotal(fitted: Fitted, exceedance: Floats) -> Floats:
    """Simulate the error of the fit divided by its fitted spread (Lawless 1974, Challenor 1979).

    With only a location and a scale, that ratio does not depend on the true parameters, so the limits are
    exact. With a shape, seasons or lower bounds they are approximate.
    """
    method, model, rng = fitted.method, fitted.model, np.random.default_rng(fitted.method.seed)
    quick = not method.family.shapes and method.seasons == "none" and fitted.batch.lower_bound is None
    usual = max(RESAMPLES, _QUICK_VALUES // len(fitted.sample)) if quick else RESAMPLES
    estimate, ratios = model.height(exceedance), []
    for count in _batch_sizes(method.resamples or usual, len(fitted.sample)):
        refitted = fit_batch(method, simulate(model, fitted.batch, count, rng))
        error = refitted.height(_vary_storm_rate(fitted.sample, exceedance, count, rng)) - estimate
        ratios.append(error / _spread(refitted, exceedance))
    high_then_low = _central_interval(np.vstack(ratios), method)[::-1]
    return np.asarray(estimate - high_then_low * _spread(model, exceedance))


def _spread(model: HeightModel, exceedance: Floats) -> Floats:
    """Return how far the height rises when its exceedance is halved."""
    return model.height(exceedance / 2) - model.height(exceedance)


def _asymptotic(fitted: Fitted, exceedance: Floats) -> Floats:
    """Take the fitted height as normally distributed (Rossouw 1989, 10.4.2)."""
    if fitted.method.fit == "moments":
        reduced = fitted.model.family.isf(exceedance, fitted.model.shape[0])
        factor = np.polynomial.polynomial.polyval(reduced, _MOMENTS_VARIANCE)
        variance = fitted.model.scale_m[0, 0] ** 2 * factor / len(fitted.sample)
    else:
        variance = _delta_variance(fitted, exceedance)
    half_width = NormalDist().inv_cdf((1 + fitted.method.confidence) / 2) * np.sqrt(variance)
    estimate = fitted.model.height(exceedance)
    return np.vstack([estimate - half_width, estimate + half_width])


def _delta_variance(fitted: Fitted, exceedance: Floats) -> Floats:
    """Return the variance of each height from the curvature of the likelihood, by the delta method."""
    model, family = fitted.model, fitted.model.family
    batch = off_anchor(family, fitted.batch)
    # How the location, the log scale and the shape of each season depend on the free parameters.
    free = np.eye(model.scale_m.shape[1])
    fixed = free[:, :0]
    if fitted.method.seasons == "sinusoidal":
        terms = [*sinusoid_terms(fitted.method, batch), fixed]
    else:
        location_fixed = family.anchored or family.name == "exponential"
        terms = [fixed if location_fixed else free, free, free if family.shapes else fixed]
    *splits, parameters = np.cumsum([term.shape[1] for term in terms])

    def moved(point: Floats) -> HeightModel:
        a, b, k = (part @ term.T for part, term in zip(np.split(point, splits, axis=1), terms, strict=True))
        location_m, scale_m = model.location_m + a, model.scale_m * np.exp(b)
        return replace(model, location_m=location_m, scale_m=scale_m, shape=model.shape + k)

    def objective(point: Floats, _: Ints) -> Floats:
        return -moved(point).log_likelihood(batch) * batch.size

    _, [information] = finite_differences(objective, np.zeros((1, parameters)), np.arange(1))
    if not np.isfinite(information).all():
        return np.full(len(exceedance), np.nan)
    steps = np.eye(parameters) * _PARAMETER_STEP
    slopes = (moved(steps).height(exceedance) - moved(-steps).height(exceedance)) / (2 * _PARAMETER_STEP)
    return np.asarray((slopes * (np.linalg.pinv(information) @ slopes)).sum(axis=0))


def _central_interval(values: Floats, method: Method) -> Floats:
    """Return the two quantiles of each column that enclose the confidence, over the finite rows."""
    finite = np.isfinite(values).all(axis=1)
    if finite.mean() < _LEAST_FITTED:
        return np.full((2, values.shape[1]), np.nan)
    return np.quantile(values[finite], [(1 - method.confidence) / 2, (1 + method.confidence) / 2], axis=0)


def _vary_storm_rate(sample: Sample, exceedance: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Return the exceedances for `count` resamples. For peaks they vary with the uncertain storm rate."""
    if sample.kind != "peaks":
        return exceedance[None]
    return np.minimum(exceedance * len(sample) / rng.gamma(len(sample), size=(count, 1)), 0.999)


def _batch_sizes(count: int, width: int) -> Iterator[int]:
    """Split `count` resamples of `width` values each into batches that fit in the processor's cache."""
    step = max(_VALUES_AT_ONCE // width, 1)
    return (min(step, count - done) for done in range(0, count, step))


def resample(batch: SampleBatch, count: int, rng: np.random.Generator) -> SampleBatch:
    """Draw `count` samples from the batch's one, with replacement and season by season (Efron 1982)."""
    picks = np.empty((count, batch.heights_m.shape[1]), np.int64)
    for columns in batch.columns_by_season():
        picks[:, columns] = columns[rng.integers(len(columns), size=(count, len(columns)))]
    bounds = None if batch.lower_bound is None else batch.lower_bound[0][picks]
    return replace(batch, heights_m=batch.heights_m[0][picks], lower_bound=bounds)


def simulate(model: HeightModel, batch: SampleBatch, count: int, rng: np.random.Generator) -> SampleBatch:
    """Draw `count` samples from a fitted model, with lower bounds at the ranks where the batch has them."""
    hazard = rng.standard_exponential((count, batch.heights_m.shape[1]))
    bounds = None
    if batch.lower_bound is not None:
        bounds, weights = np.zeros(hazard.shape), batch.lower_bound[0]
        for columns in batch.columns_by_season():
            rising = columns[np.lexsort((weights[columns], batch.heights_m[0, columns]))]
            # Round the partial weights to whole lower bounds, so that their running total is kept.
            is_bound = np.diff(np.round(np.cumsum(weights[rising])), prepend=0) > 0
            hazard[:, rising], bounds[:, rising] = _censored_hazards(hazard[:, rising], is_bound), is_bound
    season = batch.season_index
    location, scale, shape = model.location_m[:, season], model.scale_m[:, season], model.shape[:, season]
    heights = location + scale * model.family.isf(np.exp(-hazard), shape)
    return replace(batch, heights_m=heights, lower_bound=bounds)


def _censored_hazards(draws: Floats, is_bound: Mask) -> Floats:
    """Turn standard exponential draws into the cumulative hazards of a censored sample, in rising order.

    From one measured value to the next, the hazard summed over all the higher values is one such draw (Renyi
    1953). The lower bounds between the two divide it evenly.
    """
    measured_before = np.append(0, np.cumsum(~is_bound)[:-1])
    parts = np.bincount(measured_before)
    if is_bound[-1]:
        parts[-1] += 1
    remaining = np.arange(len(is_bound), 0, -1)
    return np.cumsum(draws[:, measured_before] / (parts[measured_before] * remaining), axis=1)


@dataclass(frozen=True)
class BlockHistograms:
    """All records, as a histogram for each year or month. Whole blocks keep the serial correlation."""

    heights_m: Floats  # of each class
    counts: Floats  # blocks x classes
    strata: list[Ints]  # the groups of blocks that are resampled separately; none if there are no times

    @classmethod
    def of(cls, sample: Sample, method: Method) -> "BlockHistograms":
        """Count a sample of all records into classes and blocks."""
        assert sample.counts is not None
        if method.fit == "lsq":
            heights, index = sample.classes()
        else:
            fine = class_of(np.sqrt(sample.heights_m), np.sqrt(sample.heights_m.max()) / _FINE_CLASSES)
            _, index = np.unique(fine, return_inverse=True)
            heights = totals(index, sample.heights_m) / np.bincount(index)
        if sample.time_us is None:
            return cls(heights, totals(index, sample.counts)[None], [])
        month = months.month_number(sample.time_us)
        by_year = sample.years >= YEARS_AS_BLOCKS
        numbers, block = np.unique((month - month[0]) // 12 if by_year else month, return_inverse=True)
        counts = totals(block * len(heights) + index, sample.counts, len(numbers) * len(heights))
        quarter = (numbers + 1) % 12 // 3  # December to February is the first
        strata = [np.flatnonzero(quarter == each) for each in np.unique(quarter)]
        if by_year or min(map(len, strata)) < 2:
            strata = [np.arange(len(numbers))]
        return cls(heights, counts.reshape(len(numbers), -1), strata)

    def resample(self, count: int, years: float, rng: np.random.Generator) -> SampleBatch:
        """Draw `count` samples of whole blocks, or without times, of as many records as are independent.

        From n blocks only n - 1 are drawn, or the scatter would be too small (Rao and Wu 1988).
        """
        if self.strata:
            repeats = np.empty((count, len(self.counts)))
            for stratum in self.strata:
                n = len(stratum)
                repeats[:, stratum] = rng.multinomial(n - 1, np.full(n, 1 / n), count) * n / (n - 1)
            counts = repeats @ self.counts
        else:
            total = self.counts.sum()
            independent = round(min(years * months.YEAR / INDEPENDENT_AFTER, total))
            counts = rng.multinomial(independent, self.counts[0] / total, count) * (total / independent)
        return SampleBatch(np.broadcast_to(self.heights_m, counts.shape), counts)
