"""What the user asks for: the method of a design study with its defaults, and how rare the wave is to be."""

import math
from dataclasses import dataclass, replace
from typing import Self

from station.climate import months as calendar
from station.climate.errors import ClimateError, require_one_of, require_within
from station.climate.extremes.distributions import FAMILIES, Family

BLOCKS = ("weekly", "monthly", "annual")
SAMPLES = ("all", *BLOCKS, "peaks")
FITS = {"moments": "moments", "mle": "likelihood", "lsq": "least squares"}  # each with its title
BAYES = "bayes"  # the fit of the recommended method, which is only for storm peaks
NOT_CHOICES = ("confidence", "annual_chance", "storm_records")  # these fields leave the method the default
SEASONAL_MODELS = ("none", "compound", "sinusoidal")
LIMITS = ("bootstrap", "pivotal", "asymptotic", "posterior", "none")
PLOTTING_POSITIONS = {"gringorten": 0.44, "weibull": 0.0}  # a in (rank - a) / (n + 1 - 2 a)
USUAL_YEARS = (1.0, 10.0, 50.0, 100.0)
_DISTRIBUTION_ALIASES = {
    **dict.fromkeys(("ft1", "fti"), "gumbel"),
    **dict.fromkeys(("ft2", "ftii", "fréchet"), "frechet"),
    **dict.fromkeys(("pareto", "genpareto", "gp"), "gpd"),
    **dict.fromkeys(("semilog", "expon"), "exponential"),
    "ftiii": "ft3",
    "weibull": "weibull2",
}


