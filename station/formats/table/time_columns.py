"""Finding the columns that hold a table's times, and reading the time of each row.

A time may be one text, a date and a time of day, separate columns from year to second, or a plain number.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np

from station.array_types import Floats, Ints, Mask
from station.formats.table.cells import CLOCK, DATE, NUMBER, Cells, read_numbers
from station.formats.table.dates import NO_TIME, DateColumn, calendar_times, is_date, read_dates
from station.formats.table.headings import words
from station.formats.table.layout import continues_time
from station.formats.table.reader import Table
from station.formats.table.rows import RowBlock
from station.formats.table.time_conventions import Epoch, find_date_order, find_epoch
from station.formats.table.zones import (
    check_zones_in_cells,
    parse_zone,
    to_utc,
    zone_conflict,
    zone_in,
    zone_in_title,
    zones_agree,
)
from station.times import DAY, HOUR, MINUTE, SECOND

DATE_PARTS, CLOCK_PARTS = ("year", "month", "day"), ("hour", "minute", "second", "millisecond")
_MIDNIGHT = re.compile(r"[^:]*|[^:]*[ t](?:0?0(?::00)+(?:\.0+)?|12(?::00)+ ?am)", re.IGNORECASE)
_WINTER = re.compile(r"(\d{4})[-/](\d\d)")


class TimeColumns:
    """The columns that hold a table's times. `samples` is true for samples, and false for wave heights.

    The columns and the way to read them are chosen once, from the headings and the sample of rows.

    Attributes:
        indices: Those of the columns. It is empty if the table has no times.
        read: Returns each row's time in microseconds since 1970 UTC, or NO_TIME. It is a `_from_` method.
        elapsed: Whether the times count from an unknown start, and not from 1970.
        assumed_utc: Whether times were read as UTC because nothing gave their zone.
    """

    def __init__(self, table: Table, *, samples: bool) -> None:
        self._table, self._samples = table, samples
        self.elapsed = self.assumed_utc = False
        self.indices: list[int] = []
        self.read: Callable[[RowBlock], Ints] = self._from_text
        self._parts = self._find_parts()
        self._days: Callable[[RowBlock], Ints] = self._days_of_parts  # gives `_from_days` the dates
        self._text_columns: list[int] = []
        self._epoch = Epoch(SECOND)
        self._choose_columns()

    def blank(self, rows: RowBlock) -> Mask:
        """Return which rows have an empty cell in place of a time."""
        if not self.indices:
            return np.ones(len(rows), bool)
        return np.asarray(np.strings.strip(rows.column(self.indices[0])) == b"")

    def _find_parts(self) -> dict[str, int]:
        """Return the columns that hold the year, the month and so on, by the name of the part."""
        table = self._table
        parts = table.find_each(DATE_PARTS + CLOCK_PARTS, NUMBER)
        mm_columns = [i for i, heading in enumerate(table.headings) if words(heading.text) == ["mm"]]
        if "hour" in parts and "minute" not in parts:  # NDBC has MM for months and mm for minutes
            by_case = [i for i in mm_columns if "mm" in table.headings[i].text]
            minutes = by_case if len(by_case) == 1 and len(mm_columns) == 2 else [parts["hour"] + 1]
            if minutes[0] in mm_columns:
                parts["minute"] = minutes[0]
                if months := [i for i in mm_columns if i != minutes[0]]:
                    parts["month"] = months[0]
        after = parts.get("minute", len(table.headings)) + 1
        if after < len(table.headings) and words(table.headings[after].text) in (["sec"], ["seconds"]):
            parts.setdefault("second", after)  # anywhere else, this heading means time elapsed
        return dict(sorted(parts.items(), key=lambda part: part[1]))

    def _choose_columns(self) -> None:
        table, kinds = self._table, self._table.layout.kinds
        if table.named.get("time", 0) is None:  # --column time=none
            return
        named = [i for role in ("time", "date") if (i := table.named.get(role)) is not None]
        candidates = [*named, table.find("time", DATE), table.find("date", DATE)]  # the most certain first
        if not self._parts.keys() >= set(DATE_PARTS):
            first_date = kinds.index(DATE) if DATE in kinds else None
            candidates += [first_date, table.find("date", NUMBER), table.find("time", NUMBER)]
        main = next((i for i in candidates if i is not None and kinds[i] != CLOCK), None)
        search_order = (*named, *range(main or 0, len(kinds)), *range(len(kinds)))
        clock = next((i for i in search_order if kinds[i] == CLOCK), None)
        if main is None and "year" in self._parts:
            self.indices, self.read = list(self._parts.values()), self._from_days
            if clock is not None:
                self.indices.append(clock)
        elif main is None and clock is not None:
            other = ", or give --column time=none, --start and --rate" if self._samples else ""
            raise table.refusal(f"{table.label(clock)} has times of day with no date; add the dates{other}")
        elif main is not None:
            self._choose_reading(main, clock)

    def _choose_reading(self, main: int, clock: int | None) -> None:
        """Choose how to read the main column, and whether a time of day must be added to it."""
        table = self._table
        self.indices, self._text_columns = [main], [main]
        cells = [row[main] for row in table.layout.sample]
        if table.layout.kinds[main] == NUMBER and not self._spelt_as_dates(cells):
            self.use_numeric_column(main)
            if self._epoch.step_us == DAY and not (table.sample_numbers(main) % 1 > 0).any():
                self._add_time_of_day(clock, self._epoch_times)
        elif _are_winters(cells):
            self.read = self._from_winters
        elif clock is not None and not any(":" in cell for cell in cells):
            self._join_clock(clock)
        elif not any(":" in cell for cell in cells) or (clock is not None and _are_midnights(cells)):
            self._add_time_of_day(clock, lambda rows: self._dates(rows).time_us)

    def _spelt_as_dates(self, cells: list[str]) -> bool:
        """Return whether numbers are really dates, such as 1984, 19840301 or 198403011200."""
        if not all(map(is_date, cells)) or (self._samples and min(map(len, cells)) < 14):
            return False
        times = read_dates(np.array(cells, "S"), "dmy").time_us
        return bool((times != NO_TIME).mean() > 0.9 and all(cell >= "1850" for cell in cells))

    def _add_time_of_day(self, clock: int | None, days: Callable[[RowBlock], Ints]) -> None:
        """Take the time of day from a clock, from columns of parts, or from a column of numbers."""
        number = self._table.find("time", NUMBER)
        self._parts = {name: i for name, i in self._parts.items() if name in CLOCK_PARTS}
        if clock is not None:
            self.indices.append(clock)
        elif "hour" in self._parts or number not in (None, self.indices[0]):
            self._parts.setdefault("hour", number or 0)
            self.indices += self._parts.values()
        else:
            return
        self._days, self.read = days, self._from_days

    def _join_clock(self, clock: int) -> None:
        """Read a date and a clock as one text, together with any am, pm or zone in the next columns."""
        layout = self._table.layout
        self._text_columns.append(clock)
        for i in range(clock + 1, len(layout.sample[0])):
            if not continues_time(layout.kinds[: i + 1], layout.sample[0][i]):
                break
            self._text_columns.append(i)
        self.indices = self._text_columns

    def use_numeric_column(self, column: int) -> None:
        """Take the times from a column of plain numbers, such as seconds or days."""
        self.indices, self.read = [column], self._from_numbers
        self._epoch = find_epoch(self._table, column, samples=self._samples)
        self.elapsed = self._epoch.origin_us is None

    def _epoch_times(self, rows: RowBlock) -> Ints:
        return self._epoch.times(read_numbers(rows.column(self.indices[0])).values, samples=self._samples)

    def _from_numbers(self, rows: RowBlock) -> Ints:
        time_us = self._epoch_times(rows)
        if self._table.hints.zone and not self._epoch.local and not self.elapsed:
            self._table.notify("--timezone was not used, since its times count from a moment in UTC")
        return self._in_utc(time_us, time_us != NO_TIME) if self._epoch.local else time_us

    def _text(self, rows: RowBlock) -> Cells:
        cells = rows.column(self._text_columns[0])
        for column in self._text_columns[1:]:
            cells = np.strings.add(np.strings.add(np.strings.rstrip(cells), b" "), rows.column(column))
        return cells

    def _dates(self, rows: RowBlock) -> DateColumn:
        cells, assumed = self._text(rows), self._table.hints.date_order or "dmy"
        dates = read_dates(cells, assumed)
        if dates.marks and self._order != assumed:
            return read_dates(cells, self._order)
        return dates

    def _from_text(self, rows: RowBlock) -> Ints:
        dates = self._checked(self._dates(rows))
        return self._in_utc(dates.time_us, ~dates.zoned)

    def _checked(self, dates: DateColumn) -> DateColumn:
        for remark in check_zones_in_cells(self._table.source, dates, self._table.hints.zone):
            self._table.notify(remark)
        return dates

    def _from_winters(self, rows: RowBlock) -> Ints:
        """Date a winter such as 2000/01 by the 1 January within it."""
        years_us = read_dates(np.strings.strip(self._text(rows)).astype("S4"), "ymd").time_us
        new_years = (years_us.astype("datetime64[us]").astype("datetime64[Y]") + 1).astype("datetime64[us]")
        return np.asarray(new_years.astype(np.int64))

    def _days_of_parts(self, rows: RowBlock) -> Ints:
        year, month, day = (
            np.nan_to_num(self._part(rows, name, 1), nan=-1).clip(-1, 9999).astype(np.int64)
            for name in DATE_PARTS
        )
        zero = np.zeros(1, np.int64)
        return calendar_times(year, month, day, zero, zero, zero, short_years=True)

    def _from_days(self, rows: RowBlock) -> Ints:
        """Read the dates and the times of day separately, and add them."""
        if self._table.layout.kinds[self.indices[-1]] == CLOCK:
            return self._with_clocks(self._days(rows), rows.column(self.indices[-1]))
        hour, minute, second, millisecond = (self._part(rows, name, 0) for name in CLOCK_PARTS)
        second = second + millisecond / 1000
        if self._hour_style == "fraction":
            within_us = Epoch(DAY).times(hour, samples=self._samples).astype(float)
            return self._with_time_of_day(self._days(rows), within_us)
        if self._hour_style == "hhmm":
            hour, minute = hour // 100, hour % 100
        return self._with_time_of_day(self._days(rows), hour * HOUR + minute * MINUTE + second * SECOND)

    @cached_property
    def _hour_style(self) -> Literal["hours", "hhmm", "fraction"]:
        """How the column of hours is written: 18, 1800, or 0.75 as a fraction of the day."""
        table, column = self._table, self._parts.get("hour")
        if column is None:
            return "hours"
        if any(row[column].isdigit() and len(row[column]) > 2 for row in table.layout.sample):
            return "hhmm"
        values = table.sample_numbers(column)
        of_day = table.headings[column].role == "time" and not (values > 1).any() and (values % 1 > 0).any()
        return "fraction" if of_day else "hours"

    def _part(self, rows: RowBlock, name: str, default: float) -> Floats:
        known = name in self._parts
        return read_numbers(rows.column(self._parts[name])).values if known else np.full(len(rows), default)

    def _with_clocks(self, days_us: Ints, cells: Cells) -> Ints:
        """Add times of day, which may name their zone, to the dates."""
        clocks = read_dates(np.strings.add(b"1970-01-01 ", cells), "ymd")
        known = (days_us != NO_TIME) & (clocks.time_us != NO_TIME)
        dates = self._checked(replace(clocks, time_us=np.where(known, days_us + clocks.time_us, NO_TIME)))
        return self._in_utc(dates.time_us, ~dates.zoned)

    def _with_time_of_day(self, days_us: Ints, within_us: Floats) -> Ints:
        known = (days_us != NO_TIME) & (within_us >= 0) & (within_us <= DAY)
        time_us = days_us + np.rint(np.where(known, within_us, 0)).astype(np.int64)
        return self._in_utc(np.where(known, time_us, NO_TIME), known)

    def _in_utc(self, time_us: Ints, local: Mask) -> Ints:
        """Convert to UTC, in place, the times for which `local` is true."""
        local = local & (time_us != NO_TIME)
        if local.any():
            zone = self._zone(time_us[local])
            self.assumed_utc = zone is None
            time_us[local] = to_utc(time_us[local], parse_zone(zone or "utc"))
        return time_us

    def _zone(self, local_us: Ints) -> str | None:
        """Return the zone of some local times: that of `--timezone`, unless the file contradicts it."""
        table, given = self._table, self._table.hints.zone
        stated, where = self._stated_zone
        if stated == "local" and not given:
            raise table.refusal("its times are local; give their zone with --timezone")
        if given and stated and stated != "local" and not zones_agree(stated, given, local_us):
            spelt = stated if "/" in stated else stated.upper()
            if where == "title":  # a sentence may mention a zone that is not that of the rows
                table.notify(f"its title speaks of {spelt}, but its times were read as --timezone says")
            else:
                raise zone_conflict(table.source, f"by its {where}, its times are in {spelt}", given)
        return given or stated

    @cached_property
    def _stated_zone(self) -> tuple[str | None, str]:
        """The zone that the file gives to times with no offset, and where it does so."""
        table = self._table
        places = [(zone_in(table.headings[i].text), "heading") for i in self.indices]
        places += [
            (zone_in_title(table.layout.title, table.layout.separator), "title"),
            (table.zone, "format"),
        ]
        return next((each for each in places if each[0]), (None, ""))

    @cached_property
    def _order(self) -> str:
        return find_date_order(self._table, self._text)


def _are_midnights(cells: list[str]) -> bool:
    """Return whether these are dates to which a spreadsheet has added 00:00."""
    return all(map(_MIDNIGHT.fullmatch, cells))


def _are_winters(cells: list[str]) -> bool:
    """Return whether these are winters such as 2000/01 and 2001/02, and not years with months."""
    found = [match for cell in cells if (match := _WINTER.fullmatch(cell))]
    return len({match[1] for match in found}) > 1 and all((int(m[1]) + 1) % 100 == int(m[2]) for m in found)
