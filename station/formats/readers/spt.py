"""The .spt files of Datawell's W@ves21. Each holds one spectrum, and its name gives the time."""

import re
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from station.errors import StationError
from station.formats.companions import Companion
from station.formats.datawell_spectra import (
    DWR4_FREQUENCY_HZ,
    FREQUENCY_HZ,
    NO_DIRECTION_SPREAD_DEG,
    second_coefficients,
)
from station.formats.interface import RawColumn, RawSeries, RawSpectra, SeriesReader
from station.formats.limits import BeyondLimit, check_rows
from station.formats.registry import Precedence
from station.formats.source import Source
from station.formats.waves21_conventions import time_in_name
from station.spectrum_block import length_of

SINGLE_VALUES = 12  # the second is Hm0 in cm, the third Tz, and the fourth the peak density
BAND_VALUES = 6  # frequency, density over the peak's, direction, spread, skewness and kurtosis
MOST_LINES = 300
_BANDS = {len(bands_hz): bands_hz for bands_hz in (FREQUENCY_HZ, DWR4_FREQUENCY_HZ)}


class _Spt(NamedTuple):
    time_us: int
    singles: list[float]
    bands: NDArray[np.float32]  # bands x BAND_VALUES


class SptReader(SeriesReader):
    """Reads a file together with all the others of its site, since a year has 17,520 of them."""

    precedence = Precedence.FIRST

    def recognises(self) -> bool:
        return self.source.suffix == ".spt"

    def read(self) -> RawSeries:
        if self._hints.columns:
            raise Companion(
                f"{self.source} is a spectrum, which has no columns: leave --column out to read it"
            )
        site = _site_of(self.source)
        others = self.companions.take(lambda other: other.suffix == ".spt" and _site_of(other) == site)
        sources, files, faults = others or [self.source], [], []
        check_rows(self.source, len(sources), BAND_VALUES * len(FREQUENCY_HZ))
        for source in sources:
            try:
                files.append(_read_file(source))
            except BeyondLimit:
                raise
            except StationError as error:
                faults.append(str(error))
        if not files:
            raise Companion(faults[0])
        if len(sources) > 1:
            self.notify(f"it was read with {len(sources) - 1} more .spt files")
        if faults:
            self.notify(f"{len(faults)} of the .spt files were left out, the first because {faults[0]}")
        times, singles = (
            np.array([file.time_us for file in files]),
            np.array([file.singles for file in files]),
        )
        columns = {"hs": RawColumn(singles[:, 1], "cm", name="Hs"), "tz": RawColumn(singles[:, 2], name="Tz")}
        spectra = _spectra(files)
        return RawSeries(times.astype("datetime64[us]"), columns, skipped_rows=len(faults), spectra=spectra)


def _site_of(source: Source) -> str:
    return source.path.name.rpartition("}")[0]


def _read_file(source: Source) -> _Spt:
    if (time_us := time_in_name(source)) is None:
        raise StationError(f"{source} has no time in its name: name it like Site}}2005-07-01T00h30Z.spt")
    rows = [row for line in islice(source.lines(), MOST_LINES) if (row := _numbers(line))]
    singles, bands = (
        [row[0] for row in rows if len(row) == 1],
        [row for row in rows if len(row) == BAND_VALUES],
    )
    table = np.array(bands, np.float32)
    known = len(bands) in _BANDS and np.allclose(table[:, 0], _BANDS[len(bands)], atol=1e-4)
    if len(singles) != SINGLE_VALUES or not known:
        raise StationError(
            f"{source} is not a whole spectrum of 12 values and 64 or 100 bands: copy it again"
        )
    table[:, 1] *= singles[3]
    return _Spt(time_us, singles, table)


def _numbers(line: str) -> list[float]:
    """Return the numbers of a line, or none if it has other text. Any usual separator will do."""
    if "." not in line and (re.search(r"[;\t]", line) or line.count(",") == 1):
        line = re.sub(r"(?<=\d),(?=\d)", ".", line)
    try:
        return [float(cell) for cell in re.findall(r"""[^\s,;|"']+""", line)]
    except ValueError:
        return []


def _spectra(files: list[_Spt]) -> RawSpectra:
    counts = [len(file.bands) for file in files]
    table = np.full((BAND_VALUES, len(files), max(counts)), np.nan, np.float32)
    for row, file in enumerate(files):
        table[:, row, : len(file.bands)] = file.bands.T
    centres, density, direction_deg, spread_deg, skewness, kurtosis = table
    undirected = (spread_deg >= NO_DIRECTION_SPREAD_DEG) | (spread_deg <= 0)
    direction_deg[undirected] = spread_deg[undirected] = np.nan
    # The definitions of Kuik, van Vledder and Holthuijsen (1988), solved for the coefficients.
    m1 = length_of(spread_deg)
    m2 = (kurtosis * (2 - 2 * m1) ** 2 / 2 + 4 * m1 - 3).clip(-1, 1)
    second = second_coefficients(direction_deg, m2, -skewness * ((1 - m2) / 2) ** 1.5)
    frequency_hz = (centres[0] if min(counts) == max(counts) else centres).astype(float).round(3)
    return RawSpectra(frequency_hz, density, direction_deg=direction_deg, spread_deg=spread_deg, **second)
