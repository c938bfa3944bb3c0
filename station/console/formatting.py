"""How the pages write times, numbers and links. The functions are also filters in the templates."""

import math
import re
from dataclasses import dataclass
from functools import partial
from urllib.parse import quote

from station import times
from station.console.display import display
from station.errors import StationError
from station.monitoring.entry_text import describe
from station.records import Json
from station.store.overruling import samples_of
from station.times import DAY, HOUR, MINUTE, SECOND, ceil_to, floor_to, format_time, parse_time
from station.waves.parameters import PARAMETER_TABLE

# Every wave parameter by its name, with its unit as the pages write it.
WAVE_PARAMETERS = {row.name: row._replace(unit=row.unit.replace("deg", "°")) for row in PARAMETER_TABLE}
FOR_PROGRAMS = ("/api/", "/download/", "/metrics", "/healthz", "/openapi.json")  # always UTC and metres
NO_VALUE = "\N{EN DASH}"
TIME_FIELD = "%Y-%m-%dT%H:%M"  # the value of an input of the type datetime-local
STORM_MARGIN_US = 12 * HOUR  # shown on each side of a storm
_WITH_ZONE = "%-d %b %Y %H:%M %Z"
_YEAR_US = times.parse_duration("1y")


def when(time: str | int | None, form: str = "%-d %b %Y %H:%M") -> str:
    """Format a time, given in ISO 8601 or in microseconds, in the zone of the display. `%Z` names that.

    >>> when("2026-01-31T06:00:00Z")
    '31 Jan 2026 06:00'
    """
    if time is None:
        return NO_VALUE
    return display().local(parse_time(time) if isinstance(time, str) else time).strftime(form)


def number(value: float | None, digits: int = 2, unit: str = "") -> str:
    """Format a number with its unit. None and NaN become a dash."""
    if value is None or math.isnan(value):
        return NO_VALUE
    space = "" if unit in ("", "°") else "\N{NO-BREAK SPACE}"
    return f"{value:z.{digits}f}{space}{unit}"


def height(value_m: float | None, digits: int = 2, *, unit: bool = True) -> str:
    """Format a height in the unit of the display. `digits` is for metres; feet get one fewer, but some."""
    shown = display()
    value = None if value_m is None else value_m / shown.metres_per_unit
    return number(value, digits if shown.unit == "m" else max(digits - 1, 1), shown.unit if unit else "")


def unit_of(name: str) -> str:
    """Return the unit in which the wave parameter `name` is shown."""
    unit = WAVE_PARAMETERS[name].unit
    return display().unit if unit == "m" else unit


def wave_value(value: float | None, name: str, *, unit: bool = True) -> str:
    """Format a value of the wave parameter `name`, with that parameter's digits and unit.

    >>> wave_value(271.3, "direction_deg"), wave_value(2.5, "hm0_m", unit=False)
    ('271°', '2.50')
    """
    parameter = WAVE_PARAMETERS[name]
    if parameter.meanings and value is not None:
        return parameter.meanings[bool(value)]
    if parameter.unit == "m":
        return height(value, parameter.digits, unit=unit)
    return number(value, parameter.digits, parameter.unit if unit else "")


def lasted(start: str, end: str) -> str:
    """Format the duration between two times, more coarsely the longer it is."""
    span_us = parse_time(end) - parse_time(start)
    if span_us >= 2 * _YEAR_US:
        return f"{span_us / _YEAR_US:.0f} years"
    return times.format_duration(round(span_us / DAY) * DAY if span_us > 10 * DAY else span_us)


def ago(time: str, now: str) -> str:
    """Format a time as "3 h ago" or "in 3 h". A time that is only a few seconds ahead counts as now."""
    ahead = parse_time(time) - parse_time(now) > 5 * SECOND
    return f"in {lasted(now, time)}" if ahead else f"{lasted(min(time, now, key=parse_time), now)} ago"


def record_end(record: Json) -> str:
    """Return when a record's samples ended, from which its age counts. An imported one has only its start."""
    return format_time(samples_of(record).stop_us)


def duration(span_s: float) -> str:
    """Format a duration that is given in seconds."""
    return times.format_duration(max(span_s, 0) * SECOND)


def entry_in_words(entry: Json) -> str:
    """Say an entry of the logbook in words."""
    return describe(entry, partial(when, form=_WITH_ZONE))


def with_local_times(message: str) -> str:
    """Rewrite the ISO 8601 times within a stored message for the display.

    >>> with_local_times("it began at 2026-01-31T06:00:12.5Z")
    'it began at 31 Jan 2026 06:00 UTC'
    """

    def rewritten(found: re.Match[str]) -> str:
        try:
            return when(found[0], _WITH_ZONE)
        except StationError:
            return found[0]

    return re.sub(r"\d{4}-\d\d-\d\dT[\d:.]+Z", rewritten, message)


def sentence(text: str) -> str:
    """Make the first letter a capital, and leave the rest as it is."""
    return text[:1].upper() + text[1:]


def compass(degrees: float) -> str:
    """Return the nearest of the 16 points of the compass."""
    names = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
    return names.split()[round(degrees / 22.5) % 16]


@dataclass(frozen=True)
class Links:
    """Makes links to one station's pages. They are relative, so a proxy can serve them under any path."""

    station: str | None = None  # None for the console's own

    def page(self, path: str, /, **parameters: str | None) -> str:
        """Return a link with a query. Parameters that have no value are left out.

        A link to a page passes on the zone and the unit, if the request's own link chose them.

        >>> Links("west").page("records", quality="bad", kind=None)
        'records?station=west&quality=bad'
        """
        asked = {} if f"/{path}".startswith(FOR_PROGRAMS) else display().asked
        given = {k: v for k, v in {"station": self.station, **asked, **parameters}.items() if v}
        query = "&".join(f"{key}={quote(value, safe=':,/')}" for key, value in given.items())
        return (path or "./") + (f"?{query}" if query else "")

    def span(self, path: str, start_us: int | None, stop_us: int | None, **parameters: str | None) -> str:
        """Return a link with `from` and `to`."""
        period = {"from": times.format_optional(start_us), "to": times.format_optional(stop_us)}
        return self.page(path, **period, **parameters)

    def record(self, start: str | int, kind: str) -> str:
        """Return the link to a record's page."""
        return self.page("record", start=start if isinstance(start, str) else format_time(start), kind=kind)

    def storm(self, storm: Json, now: str) -> str:
        """Return the link to the History page around a storm."""
        start_us = floor_to(parse_time(storm["start"]), HOUR) - STORM_MARGIN_US
        end_us = max(parse_time(storm["end"] or now), start_us + MINUTE)
        return self.span("history", start_us, ceil_to(end_us, HOUR) + STORM_MARGIN_US)
