"""Fits the design waves by several methods, and says in sentences which height to design for."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from station.climate import Design, Method, Series, Site, Target, compare, design
from station.climate.data_checks import SIGNIFICANCE, SPIKE_WARNING
from station.climate.extremes.diagnostics import BREAKING, SHORT_YEARS, depth_warnings
from station.climate.extremes.goodness_of_fit import likelihood_ratios
from station.report.design import sheets
from station.report.page import Callout, Element, Recommendation, paragraph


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
        others = compare(series, alike, [value.target for value in chosen.values], site)
        rarest = chosen.rarest.target
        others = [d for d in others if d.fitted.method != chosen.fitted.method and d.rarest.target == rarest]
        return cls([chosen, *others])

    @property
    def chosen(self) -> Design:
        """The fit by the method that was asked for."""
        return self.designs[0]

    def first(self, sample: str) -> Design | None:
        """Return the first converged fit to a kind of sample, or None if the record is too short for one."""
        converged = (design for design in self.designs if design.fitted.converged)
        return next((design for design in converged if design.fitted.sample.kind == sample), None)

    @property
    def recommended(self) -> list[Design]:
        """The chosen fit, and one to check it for each kind of sample whose limits hold in simulation."""
        found = [self.first(sample) for sample in ("all", "peaks", "annual")]
        others = [design for design in found if design and design is not self.chosen]
        return [self.chosen, *others] if self.chosen.fitted.converged else others

    @property
    def overruling(self) -> Design | None:
        """The highest fit to storms whose lower limit is above the chosen fit, if there is one."""
        storms = (design for design in self.recommended if design.fitted.sample.kind != "all")
        above = [design for design in storms if design.rarest.lower_m > self.chosen.rarest.hs_m]
        return max(above, key=lambda design: design.rarest.hs_m, default=None)


def design_summary(fits: DesignFits) -> Iterator[Element]:
    """Yield the part of the summary that is about the design waves."""
    yield paragraph(_describe_chosen(fits.chosen), _describe_checks(fits))
    if advice := recommend(fits):
        yield Recommendation(advice)
    if len(fits.recommended) > 1:
        note = f"The limits are those for {fits.chosen.rarest.target}."
        yield replace(sheets.comparison(fits.recommended), title="Design Hs (m)", note=note)
    yield _describe_spread(fits)


def design_warnings(fits: DesignFits) -> list[str]:
    """Return the chosen fit's warnings, and any about the depth for a fit that overrules it."""
    if higher := fits.overruling:
        sea = higher.rarest.sea
        depth = depth_warnings(f"the {higher.sample_title}", sea.hmax_m, higher.site.depth_m) if sea else ()
        return [*fits.chosen.warnings, *depth]
    return list(fits.chosen.warnings)


def caution_box(warnings: Sequence[str]) -> Iterator[Element]:
    """Yield a box of the warnings, if there are any, without their mentions of command-line options."""
    if warnings:
        lines = [re.sub(r" \(--[^)]*\)", "", warning) for warning in dict.fromkeys(warnings)]
        yield Callout("Cautions", lines)


def _describe_target(design: Design) -> str:
    target = design.rarest.target
    if target.risk is None:
        return f"a return period of {target}"
    return f"a {target} (a return period of {design.rarest.years:.0f} years)"


def _with_limits(design: Design) -> str:
    value, percent = design.rarest, 100 * design.fitted.method.confidence
    limits = f" ({percent:g} % limits {sheets.format_limits(value)})" if np.isfinite(value.lower_m) else ""
    return f"{value.hs_m:.1f} m{limits}"


def _describe_chosen(design: Design) -> str:
    sea = design.rarest.sea
    if sea is None:
        return f"The chosen fit ({design.model_title}, on {design.sample_title}) gives no height."
    return (
        f"For {_describe_target(design)}, the fit to {design.sample_title} ({design.model_title}) gives a "
        f"significant wave height of {_with_limits(design)}. Such a sea has a peak period near "
        f"{sea.tp_s:.0f} s, and its highest wave in three hours is most probably {sea.hmax_m:.1f} m."
    )


def _describe_checks(fits: DesignFits) -> str:
    others = [design for design in fits.recommended if design is not fits.chosen]
    if not others:
        return "The record is too short to check this against storm peaks or annual maxima."
    found = (f"{design.sample_title} gives {_with_limits(design)}" for design in others)
    return f"The fit to {', and that to '.join(found)}."


def recommend(fits: DesignFits) -> str:
    """Say which height to take, according to whether the other recommended fits support the chosen one."""
    chosen, value = fits.chosen, fits.chosen.rarest
    if lone := next((warning for warning in chosen.warnings if warning.startswith(SPIKE_WARNING)), None):
        return f"Take no figure from this report yet. {lone}"
    sea, depth_m = (fits.overruling or chosen).rarest.sea, chosen.site.depth_m
    if sea and depth_m and sea.hmax_m >= BREAKING * depth_m:
        return (
            f"In {depth_m:g} m of water, waves break at about {BREAKING * depth_m:.1f} m, so the depth and "
            f"not the statistics limits the highest wave here. Treat Hs = {sea.hs_m:.1f} m as an upper "
            "figure, and base a design on a study of breaking at the highest water level."
        )
    if higher := fits.overruling:
        return (
            f"The storms here are higher than the fit to {chosen.sample_title} allows, so its "
            f"{value.hs_m:.1f} m should not be used for design. Without other evidence, take Hs = "
            f"{higher.rarest.hs_m:.1f} m for {value.target}, from the {higher.sample_title}."
        ) + _other_tail(fits, higher)
    if len(fits.recommended) < 2 or not chosen.fitted.converged:
        return ""
    take = f"Take Hs = {value.hs_m:.1f} m for {value.target}"
    if chosen.fitted.sample.years < SHORT_YEARS:
        take += ", as a first estimate from a short record"
    if any(design.rarest.lower_m > value.hs_m for design in fits.recommended):
        return f"{take}. The fit to all records, the usual method, gives clearly more."
    if any(design.rarest.upper_m < value.hs_m for design in fits.recommended):
        return f"{take}. It lies above the limits of another fit, and is probably on the safe side."
    others = "fits" if len(fits.recommended) > 2 else "fit"
    return f"{take}. It lies within the limits of the other {others}."


def _other_tail(fits: DesignFits, taken: Design) -> str:
    """Say what the same sample gives with a shape parameter, if a likelihood-ratio test prefers one."""
    kind, test = taken.fitted.sample.kind, next(likelihood_ratios(taken.fitted), None)
    shaped = (d for d in fits.designs if d.fitted.method.distribution in ("gev", "gpd") and d is not taken)
    other = next((d for d in shaped if d.fitted.sample.kind == kind and d.fitted.converged), None)
    if test is None or other is None or not test.p_value < SIGNIFICANCE:
        return ""
    side = "on the safe side" if other.rarest.hs_m < taken.rarest.hs_m else "too low"
    return (
        f" That may be {side}: a test favours another shape of tail ({other.model_title}, p = "
        f"{test.p_value:.2g}), which gives {_with_limits(other)}."
    )


def _describe_spread(fits: DesignFits) -> str:
    heights = np.array([design.rarest.hs_m for design in fits.designs if design.fitted.converged])
    if len(heights) < 2:
        return ""
    low, middle, high = np.percentile(heights, [0, 50, 100])
    return (
        f"The {len(heights)} methods that this record can bear give from {low:.1f} to {high:.1f} m for "
        f"{fits.chosen.rarest.target}, with a median of {middle:.1f} m. Each one's limits allow for chance "
        "alone; this spread shows what the choice of method adds."
    )
