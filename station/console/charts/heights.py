"""Charts of the sea against time: record by record, or in bins where the records are too many."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import median_low

import numpy as np

from station.array_types import Floats
from station.console.charts.chart import (
    COMPASS,
    GAP_STEPS,
    Axis,
    Chart,
    height_axis,
    highest,
    runs_of,
    value_axis,
)
from station.console.formatting import WAVE_PARAMETERS, Links, height, wave_value, when
from station.logbook import Logbook
from station.records import ACCEPTED, Kind, Quality
from station.store.overview import Bins, Point
from station.store.storms import PublishedStorm
from station.times import DAY, HOUR
from station.waves.north import North, north_of

MOST_POINTS = 1600  # more records than this are drawn in bins
MOST_DOTS = 60  # with more slots than this, good records get no dot
HEADROOM = 1.06  # the axis reaches at least this many times the highest value

Sea = Sequence[Point] | Bins


def spacing_us(points: Sequence[Point]) -> int:
    """Return the usual time between records, leaving out storm records. With too few to tell, it is 3 h."""
    steps = np.diff(sorted({point.start for point in points if point.kind != Kind.STORM})).tolist()
    return int(median_low(steps)) if steps else 3 * HOUR


def height_chart(sea: Sea, x: Axis, threshold_m: float | None, links: Links) -> Chart:
    """Chart Hm0, with the storm threshold if one is given. Each point links to its record or its bin.

    Its tooltips give every value, and also serve the other charts of the same sea.
    """
    heights_m = sea.highest_hm0_m if isinstance(sea, Bins) else _accepted_values(sea, "hm0_m")
    top_m = highest(heights_m)
    summary = f"Hm0 from {when(int(x.low))} to {when(int(x.high))}; the highest is {height(top_m)}"
    chart = Chart(summary, x, height_axis(HEADROOM * max(top_m, threshold_m or 0), steps=6))
    if threshold_m:
        chart.rules.append((chart.from_top(threshold_m), f"storm threshold {height(threshold_m, 1)}"))
    if isinstance(sea, Bins):
        _add_values(chart, "highest", sea, heights_m, filled=True)
        _add_values(chart, "mean", sea, sea.mean_hm0_m)
        for first, stop in runs_of(np.isnan(heights_m)):
            chart.add_band("missing", sea.edges_us[first], sea.edges_us[stop])
        _probe_bins(chart, sea, links)
    else:
        _add_values(chart, "sea", sea, heights_m, filled=True)
        _mark_classes(chart, sea)
        for point, hm0_m in zip(sea, heights_m.tolist(), strict=True):
            title = when(point.start) + (" (storm)" if point.kind == Kind.STORM else "")
            link = links.record(point.start, point.kind)
            chart.add_probe(point.start, hm0_m, title, _point_text(point), link)
    return chart


def hmax_chart(sea: Sea, x: Axis) -> Chart | None:
    """Chart the highest wave of each record or bin, and mark the repaired ones. None if there is no Hmax."""
    if isinstance(sea, Bins):
        heights_m, repaired = sea.hmax_m, sea.hmax_repaired
    else:
        heights_m, repaired = _accepted_values(sea, "hmax_m"), _accepted_values(sea, "hmax_repaired") == 1
    if np.isnan(heights_m).all():
        return None
    top_m, times = highest(heights_m), _times(sea)
    summary = f"Hmax over the same range; the highest wave is {height(top_m)}"
    chart = Chart(summary, x, height_axis(HEADROOM * top_m, steps=4))
    _add_values(chart, "period", sea, heights_m)
    chart.add_mark("wave", times[np.nanargmax(heights_m)], top_m)
    for i in np.flatnonzero(repaired & np.isfinite(heights_m)):
        chart.add_mark("repaired", times[i], heights_m[i])
    chart.borrow_probes(heights_m)
    return chart


def period_chart(sea: Sea, x: Axis) -> Chart | None:
    """Chart Tp, or its mean in each bin. Returns None if there is none."""
    periods_s = sea.mean_tp_s if isinstance(sea, Bins) else _accepted_values(sea, "tp_s")
    if np.isnan(periods_s).all():
        return None
    chart = Chart("Peak period over the same range", x, value_axis(highest(periods_s), steps=4))
    _add_values(chart, "period", sea, periods_s)
    chart.borrow_probes(periods_s)
    return chart


def bearing_chart(sea: Sea, x: Axis) -> Chart | None:
    """Chart the peak direction, or its mean in each bin, in a style for each north. None if it has none."""
    if isinstance(sea, Bins):
        by_north = sea.mean_direction_deg
    else:
        by_north = {north: np.full(len(sea), np.nan) for north in North}
        for i, point in enumerate(sea):
            if point.quality in ACCEPTED and (found := _direction(point)):
                by_north[found[0]][i] = found[1] % 360
    chart = Chart("The direction that the waves come from, over the same range", x, COMPASS)
    probed = np.full(len(_times(sea)), np.nan)
    for north, degrees in by_north.items():
        chart.add_dots(f"north-{north}", _times(sea), degrees)
        probed = np.where(np.isnan(probed), degrees, probed)
    chart.borrow_probes(probed)
    return chart if chart.paths else None


def mark_storms(chart: Chart, storms: Sequence[PublishedStorm], now_us: int) -> None:
    """Shade the storms. One that has not ended is shaded up to now."""
    for storm in storms:
        chart.add_band("storm", storm.start_time, now_us if storm.end_time is None else storm.end_time)


def mark_logbook(chart: Chart, book: Logbook) -> None:
    """Shade the periods of maintenance, and draw a line at the start of each deployment."""
    for entry in book.maintenance:
        chart.add_band("maintenance", *entry.span)
    for placed in book.deployments:
        chart.add_band("deployment", placed.span.start_us, placed.span.start_us)


def _times(sea: Sea) -> Floats:
    """Return the start of each record, or the middle of each bin."""
    if isinstance(sea, Bins):
        return np.asarray(sea.edges_us[:-1] + np.diff(sea.edges_us) / 2)
    return np.array([point.start for point in sea], float)


def _accepted_values(points: Sequence[Point], name: str) -> Floats:
    """Return one parameter of each record. It is NaN for a rejected record, which must never be drawn."""
    return np.array([getattr(point, name) if point.quality in ACCEPTED else None for point in points], float)


def _direction(point: Point) -> tuple[North, float] | None:
    degrees = point.direction_deg if point.direction_true_deg is None else point.direction_true_deg
    north = None if degrees is None else north_of(point._asdict())
    return (north, degrees) if north and degrees is not None else None


def _add_values(chart: Chart, style: str, sea: Sea, values: Floats, *, filled: bool = False) -> None:
    """Add a step for each bin, or a line through the records that is broken wherever a slot has no value."""
    if isinstance(sea, Bins):
        chart.add_line(style, np.repeat(sea.edges_us, 2)[1:-1], np.repeat(values, 2), filled=filled)
        return
    times, values = _times(sea)[np.isfinite(values)], values[np.isfinite(values)]
    chart.add_broken_line(style, times, values, GAP_STEPS * spacing_us(sea), filled=filled)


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


def _reading(name: str, value: float | None, *, repaired: bool | None = False) -> list[str]:
    """Return the words for one value in a tooltip, or nothing if there is no value."""
    if value is None or math.isnan(value):
        return []
    return [f"{WAVE_PARAMETERS[name].label} {wave_value(value, name)}{' (repaired)' if repaired else ''}"]


def _bearing_text(north: North, degrees: float) -> str:
    return f"from {round(degrees) % 360}°, {north.label}"


def _point_text(point: Point) -> str:
    if point.quality not in ACCEPTED:
        return "Rejected" if point.quality == Quality.BAD else "Missing"
    parts = _reading("hm0_m", point.hm0_m) + _reading("hmax_m", point.hmax_m, repaired=point.hmax_repaired)
    parts += _reading("tp_s", point.tp_s)
    if direction := _direction(point):
        parts.append(_bearing_text(*direction))
    return " · ".join([*parts, "suspect"] if point.quality == Quality.SUSPECT else parts)


def _probe_bins(chart: Chart, bins: Bins, links: Links) -> None:
    for i, (start_us, stop_us) in enumerate(pairwise(bins.edges_us)):
        form = "%-d %b %Y" if stop_us - start_us >= DAY - HOUR else "%-d %b %H:%M"  # the clocks may change
        top_m, parts = float(bins.highest_hm0_m[i]), ["No accepted record"]
        if not math.isnan(top_m):
            parts = [f"Hm0 up to {height(top_m)}, mean {height(bins.mean_hm0_m[i])}"]
            parts += _reading("hmax_m", bins.hmax_m[i], repaired=bins.hmax_repaired[i])
            parts += _reading("tp_s", bins.mean_tp_s[i])
            for north, degrees in bins.mean_direction_deg.items():
                if not math.isnan(degrees[i]):
                    parts.append(_bearing_text(north, degrees[i]))
        title = f"{when(start_us, form)} to {when(stop_us, form)}"
        link = links.span("history", start_us, stop_us)
        chart.add_probe((start_us + stop_us) / 2, top_m, title, " · ".join(parts), link)
