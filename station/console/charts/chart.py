"""A chart's parts. Places are percentages, so it fits any width while its text keeps its size."""

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from station.console.charts.axes import Axis


class Probe(NamedTuple):
    """What the pointer shows near a place."""

    x: float
    y: float | None
    title: str
    text: str
    link: str | None


@dataclass
class Chart:
    """Styles are classes in `charts.css`."""

    grid: ClassVar[int] = 2000  # of the paths' coordinates, each way

    summary: str  # for those who cannot see it
    x: Axis
    y: Axis
    paths: list[tuple[str, str]] = field(default_factory=list)
    marks: list[tuple[str, float, float]] = field(default_factory=list)
    bands: list[tuple[str, float, float]] = field(default_factory=list)
    rules: list[tuple[float, str]] = field(default_factory=list)
    probes: list[Probe] = field(default_factory=list)
    image: str | None = None

    @property
    def styles(self) -> set[str]:
        """Those in use, which the legend explains."""
        return {part[0] for parts in (self.paths, self.marks, self.bands) for part in parts}

    def down(self, value: float) -> float:
        return round(100 - self.y.at(value), 2)

    def line(self, style: str, x: ArrayLike, y: ArrayLike, *, filled: bool = False) -> None:
        """NaN breaks the line, so a gap is never drawn over."""
        across, down = self.x.percent(x) * self.grid / 100, (100 - self.y.percent(y)) * self.grid / 100
        lines, areas = [], []
        for first, stop in runs(np.isfinite(down)):
            places = np.rint([across[first:stop], down[first:stop]]).astype(int)
            joined = " ".join(map(str, places.T.ravel().tolist()))
            lines.append(f"M{joined}h0")  # h0 shows a lone point
            areas.append(f"M{joined}V{self.grid}H{places[0, 0]}z")
        if filled and areas:
            self.paths.append((f"{style}-area", "".join(areas)))
        if lines:
            self.paths.append((style, "".join(lines)))

    def mark(self, style: str, x: float, y: float) -> None:
        self.marks.append((style, self.x.at(x), self.down(y)))

    def band(self, style: str, start: float, stop: float) -> None:
        left, right = max(self.x.at(start), 0), min(self.x.at(stop), 100)
        if right >= left:
            self.bands.append((style, left, round(max(right - left, 0.15), 2)))

    def probe(self, x: float, y: float | None, title: str, text: str, link: str | None = None) -> None:
        self.probes.append(
            Probe(self.x.at(x), None if y is None or y != y else self.down(y), title, text, link)
        )


def runs(mask: NDArray[np.bool_]) -> list[list[int]]:
    """The first index and the stop of each run of true values."""
    edges: list[list[int]] = (
        np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).tolist()
    )
    return edges


def highest(values: ArrayLike) -> float:
    array = np.asarray(values, float)
    return float(array[np.isfinite(array)].max(initial=0))
