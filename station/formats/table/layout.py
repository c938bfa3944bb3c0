"""Finding the table in a file: its separator, its headings and its first row."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import lru_cache

from station.formats.table.cells import NO_VALUE, is_number, plain_text, shape_of
from station.formats.table.dates import ZONE_HOURS, is_date, is_time_of_day
from station.formats.table.headings import SINCE, UNITS, Heading, read_heading, words

SPACES, ONE_COLUMN = " ", "\x1f"
NUMBER, DATE, CLOCK, BLANK, TEXT = "ndc-t"
SAMPLE_ROWS = 40
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|%|//|```)")


@dataclass(frozen=True)
class Layout:
    separator: str
    headings: tuple[Heading, ...]  # one for each column, with no text where the file has none
    kinds: str  # of each column's values: NUMBER, DATE, CLOCK, BLANK or TEXT
    first_line: int  # of the rows, from 0
    least_cells: int  # a row with fewer has lost some
    title: str  # all that stands above the headings
    sample: tuple[tuple[str, ...], ...]  # some rows

    @property
    def headed(self) -> bool:
        return any(heading.text for heading in self.headings)


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    return [
        cell.strip() for cell in next(csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True))
    ]


def kind_of(cell: str) -> str:
    return _kind(shape_of(cell))


@lru_cache(maxsize=4096)
def _kind(shape: str) -> str:
    if shape in NO_VALUE:
        return BLANK
    return (
        NUMBER if is_number(shape) else CLOCK if is_time_of_day(shape) else DATE if is_date(shape) else TEXT
    )


def find_layout(head: list[bytes]) -> Layout | None:
    """The layout that the first lines show; None if they hold no table of numbers."""
    filled = [i for i, line in enumerate(head) if line.strip(b' \t,;"')]
    spread = filled[len(filled) // 3 :] if len(filled) > 4 * SAMPLE_ROWS else filled
    lines = [plain_text(head[i]) for i in spread[:: max(len(spread) // SAMPLE_ROWS, 1)]]
    lines = [line for line in lines if not is_comment(line) and re.search(r"\d", line)]
    separator = _separator(lines, plain_text(head[filled[0]]) if filled else "")
    rows = [row for line in lines if _values(row := split(line, separator))]
    if not rows or len(rows) < len(lines) / 4:
        return None
    most = max(map(_values, rows))
    rows = [row for row in rows if _values(row) == most] if len(rows) < 10 else rows
    rows = rows[len(rows) // 2 :] + rows[: len(rows) // 2]  # a tie goes to the later rows, away from a title
    widths = Counter(map(len, rows))
    width = widths.most_common(1)[0][0]
    kinds = "".join(_usual_kind([row[i] for row in rows if len(row) > i]) for i in range(width))
    above: dict[int, str] = {}
    for first_line in filled:
        line = plain_text(head[first_line])
        if not is_comment(line) and _fits(split(line, separator), kinds):
            break
        above[first_line] = line
    else:
        return None
    headings, header_line = _headings(above, separator, kinds, rows[0])
    if len(headings) < width and kinds[0] == NUMBER and width > 1:  # R gives its row names no heading
        after, after_line = _headings(above, separator, kinds[1:], rows[0][1:])
        dated = after and after[0].role in ("time", "date") and kinds[1] == DATE
        quoted = re.match(r'"\d+"[^"]', line) and line.count('"') < 2 * width
        if len(after) == width - 1 and kinds[-1] != BLANK and (dated or quoted):
            headings, header_line = [Heading(""), *after], after_line
    if header_line is not None and not any(heading.role or heading.unit for heading in headings):
        below = [i for i in filled if i > header_line][:2]
        if below[0] - header_line > max(below[-1] - below[0], 1):  # set apart, so a title with a comma in it
            headings, header_line = [], None
    if header_line is not None:  # a damaged first row is a row all the same
        damaged = (i for i, line in above.items() if i > header_line and _values(split(line, separator)))
        first_line = next((i for i in damaged if not is_comment(above[i])), first_line)
    else:
        for i in reversed(above):
            if not _nearly_fits(split(above[i], separator), kinds, rows[0]):
                break
            first_line = i
    headings += (
        [Heading("")] * (width - len(headings)) * (not headings or not kinds[len(headings) :].strip(BLANK))
    )
    title = "\n".join(
        line for i, line in above.items() if i < (first_line if header_line is None else header_line)
    )
    least = min(n for n in widths if widths[n] >= widths[width] / 5) if separator == SPACES else 1
    sample = tuple((*row, *[""] * (len(headings) - width)) for row in rows if len(row) == width)
    kinds = kinds.ljust(len(headings), BLANK)
    return Layout(separator, tuple(headings), kinds, first_line, least, title, sample)


def _values(row: list[str]) -> int:
    return sum(kind_of(cell) in (NUMBER, DATE, CLOCK) for cell in row)


def _separator(lines: list[str], top: str) -> str:
    """The separator that yields the most values. Spaces must do clearly better, since dates hold them."""

    def score(separator: str) -> tuple[int, float]:
        rows = [split(line, separator) for line in lines]
        cells = [cell for row in rows if len(row) > 1 or separator == ONE_COLUMN for cell in row]
        values = _values(cells)
        return values, values / max(sum(kind_of(cell) != BLANK for cell in cells), 1)

    text = "".join(lines)
    scores = {mark: score(mark) for mark in ("\t", ";", "|", ",") if mark in text}
    best = max(scores, key=scores.__getitem__, default=ONE_COLUMN)
    if best == "," and _decimal_commas(lines, top):
        return ONE_COLUMN
    if best == ONE_COLUMN or scores[best][0] < len(lines) / 2:
        best, scores[ONE_COLUMN] = ONE_COLUMN, score(ONE_COLUMN)
    if scores[best][1] == 1:
        return best
    values, share = score(SPACES)
    return SPACES if values >= scores[best][0] and share > scores[best][1] else best


def _decimal_commas(lines: list[str], top: str) -> bool:
    """Whether lines like 0,53 are one number, and not a line number and a value."""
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
    wanted = [(i, kind) for i, kind in enumerate(kinds) if kind not in (BLANK, TEXT)]
    if not wanted or len(row) <= wanted[min(1, len(wanted) - 1)][0]:
        return False
    found = [(kind_of(row[i]), kind) for i, kind in wanted if i < len(row)]
    return all(kind == usual or (kind == BLANK and usual == NUMBER) for kind, usual in found)


def _nearly_fits(row: list[str], kinds: str, model: list[str]) -> bool:
    """Whether this is a row with a damaged cell, and no title: it has the cells, and the time, of a row."""
    if len(row) != len(kinds) or len(model) != len(kinds) or len(kinds) < 2:
        return False
    if DATE in kinds:
        return shape_of(row[kinds.index(DATE)]) == shape_of(model[kinds.index(DATE)])
    return 2 * sum(kind_of(cell) == kind == NUMBER for cell, kind in zip(row, kinds, strict=True)) > len(
        kinds
    )


def _headings(
    above: dict[int, str], separator: str, kinds: str, row: list[str]
) -> tuple[list[Heading], int | None]:
    """The headings and their line: of the last lines above the rows, the one with the most known names."""
    candidates = {}
    for index, line in list(above.items())[-6:]:
        cells = _header_cells(line.lstrip().lstrip("#%"), separator, kinds, row)
        headings = [read_heading(cell) for cell in cells]
        known = sum(heading.role is not None for heading in headings)
        filled = sum(map(bool, cells))
        whole = len(kinds.replace(BLANK, "")) - 1 <= filled and len(kinds.rstrip(BLANK)) <= len(cells)
        wordy = filled and not is_comment(line) and not line.lower().startswith("sep=")
        if _values(cells) <= known and (known > 1 or (whole and (known or wordy))):
            candidates[index] = (known, not _is_units(cells), filled, index, headings)
    if not candidates:
        return [], None
    *_, index, headings = max(candidates.values(), key=lambda candidate: candidate[:4])
    for line in (line for i, line in above.items() if i > index):
        cells = _header_cells(line.lstrip().lstrip("#%"), separator, kinds, row)
        if not _values(cells) and (separator != SPACES or len(cells) == len(headings)):
            for i, cell in enumerate(cells[: len(headings)]):
                below = read_heading(f"{headings[i].text} ({cell.strip('()[]')})")
                dating = set(words(cell)) & {"mjd", *ZONE_HOURS} or SINCE.search(cell)
                text = below.text if dating else headings[i].text
                headings[i] = replace(headings[i], text=text, unit=headings[i].unit or below.unit)
    return headings, index


def _is_units(cells: list[str]) -> bool:
    return any("".join(words(cell)) in UNITS for cell in cells)


def _header_cells(line: str, separator: str, kinds: str, row: list[str]) -> list[str]:
    if separator != SPACES:
        return split(line, separator)
    # A time may fill more cells than its heading does.
    tails = [i for i, cell in enumerate(row[: len(kinds)]) if i and continues_time(kinds[: i + 1], cell)]
    by_word = [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?:\s*[(\[][^)\]]*[)\]])*', line)]
    for cells in (by_word, re.split(r"\s{2,}|\t", line.strip()), split(line, ",")):
        if 0 <= (lacking := len(kinds) - len(cells)) <= len(tails):
            for i in tails[len(tails) - lacking :]:
                cells.insert(i, "")
            return cells
    return by_word


def continues_time(kinds: str, cell: str) -> bool:
    """Whether the last of these columns, with this cell, is a further part of the time before it."""
    mark = cell.lower() in ("am", "pm", *ZONE_HOURS) or re.fullmatch(r"[-+]\d\d:\d\d", cell)
    return kinds.endswith(DATE + CLOCK) or bool(mark and kinds[:-1].rstrip(TEXT).endswith(CLOCK))
