"""What counts as trouble. A rule clears at a safer value than it rises at, so it cannot flap on its limit."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum

from drivers import Link
from station.acquisition.link_quality import QUALITY_WINDOW_US
from station.monitoring.alarms.state import Episode, State
from station.monitoring.health import Health
from station.records import Json
from station.settings import Settings
from station.tape.header import Trust
from station.times import DAY, HOUR, SECOND, format_duration, parse_time

SEVERITIES = ("", "info", "warning", "critical")


class Calm(Enum):
    WELL = "well"
    UNKNOWN = "unknown"  # nothing to go by, so an alarm neither rises nor clears


@dataclass(frozen=True)
class Trouble:
    severity: str
    message: str
    recovery: str  # what to say when it is over
    delay_us: int = 0  # before it is announced
    hidden_us: int | None = 0  # before `status` shows it; None for not until it is announced
    mark: str = ""  # kept for the rule while the alarm lasts


Finding = Trouble | Calm


BRIEF_US = 30 * SECOND  # shorter trouble stays out of `status`, which a monitoring system may be polling
DISK_MARGIN = 1.2
AHEAD_S = 60.0
Rule = Callable[[Health, Episode | None], Finding]  # given the alarm too, if it has been announced


class Rules:
    """`undelivered` names the channels that are failing, each with its cause."""

    def __init__(self, settings: Settings, state: State, undelivered: Mapping[str, str]) -> None:
        self._settings, self._limits, self._undelivered = settings, settings.alarms, undelivered
        self._delay_us = settings.alarms.delay.us
        self._damaged_blocks = 0
        self.by_code: dict[str, Rule] = {
            "no_signal": self._no_signal,
            "adrift": lambda health, alarm: adrift(settings, state, health, alarm is not None),
            "disk": self._disk,
            "clock": self._clock,
            "backlog": self._backlog,
            "rejected": self._rejected,
            "poor_link": self._poor_link,
            "tape_damaged": self._tape_damaged,
            "low_battery": lambda health, alarm: low_battery(settings, health, alarm is not None),
            "delivery": self._delivery,
            "storm": self._storm,
        }

    def hold_us(self, code: str) -> int:
        """How long all must be well before an alarm clears. The storm watch has held on already."""
        return {"storm": 0, "tape_damaged": DAY}.get(code, self._limits.recovery.us)

    def _no_signal(self, health: Health, alarm: Episode | None) -> Finding:
        if health.link in (None, Link.UP):
            return Calm.WELL if health.link else Calm.UNKNOWN
        plain = health.link == Link.NO_PORT or health.last_sample_us is None
        message = health.link_trouble or "no signal from the buoy"
        return Trouble("critical", message, "the signal is back", self._delay_us, 0 if plain else BRIEF_US)

    def _poor_link(self, health: Health, alarm: Episode | None) -> Finding:
        if health.link != Link.UP or health.link_quality is None:
            return Calm.UNKNOWN
        percent, limit = 100 * health.link_quality, self._limits.poor_link_percent
        if percent >= (limit + min(5, (100 - limit) / 2) if alarm else limit):
            return Calm.WELL
        message = (
            f"the link is poor: {int(percent)} % of the samples came in the last "
            f"{format_duration(QUALITY_WINDOW_US)}; check the aerial and the receiver's tuning"
        )
        # One outage lowers the figure for a whole window, and is no poor link.
        return Trouble("warning", message, "the link is good again", self._delay_us + QUALITY_WINDOW_US, None)

    def _rejected(self, health: Health, alarm: Episode | None) -> Finding:
        if not _recorder_has_spoken(health):
            return Calm.UNKNOWN
        accepted = health.latest["start"] if health.latest else ""
        if health.rejected_run >= self._limits.rejected_records:
            message = f"{health.rejected_run} records in a row were rejected; `station records` says why"
            return Trouble("warning", message, "records are accepted again", mark=accepted)
        # A missing record ends the run too, and is no recovery.
        return Calm.UNKNOWN if alarm and accepted == alarm.mark else Calm.WELL

    def _storm(self, health: Health, alarm: Episode | None) -> Finding:
        if not health.storm:
            return Calm.WELL if _recorder_has_spoken(health) else Calm.UNKNOWN
        return storm_trouble(health.storm)

    def _disk(self, health: Health, alarm: Episode | None) -> Finding:
        recovery = "the disk has room, and the tape is being written"
        if health.tape_trouble:
            lost = f" and {health.dropped_samples:,} are lost" * bool(health.dropped_samples)
            message = (
                f"the tape cannot be written ({health.tape_trouble}): {health.held_samples:,} samples wait "
                f"in memory{lost}; free or mend the disk, and do not restart the station"
            )
            return Trouble("critical", message, recovery)
        if health.disk_free_mb is None:
            return Calm.UNKNOWN
        if health.disk_free_mb >= self._settings.tape.low_disk_mb * (DISK_MARGIN if alarm else 1):
            return Calm.WELL
        message = f"the disk has only {health.disk_free_mb:.0f} MB free: make room, or set tape.retention"
        return Trouble("warning", message, recovery)

    def _backlog(self, health: Health, alarm: Episode | None) -> Finding:
        recovery = "the database has caught up with the tape"
        if health.recorder_trouble:
            message = f"records wait on the tape, and cannot be stored: {health.recorder_trouble}"
            return Trouble("warning", message, recovery, self._delay_us)
        if health.backlog_records > 1 and health.clock is not None:  # a simulator may outrun the recorder
            message = f"{health.backlog_records} records wait on the tape: the database is slow or locked"
            return Trouble("warning", message, recovery, self._delay_us, BRIEF_US)
        return Calm.WELL if _recorder_has_spoken(health) or not alarm else Calm.UNKNOWN

    def _clock(self, health: Health, alarm: Episode | None) -> Finding:
        if health.clock == Trust.UNSET:
            message = "the clock is not set: samples are kept, and make no records until it is"
        elif health.clock == Trust.DOUBTFUL:
            message = "the clock is behind the tape, so the times are a guess: set the clock"
        elif health.host_clock_wrong:
            message = "the computer's clock has jumped far back, and is being ignored: set the clock"
        elif health.ahead_s > (AHEAD_S / 2 if alarm else AHEAD_S):
            message = (
                f"the samples are {health.ahead_s:.0f} s ahead of the clock: check it, and source.rate_hz"
            )
        else:
            return Calm.WELL
        return Trouble("warning", message, "the clock can be trusted again", self._delay_us)

    def _tape_damaged(self, health: Health, alarm: Episode | None) -> Finding:
        before, self._damaged_blocks = self._damaged_blocks, health.damaged_blocks
        if health.damaged_blocks <= before:
            return Calm.WELL
        message = "the tape is damaged, so the disk may be failing; `station db check` says what was lost"
        return Trouble("warning", message, "no more damage to the tape has been found for a day")

    def _delivery(self, health: Health, alarm: Episode | None) -> Finding:
        if not self._undelivered:
            return Calm.WELL
        causes = "; ".join(f"{channel}: {cause}" for channel, cause in self._undelivered.items())
        message = f"alarms are not getting out ({causes}); try `station alarms --test`"
        return Trouble("warning", message, "alarms are getting out again", self._delay_us + BRIEF_US, None)


def _recorder_has_spoken(health: Health) -> bool:
    """Until it has read the database after a start, its part of the health is blank."""
    return health.threshold_m is not None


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


def storm_trouble(storm: Json, verb: str = "has begun") -> Trouble:
    peak_m, threshold_m = storm["peak_hm0_m"], storm["threshold_m"]
    return Trouble(
        "info",
        f"a storm {verb}: Hm0 reached {peak_m:.2f} m, over the threshold of {threshold_m:g} m",
        f"the storm has ended; Hm0 peaked at {peak_m:.2f} m at {storm['peak']}",
    )
