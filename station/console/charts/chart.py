"""A chart and its axes as plain data.

Positions are percentages of the plot, so a chart fits any width while its text keeps its size.
"""

import math
from dataclasses import dataclass, field
from datetime import datetime
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats, Mask
from station.console.display import display
from station.console.formatting import when
from station.times import DAY, HOUR, MINUTE, SECOND, ceil_to, from_datetime
from station.waves.arrays import runs

MOST_TICKS = 9
FEW_TICKS = 5  # even a narrow screen has room to label this many
GAP_STEPS = 1.5  # a line breaks where two points are more than this many usual steps apart
THINNEST_BAND = 0.15  # per cent of the width, so that a brief one can still be seen
_STEPS_US = (
    *(n * SECOND for n in (1, 5, 15, 30)),
    *(n * MINUTE for n in (1, 2, 5, 15, 30)),
    *(n * HOUR for n in (1, 2, 3, 6, 12)),
    *(n * DAY for n in (1, 2, 4, 7, 14)),
)
_STEPS_MONTHS = (1, 2, 3, 6, 12, 24, 60, 120, 300, 600, 1200)


class Tick(NamedTuple):
    """A labelled value on an axis."""

    value: float
    label: str
    minor: bool = False  # a narrow screen hides its label


@dataclass(frozen=True)
class Axis:
    """A linear scale with its ticks."""

    low: float
    high: float
    ticks: list[Tick]

    def percent(self, values: ArrayLike) -> Floats:
        """Return how far along the axis each value lies, from 0 to 100."""
        return 100 * (np.asarray(values, float) - self.low) / (self.high - self.low)

    def at(self, value: float) -> float:
        """Return the same for one value, rounded for the page."""
        return round(100 * (value - self.low) / (self.high - self.low), 2)


COMPASS = Axis(0, 360, [Tick(90 * i, name) for i, name in enumerate("NESWN")])


class Probe(NamedTuple):
    """The tooltip for one point. `static/probe.js` reads these fields in this order."""

    x: float
    y: float | None
    title: str
    text: str
    link: str | None


@dataclass
class Chart:
    """What `templates/chart.html` draws. A style is a class in `static/charts.css`.

    The methods take values in the units of the axes, and store them as positions.
    """

    grid: ClassVar[int] = 2000  # the paths' coordinates run from 0 to this, both ways

    summary: str  # for screen readers
    x: Axis
    y: Axis
    paths: list[tuple[str, str]] = field(default_factory=list)  # style, SVG path
    marks: list[tuple[str, float, float]] = field(default_factory=list)  # style, x, y
    bands: list[tuple[str, float, float]] = field(default_factory=list)  # style, left, width
    rules: list[tuple[float, str]] = field(default_factory=list)  # y, label
    probes: list[Probe] = field(default_factory=list)
    borrowed: list[float | None] = field(default_factory=list)  # see `borrow_probes`
    image: str | None = None  # the address of a picture that fills the plot
    least_zoom_us: int | None = None  # the shortest time that `static/zoom.js` may choose; None for no zoom

    @property
    def styles(self) -> set[str]:
        """The styles in use, which the legend explains."""
        return {style for style, _ in self.paths} | {style for style, _, _ in self.marks + self.bands}

    def from_top(self, value: float) -> float:
        """Return the position of a y value. SVG measures it down from the top."""
        return round(100 - self.y.at(value), 2)

    def add_line(self, style: str, x: ArrayLike, y: ArrayLike, *, filled: bool = False) -> None:
        """Add a line, and if `filled` the area under it. NaN breaks the line, so a gap stays visible."""
        across, down = self.x.percent(x) * self.grid / 100, (100 - self.y.percent(y)) * self.grid / 100
        lines, areas = [], []
        for first, stop in runs_of(np.isfinite(down)):
            places = np.rint([across[first:stop], down[first:stop]]).astype(int)
            joined = " ".join(map(str, places.T.ravel().tolist()))
            lines.append(f"M{joined}h0")  # h0 makes a single point visible
            areas.append(f"M{joined}V{self.grid}H{places[0, 0]}z")
        if filled and areas:
            self.paths.append((f"{style}-area", "".join(areas)))
        if lines:
            self.paths.append((style, "".join(lines)))

    def add_broken_line(
        self, style: str, x: Floats, y: Floats, longest_step: float, *, filled: bool = False
    ) -> None:
        """Add a line that breaks wherever two points are further apart than `longest_step`."""
        gaps = np.flatnonzero(np.diff(x) > longest_step) + 1
        self.add_line(style, np.insert(x, gaps, np.nan), np.insert(y, gaps, np.nan), filled=filled)

    def add_dots(self, style: str, x: Floats, y: Floats) -> None:
        """Add a dot at each point that has a value."""
        across, down = self.x.percent(x[np.isfinite(y)]), 100 - self.y.percent(y[np.isfinite(y)])
        if places := np.rint(np.column_stack([across, down]) * self.grid / 100).astype(int).tolist():
            self.paths.append((style, "".join(f"M{left} {top}h0" for left, top in places)))

    def borrow_probes(self, y: Floats) -> None:
        """Use the tooltips of the page's first chart, each with its dot at one of these values."""
        self.borrowed = [
            None if math.isnan(down) else down for down in (100 - self.y.percent(y)).round(1).tolist()
        ]

    def add_mark(self, style: str, x: float, y: float) -> None:
        """Add a symbol at a point."""
        self.marks.append((style, self.x.at(x), self.from_top(y)))

    def add_band(self, style: str, start: float, stop: float) -> None:
        """Shade the full height between two x values, as far as they lie on the axis."""
        left, right = max(self.x.at(start), 0), min(self.x.at(stop), 100)
        if right >= left:
            self.bands.append((style, left, round(max(right - left, THINNEST_BAND), 2)))

    def add_probe(self, x: float, y: float, title: str, text: str, link: str | None = None) -> None:
        """Add a tooltip. Where `y` is NaN it has no dot."""
        down = None if math.isnan(y) else self.from_top(y)
        self.probes.append(Probe(self.x.at(x), down, title, text, link))


