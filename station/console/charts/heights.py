"""Charts of Hm0 and Tp against time: record by record, or in bins where the records are too many."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from station.array_types import Floats
from station.console.charts.chart import GAP_STEPS, Axis, Chart, height_axis, highest, runs_of, value_axis
from station.console.formatting import WAVE_PARAMETERS, Links, height, wave_value, when
from station.records import ACCEPTED, Kind, Quality
from station.store.overview import Bins, Point
from station.times import DAY, HOUR

MOST_POINTS = 1600  # more records than this are drawn in bins
MOST_DOTS = 60  # with more slots than this, good records get no dot
HEADROOM = 1.06  # the axis reaches at least this many times the highest value


def spacing_us(points: Sequence[Point]) -> int:
    """Return the usual time between records, leaving out storm records. With too few to tell, it is 3 h."""
    steps = np.diff(np.unique([point.start for point in points if point.kind != Kind.STORM]))
    return int(np.quantile(steps, 0.5, method="lower")) if len(steps) else 3 * HOUR


def height_chart(sea: Sequence[Point] | Bins, x: Axis, threshold_m: float | None, links: Links) -> Chart:
    """Chart Hm0, with the storm threshold if one is given. Each point links to its record or its bin."""
    heights_m = sea.highest_hm0_m if isinstance(sea, Bins) else _accepted_values(sea, "hm0_m")
    top_m = highest(heights_m)
    summary = f"Hm0 from {when(int(x.low))} to {when(int(x.high))}; the highest is {height(top_m)}"
    chart = Chart(summary, x, height_axis(HEADROOM * max(top_m, threshold_m or 0), steps=6))
    if threshold_m:
        chart.rules.append((chart.from_top(threshold_m), f"storm threshold {height(threshold_m, 1)}"))
    if isinstance(sea, Bins):
        _add_steps(chart, "highest", sea.edges_us, sea.highest_hm0_m, filled=True)
        _add_steps(chart, "mean", sea.edges_us, sea.mean_hm0_m)
        for first, stop in runs_of(np.isnan(sea.highest_hm0_m)):
            chart.add_band("missing", sea.edges_us[first], sea.edges_us[stop])
        _probe_bins(chart, sea, links)
    else:
        _add_records(chart, "sea", sea, heights_m, filled=True)
        _mark_classes(chart, sea)
        for point, hm0_m in zip(sea, heights_m.tolist(), strict=True):
            title = when(point.start) + (" (storm)" if point.kind == Kind.STORM else "")
            link = links.record(point.start, point.kind)
            chart.add_probe(point.start, hm0_m, title, _probe_text(point), link)
    return chart


def period_chart(sea: Sequence[Point] | Bins, x: Axis) -> Chart:
    """Chart Tp, or its mean in each bin."""
    periods_s = sea.mean_tp_s if isinstance(sea, Bins) else _accepted_values(sea, "tp_s")
    chart = Chart("Peak period over the same range", x, value_axis(highest(periods_s), steps=4))
    if isinstance(sea, Bins):
        _add_steps(chart, "period", sea.edges_us, sea.mean_tp_s)
    else:
        _add_records(chart, "period", sea, periods_s)
    return chart


def mark_storms(chart: Chart, storms: Sequence[Any], now_us: int) -> None:
    """Shade the storms, which are rows of the table `storms`. One that has not ended is shaded up to now."""
    for storm in storms:
        chart.add_band("storm", storm.start_time, storm.end_time or now_us)


def _accepted_values(points: Sequence[Point], name: str) -> Floats:
    """Return one parameter of each record. It is NaN for a rejected record, which must never be drawn."""
    return np.array([getattr(point, name) if point.quality in ACCEPTED else None for point in points], float)


def _add_records(
    chart: Chart, style: str, points: Sequence[Point], values: Floats, *, filled: bool = False
) -> None:
    """Add a line through the records' values, broken wherever a slot has none."""
    times = np.array([point.start for point in points], float)
    times, values = times[np.isfinite(values)], values[np.isfinite(values)]
    gaps = np.flatnonzero(np.diff(times) > GAP_STEPS * spacing_us(points)) + 1
    chart.add_line(style, np.insert(times, gaps, np.nan), np.insert(values, gaps, np.nan), filled=filled)


def _mark_classes(chart: Chart, points: Sequence[Point]) -> None:
    """Shade the missing slots, and give the other records the symbol of their class."""
    slots, half_us = [point for point in points if point.kind != Kind.STORM], spacing_us(points) / 2
    for first, stop in runs_of(np.array([slot.quality == Quality.MISSING for slot in slots], bool)):
        chart.add_band("missing", slots[first].start - half_us, slots[stop - 1].start + half_us)
    for point in points:
        dotted = point.quality == Quality.GOOD and point.kind != Kind.STORM and len(slots) <= MOST_DOTS
        if point.quality == Quality.BAD:
            chart.add_mark("bad", point.start, 0)
        elif point.hm0_m is not None and (dotted or point.quality == Quality.SUSPECT):
            chart.add_mark(point.quality, point.start, point.hm0_m)


def _probe_text(point: Point) -> str:
    if point.quality not in ACCEPTED:
        return "Rejected" if point.quality == Quality.BAD else "Missing"
    values = {"hm0_m": point.hm0_m, "hmax_m": point.hmax_m, "tp_s": point.tp_s}
    known = {name: value for name, value in values.items() if value is not None}
    parts = [f"{WAVE_PARAMETERS[name].label} {wave_value(value, name)}" for name, value in known.items()]
    return " · ".join([*parts, "suspect"] if point.quality == Quality.SUSPECT else parts)


def _add_steps(chart: Chart, style: str, edges: Sequence[int], values: Floats, filled: bool = False) -> None:
    chart.add_line(style, np.repeat(edges, 2)[1:-1], np.repeat(values, 2), filled=filled)


def _probe_bins(chart: Chart, bins: Bins, links: Links) -> None:
    for i, (start_us, stop_us) in enumerate(pairwise(bins.edges_us)):
        form = "%-d %b %Y" if stop_us - start_us >= DAY else "%-d %b %H:%M"
        top_m, text = bins.highest_hm0_m[i], "No accepted record"
        if np.isfinite(top_m):
            text = f"Hm0 up to {wave_value(top_m, 'hm0_m')}, mean {wave_value(bins.mean_hm0_m[i], 'hm0_m')}"
            text += f" · Tp {wave_value(bins.mean_tp_s[i], 'tp_s')}"
        title = f"{when(start_us, form)} to {when(stop_us, form)}"
        link = links.span("history", start_us, stop_us)
        chart.add_probe((start_us + stop_us) / 2, top_m, title, text, link)
