"""Records with their spectra and QARTOD flags, as a CF time series in netCDF-4."""

import re
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from station import __version__
from station.array_types import Floats
from station.errors import StationError
from station.formats.writers.inputs import Entry, band_edges, rebinned
from station.times import SECOND, floor_to, format_time
from station.waves import Flag
from station.waves.parameters import COUNT_PARAMETERS, FLOAT_PARAMETERS, PARAMETER_TABLE, ParameterGroup

_WAVE = "sea_surface_wave_"
_PEAK = "_at_variance_spectral_density_maximum"
_UDUNITS = {"": "1", "deg": "degree", "kW/m": "kW m-1"}  # the units that CF spells differently


class Term(NamedTuple):
    long_name: str
    units: str | None = None
    standard_name: str | None = None

    def attributes(self) -> dict[str, str]:
        return {name: value for name, value in self._asdict().items() if value}


def _terms(names: tuple[str, ...], *groups: ParameterGroup) -> dict[str, Term]:
    return {
        each.name: Term(each.description, _UDUNITS.get(each.unit, each.unit), each.cf_name)
        for each in PARAMETER_TABLE
        if each.name in names and each.group in groups
    }


FLOATS = _terms(FLOAT_PARAMETERS, *ParameterGroup) | {"rate_hz": Term("sampling rate", "Hz")}
INTEGERS = {
    **_terms(COUNT_PARAMETERS, ParameterGroup.SPECTRUM, ParameterGroup.WAVES),
    "samples": Term("samples in the record", "1"),
    **_terms(COUNT_PARAMETERS, ParameterGroup.SAMPLES),
}
TEXTS = {
    "kind": Term("kind of record: scheduled, storm or imported"),
    "quality": Term("class of the record: good, suspect, bad or missing"),
    "reasons": Term("reasons for the class"),
    "note": Term("the operator's note"),
    "method": Term("method of spectral analysis"),
}
QARTOD = Term("QARTOD flag of the record, all tests together", None, "aggregate_quality_flag")
SERIES_TESTS = {
    "parameter_range": Term("QARTOD test of the parameters' ranges", None, "gross_range_test_quality_flag"),
    "frequency_range": Term("QARTOD test of the operational frequency range", None, "quality_flag"),
    "low_frequency": Term("QARTOD test of low-frequency energy", None, "quality_flag"),
    "flat_line": Term("QARTOD test for a flat line", None, "flat_line_test_quality_flag"),
    "rate_of_change": Term("QARTOD test of the rate of change", None, "rate_of_change_test_quality_flag"),
    "mean_deviation": Term("QARTOD test of the mean and standard deviation", None, "quality_flag"),
}
# By the field of `Bands`. efth and freq are the names that wavespectra looks for.
SPECTRA = {
    "density_m2_hz": ("efth", Term("spectral density", "m2 s", _WAVE + "variance_spectral_density")),
    "dof": ("dof", Term("degrees of freedom of the density", "1")),
}
DIRECTIONS = {
    "direction_deg": (
        "band_direction_deg",
        Term("mean direction of the band, from the buoy's north", "degree", _WAVE + "from_direction"),
    ),
    "spread_deg": (
        "band_spread_deg",
        Term("directional spread of the band", "degree", _WAVE + "directional_spread"),
    ),
}


RECORDS_AT_A_TIME = 1024
FILL = -9999
_FLAGS: dict[str, Any] = {
    "flag_values": np.array(list(Flag), "i1"),
    "flag_meanings": " ".join(flag.name.lower() for flag in Flag),
}
_FLAGGED = " ".join(["qartod", *(f"qartod_{test}" for test in SERIES_TESTS)])


@dataclass(frozen=True)
class Layout:
    """What must be known before the first record."""

    station: str
    latitude: float | None
    longitude: float | None
    depth_m: float | None
    frequency_hz: Floats | None  # None if no record has a spectrum
    directional: bool
    attributes: Mapping[str, str]  # the user's own, such as institution and license


def write_netcdf(path: Path, layout: Layout, entries: Iterable[Entry]) -> None:
    """The entries' starts must rise strictly. A spectrum on other bands is moved to the layout's."""
    try:
        import netCDF4
    except ImportError:
        raise StationError(
            "netCDF needs the netCDF4 package: run `pip install 'waverider-station[netcdf]'`"
        ) from None
    for name in layout.attributes:
        if not re.fullmatch(r"[A-Za-z]\w{0,99}", name, re.ASCII):
            raise StationError(f"{name!r} cannot name an attribute: use a letter, then letters, digits or _")
    entries = iter(entries)
    try:
        with netCDF4.Dataset(path, "w", format="NETCDF4") as dataset:
            file = _File(dataset, layout)
            while some := list(islice(entries, RECORDS_AT_A_TIME)):
                file.append(some)
            dataset.setncatts(dict(layout.attributes))
    except RuntimeError as error:  # how the library reports a full disk
        raise OSError(f"{error}, as on a full disk") from None


