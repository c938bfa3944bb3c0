"""The design fits that a report sets out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from station.climate import Design, Method, Series, Site, Target, compare, design


@dataclass(frozen=True)
class Fits:
    designs: list[Design]  # the chosen method first, then the others at its targets

    @classmethod
    def of(cls, series: Series, method: Method, targets: Sequence[Target | float], site: Site) -> Self:
        chosen = design(series, method, targets, site)
        shared = ("confidence", "seed", "months", "first_month", "separation_h", "annual_chance")
        alike = Method(**{name: getattr(method, name) for name in shared})
        others = compare(series, alike, [value.target for value in chosen.values], site)
        rarest = chosen.rarest.target
        others = [d for d in others if d.fitted.method != chosen.fitted.method and d.rarest.target == rarest]
        return cls([chosen, *others])

    @property
    def chosen(self) -> Design:
        return self.designs[0]

    def first(self, sample: str) -> Design | None:
        """The usual fit to a sample, if the record is long enough for it."""
        sound = (design for design in self.designs if design.fitted.converged)
        return next((design for design in sound if design.fitted.sample.kind == sample), None)

    @property
    def recommended(self) -> list[Design]:
        """The chosen fit and its checks: the samples whose limits hold in simulation."""
        found = [self.first(sample) for sample in ("all", "peaks", "annual")]
        others = [design for design in found if design and design is not self.chosen]
        return [self.chosen] * self.chosen.fitted.converged + others

    @property
    def overruling(self) -> Design | None:
        """The highest of the fits to storms whose limits lie wholly above the chosen fit."""
        storms = (design for design in self.recommended if design.fitted.sample.kind != "all")
        above = [design for design in storms if design.rarest.lower_m > self.chosen.rarest.hs_m]
        return max(above, key=lambda design: design.rarest.hs_m, default=None)
