"""The sheets of a workbook: which to read, their cells as CSV text, and which may be joined."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import Literal, NamedTuple

from station.errors import StationError
from station.formats.limits import check_line, check_sheet
from station.formats.packed.scratch import Scratch
from station.formats.source import Source

NumberKind = Literal["number", "date", "clock"]

NO_RESULT = "#NORESULT!"  # stands for a formula that was saved without its result, and looks like an error
MOST_NAMES_SHOWN = 12
_LINES_IN_BLOCK = 64
_CELL_END = "\x1f"
_LAST_DAY = 2_900_000  # near the year 9999, where dates end
# The formats that a workbook names only by their number (ECMA-376, part 1, 18.8.30).
_BUILT_IN_CLOCKS = frozenset((*range(18, 22), 32, 33, *range(45, 48)))
_BUILT_IN_DATES = frozenset((*range(14, 23), *range(27, 37), *range(50, 59)))
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[(?!h+\]|m+\]|s+\])[^\]]*\]|general|am/pm')
_MONTH = (
    r"jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?"
    r"|(nov|dec)(ember)?"
)
_YEAR = r"(?<!\d)(\d\d?[-. ])?(19|20)\d\d([-_. ]?\d\d){0,2}(?!\d)"
_PERIOD = re.compile(rf"(?<![a-z])(({_MONTH})([- ]?\d\d(?!\d))?|q[1-4])(?![a-z])|{_YEAR}")


class Sheet(NamedTuple):
    """One sheet of a workbook."""

    name: str
    hidden: bool
    rows: Callable[[], Iterator[list[str]]]  # yields every row from the first, with the text of its cells


def number_kind(format_id: int, code: str | None) -> NumberKind:
    """Return what a cell's format makes of its number. `code` is None for a built-in format.

    >>> [number_kind(164, code) for code in ("dd/mm/yyyy hh:mm", "[h]:mm", '0.00 "m"')]
    ['date', 'clock', 'number']
    """
    if code is None:
        return (
            "clock" if format_id in _BUILT_IN_CLOCKS else "date" if format_id in _BUILT_IN_DATES else "number"
        )
    letters = set(_LITERAL.sub("", code.lower()))
    if letters & set("0#?") and not letters & set(":/y"):  # such as 0.0 s, whose letter is a unit
        return "number"
    if letters & set("hs") and not letters & set("dy"):
        return "clock"
    return "date" if letters & set("dmy") else "number"


class NumberWriter:
    """Writes the numbers of one workbook as text. A date is a number of days with the format of a date.

    Args:
        from_1904: Whether the days count from 1904, as on early Macs.
        step_ms: Times are rounded to this, since a fraction of a day is seldom exact.

    Example:
        >>> NumberWriter(False, 1000).text(45292.0208333, "date"), NumberWriter(False, 1).text(0.75, "clock")
        ('2024-01-01 00:30:00', '18:00:00.000')
    """

    def __init__(self, from_1904: bool, step_ms: int) -> None:
        self.from_1904, self._step_ms = from_1904, step_ms
        self.dates_written = False

    def text(self, value: float, kind: NumberKind) -> str:
        """Return a number in full, whatever the sheet shows of it."""
        if kind == "number" or not 0 <= value < _LAST_DAY:
            return f"{value:.15g}"
        total_ms = round(value * (86_400_000 / self._step_ms)) * self._step_ms
        days, within_ms = divmod(total_ms, 86_400_000)
        # A clock may run on past 24:00. One that is years past it has its date, and only does not show it.
        if value < (366 if kind == "clock" else 1):
            return self._clock(total_ms)
        self.dates_written = True
        date = _date(days, self.from_1904)
        return f"{date} {self._clock(within_ms)}" if within_ms else date

    def _clock(self, total_ms: int) -> str:
        seconds, ms = divmod(total_ms, 1000)
        clock = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        return clock if self._step_ms == 1000 else f"{clock}.{ms:03}"


@lru_cache(maxsize=16)
def _date(days: int, from_1904: bool) -> str:
    if from_1904:
        days += 1462
    elif days < 60:  # Excel has a 29 February 1900, which never was
        days += 1
    return (datetime.fromisoformat("1899-12-30") + timedelta(days)).date().isoformat()


def choose_sheets(book: Source, sheets: Sequence[Sheet], patterns: Sequence[str]) -> list[Sheet]:
    """Return the sheets that `--sheet` names, or else all that are not hidden."""
    if not patterns:
        if hidden := [sheet.name for sheet in sheets if sheet.hidden]:
            book.notify(f"hidden sheets are read only with --sheet NAME, and it has {_listing(hidden)}")
        return [sheet for sheet in sheets if not sheet.hidden]
    chosen = set()
    for pattern in patterns:
        matching = {each.name for each in sheets if fnmatchcase(_plain(each.name), _plain(pattern))}
        if not matching:
            names = _listing([sheet.name for sheet in sheets])
            raise book.refusal(f"no sheet {pattern!r} for --sheet; its sheets are {names}")
        chosen |= matching
    return [sheet for sheet in sheets if sheet.name in chosen]


def sheet_as_csv(book: Source, sheet: Sheet) -> Iterator[bytes]:
    """Yield a sheet as a spreadsheet would save it: a line for each row, all with as many cells."""
    width = height = 0

    def unpadded() -> Iterator[bytes]:
        nonlocal width, height
        lines, without_result = [], 0
        for number, cells in enumerate(sheet.rows(), 1):
            if cells:
                check_line(book, sum(map(len, cells)))
                width, height = max(width, len(cells)), number
                without_result += cells.count(NO_RESULT)
            check_sheet(book, number, width)
            lines.append(_CELL_END.join(cells).replace("\n", " ").replace("\r", " ").encode(errors="replace"))
            if len(lines) == _LINES_IN_BLOCK:
                yield _spent(book, lines)
        yield _spent(book, lines)
        if without_result:
            book.notify(
                f"{without_result} formulas in {sheet.name!r} were saved without their results; recalculate "
                "the workbook in a spreadsheet, and save it again"
            )

    with Scratch().keep(book, unpadded()).open() as file:
        lines = []
        for _, line in zip(range(height), file, strict=False):
            lines.append(_csv_line(line[:-1], width))
            if len(lines) == _LINES_IN_BLOCK:
                yield _spent(book, lines)
        yield _spent(book, lines)


def _spent(book: Source, lines: list[bytes]) -> bytes:
    """Join some lines and empty their list. They count as unpacked bytes."""
    block = b"\n".join([*lines, b""])
    lines.clear()
    book.allowance.spend(book, len(block))
    return block


def _csv_line(line: bytes, width: int) -> bytes:
    if width == 1:  # it may be a whole line of text that was pasted into the first column
        return line
    cells = line.split(_CELL_END.encode())
    if b"," in line or b'"' in line:
        cells = [b'"%b"' % cell.replace(b'"', b'""') if re.search(b'[,"]', cell) else cell for cell in cells]
    return b",".join(cells) + b"," * (width - len(cells))


def _plain(name: str) -> str:
    return name.strip().casefold()


def _listing(names: Sequence[str]) -> str:
    more = len(names) - MOST_NAMES_SHOWN
    return ", ".join(map(repr, names[:MOST_NAMES_SHOWN])) + (f" and {more} more" if more > 0 else "")


def refuse_unlike_sheets(sources: Iterable[Source]) -> None:
    """Refuse to join the sheets of a workbook, unless their names differ only in a year or a month.

    `sources` are the files that proved to hold data. Sheets that the user has named are always joined.
    """
    by_book: dict[str, list[str]] = {}
    for source in sources:
        if source.unchosen_sheet:
            by_book.setdefault(str(source.path.parent), []).append(source.path.name)
    for book, names in by_book.items():
        if len({re.sub(r"[\W_]+", "", _PERIOD.sub("", name.lower())) for name in names}) > 1:
            raise StationError(
                f"{book} has data in the sheets {_listing(names)}, which may be of different sites: choose "
                "with --sheet NAME, or join them all with --sheet '*'"
            )
