"""Local times to UTC."""

import re
from datetime import timedelta, timezone, tzinfo
from itertools import pairwise
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from station.errors import StationError
from station.formats.table.dates import ZONE_HOURS, Integers
from station.formats.table.headings import words
from station.formats.table.layout import split
from station.times import HOUR, MINUTE, to_datetime

_OFFSET = r"([-+])(\d\d?)(?::?([0-5]\d))?"
_PLACE = re.compile(r"\b(?:Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific)/[\w/-]+")
_SPEAKS_OF_ZONE = re.compile(r"\b(zone|timezone|times|(utc|gmt) offset)\b")
_STEP = 15 * MINUTE  # clocks change on a quarter of an hour


def named_zone(text: str) -> tzinfo:
    """The zone of `--timezone`."""
    written = text.strip().lower()
    if written in ZONE_HOURS:
        return timezone(timedelta(hours=ZONE_HOURS[written]))
    if (offset := re.fullmatch(rf"(?:utc|gmt)?\s*{_OFFSET}", written)) and int(offset[2]) <= 14:
        return timezone(int(offset[1] + "1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)))
    try:
        return ZoneInfo(text.strip())
    except (KeyError, ValueError, OSError):
        raise StationError(f"--timezone {text!r} is no zone: write it like +10:00 or Europe/London") from None


def zone_in(text: str) -> str | None:
    """The zone that a heading names, as `named_zone` takes it; "local" for one that it only hints at."""
    if offset := re.search(rf"(?:(?:utc|gmt)\s*|(?:offset|zone)[\s:=,;]+)({_OFFSET})", text.lower()):
        return offset[1]
    if place := _PLACE.search(text):
        return place[0] if place[0] in available_timezones() else "local"
    names = words(text)
    known = next((name for name in names if name in ZONE_HOURS), None)
    return known or (
        "local" if {"local", "lst", "ldt", "lt", "cst", "cdt", "ist", "ast"} & set(names) else None
    )


def zone_in_title(title: str, separator: str) -> str | None:
    """Beside the word zone or times, or under it in a row of values below a row of names."""
    lines = title.splitlines()
    for names, values in pairwise(split(line, separator) for line in lines):
        below = dict(zip(("".join(words(name)) for name in names), values, strict=False))
        if re.fullmatch(r"-?\d+", seconds := below.get("utcoffsetseconds", "")):
            hours, minutes = divmod(abs(int(seconds)) // 60, 60)
            return f"{'-' if int(seconds) < 0 else '+'}{hours}:{minutes:02}"
        if zone := zone_in(below.get("timezone", "")):
            return zone
    telling = (line for line in lines if _SPEAKS_OF_ZONE.search(" ".join(words(line))))
    return next(filter(None, map(zone_in, telling)), None)


def to_utc(local_us: Integers, zone: tzinfo) -> Integers:
    """The hour that comes twice in autumn is told apart by the order of the rows."""
    if (fixed := zone.utcoffset(None)) is not None:
        return local_us - fixed // timedelta(microseconds=1)
    if len(local_us) > 1 and local_us[0] > local_us[-1]:
        return to_utc(local_us[::-1], zone)[::-1]
    steps, which = np.unique(local_us // _STEP, return_inverse=True)
    moments = [to_datetime(step * _STEP) for step in steps.tolist()]
    before, after = (
        np.array([_offset_us(moment.replace(tzinfo=zone, fold=fold).utcoffset()) for moment in moments], int)
        for fold in (0, 1)
    )
    offset_us: Integers = before[which]
    twice = np.flatnonzero((before > after)[which])
    for rows in np.split(twice, np.flatnonzero(np.abs(np.diff(local_us[twice])) > 3 * HOUR) + 1):
        advance = np.diff(local_us[rows])
        if len(advance) and advance.min() <= 0:
            later = rows[advance.argmin() + 1 :]
            offset_us[later] = after[which[later]]
    return local_us - offset_us


def _offset_us(offset: timedelta | None) -> int:
    return (offset or timedelta()) // timedelta(microseconds=1)
