"""Every setting, with its limits and default. Each `Section` is one table of `station.toml`.

The field names are the keys in that file, so they must not change. docs/settings.md explains each key.
The tables `[alarms]` and `[publish]` have modules of their own.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from msgspec import Meta, field

from drivers import Options, Signal
from station.settings.alarms import AlarmSection
from station.settings.publish import PublishSection
from station.settings.section import TOKEN_RULE, Duration, Section, is_token
from station.times import DAY, HOUR, MINUTE, SECOND

if TYPE_CHECKING:
    from station.waves import Recipe


MAX_RECORD_SAMPLES = 262_144  # 36 h at 2 Hz
MAX_SEARCH_US = 12 * HOUR  # from a slot to the stretch that stands in for it
_Height = Annotated[float, Meta(gt=0, le=100)]
_Rules = Literal["station", "csir"]


def _check_divides_day(key: str, span: Duration) -> None:
    if span.us < SECOND or DAY % span.us:
        raise ValueError(f"{key} must be at least 1s and divide a day, as 10m, 3h and 6h do")


class StationSection(Section, frozen=True):
    """`[station]`: the name and position of the station, and where it keeps its data."""

    name: Annotated[str, Meta(min_length=1, max_length=100)]
    data_dir: Annotated[str, Meta(min_length=1)] = "data"
    database: str | None = None
    depth_m: Annotated[float, Meta(gt=0, le=12_000)] | None = None
    latitude: Annotated[float, Meta(ge=-90, le=90)] | None = None
    longitude: Annotated[float, Meta(ge=-180, le=360)] | None = None
    buoy_delay_s: Annotated[float, Meta(ge=0, le=600)] = 0.0  # from measuring a sample to sending it
    wmo_id: int | None = None  # the buoy's number from the weather service

    def __post_init__(self) -> None:
        # The zero-width joiner and non-joiner are allowed, because Persian spelling and emoji need them.
        if not self.name.strip() or not re.sub("[\u200c\u200d]", "", self.name).isprintable():
            raise ValueError("name must be printable text on one line")
        if self.wmo_id is not None and not re.fullmatch(r"[1-7](\d{4}|\d{6})", str(self.wmo_id)):
            raise ValueError("wmo_id must have 5 or 7 digits, the first from 1 to 7, as 6200024 has")


class ScheduleSection(Section, frozen=True):
    """`[schedule]`: how often a record is cut from the tape, and its length."""

    interval: Duration = Duration(3 * HOUR)
    samples: Annotated[int, Meta(ge=16, le=MAX_RECORD_SAMPLES)] = 2048

    def __post_init__(self) -> None:
        _check_divides_day("interval", self.interval)


class AnalysisSection(Section, frozen=True):
    """`[analysis]`: how a spectrum is estimated, and corrected for the response of the instruments.

    By default both corrections are on for counts and audio, and off for digital buoys and files in metres.
    """

    method: Literal["ios", "csir", "datawell"] = "ios"
    counter_correction: bool | None = None
    buoy_correction: bool | None = None
    buoy_period_s: Annotated[float, Meta(ge=10, le=1000)] = 30.8
    buoy_drift_period_s: Annotated[float, Meta(ge=50, le=1e6)] = 460.0

    def recipe(self, signal: Signal, rules: _Rules = "station", depth_m: float | None = None) -> "Recipe":
        """Return the recipe for analysing a signal with these settings."""
        from station.waves import Recipe, Response

        counter = signal.analogue if self.counter_correction is None else self.counter_correction
        response = Response(
            counting_s=1 / signal.rate_hz if counter else None,
            buoy=signal.analogue if self.buoy_correction is None else self.buoy_correction,
            buoy_period_s=self.buoy_period_s,
            buoy_drift_period_s=self.buoy_drift_period_s,
        )
        return Recipe(self.method, rules, depth_m, 1 / abs(signal.scale), response)


class QualitySection(Section, frozen=True):
    """`[quality]`: which tests decide the class of a record."""

    rules: _Rules = "station"
    search: Duration = Duration(30 * MINUTE)  # how far from its slot a clean stretch may lie

    def __post_init__(self) -> None:
        if self.search.us > MAX_SEARCH_US:
            raise ValueError("search must be at most 12h")


class StormSection(Section, frozen=True):
    """`[storm]`: when continuous recording begins and ends."""

    threshold_m: _Height | Literal["auto"] = 6.0  # exceeded 1 % of the time off the Cape (Rossouw 1989)
    fallback_m: _Height = 6.0  # used in place of "auto" until there is a year of records
    watch: Duration = Duration(10 * MINUTE)  # between two readings of Hm0
    lead: Duration = Duration(HOUR)  # recording begins this long before the threshold is crossed
    hold: Duration = Duration(HOUR)  # a storm ends after this long below the release level
    release: Annotated[float, Meta(gt=0, le=1)] = 0.9  # the release level, as a share of the threshold
    outage: Duration = Duration(6 * HOUR)  # a storm is cut short after this long with no accepted reading

    def __post_init__(self) -> None:
        _check_divides_day("watch", self.watch)
        if self.watch.us > 10 * MINUTE:
            raise ValueError("watch must be at most 10m")
        if max(self.lead.us, self.hold.us) > DAY:
            raise ValueError("lead and hold must be at most 24h")
        if not self.watch.us <= self.outage.us <= 7 * DAY:
            raise ValueError("outage must be at least as long as watch, and at most 7d")


class TapeSection(Section, frozen=True):
    """`[tape]`: how long the tape is kept, and how much of the disk should stay free."""

    retention: Duration | None = None
    low_disk_mb: Annotated[float, Meta(ge=0, le=1e9)] = 500.0  # room for over a year of tape and records

    def __post_init__(self) -> None:
        if self.retention is not None and self.retention.us < 2 * DAY:
            raise ValueError("retention must be at least 2d; leave it out to keep all tape")


class ConsoleSection(Section, frozen=True):
    """`[console]`: where the web console listens, who may use it, and how it shows times and heights."""

    host: Annotated[str, Meta(min_length=1, max_length=253)] = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65_535)] = 8080  # 0 means any free port
    token: str | None = None  # STATION_CONSOLE_TOKEN overrides it
    days: Annotated[int, Meta(ge=1, le=60)] = 5  # of Hm0 on the first screen
    units: Literal["m", "ft"] = "m"
    # The console checks these two when it starts, so that a fault in them cannot stop the daemon.
    timezone: str = "UTC"
    operator_secret: str | None = None  # STATION_CONSOLE_OPERATOR_SECRET overrides it

    def __post_init__(self) -> None:
        if self.token is not None and not is_token(self.token):
            raise ValueError(f"token {TOKEN_RULE}")


class Sections(Section, frozen=True):
    """The whole file as it is written. Add a new table both here and to `Settings`."""

    station: StationSection
    source: dict[str, Any] = field(default_factory=dict)  # its keys depend on the driver
    schedule: ScheduleSection = ScheduleSection()
    analysis: AnalysisSection = AnalysisSection()
    quality: QualitySection = QualitySection()
    storm: StormSection = StormSection()
    tape: TapeSection = TapeSection()
    alarms: AlarmSection = AlarmSection()
    console: ConsoleSection = ConsoleSection()
    publish: PublishSection = PublishSection()
    netcdf: dict[str, str] = field(default_factory=dict)  # global attributes, under any names


@dataclass(frozen=True, repr=False)
class Settings:
    """A checked `station.toml`, with its paths resolved. It has no `repr`, since it may hold passwords.

    Attributes:
        path: The absolute path of the file.
        data_dir: The folder that holds the tape, the SQLite file and the daemon's state.
        database_url: The database to use, after the default and STATION_DATABASE have been applied.
        driver: The name of the driver, from `[source]`.
        source: The rest of `[source]`, as that driver's options. The other fields are tables of the file.
    """

    path: Path
    data_dir: Path
    database_url: str
    driver: str
    source: Options
    station: StationSection
    schedule: ScheduleSection
    analysis: AnalysisSection
    quality: QualitySection
    storm: StormSection
    tape: TapeSection
    alarms: AlarmSection
    console: ConsoleSection
    publish: PublishSection
    netcdf: dict[str, str]

    @property
    def name(self) -> str:
        return self.station.name

    @property
    def tape_dir(self) -> Path:
        return self.data_dir / "tape"

    @property
    def watch_tick_us(self) -> int:
        """The time between two readings of the storm watch."""
        return min(self.storm.watch.us, self.schedule.interval.us)

    @property
    def buoy_delay_us(self) -> int:
        return round(self.station.buoy_delay_s * SECOND)

    @property
    def calibration(self) -> tuple[float, float] | None:
        """The driver's zero and its counts per metre, or None for a driver that sends metres."""
        zero, scale = getattr(self.source, "zero", None), getattr(self.source, "counts_per_m", None)
        return None if zero is None or scale is None else (zero, scale)

    def recipe(self, signal: Signal) -> "Recipe":
        """Return the recipe for analysing a signal, with this station's quality rules and depth."""
        return self.analysis.recipe(signal, self.quality.rules, self.station.depth_m)
