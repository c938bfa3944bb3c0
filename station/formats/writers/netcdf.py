"""Records with their spectra and QARTOD flags, as a time series in netCDF-4 by the CF conventions.

The variables of the wave parameters come from `PARAMETER_TABLE`, so a new parameter needs no change here.
Standard names are those of the CF standard name table, version 93.
"""

import re
import time
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from station import __version__
from station.array_types import Floats
from station.band_spectrum import band_edges
from station.errors import StationError
from station.formats.writers.destination import at_least_one, seekable
from station.formats.writers.inputs import CommonBands, RecordEntry, RecordFeed, WriterOptions
from station.records import Json, Quality
from station.settings.model import StationSection
from station.times import SECOND, floor_to, format_time
from station.waves import Flag
from station.waves.parameters import COUNT_PARAMETERS, FLOAT_PARAMETERS, PARAMETER_TABLE, ParameterGroup

RECORDS_AT_A_TIME = 1024
FILL = -9999
BOOLEAN_FILL = -127  # netCDF's default for a byte
_WAVE = "sea_surface_wave_"
_UDUNITS = {"": "1", "deg": "degree", "kW/m": "kW m-1"}  # the units that CF spells differently


class CfTerm(NamedTuple):
    """The attributes that describe a variable in the terms of CF."""

    long_name: str
    units: str | None = None
    standard_name: str | None = None


def _terms(names: tuple[str, ...], *groups: ParameterGroup) -> dict[str, CfTerm]:
    return {
        each.name: CfTerm(each.description, _UDUNITS.get(each.unit, each.unit), each.cf_name)
        for each in PARAMETER_TABLE
        if each.name in names and each.group in groups
    }


# The variables, in the order that they have in the file.
FLOATS = _terms(FLOAT_PARAMETERS, *ParameterGroup) | {"rate_hz": CfTerm("sampling rate", "Hz")}
INTEGERS = {
    **_terms(COUNT_PARAMETERS, ParameterGroup.SPECTRUM, ParameterGroup.WAVES),
    "samples": CfTerm("samples in the record", "1"),
    **_terms(COUNT_PARAMETERS, ParameterGroup.SAMPLES),
}
BOOLEANS = {each.name: each for each in PARAMETER_TABLE if each.value_type is bool}
TEXTS = {
    "kind": CfTerm("kind of record: scheduled, storm or imported"),
    "quality": CfTerm("class of the record: good, suspect, bad or missing"),
    "reasons": CfTerm("reasons for the class"),
    "note": CfTerm("the operator's note"),
    "method": CfTerm("method of spectral analysis"),
}
SERIES_TESTS = {
    "parameter_range": CfTerm("QARTOD test of the parameters' ranges", None, "gross_range_test_quality_flag"),
    "frequency_range": CfTerm("QARTOD test of the operational frequency range", None, "quality_flag"),
    "low_frequency": CfTerm("QARTOD test of low-frequency energy", None, "quality_flag"),
    "flat_line": CfTerm("QARTOD test for a flat line", None, "flat_line_test_quality_flag"),
    "rate_of_change": CfTerm("QARTOD test of the rate of change", None, "rate_of_change_test_quality_flag"),
    "mean_deviation": CfTerm("QARTOD test of the mean and standard deviation", None, "quality_flag"),
}
FLAG_VARIABLES = {
    "qartod": CfTerm("QARTOD flag of the record, all tests together", None, "aggregate_quality_flag"),
    **{f"qartod_{test}": term for test, term in SERIES_TESTS.items()},
}
# Each field of `BandSpectrum` with its variable. efth and freq are the names that wavespectra looks for.
SPECTRA = {
    "density_m2_hz": ("efth", CfTerm("spectral density", "m2 s", _WAVE + "variance_spectral_density")),
    "dof": ("dof", CfTerm("degrees of freedom of the density", "1")),
}
_DIRECTION = CfTerm("mean direction of the band, from the buoy's north", "degree", _WAVE + "from_direction")
_SPREAD = CfTerm("directional spread of the band", "degree", _WAVE + "directional_spread")
DIRECTIONS = {"direction_deg": ("band_direction_deg", _DIRECTION), "spread_deg": ("band_spread_deg", _SPREAD)}

