"""Rows of totals and statistics under a table, which are not among its rows."""

import re

import numpy as np
from numpy.typing import NDArray

from station.formats.table.layout import BLANK, DATE, NUMBER, TEXT, Layout, kind_of, split
from station.formats.table.numbers import read_numbers
from station.formats.table.rows import Rows
from station.formats.table.shapes import plain_text

MOST_LINES = 12
_LABEL = re.compile(
    r"(?:(?:grand )?totals?|sum|summe|mean|average|avg|median|m(?:ax|in)(?:imum)?|count|range"
    r"|s\.?d|st\.? ?dev|std|standard|var(?:iance)?)\b",
    re.IGNORECASE,
)
_COUNT = re.compile(r"n\s*(?:[=:]|$)", re.IGNORECASE)  # among words, it is as likely the north


def is_total(line: bytes, layout: Layout) -> bool:
    """For one of the last lines. A storm named Max has a date, and a site named Range has other rows."""
    cells = split(plain_text(line), layout.separator)
    if any(kind == kind_of(cell) == DATE for cell, kind in zip(cells, layout.kinds, strict=False)):
        return False
    return any(_is_label(cell, layout, i) for i, cell in enumerate(cells[: len(layout.kinds)]))


def _is_label(cell: str, layout: Layout, column: int) -> bool:
    if layout.kinds[column] not in (TEXT, BLANK):
        return bool(_LABEL.match(cell) or _COUNT.match(cell))
    if column and any(heading.role in ("time", "date", "year") for heading in layout.headings):
        return False  # a remark on a row that has its time
    labelled = sum(_LABEL.match(row[column]) is not None for row in layout.sample)
    return bool(_LABEL.match(cell)) and 2 * labelled <= len(layout.sample)


def worded_tail(rows: Rows, layout: Layout, height: int) -> NDArray[np.bool_]:
    """With no dates to tell by: the last rows, if they have any word where the others are numbered."""
    worded = np.zeros(len(rows), bool)
    for i, heading in enumerate(layout.headings):
        if i != height and layout.kinds[i] == NUMBER and not (heading.role or heading.unit):
            worded |= read_numbers(rows.column(i)).unreadable & ~rows.misshapen
    return np.asarray(np.logical_and.accumulate((worded | rows.all_blank())[::-1])[::-1] & worded)
