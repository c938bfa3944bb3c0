"""The buoy's fixes around its mooring, drawn to scale with north up.

Each fix is placed by its distance and bearing from the centre. That holds across the date line, near a pole
and at any distance, and it needs no map.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from station.array_types import Mask
from station.console.charts.chart import value_axis
from station.monitoring.alarms.position import Fix

HALF_WIDTH = 1000  # of a view, in the units of its paths
MARGIN = 1.2  # a view reaches this many times as far as what it must hold
LEAST_REACH_M = 20  # a GPS fix is no better than this
SECOND_VIEW_RADII = 2  # fixes further out would shrink the watch circle, so they get a view of their own

_Offsets = NDArray[np.complex128]


class View(NamedTuple):
    """One square drawing. Its coordinates run from `-HALF_WIDTH` to `HALF_WIDTH`, east and south."""

    radius: float | None  # of the watch circle
    track: str  # SVG paths, as are the next two
    inside: str
    outside: str
    latest: tuple[int, int] | None  # None if it is out of view
    bar_m: float  # the length of the scale bar
    bar: float  # the same in the view's units


class Positions(NamedTuple):
    """The fixes of one deployment, or of a time with none."""

    centre: tuple[float, float]  # the mooring, or if none is stated the fix in the middle
    radius_m: float | None
    total: int
    outside: int
    latest: Fix
    farthest: Fix
    views: list[View]


def positions_of(
    fixes: Sequence[Fix], mooring: tuple[float, float] | None, radius_m: float | None
) -> Positions:
    """Draw one or more fixes. Without a mooring there is no watch circle."""
    if mooring is None:
        offsets_m = _offsets_m(fixes, fixes[0][1:])
        middle = complex(np.median(offsets_m.real), np.median(offsets_m.imag))
        mooring, radius_m = fixes[int(np.abs(offsets_m - middle).argmin())][1:], None
    offsets_m = _offsets_m(fixes, mooring)
    distances_m = np.abs(offsets_m)
    outside = distances_m > (radius_m or np.inf)
    reaches_m = [max(distances_m.max(), radius_m or LEAST_REACH_M)]
    if radius_m and reaches_m[0] > SECOND_VIEW_RADII * radius_m:
        reaches_m.insert(0, radius_m)
    views = [_view(offsets_m, outside, radius_m, MARGIN * reach_m) for reach_m in reaches_m]
    farthest = fixes[int(distances_m.argmax())]
    return Positions(mooring, radius_m, len(fixes), int(outside.sum()), fixes[-1], farthest, views)


def _offsets_m(fixes: Sequence[Fix], centre: tuple[float, float]) -> _Offsets:
    """Return each fix as a complex number of metres, north and east."""
    distances_m, bearings_deg = np.array([fix.seen_from(*centre) for fix in fixes]).T
    return np.asarray(distances_m * np.exp(1j * np.radians(bearings_deg)))


def _view(offsets_m: _Offsets, outside: Mask, radius_m: float | None, reach_m: float) -> View:
    scale = HALF_WIDTH / reach_m
    places = np.rint(scale * np.column_stack([offsets_m.imag, -offsets_m.real])).astype(int)
    shown = (np.abs(places) <= HALF_WIDTH).all(axis=1)
    joined = shown & np.append(False, shown[:-1])  # to the fix before
    steps = zip(np.where(joined, "L", "M")[shown], places[shown].tolist(), strict=True)
    inside_dots, outside_dots = (
        "".join(f"M{x} {y}h0" for x, y in places[shown & which].tolist()) for which in (~outside, outside)
    )
    bar_m = value_axis(reach_m, steps=4).ticks[1].value
    return View(
        radius=radius_m and round(scale * radius_m, 1),
        track="".join(f"{pen}{x} {y}" for pen, (x, y) in steps),
        inside=inside_dots,
        outside=outside_dots,
        latest=tuple(places[-1].tolist()) if shown[-1] else None,
        bar_m=bar_m,
        bar=round(scale * bar_m, 1),
    )
