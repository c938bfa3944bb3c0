"""Times by the CF conventions: a count of some unit since an origin, in some calendar."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from station.errors import StationError
from station.formats.netcdf.variables import File, Numbers, Variable
from station.formats.source import Source
from station.formats.table.zones import parse_zone
from station.times import DAY, HOUR, MINUTE, SECOND

_US_PER_UNIT = {
    spelling: size_us
    for size_us, spellings in {
        0.001: "nanosecond ns",
        1: "microsecond us",
        1000: "millisecond msec ms",
        SECOND: "second sec s",
        MINUTE: "minute min",
        HOUR: "hour hr h",
        DAY: "day d",
    }.items()
    for spelling in spellings.split()
}
_UNITS = re.compile(
    r"(?P<unit>\w+) +since +(?P<year>-?\d{1,4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)"
    r"(?:[t ]+(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:\.\d*)?))?)?)? *(?P<zone>.*)",
    re.IGNORECASE,
)
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")
_FARTHEST_US = 200 * 365 * DAY  # from 1970; a time beyond is a fill value that the file does not declare


class Times(NamedTuple):
    """Decoded times, as `RawSeries` takes them."""

    values: NDArray[np.datetime64] | NDArray[np.str_]
    zone: str | None  # None if the file names none


def find_time(file: File, dims: Collection[str]) -> Variable | None:
    """Return the variable that dates the values of another, which has these dimensions."""

    def rank(each: Variable) -> tuple[bool, ...]:
        is_time = each.standard_name == "time" or each.text("axis") == "T" or each.name.lower() == "time"
        along = bool(each.dims)
        # ERA5 gives the start of a forecast as `time`, and the time that it is for as `valid_time`.
        return along, each.name == "valid_time", is_time, each.dims == (each.name,)

    found = [
        each
        for each in file
        if set(each.dims) <= set(dims)
        and (" since " in each.text("units").lower() or (each.is_text and rank(each)[2]))
    ]
    return max(found, key=rank, default=None)


def decode_times(source: Source, variable: Variable, counts: Numbers) -> Times:
    """Return the times that some values of a variable stand for, with NaT where there is none."""
    import cftime

    units, calendar = variable.text("units"), variable.text("calendar").lower() or "standard"
    remedy = "write its units like 'hours since 1950-01-01 00:00', in the standard calendar"
    unclear = source.refusal(
        f"its times are in {units!r}, calendar {calendar!r}, which is not read; {remedy}"
    )
    if not (parts := _UNITS.fullmatch(units)):
        raise unclear
    unit = parts["unit"].lower()
    try:
        unit_us = _US_PER_UNIT.get(unit) or _US_PER_UNIT[unit.removesuffix("s")]
        origin = cftime.datetime(*map(int, parts.group("year", "month", "day")), calendar=calendar)
        if calendar in _REAL_CALENDARS:
            origin_day = origin.toordinal() - cftime.datetime(1970, 1, 1).toordinal()
        else:
            origin_day = cftime.date2num(origin, "days since 1970-01-01", calendar)
        zone = _zone(parts["zone"])
    except (KeyError, ValueError, StationError):
        raise unclear from None
    hour, minute, second = (float(each or 0) for each in parts.group("hour", "minute", "second"))
    origin_us = int(origin_day) * DAY + round(hour * HOUR + minute * MINUTE + second * SECOND)
    # A fraction of a day or an hour is seldom exact, so such times are taken to the nearest second.
    step_us = SECOND if unit_us > SECOND else 1
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.rint(counts.astype(float) * (unit_us / step_us))
        known = np.abs(steps * step_us + origin_us) < _FARTHEST_US
    time_us = np.where(known, steps, 0).astype(np.int64) * step_us + origin_us
    times = np.where(known, time_us.astype("datetime64[us]"), np.datetime64("NaT", "us"))
    if calendar not in _REAL_CALENDARS:
        source.notify(f"its calendar is {calendar!r}, and each date was taken for the real one of that name")
        times[known] = _real_dates(time_us[known], calendar)
    return Times(times, zone)


def _zone(written: str) -> str | None:
    """Return the zone that follows an origin. cftime would pass over one like -6:00 without a word."""
    zone = re.sub(r"(?i)^(z|utc|gmt)?\s*(0?0:?00|0)?$", "UTC", written) if written else None
    if zone:
        parse_zone(zone)
    return zone


def _real_dates(time_us: NDArray[np.int64], calendar: str) -> NDArray[np.datetime64]:
    """Move times from a model's calendar to the real one. A day such as 30 February becomes NaT."""
    import cftime

    days, which = np.unique(time_us // DAY, return_inverse=True)
    real = np.full(len(days), "NaT", "datetime64[us]")
    for i, each in enumerate(cftime.num2date(days, "days since 1970-01-01", calendar) if len(days) else ()):
        with suppress(ValueError):
            real[i] = date(each.year, each.month, each.day)
    return np.asarray(real[which] + (time_us % DAY).astype("timedelta64[us]"))
