"""The report's section on the contours of Hs and period."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from station.array_types import Floats
from station.climate.extremes.contour import PERIOD_NAMES, Contour
from station.climate.extremes.contour_model import PeriodLine, shortest_period_s
from station.climate.series import Series
from station.report.design.contour import contour_sheets, years_label
from station.report.drawing import AMBER, GREEN, GREY, NAVY, RED, draw_svg, panels
from station.report.page import Element

_CELLS = (70, 50)  # of the density, across and up
_MOST_MARKED = 300  # records outside; more would only hide one another
_COLOURS = (NAVY, GREEN, AMBER, "#7a4a9e", GREY)  # from the rarest contour inwards
_DASHES = ("-", "--", "-.", ":")


def contour_section(contours: Sequence[Contour], series: Series) -> Iterator[Element]:
    """Yield the section's text, figure and tables. `series` is the one that was fitted."""
    if not contours:
        return
    ordered = sorted(contours, key=lambda each: -each.years)
    rarest, name = ordered[0], PERIOD_NAMES[ordered[0].period]
    yield (
        "A contour joins the sea states that are equally rare. A structure that is sensitive to the period "
        f"should be checked all along it, and not only at its top. For {years_label(rarest)} the top is at "
        f"Hs {rarest.highest_hs_m:.1f} m and {name} {rarest.period_at_highest_s:.1f} s, and {rarest.outside} "
        f"of the {rarest.records} records {'lies' if rarest.outside == 1 else 'lie'} outside, where the "
        f"model expects {rarest.expected_outside:.1f}."
    )
    caption = (
        f"Contours of Hs and {name} over the records. Each darker shade holds ten times as many records."
    )
    yield draw_svg(caption, 4.0, _draw, ordered, series)
    yield from contour_sheets(contours)
    yield _describe_model(rarest)


def _describe_model(contour: Contour) -> str:
    def formula(line: PeriodLine) -> str:
        terms = {f"{line.intercept_s:.2f}": line.intercept_s, f"{line.slope:.2f} √Hs": line.slope}
        return " + ".join(text for text, value in terms.items() if value)

    hs, period = contour.model.hs, contour.model.period
    return (
        f"Hs has an exponentiated Weibull distribution with a scale of {hs.scale_m:.3g} m, a shape of "
        f"{hs.shape:.3f} and an exponent of {hs.exponent:.3g}. The median {PERIOD_NAMES[contour.period]} is "
        f"{formula(period.median)} seconds; 1 % of the periods are under {formula(period.short)}, and 1 % "
        f"over {formula(period.long)}. Above {period.fitted_up_to_m:.1f} m the periods are extrapolated. A "
        "contour counts records and not storms, and rests on all of them, so its top is not the height from "
        "storm peaks."
    )


def _draw(figure: Figure, contours: list[Contour], series: Series) -> None:
    """Draw contours, of which the first is the rarest, over the density of the records."""
    [axes] = panels(figure, right_in=1.75, titled=False)
    period = contours[0].period
    known = np.isfinite(series.columns[period]) & (series.hm0_m > 0)
    hs_m, period_s = series.hm0_m[known], series.columns[period][known]
    top_m = 1.06 * max(contours[0].highest_hs_m, hs_m.max())
    longest_s = 1.04 * max(contours[0].period_s.max(), period_s.max())
    _draw_density(axes, period_s, hs_m, (longest_s, top_m))
    for i, each in enumerate(contours):
        closed = np.append(each.period_s, each.period_s[0]), np.append(each.hs_m, each.hs_m[0])
        colour, dashes = _COLOURS[i % len(_COLOURS)], _DASHES[i % len(_DASHES)]
        axes.plot(*closed, color=colour, linestyle=dashes, linewidth=1.1, label=years_label(each))
    heights_m = top_m * np.linspace(0, 1, 60) ** 2
    limit_s = shortest_period_s(heights_m, period)
    axes.plot(limit_s, heights_m, color=GREY, linewidth=0.5, label="Limit of steepness", zorder=1.5)
    marks = [(contours[-1], "o", NAVY, 2.5), (contours[0], "x", RED, 5)]
    for each, marker, colour, size in marks[-len(contours) :]:
        rows = np.flatnonzero(each.excludes(hs_m, period_s))
        label = f"Outside {years_label(each)} ({len(rows)})"
        rows = rows[np.argsort(-hs_m[rows])][:_MOST_MARKED]
        style = {"color": colour, "markersize": size, "fillstyle": "none", "markeredgewidth": size / 5}
        axes.plot(period_s[rows], hs_m[rows], marker, label=label, clip_on=False)[0].set(**style)
    axes.set(xlim=(0, longest_s), ylim=(0, top_m), xlabel=f"{PERIOD_NAMES[period]} (s)", ylabel="Hs (m)")
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1))


def _draw_density(axes: Axes, period_s: Floats, hs_m: Floats, corner: tuple[float, float]) -> None:
    """Shade the cells by their number of records. Each shade is one path, with a rectangle for each run."""
    counts, periods_s, heights_m = np.histogram2d(period_s, hs_m, _CELLS, [(0, corner[0]), (0, corner[1])])
    for decade in range(len(str(int(counts.max())))):
        column, row = np.nonzero(np.diff(counts >= 10**decade, prepend=False, append=False))
        left, right = periods_s[column[::2]], periods_s[column[::2] + 1]
        low, high = heights_m[row[::2]], heights_m[row[1::2]]
        boxes = np.array([(left, low), (right, low), (right, high), (left, high)]).transpose(2, 0, 1)
        colour = colormaps["Blues"](0.22 + 0.17 * decade)
        axes.add_artist(PathPatch(Path.make_compound_path_from_polys(boxes), facecolor=colour, linewidth=0))
