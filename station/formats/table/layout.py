"""Finding the table in a file: its separator, its headings and its first row.

The first lines of the file are sampled to learn the separator and the kind of value in each column. The
table begins at the first line that fits those kinds, and the headings are looked for above that line.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import takewhile

from station.formats.table.cells import BLANK, CLOCK, DATE, NUMBER, TEXT, basic_kind, plain_text, shape_of
from station.formats.table.dates import ZONE_NAMES, is_date, is_time_of_day
from station.formats.table.headings import SINCE, UNITS, Heading, read_heading, words

SPACES = " "  # as a separator, this means any run of white space
ONE_COLUMN = "\x1f"  # the separator of a table with one column: a character that no text contains
SAMPLE_ROWS = 40
HEADING_LINES = 6  # the headings are among so many lines above the rows
# A spreadsheet's errors, such as #N/A and #DIV/0!, are not comments.
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|%|//|```)")


@dataclass(frozen=True)
class Layout:
    """How a table is arranged in its file."""

    separator: str
    headings: tuple[Heading, ...]  # one for each column, with no text where the file has none
    kinds: str  # one letter for each column: NUMBER, DATE, CLOCK, BLANK or TEXT
    first_line: int  # where the rows begin, counted from 0
    least_cells: int  # a row with fewer has lost some
    title: str  # all the text above the headings
    sample: tuple[tuple[str, ...], ...]  # the cells of some typical rows

    @property
    def headed(self) -> bool:
        """Whether the file has headings."""
        return any(heading.text for heading in self.headings)


def is_comment(line: str) -> bool:
    """Return whether a line begins with the mark of a comment."""
    return _COMMENT.match(line) is not None


def split(line: str, separator: str) -> list[str]:
    """Split a line into cells, without their quotes and padding."""
    if separator == SPACES:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    reader = csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in next(reader)]


def kind_of(cell: str) -> str:
    """Return NUMBER, DATE, CLOCK, BLANK or TEXT."""
    return _kind(shape_of(cell))


@lru_cache(maxsize=4096)
def _kind(shape: str) -> str:
    if (kind := basic_kind(shape)) != TEXT:
        return kind
    if is_time_of_day(shape):
        return CLOCK
    return DATE if is_date(shape) else TEXT


def find_layout(head: list[bytes]) -> Layout | None:
    """Return the layout that a file's first lines show, or None if they hold no table of numbers.

    Example:
        >>> layout = find_layout([b"Site 4", b"Date;Hs (m)", b"13.03.1992;2,5", b"14.03.1992;3,1"])
        >>> layout.title, layout.separator, layout.first_line, layout.kinds == DATE + NUMBER
        ('Site 4', ';', 2, True)
    """
    filled = [i for i, line in enumerate(head) if line.strip(b' \t,;"')]
    separator, rows = _sample_rows([head[i] for i in filled])
    if not rows:
        return None
    widths = Counter(map(len, rows))
    width = max(widths, key=widths.__getitem__)
    kinds = "".join(_usual_kind([row[i] for row in rows if len(row) > i]) for i in range(width))

    above: dict[int, str] = {}  # the lines before the first row that fits, by their index
    for first_line in filled:
        line = plain_text(head[first_line])
        if not is_comment(line) and _fits(split(line, separator), kinds):
            break
        above[first_line] = line
    else:
        return None

    headings, heading_line = _find_headings(above, separator, kinds, rows[0])
    if len(headings) < width and kinds[0] == NUMBER and width > 1:  # R gives its row names no heading
        rest, rest_line = _find_headings(above, separator, kinds[1:], rows[0][1:])
        dated = rest and rest[0].role in ("time", "date") and kinds[1] == DATE
        quoted = re.match(r'"\d+"[^"]', line) and line.count('"') < 2 * width
        if len(rest) == width - 1 and kinds[-1] != BLANK and (dated or quoted):
            headings, heading_line = [Heading(""), *rest], rest_line
    if heading_line is not None and not any(heading.role or heading.unit for heading in headings):
        below = [i for i in filled if i > heading_line][:2]
        if below[0] - heading_line > max(below[-1] - below[0], 1):
            headings, heading_line = [], None  # blank lines follow it, so it is a title with a comma in it
    first_line = min([first_line, *_damaged_rows(above, heading_line, separator, kinds, rows[0])])
    if not headings or not kinds[len(headings) :].strip(BLANK):
        headings += [Heading("")] * (width - len(headings))

    title_stop = first_line if heading_line is None else heading_line
    title = "\n".join(line for i, line in above.items() if i < title_stop)
    least_cells = min(n for n in widths if widths[n] >= widths[width] / 5) if separator == SPACES else 1
    sample = tuple((*row, *[""] * (len(headings) - width)) for row in rows if len(row) == width)
    kinds = kinds.ljust(len(headings), BLANK)
    return Layout(separator, tuple(headings), kinds, first_line, least_cells, title, sample)


def _sample_rows(filled: list[bytes]) -> tuple[str, list[list[str]]]:
    """Return the separator and the cells of some typical rows. There are none if the lines are no table."""
    body = filled[len(filled) // 3 :] if len(filled) > 4 * SAMPLE_ROWS else filled  # away from a long title
    lines = [plain_text(line) for line in body[:: max(len(body) // SAMPLE_ROWS, 1)]]
    lines = [line for line in lines if not is_comment(line) and re.search(r"\d", line)]
    separator = _find_separator(lines, plain_text(filled[0]) if filled else "")
    rows = [row for line in lines if _count_values(row := split(line, separator))]
    if not rows or len(rows) < len(lines) / 4:
        return separator, []
    if len(rows) < 10:
        most = max(map(_count_values, rows))
        rows = [row for row in rows if _count_values(row) == most]
    # The later half is put first, so that a tie is decided by rows that are far from a title.
    return separator, rows[len(rows) // 2 :] + rows[: len(rows) // 2]


def _damaged_rows(
    above: dict[int, str], heading_line: int | None, separator: str, kinds: str, typical: list[str]
) -> Iterable[int]:
    """Return the indices of those lines above the first good row that are damaged rows, and not a title."""
    if heading_line is None:
        return takewhile(lambda i: _nearly_fits(split(above[i], separator), kinds, typical), reversed(above))
    below = (i for i in above if i > heading_line and not is_comment(above[i]))
    return (i for i in below if _count_values(split(above[i], separator)))


def _count_values(row: list[str]) -> int:
    """Count the cells that hold a number, a date or a time of day."""
    return sum(kind_of(cell) in (NUMBER, DATE, CLOCK) for cell in row)


def _find_separator(lines: list[str], top: str) -> str:
    """Return the separator that gives the most values. `top` is the file's first line.

    Spaces must do clearly better than the others, because dates contain spaces too.
    """

    def score(separator: str) -> tuple[int, float]:
        """Return the number of values, and their share of the cells that are not blank."""
        rows = [split(line, separator) for line in lines]
        cells = [cell for row in rows if len(row) > 1 or separator == ONE_COLUMN for cell in row]
        parts = sum(cell.count(" ") for cell in cells if kind_of(cell) == DATE)  # as in 2021 03 14 06
        values = _count_values(cells) + parts
        return values, values / max(sum(kind_of(cell) != BLANK for cell in cells) + parts, 1)

    text = "".join(lines)
    scores = {mark: score(mark) for mark in ("\t", ";", "|", ",") if mark in text}
    best = max(scores, key=scores.__getitem__, default=ONE_COLUMN)
    if best == "," and _has_decimal_commas(lines, top):
        return ONE_COLUMN
    values, share = scores.get(best, (0, 0.0))
    if best == ONE_COLUMN or values < len(lines) / 2:
        best, (values, share) = ONE_COLUMN, score(ONE_COLUMN)
    if share == 1:
        return best
    spaced_values, spaced_share = score(SPACES)
    return SPACES if spaced_values >= values and spaced_share > share else best


def _has_decimal_commas(lines: list[str], top: str) -> bool:
    """Return whether a line like 0,53 is one number, and not a line number and a value."""
    if all(re.fullmatch(r"\s*\d+,0+\s*", line) for line in lines) and "," not in re.sub(r"\d,0", "", top):
        return True
    numbers = [match for line in lines if (match := re.fullmatch(r"\s*(-?\d{1,3})(,\d+)?\s*", line))]
    if len(numbers) < 0.8 * len(lines) or ("," in top and not re.search(r"\d", top) and top.count(" ") < 4):
        return False
    wholes = [match[1] for match in numbers]
    counting = len(set(wholes)) > 0.5 * len(wholes) or all(len(match[2] or "") == 5 for match in numbers)
    return not counting or any(whole.startswith("-") for whole in wholes) or len(set(wholes)) < 4


def _usual_kind(cells: list[str]) -> str:
    kinds = Counter(kind for cell in cells if (kind := kind_of(cell)) != BLANK)
    return kinds.most_common(1)[0][0] if kinds else BLANK


def _fits(row: list[str], kinds: str) -> bool:
    """Return whether a row's cells are of the kinds of their columns. A number may be missing."""
    wanted = [(i, kind) for i, kind in enumerate(kinds) if kind not in (BLANK, TEXT)]
    if not wanted or len(row) <= wanted[min(1, len(wanted) - 1)][0]:
        return False
    found = [(kind_of(row[i]), kind) for i, kind in wanted if i < len(row)]
    return all(kind == usual or (kind == BLANK and usual == NUMBER) for kind, usual in found)


