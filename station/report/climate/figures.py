"""The report's figures of the everyday climate. Each public function that takes a `Figure` draws one.

Several share a name with a table in `sheets`, so always write them with the module, as in `figures.rose`.
"""

import math
from collections.abc import Sequence
from itertools import count, pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from station.array_types import Floats
from station.climate import Climate, Series, months
from station.climate.occurrence import MeanSpectrum, Rose, Scatter, SpectralClimate
from station.climate.series import BRIEF_GAP
from station.climate.summary import DEEP_WATER_POWER
from station.report.climate.sheets import MOST_CALM_PERCENT, format_parts
from station.report.drawing import AMBER, BLUE, GREY, NAVY, PALE, RED, CellLabels, log_scale, panels, shades
from station.report.sheet import label_with_unit
from station.times import DAY, Span
from station.waves.models import GRAVITY_M_S2

_MOST_STRIPS = 5  # of the time series
_STRIP_COLUMNS = 730  # each shows the range of its records
_GAP_COLOUR = "#f3d9d4"
_SEASON_STYLES = {"year": (NAVY, "-"), "Oct-Mar": (BLUE, "--"), "Apr-Sep": (AMBER, "-.")}
_STEEPNESSES = (12, 18, 30, 60)  # guide lines on a scatter diagram, as 1 in so many
_POWERS_KW_M = (1, 3, 10, 30, 100, 300, 1000)  # guide lines where the period is Te
_MOST_SPECTRA = 8  # drawn in one panel
_LEAST_SPECTRA = 5  # in a class of height, for its mean to be drawn
_ROSE_CLASSES = 6


