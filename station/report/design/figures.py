"""The report's figures of design waves. Each public function that takes a `Figure` draws one.

Some share a name with a table in `sheets`, so always write them with the module, as in `figures.comparison`.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from station.array_types import Floats
from station.climate import Breakdown, Design, Series, Target
from station.climate.extremes.design_sea import PERIOD_FACTORS, DesignSea, zero_crossing_period_s
from station.climate.extremes.distributions import GUMBEL, NORMAL, SEMILOG, WEIBULL, ProbabilityPaper
from station.climate.extremes.fitting.estimators import censored_positions, plotting_points
from station.climate.extremes.samples.sample import SampleBatch
from station.climate.weighted import class_of, height_class_m, ratio, totals
from station.report.drawing import AMBER, BLUE, GREEN, GREY, NAVY, PALE, RED, log_scale, panels
from station.report.sheet import label_with_unit

_COLOURS = (NAVY, RED, GREEN, AMBER)
_LEAST_FOR_A_MEAN = 5  # records in a class of height
_CALMEST = 0.95  # classes that are exceeded more often than this would take up half of a Weibull paper
_ROUND_STEPS = (1, 2, 5, 10)  # between ticks; steps of 2.5 give labels that are too wide
_DASHES = ("-", "--", "-.", ":")
_PAPERS = {"weibull2": WEIBULL, "weibull3": WEIBULL, "lognormal": NORMAL, "exponential": SEMILOG}
_EXCEEDANCES = np.array([0.9, 0.5, 0.1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8])


def by_paper(designs: Sequence[Design]) -> dict[tuple[str, ProbabilityPaper], list[Design]]:
    """Group the fits that can be drawn together, by the title of their sample and their probability paper.

    A seasonal fit is left out, since it combines several distributions and so suits no paper.
    """
    found: dict[tuple[str, ProbabilityPaper], list[Design]] = {}
    for design in designs:
        method = design.fitted.method
        if design.fitted.converged and method.seasons == "none":
            paper = SEMILOG if method.sample == "peaks" else _PAPERS.get(str(method.distribution), GUMBEL)
            found.setdefault((design.sample_title, paper), []).append(design)
    return found


def papers(figure: Figure, groups: dict[tuple[str, ProbabilityPaper], list[Design]]) -> None:
    """Draw each group from `by_paper` on its probability paper, with the sample that was fitted."""
    for axes, ((title, paper), designs) in zip(panels(figure, len(groups), 2), groups.items(), strict=True):
        _paper(axes, paper, designs)
        axes.set(title=f"{title.capitalize()}, {paper.name} paper")
        axes.set(xlabel="Probability of exceedance", ylabel="Hs (m)")


def _paper(axes: Axes, paper: ProbabilityPaper, designs: list[Design]) -> None:
    def x_of(exceedance: Floats) -> Floats:
        return paper.isf(exceedance, exceedance)

    fitted, top_m = designs[0].fitted, 0.0
    sample, bound = fitted.sample, fitted.sample.lower_bound
    if sample.counts is None:
        heights, exceeded = sample.heights_m, censored_positions(sample.heights_m, bound)
    else:
        edges, index = sample.classes()
        [heights], [exceeded] = plotting_points(SampleBatch(edges[None], totals(index, sample.counts)[None]))
        heights, exceeded = heights[exceeded < _CALMEST], exceeded[exceeded < _CALMEST]
        bound = np.zeros(len(heights), bool)
    axes.plot(x_of(exceeded[~bound]), heights[~bound], "o", color=GREY, markersize=2.5, zorder=3)
    if bound.any():
        x = x_of(exceeded[bound])
        axes.plot(x, heights[bound], "^", color=AMBER, markersize=5, label="Lower bound", zorder=4)
    rarest = float(fitted.exceedance([designs[0].rarest.target])[0])
    line = np.geomspace(np.nanmax(exceeded, initial=0.5), np.nanmin(exceeded, initial=rarest), 120)
    for design, colour, dashes in zip(designs, _COLOURS, _DASHES, strict=False):
        curve = design.fitted.height_m(line)
        axes.plot(x_of(line), curve, dashes, color=colour, label=design.model_title.replace("censored ", ""))
        top_m = max(top_m, curve[-1])
    axes.axvline(float(x_of(np.array(rarest))), color=GREY, linewidth=0.7, linestyle=":")
    ticks = _EXCEEDANCES[(line[-1] / 1.5 < _EXCEEDANCES) & (line[0] * 1.1 > _EXCEEDANCES)]
    ticks = _spaced(ticks, x_of(ticks), 0.115 * np.ptp(x_of(line)))
    axes.set_xticks(x_of(ticks), [_probability(each) for each in ticks])
    if paper in (WEIBULL, NORMAL):
        log_scale(axes, "y", [0.1, 0.2, 0.5, 1, 2, 5, 10, 20])
        axes.set_ylim(0.7 * heights.min(initial=top_m), 2.5 * top_m)
    else:
        axes.set_ylim(0 if sample.counts is not None else None, 1.15 * heights.max(initial=top_m))
    axes.legend(loc="upper left", fontsize=6.8)


def _probability(exceedance: float) -> str:
    return f"{exceedance:g}" if exceedance >= 0.01 else "10⁻" + "⁰¹²³⁴⁵⁶⁷⁸"[round(-np.log10(exceedance))]


def _spaced(ticks: Floats, at: Floats, room: float) -> Floats:
    """Leave out each tick whose position is within `room` of the last one that was kept."""
    kept = [0]
    for i in range(1, len(ticks)):
        if at[i] - at[kept[-1]] > room:
            kept.append(i)
    return ticks[kept[: len(ticks)]]


def return_values(figure: Figure, design: Design, others: Sequence[Design], storms: Design | None) -> None:
    """Draw Hs with its limits against the return period, other fits, and the peaks of `storms`."""
    [axes], value = panels(figure, titled=False), design.rarest
    longest = max(value.years, 10, 2 * design.fitted.sample.years)
    years = np.geomspace(0.2, 2 * longest, 30)
    period, height, lower, upper = design.curve(years[years > 1.5] if design.fitted.per_year <= 1 else years)
    axes.plot(period, height, color=NAVY, linewidth=1.8, label=_name(design))
    if np.isfinite(upper).any():
        label = f"{100 * design.fitted.method.confidence:g} % limits"
        axes.fill_between(period, lower, upper, color=PALE, linewidth=0, label=label)
    top_m = max(1.08 * height[-1], min(np.nan_to_num(upper[-1]), 1.5 * height[-1]), design.highest_measured_m)
    for other, colour, dashes in zip(others, (RED, GREEN), _DASHES[1:], strict=False):
        exceedance = other.fitted.exceedance([Target(each) for each in years])
        known = other.fitted.has_height(exceedance)
        curve_m = other.fitted.height_m(exceedance[known])
        axes.plot(years[known], curve_m, dashes, color=colour, linewidth=1, label=_name(other))
        top_m = max(top_m, curve_m[-1])
    if storms:
        _draw_storms(axes, storms)
    label = f"{value.hs_m:.1f} m for {value.target}"
    axes.plot(value.years, value.hs_m, "D", color=NAVY, markersize=6, label=label)
    steps = (1,) if longest > 2000 else (1, 2, 5)
    log_scale(axes, "x", [step * 10.0**power for power in range(-1, 7) for step in steps])
    axes.set(xlim=years[[0, -1]], ylim=(0, 1.03 * top_m), xlabel="Return period (years)", ylabel="Hs (m)")
    axes.locator_params(axis="y", steps=_ROUND_STEPS)
    axes.legend(loc="upper left")


def _name(design: Design) -> str:
    method = design.fitted.method
    if (method.sample, method.distribution, method.fit) == ("all", "gumbel", "moments"):
        return "Rossouw's method"
    title = f"{design.sample_title.capitalize()}: {design.model_title}"
    return "The recommended method" if design.is_recommended else title


def _draw_storms(axes: Axes, storms: Design) -> None:
    """Draw the measured peaks at the return periods that their ranks give."""
    sample = storms.fitted.sample
    bound = sample.lower_bound
    period = 1 / (sample.per_year * censored_positions(sample.heights_m, np.zeros_like(bound)))
    for shown, mark, colour, label in (
        (~bound, "o", GREY, "Measured storms"),
        (bound, "^", AMBER, "Peak probably missed"),
    ):
        if shown.any():
            axes.plot(period[shown], sample.heights_m[shown], mark, color=colour, label=label, zorder=3)


def breakdown(figure: Figure, found: Breakdown) -> None:
    """Draw the rarest height of each sector or month, with its limits and the highest sea measured."""
    [axes], column = panels(figure, legend_in=0.25, titled=False, x_labelled=False), found.rarest_index
    at, whole_m = np.arange(len(found.subsets)), found.whole.estimates[column].hs_m
    estimates = [subset.estimates[column] for subset in found.subsets]
    axes.bar(at, [each.hs_m for each in estimates], 0.6, color=PALE, label=f"Hs for {found.targets[column]}")
    lower_m, upper_m = [each.lower_m for each in estimates], [each.upper_m for each in estimates]
    axes.vlines(at, lower_m, upper_m, color=NAVY, linewidth=1, label=f"{100 * found.confidence:g} % limits")
    axes.plot(at, [subset.highest_m for subset in found.subsets], "o", color=RED, label="Highest measured")
    axes.axhline(whole_m, color=GREY, linestyle="--", linewidth=0.8, label="All together")
    axes.set_xticks(at, [subset.name for subset in found.subsets], size=8 if len(at) <= 16 else 5)
    axes.set(xlim=(-0.6, len(at) - 0.4), ylim=(0, None), ylabel="Hs (m)")
    axes.locator_params(axis="y", steps=_ROUND_STEPS)
    axes.grid(axis="x", visible=False)
    figure.legend(loc="upper center", ncols=4)


def comparison(figure: Figure, designs: Sequence[Design], highest_m: float) -> None:
    """Draw each method's height and limits for the rarest target. The first method is in red."""
    [axes] = panels(figure, left_in=3.6, titled=False)
    shown = [design for design in designs if design.fitted.converged]
    right_m = 1.25 * max(design.rarest.hs_m for design in shown)
    for row, design in enumerate(shown):
        value, colour = design.rarest, RED if design is designs[0] else NAVY
        axes.plot([value.lower_m, min(value.upper_m, right_m)], [row, row], color=colour, linewidth=1)
        axes.plot(value.hs_m, row, "o", color=colour, markersize=4.5)
        if value.upper_m > right_m:
            axes.plot(right_m, row, ">", color=colour, clip_on=False)
    axes.axvline(highest_m, color=GREY, linestyle="--", linewidth=0.8)
    labels = [f"{design.sample_title.capitalize()}: {design.model_title}" for design in shown]
    axes.set_yticks(range(len(shown)), [label.replace("censored ", "") for label in labels], size=7)
    axes.set(ylim=(len(shown) - 0.4, -0.6), xlim=(None, right_m))
    axes.set(xlabel=f"Hs for {designs[0].rarest.target} (m)")


