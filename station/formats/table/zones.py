"""Time zones: finding one in a file, holding it against `--timezone`, and converting to UTC."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from itertools import pairwise
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from station.array_types import Ints
from station.errors import StationError
from station.formats.source import Source
from station.formats.table.dates import NO_TIME, UNCLEAR_ZONES, ZONE_HOURS, DateColumn
from station.formats.table.headings import words
from station.formats.table.layout import split
from station.times import HOUR, MINUTE, to_datetime

_HHMM = r"([-+])(\d\d?)(?::?([0-5]\d))?"
_PLACE = re.compile(r"\b(?:Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific)/[\w/-]+")
_MENTIONS_ZONE = re.compile(r"\b(zone|timezone|times|(utc|gmt) offset)\b")
_STEP_US = 15 * MINUTE  # clocks change only at a whole quarter of an hour
# What these abbreviations have also meant. With no `--timezone`, the user is told which meaning was taken.
_OTHER_MEANINGS = {"est": "eastern Australia", "edt": "eastern Australia", "pst": "the Philippines"}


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
    return known or ("local" if set(names) & set(UNCLEAR_ZONES) else None)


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


def zones_agree(stated: str, given: str, local_us: Ints) -> bool:
    """Return whether the zone that a file states and that of `--timezone` say the same of some local times.

    An abbreviation such as CET also agrees with a place that uses it for a part of the year.

    >>> [zones_agree(stated, "Europe/Paris", np.array([10**15])) for stated in ("cet", "+2", "utc")]
    [True, True, False]
    """
    zone, some_us = parse_zone(given), _spread(local_us)
    names = {str(datetime(2020, month, 1, tzinfo=zone).tzname()).lower() for month in (1, 7)}
    if stated in names and ZONE_HOURS.get(stated):
        return True
    return np.array_equal(to_utc(some_us, parse_zone(stated)), to_utc(some_us, zone))


def zone_conflict(source: Source, cause: str, given: str) -> StationError:
    """Return the refusal of a file whose own zone is not that of `--timezone`. `cause` states the file's."""
    remedy = "if the option is right, correct the zone in the file, and otherwise leave the option out"
    return source.refusal(f"{cause}, but --timezone says {given}; {remedy}")


def check_zones_in_cells(source: Source, dates: DateColumn, given: str | None) -> list[str]:
    """Refuse times whose own zones are unclear, or are not that of `--timezone`. Returns remarks on them."""
    if given is None:
        if unclear := sorted(dates.zones.intersection(UNCLEAR_ZONES)):
            cause = f"its times say {unclear[0].upper()}, which can mean several zones"
            raise source.refusal(f"{cause}; give theirs with --timezone, like +10:00 or Europe/London")
        return [
            f"{name.upper()} was read as UTC{ZONE_HOURS[name]:+}; if it means {_OTHER_MEANINGS[name]}, "
            "take it out of the file and give --timezone"
            for name in sorted(dates.zones & _OTHER_MEANINGS.keys())
        ]
    zoned = dates.zoned & (dates.time_us != NO_TIME)
    if (~dates.zoned & (dates.time_us != NO_TIME)).any() and not dates.zones & _OTHER_MEANINGS.keys():
        return []  # the option is for the rows that have no zone
    zone = parse_zone(given)
    for offset_us in np.unique(dates.offset_us[zoned]).tolist():
        offset = timedelta(microseconds=offset_us)
        times_us = _spread(dates.time_us[zoned & (dates.offset_us == offset_us)]).tolist()
        if any(to_datetime(each).astimezone(zone).utcoffset() != offset for each in times_us):
            names = [name.upper() for name in dates.zones if ZONE_HOURS.get(name) == offset_us / HOUR]
            stated = f"UTC{offset_us / HOUR:+g}" if offset_us else "UTC"
            spelt = f"{min(names)}, which is {stated}" if names and offset_us else stated
            raise zone_conflict(source, f"its times are in {spelt}", given)
    return []


def _spread(time_us: Ints) -> Ints:
    """Return some of the times, in order: enough to meet every season, and few enough to convert singly."""
    return np.unique(time_us[:: max(len(time_us) // 200, 1)])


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
