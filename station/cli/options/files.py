"""Options of the commands that read other people's files."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from station.times import parse_time

if TYPE_CHECKING:
    from station.formats.samples import Hints
    from station.settings import Settings

Start = Annotated[
    str | None,
    typer.Option("--start", metavar="TIME", help="Time of the first sample of files that have no times."),
]
Rate = Annotated[
    float | None,
    typer.Option("--rate", metavar="HZ", help="Samples a second, where neither times nor format give it."),
]
SampleUnit = Annotated[
    str | None,
    typer.Option("--unit", metavar="counts|m|cm|mm|ft", help="Unit of the samples, if the file names none."),
]
HeightUnit = Annotated[
    str | None,
    typer.Option("--unit", metavar="m|cm|mm|ft", help="Unit of the heights, if the file names none."),
]
DateOrder = Annotated[
    str | None,
    typer.Option("--date-order", metavar="dmy|mdy|ymd", help="How to read a date like 01/02/03."),
]
Zone = Annotated[
    str | None,
    typer.Option(
        "--timezone", metavar="ZONE", help="Of times with no offset: +10:00, Europe/London. Default: UTC."
    ),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="WHAT=NAME",
        help="Say which column is which, by heading or number: time=Datum, hs=3, heave=z. Repeatable.",
    ),
]
Missing = Annotated[
    list[float] | None,
    typer.Option("--missing", metavar="CODE", help="A further missing-value code. Repeatable."),
]
Channel = Annotated[
    int | None,
    typer.Option(
        "--channel", metavar="N", help="Of a WAV file, from 1. Default: the one with the subcarrier."
    ),
]
TapeSpeed = Annotated[
    float | None,
    typer.Option("--tape-speed", metavar="X", help="How fast a cassette was played: 1.002 is 0.2 % fast."),
]
Flags = Annotated[
    str | None,
    typer.Option(
        "--flags",
        metavar="SCHEME",
        help="What the quality flags mean: qartod, oceansites, cco, zero (0 is good) or ignore.",
    ),
]


def hints_from(
    settings: "Settings | None",
    start: str | None,
    rate_hz: float | None,
    unit: str | None,
    date_order: str | None,
    zone: str | None,
    columns: list[str] | None,
    missing: list[float] | None,
    channel: int | None = None,
    tape_speed: float | None = None,
) -> "Hints":
    from drivers.audio import audio_options
    from drivers.counter import CounterOptions
    from station.formats.samples import Hints

    source = settings.source if settings else None
    audio = audio_options(source, channel=channel, tape_speed=tape_speed)
    return Hints(
        start_us=None if start is None else parse_time(start),
        rate_hz=rate_hz,
        unit=unit,
        date_order=date_order,
        zone=zone,
        columns=tuple(columns or ()),
        missing=tuple(missing or ()),
        counter=source
        if isinstance(source, CounterOptions)
        else CounterOptions(zero=audio.zero, counts_per_m=audio.counts_per_m),
        audio=audio,
        notify=lambda line: print(line, file=sys.stderr),
    )
