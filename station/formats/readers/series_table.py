"""Any table of wave heights: which of its columns hold the time, the height, other quantities and flags."""

from collections.abc import Mapping, Sequence

import numpy as np

from station.array_types import Ints
from station.formats.flags import is_flag_word
from station.formats.interface import RawColumn, RawSeries, SeriesReader
from station.formats.registry import Precedence
from station.formats.series.conversion import FLAG_ROLES, OTHER_ROLES
from station.formats.source import WrongKind
from station.formats.table.cells import BLANK, NUMBER, TEXT, Cells, read_numbers
from station.formats.table.dates import FIRST_YEAR, NO_TIME
from station.formats.table.headings import METRES_PER_UNIT, bare_name, flag_subject, says_true_north, words
from station.formats.table.reader import Table, has_headings, open_table
from station.formats.table.rows import undated_totals
from station.formats.table.site_columns import SiteColumns
from station.formats.table.time_columns import TimeColumns
from station.formats.table.time_conventions import refuse_swapped_dates
from station.times import SECOND

SHORTEST_STEP_US = 10 * SECOND  # rows closer than this are samples
_MAXIMA_HEADINGS = ("x", "value", "values", "max", "maximum", "maxima")
_STATUS_WORDS = frozenset(("status", "valid", "validity", "check", "grade"))


