"""Dates and times of day in their usual spellings."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from station.formats.table.cells import Cells, Shape, shape_of, shapes
from station.times import DAY, HOUR, MINUTE, SECOND

Integers = NDArray[np.int64]

NO_TIME = np.iinfo(np.int64).min
FIRST_YEAR, LAST_YEAR = 1800, 2200
CENTURY_PIVOT = 50  # two digits are a year from 1950 to 2049; wave buoys are no older
ZONE_HOURS = {  # only the abbreviations that have one meaning
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "ut": 0,
    "wet": 0,
    "bst": 1,
    "cet": 1,
    "cest": 2,
    "eet": 2,
    "eest": 3,
    "sast": 2,
    "awst": 8,
    "jst": 9,
    "acst": 9.5,
    "aest": 10,
    "aedt": 11,
    "nzst": 12,
    "nzdt": 13,
    "hst": -10,
    "akst": -9,
    "akdt": -8,
    "pst": -8,
    "pdt": -7,
    "est": -5,
    "edt": -4,
}
_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            *("jan ene", "feb fev", "mar mrz mrt maa", "apr avr abr", "may mai mei maj", "jun juin"),
            *("jul juil", "aug aou ago", "sep set", "oct okt out", "nov", "dec dez dic des"),
        ),
        1,
    )
    for name in names.split()
}
_CLOCK = (
    r"(?P<hour>00?)(?:[:h.-]?(?P<minute>00)(?:[:m.-]?(?P<second>00)(?:[.,:](?P<fraction>0+))?)?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?"
)
_OFFSET = r"(?P<side>[-+])(?P<hours>00?)(?::?(?P<minutes>00))?"
_ZONE = rf"\s*(?P<zone>{'|'.join(ZONE_HOURS)})?\s*(?:{_OFFSET})?(?: utc)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]?\s+)?"
_NAME, _DAY, _YEAR = r"(?P<name>[a-z]{3,10})\.?", r"(?P<day>00?)(?:st|nd|rd|th|\.)?", r"(?P<year>0000|00)"
_THEN_CLOCK = rf"(?:(?:,?\s+(?:at\s+)?|[t_:-]){_CLOCK})?{_ZONE}"
_SPELLINGS = [
    re.compile(rf"\s*'?{_WEEKDAY}{spelling}\s*")
    for spelling in (
        rf"(?P<year>0000)[-/. ]+(?P<month>00?)[-/. ]+(?P<day>00?){_THEN_CLOCK}",
        rf"(?P<first>00?)(?P<mark>[-/.]) ?(?P<middle>00?)(?P=mark) ?{_YEAR}{_THEN_CLOCK}",
        rf"{_DAY}[-/ ]*{_NAME}[-/, ]*{_YEAR}{_THEN_CLOCK}",
        rf"{_NAME}[-/ ]+{_DAY}[-/, ]+{_YEAR}{_THEN_CLOCK}",
        rf"(?P<year>0000)[-/ ]{_NAME}[-/ ]{_DAY}{_THEN_CLOCK}",
        rf"(?=00?:){_CLOCK}{_ZONE},?\s+(?P<first>00?)(?P<mark>[-/.])(?P<middle>00?)(?P=mark){_YEAR}",
        rf"(?=00?:){_CLOCK}{_ZONE},?\s+{_DAY}[-/ ]*{_NAME}[-/, ]*{_YEAR}",
        rf"{_NAME}\s+{_DAY}\s+{_CLOCK}{_ZONE}\s+(?P<year>0000)",
        rf"(?P<year>0000)(?P<month>00)(?P<day>00)"
        rf"(?:(?:[t_ -]|\.(?=0{{6}}\s*$)|(?=(?:00){{1,3}}(?:z|\s|$))){_CLOCK})?{_ZONE}",
        r"(?P<year>0000)(?:[-/](?P<month>00?))?",
        r"(?P<month>00?)[-/](?P<year>0000)",
        rf"{_NAME}[-/ ]+(?P<year>0000)",
        rf"{_NAME}-(?P<year>00)",  # a spreadsheet's month; it writes a day as 15-Jan
    )
]
_TIME_OF_DAY = re.compile(rf"\s*(?=00?:00){_CLOCK}{_ZONE}\s*")


@dataclass(frozen=True)
class Dates:
    time_us: Integers  # NO_TIME where a cell is no date
    zoned: NDArray[np.bool_]  # the cell has its own offset, so its time is UTC already
    marks: frozenset[str]  # the separators of dates that do not show the order of day, month and year


@lru_cache(maxsize=4096)
def _match(shape: str) -> re.Match[str] | None:
    for spelling in _SPELLINGS:
        if (match := spelling.fullmatch(shape)) and _month(match.groupdict().get("name") or "jan"):
            return match
    return None


def _month(name: str) -> int | None:
    return _MONTHS.get(name[:4]) or _MONTHS.get(name[:3])


def is_date(text: str) -> bool:
    return _match(shape_of(text)) is not None


def is_time_of_day(text: str) -> bool:
    return _TIME_OF_DAY.fullmatch(shape_of(text)) is not None


def read_dates(cells: Cells, order: str) -> Dates:
    """The times of a column, with dates like 01/02/03 read in `order`: dmy, mdy or ymd."""
    time_us, zoned, marks = np.full(len(cells), NO_TIME), np.zeros(len(cells), bool), set()
    for shape in shapes(cells):
        if match := _match(shape.text):
            found = match.groupdict()
            time_us[shape.rows] = _times(shape, match, order)
            zoned[shape.rows] = bool(found.get("zone") or found.get("side"))
            if found.get("mark"):
                marks.add(found["mark"])
    return Dates(time_us, zoned, frozenset(marks))


def _times(shape: Shape, match: re.Match[str], order: str) -> Integers:
    found = {name: text for name, text in match.groupdict().items() if text}

    def field(name: str, default: int = 0) -> Integers:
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
        hour = np.where(hour > 12, hour, hour % 12 + 12 * (found["half"] == "p"))
    within_us = -round(ZONE_HOURS[found.get("zone", "z")] * HOUR) + (
        field("hours") * HOUR + field("minutes") * MINUTE
    ) * (1 if found.get("side") == "-" else -1)
    if "fraction" in found:
        digits, first_digit = min(len(found["fraction"]), 6), match.start("fraction")
        within_us = within_us + shape.integer(first_digit, first_digit + digits) * 10 ** (6 - digits)
    time_us = civil_times(year, month, day, hour, field("minute"), field("second"), len(found["year"]) == 2)
    return np.where(time_us == NO_TIME, NO_TIME, time_us + within_us)


@lru_cache(maxsize=1)
def _month_starts() -> Integers:
    months = np.arange(np.datetime64(f"{FIRST_YEAR}-01"), np.datetime64(f"{LAST_YEAR + 1}-02"))
    return months.astype("datetime64[D]").astype(np.int64)


def civil_times(
    year: Integers,
    month: Integers,
    day: Integers,
    hour: Integers,
    minute: Integers,
    second: Integers,
    short_years: bool,
) -> Integers:
    """Microseconds since 1970, or NO_TIME where the calendar has no such moment."""
    if short_years:
        year = np.where((year < 0) | (year > 99), year, year + np.where(year < CENTURY_PIVOT, 2000, 1900))
    index = (year - FIRST_YEAR) * 12 + month - 1
    days = _month_starts().take(index, mode="clip") + day - 1
    seconds = hour * 3600 + minute * 60 + second
    valid = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    valid = valid & (days < _month_starts().take(index + 1, mode="clip")) & (minute < 60) & (second <= 60)
    return np.where(valid & (seconds >= 0) & (seconds <= 86_400), days * DAY + seconds * SECOND, NO_TIME)
