"""The buoy's fixes, and how far they lie from its mooring."""

import math
from typing import TYPE_CHECKING, NamedTuple

from station.times import parse_time

if TYPE_CHECKING:
    from station.records import Json

EARTH_RADIUS_M = 6_371_009
_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


class Fix(NamedTuple):
    """A position that the buoy reported, in degrees north and east."""

    time_us: int
    latitude: float
    longitude: float

    def __str__(self) -> str:
        return format_position(self.latitude, self.longitude)

    def distance_m(self, latitude: float, longitude: float) -> float:
        """The distance from a position, along a great circle."""
        return self.seen_from(latitude, longitude)[0]

    def offset(self, latitude: float, longitude: float) -> str:
        """Where it lies from a position, such as "2.4 km north-east"."""
        distance_m, bearing_deg = self.seen_from(latitude, longitude)
        distance = f"{distance_m:.0f} m" if distance_m < 2000 else f"{distance_m / 1000:.1f} km"
        return f"{distance} {_COMPASS[round(bearing_deg / 45) % 8]}"

    def seen_from(self, latitude: float, longitude: float) -> tuple[float, float]:
        """Return its distance from a position in metres, and the initial bearing from there in degrees."""
        lat_a, lon_a, lat_b, lon_b = map(math.radians, (latitude, longitude, self.latitude, self.longitude))
        east = math.cos(lat_b) * math.sin(lon_b - lon_a)
        across = math.cos(lat_b) * math.cos(lon_b - lon_a)
        north = math.cos(lat_a) * math.sin(lat_b) - math.sin(lat_a) * across
        along = math.sin(lat_a) * math.sin(lat_b) + math.cos(lat_a) * across
        angle = math.atan2(math.hypot(east, north), along)
        return EARTH_RADIUS_M * angle, math.degrees(math.atan2(east, north))


def fix_of(report: "Json | None") -> Fix | None:
    """Return the position in a report, if it has one. A buoy may send zeros until it has a fix."""
    if report is None:
        return None
    position = [report.get("latitude"), report.get("longitude")]
    numbers = [value for value in position if isinstance(value, int | float) and math.isfinite(value)]
    return Fix(parse_time(report["time"]), *numbers) if len(numbers) == 2 and any(numbers) else None


def format_position(latitude: float, longitude: float) -> str:
    """Write a position for people.

    >>> format_position(-34.2, 358.29)
    '34.2000 S, 1.7100 W'
    """
    east = longitude - 360 if longitude > 180 else longitude
    return f"{abs(latitude):.4f} {'S' if latitude < 0 else 'N'}, {abs(east):.4f} {'W' if east < 0 else 'E'}"
