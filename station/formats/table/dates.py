"""Reading a column of dates and times of day in their usual spellings.

The patterns match the shape of a cell (see `cells`), so 0 in them stands for any digit.
"""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from station.array_types import Ints, Mask
from station.formats.table.cells import Cells, Shape, group_by_shape, shape_of
from station.times import DAY, HOUR, MINUTE, SECOND

NO_TIME = np.iinfo(np.int64).min
FIRST_YEAR, LAST_YEAR = 1800, 2200
CENTURY_PIVOT = 50  # a year of two digits is from 1950 to 2049, since no wave buoy is older
# fmt: off
ZONE_HOURS = {  # east of UTC; only the abbreviations that have one usual meaning
    "z": 0, "utc": 0, "gmt": 0, "ut": 0, "wet": 0, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3,
    "sast": 2, "awst": 8, "jst": 9, "acst": 9.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13,
    "hst": -10, "akst": -9, "akdt": -8, "pst": -8, "pdt": -7, "est": -5, "edt": -4,
}
_MONTH_NAMES = (  # how each month's name begins, in several European languages
    "jan ene", "feb fev", "mar mrz mrt maa", "apr avr abr", "may mai mei maj", "jun juin",
    "jul juil", "aug aou ago", "sep set", "oct okt out", "nov", "dec dez dic des",
)
# fmt: on
UNCLEAR_ZONES = ("local", "lst", "ldt", "lt", "cst", "cdt", "ist", "ast", "adt", "mst", "mdt")
ZONE_NAMES = (*ZONE_HOURS, *UNCLEAR_ZONES)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_CLOCK = (  # hyphens separate all of its parts or none, since the -05 of 19:00-05:00 is an offset
    r"(?P<hour>00?)(?:(?:(?P<hyphens>-)|[:h.]?)(?P<minute>00)"
    r"(?:(?(hyphens)-|[:m.]?)(?P<second>00)(?:[.,:](?P<fraction>0+))?)?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?"
)
_OFFSET = r"(?P<side>[-+])(?P<hours>00?)(?::?(?P<minutes>00))?"
_ZONE = rf"\s*(?P<zone>{'|'.join(ZONE_NAMES)})?\s*(?:{_OFFSET})?(?: utc)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]?\s+)?"
_NAME, _DAY, _YEAR = r"(?P<name>[a-z]{3,10})\.?", r"(?P<day>00?)(?:st|nd|rd|th|\.)?", r"(?P<year>0000|00)"
_THEN_CLOCK = rf"(?:(?:,?\s+(?:at\s+)?|[t_:-]){_CLOCK})?{_ZONE}"
# The groups `first` and `middle` occur where a cell does not show the order of day, month and year.
_SPELLINGS = [
    re.compile(rf"\s*'?{_WEEKDAY}{spelling}\s*")
    for spelling in (
        rf"(?P<year>0000)[-/. ]+(?P<month>00?)[-/. ]+(?P<day>00?){_THEN_CLOCK}",  # 1992-03-13
        rf"(?P<first>00?)(?P<mark>[-/.]) ?(?P<middle>00?)(?P=mark) ?{_YEAR}{_THEN_CLOCK}",  # 13/03/92
        rf"{_DAY}[-/ ]*{_NAME}[-/, ]*{_YEAR}{_THEN_CLOCK}",  # 13-Mar-1992
        rf"{_NAME}[-/ ]+{_DAY}[-/, ]+{_YEAR}{_THEN_CLOCK}",  # March 13, 1992
        rf"(?P<year>0000)[-/ ]{_NAME}[-/ ]{_DAY}{_THEN_CLOCK}",  # 1992-Mar-13
        rf"(?=00?:){_CLOCK}{_ZONE},?\s+(?P<first>00?)(?P<mark>[-/.])(?P<middle>00?)(?P=mark){_YEAR}",
        rf"(?=00?:){_CLOCK}{_ZONE},?\s+{_DAY}[-/ ]*{_NAME}[-/, ]*{_YEAR}",  # 06:00 13 Mar 1992
        rf"{_NAME}\s+{_DAY}\s+{_CLOCK}{_ZONE}\s+(?P<year>0000)",  # Mar 13 06:00:00 1992
        rf"(?P<year>0000)(?P<month>00)(?P<day>00)"  # 19920313, with or without a time
        rf"(?:(?:[t_ -]|\.(?=0{{6}}\s*$)|(?=(?:00){{1,3}}(?:z|\s|$))){_CLOCK})?{_ZONE}",
        r"(?P<year>0000)(?:[-/](?P<month>00?))?",  # 1992 or 1992-03
        r"(?P<month>00?)[-/](?P<year>0000)",  # 03/1992
        rf"{_NAME}[-/ ]+(?P<year>0000)",  # March 1992
        rf"{_NAME}-(?P<year>00)",  # Mar-92 is a month; a spreadsheet writes a day as 15-Mar
    )
]
_TIME_OF_DAY = re.compile(rf"\s*(?=00?:00){_CLOCK}{_ZONE}\s*")


