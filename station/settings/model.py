"""Every setting, with its limits and default."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal
from urllib.parse import urlsplit

from msgspec import Meta

from drivers import Options, Signal
from station.errors import StationError
from station.settings.values import Duration, Section
from station.times import DAY, HOUR, MINUTE, SECOND

Code = Literal[
    "no_signal",
    "poor_link",
    "rejected",
    "storm",
    "disk",
    "backlog",
    "clock",
    "tape_damaged",
    "adrift",
    "low_battery",
    "delivery",
]
WEB_ADDRESS_FORM = 'an address like "https://host/path", in ASCII and with no spaces'
_FROM_ENVIRONMENT = "env:"
_MAIL_ADDRESS = re.compile(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w.-]+", re.ASCII)


def secret(written: str) -> str:
    """The text itself, or for "env:NAME" that environment variable. Only what sends ever asks."""
    if not written.startswith(_FROM_ENVIRONMENT):
        return written
    name = written.removeprefix(_FROM_ENVIRONMENT)
    if not (value := os.environ.get(name, "").strip()):
        raise StationError(f"the environment variable {name} is not set")
    return value


def is_web_address(text: str) -> bool:
    try:
        parts = urlsplit(text)
        named = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
    return named and bool(re.fullmatch(r"[!-~]+", text))


class EmailSettings(Section, frozen=True):
    to: str | list[str]
    host: Annotated[str, Meta(min_length=1)] = "localhost"
    port: Annotated[int, Meta(ge=1, le=65_535)] | None = None  # the usual one for the security
    security: Literal["starttls", "tls", "none"] | None = None  # by the port; none on this machine
    sender: str | None = None
    user: str | None = None
    password: str | None = None

    def __post_init__(self) -> None:
        if not self.recipients or not all(map(_MAIL_ADDRESS.fullmatch, self.recipients)):
            raise ValueError('to must be an address like "waves@example.org", or a list of them')
        if self.sender is not None and not _MAIL_ADDRESS.fullmatch(self.sender):
            raise ValueError('sender must be an address like "station@example.org"')
        if not re.fullmatch(r"[\w.-]+|[0-9a-fA-F]*:[0-9a-fA-F]*:[0-9a-fA-F:.]*", self.host):
            raise ValueError('host must be a name like "mail.example.org"; the port has a key of its own')
        if (self.user is None) != (self.password is None):
            raise ValueError("user and password go together: give both, or neither")
        if self.password is not None and self.security == "none" and not self.local:
            raise ValueError('security "none" would send the password in the clear: use "starttls" or "tls"')

    @property
    def recipients(self) -> list[str]:
        return [each.strip() for each in (self.to.split(",") if isinstance(self.to, str) else self.to)]

    @property
    def local(self) -> bool:
        return self.host in ("localhost", "127.0.0.1", "::1")


class AlarmSettings(Section, frozen=True):
    delay: Duration = Duration(5 * MINUTE)  # outlasts a ship in the radio's path, or a database's restart
    recovery: Duration = Duration(5 * MINUTE)
    remind: Duration | None = None
    off: tuple[Code, ...] = ()
    poor_link_percent: Annotated[float, Meta(ge=0, le=99)] = 90.0
    rejected_records: Annotated[int, Meta(ge=1, le=24)] = 3
    watch_circle_m: Annotated[float, Meta(ge=10, le=1e6)] = 500.0  # a mooring is about twice the depth
    low_battery: Annotated[int, Meta(ge=0, le=6)] = 1  # on the buoy's scale of 0 to 7
    webhook: str | None = None
    webhook_token: str | None = None
    command: str | list[str] | None = None
    email: EmailSettings | None = None

    def __post_init__(self) -> None:
        if self.webhook is not None and not (
            self.webhook.startswith(_FROM_ENVIRONMENT) or is_web_address(self.webhook)
        ):
            raise ValueError(f'webhook must be {WEB_ADDRESS_FORM}, or "env:NAME"')
        if self.webhook_token is not None and self.webhook is None:
            raise ValueError("webhook_token needs a webhook: add one, or leave the token out")
        if self.command is not None and not (self.arguments[:1] != [""] and self.arguments):
            raise ValueError('command must name a program, like ["/usr/local/bin/page", "harbour"]')
        if isinstance(self.command, str) and re.search(r"[\s|;&<>$]", self.command):
            raise ValueError('command goes through no shell: write it as a list, like ["page", "harbour"]')
        if self.remind is not None and self.remind.us < MINUTE:
            raise ValueError("remind must be at least 1m; leave it out for no reminders")

    @property
    def arguments(self) -> list[str]:
        return [self.command] if isinstance(self.command, str) else self.command or []


TOKEN_RULE = "must be at most 200 ASCII letters, digits or signs, with no space"


class ConsoleSettings(Section, frozen=True):
    host: Annotated[str, Meta(min_length=1, max_length=253)] = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65_535)] = 8080  # 0 takes any that is free
    token: str | None = None  # STATION_CONSOLE_TOKEN overrides it
    days: Annotated[int, Meta(ge=1, le=60)] = 5  # of Hm0 on the first screen

    def __post_init__(self) -> None:
        if self.token is not None and not is_token(self.token):
            raise ValueError(f"token {TOKEN_RULE}")


def is_token(text: str) -> bool:
    """Whether the text can travel in an Authorization header."""
    return re.fullmatch(r"[!-~]{1,200}", text) is not None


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
