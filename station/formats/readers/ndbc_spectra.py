"""The spectra of NOAA's National Data Buoy Center, historical and real-time, with their directional files."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from station.array_types import Floats, Ints
from station.band_spectrum import spread_of
from station.formats.companions import Companion, at_times
from station.formats.interface import RawSeries, RawSpectra, SeriesReader
from station.formats.source import Source
from station.formats.table.cells import BLANK, plain_text
from station.formats.table.fixed import fixed_table, layout_below, read_number_rows, times_of_parts

NO_VALUE = 999
HEADING_LINES = 20  # the headings are among so many first lines
# NDBC's published bands since about 2005. Real-time files lack the first, and round the centres.
CENTRES_HZ = np.r_[200, 325:926:50, 1000:3501:100, 3650:4851:200] / 10_000
WIDTHS_HZ = np.repeat([0.02, 0.005, 0.01, 0.02], [1, 13, 26, 7])
ROUNDING_HZ = 0.0006

DENSITY = "swden"
DIRECTIONAL = ("swdir", "swr1", "swdir2", "swr2")
_BY_LETTER = dict(zip("wdjik", (DENSITY, *DIRECTIONAL), strict=True))
_BY_HEADING = dict(zip(("spec", "alpha1", "r1", "alpha2", "r2"), (DENSITY, *DIRECTIONAL), strict=True))
_HEADINGS = re.compile(r"\W*Y{2,4}\W+MM\W+DD\W+hh\b(?P<minute>\W+mm\b)?(?P<rest>.*)", re.IGNORECASE)
_PAIRS = re.compile(r"\b(spec|alpha[12]|r[12])_1\W+freq_1")
_FREQUENCIES = re.compile(r"""(?:[\s,;|"]+[01]?(?:[.,]\d+|(?<=1))){10,}+[\s,;|"]*""")
_YEARLY_NAME = re.compile(r"(?P<site>[a-z0-9]{5})(?P<letter>[wdijk])(?P<rest>b?\d{4}.*)")
_KIND_IN_NAME = re.compile(r"swden|data_spec|swdir2|swdir|swr[12]")
_ENDINGS = re.compile(r"(?:\.txt|\.csv|\.gz)+$")


class _Name(NamedTuple):
    """What a file's name and folder tell."""

    kind: str
    stem: str  # the same for the five files of one station and period
    site: str | None


@dataclass(frozen=True)
class _Headings:
    line: int
    time_columns: int
    kind: str
    frequency_hz: Floats | None  # None in a real-time file, where each value is followed by its frequency


class _Bands(NamedTuple):
    """The content of one file."""

    time_us: Ints
    frequency_hz: Floats  # for all the rows, or for each
    values: NDArray[np.float32]
    skipped: int


class NdbcSpectraReader(SeriesReader):
    """Reads a file of spectral densities, and those of its four directional files that are given with it."""

    def recognises(self) -> bool:
        headings = _find_headings(self.source)
        if headings and headings.kind != DENSITY:
            raise Companion(f"{self.source} holds only directions: give NDBC's spectral densities with it")
        return headings is not None

    def read(self) -> RawSeries:
        own, name = _read_bands(self.source), _name_of(self.source)
        density = own.values
        if len(density) and not (density % 1 > 0).any() and (density > 0).mean() > 0.5:
            raise self.refusal(
                "it has only whole numbers, so it holds directions and not densities; give it NDBC's name, "
                "like 41010d2019.txt"
            )
        density[(density == density[:, :1]).all(axis=1) & (density[:, 0] > 0)] = np.nan  # a row of a code
        given = {kind: values for kind in DIRECTIONAL if (values := self._companion(kind, own)) is not None}
        if given:
            self.notify(f"its directions were read from the {', '.join(given)} files")
        frequency_hz, width_hz = _published_bands(own.frequency_hz)
        spectra = RawSpectra(frequency_hz, density, width_hz=width_hz, true_north=True, **_directions(given))
        times = own.time_us.astype("datetime64[us]")
        return RawSeries(times, {}, skipped_rows=own.skipped, spectra=spectra, site=name.site)

    def _companion(self, kind: str, own: _Bands) -> NDArray[np.float32] | None:
        """Return the values of one kind of directional file for each row, or None if none is given."""
        wanted, found = _name_of(self.source)._replace(kind=kind), []
        for source in self.companions.take(lambda other: _name_of(other) == wanted):
            try:
                other = _read_bands(source)
            except Companion as error:
                self.notify(f"skipped: {error}")
                continue
            if np.array_equal(other.frequency_hz, own.frequency_hz, equal_nan=True):
                found.append(at_times(own.time_us, other.time_us, other.values))
            else:
                self.notify(f"{source} has other bands, and was not used")
        return np.fmax.reduce(found) if found else None


def _name_of(source: Source) -> _Name:
    """Read a name like 41010w2019.txt.gz, 41010.swdir, or swr1/Jan/41010.txt."""
    name = _ENDINGS.sub("", source.path.name.lower())
    if yearly := _YEARLY_NAME.fullmatch(name):
        return _Name(_BY_LETTER[yearly["letter"]], yearly["site"] + yearly["rest"], yearly["site"])
    folders = [folder for folder in source.path.parts[-3:-1] if folder in (DENSITY, *DIRECTIONAL)]
    kind = (_KIND_IN_NAME.findall(name) or folders or [DENSITY])[-1]
    site = name[:5] if re.fullmatch(r"\w{4}\d\.(?:data_spec|sw\w+)", name) else None
    return _Name(kind if kind in DIRECTIONAL else DENSITY, _KIND_IN_NAME.sub("", name), site)


def _find_headings(source: Source) -> _Headings | None:
    for line, text in enumerate(source.head_lines()[:HEADING_LINES]):
        if found := _HEADINGS.match(plain_text(text)):
            rest, time_columns = found["rest"], 5 if found["minute"] else 4
            if pairs := _PAIRS.search(rest):
                return _Headings(line, time_columns, _BY_HEADING[pairs[1]], None)
            if "." not in rest:
                rest = re.sub(r",(?=\d)", ".", rest)
            if _FREQUENCIES.fullmatch(rest):
                frequency_hz = np.array(re.findall(r"[\d.]+", rest), float)
                return _Headings(line, time_columns, _name_of(source).kind, frequency_hz)
    return None


def _read_bands(source: Source) -> _Bands:
    headings = _find_headings(source)
    layout = headings and layout_below(source, headings.line)
    if not headings or not layout:
        raise Companion(f"{source} holds none of NDBC's spectra: get the file again")
    leading, frequency_hz = headings.time_columns, headings.frequency_hz
    width = len(layout.kinds.rstrip(BLANK)) if frequency_hz is None else leading + len(frequency_hz)
    parts, values, skipped = read_number_rows(
        fixed_table(source, layout, max(width, leading)), leading, "spectrum"
    )
    if frequency_hz is None:
        pairs = values[
            :, values.shape[1] % 2 :
        ]  # the densities follow the frequency that parts sea from swell
        values = pairs[:, ::2].copy()
        frequency_hz = (
            np.abs(pairs[:, 1::2]).astype(float).round(4)
        )  # a number in brackets is read as negative
        if len(values) and (frequency_hz == frequency_hz[0]).all():
            frequency_hz = frequency_hz[0]
    values[values == NO_VALUE] = np.nan
    return _Bands(times_of_parts(parts), frequency_hz, values, skipped)


def _published_bands(frequency_hz: Floats) -> tuple[Floats, Floats | None]:
    """Return the exact centres and the widths of NDBC's uneven bands. Other bands are left as they are."""
    count = frequency_hz.shape[-1]
    if count in (46, 47) and np.allclose(frequency_hz, CENTRES_HZ[-count:], 0, ROUNDING_HZ):
        return CENTRES_HZ[-count:], WIDTHS_HZ[-count:]
    return frequency_hz, None


def _directions(given: dict[str, NDArray[np.float32]]) -> dict[str, Any]:
    """Convert NDBC's angles and lengths to the arrays of `RawSpectra`."""
    for kind in given.keys() & {"swr1", "swr2"}:
        if (given[kind] > 1).any():  # historical files give hundredths
            given[kind] /= 100
    arrays: dict[str, Any] = {}
    if "swdir" in given:
        arrays["direction_deg"] = given["swdir"] % 360
    if "swr1" in given:
        arrays["spread_deg"] = spread_of(given["swr1"])
    if given.keys() >= {"swdir2", "swr2"}:
        c2 = given["swr2"] * np.exp(2j * np.radians(given["swdir2"]))
        arrays |= {"a2": c2.real, "b2": c2.imag}
    return arrays
