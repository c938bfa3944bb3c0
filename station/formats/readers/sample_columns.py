"""Which columns of a table hold the samples, and which numbers the rows."""

from dataclasses import dataclass

import numpy as np

from station.formats.source import WrongKind
from station.formats.table.cells import read_numbers
from station.formats.table.headings import METRES_PER_UNIT, words
from station.formats.table.layout import BLANK, NUMBER
from station.formats.table.reader import Table
from station.formats.table.time_columns import TimeColumns

MOST_COLUMNS = 200
_NUMBERING = ("", "index", "i", "n", "no", "nr", "number", "row", "line", "sample", "seq", "sequence")
_PLAIN = ("", "value", "values", "data", "sample", "samples", "x", "y")


@dataclass(frozen=True)
class SampleColumns:
    values: tuple[int, ...]  # heave, or heave, north and west
    signs: tuple[int, ...]  # -1 turns east into west
    shown: int | None  # the elevation beside the raw values of the station's own export
    numbering: int | None  # counts the samples of a table with no times, and so shows its gaps


def find_columns(table: Table, timing: TimeColumns) -> SampleColumns:
    """In a table with no headings, this may tell `timing` of a column of seconds."""
    heave, raw = (table.find(role, NUMBER + BLANK) for role in ("heave", "raw"))
    shown = None
    if raw is not None and "heave" not in table.named and table.options.unit in (None, "counts"):
        heave, shown = raw, heave
    free = [i for i, kind in enumerate(table.layout.kinds) if kind == NUMBER and i not in timing.columns]
    numbering = None
    if len(free) > 1 and not timing.columns and free[0] != heave and not table.headings[free[0]].role:
        first = read_numbers(next(table.blocks(quietly=True)).column(free[0])).values
        first = first[np.isfinite(first)]
        if "".join(words(table.headings[free[0]].text)) in _NUMBERING and _counts_by_one(first):
            wraps = ((first[:-1] == first.max()) & (first[1:] == first.min())).any()
            numbering = None if wraps else free[0]
            del free[0]
        elif heave is None and len(free) == 2 and not table.layout.headed and _rises(first):
            timing.use_numeric_column(free.pop(0))
    main = _only_column(table, free) if heave is None else heave
    if table.layout.kinds[main] == BLANK and "heave" in table.named:
        raise table.refusal(f"{table.label(main)} has no values; check --column")
    north, west, east = (table.find(role, NUMBER) for role in ("north", "west", "east"))
    across = east if west is None else west
    if north is None or across is None:
        return SampleColumns((main,), (1,), shown, numbering)
    return SampleColumns((main, north, across), (1, 1, -1 if west is None else 1), shown, numbering)


def _counts_by_one(values: np.ndarray) -> bool:
    """Whether they do in the file, or would once they were sorted."""
    steps = np.diff(np.unique(values))
    if len(steps) < 2 or (values % 1).any():
        return False
    shuffled = len(steps) > 0.4 * len(values) and (steps == 1).mean() > 0.95
    return bool(shuffled or (np.abs(np.diff(values)) == 1).mean() > 0.8)


def _rises(values: np.ndarray) -> bool:
    """Whether these are times: evenly spaced once they are sorted, and mostly different."""
    steps = np.diff(np.unique(values))
    if len(steps) < max(0.4 * len(values), 2):
        return False
    return bool((np.diff(values) > 0).mean() > 0.9 or np.isclose(steps, np.median(steps), 0.05).mean() > 0.9)


def _only_column(table: Table, free: list[int]) -> int:
    """The samples, where no heading names them."""
    headings = [table.headings[i] for i in free]
    heights = [heading for heading in headings if heading.role in ("hs", "h13", "hmax", "tp")]
    # A lone "height" may be that of the surface.
    if heights and (
        len(free) > 1 or "height" not in heights[0].text.lower() or "sig" in heights[0].text.lower()
    ):
        raise WrongKind(f"{table.source} holds wave heights, not samples: use `station import`")
    if len(free) == 1 and (
        headings[0].text.lower() in _PLAIN
        or heights
        or headings[0].unit in (*METRES_PER_UNIT, "counts")
        or table.options.unit
    ):
        return free[0]
    if len(free) > MOST_COLUMNS:
        raise WrongKind(f"{table.source} has {len(free)} numbers to a row: save its samples as one column")
    raise WrongKind(
        f"{table.source} has no column of elevations or counts: name one with --column heave=NAME or "
        f"heave=NUMBER; its columns are {table.listing}"
    )