def strip_spans(series: Series) -> list[Span]:
    """Divide the time series into strips of whole years that have records. A short series is one strip."""
    if series.stop_us - series.start_us < 1.2 * months.YEAR:
        return [Span(series.start_us, series.stop_us)]
    years = np.unique(months.month_number(series.time_us) // 12)
    length = next(n for n in count(1) if len(np.unique((years - years[0]) // n)) <= _MOST_STRIPS)  # in years
    firsts = np.unique(years - (years - years[0]) % length)
    return [Span(*months.month_start([12 * year, 12 * (year + length)]).tolist()) for year in firsts]


def time_series(figure: Figure, series: Series, climate: Climate, missed: Sequence[str]) -> None:
    """Draw Hm0 against time, with its gaps. The peaks of the months in `missed` are circled."""
    shown_us = strip_spans(series)
    top_m = 1.15 * max(climate.highest_hm0_m, np.nan_to_num(climate.highest_storm_hm0_m), 0.1)
    gaps = series.gaps
    long = gaps.stop_us - gaps.start_us > BRIEF_GAP
    month = months.month_number(series.time_us)
    tops = [np.argmax(series.hm0_m * (month == np.datetime64(each, "M").astype(int))) for each in missed]
    grid = panels(figure, len(shown_us), legend_in=0.25, titled=False, x_labelled=False)
    for axes, (start_us, stop_us) in zip(grid, shown_us, strict=True):
        shown = long & (gaps.stop_us > start_us) & (gaps.start_us < stop_us)
        spans = np.column_stack([gaps.start_us[shown], (gaps.stop_us - gaps.start_us)[shown]]) / DAY
        label = "Gap" if long.any() else ""
        axes.broken_barh(spans.tolist(), (0, top_m), color=_GAP_COLOUR, linewidth=0.3, label=label)
        if series.storms:
            _trace(axes, series.storms, start_us, stop_us, AMBER, "Storm records")
        _trace(axes, series, start_us, stop_us, NAVY, "Hm0")
        level_m = climate.occurrence["hm0_m"]["year"].exceeded["1"]
        axes.axhline(level_m, color=GREY, linewidth=0.6, linestyle="--", label="Exceeded 1 % of the time")
        if tops:
            at = series.time_us[tops] / DAY, series.hm0_m[tops]
            axes.plot(*at, "o", color=RED, fillstyle="none", markersize=6, label="Peak probably missed")
        locator = AutoDateLocator(minticks=4, maxticks=13)  # type: ignore[no-untyped-call]
        dates = ConciseDateFormatter(locator, show_offset=False)  # type: ignore[no-untyped-call]
        axes.xaxis.set(major_locator=locator, major_formatter=dates)
        axes.locator_params(axis="y", nbins=5, steps=[1, 2, 4, 5, 10])
        axes.set(xlim=(start_us / DAY, stop_us / DAY - 1e-3), ylim=(0, top_m), ylabel="Hm0 (m)")
    figure.legend(*axes.get_legend_handles_labels(), loc="upper right", ncols=5)


def _trace(axes: Axes, series: Series, start_us: int, stop_us: int, colour: str, label: str) -> None:
    """Plot the lowest and highest record of each column, so that no peak is lost."""
    step_us = max((stop_us - start_us) // _STRIP_COLUMNS, series.interval_us)
    edges = np.arange(start_us, stop_us + step_us, step_us)
    first = np.searchsorted(series.time_us, edges)
    filled = np.diff(first) > 0
    ends = np.full((len(filled), 2), np.nan)
    if filled.any():
        for i, extreme in enumerate((np.minimum, np.maximum)):
            ends[filled, i] = extreme.reduceat(series.hm0_m[: first[-1]], first[:-1][filled])
    axes.plot(np.repeat(edges[:-1] / DAY, 2), ends.ravel(), color=colour, linewidth=0.6, label=label)


def _by_month(climate: Climate, name: str) -> Floats:
    return np.array([getattr(period, name) for period in climate.calendar_months])


def seasons(figure: Figure, climate: Climate) -> None:
    """Draw the height, and the power if it is known, of each calendar month."""
    power = _by_month(climate, "mean_power_kw_m")
    heights, *others = panels(figure, 2 if np.isfinite(power).any() else 1, 2)
    mean_m, spread_m = _by_month(climate, "mean_hm0_m"), np.sqrt(_by_month(climate, "variance_m2"))
    at = np.arange(12)
    heights.plot(at, _by_month(climate, "highest_hm0_m"), "^", color=RED, label="Highest")
    heights.plot(at, mean_m, "o-", color=NAVY, label="Mean")
    lower_m, upper_m = np.maximum(mean_m - spread_m, 0), mean_m + spread_m
    heights.fill_between(at, lower_m, upper_m, color=PALE, label="± 1 s.d.")
    heights.set(ylabel="Hm0 (m)", ylim=(0, 1.25 * max(climate.highest_hm0_m, 0.1)), title="Height")
    heights.legend(ncols=3, loc="upper center")
    for axes in others:
        axes.bar(at, np.nan_to_num(power), color=BLUE)
        axes.set(ylabel="Mean power (kW/m)", title="Power")
    for axes in (heights, *others):
        axes.set_xticks(at, [name[0] for name in months.NAMES])
        axes.set_xlim(-0.6, 11.6)
        axes.grid(visible=False, axis="x")


def losses(figure: Figure, climate: Climate) -> None:
    """Draw the serial correlation of Hm0, and the sea just before the gaps beside the sea in general."""
    before, found = climate.losses.before, climate.serial_correlation
    grid = panels(figure, 2 if before else 1, 2)
    correlation = grid[-1]
    correlation.plot(found.lags_h, found.coefficients, "o-", color=NAVY, label="As recorded")
    correlation.plot(found.lags_h, found.within_month, "s--", color=BLUE, label="Less the season")
    correlation.set(xlabel="Lag (h)", ylabel="Correlation of Hm0", title="Serial correlation")
    correlation.set_xticks(range(0, 7 * 24 + 1, 24))
    correlation.set_ylim(np.nanmin([0, *found.within_month, *found.coefficients]) - 0.02, 1)
    correlation.legend()
    if before:
        axes, usual = grid[0], climate.occurrence["hm0_m"]["year"]
        axes.plot(usual.edges[:-1], usual.exceedance_percent, "-", color=NAVY, label="All records")
        axes.plot(before.edges[:-1], before.exceedance_percent, "o--", color=RED, label="Just before a gap")
        log_scale(axes, "y")
        axes.set(xlabel="Hm0 (m)", ylabel="Exceeded (%)", title="The sea before the gaps")
        axes.legend()


def occurrence(figure: Figure, climate: Climate) -> None:
    """Draw a histogram of each parameter, with its exceedance beside it."""
    grid = panels(figure, 2 * len(climate.occurrence), 2, legend_in=0.22, titled=False)
    for (name, by_season), left, right in zip(climate.occurrence.items(), grid[::2], grid[1::2], strict=True):
        left.stairs(by_season["year"].percent, by_season["year"].edges, fill=True, color=PALE)
        for season, found in by_season.items():
            colour, dashes = _SEASON_STYLES[season]
            style: dict[str, Any] = {"color": colour, "linestyle": dashes, "linewidth": 1}
            left.stairs(found.percent, found.edges, **style)
            label = season.replace("year", "Year")
            right.plot(found.edges[:-1], found.exceedance_percent, label=label, **style)
        log_scale(right, "y", [0.001, 0.01, 0.1, 1, 10, 100])
        span = (0, by_season["year"].edges[-1])
        left.set(xlabel=label_with_unit(name), ylabel="In class (%)", xlim=span)
        right.set(xlabel=label_with_unit(name), ylabel="Exceeded (%)", xlim=span)
    figure.legend(*grid[1].get_legend_handles_labels(), loc="upper right", ncols=3)


def scatter(figure: Figure, table: Scatter, period: str) -> None:
    """Draw a scatter diagram of Hm0 against the parameter `period`, with lines of power or steepness."""
    [axes], parts = panels(figure, right_in=0.7), table.parts_per_thousand
    heights, periods = table.hm0_edges_m, table.period_edges_s
    rows, columns = np.nonzero(parts)
    shares, shading = parts[rows, columns], LogNorm(0.05, 3 * parts.max(), clip=True)
    corners = np.array([(0, 0), (0, 1), (1, 1), (1, 0)]) * (periods[1], heights[1])
    cells = np.column_stack([periods[columns], heights[rows]])[:, None] + corners
    colours = colormaps["Blues"](0.08 + 0.92 * shading(shares))
    axes.add_collection(PolyCollection(list(cells), facecolors=colours, edgecolors="white", linewidths=0.4))
    size = min(7, 230 / (np.ptp(columns) + 3), 200 / len(heights))
    labels = [format_parts(share) for share in shares]
    axes.add_artist(CellLabels(cells.mean(axis=1), labels, shading(shares) > 0.66, size))
    span = (max(periods[columns.min()] - periods[1], 0), periods[-1] + periods[1])
    axes.set(xlim=span, ylim=(0, heights[-1] + heights[1]), xlabel=label_with_unit(period), ylabel="Hm0 (m)")
    axes.grid(visible=False)
    period_s = np.linspace(max(span[0], 0.1), span[1], 200)
    if period == "te_s":
        for power in _POWERS_KW_M:
            _guide(axes, period_s, np.sqrt(power / (DEEP_WATER_POWER * period_s)), f"{power} kW/m")
    else:
        for n in _STEEPNESSES:
            _guide(axes, period_s, GRAVITY_M_S2 * period_s**2 / (2 * math.pi * n), f"1:{n}")


def _guide(axes: Axes, period_s: Floats, hm0_m: Floats, label: str) -> None:
    """Draw a line across a scatter diagram, and label it where it leaves the diagram."""
    inside = np.flatnonzero(hm0_m <= axes.get_ylim()[1])
    if inside.size > 10 and hm0_m[inside[-1]] > 0.06 * axes.get_ylim()[1]:
        axes.plot(period_s[inside], hm0_m[inside], color=RED, linewidth=0.6, alpha=0.7)
        at_side = inside[-1] == len(period_s) - 1
        end = period_s[inside[-1]], hm0_m[inside[-1]] if at_side else axes.get_ylim()[1]
        place: dict[str, Any] = {"va": "center"} if at_side else {"ha": "center"}
        offset = (3, 0) if at_side else (0, 3)
        axes.annotate(label, end, offset, textcoords="offset points", color=RED, size=7, **place)


def persistence(figure: Figure, climate: Climate) -> None:
    """Draw the number of spells in a year, and their duration, against the height that defines them."""
    number, length = panels(figure, 2, 2, legend_in=0.2)
    for kind, colour, label in (("calms", BLUE, "Calms: below"), ("storms", RED, "Storms: at or above")):
        spells = [each for each in climate.persistence[kind] if each.per_year > 0]
        spells = [each for each in spells if kind == "storms" or each.percent < MOST_CALM_PERCENT]
        heights = [each.hm0_m for each in spells]
        length.plot(heights, [each.mean_h for each in spells], "o-", color=colour, label=label)
        length.plot(heights, [each.longest_h for each in spells], ":", color=colour)
        if kind == "storms":
            number.plot(heights, [each.per_year for each in spells], "o-", color=NAVY)
    length.plot([], [], ":", color=GREY, label="The longest")
    for axes, title, unit in ((number, "Number", "Spells a year"), (length, "Mean duration", "Hours")):
        log_scale(axes, "y")
        axes.set(xlabel="Hm0 (m)", ylabel=unit, title=title)
        axes.set_xlim(left=0)
    figure.legend(loc="upper right", ncols=3)


def well_filled_classes(found: SpectralClimate) -> list[MeanSpectrum]:
    """Return the classes that have enough spectra for a mean, or all of them if under three have."""
    filled = [each for each in found.classes if each.records >= _LEAST_SPECTRA]
    return filled if len(filled) > 2 else found.classes


def spectra(figure: Figure, found: SpectralClimate) -> None:
    """Draw the mean spectra by class of height, their normalised shapes, and the densities exceeded."""
    mean, shape, exceeded = panels(figure, 3, 3, legend_in=0.45)
    classes = well_filled_classes(found)
    shown = classes[:: -math.ceil(len(classes) / _MOST_SPECTRA)][::-1]  # evenly, with the highest
    for each, colour in zip(shown, shades(len(shown)), strict=True):
        label = f"{each.from_hm0_m:g} to {each.to_hm0_m:g} m ({each.records})"
        mean.plot(found.frequency_hz, each.density_m2_hz, color=colour, label=label)
        shape.plot(each.relative_frequency, each.relative_density, color=colour, linewidth=1)
    for (percent, level), colour in zip(found.exceeded_m2_hz.items(), (GREY, AMBER, RED), strict=True):
        exceeded.plot(found.frequency_hz, level, color=colour, label=f"{percent} %")
    exceeded.legend()
    top_hz = min(2.5 * max(each.peak_hz for each in shown), found.frequency_hz[-1])
    for axes, title in ((mean, "Mean by class of Hm0"), (exceeded, "Exceeded, by time")):
        axes.set(xlim=(0, top_hz), ylim=(0, None))
        axes.set(xlabel="Frequency (Hz)", ylabel="Density (m²/Hz)", title=title)
    shape.set(xlim=(0, 3), ylim=(0, 1.05), xlabel="Frequency over the peak's", title="Normalised")
    figure.legend(*mean.get_legend_handles_labels(), loc="upper center", ncols=4)


def rose(figure: Figure, found: Rose) -> None:
    """Draw the share of the time that waves come from each direction, by class of height."""
    axes: Any = figure.add_axes(
        (0.15, 0.09, 0.55, 0.82), projection="polar", theta_offset=math.pi / 2, theta_direction=-1
    )
    classes, sectors = found.percent.shape[1], len(found.sectors)
    # The colours divide the heights that cover 99 % of the time. The last also takes all that are higher.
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
    # Put the labels of the rings well away from the longest petal.
    axes.set_rlabel_position(math.degrees(angle[percent.sum(axis=1).argmax()]) + 112.5)
    axes.legend(title="Hm0 (m)", loc="center left", bbox_to_anchor=(1.15, 0.5))
