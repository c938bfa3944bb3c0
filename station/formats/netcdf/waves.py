"""The wave parameters and spectra of anybody's netCDF file, found by their standard names or usual names."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from station.array_types import Floats, Mask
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
from station.formats.netcdf.times import Times
from station.formats.netcdf.variables import File, Variable
from station.formats.source import WrongKind
from station.formats.table.headings import METRES_PER_UNIT, read_heading, words

SLOWER = 1.5  # than the file's usual step; so much more between heights is no jitter
LEAST_HEIGHTS = 10  # that can show their usual step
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
    density = density if density and series.fits(density.variable, density.band_dim) else None
    columns, variables = _columns(series, candidates, hints)
    height = next((role for role in ("hs", "h13") if role in columns), None)
    if not (main := variables.pop(height) if height else density and density.variable):
        raise WrongKind(f"{file.source} has no values in {heights[0].name!r}: check the period and the place")
    columns = _flag_columns(series, main, variables) | columns
    if height and (wanted := _wave_rows(times, np.asarray(columns[height].values))) is not None:
        file.source.notify(f"left out {(~wanted).sum()} rows that lie between the times of its wave heights")
        times = times._replace(values=times.values[wanted])
        columns = {
            role: replace(each, values=np.asanyarray(each.values)[wanted]) for role, each in columns.items()
        }
        series.keep(wanted)
    return series.raw(times, columns, read_spectra(series, density) if density else None)


def _flag_columns(series: PlaceSeries, main: Variable, others: dict[str, Variable]) -> dict[str, RawColumn]:
    """Return the flags of the height, which judge the row, and the other quantities' own."""
    columns, of_row = {}, find_flags(series.file, main, of_waves=True)
    if of_row and series.fits(of_row):
        columns["flag"] = series.flags(of_row, main)
    for role, variable in others.items():
        if (own := find_flags(series.file, variable)) and own is not of_row and series.fits(own):
            columns[f"{role} flag"] = series.flags(own, variable)
    return columns


def _wave_rows(times: Times, heights: Floats) -> Mask | None:
    """Return the rows that have a height, if the others are for a faster sensor and are no lost records."""
    measured = np.isfinite(heights)
    if times.values.dtype.kind != "M" or measured.sum() < LEAST_HEIGHTS:
        return None
    usual, of_waves = (
        np.median(np.diff(np.sort(each.astype(np.int64)))) for each in (times.values, times.values[measured])
    )
    return measured if of_waves > SLOWER * usual else None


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
    best = candidates.get("hs", [])[:2]
    if len(best) == 2 and roles[best[0]] == roles[best[1]]:
        first, second = best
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
