"""Every setting, with its limits and default."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from msgspec import Meta

from drivers import Options, Signal
from station.settings.alarms import AlarmSettings
from station.settings.console import ConsoleSettings
from station.settings.values import Duration, Section
from station.times import DAY, HOUR, MINUTE, SECOND

if TYPE_CHECKING:
    from station.waves import Recipe

MAX_RECORD_SAMPLES = 262_144  # 36 h at 2 Hz
Height = Annotated[float, Meta(gt=0, le=100)]


def _check_divides_day(key: str, span: Duration) -> None:
    if span.us < SECOND or DAY % span.us:
        raise ValueError(f"{key} must be at least 1s and divide a day, as 10m, 3h and 6h do")


class StationSection(Section, frozen=True):
    name: Annotated[str, Meta(min_length=1, max_length=100)]
    data_dir: Annotated[str, Meta(min_length=1)] = "data"
    database: str | None = None
    depth_m: Annotated[float, Meta(gt=0, le=12_000)] | None = None
    latitude: Annotated[float, Meta(ge=-90, le=90)] | None = None
    longitude: Annotated[float, Meta(ge=-180, le=360)] | None = None

    def __post_init__(self) -> None:
        # Persian spelling and emoji need the two joiners.
        if not self.name.strip() or not re.sub("[\u200c\u200d]", "", self.name).isprintable():
            raise ValueError("name must be printable text on one line")


class ScheduleSection(Section, frozen=True):
    interval: Duration = Duration(3 * HOUR)
    samples: Annotated[int, Meta(ge=16, le=MAX_RECORD_SAMPLES)] = 2048

    def __post_init__(self) -> None:
        _check_divides_day("interval", self.interval)


class AnalysisSection(Section, frozen=True):
    method: Literal["ios", "csir", "datawell"] = "ios"
    # Unset, both corrections are on for counts and audio, and off for digital buoys and files in metres.
    counter_correction: bool | None = None
    buoy_correction: bool | None = None
    buoy_period_s: Annotated[float, Meta(ge=10, le=1000)] = 30.8
    buoy_drift_period_s: Annotated[float, Meta(ge=50, le=1e6)] = 460.0

    def recipe(
        self, signal: Signal, rules: Literal["station", "csir"] = "station", depth_m: float | None = None
    ) -> "Recipe":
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
    rules: Literal["station", "csir"] = "station"
    search: Duration = Duration(30 * MINUTE)  # how far from its slot a clean stretch may lie

    def __post_init__(self) -> None:
        if self.search.us > 12 * HOUR:
            raise ValueError("search must be at most 12h")


class StormSection(Section, frozen=True):
    threshold_m: Height | Literal["auto"] = 6.0  # exceeded 1 % of the time off the Cape (Rossouw 1989)
    fallback_m: Height = 6.0  # stands in for "auto" until a year of records exists
    watch: Duration = Duration(10 * MINUTE)
    lead: Duration = Duration(HOUR)
    hold: Duration = Duration(HOUR)
    release: Annotated[float, Meta(gt=0, le=1)] = 0.9

    def __post_init__(self) -> None:
        _check_divides_day("watch", self.watch)
        if self.watch.us > 10 * MINUTE:
            raise ValueError("watch must be at most 10m")
        if max(self.lead.us, self.hold.us) > DAY:
            raise ValueError("lead and hold must be at most 24h")


class TapeSection(Section, frozen=True):
    retention: Duration | None = None
    low_disk_mb: Annotated[float, Meta(ge=0, le=1e9)] = 500.0  # over a year of tape and records

    def __post_init__(self) -> None:
        if self.retention is not None and self.retention.us < 2 * DAY:
            raise ValueError("retention must be at least 2d; leave it out to keep all tape")


class Sections(Section, frozen=True):
    station: StationSection
    source: dict[str, Any] = {}  # noqa: RUF012 (msgspec copies it); checked by the driver that it names
    schedule: ScheduleSection = ScheduleSection()
    analysis: AnalysisSection = AnalysisSection()
    quality: QualitySection = QualitySection()
    storm: StormSection = StormSection()
    tape: TapeSection = TapeSection()
    alarms: AlarmSettings = AlarmSettings()
    console: ConsoleSettings = ConsoleSettings()


@dataclass(frozen=True, repr=False)
class Settings:
    """A checked `station.toml`, with its paths resolved."""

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
    alarms: AlarmSettings
    console: ConsoleSettings

    @property
    def name(self) -> str:
        return self.station.name

    @property
    def tape_dir(self) -> Path:
        return self.data_dir / "tape"

    def recipe(self, signal: Signal) -> "Recipe":
        return self.analysis.recipe(signal, self.quality.rules, self.station.depth_m)


def calibration_of(settings: Settings) -> tuple[float, float] | None:
    """The zero and scale of the station's counts; None if its driver sends metres."""
    zero, scale = (getattr(settings.source, name, None) for name in ("zero", "counts_per_m"))
    return None if zero is None or scale is None else (zero, scale)