class SeriesTableReader(SeriesReader):
    """Reads any table that has a time and a wave height. It is tried last.

    It applies `--column` itself, since the choice decides which rows are readable.

    The reader of a provider's table is a subclass. It sets `signature` or defines `recognises`, and sets
    those of the other attributes that the file does not state.
    """

    precedence = Precedence.ANY_TABLE

    signature: Sequence[str] = ()  # headings that only this format has together
    meanings: Mapping[str, str] = {}  # a usual heading for each of the format's own, like {"T P1": "Tp"}
    headings: Sequence[str] = ()  # replace those of the first columns, like ("time (UTC)", "Hs (cm)")
    extras: Sequence[str] = ()  # the headings of further columns that `read` returns, each under its own
    zone: str | None = None
    date_order: str | None = None  # for dates that could be read in two ways
    fill_values: Sequence[float] = ()
    flag_scheme: str | Mapping[float | str, str] | None = None

    def recognises(self) -> bool:
        return not self.signature or has_headings(self.source, self.signature)

    def open(self) -> Table:
        """Return the table, with what the format says about it."""
        table = open_table(self.source, self._hints)
        table.assume_headings(self.headings)
        table.explain_headings(self.meanings)
        table.zone, table.date_order = self.zone, self.date_order
        return table

    def read(self) -> RawSeries:
        table = self._table = self.open()
        times = self._times = TimeColumns(table, samples=False)
        self._dated = bool(times.indices) and not times.elapsed
        height = self._find_height()
        if not self._dated:
            self._explain_no_times()
        others = table.find_each([role for role in OTHER_ROLES if role != "direction_true"])
        if (true_direction := _find_true_direction(table)) is not None:
            others["direction_true"] = true_direction
        names = [bare_name(heading.text) for heading in table.headings]
        others |= {extra: names.index(bare_name(extra)) for extra in self.extras if bare_name(extra) in names}
        flags = find_flag_columns(table, height, self._hints.flags)
        unit = table.length_unit(height)
        time_us, cells = self._read_rows(height, [*others.values(), *flags.values()], unit)
        units = {"hs": unit} | {role: table.unit_of(i) for role, i in others.items()}
        columns = {}
        for role, i in {"hs": height, **others}.items():
            columns[role] = RawColumn(cells[i], units[role], fill_values=self.fill_values, name=table.name(i))
        for role, i in flags.items():
            scheme = self.flag_scheme or scheme_by_heading(table, i)
            columns[role] = RawColumn(cells[i], flag_scheme=scheme, name=table.name(i))
        return self._series(time_us, columns, [height, *others.values(), *flags.values()])

    def _series(self, time_us: Ints, columns: dict[str, RawColumn], used: list[int]) -> RawSeries:
        """Return what was read, with its site and the names of the other columns."""
        table, sites = self._table, self._sites
        also_used = {"time": self._times.indices if self._dated else [], "site": sites.indices}
        return RawSeries(
            time_us.astype("datetime64[us]") if self._dated else None,
            columns,
            zone=None if self._times.assumed_utc else "UTC",
            skipped_rows=self._skipped,
            unused=table.unused([*used, *also_used["time"], *also_used["site"]]),
            site=str(sites.site) if sites.site.name or sites.site.code else None,
            position=sites.site.position,
            also_used={role: list(map(table.name, each)) for role, each in also_used.items()},
        )

    def _find_height(self) -> int:
        table, need_times = self._table, self._hints.need_times
        if (column := table.find("hs")) is not None:
            return column
        if (column := table.find("h13")) is not None:
            self.notify(f"there is no Hm0, so {table.label(column)} stands for it")
            return column
        numbers = [i for i, kind in enumerate(table.layout.kinds) if kind == NUMBER]
        if not need_times and len(numbers) == 1 and self._times.elapsed:
            return numbers[0]
        numbers = [i for i in numbers if i not in self._times.indices]
        if any(heading.role in ("heave", "raw") for heading in table.headings):
            raise WrongKind(f"{self.source} holds samples, not wave heights: use `station replay`")
        if not need_times and len(numbers) == 2 and _holds_row_labels(table, numbers[0]):
            del numbers[0]
        if len(numbers) == 1:
            heading = table.headings[numbers[0]]
            plain = heading.text.lower() in _MAXIMA_HEADINGS or heading.unit in METRES_PER_UNIT
            if not heading.text or (not need_times and heading.role in (None, "hmax") and plain):
                self.notify(f"{table.label(numbers[0])} was taken for the wave height")
                return numbers[0]
        table.refuse_spectra()
        raise WrongKind(
            f"{self.source} has no column of significant wave height: name one with --column hs=NAME "
            f"or hs=NUMBER; its columns are {table.listing}"
        )

    def _explain_no_times(self) -> None:
        """Refuse a table with no readable times, or only remark on it if times are not needed."""
        table, need_times = self._table, self._hints.need_times
        roles = ("time", "date") if need_times else ("time", "date", "month")
        column = next(iter(table.find_each(roles).values()), None)
        if column is not None and (cell := table.layout.sample[0][column]):
            cause = (
                f"has times like {cell[:40]!r} in {table.label(column)}, which are not understood: write "
                "them like 1992-03-03 06:00, or name others with --column time=NAME"
            )
            if need_times:
                raise WrongKind(f"{self.source} {cause}")
            self.notify(f"it {cause}")
        elif need_times:
            raise WrongKind(
                f"{self.source} has no column of dates: name one with --column time=NAME; "
                f"its columns are {table.listing}"
            )

    def _read_rows(self, height: int, others: list[int], unit: str | None) -> tuple[Ints, dict[int, Cells]]:
        """Return the times of the usable rows, and their cells by column. Undated rows all have time 0."""
        table, times = self._table, self._times
        sites = self._sites = SiteColumns(table)
        placed_us, kept = [np.empty(0, np.int64)], {i: [np.empty(0, "S1")] for i in (height, *others)}
        for rows in table.blocks():
            heights = read_numbers(rows.column(height), unit or "m")
            if self._dated:
                time_us, totals = times.read(rows), np.zeros(len(rows), bool)
            else:
                time_us = np.where(heights.blank, NO_TIME, 0)
                totals = undated_totals(rows, table.layout, height)
            table.totals += int(totals.sum())
            placed = (time_us != NO_TIME) & ~totals
            blank = totals | (~placed & heights.blank & times.blank(rows))
            table.count(rows, ~placed | heights.unreadable, blank)
            sites.add(rows, placed)
            placed_us.append(time_us[placed])
            for i, cells in kept.items():
                cells.append(rows.column(i)[placed])
        table.close("time and height" if self._dated else "height")
        if table.totals and not self._dated:
            self.notify(f"{table.totals} of its last rows were taken for totals, and left out")
        time_us = np.concatenate(placed_us)
        self._skipped = table.rows_read + table.cut_off - len(time_us)
        chosen = sites.choose(time_us)
        time_us = time_us[chosen]
        steps_us = np.diff(np.unique(time_us))
        if len(steps_us) > 10 and np.median(steps_us) < SHORTEST_STEP_US:
            raise WrongKind(
                f"{self.source} has rows only seconds apart, so it holds samples: use `station replay`"
            )
        refuse_swapped_dates(table, time_us)
        return time_us, {i: np.concatenate(cells)[chosen] for i, cells in kept.items()}