def _nearly_fits(row: list[str], kinds: str, typical: list[str]) -> bool:
    """Return whether a line has the width of a row, and either a row's date or mostly its numbers."""
    if len(row) != len(kinds) or len(typical) != len(kinds) or len(kinds) < 2:
        return False
    if DATE in kinds:
        return shape_of(row[kinds.index(DATE)]) == shape_of(typical[kinds.index(DATE)])
    numbers = sum(kind_of(cell) == kind == NUMBER for cell, kind in zip(row, kinds, strict=True))
    return numbers > len(kinds) / 2


def _find_headings(
    above: dict[int, str], separator: str, kinds: str, typical: list[str]
) -> tuple[list[Heading], int | None]:
    """Return the headings and their line. Of the last lines above the rows, it has the most known names."""
    candidates, scores = {}, {}
    for index, line in list(above.items())[-HEADING_LINES:]:
        cells = _heading_cells(line, separator, kinds, typical)
        candidates[index] = [read_heading(cell) for cell in cells]
        known = sum(heading.role is not None for heading in candidates[index])
        filled = sum(map(bool, cells))
        full_width = len(kinds.replace(BLANK, "")) - 1 <= filled and len(kinds.rstrip(BLANK)) <= len(cells)
        is_text = filled and not is_comment(line) and not line.lower().startswith("sep=")
        if _count_values(cells) <= known and (known > 1 or (full_width and (known or is_text))):
            names = set(cells) - {"MM", "mm"} if {"MM", "mm"} <= set(cells) else cells  # months and minutes
            has_units = any("".join(words(cell)) in UNITS for cell in names)
            scores[index] = (known, not has_units, filled, index)
    if not scores:
        return [], None
    best = max(scores, key=scores.__getitem__)
    headings = candidates[best]
    for line in (line for i, line in above.items() if i > best):  # these may be rows of units
        cells = _heading_cells(line, separator, kinds, typical)
        if not _count_values(cells) and (separator != SPACES or len(cells) == len(headings)):
            headings[: len(cells)] = list(map(_with_unit, headings, cells))
    return headings, best