_FLAG_ATTRIBUTES: dict[str, Any] = {
    "flag_values": np.array(list(Flag), "i1"),
    "flag_meanings": " ".join(flag.name.lower() for flag in Flag),
}


def to_file(feed: RecordFeed, options: WriterOptions) -> None:
    """Write the records to one file. All spectra are moved to the bands that most of them have."""
    with seekable(options.output) as draft:
        _write(draft, feed, options)
        if None in (options.site.latitude, options.site.longitude):
            options.notify("the file has no position: set station.latitude and longitude for a data centre")


def _write(path: Path, feed: RecordFeed, options: WriterOptions) -> None:
    bands = feed.common_bands()
    # A CF time coordinate must rise strictly, so no two records may start in the same microsecond.
    entries = at_least_one(feed.one_per("time", 1, feed.entries()), "record")
    try:
        import netCDF4
    except ImportError:
        raise StationError(
            "netCDF needs the netCDF4 package: run `pip install 'waverider-station[netcdf]'`"
        ) from None
    for name in options.attributes:
        if not re.fullmatch(r"[A-Za-z]\w{0,99}", name, re.ASCII):
            raise StationError(f"{name!r} cannot name an attribute: use a letter, then letters, digits or _")
    try:
        with netCDF4.Dataset(path, "w", format="NETCDF4") as dataset:
            file = _File(dataset, options.site, bands)
            while batch := list(islice(entries, RECORDS_AT_A_TIME)):
                file.append(batch)
            dataset.setncatts(dict(options.attributes))
    except RuntimeError as error:  # this is how the library reports a full disk
        raise OSError(f"{error}, as on a full disk") from None


