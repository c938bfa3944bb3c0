"""What a user may say about files that do not say it themselves."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from drivers.counter import CounterOptions
from station.errors import StationError
from station.formats.flags import SCHEME_NAMES
from station.formats.table.headings import METRES_PER_UNIT, UNITS
from station.formats.table.zones import parse_zone

if TYPE_CHECKING:
    from drivers.audio import AudioOptions

SLOWEST_HZ, FASTEST_HZ = 0.2, 1000.0  # slower than this, the waves themselves are not resolved


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """How to read a table. Each is needed only where the file leaves it open."""

    unit: str | None = None  # of heights or elevations: m, cm, mm, ft or in; for samples also counts
    date_order: str | None = None  # dmy, mdy or ymd
    zone: str | None = None  # of times with no offset, such as +10:00 or Europe/London
    columns: tuple[str, ...] = ()  # each like "hs=Wave height" or "time=1"
    missing: tuple[float, ...] = ()  # missing-value codes beside the usual ones

    def __post_init__(self) -> None:
        self._choose("date_order", ("dmy", "mdy", "ymd"))
        if self.zone is not None:
            parse_zone(self.zone)

    def _choose(self, name: str, choices: Collection[str]) -> None:
        if (given := getattr(self, name)) is not None:
            chosen = UNITS.get(given.strip().lower(), given.strip().lower())
            if chosen not in choices:
                raise StationError(
                    f"--{name.replace('_', '-')} cannot be {given!r}: use {', '.join(choices)}"
                )
            object.__setattr__(self, name, chosen)


@dataclass(frozen=True, kw_only=True)
class SeriesOptions(TableOptions):
    """For series of wave heights."""

    flags: str | None = None  # the provider's scheme of quality flags

    def __post_init__(self) -> None:
        super().__post_init__()
        self._choose("unit", METRES_PER_UNIT)
        self._choose("flags", SCHEME_NAMES)


@dataclass(frozen=True, kw_only=True)
class Hints(TableOptions):
    """For files of samples."""

    start_us: int | None = None  # dates files with no times, which then follow one another
    need_times: bool = True  # if not, such files start at 0
    rate_hz: float | None = None
    counter: CounterOptions = field(default_factory=CounterOptions)
    audio: "AudioOptions | None" = None  # unset, sound is counted with the calibration of `counter`
    notify: Callable[[str], None] = lambda line: None  # hears what was skipped or assumed

    def __post_init__(self) -> None:
        super().__post_init__()
        self._choose("unit", ("counts", *METRES_PER_UNIT))
        if self.rate_hz is not None and not SLOWEST_HZ <= self.rate_hz <= FASTEST_HZ:
            raise StationError(f"--rate must be from {SLOWEST_HZ:g} to {FASTEST_HZ:g} samples a second")
