"""The wind in a netCDF file, as a speed or as its two components."""

import re

from station.formats.hints import SeriesHints
from station.formats.interface import RawColumn, RawSeries
from station.formats.netcdf.flags import find_flags
from station.formats.netcdf.opening import open_netcdf
from station.formats.netcdf.series import PlaceSeries
from station.formats.netcdf.variables import File, Variable
from station.formats.netcdf.waves import chosen_variable
from station.formats.source import Source, WrongKind

# The speed or its components, by standard names or by those of ERA5, Copernicus and NDBC; the best first.
_FORMS = (
    ("si10",),
    ("u10", "v10"),
    ("wind_speed",),
    ("eastward_wind", "northward_wind"),
    ("x_wind", "y_wind"),
    *((name,) for name in ("wspd", "wind_spd", "wind", "ws", "ff")),
)


def read_netcdf_wind(
    source: Source, hints: SeriesHints, chosen: str | None, lacking: str
) -> tuple[RawSeries, str]:
    """Return the wind at the place that the options choose, and its unit as the file writes it.

    The columns are "wind", with "wind north" if these are components, and "flag". `chosen` is the variable
    that `--column` names. `lacking` is what a file with no wind is said to have.
    """
    with open_netcdf(source) as file:
        if not (parts := [chosen_variable(file, chosen)] if chosen else _find_wind(file)):
            raise WrongKind(f"{source} has {lacking}; {file.listing()}")
        series = PlaceSeries(file, parts[0], hints)
        times = series.times()
        columns = {
            role: RawColumn(series.numbers(each), name=each.name)
            for role, each in zip(("wind", "wind north"), parts, strict=False)
        }
        if (flags := find_flags(file, parts[0])) and series.fits(flags):
            columns["flag"] = series.flags(flags, parts[0])
        return series.raw(times, columns, None), re.sub(r"[*^]", "", parts[0].text("units"))


def _find_wind(file: File) -> list[Variable]:
    by_standard_name = {each.standard_name: each for each in reversed(list(file))}
    for form in _FORMS:
        found = [each for name in form if (each := by_standard_name.get(name) or file.get(name))]
        if len(found) == len(form) and found[0].dims == found[-1].dims:
            return found
    return []
