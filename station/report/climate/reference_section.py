"""The report's section on whether the measured years were typical."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from station.climate import months
from station.climate.reference import QUANTITIES, ReferenceComparison
from station.report.climate.reference_sheets import describe_reference, reference_sheets
from station.report.drawing import BLUE, GREY, NAVY, PALE, RED, draw_svg, panels
from station.report.page import Element, paragraph

_METHOD = (
    "The reference is compared with itself: its values while the site was measured, against all its values "
    "in the same calendar months (Thorne and Gleason 1986)."
)
_LEAST_PERCENT = 50  # of a year, for it to be drawn, and to be drawn as measured


def reference_section(found: ReferenceComparison) -> Iterator[Element]:
    """Yield the section's text, figure and tables."""
    yield found.summary
    yield paragraph(describe_reference(found), _METHOD)
    caption = (
        "The reference by calendar month, and by year. Years of which it has under half are left out; filled "
        "marks are those that the site measured for the most part."
    )
    yield draw_svg(caption, 2.7, _draw, found)
    yield from reference_sheets(found)


def _draw(figure: Figure, found: ReferenceComparison) -> None:
    by_month, by_year = panels(figure, 2, 2)
    label = QUANTITIES[found.quantity].label
    label = f"{label[0].upper()}{label[1:]} ({found.unit})"
    usual, measured, spread = np.array(
        [(month.mean.long_term, month.mean.measured, month.deviation) for month in found.months]
    ).T
    at = np.arange(12)
    by_month.fill_between(at, usual - spread, usual + spread, color=PALE, label="± 1 s.d.")
    by_month.plot(at, usual, color=NAVY, label="Long term")
    by_month.plot(at, measured, "o", color=RED, label="Measured time")
    by_month.set_xticks(at, [name[0] for name in months.NAMES])
    top = 1.25 * np.nanmax([usual + np.nan_to_num(spread), measured], initial=0.1)
    by_month.set(ylabel=label, ylim=(0, top), title="Monthly means")

    years = [year for year in found.by_year if year.return_percent >= _LEAST_PERCENT] or found.by_year
    number = np.array([int(year.period) for year in years])
    seen = np.array([year.measured_percent >= _LEAST_PERCENT for year in years])
    lines = [("Mean", NAVY, [year.mean.measured for year in years])]
    if math.isfinite(found.storm_level.long_term):
        lines.append(("Storm level", BLUE, [year.storm_level.measured for year in years]))
        lines.append(("Highest", GREY, [year.highest for year in years]))
    for name, colour, values in lines:
        by_year.plot(number, values, "o-", color=colour, linewidth=0.7, markerfacecolor="white", label=name)
        by_year.plot(number[seen], np.array(values)[seen], "o", color=RED)
    by_year.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    by_year.xaxis.set_major_formatter("{x:.0f}")
    by_year.set(ylabel=label, ylim=(0, 1.25 * max(*lines[-1][2], 0.1)), title="Years")
    for axes in (by_month, by_year):
        axes.legend(ncols=3, loc="upper center", columnspacing=1, handlelength=1.4)