def _with_unit(heading: Heading, cell: str) -> Heading:
    """Add to a heading the unit, zone or origin of time that stands in the cell below it."""
    both = read_heading(f"{heading.text} ({cell.strip('()[]')})")
    about_time = set(words(cell)) & {"mjd", *ZONE_NAMES} or SINCE.search(cell)
    text, below = both.text if about_time else heading.text, f"{heading.below} {cell}".strip()
    return replace(heading, text=text, unit=heading.unit or both.unit, below=below)


def _heading_cells(line: str, separator: str, kinds: str, typical: list[str]) -> list[str]:
    """Split a line of headings so that its cells match the columns."""
    line = line.lstrip(" " if separator == "\t" else None).lstrip("#%")  # a tab may end an empty cell
    if separator != SPACES:
        return _with_whole_brackets(split(line, separator), kinds)
    # A time with spaces fills several cells under one heading. Its further cells get empty headings.
    tails = [i for i, cell in enumerate(typical[: len(kinds)]) if i and continues_time(kinds[: i + 1], cell)]
    by_word = [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?:\s*[(\[][^)\]]*[)\]])*', line)]
    for cells in (by_word, re.split(r"\s{2,}|\t", line.strip()), split(line, ",")):
        if 0 <= (lacking := len(kinds) - len(cells)) <= len(tails):
            for i in tails[len(tails) - lacking :]:
                cells.insert(i, "")
            return cells
    return by_word


def _with_whole_brackets(cells: list[str], kinds: str) -> list[str]:
    """Join the headings that were cut at a separator in brackets, as in "Direction (deg, true)"."""
    joined: list[str] = []
    for cell in cells:
        if joined and re.search(r"\([^)]*$", joined[-1]) and re.match(r"[^(]*\)", cell):
            joined[-1] += f", {cell}"
            if kinds[len(joined) :].startswith(BLANK):  # a spreadsheet has given the second half a column
                joined.append("")
        else:
            joined.append(cell)
    return joined


def continues_time(kinds: str, cell: str) -> bool:
    """Return whether a cell continues the time before it: a clock after a date, or am, pm or a zone.

    `kinds` are those of the columns up to and including the cell's own.
    """
    mark = cell.lower() in ("am", "pm", *ZONE_NAMES) or re.fullmatch(r"[-+]\d\d:\d\d", cell)
    return kinds.endswith(DATE + CLOCK) or bool(mark and kinds[:-1].rstrip(TEXT).endswith(CLOCK))
