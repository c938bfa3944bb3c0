"""Deciding how to read times that can be read in several ways.

A time written as a number needs a unit and an origin, and a date like 01/02/03 needs an order. The
decision rests on the headings, the title and the values. The user is told of a guess, or asked to choose.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from station.array_types import Floats, Ints
from station.formats.table.cells import Cells
from station.formats.table.dates import NO_TIME, read_dates
from station.formats.table.headings import SINCE, words
from station.formats.table.reader import Table
from station.formats.table.rows import RowBlock
from station.formats.table.zones import zone_in
from station.times import DAY, HOUR, MINUTE, SECOND, format_time

FIRST_UNIX_S, LAST_UNIX_S = 1e8, 5e9  # 1973 to 2128; a smaller number is time elapsed
FIRST_DAY, LAST_DAY = -10_569, 49_431  # from 1970: 1941 to 2105
MODIFIED_JULIAN_1970 = 40_587
# The number that each way of counting days gives to 1 January 1970.
_DAY_COUNTS = {"a spreadsheet's days": 25_569, "MATLAB's days": 719_529, "Julian dates": 2_440_587.5}
# By the first letters of the unit.
_STEPS_US = {"d": DAY, "h": HOUR, "min": MINUTE, "s": SECOND, "mil": 1e3, "ms": 1e3, "mic": 1, "n": 1e-3}
# The CF conventions allow an origin like 1900-1-1 0:0:0, a spelling that `read_dates` does not accept.
_ISO = re.compile(r"(\d{4})-(\d\d?)-(\d\d?)(?:[t ]\s*(\d\d?):(\d\d?)(?::(\d\d?)(?:\.0*)?)?)?\s*([-+][\d:]+)?")
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
LEAST_SWAPPED_DAYS = 5


@dataclass(frozen=True)
class Epoch:
    """The unit and the origin of times that are written as numbers."""

    step_us: float  # the unit
    origin_us: int | None = None  # None for time elapsed since an unknown start
    local: bool = False  # the times may be in a local zone, and not in UTC
    least: float = -np.inf  # a number up to this is a code for a missing time

    def times(self, values: Floats, *, samples: bool) -> Ints:
        """Convert numbers to microseconds, or NO_TIME. `samples` is true for the times of samples."""
        written_us = values * self.step_us + (self.origin_us or 0)
        known = (np.abs(written_us) < LAST_UNIX_S * SECOND) & (values > self.least)
        resolution_us = 1
        if self.step_us >= HOUR:  # days are saved with about five decimals, so they are off by under a second
            resolution_us = 1000 if samples else MINUTE
        time_us = np.rint(np.where(known, written_us, 0) / resolution_us).astype(np.int64) * resolution_us
        return np.where(known, time_us, NO_TIME)


def find_epoch(table: Table, column: int, *, samples: bool) -> Epoch:
    """Return the epoch that a column's heading or the title states, or else guess it from the values."""
    values = table.sample_numbers(column)
    values = values[np.isfinite(values)]
    if not len(values):
        raise table.refusal(f"{table.label(column)} holds no times; name another with --column time=NAME")
    title = (line for line in table.layout.title.splitlines() if {"time", "units"} & set(words(line)))
    for text in (table.headings[column].text, *title):
        if stated := _stated_epoch(table, text):
            return stated
    usual, unit = float(np.median(values)), table.unit_of(column)
    for per_second in (1, 1e3, 1e6, 1e9):
        if FIRST_UNIX_S <= usual / per_second < LAST_UNIX_S:
            unix = Epoch(SECOND / per_second, 0, least=FIRST_UNIX_S * per_second)
            return _guessed(table, column, "Unix time", unix)
    if not unit and (np.ptp(values) < 0.5 or not samples):
        for name, days in _DAY_COUNTS.items():
            if FIRST_DAY < usual - days < LAST_DAY:
                return _guessed(table, column, name, Epoch(DAY, round(-days * DAY), local=True, least=0))
    return Epoch({"ms": 1000, "min": MINUTE}.get(unit or "s", SECOND))


def _guessed(table: Table, column: int, name: str, epoch: Epoch) -> Epoch:
    """Tell the user that an epoch is a guess, and return it."""
    remedy = "a heading like 'time (days since 1950-01-01)' says otherwise"
    table.notify(f"{table.label(column)} was read as {name}; {remedy}")
    return epoch


