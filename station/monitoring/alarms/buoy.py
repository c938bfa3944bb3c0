"""The rules for buoys that report their own position and battery."""

import math

from station.monitoring.alarms.findings import Calm, Finding, Trouble
from station.monitoring.alarms.state import State
from station.monitoring.health import Health
from station.settings import Settings
from station.times import HOUR, parse_time

EARTH_RADIUS_M = 6_371_009
FRESH_US = 2 * HOUR  # a buoy reports at least every half hour
CIRCLE_MARGIN = 0.8
FULL_BATTERY = 7
_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


def adrift(settings: Settings, state: State, health: Health, announced: bool) -> Finding:
    """The circle lies around the station's position, or else around the first that the buoy reported."""
    latitude, longitude = _reported(health, "latitude"), _reported(health, "longitude")
    if latitude is None or longitude is None or latitude == longitude == 0:  # zeros until it has a fix
        return Calm.UNKNOWN
    site = settings.station
    if site.latitude is not None and site.longitude is not None:
        mooring, centre = [site.latitude, site.longitude], "its mooring"
    else:
        state.mooring = mooring = state.mooring or [latitude, longitude]
        centre = "where it was first heard (station.latitude and longitude are not set)"
    distance_m, bearing_deg = _course(mooring[0], mooring[1], latitude, longitude)
    if distance_m <= settings.alarms.watch_circle_m * (CIRCLE_MARGIN if announced else 1):
        return Calm.WELL
    far = f"{distance_m:.0f} m" if distance_m < 2000 else f"{distance_m / 1000:.1f} km"
    message = (
        f"the buoy may be adrift: it is at {abs(latitude):.4f} {'NS'[latitude < 0]}, {abs(longitude):.4f} "
        f"{'EW'[longitude < 0]}, {far} {_POINTS[round(bearing_deg / 45) % 8]} of {centre}"
    )
    return Trouble("critical", message, "the buoy is back in its watch circle", settings.alarms.delay.us)


def low_battery(settings: Settings, health: Health, announced: bool) -> Finding:
    level, limit = _reported(health, "battery"), settings.alarms.low_battery
    if level is None:
        return Calm.UNKNOWN
    if level >= min(limit + (2 if announced else 1), FULL_BATTERY):  # the level dips on a cold night
        return Calm.WELL
    message = f"the buoy's battery is low, at {level:g} of {FULL_BATTERY}: plan a visit"
    return Trouble("warning", message, "the buoy's battery is good again", settings.alarms.delay.us)


def _reported(health: Health, key: str) -> float | None:
    if not health.buoy or health.now_us is None:
        return None
    value, age_us = health.buoy.get(key), health.now_us - parse_time(health.buoy["time"])
    return value if isinstance(value, int | float) and math.isfinite(value) and age_us <= FRESH_US else None


def _course(*degrees: float) -> tuple[float, float]:
    """The great-circle distance and first bearing from one latitude and longitude to another."""
    lat_a, lon_a, lat_b, lon_b = map(math.radians, degrees)
    east = math.cos(lat_b) * math.sin(lon_b - lon_a)
    across = math.cos(lat_b) * math.cos(lon_b - lon_a)
    north = math.cos(lat_a) * math.sin(lat_b) - math.sin(lat_a) * across
    along = math.sin(lat_a) * math.sin(lat_b) + math.cos(lat_a) * across
    return EARTH_RADIUS_M * math.atan2(math.hypot(east, north), along), math.degrees(math.atan2(east, north))