@dataclass(frozen=True)
class DateColumn:
    """The result of `read_dates`."""

    time_us: Ints  # NO_TIME where a cell is not a date
    zoned: Mask  # the cell has its own offset, so its time is UTC already
    marks: frozenset[str]  # the separators of dates that do not show the order of day, month and year
    offset_us: Ints  # what was taken from a zoned time to make it UTC
    zones: frozenset[str]  # the abbreviations in the cells; an unclear one leaves its time as it is


@lru_cache(maxsize=4096)
def _match_date(shape: str) -> re.Match[str] | None:
    for spelling in _SPELLINGS:
        if (match := spelling.fullmatch(shape)) and _month(match.groupdict().get("name") or "jan"):
            return match
    return None


def _month(name: str) -> int | None:
    return _MONTHS.get(name[:4]) or _MONTHS.get(name[:3])


def is_date(text: str) -> bool:
    """Return whether a text is spelt like a date, with or without a time of day."""
    return _match_date(shape_of(text)) is not None


def is_time_of_day(text: str) -> bool:
    """Return whether a text is spelt like a time of day with no date."""
    return _TIME_OF_DAY.fullmatch(shape_of(text)) is not None


def read_dates(cells: Cells, order: str) -> DateColumn:
    """Convert a column of cells to times.

    Args:
        cells: The text of each cell.
        order: How to read a date like 01/02/03: "dmy", "mdy" or "ymd".

    Returns:
        Microseconds since 1970. A time without a zone is returned as if it were UTC.

    Example:
        >>> dates = read_dates(np.array([b"02/01/1970", b"1970-01-01T12:00+02:00"]), "dmy")
        >>> (dates.time_us // HOUR).tolist(), dates.zoned.tolist()
        ([24, 10], [False, True])
    """
    time_us, zoned, marks = np.full(len(cells), NO_TIME), np.zeros(len(cells), bool), set()
    offset_us, zones = np.zeros(len(cells), np.int64), set()
    for shape in group_by_shape(cells):
        if match := _match_date(shape.text):
            found = match.groupdict()
            time_us[shape.rows], offset_us[shape.rows] = _times(shape, match, order)
            zoned[shape.rows] = bool(found.get("zone") in ZONE_HOURS or found.get("side"))
            if found.get("zone") and not found.get("side"):
                zones.add(found["zone"])
            if found.get("mark"):
                marks.add(found["mark"])
    return DateColumn(time_us, zoned, frozenset(marks), offset_us, frozenset(zones))


def _times(shape: Shape, match: re.Match[str], order: str) -> tuple[Ints, Ints]:
    """Return the times in UTC, and the offsets that the cells state."""
    found = {name: text for name, text in match.groupdict().items() if text}

    def field(name: str, default: int = 0) -> Ints:
        return shape.integer(*match.span(name)) if name in found else np.array([default])

    year, month, day = field("year"), field("month", _month(found.get("name", "jan")) or 1), field("day", 1)
    if "mark" in found:
        first, middle = field("first"), field("middle")
        year, month, day = {
            "dmy": (year, middle, first),
            "mdy": (year, first, middle),
            "ymd": (first, middle, year),
        }[order]
    hour = field("hour")
    if "half" in found:
        hour = np.where(hour > 12, hour, hour % 12 + (12 if found["half"] == "p" else 0))
    offset_us = (field("hours") * HOUR + field("minutes") * MINUTE) * (-1 if found.get("side") == "-" else 1)
    offset_us += round(ZONE_HOURS.get(found.get("zone", "z"), 0) * HOUR)
    extra_us = -offset_us
    if "fraction" in found:
        digits, first_digit = min(len(found["fraction"]), 6), match.start("fraction")
        extra_us = extra_us + shape.integer(first_digit, first_digit + digits) * 10 ** (6 - digits)
    short_years = len(found["year"]) == 2
    time_us = calendar_times(year, month, day, hour, field("minute"), field("second"), short_years)
    return np.where(time_us == NO_TIME, NO_TIME, time_us + extra_us), offset_us


@lru_cache(maxsize=1)
def _month_starts() -> Ints:
    """Return the first day of every month from `FIRST_YEAR` on, in days since 1970."""
    months = np.arange(np.datetime64(f"{FIRST_YEAR}-01"), np.datetime64(f"{LAST_YEAR + 1}-02"))
    return months.astype("datetime64[D]").astype(np.int64)


def calendar_times(
    year: Ints, month: Ints, day: Ints, hour: Ints, minute: Ints, second: Ints, short_years: bool
) -> Ints:
    """Return microseconds since 1970, or NO_TIME where the calendar has no such moment.

    With `short_years`, a year under 100 is given its century.
    """
    if short_years:
        year = np.where((year < 0) | (year > 99), year, year + np.where(year < CENTURY_PIVOT, 2000, 1900))
    index = (year - FIRST_YEAR) * 12 + month - 1
    days = _month_starts().take(index, mode="clip") + day - 1
    seconds = hour * 3600 + minute * 60 + second
    valid = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    valid = valid & (days < _month_starts().take(index + 1, mode="clip")) & (minute < 60) & (second <= 60)
    return np.where(valid & (seconds >= 0) & (seconds <= 86_400), days * DAY + seconds * SECOND, NO_TIME)
