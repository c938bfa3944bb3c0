"""What a writer is given: its options, and a feed of samples or of records with their spectra.

The feeds are protocols, because this package may not import the tape or the database. `station.export`
implements them. Both read lazily, so an export of any length needs little memory.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from drivers import Signal
from station.array_types import Floats, Ints
from station.records import Json
from station.settings.model import StationSection


class WriterOptions(NamedTuple):
    """What a writer needs besides the data."""

    output: Path
    site: StationSection
    attributes: Mapping[str, str]  # the user's own, such as institution and license
    notify: Callable[[str], None]  # takes a remark for the user


class TimedSamples(Protocol):
    """Samples of one signal, each with its time."""

    @property
    def signal(self) -> Signal: ...

    @property
    def time_us(self) -> Ints: ...

    @property
    def raw(self) -> NDArray[np.int32]: ...

    @property
    def status(self) -> NDArray[np.uint8]: ...


class SampleFeed(Protocol):
    """The samples that were selected for export."""

    def samples(self) -> Iterator[TimedSamples]:
        """Yield the samples, in order of time unless the user asked for them as written."""

    def is_directional(self) -> bool:
        """Return whether any of the samples may have north and west channels."""


@dataclass(frozen=True)
class BandSpectrum:
    """A record's spectrum, with one value for each frequency band."""

    frequency_hz: Floats  # the centres of the bands
    density_m2_hz: Floats
    dof: Floats | None = None  # degrees of freedom
    direction_deg: Floats | None = None
    spread_deg: Floats | None = None

    def rebinned(self, frequency_hz: Floats) -> "BandSpectrum":
        """Return the spectrum on other bands, without degrees of freedom unless the bands are the same.

        The variance of each old band is shared among the new bands that it overlaps.

        Example:
            >>> spectrum = BandSpectrum(np.array([0.1, 0.2, 0.3, 0.4]), np.array([1.0, 3.0, 6.0, 2.0]))
            >>> spectrum.rebinned(np.array([0.15, 0.35])).density_m2_hz.round(6).tolist()
            [2.0, 4.0]
        """
        if len(frequency_hz) == len(self.frequency_hz) and np.allclose(frequency_hz, self.frequency_hz):
            return self
        old, new = band_edges(self.frequency_hz), band_edges(frequency_hz)
        overlap_hz = np.maximum(np.minimum(new[1:, None], old[1:]) - np.maximum(new[:-1, None], old[:-1]), 0)
        variance = overlap_hz * np.nan_to_num(self.density_m2_hz)
        density = variance.sum(axis=1) / np.diff(new)
        if self.direction_deg is None or self.spread_deg is None:
            return BandSpectrum(frequency_hz, density)
        # Directions are averaged as their first circular moments, whose length is 1 - spread^2 / 2.
        moments = (1 - np.radians(self.spread_deg) ** 2 / 2) * np.exp(1j * np.radians(self.direction_deg))
        weights = (variance * np.isfinite(moments)).sum(axis=1)
        with np.errstate(invalid="ignore", divide="ignore"):
            mean = variance @ np.nan_to_num(moments) / weights
        spread_deg = np.degrees(np.sqrt(2 * np.maximum(1 - np.abs(mean), 0)))
        return BandSpectrum(frequency_hz, density, None, np.degrees(np.angle(mean)) % 360, spread_deg)


def band_edges(frequency_hz: Floats) -> Floats:
    """Return the edges of bands. In every method of analysis they lie midway between the centres."""
    middles = (frequency_hz[1:] + frequency_hz[:-1]) / 2
    if not len(middles):
        return np.array([0.5 * frequency_hz[0], 1.5 * frequency_hz[0]])
    first, last = 2 * frequency_hz[0] - middles[0], 2 * frequency_hz[-1] - middles[-1]
    return np.concatenate([[max(first, 0.0)], middles, [last]])


class RecordEntry(NamedTuple):
    """A record with its start, and its spectrum if it has one."""

    start_us: int
    record: Json
    spectrum: BandSpectrum | None


class CommonBands(NamedTuple):
    """The bands for a file in which all spectra must have the same."""

    frequency_hz: Floats  # those that most of the spectra have
    directional: bool  # whether any spectrum has directions


class RecordFeed(Protocol):
    """The records that were selected for export."""

    columns: Sequence[str]  # the keys of each record
    count: int  # how many records have been given out so far

    def records(self) -> Iterator[Json]:
        """Yield the records in order of time, as `station records --json` prints them."""

    def entries(self, default_qualities: Sequence[str] = ()) -> Iterator[RecordEntry]:
        """Yield the records with their spectra. `default_qualities` apply if the user selected none."""

    def one_per(self, step: str, step_us: int, entries: Iterable[RecordEntry]) -> Iterator[RecordEntry]:
        """Yield the best entry of each time step. `step` names the step in the remark about the others."""

    def common_bands(self) -> CommonBands | None:
        """Return the bands that most of the spectra have, or None if there is no spectrum."""

    def buoy_report(self, start_us: int) -> Json:
        """Return what the buoy reported about itself during a record. It is empty if there is no report."""
