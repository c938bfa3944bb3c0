"""Times and numbers as the pages write them."""

from station.times import DAY, SECOND, format_duration, parse_duration, parse_time, to_datetime

NONE = "\N{EN DASH}"
_YEAR_US = parse_duration("1y")


def when(time: str | int | None, form: str = "%-d %b %Y %H:%M") -> str:
    if time is None:
        return NONE
    return to_datetime(parse_time(time) if isinstance(time, str) else time).strftime(form)


def number(value: float | None, digits: int = 2, unit: str = "") -> str:
    if value is None or value != value:
        return NONE
    space = "" if unit in ("", "°") else "\N{NO-BREAK SPACE}"
    return f"{value:z.{digits}f}{space}{unit}"


def lasted(start: str, end: str) -> str:
    span_us = parse_time(end) - parse_time(start)
    if span_us >= 2 * _YEAR_US:
        return f"{span_us / _YEAR_US:.0f} years"
    return format_duration(round(span_us / DAY) * DAY if span_us > 10 * DAY else span_us)


def ago(time: str, now: str) -> str:
    ahead = parse_time(time) - parse_time(now) > 5 * SECOND
    return f"in {lasted(now, time)}" if ahead else f"{lasted(min(time, now, key=parse_time), now)} ago"


def seconds(span_s: float) -> str:
    return format_duration(max(span_s, 0) * SECOND)


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def compass(degrees: float) -> str:
    names = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
    return names.split()[round(degrees / 22.5) % 16]
