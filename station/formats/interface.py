"""What a reader is, and what it returns.

A reader answers two questions about one file: "is it in my format?" and "what does it hold?". It returns the
values as they are written. The steps in `samples/` and `series/` then convert units, check ranges, apply
flags and the user's options, and join the files.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from drivers import Batch
from station.errors import StationError
from station.formats.companions import Companions
from station.formats.flags import find_scheme
from station.formats.hints import FASTEST_HZ, SLOWEST_HZ, SampleHints, SeriesHints
from station.formats.source import Source
from station.formats.table.headings import UNITS


@dataclass(frozen=True)
class RawColumn:
    """The values of one quantity as a file gives them, and what the format says about them.

    Attributes:
        values: Numbers, or text such as "1.25", "1,25" or "MM". NaN, None and masked values are missing.
        unit: "m", "cm", "mm", "ft" or "in" for a length, "s" for a period, "deg" or "rad" for an angle.
            Spellings such as "meters" are understood. None leaves the unit of a length to `--unit`.
        fill_values: The codes that stand for a missing value, in the column's own unit.
        flag_scheme: For a column of flags: "qartod", "oceansites", "cco" or "zero", or a mapping from each
            flag (a number or a word) to "good", "suspect", "bad" or "missing". `--flags` overrides it.
        name: The column's heading, or its number from 1, for messages and `--column`. The default is its key.

    Raises:
        ValueError: If the values are not one-dimensional, or the unit or the scheme is unknown.

    Example:
        >>> RawColumn([6.5, -888, 7.0], "feet", fill_values=[-888]).unit
        'ft'
        >>> flags = RawColumn(["A", "A", "X"], flag_scheme={"A": "good", "X": "bad"})
    """

    values: ArrayLike
    unit: str | None = None
    _: KW_ONLY
    fill_values: Sequence[float] = ()
    flag_scheme: str | Mapping[Any, str] | None = None
    name: str | int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", np.asanyarray(self.values))
        if np.ndim(self.values) != 1:
            raise ValueError("the values of a column must be one-dimensional")
        if self.unit not in (None, "in"):
            if (unit := UNITS.get(str(self.unit).lower())) is None:
                raise ValueError(f"the unit {self.unit!r} is unknown")
            object.__setattr__(self, "unit", unit)
        find_scheme(self.flag_scheme)


@dataclass(frozen=True)
class RawSpectra:
    """The spectra of one file, with a row for each row of its `RawSeries` and a column for each band.

    NaN and masked values are missing. A row with no densities has no spectrum.

    Attributes:
        frequency_hz: The centres of the bands, in ascending order. If the bands differ between the rows,
            give a row of them for each, filled up with NaN.
        density_m2_hz: The variance density.
        width_hz: The widths of the bands, in the shape of `frequency_hz`. Without them, the edges of the
            bands lie midway between the centres.
        direction_deg: Where the waves of each band come from, clockwise from north.
        spread_deg: Their circular spread.
        a1, b1, a2, b2: The means of cos t, sin t, cos 2t and sin 2t, where t is such a direction. The station
            works out the direction and the spread from `a1` and `b1`, or these from those.
        check_factor: The ratio of horizontal to vertical motion.
        dof: The degrees of freedom of each density.
        true_north: Whether north is true north. False means magnetic north, or that the format does not say.

    Raises:
        ValueError: If the shapes of the arrays do not agree.

    Example:
        >>> spectra = RawSpectra([0.05, 0.1, 0.15], [[0.2, 4.0, 1.1]], direction_deg=[[270, 265, 250]])
        >>> series = RawSeries(["2024-01-01 00:00"], {}, spectra=spectra)
    """

    frequency_hz: ArrayLike
    density_m2_hz: ArrayLike
    _: KW_ONLY
    width_hz: ArrayLike | None = None
    direction_deg: ArrayLike | None = None
    spread_deg: ArrayLike | None = None
    a1: ArrayLike | None = None
    b1: ArrayLike | None = None
    a2: ArrayLike | None = None
    b2: ArrayLike | None = None
    check_factor: ArrayLike | None = None
    dof: ArrayLike | None = None
    true_north: bool = False

    def __post_init__(self) -> None:
        shape = np.shape(self.density_m2_hz)
        if len(shape) != 2:
            raise ValueError("density_m2_hz must have a row for each time and a column for each band")
        for name, values in vars(self).items():
            allowed = (shape, shape[1:]) if name in ("frequency_hz", "width_hz") else (shape,)
            if name != "true_north" and values is not None and np.shape(values) not in allowed:
                raise ValueError(f"the shape of {name} does not agree with that of density_m2_hz")


@dataclass(frozen=True)
class RawSeries:
    """All the rows of one file of wave heights, in any order.

    Attributes:
        times: The time of each row: `datetime` objects, `numpy.datetime64` values, or text with the year
            first. A row whose time is None or unreadable is left out and counted. None for a list of maxima
            that has no times.
        columns: The columns, by the words that `--column` takes: "hs" (required without "h13" or spectra),
            "hmax", "h13", "tp", "tz", "tm01", "te", "qp", "direction", "direction_true" (from true north),
            "spread", "hmax_repaired" and "lower_bound". "flag" holds the flags of the row, and "tp flag" and
            its like those of one quantity. A column under any other key is used only if the user chooses it
            with `--column`.
        zone: The zone of times that have no offset, such as "+10:00" or "Europe/London". None means that the
            format does not say, so `--timezone` applies.
        skipped_rows: How many rows the reader could not read and left out. `station import` shows the count.
        unused: The file's names for the columns that are not in `columns`. The user is told of them.
        spectra: The spectrum of each row. The station stores them, and derives from them the parameters for
            which there is no column.
        site: The name or id of the site, if the file gives it. Files of different sites are not joined.
        position: Its degrees north and east, which tell sites apart that have no names.
        also_used: The file's names for the columns of the times and the like, as in {"time": ["DATE"]}.

    Raises:
        ValueError: If the times, the columns and the spectra differ in length, or the times are numbers.

    Example:
        >>> times = ["2024-01-01 00:00", "2024-01-01 01:00"]
        >>> series = RawSeries(times, {"hs": RawColumn([150, 165], "cm"), "tp": RawColumn([9.1, 9.5])})
        >>> RawSeries(times, {"hs": RawColumn([150], "cm")})
        Traceback (most recent call last):
        ValueError: the times and the columns must be of one length
    """

    times: ArrayLike | Sequence[Any] | None
    columns: Mapping[str, RawColumn]
    _: KW_ONLY
    zone: str | None = "UTC"
    skipped_rows: int = 0
    unused: Sequence[str] = ()
    spectra: RawSpectra | None = None
    site: str | None = None
    position: tuple[float, ...] | None = None
    also_used: Mapping[str, list[str | int]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _check_rows(self.times, self.columns)
        if self.spectra and np.shape(self.spectra.density_m2_hz)[:1] != np.shape(np.asarray(self.times)):
            raise ValueError("the spectra must have a row for each time")


@dataclass(frozen=True)
class RawSamples:
    """Some or all of the rows of one file of displacements.

    Attributes:
        times: The time of each row, in the forms that `RawSeries` takes. The rows may be out of order or
            repeated. None if the rows simply follow one another at `rate_hz`.
        columns: "heave" (required, positive up), "north" with "west" or "east", and "flag". A sample that is
            flagged bad or missing keeps its place and is not used.
        rate_hz: Samples a second, for rows that have no times. None leaves it to `--rate`.
        zone, unused: As in `RawSeries`.

    Raises:
        ValueError: If the times and the columns differ in length, the times are plain numbers, or the rate
            is outside 0.2 to 1000 Hz.

    Example:
        >>> samples = RawSamples(None, {"heave": RawColumn([120, 85, -40], "mm")}, rate_hz=2.5)
    """

    times: ArrayLike | Sequence[Any] | None
    columns: Mapping[str, RawColumn]
    _: KW_ONLY
    rate_hz: float | None = None
    zone: str | None = "UTC"
    unused: Sequence[str] = ()

    def __post_init__(self) -> None:
        _check_rows(self.times, self.columns)
        if self.rate_hz is not None and not SLOWEST_HZ <= self.rate_hz <= FASTEST_HZ:
            raise ValueError(f"rate_hz must be from {SLOWEST_HZ:g} to {FASTEST_HZ:g}")


def _check_rows(times: ArrayLike | Sequence[Any] | None, columns: Mapping[str, RawColumn]) -> None:
    lengths = {np.size(column.values) for column in columns.values()}
    if times is not None:
        times = np.asarray(times)
        if times.size and times.dtype.kind in "iuf":
            raise ValueError("times cannot be plain numbers: give them as numpy.datetime64")
        lengths.add(times.size)
    if len(lengths) > 1:
        raise ValueError("the times and the columns must be of one length")


class FileReader(ABC):
    """What both kinds of reader have. One is made for each file, so it may keep what `recognises` found."""

    source: Source
    binary: ClassVar[bool] = False

    @abstractmethod
    def recognises(self) -> bool:
        """Return whether the file is in this format. It is asked of every file, so read only the head."""

    def notify(self, remark: str) -> None:
        """Tell the user what was skipped or assumed. The remark is shown after the file's name."""
        self.source.notify(remark)

    def refusal(self, cause: str) -> StationError:
        """Return the error to raise from `read` for a file that cannot be used. Say what would mend it."""
        return self.source.refusal(cause)


