"""The wave parameters and spectra of anybody's netCDF file, found by their standard names or usual names."""

from collections.abc import Iterable

import numpy as np

from station.formats.hints import SeriesHints
from station.formats.interface import RawColumn, RawSeries
from station.formats.netcdf.flags import find_flags
from station.formats.netcdf.quantities import (
    MEAN_DIRECTION,
    from_direction_deg,
    is_true_north,
    role_of,
    unit_of,
)
from station.formats.netcdf.series import PlaceSeries
from station.formats.netcdf.spectra import find_density, read_spectra
from station.formats.netcdf.variables import File, Variable
from station.formats.source import WrongKind
from station.formats.table.headings import METRES_PER_UNIT, read_heading, words

_HEIGHTS = ("hs", "h13", "hmax")
_DIRECTIONS = ("direction", "direction_true", MEAN_DIRECTION)


def read_waves(file: File, hints: SeriesHints) -> RawSeries:
    """Return the series of the place that the options choose."""
    candidates, density = _candidates(file, hints), find_density(file)
    if heights := [*candidates.get("hs", ()), *candidates.get("h13", ())]:
        series = PlaceSeries(file, heights[0], hints)
    elif density:
        series = PlaceSeries(file, density.variable, hints, density.band_dim)
    elif file.get("xyzZDisplacement"):
        raise WrongKind(f"{file.source} holds samples, not wave heights: use `station replay`")
    else:
        remedy = f"name one with --column hs=NAME; {file.listing()}"
        raise WrongKind(f"{file.source} has no column of significant wave height: {remedy}")
    times = series.times()
    has_spectra = density and series.fits(density.variable, density.band_dim)
    spectra = read_spectra(series, density) if density and has_spectra else None
    columns, judged = _columns(series, candidates, hints)
    if not judged.keys() & {"hs", "h13"} and not spectra:
        raise WrongKind(f"{file.source} has no values in {heights[0].name!r}: check the period and the place")
    main = judged.pop("hs", None) or judged.pop("h13", None) or (density and density.variable)
    if main and (row_flags := find_flags(file, main, of_waves=True)) and series.fits(row_flags):
        columns.setdefault("flag", series.flags(row_flags, main))
    for role, variable in judged.items():
        own = find_flags(file, variable)
        if own and series.fits(own) and not ("flag" in columns and own.name == columns["flag"].name):
            columns[f"{role} flag"] = series.flags(own, variable)
    return series.raw(times, columns, spectra)


def chosen_variable(file: File, name: str) -> Variable:
    """Return the variable that `--column` names."""
    if variable := file.get(name.strip()):
        return variable
    raise file.source.refusal(f"no variable {name.strip()!r} for --column; {file.listing()}")


def _candidates(file: File, hints: SeriesHints) -> dict[str, list[Variable]]:
    """Return the variables that could hold each quantity, the best first. `--column` leaves only its own."""
    roles = {each: found for each in file if (found := role_of(each))}
    candidates: dict[str, list[Variable]] = {}
    for each in sorted(roles, key=lambda each: roles[each][1]):
        candidates.setdefault(roles[each][0], []).append(each)
    for what, _, name in (choice.partition("=") for choice in hints.columns):
        role = read_heading(what).role or what
        for other in _DIRECTIONS if role in _DIRECTIONS else ():
            candidates.pop(other, None)
        candidates[role] = [] if words(name) == ["none"] else [chosen_variable(file, name)]
    first, second, *_ = *candidates.get("hs", ()), None, None
    if first and second and roles[first] == roles[second]:
        raise file.source.refusal(
            f"both {first.name!r} and {second.name!r} could be the wave height; choose with --column hs=NAME"
        )
    return candidates


def _columns(
    series: PlaceSeries, candidates: dict[str, list[Variable]], hints: SeriesHints
) -> tuple[dict[str, RawColumn], dict[str, Variable]]:
    """Return the column of each quantity that has values, and its variable."""
    columns, variables = {}, {}
    for role in sorted(candidates, key=lambda role: role == MEAN_DIRECTION):
        if role == MEAN_DIRECTION and "direction" in columns:
            break
        if not (found := _first_with_values(series, role, candidates[role], hints)):
            continue
        variable, column = found
        if role == MEAN_DIRECTION:
            series.file.source.notify(
                f"there is no peak direction, so the mean, {variable.name!r}, stands for it"
            )
        role = "direction" if role == MEAN_DIRECTION else role
        columns[role] = column
        if role == "direction" and is_true_north(variable):
            columns["direction_true"] = column
        if role != "flag":
            variables[role.removesuffix("_true")] = variable
    return columns, variables


def _first_with_values(
    series: PlaceSeries, role: str, variables: Iterable[Variable], hints: SeriesHints
) -> tuple[Variable, RawColumn] | None:
    for variable in filter(series.fits, variables):
        if role == "flag":
            return variable, series.flags(variable, variable)
        values, unit, units = series.numbers(variable), unit_of(variable), variable.text("units")
        if np.isnan(values).all():
            continue
        if role in _DIRECTIONS:
            values, unit = from_direction_deg(variable, values), "deg"
        elif unit == "hz":
            values, unit = 1 / np.where(values > 0, values, np.nan), "s"
        elif role in _HEIGHTS and units and unit not in METRES_PER_UNIT and not hints.unit:
            raise series.file.source.refusal(
                f"{variable.name!r} is in {units!r}, which is no known unit of height; give --unit, or "
                f"choose another with --column {role}=NAME"
            )
        elif role in ("tp", "tz", "tm01", "te") and units and unit != "s":
            series.file.source.notify(f"{variable.name!r} is in {units!r}, not seconds, and was left out")
            continue
        return variable, RawColumn(values, unit, name=variable.name)
    return None
