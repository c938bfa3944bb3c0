"""A sample with the distribution that a method fits to it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from station.array_types import Floats
from station.climate import months
from station.climate.errors import ClimateError, TooLittleData
from station.climate.extremes.fitting.estimators import fit_least_squares, fit_moments
from station.climate.extremes.fitting.height_model import Batch, Model
from station.climate.extremes.fitting.likelihood import fit_gumbel_seasons, fit_likelihood
from station.climate.extremes.method import USUAL_YEARS, Method, Target
from station.climate.extremes.samples.from_series import LEAST_RECORD, take_sample
from station.climate.extremes.samples.from_tables import narrowed
from station.climate.extremes.samples.sample import Sample
from station.climate.series import Series


@dataclass(frozen=True)
class Fitted:
    method: Method
    sample: Sample
    batch: Batch
    model: Model

    @classmethod
    def of(cls, sample: Sample, method: Method) -> "Fitted":
        require_enough(sample, method)
        sample = sample.used_by(method)
        batch = sample.batch(method)
        return cls(method, sample, batch, fit(method, batch))

    @property
    def per_year(self) -> float:
        """A seasonal model is of the year's maximum."""
        return self.sample.per_year if self.method.seasons == "none" else 1.0

    @property
    def converged(self) -> bool:
        return bool(self.model.converged[0])

    def exceedance(self, targets: Sequence[Target]) -> Floats:
        annual_chance = self.method.annual_chance
        return np.array([target.exceedance(self.per_year, annual_chance=annual_chance) for target in targets])

    def heights_m(self, targets: Sequence[Target]) -> Floats:
        """NaN if the fit has not converged."""
        heights = self.model.height(self.exceedance(targets))[0]
        return np.where(self.converged, heights, np.nan)

    def reachable(self, targets: Sequence[Target | float], *, strict: bool = True) -> list[Target]:
        """The targets that are rarer than the sample's values; with none given, the usual ones that are."""
        wanted = [t if isinstance(t, Target) else Target(t) for t in targets or USUAL_YEARS]
        possible = self.exceedance(wanted) < 1
        if not possible.any() or (strict and targets and not possible.all()):
            least = 1 if self.method.annual_chance else 1 / self.per_year
            raise ClimateError(
                f"this sample has no return value for {wanted[np.argmin(possible)]}: ask for more than "
                f"{least:.3g}, or use --sample all"
            )
        return [target for target, sound in zip(wanted, possible, strict=True) if sound]


def fit_sample(data: Series | Sample, method: Method) -> tuple[Sample, Fitted]:
    """The whole sample, and the fit to the part of it that the method uses."""
    sample = take_sample(data, method) if isinstance(data, Series) else narrowed(data, method)
    method = method.settled(sample.kind, ledger=sample.from_ledger, threshold=sample.threshold_m is not None)
    return sample, Fitted.of(sample, method)


def fit(method: Method, batch: Batch) -> Model:
    """A search passes through impossible parameters, so overflow is expected; `converged` tells the end."""
    with np.errstate(all="ignore"):
        if method.seasons == "sinusoidal":
            terms = sinusoid_terms(batch)
            scales = np.ones((len(terms), 1)) if method.one_scale else np.eye(len(terms))
            return fit_gumbel_seasons(batch, terms, scales)
        if method.seasons == "none":
            return _fit_one(method, batch)
        months = [_fit_one(method, batch.take(slice(None), columns)) for columns in batch.groups()]
    location, scale, shape = (
        np.hstack([getattr(month, name) for month in months]) for name in ("location_m", "scale_m", "shape")
    )
    return Model(method.family, location, scale, shape, np.all([month.converged for month in months], axis=0))


def sinusoid_terms(batch: Batch) -> Floats:
    """1, cosine and sine of i pi / 6 for each month i of the batch, January being 1."""
    assert batch.season is not None
    angle = (np.unique(batch.season) + 1) * np.pi / 6
    return np.column_stack([np.ones(len(angle)), np.cos(angle), np.sin(angle)])


