"""The records and spectra in a netCDF file that `station export` wrote."""

from station.formats.hints import SeriesHints
from station.formats.interface import RawColumn
from station.formats.netcdf.series import PlaceSeries
from station.formats.netcdf.spectra import find_density, read_spectra
from station.formats.netcdf.variables import File
from station.formats.series.own_records import TEXT_KEYS, OwnRecords
from station.waves.parameters import PARAMETERS

_BANDS = {  # the variable for each field of `RawSpectra`
    **{name: name for name in ("dof", "a1", "b1", "a2", "b2")},
    **{name: f"band_{name}" for name in ("direction_deg", "spread_deg", "check_factor")},
}


def holds_own_records(file: File) -> bool:
    """Return whether a file has the variables of our export."""
    return all(file.get(name) for name in ("hm0_m", "kind", "quality", "qartod"))


def read_own_records(file: File, hints: SeriesHints) -> OwnRecords:
    """Return the records of such a file."""
    stored = {name: each for name in ("hm0_m", *PARAMETERS, *TEXT_KEYS) if (each := file.get(name))}
    series = PlaceSeries(file, stored["hm0_m"], hints)
    times = series.times()
    columns = {
        name: RawColumn(series.texts(each) if each.is_text else series.numbers(each), name=name)
        for name, each in stored.items()
        if series.fits(each)
    }
    names = _BANDS
    if not file.get(_BANDS["direction_deg"]):  # --standard-only leaves only the true directions
        names = _BANDS | {"direction_deg": "band_direction_true_deg"}
    density = find_density(file)
    spectra = read_spectra(series, density, names) if density else None
    return OwnRecords(**vars(series.raw(times, columns, spectra)))
