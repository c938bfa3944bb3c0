"""Fit a sample by a method: refuse one that is too small, choose the estimator, and handle the seasons."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from station.array_types import Floats, Mask
from station.climate import months
from station.climate.errors import ClimateError, TooLittleData
from station.climate.extremes.fitting.estimators import fit_least_squares, fit_moments
from station.climate.extremes.fitting.height_model import HeightModel
from station.climate.extremes.fitting.likelihood import fit_likelihood, fit_seasonal_gumbel
from station.climate.extremes.fitting.posterior import Posterior
from station.climate.extremes.method import BAYES, USUAL_YEARS, Method, Target
from station.climate.extremes.samples.from_series import SHORTEST_RECORD, take_sample
from station.climate.extremes.samples.from_tables import narrow_sample
from station.climate.extremes.samples.sample import Sample, SampleBatch, maxima_title
from station.climate.series import Series

LEAST_VALUES = 5  # for two parameters; the published analyses have 6 or 7
LEAST_WITH_SHAPE = 7
LEAST_MEASURED = 3  # values that are not lower bounds
LEAST_DIFFERENT = 3  # heights, in a sample of all records
LEAST_IN_MONTH = 4  # maxima of each calendar month, for a seasonal model


@dataclass(frozen=True)
class Fitted:
    """A sample, and the distribution that a method has fitted to it."""

    method: Method  # with its defaults filled in
    sample: Sample  # only the values that the method uses
    batch: SampleBatch  # the same values, as one row
    model: HeightModel

    @classmethod
    def of(cls, sample: Sample, method: Method) -> "Fitted":
        """Fit a sample by a settled method. Raises TooLittleData if it is too small for the model."""
        sample = sample.used_by(method)
        _require_enough(sample, method)
        batch = sample.batch(method)
        if method.fit == BAYES:
            bound = np.zeros(len(sample)) if batch.lower_bound is None else batch.lower_bound[0]
            posterior = Posterior.of(sample, bound)
            return BayesianFit(method, sample, batch, posterior.mean_model(), posterior)
        return cls(method, sample, batch, fit_batch(method, batch))

    @property
    def per_year(self) -> float:
        """The number of the model's values in a year. A seasonal model is of the year's maximum, so has 1."""
        return self.sample.per_year if self.method.seasons == "none" else 1.0

    @property
    def converged(self) -> bool:
        return bool(self.model.converged[0])

    def exceedance(self, targets: Sequence[Target]) -> Floats:
        """Return the probability that one of the model's values exceeds the height of each target."""
        annual_chance = self.method.annual_chance
        return np.array([target.exceedance(self.per_year, annual_chance=annual_chance) for target in targets])

    def heights_m(self, targets: Sequence[Target]) -> Floats:
        """Return the height of each target, or NaN if the fit has not converged."""
        return np.where(self.converged, self.height_m(self.exceedance(targets)), np.nan)

    def height_m(self, exceedance: Floats) -> Floats:
        """Return the height that has each exceedance."""
        return np.asarray(self.model.height(exceedance)[0])

    def rate_above(self, height_m: float) -> float:
        """Return how many of the model's values exceed a height in a year."""
        return float(self.model.exceedance(height_m)[0, 0]) * self.per_year

    def has_height(self, exceedance: Floats) -> Mask:
        """Mark the exceedances that have a height."""
        return exceedance < 1

    def return_years(self, target: Target) -> float:
        """Express a target as a return period, in years."""
        return target.return_years(self.per_year)

    def reachable(self, targets: Sequence[Target | float], *, strict: bool = True) -> list[Target]:
        """Return the targets that have a height. Annual maxima, for example, have none for 1 year.

        With no targets, the usual return periods are tried. Raises ClimateError if none is left, or if
        `strict` is true and a target that was asked for is dropped.
        """
        wanted = [t if isinstance(t, Target) else Target(t) for t in targets or USUAL_YEARS]
        possible = self.has_height(self.exceedance(wanted))
        if not possible.any() or (strict and targets and not possible.all()):
            least = 1 if self.method.annual_chance else 1 / self.per_year
            raise ClimateError(
                f"this sample has no return value for {wanted[np.argmin(possible)]}: ask for more than "
                f"{least:.3g}, or use --sample all"
            )
        return [target for target, kept in zip(wanted, possible, strict=True) if kept]


