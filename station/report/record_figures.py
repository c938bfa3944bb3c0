"""Figures of the record itself: its course, its seasons and its gaps."""

from collections.abc import Sequence
from itertools import count

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from station.array_types import Floats
from station.climate import Climate, Series, months
from station.climate.series import BRIEF_GAP
from station.report.drawing import AMBER, BLUE, GREY, NAVY, PALE, RED, log_scale, panels
from station.times import DAY

MOST_STRIPS = 5
_COLUMNS = 730  # of a strip; each shows the range of its records
_GAP = "#f3d9d4"


def strips(series: Series) -> list[tuple[int, int]]:
    """The spans of the strips of the time series: whole years that have records, unless there is only one."""
    if series.stop_us - series.start_us < 1.2 * months.YEAR:
        return [(series.start_us, series.stop_us)]
    years = np.unique(months.month_number(series.time_us) // 12)
    each = next(n for n in count(1) if len(np.unique((years - years[0]) // n)) <= MOST_STRIPS)
    firsts = np.unique(years - (years - years[0]) % each)
    return [
        (int(months.month_start(12 * year)), int(months.month_start(12 * (year + each)))) for year in firsts
    ]


def time_series(figure: Figure, series: Series, climate: Climate, missed: Sequence[str]) -> None:
    shown_us, top_m = (
        strips(series),
        1.15 * max(climate.highest_hm0_m, np.nan_to_num(climate.highest_storm_hm0_m), 0.1),
    )
    gaps = series.gaps
    long = gaps.stop_us - gaps.start_us > BRIEF_GAP
    month = months.month_number(series.time_us)
    tops = [np.argmax(series.hm0_m * (month == np.datetime64(each, "M").astype(int))) for each in missed]
    grid = panels(figure, len(shown_us), legend_in=0.25, titled=False, named=False)
    for axes, (start_us, stop_us) in zip(grid, shown_us, strict=True):
        shown = long & (gaps.stop_us > start_us) & (gaps.start_us < stop_us)
        spans = np.column_stack([gaps.start_us[shown], (gaps.stop_us - gaps.start_us)[shown]]) / DAY
        axes.broken_barh(
            spans.tolist(), (0, top_m), color=_GAP, linewidth=0.3, label="Gap" * bool(long.any())
        )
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
    """The lowest and highest record of each column, so that no peak is thinned away."""
    step_us = max((stop_us - start_us) // _COLUMNS, series.interval_us)
    edges = np.arange(start_us, stop_us + step_us, step_us)
    first = np.searchsorted(series.time_us, edges)
    filled = np.diff(first) > 0
    ends = np.full((len(filled), 2), np.nan)
    for i, extreme in enumerate((np.minimum, np.maximum) if filled.any() else ()):
        ends[filled, i] = extreme.reduceat(series.hm0_m[: first[-1]], first[:-1][filled])
    axes.plot(np.repeat(edges[:-1] / DAY, 2), ends.ravel(), color=colour, linewidth=0.6, label=label)


def _by_month(climate: Climate, name: str) -> Floats:
    return np.array([getattr(period, name) for period in climate.calendar_months])


def seasons(figure: Figure, climate: Climate) -> None:
    power = _by_month(climate, "mean_power_kw_m")
    heights, *others = panels(figure, 1 + bool(np.isfinite(power).any()), 2)
    mean_m, spread_m = _by_month(climate, "mean_hm0_m"), np.sqrt(_by_month(climate, "variance_m2"))
    at = np.arange(12)
    heights.plot(at, _by_month(climate, "highest_hm0_m"), "^", color=RED, label="Highest")
    heights.plot(at, mean_m, "o-", color=NAVY, label="Mean")
    heights.fill_between(
        at, np.maximum(mean_m - spread_m, 0), mean_m + spread_m, color=PALE, label="± 1 s.d."
    )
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
    before, found = climate.losses.before, climate.serial_correlation
    memory, *others = panels(figure, 1 + bool(before), 2)[::-1]
    memory.plot(found.lags_h, found.coefficients, "o-", color=NAVY, label="As recorded")
    memory.plot(found.lags_h, found.within_month, "s--", color=BLUE, label="Less the season")
    memory.set(
        xlabel="Lag (h)", ylabel="Correlation of Hm0", title="Serial correlation", xticks=range(0, 169, 24)
    )
    memory.set_ylim(np.nanmin([0, *found.within_month, *found.coefficients]) - 0.02, 1)
    memory.legend()
    for axes in others:
        for each, style, colour, label in (
            (climate.occurrence["hm0_m"]["year"], "-", NAVY, "All records"),
            (before, "o--", RED, "Just before a gap"),
        ):
            if each:
                axes.plot(each.edges[:-1], each.exceedance_percent, style, color=colour, label=label)
        log_scale(axes, "y")
        axes.set(xlabel="Hm0 (m)", ylabel="Exceeded (%)", title="The sea before the gaps")
        axes.legend()