def _stated_epoch(table: Table, text: str) -> Epoch | None:
    """Return the epoch in a text like "MJD" or "days since 1950-01-01", or None if it states none."""
    if "mjd" in words(text) or "modified julian" in text.lower():
        return Epoch(DAY, -MODIFIED_JULIAN_1970 * DAY, least=0)
    if not (since := SINCE.search(text)):
        return None
    unit, origin = since["unit"].lower(), since["origin"].strip(" ,.").replace("_", "-")
    written, offset = origin, None
    if iso := _ISO.match(origin.lower()):
        *parts, offset = iso.groups("")
        written = "{}-{:0>2}-{:0>2} {:0>2}:{:0>2}:{:0>2}".format(*parts) + offset
    dmy, mdy = (read_dates(np.array([written.encode()]), order).time_us[0] for order in ("dmy", "mdy"))
    step_us = next((us for start, us in _STEPS_US.items() if unit.startswith(start)), None)
    if step_us is None or dmy != mdy or dmy == NO_TIME:
        raise table.refusal(
            f"its times are {since[0].strip()[:60]!r}, which is not understood; write it like "
            "'days since 1950-01-01'"
        )
    zoned = offset or re.search(r"\dz$", origin.lower()) or (not iso and zone_in(origin))
    return Epoch(step_us, int(dmy), local=not zoned)


def find_date_order(table: Table, cells_of: Callable[[RowBlock], Cells]) -> str:
    """Return the order, "dmy", "mdy" or "ymd", that fits the dates which `cells_of` takes from each block.

    The file is refused if it mixes orders, contradicts `--date-order`, or can be read in two ways.
    """
    given = table.hints.date_order
    readable = dict.fromkeys(_ORDER_WORDS, 0)  # how many dates are valid in each order
    example, marks = "", frozenset[str]()
    for rows in table.blocks(quietly=True):
        cells = cells_of(rows)
        read = {order: read_dates(cells, order) for order in readable}
        marks |= read["dmy"].marks
        dmy, mdy = read["dmy"].time_us, read["mdy"].time_us
        only_dmy, only_mdy = (dmy != NO_TIME) & (mdy == NO_TIME), (mdy != NO_TIME) & (dmy == NO_TIME)
        if not given and min(only_dmy.sum(), only_mdy.sum()) > 0.01 * len(rows):
            raise table.refusal(
                f"{rows.quoted(only_dmy.argmax())} has the day first and "
                f"{rows.quoted(only_mdy.argmax())} the month; write all dates one way"
            )
        for order, dates in read.items():
            readable[order] += int((dates.time_us != NO_TIME).sum())
        best = [order for order in readable if readable[order] >= 0.99 * max(readable.values())]
        best = _customary_orders(best, readable, marks) if given not in best else [given]
        differ = read[best[0]].time_us != read[best[-1]].time_us
        example = example or (rows.quoted(differ.argmax()) if differ.any() else "")
        if len(best) == 1 and not given:
            break
    if given and given not in best:
        raise table.refusal(f"its dates are not {_ORDER_WORDS[given]}; give --date-order {best[0]}")
    if table.date_order in best:
        return str(table.date_order)
    if len(best) > 1 and example:
        raise table.refusal(
            f"the date at {example}, could be {' or '.join(_ORDER_WORDS[order] for order in best)}; "
            f"give --date-order {' or '.join(best)}"
        )
    return best[0]


def _customary_orders(orders: list[str], readable: dict[str, int], marks: frozenset[str]) -> list[str]:
    """Return those of the best orders that people use with these separators."""
    orders = [order for order in orders if readable[order] == max(readable.values())]
    if "-" in marks:
        return orders
    unusual = {"mdy", "ymd"} if marks == {"."} else {"ymd"}
    return [order for order in orders if order not in unusual] or orders


def refuse_swapped_dates(table: Table, time_us: Ints) -> None:
    """Refuse times that come into order when day and month are swapped on the days up to the 12th.

    Such a file comes from a program that guessed the order of each date separately.
    """
    backward = int((np.diff(time_us) < 0).sum())
    if not backward or not 0 < np.median(np.diff(time_us)) <= DAY:
        return
    days = time_us // DAY
    months = days.astype("datetime64[D]").astype("datetime64[M]")
    # Both are counted from 0.
    day, month = days - months.astype("datetime64[D]").astype(np.int64), months.astype(np.int64) % 12
    swapped_days = (months + (day - month)).astype("datetime64[D]").astype(np.int64) + month
    moved = (day < 12) & (day != month)
    swapped_us = time_us + np.where(moved, swapped_days - days, 0) * DAY
    if len(np.unique(days[moved])) >= LEAST_SWAPPED_DAYS and 10 * (np.diff(swapped_us) < 0).sum() <= backward:
        first = int(moved.argmax())
        written, meant = (format_time(int(each[first]))[:10] for each in (time_us, swapped_us))
        raise table.refusal(
            f"day and month seem swapped on the days up to the 12th, as in {written} for {meant}; mend the "
            "dates, or sort the rows by time if they are right"
        )
