"""The report's section on weather windows."""

import math
from collections.abc import Iterator
from itertools import groupby

import numpy as np
from matplotlib.figure import Figure

from station.climate import months
from station.climate.windows import WeatherWindows, Window, WindowPeriod
from station.report.climate.window_sheets import window_sheets
from station.report.drawing import draw_svg, panels, shades
from station.report.page import Callout, Element, paragraph

_METHOD = (
    "A weather window is a time in which Hm0 stays under a height. It belongs to the month in which it "
    "starts. Gaps of up to three hours are filled along a straight line. A longer gap counts as neither calm "
    "nor storm: a wait that runs into one is known only to be longer (Kaplan and Meier's estimate). The "
    "figures allow nothing for the error of a forecast, or for limits of period, wind and daylight."
)
_MOST_PANELS = 6


def window_section(windows: WeatherWindows) -> Iterator[Element]:
    """Yield the section's text, figure and tables."""
    known = [case for case in windows.cases if case.year.status != "no data"]
    if not known:
        yield paragraph(*windows.warnings)
        return
    yield _describe(
        min(known, key=lambda case: (abs(case.length_h - 24), abs(case.year.chance_percent - 50)))
    )
    yield _METHOD
    by_length = groupby(sorted(known, key=lambda case: case.length_h), lambda case: case.length_h)
    groups = [list(cases) for _, cases in by_length][:_MOST_PANELS]
    if sum(period.status != "no data" for period in known[0].months) > 2:
        caption = "The chance that a weather window starts at a given time."
        yield draw_svg(caption, 0.3 + 2.1 * math.ceil(len(groups) / 3), _draw_chances, groups)
    yield from window_sheets(windows)
    if windows.warnings:
        yield Callout("Read with care", windows.warnings)


def _describe(case: Window) -> str:
    """Describe one case, with its best and its worst month."""
    name = f"window of {case.length_h:g} h under {case.hm0_m:g} m"
    if case.year.status == "no window":
        return f"No {name} was recorded."
    text = f"A {name} starts at {case.year.chance_percent:.0f} % of all times, {_wait(case.year)}."
    known = [period for period in case.months if period.status != "no data"]
    known.sort(key=lambda period: period.chance_percent)
    if known and known[-1].chance_percent >= known[0].chance_percent + 1:
        for word, period in (("best", known[-1]), ("worst", known[0])):
            month = months.FULL_NAMES[months.NAMES.index(period.period)]
            text += f" The {word} month is {month}, at {period.chance_percent:.0f} %, {_wait(period)}."
    return text


def _wait(period: WindowPeriod) -> str:
    over = "over " if "mean_wait_h" in period.lower_bounds else ""
    return f"with a mean wait of {over}{period.mean_wait_h:.0f} h"


def _draw_chances(figure: Figure, groups: list[list[Window]]) -> None:
    """Draw a panel for each length, with a line for each height."""
    grid = panels(figure, len(groups), 3, legend_in=0.25, x_labelled=False)
    for axes, cases in zip(grid, groups, strict=True):
        for case, colour in zip(cases, shades(len(cases) + 1)[1:], strict=True):
            chances = [period.chance_percent for period in case.months]
            axes.plot(chances, "o-", color=colour, markersize=2.5, label=f"Under {case.hm0_m:g} m")
        axes.set_xticks(np.arange(12), [name[0] for name in months.NAMES])
        axes.set(xlim=(-0.5, 11.5), ylim=(-2, 102), ylabel="Chance (%)", title=f"For {cases[0].length_h:g} h")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="upper right", ncols=7)