@dataclass(frozen=True)
class BayesianFit(Fitted):
    """Storm peaks and their posterior. Its `model` has the posterior's mean parameters, and gives no height.

    An exceedance here is a rate of storms over that of the sample. It is over 1 below the threshold.
    """

    posterior: Posterior

    def exceedance(self, targets: Sequence[Target]) -> Floats:
        return np.array([t.rate(annual_chance=self.method.annual_chance) for t in targets]) / self.per_year

    def height_m(self, exceedance: Floats) -> Floats:
        return self.posterior.height(exceedance * self.per_year)

    def rate_above(self, height_m: float) -> float:
        return float(self.posterior.rate(np.array([height_m]))[0])

    def has_height(self, exceedance: Floats) -> Mask:
        return np.asarray(exceedance < (1 if self.sample.lesser_m is None else np.inf))

    def return_years(self, target: Target) -> float:
        return target.years if target.risk is None else 1 / target.rate()

    def medians_m(self, targets: Sequence[Target]) -> Floats:
        """Return the median of the posterior of each target's height."""
        return np.asarray(self.posterior.quantiles(self.exceedance(targets) * self.per_year, [0.5])[0])


def fit_sample(data: Series | Sample, method: Method) -> tuple[Sample, Fitted]:
    """Take the sample that a method asks for, and fit it.

    Args:
        data: A series of records, or a sample from a table.
        method: The method, whose defaults need not be filled in.

    Returns:
        The whole sample, and the fit to the part of it that the method uses.

    Raises:
        ClimateError: The method's choices conflict with each other or with the data.
        TooLittleData: The sample is too small for the model.

    Example:
        Stanton (1984) found a location of 8.90 m and a scale of 0.71 m at South Uist.

        >>> from station.climate import maxima
        >>> _, fitted = fit_sample(maxima([8.29, 9.06, 8.94, 10.61, 8.31, 9.46, 10.56], "annual"), Method())
        >>> print(f"{fitted.model.location_m.item():.2f} {fitted.model.scale_m.item():.2f}")
        8.90 0.71
    """
    if isinstance(data, Series):
        method = method.as_recommended() if method.is_default else method
        sample = take_sample(data, method)
    else:
        sample = narrow_sample(data, method)
    method = method.settled(sample.kind, ledger=sample.from_ledger, threshold=sample.threshold_m is not None)
    return sample, Fitted.of(sample, method)


def fit_batch(method: Method, batch: SampleBatch) -> HeightModel:
    """Fit every sample of a batch. The seasonal models are those of Stanton (1984, 5.2 and 5.4).

    A search passes through impossible parameters, so overflow is expected. `converged` shows a failure.
    """
    with np.errstate(all="ignore"):
        if method.seasons == "sinusoidal":
            return fit_seasonal_gumbel(batch, *sinusoid_terms(method, batch))
        if method.seasons == "none":
            return _fit_one_season(method, batch)
        fits = [_fit_one_season(method, batch.take(slice(None), each)) for each in batch.columns_by_season()]
    return HeightModel(
        method.family,
        np.hstack([month.location_m for month in fits]),
        np.hstack([month.scale_m for month in fits]),
        np.hstack([month.shape for month in fits]),
        np.all([month.converged for month in fits], axis=0),
    )


def sinusoid_terms(method: Method, batch: SampleBatch) -> tuple[Floats, Floats]:
    """Return the terms of the location and of the log scale in the sinusoidal model: months x terms.

    The location has 1 and the cosine and sine of i pi / 6, where i is 1 for January. The scale has one term
    for all months, or one for each.
    """
    assert batch.season is not None
    angle = (np.unique(batch.season) + 1) * np.pi / 6
    location_terms = np.column_stack([np.ones(len(angle)), np.cos(angle), np.sin(angle)])
    return location_terms, np.ones((len(angle), 1)) if method.one_scale else np.eye(len(angle))


