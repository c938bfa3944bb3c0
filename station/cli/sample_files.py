"""The arguments that `replay` and `analyse` share."""

import sys
from typing import TYPE_CHECKING

from station.times import parse_time

if TYPE_CHECKING:
    from station.formats.samples import Hints
    from station.settings import Settings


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
