"""The spectra by frequency in a netCDF file, with the directional values of each band."""

import re
from typing import Any, NamedTuple

import numpy as np

from station.formats.interface import RawSpectra
from station.formats.limits import Allowance, check_rows
from station.formats.netcdf.quantities import from_direction_deg, is_true_north, unit_of
from station.formats.netcdf.series import PlaceSeries
from station.formats.netcdf.variables import File, Variable

_DENSITY_NAMES = ("waveenergydensity", "energy", "vspec1d", "efth", "spectral_wave_density")
_FREQUENCY_NAMES = ("wavefrequency", "frequency", "freq")
# Others' coefficients are not read: they may count from the east, and no standard name tells.
_CDIP_COEFFICIENTS = {name: f"wave{name.upper()}Value" for name in ("a1", "b1", "a2", "b2")}
_SPREAD = "sea_surface_wave_directional_spread"
_PER_HZ = re.compile(r"(m|met(er|re)s?)(2|\1)(s|sec|seconds?|/(hz|hertz)|(hz|hertz)-1)|")


class Density(NamedTuple):
    """The variable of the spectral density, with that of its frequencies."""

    variable: Variable
    frequency: Variable

    @property
    def band_dim(self) -> str:
        return self.frequency.dims[-1]


def find_density(file: File) -> Density | None:
    """Return the variance density in square metres per hertz, if the file has it."""
    frequencies = [
        each
        for each in file
        if each.dims
        and (each.standard_name.endswith("wave_frequency") or each.name.lower() in _FREQUENCY_NAMES)
        and (unit_of(each) == "hz" or not each.text("units"))
    ]
    for each in file:
        named = each.standard_name == "sea_surface_wave_variance_spectral_density"
        in_m2_hz = _PER_HZ.fullmatch(re.sub(r"[\s*^().]", "", each.text("units").lower()))
        if (named or each.name.lower() in _DENSITY_NAMES) and in_m2_hz:
            for frequency in frequencies:
                if set(frequency.dims) <= set(each.dims):
                    return Density(each, frequency)
    return None


def read_spectra(series: PlaceSeries, density: Density, names: dict[str, str] | None = None) -> RawSpectra:
    """Return the spectrum of each row.

    `names` gives the variable for each further field of `RawSpectra`, where the layout is known.
    """
    file, band_dim = series.file, density.band_dim
    found = {field: file.get(name) for field, name in (names or _directional_names(series, band_dim)).items()}
    fields = {field: each for field, each in found.items() if each and series.fits(each, band_dim)}
    columns = density.variable.sizes[band_dim] * (1 + len(fields))
    check_rows(file.source, series.rows, columns)
    # A compressed variable that was never written takes no room in the file, but four bytes a value here.
    Allowance(file.source.size).check(file.source, 4 * series.rows * columns)
    values: dict[str, Any] = {field: series.numbers(each, band_dim) for field, each in fields.items()}
    if direction := fields.get("direction_deg"):
        values["direction_deg"] = from_direction_deg(direction, values["direction_deg"])
    if len(density.frequency.dims) > 1:
        frequency_hz = series.numbers(density.frequency, band_dim)
    else:
        frequency_hz = density.frequency.numbers()
        if not (frequency_hz[:1] >= 0).any() or not (np.diff(frequency_hz) > 0).all():
            raise file.source.refusal(f"the frequencies in {density.frequency.name!r} do not rise; sort them")
        if (widths := file.get("waveBandwidth")) and widths.dims == density.frequency.dims:
            values["width_hz"] = widths.numbers()
    true_north = is_true_north(direction) if direction else not names and "a1" in values
    densities = series.numbers(density.variable, band_dim)
    return RawSpectra(frequency_hz, densities, true_north=true_north, **values)


def _directional_names(series: PlaceSeries, band_dim: str) -> dict[str, str]:
    """Return the variables for the directional fields of `RawSpectra`, in somebody else's file."""
    if series.file.get(_CDIP_COEFFICIENTS["a1"]):  # the direction and the spread follow from these
        return _CDIP_COEFFICIENTS | {"check_factor": "waveCheckFactor"}
    names: dict[str, str] = {}
    for each in series.file:
        if series.fits(each, band_dim):
            if re.fullmatch(r"sea_surface_wave_(mean_)?(from|to)_direction", each.standard_name):
                names.setdefault("direction_deg", each.name)
            elif each.standard_name == _SPREAD and unit_of(each) == "deg":
                names.setdefault("spread_deg", each.name)
    return names
