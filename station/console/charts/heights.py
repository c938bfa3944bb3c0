"""Height and period against time: record by record, or in bins where the records are too many."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from station.console.charts.axes import Axis, value_axis
from station.console.charts.chart import Chart, highest, runs
from station.console.formatting import number, when
from station.console.links import Links
from station.records import ACCEPTED
from station.store.overview import Bins, Point
from station.times import DAY, HOUR

MOST_POINTS = 1600
MOST_DOTS = 60
HEADROOM = 1.06


def spacing_us(points: Sequence[Point]) -> int:
    """The usual time from one record to the next. A storm's records come between those."""
    steps = np.diff(np.unique([point.start for point in points if point.kind != "storm"]))
    return int(np.quantile(steps, 0.5, method="lower")) if len(steps) else 3 * HOUR


def height_chart(sea: Sequence[Point] | Bins, x: Axis, threshold_m: float | None, links: Links) -> Chart:
    heights_m = sea.highest_hm0_m if isinstance(sea, Bins) else [_shown(point, "hm0_m") for point in sea]
    top_m = highest(heights_m)
    summary = f"Hm0 from {when(int(x.low))} to {when(int(x.high))} UTC; the highest is {top_m:.2f} m"
    chart = Chart(summary, x, value_axis(HEADROOM * max(top_m, threshold_m or 0), steps=6))
    if threshold_m:
        chart.rules.append((chart.down(threshold_m), f"storm threshold {threshold_m:g} m"))
    if isinstance(sea, Bins):
        _steps(chart, "highest", sea.edges_us, sea.highest_hm0_m, filled=True)
        _steps(chart, "mean", sea.edges_us, sea.mean_hm0_m)
        for first, stop in runs(np.isnan(sea.highest_hm0_m)):
            chart.band("missing", sea.edges_us[first], sea.edges_us[stop])
        _probe_bins(chart, sea, links)
    else:
        _through(chart, sea, "hm0_m", filled=True)
        _mark_classes(chart, sea)
        for point in sea:
            title = when(point.start) + " (storm)" * (point.kind == "storm")
            link = links.record(point.start, point.kind)
            chart.probe(point.start, _shown(point, "hm0_m"), title, _reading(point), link)
    return chart


def period_chart(sea: Sequence[Point] | Bins, x: Axis) -> Chart:
    periods_s = sea.mean_tp_s if isinstance(sea, Bins) else [_shown(point, "tp_s") for point in sea]
    chart = Chart("Peak period over the same range", x, value_axis(highest(periods_s), steps=4))
    if isinstance(sea, Bins):
        _steps(chart, "period", sea.edges_us, sea.mean_tp_s)
    else:
        _through(chart, sea, "tp_s", style="period")
    return chart


def mark_storms(chart: Chart, storms: Sequence[Any], now_us: int) -> None:
    for storm in storms:
        chart.band("storm", storm.start_time, storm.end_time or now_us)


def _shown(point: Point, name: str) -> float:
    """A rejected record's values are not the sea's, so they are never drawn."""
    value = getattr(point, name)
    return value if point.quality in ACCEPTED and value is not None else np.nan


def _through(
    chart: Chart, points: Sequence[Point], name: str, *, style: str = "sea", filled: bool = False
) -> None:
    times = np.array([point.start for point in points], float)
    values = np.array([_shown(point, name) for point in points], float)
    times, values = times[np.isfinite(values)], values[np.isfinite(values)]
    gaps = np.flatnonzero(np.diff(times) > 1.5 * spacing_us(points)) + 1
    chart.line(style, np.insert(times, gaps, np.nan), np.insert(values, gaps, np.nan), filled=filled)


def _mark_classes(chart: Chart, points: Sequence[Point]) -> None:
    slots, half_us = [point for point in points if point.kind != "storm"], spacing_us(points) / 2
    for first, stop in runs(np.array([slot.quality == "missing" for slot in slots], bool)):
        chart.band("missing", slots[first].start - half_us, slots[stop - 1].start + half_us)
    for point in points:
        dotted = point.quality == "good" and point.kind != "storm" and len(slots) <= MOST_DOTS
        if point.quality == "bad":
            chart.mark("bad", point.start, 0)
        elif point.hm0_m is not None and (dotted or point.quality == "suspect"):
            chart.mark(point.quality, point.start, point.hm0_m)


def _reading(point: Point) -> str:
    if point.quality not in ACCEPTED:
        return "Rejected" if point.quality == "bad" else "Missing"
    values = (("Hm0", point.hm0_m, 2, "m"), ("Hmax", point.hmax_m, 2, "m"), ("Tp", point.tp_s, 1, "s"))
    said = [f"{name} {number(value, *form)}" for name, value, *form in values if value is not None]  # type: ignore[arg-type]
    return " · ".join(said + ["suspect"] * (point.quality == "suspect"))


def _steps(chart: Chart, style: str, edges_us: Sequence[int], values: Any, *, filled: bool = False) -> None:
    chart.line(style, np.repeat(edges_us, 2)[1:-1], np.repeat(values, 2), filled=filled)


def _probe_bins(chart: Chart, bins: Bins, links: Links) -> None:
    for i, (start_us, stop_us) in enumerate(pairwise(bins.edges_us)):
        form = "%-d %b %Y" if stop_us - start_us >= DAY else "%-d %b %H:%M"
        top_m, text = bins.highest_hm0_m[i], "No accepted record"
        if np.isfinite(top_m):
            text = f"Hm0 up to {number(top_m, 2, 'm')}, mean {number(bins.mean_hm0_m[i], 2, 'm')}"
            text += f" · Tp {number(bins.mean_tp_s[i], 1, 's')}"
        title = f"{when(start_us, form)} to {when(stop_us, form)}"
        chart.probe((start_us + stop_us) / 2, top_m, title, text, links.span("history", start_us, stop_us))