def free_parameters(fitted: Fitted) -> int:
    """Return the number of parameters that were estimated from the sample."""
    method, seasons = fitted.method, len(fitted.batch.columns_by_season())
    if method.seasons == "sinusoidal":
        return 3 + (1 if method.one_scale else seasons)
    if method.distribution == "exponential" and method.fit == "mle" and fitted.batch.threshold_m is not None:
        return seasons  # the location is the threshold, so only the scale is free
    return method.family.parameters * seasons


def _fit_one_season(method: Method, batch: SampleBatch) -> HeightModel:
    has_bounds = batch.lower_bound is not None and batch.lower_bound.any()
    batch = replace(batch, season=None, lower_bound=batch.lower_bound if has_bounds else None)
    if method.fit == "moments":
        return fit_moments(method.family, batch, population_variance=method.population_variance)
    if method.fit == "lsq":
        return fit_least_squares(method.family, batch, method.positions, method.tail or 1)
    return fit_likelihood(method.family, batch)


def _require_enough(sample: Sample, method: Method) -> None:
    """Raise TooLittleData if the sample is too small or too uniform for the method's model."""
    if sample.counts is not None:
        if sample.years < SHORTEST_RECORD / months.YEAR:
            raise TooLittleData(
                f"{sample.years:.2f} years of records are too few for a design wave: it takes 0.5"
            )
        if len(np.unique(sample.heights_m[sample.counts > 0])) < LEAST_DIFFERENT:
            raise TooLittleData("the heights hardly vary, so no distribution can be fitted: check the data")
        return
    shaped = method.family.parameters == 3 or method.distribution == "gpd"
    least = LEAST_WITH_SHAPE if shaped else LEAST_VALUES
    measured = 1 - sample.bound if method.censored and sample.bound is not None else np.ones(len(sample))
    what = maxima_title(sample.kind)
    remedy = "lower --threshold" if sample.threshold_m is not None else "use more years"
    if sample.from_ledger:
        remedy += ", or --sample all or monthly" if sample.kind == "annual" else ", or --sample all"
    if len(sample) < least:
        raise TooLittleData(f"{len(sample)} usable {what} are too few: this fit takes {least}; {remedy}")
    if (count := measured.sum()) < LEAST_MEASURED:
        raise TooLittleData(
            f"only {count:.0f} of the {what} are not lower bounds: it takes {LEAST_MEASURED}; {remedy}"
        )
    if np.ptp(sample.heights_m) == 0:
        raise TooLittleData(f"the {what} are all the same, so no distribution can be fitted: check the data")
    if method.seasons != "none":
        _require_enough_by_month(sample, method, measured, LEAST_WITH_SHAPE if shaped else LEAST_IN_MONTH)


def _require_enough_by_month(sample: Sample, method: Method, measured: Floats, least: int) -> None:
    """Refuse a calendar month with too few maxima. `measured` is each one's weight as a measurement."""
    month = months.month_index(np.asarray(sample.time_us))
    wanted = months.indices(method.months) if sample.from_ledger else np.unique(month)
    if method.seasons == "sinusoidal" and len(wanted) < 4:
        raise TooLittleData("a sinusoid takes at least 4 calendar months: use --seasons compound")
    counts = np.bincount(month, minlength=12)[wanted]
    if method.one_scale:
        thin = counts < 2
        advice = "2 in each calendar month; use --seasons none"
    else:
        thin = (counts < least) | (np.bincount(month, measured, 12)[wanted] < 2)
        advice = (
            f"{least} in each calendar month, 2 of them measured; "
            "use --seasons sinusoidal --one-scale, or none"
        )
    if thin.any():
        names = months.names(wanted[thin] + 1)
        raise TooLittleData(f"{names}: too few maxima for this seasonal model, which takes {advice}")
