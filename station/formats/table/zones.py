"""Time zones: finding one in a heading or a title, and converting local times to UTC."""

import re
from datetime import timedelta, timezone, tzinfo
from itertools import pairwise
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from station.array_types import Ints
from station.errors import StationError
from station.formats.table.dates import ZONE_HOURS
from station.formats.table.headings import words
from station.formats.table.layout import split
from station.times import HOUR, MINUTE, to_datetime

_HHMM = r"([-+])(\d\d?)(?::?([0-5]\d))?"
_PLACE = re.compile(r"\b(?:Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific)/[\w/-]+")
_MENTIONS_ZONE = re.compile(r"\b(zone|timezone|times|(utc|gmt) offset)\b")
_STEP_US = 15 * MINUTE  # clocks change only at a whole quarter of an hour
_UNCLEAR_ZONES = frozenset(("local", "lst", "ldt", "lt", "cst", "cdt", "ist", "ast"))


def parse_zone(text: str) -> tzinfo:
    """Return the zone for an abbreviation, an offset or a name like Europe/London, as in `--timezone`."""
    written = text.strip().lower()
    if written in ZONE_HOURS:
        return timezone(timedelta(hours=ZONE_HOURS[written]))
    if (offset := re.fullmatch(rf"(?:utc|gmt)?\s*{_HHMM}", written)) and int(offset[2]) <= 14:
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-size if offset[1] == "-" else size)
    try:
        return ZoneInfo(text.strip())
    except (KeyError, ValueError, OSError):
        raise StationError(f"--timezone {text!r} is no zone: write it like +10:00 or Europe/London") from None


def zone_in(text: str) -> str | None:
    """Return the zone that a text names, for `parse_zone`. "local" means a zone that is not clear."""
    if offset := re.search(rf"(?:(?:utc|gmt)\s*|(?:offset|zone)[\s:=,;]+)({_HHMM})", text.lower()):
        return offset[1]
    if place := _PLACE.search(text):
        return place[0] if place[0] in available_timezones() else "local"
    names = words(text)
    known = next((name for name in names if name in ZONE_HOURS), None)
    return known or ("local" if _UNCLEAR_ZONES & set(names) else None)


def zone_in_title(title: str, separator: str) -> str | None:
    """Return the zone that the lines above a table name, as `zone_in` does.

    It may stand under a name such as "timezone", or in a line with a word such as "zone" or "times".
    """
    lines = title.splitlines()
    for names, values in pairwise(split(line, separator) for line in lines):
        below = dict(zip(("".join(words(name)) for name in names), values, strict=False))
        if re.fullmatch(r"-?\d+", seconds := below.get("utcoffsetseconds", "")):
            hours, minutes = divmod(abs(int(seconds)) // 60, 60)
            return f"{'-' if int(seconds) < 0 else '+'}{hours}:{minutes:02}"
        if zone := zone_in(below.get("timezone", "")):
            return zone
    mentions = (line for line in lines if _MENTIONS_ZONE.search(" ".join(words(line))))
    return next(filter(None, map(zone_in, mentions)), None)


def to_utc(local_us: Ints, zone: tzinfo) -> Ints:
    """Convert local times to UTC.

    When the clocks go back, one hour occurs twice. The order of the rows shows which of the two is meant.
    """
    if (fixed := zone.utcoffset(None)) is not None:
        return local_us - _offset_us(fixed)
    if len(local_us) > 1 and local_us[0] > local_us[-1]:
        return to_utc(local_us[::-1], zone)[::-1]
    steps, which = np.unique(local_us // _STEP_US, return_inverse=True)
    moments = [to_datetime(step * _STEP_US) for step in steps.tolist()]
    before, after = (
        np.array([_offset_us(moment.replace(tzinfo=zone, fold=fold).utcoffset()) for moment in moments], int)
        for fold in (0, 1)
    )
    offset_us: Ints = before[which]
    twice = np.flatnonzero((before > after)[which])
    for rows in np.split(twice, np.flatnonzero(np.abs(np.diff(local_us[twice])) > 3 * HOUR) + 1):
        steps_us = np.diff(local_us[rows])
        if len(steps_us) and steps_us.min() <= 0:
            later = rows[steps_us.argmin() + 1 :]
            offset_us[later] = after[which[later]]
    return local_us - offset_us


def _offset_us(offset: timedelta | None) -> int:
    return (offset or timedelta()) // timedelta(microseconds=1)
