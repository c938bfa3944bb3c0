"""Confidence limits of return values. Each function gives 2 x return values: lower and upper."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from station.array_types import Floats, Ints, Mask
from station.climate import months
from station.climate.extremes.distributions import GUMBEL
from station.climate.extremes.fitting.fitted import Fitted, fit, sinusoid_terms
from station.climate.extremes.fitting.height_model import Batch, Model
from station.climate.extremes.fitting.likelihood import differences, fittable
from station.climate.extremes.method import Method
from station.climate.extremes.samples.sample import Sample
from station.climate.weighted import class_of, totals
from station.times import HOUR

RESAMPLES = 1000
_QUICK_VALUES = 400_000  # a fit without a search can afford this many, and small samples need them
_LEAST_FITTED = 0.8  # of the resamples; if more fail, the rest are no fair picture
# n var / scale^2 of a Gumbel quantile by moments, in powers of the reduced variate (Lowery and Nash 1970).
_MOMENTS_VARIANCE = (1.1678, 0.1919, 1.1)


def limits(fitted: Fitted, exceedance: Floats) -> Floats:
    if fitted.method.limits == "none" or not fitted.converged:
        return np.full((2, len(exceedance)), np.nan)
    way = {"pivotal": _pivotal, "asymptotic": _asymptotic}.get(str(fitted.method.limits), _bootstrap)
    with np.errstate(all="ignore"):
        lower, upper = (way if fitted.sample.counts is None else _block_bootstrap)(fitted, exceedance)
    estimate = fitted.model.height(exceedance)[0]
    return np.array([np.maximum(np.minimum(lower, estimate), 0), np.maximum(upper, estimate)])


def _ends(values: Floats, method: Method) -> Floats:
    """The central interval of each column, over the resamples that could be fitted."""
    sound = np.isfinite(values).all(axis=1)
    if sound.mean() < _LEAST_FITTED:
        return np.full((2, values.shape[1]), np.nan)
    return np.quantile(values[sound], [(1 - method.confidence) / 2, (1 + method.confidence) / 2], axis=0)


def _with_rate(sample: Sample, exceedance: Floats, count: int, rng: np.random.Generator) -> Floats:
    """The number of storms a year is an estimate too."""
    if sample.kind != "peaks":
        return exceedance[None]
    return np.minimum(exceedance * len(sample) / rng.gamma(len(sample), size=(count, 1)), 0.999)


def _bootstrap(fitted: Fitted, exceedance: Floats) -> Floats:
    """Percentiles over resamples of independent values."""
    method, rng = fitted.method, np.random.default_rng(fitted.method.seed)
    heights = [
        fit(method, redrawn(fitted.batch, count, rng)).height(
            _with_rate(fitted.sample, exceedance, count, rng)
        )
        for count in portions(method.resamples or RESAMPLES, len(fitted.sample))
    ]
    return _ends(np.vstack(heights), method)


def _block_bootstrap(fitted: Fitted, exceedance: Floats) -> Floats:
    """Percentiles over resamples of long blocks, widened by Student's t since the blocks are few."""
    from scipy.special import stdtrit

    method, rng = fitted.method, np.random.default_rng(fitted.method.seed)
    blocks = Blocks.of(fitted.sample, method)
    heights = [
        fit(method, blocks.redrawn(count, fitted.sample.years, rng)).height(exceedance)
        for count in portions(method.resamples or RESAMPLES, len(blocks.heights_m))
    ]
    factors = _ends(np.vstack(heights), method) / fit(method, blocks.whole()).height(exceedance)
    level = (1 + method.confidence) / 2
    widening = stdtrit(blocks.freedom, level) / NormalDist().inv_cdf(level)
    return np.asarray(fitted.model.height(exceedance) * factors**widening)