def design_sea(figure: Figure, design: Design, sea: DesignSea, series: Series) -> None:
    """Draw the design spectra, and the relation of period to height that they use."""
    spectrum, periods = panels(figure, 2, 2)
    for value, colour, dashes in zip(design.values[::-1], _COLOURS, _DASHES, strict=False):
        if value.sea:
            spectrum.plot(*value.sea.spectrum(), dashes, color=colour, label=str(value.target))
    spectrum.set(xlim=(0, 3.2 / sea.tp_s), ylim=(0, None), title="Design spectra")
    spectrum.set(xlabel="Frequency (Hz)", ylabel="Density (m²/Hz)")
    spectrum.locator_params(axis="x", nbins=5)
    spectrum.legend()
    hs_m, line = np.linspace(0.02, 1.08, 50) * sea.hs_m, design.site.period_line
    name = "tz_s" if sea.tp_from != "regression" and "tz_s" in series.columns else "tp_s"
    if name == "tp_s":
        low, high = (factor * np.sqrt(hs_m) for factor in PERIOD_FACTORS)
        periods.fill_between(hs_m, low, high, color=PALE, label="3.6 to 5.5 √Hs")
        if line and sea.tp_from == "regression":
            periods.plot(hs_m, [line.at(each) for each in hs_m], color=NAVY, label="Regression")
    else:
        label = "Regression" if design.site.tz_line else f"Steepness 1:{1 / design.site.steepness:.0f}"
        periods.plot(
            hs_m, [zero_crossing_period_s(each, design.site) for each in hs_m], color=NAVY, label=label
        )
    if name in series.columns:
        periods.plot(*_class_means(series, name), "o", color=BLUE, label="Mean of the records")
    periods.plot(sea.hs_m, getattr(sea, name), "D", color=RED, markersize=5, label=str(design.rarest.target))
    periods.set(xlim=(0, None), ylim=(0, None), xlabel="Hs (m)", ylabel=label_with_unit(name), title="Period")
    periods.legend(loc="lower right")


def _class_means(series: Series, name: str) -> list[Floats]:
    """Return the mean Hm0 and the mean of the period `name`, in each class of height with enough records."""
    known = np.isfinite(series.columns[name])
    hm0_m, period_s, weights = series.hm0_m[known], series.columns[name][known], series.weights()[known]
    index = class_of(hm0_m, height_class_m(series.hm0_m.max()))
    full = np.bincount(index) >= _LEAST_FOR_A_MEAN
    return [ratio(totals(index, each * weights), totals(index, weights))[full] for each in (hm0_m, period_s)]
