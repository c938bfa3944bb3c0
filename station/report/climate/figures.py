"""Figures of how often and how long: occurrence, scatter, persistence, spectra and direction."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from station.array_types import Floats
from station.climate import Climate
from station.climate.occurrence import Rose, Scatter
from station.climate.spectra import MeanSpectrum, SpectralClimate
from station.climate.summary import DEEP_WATER_POWER
from station.report.climate.sheets import cell
from station.report.drawing import AMBER, BLUE, GREY, NAVY, PALE, RED, Labels, log_scale, panels, shades
from station.report.sheet import labelled
from station.waves.models import GRAVITY_M_S2

_SEASONS = {"year": (NAVY, "-"), "Oct-Mar": (BLUE, "--"), "Apr-Sep": (AMBER, "-.")}
_STEEPNESSES = (12, 18, 30, 60)
_POWERS_KW_M = (1, 3, 10, 30, 100, 300, 1000)
_MOST_LINES = 8
_LEAST_SPECTRA = 5
_ROSE_CLASSES = 6


def occurrence(figure: Figure, climate: Climate) -> None:
    """A histogram of each parameter, with its exceedance beside it."""
    grid = panels(figure, 2 * len(climate.occurrence), 2, legend_in=0.22, titled=False)
    for (name, seasons), left, right in zip(climate.occurrence.items(), grid[::2], grid[1::2], strict=True):
        left.stairs(seasons["year"].percent, seasons["year"].edges, fill=True, color=PALE)
        for season, found in seasons.items():
            colour, dashes = _SEASONS[season]
            style: dict[str, Any] = {"color": colour, "linestyle": dashes, "linewidth": 1}
            left.stairs(found.percent, found.edges, **style)
            right.plot(
                found.edges[:-1], found.exceedance_percent, label=season.replace("year", "Year"), **style
            )
        log_scale(right, "y", [0.001, 0.01, 0.1, 1, 10, 100])
        span = (0, seasons["year"].edges[-1])
        left.set(xlabel=labelled(name), ylabel="In class (%)", xlim=span)
        right.set(xlabel=labelled(name), ylabel="Exceeded (%)", xlim=span)
    figure.legend(*grid[1].get_legend_handles_labels(), loc="upper right", ncols=3)


def scatter(figure: Figure, table: Scatter, period: str) -> None:
    [axes], parts = panels(figure, right_in=0.7), table.parts_per_thousand
    heights, periods = table.hm0_edges_m, table.period_edges_s
    rows, columns = np.nonzero(parts)
    shares, shading = parts[rows, columns], LogNorm(0.05, 3 * parts.max(), clip=True)
    corners = np.array([(0, 0), (0, 1), (1, 1), (1, 0)]) * (periods[1], heights[1])
    cells = np.column_stack([periods[columns], heights[rows]])[:, None] + corners
    colours = colormaps["Blues"](0.08 + 0.92 * shading(shares))
    axes.add_collection(PolyCollection(list(cells), facecolors=colours, edgecolors="white", linewidths=0.4))
    size = min(7, 230 / (np.ptp(columns) + 3), 200 / len(heights))
    axes.add_artist(Labels(cells.mean(axis=1), list(map(cell, shares)), shading(shares) > 0.66, size))
    span = (max(periods[columns.min()] - periods[1], 0), periods[-1] + periods[1])
    axes.set(xlim=span, ylim=(0, heights[-1] + heights[1]), xlabel=labelled(period), ylabel="Hm0 (m)")
    axes.grid(visible=False)
    period_s = np.linspace(max(span[0], 0.1), span[1], 200)
    if period == "te_s":
        for power in _POWERS_KW_M:
            _guide(axes, period_s, np.sqrt(power / (DEEP_WATER_POWER * period_s)), f"{power} kW/m")
    else:
        for n in _STEEPNESSES:
            _guide(axes, period_s, GRAVITY_M_S2 * period_s**2 / (2 * math.pi * n), f"1:{n}")


def _guide(axes: Axes, period_s: Floats, hm0_m: Floats, label: str) -> None:
    """A line across a scatter diagram, named where it leaves."""
    inside = np.flatnonzero(hm0_m <= axes.get_ylim()[1])
    if inside.size > 10 and hm0_m[inside[-1]] > 0.06 * axes.get_ylim()[1]:
        axes.plot(period_s[inside], hm0_m[inside], color=RED, linewidth=0.6, alpha=0.7)
        at_side = inside[-1] == len(period_s) - 1
        end = period_s[inside[-1]], hm0_m[inside[-1]] if at_side else axes.get_ylim()[1]
        place: dict[str, Any] = {"va": "center"} if at_side else {"ha": "center"}
        offset = (3, 0) if at_side else (0, 3)
        axes.annotate(label, end, offset, textcoords="offset points", color=RED, size=7, **place)


def persistence(figure: Figure, climate: Climate) -> None:
    number, length = panels(figure, 2, 2, legend_in=0.2)
    for kind, colour, label in (("calms", BLUE, "Calms: below"), ("storms", RED, "Storms: at or above")):
        spells = [each for each in climate.persistence[kind] if each.per_year > 0]
        spells = [each for each in spells if kind == "storms" or each.percent < 99]
        heights = [each.hm0_m for each in spells]
        length.plot(heights, [each.mean_h for each in spells], "o-", color=colour, label=label)
        length.plot(heights, [each.longest_h for each in spells], ":", color=colour)
    number.plot(heights, [each.per_year for each in spells], "o-", color=NAVY)
    length.plot([], [], ":", color=GREY, label="The longest")
    for axes, title, unit in ((number, "Number", "Spells a year"), (length, "Mean duration", "Hours")):
        log_scale(axes, "y")
        axes.set(xlabel="Hm0 (m)", ylabel=unit, title=title)
        axes.set_xlim(left=0)
    figure.legend(loc="upper right", ncols=3)


def well_filled(found: SpectralClimate) -> list[MeanSpectrum]:
    """The classes with records enough for a mean, or in a short record all of them."""
    filled = [each for each in found.classes if each.records >= _LEAST_SPECTRA]
    return filled if len(filled) > 2 else found.classes


def spectra(figure: Figure, found: SpectralClimate) -> None:
    mean, shape, exceeded = panels(figure, 3, 3, legend_in=0.45)
    classes = well_filled(found)
    shown = classes[:: -math.ceil(len(classes) / _MOST_LINES)][::-1]
    for each, colour in zip(shown, shades(len(shown)), strict=True):
        label = f"{each.from_hm0_m:g} to {each.to_hm0_m:g} m ({each.records})"
        mean.plot(found.frequency_hz, each.density_m2_hz, color=colour, label=label)
        shape.plot(each.relative_frequency, each.relative_density, color=colour, linewidth=1)
    lines = [
        exceeded.plot(found.frequency_hz, level, color=colour)[0]
        for level, colour in zip(found.exceeded_m2_hz.values(), (GREY, AMBER, RED), strict=True)
    ]
    exceeded.legend(lines, [f"{percent} %" for percent in found.exceeded_m2_hz])
    top_hz = min(2.5 * max(each.peak_hz for each in shown), found.frequency_hz[-1])
    for axes, title in ((mean, "Mean by class of Hm0"), (exceeded, "Exceeded, by time")):
        axes.set(
            xlim=(0, top_hz), ylim=(0, None), xlabel="Frequency (Hz)", ylabel="Density (m²/Hz)", title=title
        )
    shape.set(xlim=(0, 3), ylim=(0, 1.05), xlabel="Frequency over the peak's", title="Normalised")
    figure.legend(*mean.get_legend_handles_labels(), loc="upper center", ncols=4)


def rose(figure: Figure, found: Rose) -> None:
    axes: Any = figure.add_axes(
        (0.15, 0.09, 0.55, 0.82), projection="polar", theta_offset=math.pi / 2, theta_direction=-1
    )
    classes, sectors = found.percent.shape[1], len(found.sectors)
    usual = int(np.searchsorted(np.cumsum(found.percent.sum(axis=0)), 99)) + 1
    firsts = np.arange(0, classes, math.ceil(usual / _ROSE_CLASSES))[:_ROSE_CLASSES]
    percent, edges = np.add.reduceat(found.percent, firsts, axis=1), found.hm0_edges_m[firsts]
    labels = [*(f"{a:g} to {b:g}" for a, b in pairwise(edges)), f"{edges[-1]:g} and over"]
    angle, base = np.arange(sectors) * 2 * math.pi / sectors, np.cumsum(percent, axis=1) - percent
    for i, colour in enumerate(shades(len(firsts))):
        axes.bar(angle, percent[:, i], 1.8 * math.pi / sectors, base[:, i], color=colour, label=labels[i])
    axes.set_xticks(angle[::2], found.sectors[::2])
    axes.yaxis.set_major_locator(MaxNLocator(5))
    axes.yaxis.set_major_formatter("{x:g} %")
    axes.set_rlabel_position(math.degrees(angle[percent.sum(axis=1).argmax()]) + 112.5)
    axes.legend(title="Hm0 (m)", loc="center left", bbox_to_anchor=(1.15, 0.5))
