"""How rare the design wave is to be."""

import math
from dataclasses import dataclass

from station.climate.errors import ClimateError
from station.climate.extremes.method import within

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
