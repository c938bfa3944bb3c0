"""The time zone and the unit of height in which a page is shown.

They come from the link, or else from the settings. `app` sets them for each request in a context variable, so
that every filter and chart has them. Values stay in UTC and metres until they are written as text.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from typing import Self

from station.errors import StationError
from station.settings.model import ConsoleSection
from station.times import find_zone, from_datetime, to_datetime

PARAMETERS = ("tz", "units")  # of a link
METRES_PER_UNIT = {"m": 1.0, "ft": 0.3048}


@dataclass(frozen=True)
class Display:
    """A zone and a unit. `asked` holds the parameters that chose them, which the page's links pass on."""

    zone: tzinfo = UTC
    unit: str = "m"
    asked: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, settings: ConsoleSection, query: Mapping[str, str]) -> Self:
        """Return what a query asks for, with the settings as the default. Raises StationError if wrong."""
        asked = {name: query[name].replace(" ", "+") for name in PARAMETERS if query.get(name)}  # Etc/GMT+5
        if (unit := asked.get("units", settings.units)) not in METRES_PER_UNIT:
            raise StationError(f"units: {unit[:40]!r} is not a unit of height: use m or ft")
        try:
            return cls(find_zone(asked.get("tz", settings.timezone)), unit, asked)
        except StationError as error:
            raise StationError(f"tz: {error}") from None

    @property
    def metres_per_unit(self) -> float:
        return METRES_PER_UNIT[self.unit]

    def local(self, time_us: int) -> datetime:
        """Return a time in the zone."""
        return to_datetime(time_us).astimezone(self.zone)

    def to_wall_clock(self, time_us: int) -> int:
        """Return what the zone's clocks read at a time, as microseconds since they read 1970."""
        return from_datetime(self.local(time_us).replace(tzinfo=None))

    def from_wall_clock(self, reading_us: int) -> int:
        """The reverse of `to_wall_clock`. Of a reading that occurs twice, it gives the first."""
        return from_datetime(to_datetime(reading_us).replace(tzinfo=self.zone))


UTC_AND_METRES = Display()
_CURRENT = ContextVar("display", default=UTC_AND_METRES)


def display() -> Display:
    """Return the display of the request that is being served."""
    return _CURRENT.get()


@contextmanager
def displaying(chosen: Display) -> Iterator[None]:
    """Use a display within a `with` block, and in the threads that the block hands work to."""
    token = _CURRENT.set(chosen)
    try:
        yield
    finally:
        _CURRENT.reset(token)