def free_parameters(method: Method, batch: Batch) -> int:
    seasons = len(batch.groups())
    if method.seasons == "sinusoidal":
        return 3 + (1 if method.one_scale else seasons)
    held = method.distribution == "exponential" and method.fit == "mle" and batch.threshold_m is not None
    return (method.family.parameters - held) * seasons


def _fit_one(method: Method, batch: Batch) -> Model:
    bounds = batch.lower_bound is not None and batch.lower_bound.any()
    batch = replace(batch, season=None, lower_bound=batch.lower_bound if bounds else None)
    if method.fit == "moments":
        return fit_moments(method.family, batch, population_variance=method.population_variance)
    if method.fit == "lsq":
        return fit_least_squares(method.family, batch, method.positions, method.tail or 1)
    return fit_likelihood(method.family, batch)


LEAST_VALUES = 5  # for two parameters; the published analyses have 6 or 7
LEAST_WITH_SHAPE = 7
LEAST_EXACT = 3
LEAST_IN_MONTH = 4


def require_enough(sample: Sample, method: Method) -> None:
    sample = sample.used_by(method)
    if sample.counts is not None:
        if sample.years < LEAST_RECORD / months.YEAR:
            raise TooLittleData(
                f"{sample.years:.2f} years of records are too few for a design wave: it takes 0.5"
            )
        if len(np.unique(sample.heights_m[sample.counts > 0])) < LEAST_EXACT:
            raise TooLittleData("the heights hardly vary, so no distribution can be fitted: check the data")
        return
    shaped = method.family.parameters == 3 or method.distribution == "gpd"
    least = LEAST_WITH_SHAPE if shaped else LEAST_VALUES
    exact = _measured(sample, method)
    what = "storm peaks" if sample.kind == "peaks" else f"{sample.kind} maxima"
    remedy = "lower --threshold" if sample.threshold_m is not None else "use more years"
    if sample.from_ledger:
        remedy += ", or --sample all" + (" or monthly" if sample.kind == "annual" else "")
    if len(sample) < least:
        raise TooLittleData(f"{len(sample)} usable {what} are too few: this fit takes {least}; {remedy}")
    if exact.sum() < LEAST_EXACT:
        raise TooLittleData(
            f"only {exact.sum():.0f} of the {what} are not lower bounds: it takes {LEAST_EXACT}; {remedy}"
        )
    if np.ptp(sample.heights_m) == 0:
        raise TooLittleData(f"the {what} are all the same, so no distribution can be fitted: check the data")
    if method.seasons != "none":
        _require_months(sample, method, max(LEAST_IN_MONTH, shaped * least))


def _measured(sample: Sample, method: Method) -> Floats:
    return 1 - sample.bound if method.censored and sample.bound is not None else np.ones(len(sample))


def _require_months(sample: Sample, method: Method, least: int) -> None:
    month = months.month_number(np.asarray(sample.time_us)) % 12
    wanted = months.indices(method.months) if sample.from_ledger else np.unique(month)
    counts = np.bincount(month, minlength=12)[wanted]
    exact = np.bincount(month, _measured(sample, method), 12)[wanted]
    if method.seasons == "sinusoidal" and len(wanted) < 4:
        raise TooLittleData("a sinusoid takes at least 4 calendar months: use --seasons compound")
    if method.one_scale:
        least = 2
    thin = (counts < least) | (exact < (not method.one_scale) * 2)
    if thin.any():
        remedy = "--seasons none" if method.one_scale else "--seasons sinusoidal --one-scale, or none"
        raise TooLittleData(
            f"{months.names(wanted[thin] + 1)}: too few maxima for this seasonal model, which takes {least} "
            f"in each calendar month{'' if method.one_scale else ', 2 of them measured'}; use {remedy}"
        )
