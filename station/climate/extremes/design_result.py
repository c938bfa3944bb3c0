"""A design study's answers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from station.array_types import Floats
from station.climate import months
from station.climate.extremes.design_sea import DesignSea, Site
from station.climate.extremes.fitting.fitted import Fitted
from station.climate.extremes.limits import limits
from station.climate.extremes.method import FITS, Target
from station.climate.extremes.samples.sample import Doubt
from station.climate.json_values import json_value


@dataclass(frozen=True)
class ReturnValue:
    """NaN where there is no value."""

    target: Target
    years: float  # the return period
    hs_m: float
    lower_m: float
    upper_m: float
    uncensored_hs_m: float  # with every maximum taken as measured, where some are lower bounds
    censored_hs_m: float  # by likelihood with those lower bounds
    sea: DesignSea | None
    individual_wave_m: float  # from the fitted distribution of all records
    individual_wave_records_m: float  # from the records themselves


@dataclass(frozen=True)
class Design:
    fitted: Fitted
    site: Site
    values: tuple[ReturnValue, ...]
    lower_bounds: tuple[Doubt, ...]  # whether or not the method treats them so
    left_out: tuple[Doubt, ...]
    warnings: tuple[str, ...]

    @property
    def rarest(self) -> ReturnValue:
        return max(self.values, key=lambda value: value.years)

    @property
    def sample_title(self) -> str:
        method, sample = self.fitted.method, self.fitted.sample
        title = {"all": "all records", "peaks": "storm peaks"}.get(sample.kind, f"{sample.kind} maxima")
        if sample.threshold_m is not None:
            title += f" over {sample.threshold_m:g} m"
        if len(set(method.months)) < 12:
            title += f" of {months.season_name(method.months)}"
        return title + ", months balanced" * method.balance + ", with storm records" * method.storm_records

    @property
    def model_title(self) -> str:
        method = self.fitted.method
        if method.fit is None:
            return f"{method.family.title} as given"
        censored = "censored " * (self.fitted.batch.lower_bound is not None)
        title = f"{method.family.title} by {censored}{FITS[str(method.fit)]}"
        if method.tail != 1:
            title += f" on the top {100 * (method.tail or 1):g} %"
        seasons = {"none": "", "compound": ", month by month", "sinusoidal": ", sinusoidal season"}
        return title + seasons[method.seasons] + ", one scale" * method.one_scale

    @property
    def limits_title(self) -> str:
        method = self.fitted.method
        blocks = "block " * (self.fitted.sample.kind == "all" and self.fitted.sample.time_us is not None)
        return (
            "no limits"
            if method.limits == "none"
            else f"{100 * method.confidence:g} % {blocks}{method.limits} limits"
        )

    def curve(self, years: Floats) -> Floats:
        """Return periods that the sample reaches, with the height and both limits of each: 4 x periods."""
        exceedance = self.fitted.exceedance([Target(each) for each in years])
        years, exceedance = years[exceedance < 1], exceedance[exceedance < 1]
        return np.vstack([years, self.fitted.model.height(exceedance), limits(self.fitted, exceedance)])

    def parameters(self) -> list[dict[str, Any]]:
        """Of the distribution, or of each calendar month's."""
        model, season = self.fitted.model, self.fitted.batch.season
        return [
            {
                "month": None if season is None else int(np.unique(season)[i]) + 1,
                "location_m": model.location_m[0, i],
                "scale_m": model.scale_m[0, i],
                "shape": model.shape[0, i] if model.family.shapes else None,
            }
            for i in range(model.scale_m.shape[1] * self.fitted.converged)
        ]

    def rows(self, *, spectrum: bool = False) -> list[dict[str, Any]]:
        """The JSON of `station design`: a row for each return value."""
        method, sample = self.fitted.method, self.fitted.sample
        head = {
            "sample": sample.kind,
            "distribution": method.distribution,
            "fit": method.fit,
            "n": len(sample),
        }
        tail = {
            "seasons": method.seasons,
            "censored": method.censored,
            "limits": method.limits,
            "confidence": method.confidence,
            "converged": self.fitted.converged,
            "method": f"{self.model_title}; {self.sample_title}",
            "record_years": sample.years,
            "per_year": sample.per_year,
            "threshold_m": sample.threshold_m,
            "parameters": self.parameters(),
            "lower_bounds": self.lower_bounds,
            "left_out": self.left_out,
            "warnings": self.warnings,
        }
        return [json_value(head | _value_json(value, spectrum) | tail) for value in self.values]


def _value_json(value: ReturnValue, spectrum: bool) -> dict[str, Any]:
    row = json_value(value)
    sea = row.pop("sea") or dict.fromkeys(DesignSea.__annotations__)
    del row["target"], sea["hs_m"]
    row |= {
        "life_years": None if value.target.risk is None else value.target.years,
        "risk": value.target.risk,
    }
    if spectrum:
        curve = value.sea.spectrum() if value.sea else None
        sea["spectrum"] = curve and dict(zip(("frequency_hz", "density_m2_hz"), curve, strict=True))
    return dict(row | sea)
