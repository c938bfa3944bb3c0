"""One file of wave heights: its columns in metres and seconds, and the quality of each row."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from station.array_types import Floats, Ints
from station.formats.flags import QUALITIES, Verdict, distinct_flags, evident_scheme
from station.formats.readers import waves21
from station.formats.readers.flag_columns import find_flag_columns, stated_scheme
from station.formats.source import WrongKind
from station.formats.table.cells import Cells, has_thousands_separators, is_fill_value, read_numbers
from station.formats.table.dates import FIRST_YEAR, NO_TIME
from station.formats.table.headings import METRES_PER_UNIT
from station.formats.table.layout import NUMBER
from station.formats.table.reader import Table
from station.formats.table.rows import undated_totals
from station.formats.table.time_columns import TimeColumns
from station.formats.table.time_conventions import refuse_swapped_dates
from station.times import MINUTE

HIGHEST_HS_M = 25.0  # the highest that a buoy has measured is 19.0 m (WMO 2016)
HIGHEST_USUAL_HS_M = 8.0  # a series whose median is higher is not in metres; the Southern Ocean's is near 5
MOST_ZEROS = 0.001  # of the heights
GOOD, SUSPECT, BAD, MISSING = range(4)
_OTHERS = {  # role: key, and the highest value that is no code
    "hmax": ("hmax_m", 45.0),
    "h13": ("h13_m", HIGHEST_HS_M),
    **{role: (f"{role}_s", 50.0) for role in ("tp", "tz", "tm01", "te")},
    "qp": ("qp", 50.0),
    "direction": ("direction_deg", 360.0),
    "spread": ("spread_deg", 180.0),
}
_YES = (b"1", b"1.0", b"true", b"yes", b"y", b"x", b"*", b"t")


@dataclass(frozen=True)
class SeriesRows:
    time_us: Ints | None
    grade: NDArray[np.intp]  # an index into QUALITIES
    reasons: NDArray[np.object_]  # why a row is not good
    columns: dict[str, Floats]


class SeriesTable:
    def __init__(self, table: Table, scheme: str | None, *, need_times: bool) -> None:
        waves21.name_series_columns(table)
        self._table, self._scheme = table, scheme
        self._timing = TimeColumns(table, samples=False)
        self._timed = bool(self._timing.columns) and not self._timing.elapsed
        self._height = self._find_height(need_times)
        if not self._timed:
            self._explain_no_times(need_times)
        self._cells: dict[int, Cells] = {}

    def _explain_no_times(self, need_times: bool) -> None:
        table = self._table
        roles = ("time", "date") if need_times else ("time", "date", "month")
        column = next((i for role in roles if (i := table.find(role)) is not None), None)
        if column is not None and (cell := table.layout.sample[0][column]):
            cause = (
                f"has times like {cell[:40]!r} in {table.label(column)}, which are not understood: write "
                "them like 1992-03-03 06:00, or name others with --column time=NAME"
            )
            if need_times:
                raise WrongKind(f"{table.source} {cause}")
            table.notify(f"it {cause}")
        elif need_times:
            raise WrongKind(
                f"{table.source} has no column of dates: name one with --column time=NAME; "
                f"its columns are {table.listing}"
            )

    def read(self) -> SeriesRows:
        table = self._table
        roles = [*_OTHERS, "lower_bound"]
        found = {role: i for role in roles if (i := table.find(role)) is not None}
        found |= find_flag_columns(table, self._height, _OTHERS, self._scheme)
        unit = table.length_unit(self._height)
        time_us = self._gather([self._height, *found.values()], unit)
        rows = self._heights(time_us, unit)
        for role, (key, highest) in _OTHERS.items():
            if role in found:
                rows.columns[key] = self._other(found[role], key, highest, unit or "m")
        if "lower_bound" in found:
            marks = np.strings.lower(np.strings.strip(self._cells[found["lower_bound"]]))
            rows.columns["lower_bound"] = np.isin(marks, _YES).astype(float)
        for role, column in found.items():
            if role.endswith("flag"):
                self._apply_flags(rows, column, _OTHERS.get(role.split()[0], ("",))[0])
        for key, values in rows.columns.items():
            if key != "lower_bound":
                values[rows.grade >= BAD] = np.nan
        if self._timing.assumed_utc and time_us is not None and (time_us % (24 * 60 * MINUTE)).any():
            table.notify("its times name no zone and were read as UTC; --timezone gives another")
        return rows

    def _find_height(self, need_times: bool) -> int:
        table = self._table
        if (column := table.find("hs")) is not None:
            return column
        if (column := table.find("h13")) is not None:
            table.notify(f"there is no Hm0, so {table.label(column)} stands for it")
            return column
        numbers = [i for i, kind in enumerate(table.layout.kinds) if kind == NUMBER]
        if not need_times and len(numbers) == 1 and self._timing.elapsed:
            return numbers[0]
        numbers = [i for i in numbers if i not in self._timing.columns]
        if any(heading.role in ("heave", "raw") for heading in table.headings) or waves21.is_raw(table):
            raise WrongKind(f"{table.source} holds samples, not wave heights: use `station replay`")
        if not need_times and len(numbers) == 2 and self._labels_the_rows(numbers[0]):
            del numbers[0]
        if len(numbers) == 1:
            heading = table.headings[numbers[0]]
            plain = heading.text.lower() in ("x", "value", "values", "max", "maximum", "maxima")
            if not heading.text or (
                not need_times
                and heading.role in (None, "hmax")
                and (plain or heading.unit in METRES_PER_UNIT)
            ):
                table.notify(f"{table.label(numbers[0])} was taken for the wave height")
                return numbers[0]
        raise WrongKind(
            f"{table.source} has no column of significant wave height: name one with --column hs=NAME "
            f"or hs=NUMBER; its columns are {table.listing}"
        )

    def _labels_the_rows(self, column: int) -> bool:
        """Whether a column with no heading holds years, or the rows' own numbers."""
        values = self._table.sample_numbers(column)
        values = values[np.isfinite(values)]
        counting = (np.diff(np.sort(values)) == 1).all() and not (values % 1).any()
        return not self._table.headings[column].text and bool(counting or (values > FIRST_YEAR).all())

    def _gather(self, wanted: list[int], unit: str | None) -> Ints | None:
        """Keep the cells of the rows that have a time, and give those times."""
        table = self._table
        times, kept = [np.empty(0, np.int64)], {i: [np.empty(0, "S1")] for i in wanted}
        for rows in table.blocks():
            heights = read_numbers(rows.column(self._height), unit or "m")
            time_us = self._timing.times(rows) if self._timed else np.where(heights.blank, NO_TIME, 0)
            totals = (
                np.zeros(len(rows), bool) if self._timed else undated_totals(rows, table.layout, self._height)
            )
            table.totals += int(totals.sum())
            placed = (time_us != NO_TIME) & ~totals
            blank = totals | (~placed & heights.blank & self._timing.blank(rows))
            table.count(rows, ~placed | heights.unreadable, blank)
            times.append(time_us[placed])
            for i, cells in kept.items():
                cells.append(rows.column(i)[placed])
        table.close("time and height" if self._timed else "height")
        if table.totals and not self._timed:
            table.notify(f"{table.totals} of its last rows were taken for totals, and left out")
        self._cells = {i: np.concatenate(cells) for i, cells in kept.items()}
        time_us = np.concatenate(times)
        steps = np.diff(np.unique(time_us))
        if len(steps) > 10 and np.median(steps) < MINUTE / 6:
            raise WrongKind(
                f"{table.source} has rows only seconds apart, so it holds samples: use `station replay`"
            )
        refuse_swapped_dates(table, time_us)
        return time_us if self._timed else None

    def _heights(self, time_us: Ints | None, unit: str | None) -> SeriesRows:
        table = self._table
        numbers = read_numbers(self._cells[self._height], unit or "m")
        hm0_m = self._lengths_m(numbers.values, unit or "m")
        known = hm0_m[hm0_m >= 0]
        # Maxima are few, and all high.
        usual_m = (
            HIGHEST_USUAL_HS_M if len(known) > 1000 and not unit else HIGHEST_HS_M * (1 if unit else 0.7)
        )
        if len(known) and np.median(known) > usual_m:
            raise table.refusal(
                f"the usual height in {table.label(self._height)} would be {np.median(known):.1f} m, "
                "which no sea has; give the unit with --unit, or the column with --column hs=NAME"
            )
        if unit in ("mm", "cm") and has_thousands_separators(numbers.values):
            raise table.refusal(f"{table.label(self._height)} has thousands separators; save it without")
        if not unit:
            table.notify(
                f"{table.label(self._height)} names no unit and was read as metres; --unit gives another"
            )
        if (zeros := int((hm0_m == 0).sum())) > MOST_ZEROS * len(known):
            table.notify(f"{zeros} of its heights are 0; give --missing 0 if that stands for no record")
        rows = SeriesRows(
            time_us, np.zeros(len(hm0_m), np.intp), np.full(len(hm0_m), "", object), {"hm0_m": hm0_m}
        )
        _lower(rows, ~(hm0_m >= 0), MISSING, "the file gives no height")
        _lower(rows, hm0_m > HIGHEST_HS_M, BAD, f"a height over {HIGHEST_HS_M:g} m")
        rows.reasons[numbers.unreadable] = "the height is unreadable"
        return rows

    def _lengths_m(self, values: Floats, unit: str) -> Floats:
        """99 cm is a wave and 99 m is a code. 999 cm is a wave only among others like it."""
        metres = np.round(values * METRES_PER_UNIT[unit], 9)
        nines = is_fill_value(values)
        others = np.r_[0, np.where(nines, 0, np.nan_to_num(metres)), 0]
        lonely = (values >= 999) & (np.maximum(others[:-2], others[2:]) < metres / 2)
        coded = nines & ((metres > HIGHEST_HS_M) | lonely) | np.isin(values, self._table.options.missing)
        return np.where(coded | (metres > 10 * HIGHEST_HS_M), np.nan, metres)

    def _other(self, column: int, key: str, highest: float, height_unit: str) -> Floats:
        table = self._table
        unit = table.unit_of(column)
        numbers = read_numbers(self._cells[column], unit)
        values = np.where(np.isin(numbers.values, table.options.missing), np.nan, numbers.values)
        if wrong := int(numbers.unreadable.sum()):
            table.notify(f"{wrong} of the values in {table.label(column)} could not be read")
        if key.endswith("_m"):
            values = self._lengths_m(values, unit if unit in METRES_PER_UNIT else height_unit)
        elif unit == "rad":
            values = np.degrees(values)
        possible = (values >= 0 if key.endswith(("_m", "_deg")) else values > 0) & (values <= highest)
        return np.where(possible, values, np.nan)

    def _apply_flags(self, rows: SeriesRows, column: int, only: str) -> None:
        """`only` is the key of the one quantity that the flags are about, if it is not the height."""
        table = self._table
        flags = distinct_flags(self._cells[column])
        stated = self._scheme or stated_scheme(table, column)
        scheme = stated or evident_scheme(flags)
        for flag in flags:
            if only in rows.columns and (flag.verdict(scheme) or Verdict("bad")).quality in QUALITIES[BAD:]:
                rows.columns[only][flag.rows] = np.nan
            if only or (rows.grade[flag.rows] == MISSING).all():
                continue
            if (verdict := flag.verdict(scheme)) is None:
                raise table.refusal(
                    f"{table.label(column)} has the flags {', '.join(flag.text for flag in flags[:10])}, "
                    "of unclear meaning; give --flags qartod, oceansites, cco, zero (0 is good) or ignore"
                )
            chosen = np.zeros(len(rows.grade), bool)
            chosen[flag.rows] = True
            _lower(rows, chosen, QUALITIES.index(verdict.quality), f"the provider's flag is {flag.text}")
            for key in rows.columns.keys() & verdict.spoils:
                rows.columns[key][chosen] = np.nan
        if not stated and not only and sum(flag.code is not None for flag in flags) > 1:
            table.notify(f"{table.label(column)} was read as with --flags {scheme}")


def _lower(rows: SeriesRows, chosen: NDArray[np.bool_], grade: int, reason: str) -> None:
    worse = chosen & (rows.grade < grade)
    rows.grade[worse], rows.reasons[worse] = grade, reason
