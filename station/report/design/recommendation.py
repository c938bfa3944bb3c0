"""What the design values come to, in sentences."""

from collections.abc import Sequence

import numpy as np

from station.climate import Design
from station.climate.extremes.cautions import BREAKING, SHORT_YEARS, UNLIKELY
from station.climate.extremes.goodness import likelihood_ratios
from station.climate.spikes import LONE
from station.report.design.sheets import limits_of
from station.report.fits import Fits


def shared_warnings(designs: Sequence[Design]) -> list[str]:
    """The first method's warnings, and which of the others failed."""
    failed = [f"{d.model_title} on {d.sample_title}" for d in designs[1:] if not d.fitted.converged]
    return [*designs[0].warnings, *(f"Failed to converge: {title}." for title in failed)]


def _for(design: Design) -> str:
    target = design.rarest.target
    if target.risk is None:
        return f"a return period of {target}"
    return f"a {target} (a return period of {design.rarest.years:.0f} years)"


def _with_limits(design: Design) -> str:
    value, percent = design.rarest, 100 * design.fitted.method.confidence
    return f"{value.hs_m:.1f} m" + f" ({percent:g} % limits {limits_of(value)})" * bool(
        np.isfinite(value.lower_m)
    )


def headline(design: Design) -> str:
    sea = design.rarest.sea
    if sea is None:
        return f"The chosen fit ({design.model_title}, on {design.sample_title}) gives no height."
    return (
        f"For {_for(design)}, the fit to {design.sample_title} ({design.model_title}) gives a significant "
        f"wave height of {_with_limits(design)}. Such a sea has a peak period near {sea.tp_s:.0f} s, and its "
        f"highest wave in three hours is most probably {sea.hmax_m:.1f} m."
    )


def checks(fits: Fits) -> str:
    others = [design for design in fits.recommended if design is not fits.chosen]
    if not others:
        return "The record is too short to check this against storm peaks or annual maxima."
    found = (f"{design.sample_title} gives {_with_limits(design)}" for design in others)
    return f"The fit to {', and that to '.join(found)}."


def verdict(fits: Fits) -> str:
    """Which figure to take, by whether the other recommended samples bear the chosen fit out."""
    chosen, value = fits.chosen, fits.chosen.rarest
    if lone := next((warning for warning in chosen.warnings if warning.startswith(LONE)), None):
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
    return f"{take}. It lies within the limits of the other {'fits' if fits.recommended[2:] else 'fit'}."


def _other_tail(fits: Fits, taken: Design) -> str:
    """Where a likelihood ratio prefers the same sample's fit with a shape, what that gives."""
    kind, test = taken.fitted.sample.kind, next(likelihood_ratios(taken.fitted), None)
    shaped = (d for d in fits.designs if d.fitted.method.distribution in ("gev", "gpd") and d is not taken)
    other = next((d for d in shaped if d.fitted.sample.kind == kind and d.fitted.converged), None)
    if test is None or other is None or not test.p_value < UNLIKELY:
        return ""
    side = "on the safe side" if other.rarest.hs_m < taken.rarest.hs_m else "too low"
    return (
        f" That may be {side}: a test favours another shape of tail ({other.model_title}, p = "
        f"{test.p_value:.2g}), which gives {_with_limits(other)}."
    )


def spread(fits: Fits) -> str:
    heights = np.array([design.rarest.hs_m for design in fits.designs if design.fitted.converged])
    if len(heights) < 2:
        return ""
    low, middle, high = np.percentile(heights, [0, 50, 100])
    return (
        f"The {len(heights)} methods that this record can bear give from {low:.1f} to {high:.1f} m for "
        f"{fits.chosen.rarest.target}, with a median of {middle:.1f} m. Each one's limits allow for chance "
        "alone; this spread shows what the choice of method adds."
    )
