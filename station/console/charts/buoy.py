"""Charts of the buoy's water temperature, its battery and its link against time."""

import math

import numpy as np

from station.array_types import Floats
from station.console.charts.chart import Axis, Chart, Tick, value_axis
from station.console.formatting import number, when
from station.monitoring.alarms.rules import FULL_BATTERY

GAP_STEPS = 2.5  # one lost report does not break the line
LEAST_RANGE_C = 2  # of the axis, so that the sensor's last digit does not look like a change


def temperature_chart(x: Axis, times_us: Floats, values_c: Floats) -> Chart | None:
    """Chart the water temperature, on an axis that need not begin at zero. None if there is no value."""
    if np.isnan(values_c).all():
        return None
    low_c, high_c = np.nanmin(values_c), np.nanmax(values_c)
    step = value_axis(max(high_c - low_c, LEAST_RANGE_C), steps=4).ticks[1].value
    first, last = math.ceil(low_c / step) - 1, math.floor(high_c / step) + 1
    ticks = [Tick(n * step, f"{n * step:g}".replace("-", "\N{MINUS SIGN}")) for n in range(first, last + 1)]
    y = Axis(first * step, last * step, ticks)
    return _line_chart("Water temperature", x, y, times_us, values_c, 1, "°C")


def battery_chart(x: Axis, times_us: Floats, levels: Floats) -> Chart | None:
    """Chart the battery's level, on the buoy's own scale. None if there is no value."""
    y = Axis(0, FULL_BATTERY, [Tick(level, str(level)) for level in range(FULL_BATTERY + 1)])
    return _line_chart("Battery", x, y, times_us, levels, 0, f"of {FULL_BATTERY}", filled=True)


def link_chart(x: Axis, edges_us: list[int], shares: Floats) -> Chart | None:
    """Chart the share of samples that arrived between each two edges. None if there is no value."""
    middles_us = edges_us[:-1] + np.diff(edges_us) / 2
    return _line_chart("Samples received", x, value_axis(100), middles_us, 100 * shares, 1, "%", filled=True)


def _line_chart(
    name: str,
    x: Axis,
    y: Axis,
    times_us: Floats,
    values: Floats,
    digits: int,
    unit: str,
    filled: bool = False,
) -> Chart | None:
    times_us, values = times_us[np.isfinite(values)], values[np.isfinite(values)]
    if not len(values):
        return None
    ends = f"from {number(values.min(), digits)} to {number(values.max(), digits, unit)}"
    chart, steps_us = Chart(f"{name}, {ends}", x, y), np.diff(times_us)
    usual_us = float(np.median(steps_us)) if len(steps_us) else 0
    chart.add_broken_line("sea", times_us, values, GAP_STEPS * usual_us, filled=filled)
    for time_us, value in zip(times_us.tolist(), values.tolist(), strict=True):
        chart.add_probe(time_us, value, when(int(time_us)), f"{name} {number(value, digits, unit)}")
    return chart
