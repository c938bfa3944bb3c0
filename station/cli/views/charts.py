"""Charts: bar charts made of text for the terminal, and the image file that `--plot` writes."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rich.text import Text

from station.cli.views.output import time_to_minute
from station.records import ACCEPTED, Json

if TYPE_CHECKING:
    from station.array_types import Floats
    from station.waves import Analysis

_BLOCKS = " ▁▂▃▄▅▆▇█"  # a character cell filled by 0 to 8 eighths
_LINES = 8  # the height of a chart
_SPECTRUM_COLUMNS = 64
_HISTORY_COLUMNS = 66
_VISIBLE_SHARE = 0.02  # the frequency axis covers every band that has this share of the peak's density
_AXIS_STEP_HZ = 0.16  # the axis is a multiple of this long, so that its four parts have round labels


def spectrum_chart(frequency_hz: Sequence[float], density_m2_hz: Sequence[float | None]) -> Text:
    """Draw a spectrum as a bar chart. A density of None is drawn as zero."""
    import numpy as np

    frequencies_hz = np.array(frequency_hz)
    densities = np.array([density or 0.0 for density in density_m2_hz])
    peak = densities.max()
    visible_hz = frequencies_hz[densities >= _VISIBLE_SHARE * peak].max(initial=0)
    top_hz = max(math.ceil(visible_hz / _AXIS_STEP_HZ), 2) * _AXIS_STEP_HZ
    edges_hz = np.linspace(0, top_hz, _SPECTRUM_COLUMNS + 1)
    bars = np.interp((edges_hz[1:] + edges_hz[:-1]) / 2, frequencies_hz, densities, left=0, right=0)
    # Interpolation can miss a narrow peak, so each bar is raised to the highest band within it.
    inside = frequencies_hz < top_hz
    np.maximum.at(bars, (frequencies_hz[inside] / top_hz * _SPECTRUM_COLUMNS).astype(int), densities[inside])

    lines = ["Spectrum, m²/Hz against Hz"]
    for i, row in enumerate(_bar_rows(bars.tolist(), peak)):
        label = f"{peak:.3g}" if i == 0 else ""
        lines.append(f"{label:>8} │{row.rstrip()}")
    ticks = "".join(f"{top_hz * i / 4:<{_SPECTRUM_COLUMNS // 4}.2f}" for i in range(4))
    lines += [f"{0:>8} └{'─' * _SPECTRUM_COLUMNS}", f"{'':8}{ticks}{top_hz:.2f}"]
    return Text("\n".join(lines))


def history_chart(records: list[Json], threshold_m: float) -> Text:
    """Draw the Hm0 of evenly spaced records against time, with the storm threshold as a dotted line."""
    heights_m = [record["hm0_m"] if record["quality"] in ACCEPTED else 0.0 for record in records]
    bar_width = max(_HISTORY_COLUMNS // len(heights_m), 1)
    bars = [height_m for height_m in heights_m for _ in range(bar_width)]
    top_m = max(*heights_m, threshold_m)
    threshold_row = min(int(_LINES * (1 - threshold_m / top_m)), _LINES - 1)
    lines = []
    for i, row in enumerate(_bar_rows(bars, top_m)):
        if i == threshold_row:
            label, drawn = f"{threshold_m:.1f} m", row.replace(" ", "·")
        else:
            label, drawn = f"{top_m:.1f} m" if i == 0 else "", row.rstrip()
        lines.append(f"{label:>7} │{drawn}")
    first, last = time_to_minute(records[0]["start"]), time_to_minute(records[-1]["start"])
    times = f"{first} ".ljust(len(bars) - len(last)) + last
    lines += [f"{0:>7} └{'─' * len(bars)}", f"{'':9}{times}"]
    return Text("\n".join(lines))


def _bar_rows(values: Sequence[float], top: float) -> list[str]:
    """Return the lines of a bar chart from the top down. A value of `top` fills the whole height."""
    eighths = [round(8 * _LINES * value / top) if top > 0 else 0 for value in values]
    return ["".join(_BLOCKS[min(max(n - 8 * row, 0), 8)] for n in eighths) for row in reversed(range(_LINES))]


def save_plot(path: Path, title: str, rate_hz: float, elevation_m: "Floats", analysis: "Analysis") -> None:
    """Draw a record's samples and their analysis to an image file, whose suffix gives its format."""
    from station.report.record_plot import plot_record

    plot_record(path, title=title, rate_hz=rate_hz, elevation_m=elevation_m, analysis=analysis)
