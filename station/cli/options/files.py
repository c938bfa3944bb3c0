"""Options that say how to read a file of samples or a series of wave heights, where the file does not."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from typer import Option

from station.cli.views.output import print_remark
from station.times import parse_time

if TYPE_CHECKING:
    from station.formats.hints import SampleHints, SeriesHints
    from station.settings import Settings

StartOption = Annotated[
    str | None, Option(metavar="TIME", help="Time of the first sample of files that have no times.")
]
RateOption = Annotated[
    float | None, Option(metavar="HZ", help="Samples a second, where neither times nor format give it.")
]
SampleUnitOption = Annotated[
    str | None, Option(metavar="counts|m|cm|mm|ft", help="Unit of the samples, if the file names none.")
]
DateOrderOption = Annotated[
    str | None, Option(metavar="dmy|mdy|ymd", help="How to read a date like 01/02/03.")
]
ZoneOption = Annotated[
    str | None,
    Option(
        "--timezone", metavar="ZONE", help="Of times with no offset: +10:00, Europe/London. Default: UTC."
    ),
]
ColumnsOption = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="WHAT=NAME",
        help="Say which column is which, by heading or number: time=Datum, hs=3, heave=z. Repeatable.",
    ),
]
MissingOption = Annotated[
    list[float] | None, Option(metavar="CODE", help="A further missing-value code. Repeatable.")
]
SheetsOption = Annotated[
    list[str] | None,
    Option("--sheet", metavar="NAME", help="Which sheet of a workbook to read; * is any text. Repeatable."),
]
SiteOption = Annotated[
    str | None,
    Option("--site", metavar="NAME", help="Which site to read, by name or id, if there are several."),
]
PositionOption = Annotated[
    str | None, Option(metavar="LAT,LON", help="Read the nearest point of a grid: degrees north and east.")
]


@dataclass(frozen=True)
class SampleFileOptions:
    """How `replay` and `analyse` read files of samples."""

    date_order: DateOrderOption = None
    zone: ZoneOption = None
    columns: ColumnsOption = None
    missing: MissingOption = None
    sheets: SheetsOption = None
    site_name: SiteOption = None
    position: PositionOption = None
    channel: Annotated[
        int | None, Option(metavar="N", help="Of a WAV file, from 1. Default: the one with the subcarrier.")
    ] = None
    tape_speed: Annotated[
        float | None, Option(metavar="X", help="How fast a cassette was played: 1.002 is 0.2 % fast.")
    ] = None

    def for_reader(
        self,
        settings: "Settings | None",
        start: str | None,
        rate_hz: float | None,
        unit: str | None,
        notes: list[str] | None = None,
    ) -> "SampleHints":
        """Return these options, `--start`, `--rate` and `--unit` in the form that the readers take.

        The calibration of counts and sound comes from `settings`, if there are any. Each remark on the
        files is printed, and added to `notes`.
        """
        from drivers.audio import audio_options
        from drivers.counter import CounterOptions
        from station.formats.hints import SampleHints, parse_position

        def notify(line: str) -> None:
            print_remark(line)
            if notes is not None:
                notes.append(line)

        source = settings.source if settings else None
        audio = audio_options(source, channel=self.channel, tape_speed=self.tape_speed)
        if not isinstance(source, CounterOptions):
            source = CounterOptions(zero=audio.zero, counts_per_m=audio.counts_per_m)
        return SampleHints(
            start_us=None if start is None else parse_time(start),
            rate_hz=rate_hz,
            unit=unit,
            date_order=self.date_order,
            zone=self.zone,
            columns=tuple(self.columns or ()),
            missing=tuple(self.missing or ()),
            sheets=tuple(self.sheets or ()),
            site=self.site_name,
            position=parse_position(self.position),
            counter=source,
            audio=audio,
            driver_options=settings.source if settings else None,
            notify=notify,
        )


@dataclass(frozen=True)
class SeriesFileOptions:
    """How `import`, `climate`, `design` and `report` read series of wave heights."""

    unit: Annotated[
        str | None, Option(metavar="m|cm|mm|ft", help="Unit of the heights, if the file names none.")
    ] = None
    columns: ColumnsOption = None
    date_order: DateOrderOption = None
    zone: ZoneOption = None
    missing: MissingOption = None
    sheets: SheetsOption = None
    site_name: SiteOption = None
    position: PositionOption = None
    flags: Annotated[
        str | None,
        Option(
            metavar="SCHEME",
            help="What the quality flags mean: qartod, oceansites, cco, meds, zero (0 is good), ignore, "
            "or a list like 0=good,6=suspect.",
        ),
    ] = None

    def for_reader(self, settings: "Settings | None" = None) -> "SeriesHints":
        """Return these options in the form that the readers take.

        With `settings`, the files are of that station, so its position picks the point of a grid.
        """
        from station.formats.hints import SeriesHints, parse_position

        return SeriesHints(
            station_position=_position_of(settings) if settings else None,
            unit=self.unit,
            date_order=self.date_order,
            zone=self.zone,
            columns=tuple(self.columns or ()),
            missing=tuple(self.missing or ()),
            sheets=tuple(self.sheets or ()),
            site=self.site_name,
            position=parse_position(self.position),
            flags=self.flags,
        )


def _position_of(settings: "Settings") -> tuple[float, float] | None:
    """Return the position of the latest deployment that has one, or else that in the settings."""
    from station.logbook import Logbook

    deployments = reversed(Logbook.read(settings.data_dir).deployments)
    positions = [(each.entry.latitude, each.entry.longitude) for each in deployments]
    positions.append((settings.station.latitude, settings.station.longitude))
    return next(((north, east) for north, east in positions if north is not None and east is not None), None)
