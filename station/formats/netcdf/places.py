"""Choosing one place in a netCDF file: a station by its name, or the point that is nearest to a position."""

import math
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from station.array_types import Mask
from station.formats.hints import FileHints
from station.formats.limits import check_rows
from station.formats.netcdf.variables import File, Index, Variable
from station.formats.sites import Site, distance_km, pick_site
from station.formats.source import WrongKind

FARTHEST_KM = 100.0  # from a position to its point, unless the grid is coarser; more means a wrong position
NEIGHBOURS = 25  # the points that are tried if the nearest is on land: two steps each way
PROBES = 12  # the times at which each of them is looked at
_AXES = {"latitude": ("lat", "n"), "longitude": ("lon", "e")}
_NAME_VARIABLES = ("station_name", "site_name", "platform_name", "station", "site")
_ID_VARIABLES = (
    "station_id",
    "site_id",
    "site_code",
    "platform_code",
    "cdip_station_id",
    "platform_id",
    "station",
)


class Place(NamedTuple):
    """Where the values of one place lie among those of a variable."""

    indices: Index
    rows: Mask | None = None  # in a list of the rows of all the stations, those of this one
    site: str | None = None  # its name, if it has one


def choose_place(file: File, main: Variable, time: Variable, hints: FileHints) -> Place:
    """Return the place whose values of `main` are to be read, or refuse a file of several with no choice."""
    if ragged := _ragged_station(file, main, hints):
        return ragged
    names = _labels(file, main.dims, _NAME_VARIABLES)
    if names and names.dims and names.dims == time.dims:
        distinct, which = np.unique(names.texts(), return_inverse=True)
        chosen = pick_site(file.source, list(map(Site, distinct.tolist())), hints)
        return Place({}, which == chosen, next(iter(distinct[chosen:].tolist()), None))
    dims = [dim for dim in main.dims if (dim,) != time.dims]
    points = _Points.find(file, dims, time)
    # Numbered points with positions are a mesh, of which the station's own position may pick one.
    if names and names.dims and (names.is_text or hints.site or not points):
        number, name = _station(file, names.dims[0], hints)
        return Place({names.dims[0]: number}, site=name)
    if points:
        return Place(points.choose(main, time, hints))
    site = _own_name(file, names)
    if site and hints.site:
        pick_site(file.source, [Site(site, _global(file, _ID_VARIABLES))], hints)
    return Place({}, site=site)


def _global(file: File, attributes: tuple[str, ...]) -> str:
    return next(filter(None, (str(file.attributes.get(each, "")).strip() for each in attributes)), "")


def _own_name(file: File, names: Variable | None) -> str | None:
    """Return the name of the only station of a file."""
    stored = str(names.texts()) if names and names.is_text else ""
    return stored or _global(file, _NAME_VARIABLES + _ID_VARIABLES) or None


def _labels(file: File, dims: tuple[str, ...], usual: tuple[str, ...]) -> Variable | None:
    """Return a variable that names or numbers the stations. It is along one of `dims`, or is one name."""
    with_role = [each for each in file if each.text("cf_role") in ("timeseries_id", "trajectory_id")]
    with_name = [each for each in file if each.standard_name in usual]
    found = [*with_name, *filter(None, map(file.get, usual)), *with_role]
    fitting = [each for each in found if len(each.dims) <= 1 and set(each.dims) <= set(dims)]
    return max(
        fitting, key=lambda each: (len(each.dims), each.is_text and usual is _NAME_VARIABLES), default=None
    )


def _station(file: File, dim: str, hints: FileHints) -> tuple[int, str]:
    """Return the index and the name of the station along a dimension that `--site` or `--position` picks."""
    size = next(each.sizes[dim] for each in file if dim in each.sizes)
    check_rows(file.source, size)
    found = (_labels(file, (dim,), usual) for usual in (_NAME_VARIABLES, _ID_VARIABLES))
    names, ids = (each.texts().tolist() if each and each.dims else [] for each in found)
    names = names or [str(number + 1) for number in range(size)]
    if not size:
        raise WrongKind(f"{file.source} holds no station: check the request that made it")
    if size > 1 and hints.position and not hints.site and (points := _Points.find(file, [dim])):
        (chosen,) = points.nearest(hints.position, "--position", 1)
        points.announce(chosen, hints.position, "--position", f"the site {names[chosen[dim]]!r}")
        return chosen[dim], names[chosen[dim]]
    sites = [Site(*each) for each in zip_longest(names, ids, fillvalue="")]
    number = pick_site(file.source, sites, hints)
    return number, names[number]


def _ragged_station(file: File, main: Variable, hints: FileHints) -> Place | None:
    """Choose a station whose rows share one dimension with those of the others, as in CF's ragged arrays."""
    for each in file:
        if (rows_dim := each.text("sample_dimension")) in main.dims and len(each.dims) == 1:
            number, name = _station(file, each.dims[0], hints)
            ends = np.r_[0, np.nan_to_num(each.numbers()).clip(0).astype(np.int64).cumsum()].tolist()
            return Place({rows_dim: slice(ends[number], ends[number + 1])}, site=name)
        dim = each.text("instance_dimension")
        if each.dims and each.dims[0] in main.dims and any(dim in other.dims for other in file):
            number, name = _station(file, dim, hints)
            return Place({}, each.numbers() == number, name)
    return None


