"""Records with their spectra and QARTOD flags, as a time series in netCDF-4 by the CF conventions.

The variables of the wave parameters come from `PARAMETER_TABLE`, so a new parameter needs no change here.
`netcdf_site` adds the position and the buoy, `netcdf_spectra` the spectra, and `netcdf_attributes` the
description of the whole file.
"""

from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from station.errors import StationError
from station.formats.writers.destination import at_least_one, seekable
from station.formats.writers.inputs import RecordEntry, RecordFeed, WriterOptions
from station.formats.writers.netcdf_attributes import lacking, set_own_attributes, usual_attributes
from station.formats.writers.netcdf_site import SiteVariables
from station.formats.writers.netcdf_spectra import SpectrumVariables
from station.formats.writers.netcdf_variables import (
    AUXILIARY,
    COORDINATE,
    FILL,
    QUALITY,
    RECORDS_AT_A_TIME,
    CfTerm,
    define,
    wanted,
)
from station.records import Json, Quality
from station.times import SECOND
from station.waves import Flag
from station.waves.parameters import COUNT_PARAMETERS, FLOAT_PARAMETERS, PARAMETER_TABLE, ParameterGroup

BOOLEAN_FILL = -127  # netCDF's default for a byte
_UDUNITS = {"": "1", "deg": "degree", "kW/m": "kW m-1"}  # the units that CF spells differently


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

_FLAG_ATTRIBUTES: dict[str, Any] = {
    "flag_values": np.array(list(Flag), "i1"),
    "flag_meanings": " ".join(flag.name.lower() for flag in Flag),
}


def to_file(feed: RecordFeed, options: WriterOptions) -> None:
    """Write the records to one file. All spectra are moved to the bands that most of them have."""
    with seekable(options.output) as draft:
        _write(draft, feed, options)


def _write(path: Path, feed: RecordFeed, options: WriterOptions) -> None:
    # A CF time coordinate must rise strictly, so no two records may start in the same microsecond.
    entries = at_least_one(feed.one_per("time", 1, feed.entries()), "record")
    try:
        import netCDF4
    except ImportError:
        raise StationError(
            "netCDF needs the netCDF4 package: run `pip install 'waverider-station[netcdf]'`"
        ) from None
    try:
        with netCDF4.Dataset(path, "w", format="NETCDF4") as dataset:
            set_own_attributes(dataset, options.attributes)
            file = _File(dataset, feed, options)
            while batch := list(islice(entries, RECORDS_AT_A_TIME)):
                file.append(batch)
            file.finish()
    except RuntimeError as error:  # this is how the library reports a full disk
        raise OSError(f"{error}, as on a full disk") from None


class _File:
    """An open netCDF file. Its variables are defined at once, and records are then added in batches."""

    def __init__(self, dataset: Any, feed: RecordFeed, options: WriterOptions) -> None:
        self._dataset, self._options = dataset, options
        self._first = self._last = ""  # the starts of the records so far
        floats, integers = (wanted(terms, options.standard_only) for terms in (FLOATS, INTEGERS))
        self._numbers = (*floats, *integers, *BOOLEANS)
        self._define_time()
        self._site = SiteVariables(dataset, options.site.name, feed)
        place: dict[str, Any] = {"coordinates": self._site.coordinates}
        for name, term in floats.items():
            flags = [*FLAG_VARIABLES, *(each.name for each in BOOLEANS.values() if each.about == name)]
            define(dataset, name, "f8", term, fill=FILL, ancillary_variables=" ".join(flags), **place)
        for name, term in integers.items():
            define(dataset, name, "i4", term, **place)
        for name, parameter in BOOLEANS.items():
            meanings = " ".join(meaning.replace(" ", "_") for meaning in parameter.meanings or ())
            place_and_flags = place | {"flag_values": np.array([0, 1], "i1"), "flag_meanings": meanings}
            term = CfTerm(parameter.description, None, "status_flag")
            define(dataset, name, "i1", term, fill=BOOLEAN_FILL, content=QUALITY, **place_and_flags)
        for name, term in TEXTS.items():
            define(dataset, name, str, term, content=AUXILIARY, **place)
        for name, term in FLAG_VARIABLES.items():
            define(dataset, name, "i1", term, content=QUALITY, **_FLAG_ATTRIBUTES, **place)
        bands = feed.common_bands()
        self._spectra = bands and SpectrumVariables(dataset, bands, options, self._site.coordinates)

    def append(self, entries: list[RecordEntry]) -> None:
        dataset, records = self._dataset, [entry.record for entry in entries]
        written = len(dataset["time"])
        rows = slice(written, written + len(entries))
        dataset["time"][rows] = [entry.start_us / SECOND for entry in entries]
        for name in self._numbers:
            fill = dataset[name].getncattr("_FillValue")
            dataset[name][rows] = [fill if record[name] is None else record[name] for record in records]
        for name in TEXTS:
            dataset[name][rows] = np.array([_text(record[name]) for record in records], object)
        dataset["qartod"][rows] = [record["qartod"] or Flag.NOT_EVALUATED for record in records]
        for test in SERIES_TESTS:
            dataset[f"qartod_{test}"][rows] = [_series_flag(record, test) for record in records]
        self._site.append(entries, rows)
        if self._spectra:
            self._spectra.append(entries, rows)
        self._first, self._last = self._first or records[0]["start"], records[-1]["start"]

    def finish(self) -> None:
        """Set the global attributes that the user has not set, and remark on what the file lacks."""
        options = self._options
        usual = usual_attributes(self._dataset, options.site, self._first, self._last)
        self._dataset.setncatts(usual | self._site.attributes() | dict(options.attributes))
        about_spectra = self._spectra.remarks() if self._spectra else ()
        for remark in (*self._site.remarks(), *about_spectra, *lacking(options.attributes)):
            options.notify(remark)

    def _define_time(self) -> None:
        dataset = self._dataset
        dataset.createDimension("time", None)
        term = CfTerm("start of the record", "seconds since 1970-01-01T00:00:00Z", "time")
        calendar: dict[str, Any] = {"calendar": "standard", "units_metadata": "leap_seconds: none"}
        define(dataset, "time", "f8", term, content=COORDINATE, axis="T", **calendar)


def _text(value: list[str] | str | None) -> str:
    return "; ".join(value) if isinstance(value, list) else value or ""


def _series_flag(record: Json, test: str) -> Any:
    untested = Flag.MISSING if record["quality"] == Quality.MISSING else Flag.NOT_EVALUATED
    return (record["series_flags"] or {}).get(test, untested)