class SeriesReader(FileReader):
    r"""Base class of the readers for `station import`, `climate`, `design` and `report`.

    A subclass defines `recognises` and `read`, and may call `notify` and `refusal`.

    Args:
        source: The file.
        hints: The user's options. The station applies them, so a plug-in does not need them.

    Attributes:
        source: The file.
        binary: Set it to True to be offered zip, netCDF and other files that are known not to be text.

    Example:
        >>> class PierReader(SeriesReader):
        ...     def recognises(self):
        ...         return self.source.head().startswith(b"PIER")
        ...
        ...     def read(self):
        ...         times, heights = zip(*(line.split() for line in list(self.source.lines())[1:]))
        ...         return RawSeries(times, {"hs": RawColumn(heights, "ft")})
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "pier.txt")
        ...     _ = path.write_text("PIER\n2024-01-01T00:00 6.5\n")
        ...     reader = PierReader(Source(path))
        ...     reader.recognises(), reader.read().columns["hs"].values.tolist()
        (True, ['6.5'])
    """

    def __init__(self, source: Source, hints: SeriesHints | None = None) -> None:
        self.source, self._hints = source, hints or SeriesHints()
        self.companions = Companions()  # the command's other files; for the built-in readers only

    @abstractmethod
    def read(self) -> RawSeries:
        """Return the rows of the file. It is called only after `recognises` has returned True."""