def _coordinate(file: File, axis: str, dims: list[str]) -> Variable | None:
    short, letter = _AXES[axis]
    for each in file:
        units = each.text("units").lower().replace("degrees", "degree").replace("_", "")
        named = each.standard_name == axis or each.name.lower() in (axis, short)
        is_axis = named or units in (f"degree{letter}", "degreenorth" if letter == "n" else "degreeeast")
        if is_axis and each.dims and set(each.dims) <= set(dims) and not each.is_text:
            return each
    return None


class _Points:
    """The points of a regular grid, of a curved one, or of a mesh."""

    def __init__(self, file: File, latitude: Variable, longitude: Variable) -> None:
        self._source, self._coordinates = file.source, (latitude, longitude)
        self._sizes = latitude.sizes | longitude.sizes
        for each in self._coordinates:
            check_rows(file.source, math.prod(each.sizes.values()))

    @classmethod
    def find(cls, file: File, dims: list[str], time: Variable | None = None) -> "_Points | None":
        latitude, longitude = (_coordinate(file, axis, dims) for axis in _AXES)
        if latitude and longitude and not (time and time.dims and set(time.dims) <= set(latitude.dims)):
            return cls(file, latitude, longitude)
        return None

    def choose(self, main: Variable, time: Variable, hints: FileHints) -> dict[str, int]:
        """Return the index of the nearest point at which `main` has values."""
        position = hints.position or hints.station_position
        whose = "--position" if hints.position else "the station"
        if not (count := math.prod(self._sizes.values())):
            raise WrongKind(f"{self._source} holds no point: check the area that was asked for")
        if count == 1:
            only = dict.fromkeys(self._sizes, 0)
            if hints.position:
                self.announce(only, hints.position, whose, "its only point")
            return only
        if position is None:
            raise self._source.refusal(
                f"it holds {count:,} points, {self._extent()}; choose one with --position LAT,LON"
            )
        nearest, *others = self.nearest(position, whose, NEIGHBOURS)
        steps = {dim: slice(None, None, -(-size // PROBES) or 1) for dim, size in time.sizes.items()}
        # Ice may cover the nearest point at all the probes, so only its whole series can rule it out.
        for point, times in ((nearest, steps), (nearest, {}), *((each, steps) for each in others)):
            if np.isfinite(main.numbers({**times, **point}, check_range=False)).any():
                land = "" if point is nearest else " with values (a nearer one has none, as on land)"
                self.announce(point, position, whose, f"the nearest point{land}")
                return point
        raise self._source.refusal(
            f"{main.name!r} has no values at the {len(others) + 1} points nearest to {whose}, "
            f"{_written(*position)}, as on land; give a --position further out to sea"
        )

    def nearest(self, position: tuple[float, float], whose: str, count: int) -> list[dict[str, int]]:
        """Return the indices of the points nearest to a position, or refuse one that is far from all."""
        latitude, longitude = self._coordinates
        north, east = (each.numbers(check_range=False) for each in self._coordinates)
        if set(latitude.dims).isdisjoint(longitude.dims) and north.ndim == east.ndim == 1:
            # The nearest points of a regular grid lie on its nearest lines, so the rest need no distance.
            lines = (
                np.argsort(np.abs(north - position[0]), kind="stable")[:count],
                np.argsort(np.abs((east - position[1] + 180) % 360 - 180), kind="stable")[:count],
            )
            rows, columns = (each.ravel() for each in np.meshgrid(*lines, indexing="ij"))
            north, east, numbers = (
                north[rows],
                east[columns],
                np.ravel_multi_index((rows, columns), (len(north), len(east))),
            )
        elif latitude.dims == longitude.dims:
            north, east, numbers = north.ravel(), east.ravel(), np.arange(north.size)
        else:
            raise self._source.refusal("its latitudes and longitudes do not match; cut out one point first")
        away_km = distance_km(places := np.c_[north, east], position)
        order = np.argsort(away_km, kind="stable")[:count]
        if not len(order := order[np.isfinite(away_km[order])]):
            raise self._source.refusal("none of its points has a position; check the request that made it")
        step_km = distance_km(places[order[:2]], places[order[0]]).max()
        if away_km[order[0]] > (reach_km := max(FARTHEST_KM, 2 * step_km)):
            raise self._source.refusal(
                f"its nearest point is {away_km[order[0]]:,.0f} km from {whose}, {_written(*position)}; "
                f"its points lie {self._extent()}, so give a --position LAT,LON among them"
            )
        near = numbers[order[away_km[order] <= reach_km]]
        indices = np.transpose(np.unravel_index(near, list(self._sizes.values()))).tolist()
        return [dict(zip(self._sizes, each, strict=True)) for each in indices]

    def announce(self, point: Index, position: tuple[float, float], whose: str, what: str) -> None:
        """Tell the user which point was taken, and how far away it is."""
        north, east = (each.numbers(point, check_range=False) for each in self._coordinates)
        where, away_km = _written(float(north), float(east)), distance_km((north, east), position)
        self._source.notify(f"{what} was read, at {where}, {away_km:,.1f} km from {whose}")

    def _extent(self) -> str:
        north, east = (np.ma.masked_invalid(each.numbers(check_range=False)) for each in self._coordinates)
        if not north.count() or not east.count():
            return "with no positions"
        first, last = (_written(float(end(north)), float(end(east))) for end in (np.ma.min, np.ma.max))
        return f"from {first} to {last}"


def _written(north: float, east: float) -> str:
    """Write a position as `--position` takes it, with a longitude from -180 to 180."""
    return f"{round(float(north), 4):g},{round(float(east - 360 if east > 180 else east), 4):.7g}"
