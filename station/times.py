"""Times and durations. Inside the station both are whole microseconds, and times count from 1970 UTC."""

import re
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from station.errors import StationError

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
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
    """A period, which includes its start and excludes its stop unless its user says otherwise."""

    start_us: int
    stop_us: int


def to_datetime(time_us: int) -> datetime:
    return _EPOCH + timedelta(microseconds=int(time_us))


def from_datetime(moment: datetime) -> int:
    """Microseconds since 1970; a moment with no zone is UTC."""
    aware = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return (aware - _EPOCH) // timedelta(microseconds=1)


def format_time(time_us: int) -> str:
    """ISO 8601 with Z, with a fraction only where there is one."""
    text = to_datetime(time_us).replace(tzinfo=None).isoformat()
    return (text.rstrip("0") if "." in text else text) + "Z"


def format_optional(time_us: int | None) -> str | None:
    return None if time_us is None else format_time(time_us)


def parse_time(text: str) -> int:
    """An ISO 8601 time, date, month or year; UTC unless it has an offset."""
    written = text.strip().upper()
    if re.fullmatch(r"\d{4}(-\d\d)?", written):
        written = (written + "-01-01")[:10]
    try:
        moment = datetime.fromisoformat(written)
    except ValueError:
        raise StationError(f"{text!r} is not a time: write it like 2026-01-31T06:00:00Z") from None
    if not 1800 <= moment.year <= 2500:
        raise StationError(f"{text!r} is out of range: give a time between the years 1800 and 2500")
    return from_datetime(moment)


def parse_duration(text: str) -> int:
    """A duration such as 3h, 90s or 1h30m."""
    written = text.strip().lower()
    if written == "0":
        return 0
    terms = _TERM.findall(written)
    if not terms or _TERM.sub("", written) or any(unit not in _UNITS for _, unit in terms):
        raise StationError(f"{text!r} is not a duration: write it like 90s, 30m, 3h, 7d or 2y")
    return round(sum(float(number) * _UNITS[unit] for number, unit in terms))


def format_duration(span_us: float) -> str:
    """A span rounded for reading, such as 40 s or 3.5 h."""
    for unit, name, least in ((DAY, "days", 2), (HOUR, "h", 1.5), (MINUTE, "min", 1.5)):
        if abs(span_us) >= least * unit:
            return f"{round(span_us / unit, 0 if unit == MINUTE else 1):g} {name}"
    return f"{span_us / SECOND:.0f} s"


def floor_to(time_us: int, step_us: int) -> int:
    return time_us - time_us % step_us


def ceil_to(time_us: int, step_us: int) -> int:
    return time_us + -time_us % step_us