class _File:
    """An open netCDF file. Its variables are defined at once, and records are then added in batches."""

    def __init__(self, dataset: Any, site: StationSection, bands: CommonBands | None) -> None:
        self._dataset, self._bands = dataset, bands
        self._spectra = SPECTRA | DIRECTIONS if bands and bands.directional else SPECTRA
        now = format_time(floor_to(time.time_ns() // 1000, SECOND))
        dataset.Conventions = "CF-1.11"
        dataset.title = f"Wave records of station {site.name}"
        dataset.source = f"Datawell Waverider buoy, analysed by waverider-station {__version__}"
        dataset.history = f"{now} station export --format netcdf"
        dataset.comment = "Rejected records keep their values: use only those whose qartod is 1 or 3."
        dataset.date_created = now
        self._define_time()
        place: dict[str, Any] = {"coordinates": self._define_site(site)}
        for name, term in FLOATS.items():
            flags = [*FLAG_VARIABLES, *(each.name for each in BOOLEANS.values() if each.about == name)]
            self._define(name, "f4", term, ancillary_variables=" ".join(flags), **place)
        for name, term in INTEGERS.items():
            self._define(name, "i4", term, **place)
        for name, parameter in BOOLEANS.items():
            meanings = " ".join(meaning.replace(" ", "_") for meaning in parameter.meanings or ())
            place_and_flags = place | {"flag_values": np.array([0, 1], "i1"), "flag_meanings": meanings}
            term = CfTerm(parameter.description, None, "status_flag")
            self._define(name, "i1", term, fill=BOOLEAN_FILL, **place_and_flags)
        for name, term in TEXTS.items():
            self._define(name, str, term, **place)
        for name, term in FLAG_VARIABLES.items():
            self._define(name, "i1", term, **_FLAG_ATTRIBUTES, **place)
        if bands:
            self._define_bands(bands.frequency_hz)
            for name, term in self._spectra.values():
                self._define(name, "f4", term, ("time", "freq"), ancillary_variables="qartod", **place)

    def append(self, entries: list[RecordEntry]) -> None:
        dataset, records = self._dataset, [entry.record for entry in entries]
        written = len(dataset["time"])
        rows = slice(written, written + len(entries))
        dataset["time"][rows] = [entry.start_us / SECOND for entry in entries]
        for name in (*FLOATS, *INTEGERS, *BOOLEANS):
            fill = dataset[name].getncattr("_FillValue")
            dataset[name][rows] = [fill if record[name] is None else record[name] for record in records]
        for name in TEXTS:
            dataset[name][rows] = np.array([_text(record[name]) for record in records], object)
        dataset["qartod"][rows] = [record["qartod"] or Flag.NOT_EVALUATED for record in records]
        for test in SERIES_TESTS:
            dataset[f"qartod_{test}"][rows] = [_series_flag(record, test) for record in records]
        if self._bands:
            self._append_spectra(entries, rows, self._bands.frequency_hz)
        if not written:
            dataset.time_coverage_start = records[0]["start"]
        dataset.time_coverage_end = records[-1]["start"]

    def _append_spectra(self, entries: list[RecordEntry], rows: slice, frequency_hz: Floats) -> None:
        spectra = [entry.spectrum and entry.spectrum.rebinned(frequency_hz) for entry in entries]
        for field, (name, _) in self._spectra.items():
            values = np.full((len(entries), len(frequency_hz)), np.nan)
            for row, spectrum in zip(values, spectra, strict=True):
                if (found := getattr(spectrum, field, None)) is not None:
                    row[:] = found
            self._dataset[name][rows] = np.ma.masked_invalid(values)

    def _define_time(self) -> None:
        self._dataset.createDimension("time", None)
        term = CfTerm("start of the record", "seconds since 1970-01-01T00:00:00Z", "time")
        self._define("time", "f8", term, axis="T", calendar="standard", units_metadata="leap_seconds: none")

    def _define_site(self, site: StationSection) -> str:
        """Define the site's variables, and return the names of those that are coordinates.

        CF allows the feature type `timeSeries` only for a site with a position.
        """
        placed = site.latitude is not None and site.longitude is not None
        role: dict[str, Any] = {"cf_role": "timeseries_id"} if placed else {}
        self._define("station", str, CfTerm("name of the station", None, "platform_name"), (), **role)
        self._dataset["station"][0] = site.name
        if site.depth_m is not None:
            term = CfTerm("depth of the water", "m", "sea_floor_depth_below_sea_surface")
            self._define("depth_m", "f4", term, ())[...] = site.depth_m
        if not placed:
            return "station"
        self._dataset.featureType = "timeSeries"
        self._define("lat", "f8", CfTerm("latitude", "degrees_north", "latitude"), ())[...] = site.latitude
        self._define("lon", "f8", CfTerm("longitude", "degrees_east", "longitude"), ())[...] = site.longitude
        return "lat lon station"

    def _define_bands(self, frequency_hz: Floats) -> None:
        self._dataset.createDimension("freq", len(frequency_hz))
        self._dataset.createDimension("bounds", 2)
        term = CfTerm("centre of the band", "Hz", "wave_frequency")
        self._define("freq", "f8", term, ("freq",), bounds="freq_bounds")[:] = frequency_hz
        edges = band_edges(frequency_hz)
        bounds = self._dataset.createVariable("freq_bounds", "f8", ("freq", "bounds"))
        bounds[:] = np.c_[edges[:-1], edges[1:]]

    def _define(
        self,
        name: str,
        dtype: str | type,
        term: CfTerm,
        dims: tuple[str, ...] = ("time",),
        fill: int | None = None,
        **attributes: Any,
    ) -> Any:
        """Create a variable and return it.

        One that runs along time is stored in chunks. If it holds parameters or spectra, which are the types
        f4 and i4, it has `FILL` where a value is unknown. Another type has `fill`, if that is given.
        """
        options: dict[str, Any] = {}
        if "time" in dims:
            sizes = (len(self._dataset.dimensions[each]) or RECORDS_AT_A_TIME for each in dims)
            options = {"chunksizes": tuple(sizes), "compression": None if dtype is str else "zlib"}
            options["fill_value"] = FILL if dtype in ("f4", "i4") else fill
        variable = self._dataset.createVariable(name, dtype, dims, **options)
        if options:
            variable.set_var_chunk_cache(size=1)  # each chunk is written once, whole
        variable.setncatts({key: text for key, text in term._asdict().items() if text} | attributes)
        return variable


def _text(value: list[str] | str | None) -> str:
    return "; ".join(value) if isinstance(value, list) else value or ""


def _series_flag(record: Json, test: str) -> Any:
    untested = Flag.MISSING if record["quality"] == Quality.MISSING else Flag.NOT_EVALUATED
    return (record["series_flags"] or {}).get(test, untested)