@dataclass(frozen=True)
class Method:
    """The choices of a design study. One that is left as None takes the value that is usual for the sample.

    For a series, `Method()` is the recommended method: a Bayesian fit to the highest storms. So it is with
    `confidence`, `annual_chance` or `storm_records`. Any other choice is made of the classical methods, which
    start from Rossouw's fit to all records, unless `fit` is "bayes".

    Attributes:
        sample: "all" records, "weekly", "monthly" or "annual" maxima, or storm "peaks". For a series the
            default is `wanted_sample`; a `Sample` is by default used as it is.
        distribution: "gumbel", "frechet", "ft3", "gev", "weibull2", "weibull3", "lognormal", "exponential",
            "normal", "gamma" or "gpd". The default is exponential over a threshold, and otherwise Gumbel.
        fit: "bayes" (the recommended method), "moments", "mle" (maximum likelihood) or "lsq" (least squares
            on probability paper). The classical default is moments for all records, and otherwise likelihood.
        seasons: For monthly maxima, "compound" fits each calendar month alone, and "sinusoidal" lets the
            location follow a cosine through the year. "none" fits one distribution.
        censored: Treat doubtful maxima as lower bounds. By default a Bayesian or likelihood fit does so with
            those that were found from the gaps of a series, but not with those marked in a table.
        limits: "bootstrap", "pivotal", "asymptotic", "posterior" or "none". The default is posterior for the
            Bayesian fit, bootstrap for all records, and otherwise pivotal.
        confidence: The probability that the limits hold the true height, from 0.5 to 0.999.
        resamples: The number of resamples for the limits, from 100 to a million. The default is 1000, or
            more for the pivotal limits of a small sample.
        seed: The seed of the random numbers. The same seed gives the same limits.
        months: The calendar months to use, from 1 for January.
        first_month: The month in which the years of annual maxima start.
        threshold_m: The Hm0 that a storm peak must exceed, in metres. For a series the default is the height
            exceeded for 1 % of the time. The Bayesian fit keeps a number of storms instead.
        separation_h: The hours without a record over the threshold that separate two storms. For the Bayesian
            fit, a peak has no higher record within so many hours.
        balance: In a fit to all records, let each calendar month count for its length.
        storm_records: Look for maxima and peaks among the storm records too.
        positions: The plotting positions for least squares, "gringorten" or "weibull".
        tail: For least squares, the upper share of the values that is fitted. The default is 0.5 for an
            exponential fit to all records, and otherwise 1.
        population_variance: For moments, divide the variance by n and not by n - 1, and leave the skewness
            uncorrected too.
        one_scale: Give all months of the sinusoidal model the same scale.
        annual_chance: Let N years mean a chance of 1/N in each year, and not one exceedance in N years.

    Raises:
        ClimateError: A name is unknown, or a number is out of range.

    Example:
        >>> Method(sample="annual", distribution="FT-I").distribution  # other usual names are understood
        'gumbel'
    """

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
    annual_chance: bool = False

    def __post_init__(self) -> None:
        if self.distribution is not None:
            name = "".join(filter(str.isalnum, self.distribution.lower()))
            name = _DISTRIBUTION_ALIASES.get(name, name)
            object.__setattr__(self, "distribution", name if name in FAMILIES else self.distribution)
        require_one_of("sample", self.sample, SAMPLES)
        require_one_of("distribution", self.distribution, FAMILIES)
        require_one_of("fit", self.fit, (*FITS, BAYES))
        require_one_of("seasons", self.seasons, SEASONAL_MODELS)
        require_one_of("limits", self.limits, LIMITS)
        require_one_of("positions", self.positions, PLOTTING_POSITIONS)
        require_within("confidence", self.confidence, 0.5, 0.999)
        require_within("resamples", self.resamples, 100, 1_000_000)
        require_within("seed", self.seed, 0, 2**63)
        require_within("tail", self.tail, 0.0001, 1)
        require_within("threshold", self.threshold_m, 0, 30)
        require_within("separation", self.separation_h, 0.1, 24 * 60)
        for month in (self.first_month, *(self.months or (0,))):  # no months at all are refused as month 0
            require_within("a month", month, 1, 12)

    @property
    def family(self) -> Family:
        """The distribution that `distribution` names, or Gumbel's if it is None."""
        return FAMILIES[self.distribution or "gumbel"]

    @property
    def is_default(self) -> bool:
        """Whether nothing is chosen but the confidence, the meaning of a return period, or storm records."""
        same = {name: getattr(self, name) for name in NOT_CHOICES}
        return self == Method(**same)

    @property
    def is_recommended(self) -> bool:
        """Whether this is the recommended method when it is used on a series."""
        return self.fit == BAYES or self.is_default

    @property
    def wanted_sample(self) -> str:
        """The sample to take from a series. A classical method takes all records unless it needs another."""
        if self.sample:
            return self.sample
        if self.is_recommended:
            return "peaks"
        if self.threshold_m is not None or (self.distribution == "gpd" and self.seasons == "none"):
            return "peaks"
        return "monthly" if self.seasons != "none" or self.censored else "all"

    def as_recommended(self) -> "Method":
        """Return the recommended method, with those of this one's choices that it has too.

        Returns:
            A method with the same months, confidence, meaning of a return period and use of storm records.

        Example:
            >>> method = Method("annual", confidence=0.95).as_recommended()
            >>> method.wanted_sample, method.fit, method.confidence
            ('peaks', 'bayes', 0.95)
        """
        if self.fit == BAYES:
            return self
        return Method(fit=BAYES, months=self.months, **{name: getattr(self, name) for name in NOT_CHOICES})

    def settled(self, sample: str, *, ledger: bool, threshold: bool) -> Self:
        """Fill in the defaults for a kind of sample, and check that the choices can be combined.

        Args:
            sample: The kind of sample: "all", "weekly", "monthly", "annual" or "peaks".
            ledger: Whether the sample's lower bounds were found from the gaps of a series.
            threshold: Whether the sample is of peaks over a threshold.

        Returns:
            A copy with `sample`, `distribution`, `fit`, `censored`, `limits` and `tail` all set.

        Raises:
            ClimateError: Two choices conflict.

        Example:
            >>> method = Method().settled("all", ledger=False, threshold=False)
            >>> method.distribution, method.fit, method.limits
            ('gumbel', 'moments', 'bootstrap')
        """
        all_records = sample == "all"
        fit = self.fit or ("moments" if all_records else "mle")
        usual_distribution = "exponential" if threshold else "gumbel"
        usual_limits = "bootstrap" if all_records else "pivotal"
        if fit == BAYES:
            usual_distribution, usual_limits = "gpd", "posterior"
        distribution = self.distribution or usual_distribution
        censored = ledger and fit in ("mle", BAYES) and not all_records
        settled = replace(
            self,
            sample=sample,
            distribution=distribution,
            fit=fit,
            censored=censored if self.censored is None else self.censored,
            limits=self.limits or usual_limits,
            tail=self.tail or (0.5 if all_records and distribution == "exponential" and fit == "lsq" else 1),
        )
        _refuse_conflicts(settled)
        return settled


