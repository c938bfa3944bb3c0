"""Times and durations, and their conversion to and from text.

Inside the station both are whole microseconds, in names that end in `_us`. Times count from 1970 UTC.
"""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from typing import NamedTuple

from station.errors import StationError

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
FOREVER_US = 2**62  # the stop of a period that has no end
EARLIEST_US = 1_577_836_800 * SECOND  # the start of 2020; a clock that reads earlier was never set

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_UNITS = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), SECOND),
    **dict.fromkeys(("m", "min", "minute", "minutes"), MINUTE),
    **dict.fromkeys(("h", "hr", "hour", "hours"), HOUR),
    **dict.fromkeys(("d", "day", "days"), DAY),
    **dict.fromkeys(("y", "year", "years"), 365 * DAY + 6 * HOUR),
}
_TERM = re.compile(r"\s*(\d{1,9}(?:\.\d+)?)\s*([a-z]+)\s*")


class Span(NamedTuple):
    """A period, which includes its start and excludes its stop unless a docstring says otherwise."""

    start_us: int
    stop_us: int

    def shifted(self, by_us: int) -> "Span":
        """Return the same period, later by `by_us`."""
        return Span(self.start_us + by_us, self.stop_us + by_us)


def overlaps(span: Span, others: Sequence[Span]) -> bool:
    """Whether a span shares any time with one of the others."""
    return any(span.start_us < other.stop_us and other.start_us < span.stop_us for other in others)


def merge_spans(spans: list[Span], gap_us: int = 0) -> list[Span]:
    """Sort spans, and join those that are no more than `gap_us` apart.

    >>> merge_spans([Span(8, 9), Span(0, 2), Span(3, 5)], gap_us=1)
    [Span(start_us=0, stop_us=5), Span(start_us=8, stop_us=9)]
    """
    merged: list[Span] = []
    for span in sorted(spans):
        if merged and span.start_us <= merged[-1].stop_us + gap_us:
            merged[-1] = Span(merged[-1].start_us, max(merged[-1].stop_us, span.stop_us))
        else:
            merged.append(span)
    return merged


def to_datetime(time_us: int) -> datetime:
    """Return a time as a datetime in UTC."""
    return _EPOCH + timedelta(microseconds=int(time_us))


def from_datetime(moment: datetime) -> int:
    """Return a datetime as microseconds since 1970. One with no time zone is taken to be in UTC."""
    aware = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return (aware - _EPOCH) // timedelta(microseconds=1)


def format_time(time_us: int) -> str:
    """Write a time in ISO 8601, in UTC. A fraction of a second is written only if there is one.

    Example:
        >>> format_time(DAY), format_time(SECOND // 2)
        ('1970-01-02T00:00:00Z', '1970-01-01T00:00:00.5Z')
    """
    text = to_datetime(time_us).replace(tzinfo=None).isoformat()
    return (text.rstrip("0") if "." in text else text) + "Z"


def format_optional(time_us: int | None) -> str | None:
    """Like `format_time`, but return None for None."""
    return None if time_us is None else format_time(time_us)


def find_zone(name: str) -> tzinfo:
    """Return the time zone that has a name such as Europe/London or UTC.

    Raises:
        StationError: There is no such zone.
    """
    if name.upper() == "UTC":  # this needs no table of zones
        return UTC
    from zoneinfo import ZoneInfo

    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise StationError(f"{name[:40]!r} is not a time zone: write it like Europe/London or UTC") from None


def parse_time(text: str, zone: tzinfo = UTC) -> int:
    """Read an ISO 8601 time, date, month or year. It is in `zone` unless it has an offset.

    Raises:
        StationError: The text is not a time, or its year is outside 1800 to 2500.

    Example:
        >>> format_time(parse_time("2026-03")), format_time(parse_time("2026-03-01T06:00+02:00"))
        ('2026-03-01T00:00:00Z', '2026-03-01T04:00:00Z')
    """
    written = text.strip().upper()
    if re.fullmatch(r"\d{4}(-\d\d)?", written):
        written = (written + "-01-01")[:10]  # the first day of the year or month
    try:
        moment = datetime.fromisoformat(written)
    except ValueError:
        raise StationError(f"{text!r} is not a time: write it like 2026-01-31T06:00:00Z") from None
    if not 1800 <= moment.year <= 2500:
        raise StationError(f"{text!r} is out of range: give a time between the years 1800 and 2500")
    return from_datetime(moment if moment.tzinfo else moment.replace(tzinfo=zone))


def parse_duration(text: str) -> int:
    """Read a duration such as 3h, 90s or 1h30m. A year is 365.25 days.

    Raises:
        StationError: The text is not a duration.

    Example:
        >>> parse_duration("1h30m") // MINUTE
        90
    """
    written = text.strip().lower()
    if written == "0":
        return 0
    terms = _TERM.findall(written)
    if not terms or _TERM.sub("", written) or any(unit not in _UNITS for _, unit in terms):
        raise StationError(f"{text!r} is not a duration: write it like 90s, 30m, 3h, 7d or 2y")
    return round(sum(float(number) * _UNITS[unit] for number, unit in terms))


def format_duration(span_us: float) -> str:
    """Write a duration, rounded for people to read, such as "40 s" or "3.5 h"."""
    for unit, name, least in ((DAY, "days", 2), (HOUR, "h", 1.5), (MINUTE, "min", 1.5)):
        if abs(span_us) >= least * unit:
            return f"{round(span_us / unit, 0 if unit == MINUTE else 1):g} {name}"
    return f"{span_us / SECOND:.0f} s"


def floor_to(time_us: int, step_us: int) -> int:
    """Round a time down to a multiple of a step."""
    return time_us - time_us % step_us


def ceil_to(time_us: int, step_us: int) -> int:
    """Round a time up to a multiple of a step."""
    return time_us + -time_us % step_us
