"""A sample with the distribution that a method fits to it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from station.array_types import Floats
from station.climate.errors import ClimateError
from station.climate.extremes.fitting import fit
from station.climate.extremes.method import Method
from station.climate.extremes.model import Batch, Model
from station.climate.extremes.sample import Sample
from station.climate.extremes.sampling import take_sample
from station.climate.extremes.sufficiency import require_enough
from station.climate.extremes.tables import narrowed
from station.climate.extremes.target import USUAL_YEARS, Target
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
