"""The order of day and month: which one a file keeps, and whether it keeps to one."""

from collections.abc import Callable

import numpy as np

from station.formats.table.dates import NO_TIME, Integers, read_dates
from station.formats.table.reader import Table
from station.formats.table.rows import Rows
from station.formats.table.shapes import Cells
from station.times import DAY, format_time

_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
LEAST_SWAPPED_DAYS = 5


def find_order(table: Table, cells_of: Callable[[Rows], Cells]) -> str:
    """The one order of day, month and year that fits the whole file."""
    given = table.options.date_order
    fitting = dict.fromkeys(_ORDER_WORDS, 0)
    example, marks = "", frozenset[str]()
    for rows in table.blocks(quietly=True):
        cells = cells_of(rows)
        read = {order: read_dates(cells, order) for order in fitting}
        marks |= read["dmy"].marks
        dmy, mdy = read["dmy"].time_us, read["mdy"].time_us
        only_dmy, only_mdy = (dmy != NO_TIME) & (mdy == NO_TIME), (mdy != NO_TIME) & (dmy == NO_TIME)
        if not given and min(only_dmy.sum(), only_mdy.sum()) > 0.01 * len(rows):
            raise table.refusal(
                f"{rows.quoted(only_dmy.argmax())} has the day first and "
                f"{rows.quoted(only_mdy.argmax())} the month; write all dates one way"
            )
        for order, dates in read.items():
            fitting[order] += int((dates.time_us != NO_TIME).sum())
        best = [order for order in fitting if fitting[order] >= 0.99 * max(fitting.values())]
        best = _customary(best, fitting, marks) if given not in best else [given]
        differ = read[best[0]].time_us != read[best[-1]].time_us
        example = example or (rows.quoted(differ.argmax()) if differ.any() else "")
        if len(best) == 1 and not given:
            break
    if given and given not in best:
        raise table.refusal(f"its dates are not {_ORDER_WORDS[given]}; give --date-order {best[0]}")
    if len(best) > 1 and example:
        raise table.refusal(
            f"the date at {example}, could be {' or '.join(_ORDER_WORDS[order] for order in best)}; "
            f"give --date-order {' or '.join(best)}"
        )
    return best[0]


def _customary(orders: list[str], fitting: dict[str, int], marks: frozenset[str]) -> list[str]:
    """Of the orders that fit, those that people use with these separators."""
    orders = [order for order in orders if fitting[order] == max(fitting.values())]
    unusual = {"mdy", "ymd"} if marks == {"."} else set() if "-" in marks else {"ymd"}
    return [order for order in orders if order not in unusual] or orders


def check_unswapped(table: Table, time_us: Integers) -> None:
    """Refuse rows that come into order once day and month change places on the days up to the 12th.

    A program that guesses the order of each date by itself leaves a file so.
    """
    backward = int((np.diff(time_us) < 0).sum())
    if not backward or not 0 < np.median(np.diff(time_us)) <= DAY:
        return
    days = time_us // DAY
    months = days.astype("datetime64[D]").astype("datetime64[M]")
    day, month = days - months.astype("datetime64[D]").astype(np.int64), months.astype(np.int64) % 12
    others = (months + (day - month)).astype("datetime64[D]").astype(np.int64) + month
    moved = (day < 12) & (day != month)
    swapped_us = time_us + np.where(moved, others - days, 0) * DAY
    if len(np.unique(days[moved])) >= LEAST_SWAPPED_DAYS and 10 * (np.diff(swapped_us) < 0).sum() <= backward:
        first = int(moved.argmax())
        written, meant = (format_time(int(each[first]))[:10] for each in (time_us, swapped_us))
        raise table.refusal(
            f"day and month seem swapped on the days up to the 12th, as in {written} for {meant}; mend the "
            "dates, or sort the rows by time if they are right"
        )
