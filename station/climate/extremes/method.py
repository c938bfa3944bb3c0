"""The choices that make a design method, and the ones recommended."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

from station.climate import months as calendar
from station.climate.errors import ClimateError
from station.climate.extremes.distributions import FAMILIES, Family
from station.climate.extremes.fitting.estimators import POSITIONS

BLOCKS = ("weekly", "monthly", "annual")
SAMPLES = ("all", *BLOCKS, "peaks")
FITS = {"moments": "moments", "mle": "likelihood", "lsq": "least squares"}
SEASONS = ("none", "compound", "sinusoidal")
LIMITS = ("bootstrap", "pivotal", "asymptotic", "none")
_OTHER_NAMES = {
    **dict.fromkeys(("ft1", "fti"), "gumbel"),
    **dict.fromkeys(("ft2", "ftii", "fréchet"), "frechet"),
    **dict.fromkeys(("pareto", "genpareto", "gp"), "gpd"),
    **dict.fromkeys(("semilog", "expon"), "exponential"),
    "ftiii": "ft3",
    "weibull": "weibull2",
}


@dataclass(frozen=True)
class Method:
    """What is left as None takes the value recommended for the sample."""

    sample: str | None = None
    distribution: str | None = None
    fit: str | None = None
    seasons: str = "none"
    censored: bool | None = None
    limits: str | None = None
    confidence: float = 0.9
    resamples: int | None = None
    seed: int = 0
    months: tuple[int, ...] = calendar.ALL
    first_month: int = 1
    threshold_m: float | None = None
    separation_h: float = 48.0  # Rossouw (1989, 7.3.2) found heights independent after 42 to 60 h
    balance: bool = False
    storm_records: bool = False
    positions: str = "gringorten"
    tail: float | None = None
    population_variance: bool = False
    one_scale: bool = False
    annual_chance: bool = False  # N years is a chance of 1/N each year, not one exceedance in N years

    def __post_init__(self) -> None:
        if self.distribution is not None:
            name = "".join(filter(str.isalnum, self.distribution.lower()))
            name = _OTHER_NAMES.get(name, name)
            object.__setattr__(self, "distribution", name if name in FAMILIES else self.distribution)
        _one_of("sample", self.sample, SAMPLES)
        _one_of("distribution", self.distribution, FAMILIES)
        _one_of("fit", self.fit, FITS)
        _one_of("seasons", self.seasons, SEASONS)
        _one_of("limits", self.limits, LIMITS)
        _one_of("positions", self.positions, POSITIONS)
        within("confidence", self.confidence, 0.5, 0.999)
        within("resamples", self.resamples, 100, 1_000_000)
        within("seed", self.seed, 0, 2**63)
        within("tail", self.tail, 0.0001, 1)
        within("threshold", self.threshold_m, 0, 30)
        within("separation", self.separation_h, 0.1, 24 * 60)
        for month in (self.first_month, *(self.months or (0,))):
            within("a month", month, 1, 12)

    @property
    def family(self) -> Family:
        return FAMILIES[self.distribution or "gumbel"]

    @property
    def wanted_sample(self) -> str:
        """All records (Rossouw 1989, 8.2), unless another choice needs maxima or peaks."""
        if self.sample:
            return self.sample
        if self.threshold_m is not None or (self.distribution == "gpd" and self.seasons == "none"):
            return "peaks"
        return "monthly" if self.seasons != "none" or self.censored else "all"

    def settled(self, sample: str, *, ledger: bool, threshold: bool) -> Self:
        """With every choice made. Lower bounds found from the gaps are used unasked; a table's are not."""
        whole = sample == "all"
        fit = self.fit or ("moments" if whole else "mle")
        distribution = self.distribution or ("exponential" if threshold else "gumbel")
        settled = replace(
            self,
            sample=sample,
            distribution=distribution,
            fit=fit,
            censored=(ledger and fit == "mle" and not whole) if self.censored is None else self.censored,
            limits=self.limits or ("bootstrap" if whole else "pivotal"),
            tail=self.tail or (0.5 if whole and distribution == "exponential" and fit == "lsq" else 1),
        )
        for broken, message in settled._rules():
            if broken:
                raise ClimateError(message)
        return settled

    def _rules(self) -> list[tuple[bool, str]]:
        whole, likelihood = self.sample == "all", self.fit == "mle"
        gumbel, seasonal = self.distribution == "gumbel", self.seasons != "none"
        return [
            (
                bool(self.censored) and whole,
                "only maxima and peaks can be lower bounds: use --sample monthly",
            ),
            (
                bool(self.censored) and not likelihood,
                "only a likelihood can take lower bounds: use --fit mle",
            ),
            (seasonal and self.sample != "monthly", "--seasons needs monthly maxima: use --sample monthly"),
            (
                self.seasons == "sinusoidal" and not (gumbel and likelihood),
                "the sinusoidal model is a Gumbel likelihood: use --distribution gumbel --fit mle",
            ),
            (self.one_scale and self.seasons != "sinusoidal", "--one-scale needs --seasons sinusoidal"),
            (self.tail != 1 and self.fit != "lsq", "--tail is for least squares: use --fit lsq"),
            (self.threshold_m is not None and self.sample != "peaks", "--threshold needs --sample peaks"),
            (self.balance and not whole, "--balance weights records: use --sample all, or --seasons"),
            (self.storm_records and whole, "storm records would bias --sample all: use maxima or peaks"),
            (
                whole and self.limits in ("pivotal", "asymptotic"),
                f"{self.limits} limits need independent values, which successive records are not: "
                "use --limits bootstrap",
            ),
            (
                self.limits == "asymptotic"
                and not (likelihood or (gumbel and self.fit == "moments" and not seasonal)),
                "asymptotic limits need --fit mle, or one Gumbel by moments: use --limits pivotal",
            ),
        ]


def within(name: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not (math.isfinite(value) and low <= value <= high):
        raise ClimateError(f"{name} is {value:g}: give a number from {low:g} to {high:g}")


def _one_of(name: str, value: str | None, choices: Collection[str]) -> None:
    if value is not None and value not in choices:
        raise ClimateError(f"there is no {name} {value!r}: choose from {', '.join(choices)}")


USUAL_YEARS = (1.0, 10.0, 50.0, 100.0)


@dataclass(frozen=True)
class Target:
    """A return period in years, or with `risk`, a design life and the chance of exceedance within it."""

    years: float
    risk: float | None = None

    def __post_init__(self) -> None:
        within("the return period" if self.risk is None else "the design life", self.years, 0.01, 1e6)
        if self.risk is not None and not 1e-6 <= self.risk < 1:
            raise ClimateError(
                f"the risk is {self.risk:g}: give a probability above 0 and below 1, such as 0.1"
            )

    def exceedance(self, per_year: float, *, annual_chance: bool = False) -> float:
        """The probability for one of `per_year` values (Rossouw 1989, 15.2.1); 1 if none is so common."""
        if self.risk is not None:
            return -math.expm1(math.log1p(-self.risk) / (per_year * self.years))
        if annual_chance:
            return -math.expm1(math.log1p(-1 / self.years) / per_year) if self.years > 1 else 1.0
        return min(1 / (per_year * self.years), 1.0)

    def return_years(self, per_year: float) -> float:
        return self.years if self.risk is None else 1 / (per_year * self.exceedance(per_year))

    def __str__(self) -> str:
        years = f"{self.years:g} year{'' if self.years == 1 else 's'}"
        return years if self.risk is None else f"{100 * self.risk:g} % risk in {years}"