class SampleReader(FileReader):
    r"""Base class of the readers for `station replay`, `analyse` and the simulator.

    A subclass defines `recognises` and `read`, and may call `notify` and `refusal`. For the logs of a driver,
    `DriverLogReader` has both already.

    Args:
        source: The file.
        hints: The user's options. The station applies them, so a plug-in does not need them.

    Attributes:
        source: The file.
        dated: Set it to True, in the class or in `recognises`, if every sample has its date in the file.
            Otherwise the first sample is dated by `start_us`, by `--start` or by the file's name.
        binary: Set it to True to be offered zip, netCDF and other files that are known not to be text.

    Example:
        >>> class RadarReader(SampleReader):
        ...     def recognises(self):
        ...         return self.source.head().startswith(b"RDR1")
        ...
        ...     def read(self):
        ...         with self.source.open() as file:
        ...             heave = np.frombuffer(file.read(), "<i2", offset=4)
        ...         yield RawSamples(None, {"heave": RawColumn(heave, "mm")}, rate_hz=4)
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "radar.bin")
        ...     _ = path.write_bytes(b"RDR1\x01\x00\xff\xff")
        ...     [part.columns["heave"].values.tolist() for part in RadarReader(Source(path)).read()]
        [[1, -1]]
    """

    dated: bool = False

    def __init__(self, source: Source, hints: SampleHints | None = None) -> None:
        self.source, self._hints = source, hints or SampleHints()

    @abstractmethod
    def read(self) -> Iterable[RawSamples | Batch]:
        """Yield the samples a part at a time. It is called only after `recognises` has returned True.

        The parts of one file are all of one type: `RawSamples` for displacements in a unit of length, or
        `drivers.Batch` for an instrument's own integers, which go on the tape unchanged.
        """

    def start_us(self) -> int | None:
        """Return the time of the first sample, in microseconds since 1970 UTC, if the format gives only that.

        It takes precedence over `--start`. The default is None.
        """
        return None
