"""Reading tables of counts in classes of height, as old reports print them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from station.array_types import Floats
from station.climate.weighted import totals
from station.formats.finding import find_sources
from station.formats.hints import FileHints
from station.formats.limits import check_total_rows
from station.formats.packed.sheets import refuse_unlike_sheets
from station.formats.raw_columns import report_table
from station.formats.source import FileNotes, Source, WrongKind
from station.formats.table.cells import BLANK, NUMBER, plain_text, read_numbers
from station.formats.table.headings import METRES_PER_UNIT, UNITS, words
from station.formats.table.reader import Table, open_table
from station.formats.table.rows import RowBlock
from station.formats.table.site_columns import SiteColumns

HIGHEST_EDGE_M = 30.0
LEAST_RECORDS = 101  # whole numbers that add up to less may be percentages
_HEADING_WORDS = {
    "lower": {"lower", "from", "min", "low", "lo", "above", "over"},
    "upper": {"upper", "to", "max", "high", "hi", "below", "under"},
    "count": {"count", "counts", "n", "no", "number", "records", "observations", "occurrences", "frequency"},
}
_RANGE = re.compile(r"\s*'?(\d+(?:[.,]\d+)?)\s*(?:-|to|\.\.)\s*(\d+(?:[.,]\d+)?)\s*([a-z]*)\s*")
_INTERVAL = re.compile(r"\s*[(\[](-?[\d.]+)\s*,\s*([\d.]+)[)\]]\s*")  # as pandas and R cut them
_REMEDY = "give it the columns lower_m, upper_m and count"


@dataclass(frozen=True)
class ClassCounts:
    """The number of records in each class of height, from the lowest class up."""

    lower_m: Floats
    upper_m: Floats
    counts: Floats
    notes: tuple[str, ...]


def read_classes(paths: Sequence[Path], options: FileHints | None = None) -> ClassCounts:
    """Read tables of counts, and add up the counts of the same class.

    A class may be given by two edges, by a range such as 0.5-1.0, or by its middle.
    """
    hints, notes, tables, count = options or FileHints(), FileNotes(), {}, 0
    for source in find_sources(paths, hints.sheets, notes):
        source.on_remark = partial(notes.add, source=source)
        try:
            tables[source] = _read_file(source, hints)
            count += len(tables[source])
            check_total_rows(source, count)
        except WrongKind as error:
            if not source.in_folder:
                raise
            notes.add(f"skipped: {error}", source)
    if not tables:
        raise notes.nothing_found("table of counts", paths)
    refuse_unlike_sheets(tables)
    rows = np.vstack(list(tables.values()))
    edges, index = np.unique(rows[:, :2].round(6), axis=0, return_inverse=True)
    return ClassCounts(edges[:, 0], edges[:, 1], totals(index.ravel(), rows[:, 2]), tuple(notes.lines()))


def _read_file(source: Source, hints: FileHints) -> Floats:
    """Return a row for each class: its lower edge and upper edge in metres, and its count."""
    table = open_table(source, hints)
    *heights, count = _columns(table)
    unit = table.length_unit(heights[0]) or table.length_unit(heights[-1])
    sites = SiteColumns(table)
    sites.keep_one_site(count)
    found = np.vstack([np.empty((0, 3)), *(_rows(table, rows, heights, count) for rows in table.blocks())])
    edges, lower, upper, counts = found[:, :2], *found.T  # views, which change with `found`
    if table.cut_off:
        raise table.refusal("its last line seems cut off, and the highest class matters most; end the line")
    if (counts % 1).any() or counts.sum() < LEAST_RECORDS:
        raise table.refusal(
            f"{table.label(count)} does not hold numbers of records; give them whole, not as shares, and "
            "without thousands separators"
        )
    if (lower == upper).all():
        steps = np.diff(np.unique(lower))
        half = steps.min() / 2 if steps.size else np.inf
        if lower.min() < half - 1e-9:
            raise table.refusal(f"{table.label(heights[0])} cannot be the middles of classes; {_REMEDY}")
        table.notify(f"{table.label(heights[0])} was taken for the middle of each class")
        edges[:] = np.maximum(edges + np.array([-half, half]), 0)
    edges *= METRES_PER_UNIT.get(unit or "m", np.nan)
    if not upper.max() <= HIGHEST_EDGE_M:
        raise table.refusal(f"its classes reach above {HIGHEST_EDGE_M:g} m; give the right unit with --unit")
    if not unit:
        table.notify("its classes name no unit and were read as metres; --unit gives another")
    report_table(table, {"site": sites.indices, "classes": heights, "counts": [count]})
    return found


def _columns(table: Table) -> list[int]:
    """Return the one or two columns of heights, and then the column of counts."""
    filled = [i for i, kind in enumerate(table.layout.kinds) if kind != BLANK]
    if not table.layout.headed and len(filled) in (2, 3):
        return filled
    named = {
        role: [i for i in filled if wanted & set(words(table.headings[i].text))]
        for role, wanted in _HEADING_WORDS.items()
    }
    counts = [i for i in named["count"] if table.layout.kinds[i] == NUMBER]
    if len(counts) != 1:
        raise table.refusal(f"it needs one column of counts, and has {table.listing}; {_REMEDY}")
    if len(named["lower"]) == len(named["upper"]) == 1:
        return [*dict.fromkeys(named["lower"] + named["upper"]), *counts]
    others = [i for i in filled if i not in counts]
    heights = [i for i in others if table.headings[i].role == "hs"] or others
    if len(heights) != 1 or heights[0] in named["lower"] + named["upper"]:
        raise table.refusal(f"the edges of its classes are not clear from {table.listing}; {_REMEDY}")
    return [*heights, *counts]


def _rows(table: Table, rows: RowBlock, heights: list[int], count: int) -> Floats:
    """Read a block of classes. An unreadable row is refused, since a lost class would bias the fit."""
    lower, upper, counts = (read_numbers(rows.column(i)) for i in (heights[0], heights[-1], count))
    found = np.column_stack([lower.values, upper.values, np.where(counts.blank, 0, counts.values)])
    for row, cell in enumerate(rows.column(heights[0]).tolist() if len(heights) == 1 else ()):
        text = plain_text(cell).lower()
        if interval := _INTERVAL.fullmatch(text):  # the lowest edge is put just under zero
            text = f"{0 if interval[1].startswith('-') else interval[1]}-{interval[2]}"
        match = _RANGE.fullmatch(text)
        if match and UNITS.get(match[3] or "m") == "m":
            found[row, :2] = [float(edge.replace(",", ".")) for edge in match.groups()[:2]]
    kept = ~rows.all_blank()
    wrong = np.flatnonzero(kept & ~(found >= 0).all(axis=1))
    if wrong.size:
        raise table.refusal(f"{rows.quoted(int(wrong[0]))}, is not a class with its count; mend or remove it")
    return found[kept]