def value_axis(top: float, *, steps: int = 5, both_signs: bool = False, thinned: bool = False) -> Axis:
    """Return an axis from zero to a round value that is at least `top`, in at most `steps` steps.

    With `both_signs` it goes as far below zero as above. With `thinned` every other tick is minor.

    >>> [tick.label for tick in value_axis(7.3).ticks]
    ['0', '2', '4', '6', '8']
    """
    least = (top if top > 0 else 1.0) / steps
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * n for n in (1, 2, 5, 10) if power * n >= least * (1 - 1e-9))
    count = math.ceil(least * steps / step - 1e-9)
    ticks = [
        Tick(n * step, f"{n * step:g}".replace("-", "\N{MINUS SIGN}"), thinned and n % 2 == 1)
        for n in range(-count if both_signs else 0, count + 1)
    ]
    return Axis(ticks[0].value, ticks[-1].value, ticks)


def height_axis(top_m: float, *, steps: int = 5, both_signs: bool = False) -> Axis:
    """Return a `value_axis` for values in metres, whose ticks are round numbers in the display's unit."""
    scale = display().metres_per_unit
    axis = value_axis(top_m / scale, steps=steps, both_signs=both_signs)
    ticks = [tick._replace(value=tick.value * scale) for tick in axis.ticks]
    return Axis(ticks[0].value, ticks[-1].value, ticks)


def time_axis(start_us: int, stop_us: int) -> Axis:
    """Return an axis between two times, with ticks at round times or at the starts of months."""
    least_us = (stop_us - start_us) / MOST_TICKS
    if step_us := next((step for step in _STEPS_US if step >= least_us), None):
        ticks = [
            Tick(t, _clock_label(t), display().to_wall_clock(t) // step_us % 2 == 1)
            for t in round_times(start_us, stop_us, step_us)
        ]
    else:
        step = next(step for step in _STEPS_MONTHS if step * 30 * DAY >= least_us)
        ticks = [
            Tick(t, when(t, "%b") if n % 12 else str(n // 12), n // step % 2 == 1)
            for n, t in month_starts(start_us, stop_us).items()
            if n % step == 0 and t >= start_us
        ]
    if len(ticks) <= FEW_TICKS:
        ticks = [tick._replace(minor=False) for tick in ticks]
    return Axis(start_us, stop_us, ticks)


def round_times(start_us: int, stop_us: int, step_us: int) -> list[int]:
    """Return the times of a range, its stop included, at which the local clocks read a multiple of a step."""
    shown = display()
    first_us, last_us = map(shown.to_wall_clock, (start_us, stop_us))
    if step_us <= HOUR:  # such steps go on evenly when the clocks change
        return list(range(start_us + -first_us % step_us, stop_us + 1, step_us))
    times = map(shown.from_wall_clock, range(ceil_to(first_us, step_us), last_us + 1, step_us))
    return [time_us for time_us in times if start_us <= time_us <= stop_us]


def month_starts(start_us: int, stop_us: int) -> dict[int, int]:
    """Return the start of each month that a range touches, by its number counted from January of year 0."""
    shown = display()
    first, last = (12 * moment.year + moment.month - 1 for moment in map(shown.local, (start_us, stop_us)))
    months = range(first, last + 1)
    return {n: from_datetime(datetime(n // 12, n % 12 + 1, 1, tzinfo=shown.zone)) for n in months}


def _clock_label(time_us: int) -> str:
    reading_us = display().to_wall_clock(time_us)
    if reading_us % DAY == 0:
        return when(time_us, "%-d %b")
    return when(time_us, "%H:%M:%S" if reading_us % MINUTE else "%H:%M")


def runs_of(mask: Mask) -> list[tuple[int, int]]:
    """Return the first index and the stop of each run of true values."""
    starts, stops = runs(mask)
    return list(zip(starts.tolist(), stops.tolist(), strict=True))


def highest(values: ArrayLike) -> float:
    """Return the highest finite value, or 0 if none is above that."""
    array = np.asarray(values, float)
    return float(array[np.isfinite(array)].max(initial=0))
