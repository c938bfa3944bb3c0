"""The look of the report's figures, and their way into the page."""

import io
import re
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import FixedLocator, NullLocator

from station.array_types import Floats, Mask

WIDTH_IN = 7.2  # the text of an A4 page
NAVY, BLUE, PALE, RED, AMBER, GREEN, GREY = (
    "#16405f",
    "#3d85b8",
    "#c9dfee",
    "#c2402a",
    "#d98e04",
    "#2e8463",
    "#6d7780",
)
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "xtick.bottom": False,
    "ytick.left": False,
    "xtick.major.pad": 1,
    "ytick.major.pad": 1,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e4e8eb",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "svg.fonttype": "none",
}
_DIGIT = (0.556, 0.72)  # width and height in the page's typeface, over its size
_ONE_AT_A_TIME = threading.Lock()  # Matplotlib's style is global
_NOT_FOR_A_PAGE = re.compile(
    r'\A.*?(?=<svg)|<style.*?</style>| xmlns(?::\w+)?="[^"]*"|(?<=<g) id="[^"]*"', re.S
)


@dataclass(frozen=True)
class Drawing:
    svg: str
    caption: str


def drawn(caption: str, height_in: float, draw: Callable[..., None], *arguments: object) -> Drawing:
    """What `draw(figure, *arguments)` draws, as SVG to stand inside a page."""
    text = io.StringIO()
    style = _STYLE | {"svg.hashsalt": caption}
    with _ONE_AT_A_TIME, mpl.rc_context(style), np.errstate(all="ignore"):
        figure = Figure((WIDTH_IN, height_in))
        draw(figure, *arguments)
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return Drawing(re.sub(r"\s+", " ", _NOT_FOR_A_PAGE.sub("", text.getvalue())), caption)


class Labels(Artist):
    """Hundreds of short centred labels, which as `Text` would each be laid out on its own."""

    zorder = 4

    def __init__(self, at: Floats, texts: Sequence[str], light: Mask, size: float) -> None:
        super().__init__()
        self._at, self._texts, self._light, self._size = at, texts, light, size

    def draw(self, renderer: RendererBase) -> None:
        pen, font = renderer.new_gc(), FontProperties(size=self._size)
        x, y = self.get_transform().transform(self._at).T
        x -= _DIGIT[0] * self._size * np.strings.str_len(np.array(self._texts)) / 2
        y = renderer.get_canvas_width_height()[1] - y + _DIGIT[1] * self._size / 2  # SVG counts downwards
        for i, text in enumerate(self._texts):
            pen.set_foreground("white" if self._light[i] else "#17222b")
            renderer.draw_text(pen, x[i], y[i], text, font, 0)


def panels(
    figure: Figure,
    count: int = 1,
    columns: int = 1,
    *,
    left_in: float = 0.55,
    right_in: float = 0.12,
    legend_in: float = 0.0,
    titled: bool = True,
    named: bool = True,
) -> list[Axes]:
    """A grid of axes under room for a legend, with room for titles and the names of the x axes.

    Margins are fixed, since measuring every label would double the time of a report.
    """
    columns = min(columns, count)
    width, height = figure.get_size_inches()
    across, down = width / columns, (height - legend_in) / -(-count // columns)
    above, below = 0.27 if titled else 0.08, 0.45 if named else 0.22
    inner = across - left_in - right_in, down - above - below
    grid = []
    for row, column in (divmod(i, columns) for i in range(count)):
        x, y = column * across + left_in, height - legend_in - (row + 1) * down + below
        axes = figure.add_axes((x / width, y / height, inner[0] / width, inner[1] / height))
        axes.xaxis.set_label_coords(0.5, -0.23 / inner[1])
        axes.yaxis.set_label_coords(-0.38 / inner[0], 0.5)
        grid.append(axes)
    return grid


def log_scale(axes: Axes, side: str, ticks: Sequence[float] | None = None) -> None:
    """A logarithmic axis with plain numbers."""
    axes.set(**{f"{side}scale": "log"})
    axis = axes.xaxis if side == "x" else axes.yaxis
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())
    if ticks is not None:
        axis.set_major_locator(FixedLocator(ticks))


def shades(count: int) -> list[Any]:
    """From low seas to high, in an order that survives a grey printer."""
    return list(mpl.colormaps["YlGnBu"](np.linspace(0.25, 1, count)))
