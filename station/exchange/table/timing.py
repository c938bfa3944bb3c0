"""The time of each row: from one column, a date and a time of day, columns of parts, or plain numbers."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from station.exchange.table.dates import NO_TIME, Integers, civil_times, is_date, read_dates
from station.exchange.table.headings import words
from station.exchange.table.layout import CLOCK, DATE, NUMBER, continues_time
from station.exchange.table.numbers import read_numbers
from station.exchange.table.reader import Table
from station.exchange.table.rows import Rows
from station.exchange.table.shapes import Cells
from station.exchange.table.zones import named_zone, to_utc, zone_in
from station.times import DAY, HOUR, MINUTE, SECOND

PARTS = ("year", "month", "day", "hour", "minute", "second")
UNIX_SECONDS = (1e8, 5e9)  # 1973 to 2128; a smaller number is time elapsed
SPREADSHEET_DAYS = (15_000, 75_000)  # 1941 to 2105
SPREADSHEET_1970 = 25_569
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Timing:
    """The columns that hold a table's times; `columns` is empty if it has none."""

    def __init__(self, table: Table, *, samples: bool) -> None:
        self._table, self._samples = table, samples
        self.elapsed = False  # the times count from an unknown start
        self.assumed_utc = False
        self.columns: list[int] = []
        self._read: Callable[[Rows], Integers] = self._from_text
        self._parts = self._find_parts()
        self._origin_us, self._step_us = 0, float(SECOND)
        self._choose()

    def times(self, rows: Rows) -> Integers:
        """Microseconds since 1970 UTC, or NO_TIME."""
        return self._read(rows)

    def blank(self, rows: Rows) -> NDArray[np.bool_]:
        """Where a row has nothing in place of a time."""
        if not self.columns:
            return np.ones(len(rows), bool)
        return np.asarray(np.strings.strip(rows.column(self.columns[0])) == b"")

    def _find_parts(self) -> dict[str, int]:
        table = self._table
        parts = {name: i for name in PARTS if (i := table.find(name, NUMBER)) is not None}
        doubles = [i for i, heading in enumerate(table.headings) if words(heading.text) == ["mm"]]
        if "hour" in parts and "minute" not in parts:  # NDBC tells MM from mm by case alone
            by_case = [i for i in doubles if "mm" in table.headings[i].text]
            minutes = by_case if len(by_case) == 1 and len(doubles) == 2 else [parts["hour"] + 1]
            if minutes[0] in doubles:
                parts["minute"] = minutes[0]
                if months := [i for i in doubles if i != minutes[0]]:
                    parts["month"] = months[0]
        return parts

    def _choose(self) -> None:
        table, kinds = self._table, self._table.layout.kinds
        if table.named.get("time", 0) is None:
            return
        named = [i for role in ("time", "date") if (i := table.named.get(role)) is not None]
        headed = [table.find(role, wanted) for wanted in (DATE, NUMBER) for role in ("time", "date")]
        whole_parts = {"year", "month", "day"} <= self._parts.keys()
        found = [i for i in named if kinds[i] != CLOCK] + headed[:2]
        found += [] if whole_parts else [kinds.index(DATE) if DATE in kinds else None, *headed[:1:-1]]
        main = next((i for i in found if i is not None and kinds[i] != CLOCK), None)
        clock = next(
            (i for i in (*named, *range(main or 0, len(kinds)), *range(len(kinds))) if kinds[i] == CLOCK),
            None,
        )
        if main is None and "year" in self._parts:
            self.columns, self._read = list(self._parts.values()), self._from_parts
            self.columns += [] if clock is None else [clock]
        elif main is None and clock is not None:
            raise table.refusal(
                f"{table.label(clock)} has times of day with no date; add the dates"
                + ", or give --column time=none, --start and --rate" * self._samples
            )
        elif main is not None:
            self.columns = [main]
            cells = [row[main] for row in table.layout.sample]
            if kinds[main] == NUMBER and not self._spelt_as_dates(cells):
                self.count_from(main)
            elif not any(":" in cell for cell in cells):
                self._add_time_of_day(clock)

    def _spelt_as_dates(self, cells: list[str]) -> bool:
        """Whether numbers are like 1984, 19840301 or 198403011200."""
        if not all(map(is_date, cells)) or (self._samples and min(map(len, cells)) < 14):
            return False
        times = read_dates(np.array(cells, "S"), "dmy").time_us
        return bool((times != NO_TIME).mean() > 0.9 and all(cell >= "1850" for cell in cells))

    def _add_time_of_day(self, clock: int | None) -> None:
        table, layout = self._table, self._table.layout
        if clock is not None:
            self.columns.append(clock)
            for i in range(clock + 1, len(layout.sample[0])):
                if not continues_time(layout.kinds[: i + 1], layout.sample[0][i]):
                    break
                self.columns.append(i)
        elif "hour" in self._parts or table.find("time", NUMBER) not in (None, self.columns[0]):
            self._parts.setdefault("hour", table.find("time", NUMBER) or 0)
            self._parts = {name: i for name, i in self._parts.items() if name in PARTS[3:]}
            self.columns += self._parts.values()
            self._read = self._from_date_and_hours

    def count_from(self, column: int) -> None:
        """Take a column of numbers for the time: Unix time, a spreadsheet's days, or time elapsed."""
        table = self._table
        self.columns, self._read = [column], self._from_numbers
        values = read_numbers(np.array([row[column].encode() for row in table.layout.sample], "S")).values
        values = values[np.isfinite(values)]
        if not len(values):
            raise table.refusal(f"{table.label(column)} holds no times; name another with --column time=NAME")
        usual, span = float(np.median(values)), float(np.ptp(values))
        for per_second in (1, 1e3, 1e6, 1e9):
            if UNIX_SECONDS[0] <= usual / per_second < UNIX_SECONDS[1]:
                self._step_us = SECOND / per_second
                return
        unit = table.unit_of(column)
        if (
            SPREADSHEET_DAYS[0] < usual < SPREADSHEET_DAYS[1]
            and not unit
            and (span < 0.5 or not self._samples)
        ):
            self._origin_us, self._step_us = -SPREADSHEET_1970 * DAY, DAY
        else:
            self.elapsed, self._step_us = True, {"ms": 1000, "min": MINUTE}.get(unit or "s", SECOND)

    def _from_numbers(self, rows: Rows) -> Integers:
        written_us = read_numbers(rows.column(self.columns[0])).values * self._step_us + self._origin_us
        known = np.abs(written_us) < UNIX_SECONDS[1] * SECOND
        # Days are saved to about five decimals, which is under a second.
        grain = 1 if self._step_us != DAY else 1000 if self._samples else MINUTE
        time_us = np.rint(np.where(known, written_us, 0) / grain).astype(np.int64) * grain
        if not self.elapsed:
            known &= time_us > self._origin_us + (UNIX_SECONDS[0] * SECOND if self._step_us != DAY else 0)
        time_us = np.where(known, time_us, NO_TIME)
        return self._in_utc(time_us, known) if self._step_us == DAY else time_us

    def _text(self, rows: Rows) -> Cells:
        columns = self.columns[:1] if self._read == self._from_date_and_hours else self.columns
        cells = rows.column(columns[0])
        for column in columns[1:]:
            cells = np.strings.add(np.strings.add(np.strings.rstrip(cells), b" "), rows.column(column))
        return cells

    def _from_text(self, rows: Rows) -> Integers:
        cells = self._text(rows)
        dates = read_dates(cells, self._table.options.date_order or "dmy")
        if dates.marks and self._order != (self._table.options.date_order or "dmy"):
            dates = read_dates(cells, self._order)
        if self._read == self._from_date_and_hours:
            return dates.time_us
        return self._in_utc(dates.time_us, ~dates.zoned)

    def _from_date_and_hours(self, rows: Rows) -> Integers:
        hour, minute, second = (self._part(rows, name, 0) for name in PARTS[3:])
        if self._hours_hold_minutes:
            hour, minute = hour // 100, hour % 100
        return self._with_time_of_day(self._from_text(rows), hour * HOUR + minute * MINUTE + second * SECOND)

    @cached_property
    def _hours_hold_minutes(self) -> bool:
        cells = [row[self._parts["hour"]] for row in self._table.layout.sample]
        return any(cell.isdigit() and len(cell) > 2 for cell in cells)

    def _from_parts(self, rows: Rows) -> Integers:
        year, month, day = (
            np.nan_to_num(self._part(rows, name, 1), nan=-1).clip(-1, 9999).astype(np.int64)
            for name in PARTS[:3]
        )
        zero = np.zeros(1, np.int64)
        days_us = civil_times(year, month, day, zero, zero, zero, short_years=True)
        if self._table.layout.kinds[self.columns[-1]] == CLOCK:
            clocks = read_dates(np.strings.add(b"1970-01-01 ", rows.column(self.columns[-1])), "ymd").time_us
            return self._with_time_of_day(days_us, clocks.astype(float))
        hour, minute, second = (self._part(rows, name, 0) for name in PARTS[3:])
        return self._with_time_of_day(days_us, hour * HOUR + minute * MINUTE + second * SECOND)

    def _part(self, rows: Rows, name: str, default: float) -> np.ndarray:
        known = name in self._parts
        return read_numbers(rows.column(self._parts[name])).values if known else np.full(len(rows), default)

    def _with_time_of_day(self, days_us: Integers, within_us: np.ndarray) -> Integers:
        known = (days_us != NO_TIME) & (within_us >= 0) & (within_us <= DAY)
        time_us = days_us + np.rint(np.where(known, within_us, 0)).astype(np.int64)
        return self._in_utc(np.where(known, time_us, NO_TIME), known)

    def _in_utc(self, time_us: Integers, local: np.ndarray) -> Integers:
        local = local & (time_us != NO_TIME)
        if local.any():
            table = self._table
            zones = (zone_in(table.headings[i].text) for i in self.columns)
            zone = table.options.zone or next(filter(None, zones), None) or _zone_in_title(table.layout.title)
            if zone == "local" and not table.options.zone:
                raise table.refusal("its times are local; give their zone with --timezone")
            self.assumed_utc = zone is None
            time_us[local] = to_utc(time_us[local], named_zone(zone or "utc"))
        return time_us

    @cached_property
    def _order(self) -> str:
        """The one order of day, month and year that fits the whole file."""
        table, given = self._table, self._table.options.date_order
        fitting = dict.fromkeys(_ORDER_WORDS, 0)
        example, marks = "", frozenset[str]()
        for rows in table.blocks(quietly=True):
            cells = self._text(rows)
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


def _zone_in_title(title: str) -> str | None:
    lines = (line for line in title.splitlines() if {"zone", "timezone", "times"} & set(words(line)))
    return next(filter(None, map(zone_in, lines)), None)