def _pivotal(fitted: Fitted, exceedance: Floats) -> Floats:
    """The error over the fitted spread, simulated (Lawless 1974, Challenor 1979).

    With only a location and a scale that ratio does not depend on the true parameters, so the limits
    are exact. With a shape, seasons or lower bounds it nearly does not.
    """
    method, model, rng = fitted.method, fitted.model, np.random.default_rng(fitted.method.seed)
    quick = not method.family.shapes and method.seasons == "none" and fitted.batch.lower_bound is None
    resamples = method.resamples or max(RESAMPLES, quick * _QUICK_VALUES // len(fitted.sample))
    estimate, ratios = model.height(exceedance), []
    for count in portions(resamples, len(fitted.sample)):
        refitted = fit(method, simulated(model, fitted.batch, count, rng))
        error = refitted.height(_with_rate(fitted.sample, exceedance, count, rng)) - estimate
        ratios.append(error / _spread(refitted, exceedance))
    return np.asarray(estimate - _ends(np.vstack(ratios), method)[::-1] * _spread(model, exceedance))


def _spread(model: Model, exceedance: Floats) -> Floats:
    """How far the height rises as its exceedance falls to a half."""
    return model.height(exceedance / 2) - model.height(exceedance)


def _asymptotic(fitted: Fitted, exceedance: Floats) -> Floats:
    """Normal limits (Rossouw 1989, 10.4.2); for a likelihood, from its curvature by the delta method."""
    method, n = fitted.method, len(fitted.sample)
    if method.fit == "moments":
        factor = np.polynomial.polynomial.polyval(GUMBEL.isf(exceedance, exceedance), _MOMENTS_VARIANCE)
        variance = fitted.model.scale_m[0, 0] ** 2 * factor / n
    else:
        variance = _delta_variance(fitted, exceedance)
    reach = NormalDist().inv_cdf((1 + method.confidence) / 2) * np.sqrt(variance)
    return np.asarray(fitted.model.height(exceedance) + np.array([[-1], [1]]) * reach)


def _delta_variance(fitted: Fitted, exceedance: Floats) -> Floats:
    model, family = fitted.model, fitted.model.family
    batch, each = fittable(family, fitted.batch), np.eye(model.scale_m.shape[1])
    terms = [each, each, each if family.shapes else each[:, :0]]
    if family.anchored or family.name == "exponential":
        terms[0] = each[:, :0]
    if fitted.method.seasons == "sinusoidal":
        terms[:2] = sinusoid_terms(batch), np.ones((len(each), 1)) if fitted.method.one_scale else each
    ends = np.cumsum([term.shape[1] for term in terms])

    def moved(point: Floats) -> Model:
        a, b, k = (part @ term.T for part, term in zip(np.split(point, ends[:2], axis=1), terms, strict=True))
        return replace(
            model, location_m=model.location_m + a, scale_m=model.scale_m * np.exp(b), shape=model.shape + k
        )

    def objective(point: Floats, _: Ints) -> Floats:
        return -moved(point).log_likelihood(batch) * batch.size

    information = differences(objective, np.zeros((1, ends[-1])), np.arange(1))[1][0]
    if not np.isfinite(information).all():
        return exceedance * np.nan
    steps = np.eye(ends[-1]) * 1e-4
    slopes = (moved(steps).height(exceedance) - moved(-steps).height(exceedance)) / 2e-4
    return np.asarray((slopes * (np.linalg.pinv(information) @ slopes)).sum(axis=0))


INDEPENDENT_AFTER = 60 * HOUR  # Rossouw 1989, 7.3.2
YEARS_AS_BLOCKS = 6  # with fewer, too few blocks: months are drawn within their quarter of the year
_FINE_CLASSES = 150
_VALUES_AT_ONCE = 200_000


def portions(count: int, width: int) -> Iterator[int]:
    """Numbers of resamples that add up to `count`, each small enough for the processor's cache."""
    step = max(_VALUES_AT_ONCE // width, 1)
    return (min(step, count - done) for done in range(0, count, step))


def redrawn(batch: Batch, count: int, rng: np.random.Generator) -> Batch:
    """Values drawn with replacement, each from its own season (Efron 1982)."""
    picks = np.empty((count, batch.heights_m.shape[1]), np.int64)
    for columns in batch.groups():
        picks[:, columns] = columns[rng.integers(len(columns), size=(count, len(columns)))]
    bounds = None if batch.lower_bound is None else batch.lower_bound[0][picks]
    return replace(batch, heights_m=batch.heights_m[0][picks], lower_bound=bounds)


def simulated(model: Model, batch: Batch, count: int, rng: np.random.Generator) -> Batch:
    """Samples from the fitted model, with lower bounds at the ranks where the batch has them."""
    hazard = rng.standard_exponential((count, batch.heights_m.shape[1]))
    bounds = None
    if batch.lower_bound is not None:
        bounds, weights = np.zeros(hazard.shape), batch.lower_bound[0]
        for columns in batch.groups():
            rising = columns[np.lexsort((weights[columns], batch.heights_m[0, columns]))]
            whole = np.diff(np.round(np.cumsum(weights[rising])), prepend=0) > 0
            hazard[:, rising], bounds[:, rising] = _censored_hazards(hazard[:, rising], whole), whole
    location, scale, shape = (p[:, batch.group] for p in (model.location_m, model.scale_m, model.shape))
    heights = location + scale * model.family.isf(np.exp(-hazard), shape)
    return replace(batch, heights_m=heights, lower_bound=bounds)


def _censored_hazards(draws: Floats, bound: Mask) -> Floats:
    """Cumulative hazards in rising order.

    From one exact value to the next, the hazard summed over the values still unplaced is a standard
    exponential draw (Renyi 1953). The lower bounds between the two divide it evenly.
    """
    stretch = np.append(0, np.cumsum(~bound)[:-1])
    parts = np.bincount(stretch)
    parts[-1] += bound[-1]
    return np.cumsum(draws[:, stretch] / (parts[stretch] * np.arange(len(bound), 0, -1)), axis=1)


@dataclass(frozen=True)
class Blocks:
    """All records, as a histogram for each block of time. Whole blocks keep the serial correlation."""

    heights_m: Floats
    counts: Floats  # blocks x classes
    strata: list[Ints]

    @classmethod
    def of(cls, sample: Sample, method: Method) -> "Blocks":
        assert sample.counts is not None
        if method.fit == "lsq":
            heights, index = sample.classes()
        else:
            fine = class_of(np.sqrt(sample.heights_m), np.sqrt(sample.heights_m.max()) / _FINE_CLASSES)
            index = np.unique(fine, return_inverse=True)[1]
            heights = totals(index, sample.heights_m) / np.bincount(index)
        if sample.time_us is None:
            return cls(heights, totals(index, sample.counts)[None], [])
        month = months.month_number(sample.time_us)
        by_year = sample.years >= YEARS_AS_BLOCKS
        numbers, block = np.unique((month - month[0]) // 12 if by_year else month, return_inverse=True)
        counts = totals(block * len(heights) + index, sample.counts, len(numbers) * len(heights))
        quarter = (numbers + 1) % 12 // 3
        strata = [np.flatnonzero(quarter == each) for each in np.unique(quarter)]
        if by_year or min(map(len, strata)) < 2:
            strata = [np.arange(len(numbers))]
        return cls(heights, counts.reshape(len(numbers), -1), strata)

    @property
    def freedom(self) -> float:
        """Degrees of freedom of the scatter between blocks."""
        return sum(len(stratum) - 1 for stratum in self.strata) if self.strata else np.inf

    def whole(self) -> Batch:
        return Batch(self.heights_m[None], self.counts.sum(axis=0)[None])

    def redrawn(self, count: int, years: float, rng: np.random.Generator) -> Batch:
        """One block fewer than there are is drawn, or the scatter would be too small (Rao and Wu 1988)."""
        total = self.counts.sum()
        if self.strata:
            times = np.empty((count, len(self.counts)))
            for stratum in self.strata:
                n = len(stratum)
                times[:, stratum] = rng.multinomial(n - 1, np.full(n, 1 / n), count) * n / (n - 1)
            counts = times @ self.counts
        else:
            independent = round(min(years * months.YEAR / INDEPENDENT_AFTER, total))
            counts = rng.multinomial(independent, self.counts[0] / total, count) * (total / independent)
        return Batch(np.broadcast_to(self.heights_m, counts.shape), counts)