def _holds_row_labels(table: Table, column: int) -> bool:
    """Whether a column with no heading holds years, or the numbers of the rows."""
    values = table.sample_numbers(column)
    values = values[np.isfinite(values)]
    counting = (np.diff(np.sort(values)) == 1).all() and not (values % 1).any()
    return not table.headings[column].text and bool(counting or (values > FIRST_YEAR).all())


def _find_true_direction(table: Table) -> int | None:
    """Return the column whose directions are from true north. It may be the column of directions itself."""
    if "direction_true" in table.named:
        return table.named["direction_true"]
    columns = [i for i, each in enumerate(table.headings) if each.role in ("direction", "direction_true")]
    if "direction" in table.named:
        columns = [i for i in columns if i == table.named["direction"]]
    true = (i for i in columns if says_true_north(table.headings[i]))
    return min(true, key=lambda i: table.headings[i].rank, default=None)


def find_flag_columns(table: Table, height: int, scheme: str | None) -> dict[str, int]:
    """Return the columns of flags: "flag" for the row, and "hs flag" and its like for one quantity."""
    if scheme == "ignore":
        return {}
    found = table.find_each(FLAG_ROLES)
    if "flag" in table.named:
        return found
    height_words = words(table.headings[height].text.partition("(")[0])
    for i, heading in enumerate(table.headings):
        if height_words and flag_subject(heading.text) == height_words and "hs flag" not in found:
            found["hs flag"] = i
    if found.keys() & {"flag", "hs flag"}:
        return found
    likely = [i for i in range(len(table.headings)) if i != height and _may_hold_flags(table, i)]
    if len(likely) == 1 and _is_status_of_the_row(table, likely[0], height_words):
        return found | {"flag": likely[0]}
    if scheme:
        raise table.refusal(
            f"it has no column of flags for --flags {scheme}; name one with --column flag=NAME; "
            f"its columns are {table.listing}"
        )
    if likely:
        table.notify(f"{table.label(likely[0])} was not used; if it holds flags, give --column flag=NAME")
    return found


def scheme_by_heading(table: Table, column: int) -> str | None:
    """Return the scheme of a column of flags, if the headings are those of a known provider."""
    names = ["".join(words(heading.text)) for heading in table.headings]
    if names[column] == "flag" and any(name.startswith(("hshm0", "tztm")) for name in names):
        return "cco"
    if "qartod" in names[column] or names[column].endswith("qcagg"):
        return "qartod"
    return "oceansites" if names[column].startswith("v") and names[column].endswith("qc") else None


def _may_hold_flags(table: Table, column: int) -> bool:
    heading = table.headings[column]
    if table.layout.kinds[column] == BLANK or heading.role not in (None, "status"):
        return False
    return (
        flag_subject(heading.text) is not None
        or bool(_STATUS_WORDS & set(words(heading.text)))
        or _holds_flag_words(table, column)
    )


def _is_status_of_the_row(table: Table, column: int, height_words: list[str]) -> bool:
    """Whether a column has words like good and bad, under a heading like Status that names nothing else."""
    heading_words = set(words(table.headings[column].text))
    return heading_words <= {*_STATUS_WORDS, *height_words} and _holds_flag_words(table, column)


def _holds_flag_words(table: Table, column: int) -> bool:
    cells = [row[column] for row in table.layout.sample if row[column]]
    return table.layout.kinds[column] == TEXT and all(map(is_flag_word, cells))
