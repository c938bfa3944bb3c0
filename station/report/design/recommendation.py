"""Fits the design waves by several methods, and opens the report with the one sea to design for."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from station.climate import ClimateError, Design, Method, Series, Site, Target, compare, design
from station.climate.extremes.diagnostics import BREAKING, SHORT_YEARS, TOO_SHORT_YEARS
from station.climate.lone_heights import LONE_WARNING
from station.report.design import sheets
from station.report.page import Callout, Element, Recommendation


@dataclass(frozen=True)
class DesignFits:
    """The fit that the user chose, and the fits by other methods that the report compares it with."""

    designs: list[Design]  # the chosen method first, then the others at its targets

    @classmethod
    def of(cls, series: Series, method: Method, targets: Sequence[Target | float], site: Site) -> Self:
        """Fit the chosen method, and then every other that can give a height for its rarest target."""
        chosen = design(series, method, targets, site)
        shared = ("confidence", "seed", "months", "first_month", "separation_h", "annual_chance")
        alike = Method(**{name: getattr(method, name) for name in shared})
        wanted = [value.target for value in chosen.values]
        others = compare(series, alike, wanted, site)
        if not any(each.is_recommended for each in (chosen, *others)):
            with suppress(ClimateError):
                others.insert(0, design(series, alike.as_recommended(), wanted, site))
        rarest = chosen.rarest.target
        others = [d for d in others if d.fitted.method != chosen.fitted.method and d.rarest.target == rarest]
        return cls([chosen, *others])

    @property
    def chosen(self) -> Design:
        """The fit by the method that was asked for."""
        return self.designs[0]

    @property
    def recommended(self) -> Design | None:
        """The fit by the recommended method, unless the record has too few storms for it."""
        return next((each for each in self.designs if each.is_recommended), None)

    def first(self, sample: str) -> Design | None:
        """Return the first converged fit to a kind of sample, or None if the record is too short for one."""
        converged = (design for design in self.designs if design.fitted.converged)
        return next((design for design in converged if design.fitted.sample.kind == sample), None)


def design_summary(fits: DesignFits) -> Iterator[Element]:
    """Yield the design sea, the warnings that bear on it, and then what other methods give."""
    yield Recommendation(recommend(fits))
    for sheet in sheets.design_sea(fits.chosen):
        yield replace(sheet, note=f"{sheets.describe_fit(fits.chosen)}.")
    yield from caution_box(fits.chosen.warnings)
    yield sheets.rossouw_beside(fits.chosen)


def caution_box(warnings: Sequence[str], title: str = "Cautions") -> Iterator[Element]:
    """Yield a box of the warnings, if there are any, without their mentions of command-line options."""
    if warnings:
        yield Callout(title, [re.sub(r" \(--[^)]*\)", "", warning) for warning in dict.fromkeys(warnings)])


def recommend(fits: DesignFits) -> str:
    """Say which height to take. A method that the user chose is checked against the recommended one."""
    chosen, value, check = fits.chosen, fits.chosen.rarest, fits.recommended
    lone = next((warning for warning in chosen.warnings if warning.startswith(LONE_WARNING)), None)
    if lone and not chosen.is_recommended:
        return f"Take no figure from this report yet. {lone}"
    fit = f"{chosen.model_title}, on {chosen.sample_title}"
    beside = (
        "" if check is None or check is chosen else f" The recommended method gives {_with_limits(check)}."
    )
    if value.sea is None:
        return f"The chosen fit ({fit}) gives no height.{beside}"
    answer = f"a significant wave height of {_with_limits(chosen)}"
    if chosen.is_recommended and chosen.fitted.sample.years < TOO_SHORT_YEARS:
        return f"This record is too short to design from. For {_describe_target(chosen)} it gives {answer}."
    if chosen.is_recommended:
        text = f"For {_describe_target(chosen)}, design for {answer}."
    else:
        text = f"For {_describe_target(chosen)}, the chosen fit ({fit}) gives {answer}.{beside}"
    if check and value.hs_m < check.rarest.lower_m:
        text += " The storms here are higher than the chosen fit allows, so it should not be used for design."
    elif chosen.fitted.sample.years < SHORT_YEARS:
        text += " This is a first estimate from a short record."
    depth_m = chosen.site.depth_m
    if depth_m and value.sea.hmax_m >= BREAKING * depth_m:
        text += (
            f" In {depth_m:g} m of water, waves break at about {BREAKING * depth_m:.1f} m, so the depth and "
            "not the statistics limits the highest wave. Treat these as upper figures, and base a design on "
            "a study of breaking at the highest water level."
        )
    return text


def _describe_target(design: Design) -> str:
    target = design.rarest.target
    if target.risk is None:
        return f"a return period of {target}"
    return f"a {target} (a return period of {design.rarest.years:.0f} years)"


def _with_limits(design: Design) -> str:
    value, percent = design.rarest, 100 * design.fitted.method.confidence
    limits = f" ({percent:g} % limits {sheets.format_limits(value)})" if np.isfinite(value.lower_m) else ""
    return f"{value.hs_m:.1f} m{limits}"


def describe_spread(fits: DesignFits) -> str:
    """Say how far the methods differ."""
    heights = np.array([design.rarest.hs_m for design in fits.designs if design.fitted.converged])
    if len(heights) < 2:
        return ""
    low, middle, high = np.percentile(heights, [0, 50, 100])
    return (
        f"The {len(heights)} methods that this record can bear give from {low:.1f} to {high:.1f} m for "
        f"{fits.chosen.rarest.target}, with a median of {middle:.1f} m. The limits of the classical methods "
        "allow for chance alone; this spread shows what the choice of method adds."
    )