class _File:
    def __init__(self, dataset: Any, layout: Layout) -> None:
        self._dataset, self._layout = dataset, layout
        self._spectra = SPECTRA | (DIRECTIONS if layout.directional else {})
        self._written = 0
        now = format_time(floor_to(time.time_ns() // 1000, SECOND))
        dataset.setncatts(
            {
                "Conventions": "CF-1.11",
                "title": f"Wave records of station {layout.station}",
                "source": f"Datawell Waverider buoy, analysed by waverider-station {__version__}",
                "history": f"{now} station export --format netcdf",
                "comment": "Rejected records keep their values: use only those whose qartod is 1 or 3.",
                "date_created": now,
            }
        )
        self._define_time()
        located: dict[str, Any] = {"coordinates": self._define_site()}
        for name, term in FLOATS.items():
            self._define(name, "f4", term, fill=FILL, ancillary_variables=_FLAGGED, **located)
        for name, term in INTEGERS.items():
            self._define(name, "i4", term, fill=FILL, **located)
        for name, term in TEXTS.items():
            self._define(name, str, term, **located)
        for name, term in zip(_FLAGGED.split(), (QARTOD, *SERIES_TESTS.values()), strict=True):
            self._define(name, "i1", term, **_FLAGS, **located)
        if layout.frequency_hz is not None:
            self._define_bands(layout.frequency_hz)
            for name, term in self._spectra.values():
                self._define(
                    name, "f4", term, ("time", "freq"), FILL, ancillary_variables="qartod", **located
                )

    def append(self, entries: list[Entry]) -> None:
        dataset, records = self._dataset, [entry.record for entry in entries]
        rows = slice(self._written, self._written + len(entries))
        dataset["time"][rows] = [entry.start_us / SECOND for entry in entries]
        for name in (*FLOATS, *INTEGERS):
            dataset[name][rows] = [FILL if record[name] is None else record[name] for record in records]
        for name in TEXTS:
            texts = ("; ".join(r[name]) if isinstance(r[name], list) else r[name] or "" for r in records)
            dataset[name][rows] = np.array(list(texts), object)
        dataset["qartod"][rows] = [record["qartod"] or Flag.NOT_EVALUATED for record in records]
        untested = [Flag.MISSING if r["quality"] == "missing" else Flag.NOT_EVALUATED for r in records]
        for test in SERIES_TESTS:
            flags = (
                (r["series_flags"] or {}).get(test, flag) for r, flag in zip(records, untested, strict=True)
            )
            dataset[f"qartod_{test}"][rows] = list(flags)
        if self._layout.frequency_hz is not None:
            self._append_spectra(entries, rows, self._layout.frequency_hz)
        if not self._written:
            dataset.time_coverage_start = records[0]["start"]
        dataset.time_coverage_end, self._written = records[-1]["start"], rows.stop

    def _append_spectra(self, entries: list[Entry], rows: slice, frequency_hz: Floats) -> None:
        spectra = [entry.bands and rebinned(entry.bands, frequency_hz) for entry in entries]
        for field, (name, _) in self._spectra.items():
            values = np.full((len(entries), len(frequency_hz)), np.nan)
            for row, bands in zip(values, spectra, strict=True):
                if (found := getattr(bands, field, None)) is not None:
                    row[:] = found
            self._dataset[name][rows] = np.ma.masked_invalid(values)

    def _define_time(self) -> None:
        self._dataset.createDimension("time", None)
        term = Term("start of the record", "seconds since 1970-01-01T00:00:00Z", "time")
        self._define("time", "f8", term, axis="T", calendar="standard", units_metadata="leap_seconds: none")

    def _define_site(self) -> str:
        """Returns the names of the coordinates. CF has no time series without a place."""
        layout = self._layout
        placed = layout.latitude is not None and layout.longitude is not None
        role: dict[str, Any] = {"cf_role": "timeseries_id"} if placed else {}
        self._define("station", str, Term("name of the station", None, "platform_name"), (), **role)
        self._dataset["station"][0] = layout.station
        if layout.depth_m is not None:
            term = Term("depth of the water", "m", "sea_floor_depth_below_sea_surface")
            self._define("depth_m", "f4", term, ())[...] = layout.depth_m
        if not placed:
            return "station"
        self._dataset.featureType = "timeSeries"
        self._define("lat", "f8", Term("latitude", "degrees_north", "latitude"), ())[...] = layout.latitude
        self._define("lon", "f8", Term("longitude", "degrees_east", "longitude"), ())[...] = layout.longitude
        return "lat lon station"

    def _define_bands(self, frequency_hz: Floats) -> None:
        self._dataset.createDimension("freq", len(frequency_hz))
        self._dataset.createDimension("bounds", 2)
        term = Term("centre of the band", "Hz", "wave_frequency")
        self._define("freq", "f8", term, ("freq",), bounds="freq_bounds")[:] = frequency_hz
        edges = band_edges(frequency_hz)
        self._dataset.createVariable("freq_bounds", "f8", ("freq", "bounds"))[:] = np.c_[
            edges[:-1], edges[1:]
        ]

    def _define(
        self,
        name: str,
        kind: str | type,
        term: Term,
        dimensions: tuple[str, ...] = ("time",),
        fill: int | None = None,
        **attributes: Any,
    ) -> Any:
        options: dict[str, Any] = {}
        if "time" in dimensions:
            sizes = (len(self._dataset.dimensions[each]) or RECORDS_AT_A_TIME for each in dimensions)
            options = {"chunksizes": tuple(sizes), "compression": None if kind is str else "zlib"}
        variable = self._dataset.createVariable(name, kind, dimensions, fill_value=fill, **options)
        if options:
            variable.set_var_chunk_cache(size=1)  # each chunk is written once, whole
        variable.setncatts(term.attributes() | attributes)
        return variable
