"""The style and layout that the report's figures share, and their conversion to SVG."""

import io
import math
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

WIDTH_IN = 7.2  # the width of the text on an A4 page
NAVY, BLUE, PALE, GREY = "#16405f", "#3d85b8", "#c9dfee", "#6d7780"
RED, AMBER, GREEN = "#c2402a", "#d98e04", "#2e8463"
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
_DIGIT_WIDTH, _DIGIT_HEIGHT = 0.556, 0.72  # in the page's typeface, as shares of the font size
_STYLE_LOCK = threading.Lock()  # Matplotlib's style is global
# What an SVG file has but an SVG within a page must not: its prologue, styles, namespaces and ids of groups.
_FILE_MARKUP = re.compile(r'\A.*?(?=<svg)|<style.*?</style>| xmlns(?::\w+)?="[^"]*"|(?<=<g) id="[^"]*"', re.S)


@dataclass(frozen=True)
class Drawing:
    """A finished figure."""

    svg: str
    caption: str


def draw_svg(caption: str, height_in: float, draw: Callable[..., None], *arguments: object) -> Drawing:
    """Call `draw(figure, *arguments)` on a new figure, and return it as SVG that can be put within a page."""
    text = io.StringIO()
    style = _STYLE | {"svg.hashsalt": caption}
    with _STYLE_LOCK, mpl.rc_context(style), np.errstate(all="ignore"):
        figure = Figure((WIDTH_IN, height_in))
        draw(figure, *arguments)
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return Drawing(re.sub(r"\s+", " ", _FILE_MARKUP.sub("", text.getvalue())), caption)


class CellLabels(Artist):
    """Draws hundreds of short centred labels, much faster than one `Text` for each would."""

    zorder = 4

    def __init__(self, at: Floats, texts: Sequence[str], light: Mask, size: float) -> None:
        super().__init__()
        self._at, self._texts, self._light, self._size = at, texts, light, size

    def draw(self, renderer: RendererBase) -> None:
        pen, font = renderer.new_gc(), FontProperties(size=self._size)
        x, y = self.get_transform().transform(self._at).T
        x -= _DIGIT_WIDTH * self._size * np.strings.str_len(np.array(self._texts)) / 2
        y = renderer.get_canvas_width_height()[1] - y + _DIGIT_HEIGHT * self._size / 2  # SVG's y runs down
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
    x_labelled: bool = True,
) -> list[Axes]:
    """Add a grid of `count` axes to a figure, and return them row by row.

    The margins are fixed, since measuring every label would double the time that a report takes. `legend_in`
    leaves room for a legend at the top, `titled` for a title over each panel, and `x_labelled` for a label
    under each x axis.
    """
    columns = min(columns, count)
    width, height = figure.get_size_inches()
    across, down = width / columns, (height - legend_in) / math.ceil(count / columns)
    above, below = 0.27 if titled else 0.08, 0.45 if x_labelled else 0.22
    inner_width, inner_height = across - left_in - right_in, down - above - below
    grid = []
    for row, column in (divmod(i, columns) for i in range(count)):
        x, y = column * across + left_in, height - legend_in - (row + 1) * down + below
        axes = figure.add_axes((x / width, y / height, inner_width / width, inner_height / height))
        axes.xaxis.set_label_coords(0.5, -0.23 / inner_height)
        axes.yaxis.set_label_coords(-0.38 / inner_width, 0.5)
        grid.append(axes)
    return grid


def log_scale(axes: Axes, side: str, ticks: Sequence[float] | None = None) -> None:
    """Make the axis "x" or "y" logarithmic, with plain numbers as its labels."""
    axes.set(**{f"{side}scale": "log"})
    axis = axes.xaxis if side == "x" else axes.yaxis
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())
    if ticks is not None:
        axis.set_major_locator(FixedLocator(ticks))


def shades(count: int) -> list[Any]:
    """Return colours for low seas to high ones. They grow darker, so their order shows in a grey print."""
    return list(mpl.colormaps["YlGnBu"](np.linspace(0.25, 1, count)))
