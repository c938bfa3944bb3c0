"""The user's options for reading files. Each is needed only where a file leaves the matter open."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from drivers import Options
from drivers.counter import CounterOptions
from station.errors import StationError
from station.formats.flags import read_flags_option
from station.formats.table.headings import METRES_PER_UNIT, UNITS
from station.formats.table.zones import parse_zone

if TYPE_CHECKING:
    from drivers.audio import AudioOptions

SLOWEST_HZ, FASTEST_HZ = 0.2, 1000.0  # a slower rate does not resolve the waves


def parse_position(text: str | None) -> tuple[float, float] | None:
    """Return the latitude and the longitude that `--position` gives, or None without the option.

    >>> parse_position("51.2, -4.3")
    (51.2, -4.3)
    """
    if text is None:
        return None
    with suppress(ValueError):
        latitude, longitude = map(float, text.split(","))
        if abs(latitude) <= 90 and -180 <= longitude <= 360:
            return latitude, longitude
    raise StationError(f"--position cannot be {text!r}: give degrees north and east, like 51.2,-4.3")


@dataclass(frozen=True, kw_only=True)
class FileHints:
    """The options that apply to files of every kind."""

    unit: str | None = None  # of heights or elevations: m, cm, mm, ft or in; for samples also counts
    date_order: str | None = None  # dmy, mdy or ymd
    zone: str | None = None  # of times with no offset, such as +10:00 or Europe/London
    columns: tuple[str, ...] = ()  # each like "hs=Wave height" or "time=1"
    missing: tuple[float, ...] = ()  # missing-value codes, in addition to the usual ones
    sheets: tuple[str, ...] = ()  # those to read from a workbook, by name; * stands for any text
    site: str | None = None  # the name or id of the site to read, in files of several
    position: tuple[float, float] | None = None  # degrees north and east of the point to read from a grid
    station_position: tuple[float, float] | None = None  # stands for `position` in a grid, and nowhere else
    need_times: bool = True  # if False, undated samples start at time 0, and a series may have no times

    def __post_init__(self) -> None:
        self._normalise("date_order", ("dmy", "mdy", "ymd"))
        if self.zone is not None:
            parse_zone(self.zone)

    def _normalise(self, name: str, choices: Collection[str]) -> None:
        """Replace an option by its standard spelling, or refuse it if it is not among the choices."""
        if (given := getattr(self, name)) is not None:
            chosen = UNITS.get(given.strip().lower(), given.strip().lower())
            if chosen not in choices:
                option = name.replace("_", "-")
                raise StationError(f"--{option} cannot be {given!r}: use {', '.join(choices)}")
            object.__setattr__(self, name, chosen)


@dataclass(frozen=True, kw_only=True)
class SeriesHints(FileHints):
    """The options for series of wave heights."""

    flags: str | None = None  # a scheme of quality flags, a mapping like "0=good,6=suspect", or "ignore"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._normalise("unit", METRES_PER_UNIT)
        if self.flags is not None:
            object.__setattr__(self, "flags", self.flags.strip().lower())
            if self.flags != "ignore":
                read_flags_option(self.flags)


@dataclass(frozen=True, kw_only=True)
class SampleHints(FileHints):
    """The options for files of samples."""

    start_us: int | None = None  # dates the files that have no times, which then follow one another
    rate_hz: float | None = None
    counter: CounterOptions = field(default_factory=CounterOptions)
    audio: "AudioOptions | None" = None  # if None, sound is counted with the calibration of `counter`
    driver_options: Options | None = None  # the station's `[source]`, for the logs of its own driver
    notify: Callable[[str], None] = lambda line: None  # takes each remark on what was skipped or assumed

    def __post_init__(self) -> None:
        super().__post_init__()
        self._normalise("unit", ("counts", *METRES_PER_UNIT))
        if self.rate_hz is not None and not SLOWEST_HZ <= self.rate_hz <= FASTEST_HZ:
            raise StationError(f"--rate must be from {SLOWEST_HZ:g} to {FASTEST_HZ:g} samples a second")