def _refuse_conflicts(method: Method) -> None:
    """Raise ClimateError for the first choices of a settled method that cannot be combined."""
    all_records, likelihood = method.sample == "all", method.fit == "mle"
    gumbel, seasonal = method.distribution == "gumbel", method.seasons != "none"
    bayes = method.fit == BAYES
    if bayes and (method.sample, method.distribution) != ("peaks", "gpd"):
        raise ClimateError(
            "--fit bayes is for the generalised Pareto distribution of storm peaks: "
            "use another fit for other samples and distributions"
        )
    if method.limits != "none" and bayes != (method.limits == "posterior"):
        raise ClimateError("--fit bayes has posterior limits, and no other fit has: leave out --limits")
    if method.censored and all_records:
        raise ClimateError("only maxima and peaks can be lower bounds: use --sample monthly")
    if method.censored and not (likelihood or bayes):
        raise ClimateError("only a likelihood can take lower bounds: use --fit mle")
    if seasonal and method.sample != "monthly":
        raise ClimateError("--seasons needs monthly maxima: use --sample monthly")
    if method.seasons == "sinusoidal" and not (gumbel and likelihood):
        raise ClimateError("the sinusoidal model is a Gumbel likelihood: use --distribution gumbel --fit mle")
    if method.one_scale and method.seasons != "sinusoidal":
        raise ClimateError("--one-scale needs --seasons sinusoidal")
    if method.tail != 1 and method.fit != "lsq":
        raise ClimateError("--tail is for least squares: use --fit lsq")
    if method.threshold_m is not None and method.sample != "peaks":
        raise ClimateError("--threshold needs --sample peaks")
    if method.balance and not all_records:
        raise ClimateError("--balance weights records: use --sample all, or --seasons")
    if method.storm_records and all_records:
        raise ClimateError("storm records would bias --sample all: use maxima or peaks")
    if all_records and method.limits in ("pivotal", "asymptotic"):
        raise ClimateError(
            f"{method.limits} limits need independent values, which successive records are not: "
            "use --limits bootstrap"
        )
    one_gumbel_by_moments = gumbel and method.fit == "moments" and not seasonal
    if method.limits == "asymptotic" and not (likelihood or one_gumbel_by_moments):
        raise ClimateError("asymptotic limits need --fit mle, or one Gumbel by moments: use --limits pivotal")


@dataclass(frozen=True)
class Target:
    """How rare a design wave is to be: a return period, or a risk within the life of a structure.

    Attributes:
        years: The return period in years, or the design life if `risk` is given.
        risk: The probability that the height is exceeded within the design life.

    Raises:
        ClimateError: The years are not from 0.01 to a million, or the risk is not from 1e-6 to below 1.

    Example:
        >>> print(Target(100), "or", Target(20, risk=0.1))
        100 years or 10 % risk in 20 years
    """

    years: float
    risk: float | None = None

    def __post_init__(self) -> None:
        require_within("the return period" if self.risk is None else "the design life", self.years, 0.01, 1e6)
        if self.risk is not None and not 1e-6 <= self.risk < 1:
            raise ClimateError(
                f"the risk is {self.risk:g}: give a probability above 0 and below 1, such as 0.1"
            )

    def exceedance(self, per_year: float, *, annual_chance: bool = False) -> float:
        """Return the probability that one value of a sample exceeds the design height (Rossouw 1989, 15.2.1).

        Args:
            per_year: The number of values in a year, such as 12 for monthly maxima.
            annual_chance: Let N years mean a chance of 1/N in each year, and not one exceedance in N years.
                It has no effect on a risk.

        Returns:
            The probability. It is 1 if the return period is too short for such a sample to have a height.

        Example:
            >>> Target(50).exceedance(per_year=2)  # one value in 100
            0.01
        """
        if self.risk is not None:
            return -math.expm1(math.log1p(-self.risk) / (per_year * self.years))
        if annual_chance:
            return -math.expm1(math.log1p(-1 / self.years) / per_year) if self.years > 1 else 1.0
        return min(1 / (per_year * self.years), 1.0)

    def rate(self, *, annual_chance: bool = False) -> float:
        """Return how many storms a year exceed the design height, if storms come independently.

        Args:
            annual_chance: As for `exceedance`.

        Returns:
            The rate. It is infinite for an annual chance of 1 or more.

        Example:
            >>> Target(50).rate(), round(1 / Target(50, risk=0.1).rate())
            (0.02, 475)
        """
        if self.risk is not None:
            return -math.log1p(-self.risk) / self.years
        if annual_chance:
            return -math.log1p(-1 / self.years) if self.years > 1 else math.inf
        return 1 / self.years

    def return_years(self, per_year: float) -> float:
        """Express the target as a return period.

        Args:
            per_year: The number of values in a year. It matters only for a risk, and then only a little.

        Returns:
            The return period in years.

        Example:
            >>> round(Target(50, risk=0.1).return_years(per_year=1))  # 1 / (1 - 0.9^(1/50))
            475
        """
        return self.years if self.risk is None else 1 / (per_year * self.exceedance(per_year))

    def __str__(self) -> str:
        years = f"{self.years:g} year{'' if self.years == 1 else 's'}"
        return years if self.risk is None else f"{100 * self.risk:g} % risk in {years}"
