"""Files that lie beside the data: those that are read with another file, and those that are not read."""

import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from station.array_types import Indices, Ints
from station.formats.source import Source, WrongKind

_CARD_NAME = re.compile(r"\d{4,}_(?P<kind>[A-Z][A-Z_\d]+)\.(?:csv|log|txt)(?:\.gz)?", re.IGNORECASE)


class Companion(WrongKind):
    """The file comes with the data, but is of no use alone. Among several files, it is skipped."""


class Companions:
    """The files of one command, from which a reader takes those that complete its own.

    Attributes:
        taken: The files that were read in that way.
    """

    def __init__(self, sources: Sequence[Source] = ()) -> None:
        self._sources = sources
        self.taken: set[Source] = set()

    def take(self, belongs: Callable[[Source], bool]) -> list[Source]:
        """Return the files that pass a test. They are then neither read alone nor said to be skipped."""
        found = list(filter(belongs, self._sources))
        self.taken.update(found)
        return found


def without_other_card_files(sources: list[Source], notify: Callable[[str], None]) -> list[Source]:
    """Leave out the positions, temperatures and logs that a Spotter writes beside its 0001_FLT.CSV files."""
    kinds = {each: name["kind"].upper() for each in sources if (name := _CARD_NAME.fullmatch(each.path.name))}
    others = {source: kind for source, kind in kinds.items() if kind != "FLT"}
    if not others or len(others) == len(kinds):
        return sources
    notify(f"read the Spotter's FLT files, and not its {', '.join(sorted(set(others.values())))} files")
    return [source for source in sources if source not in others]


def at_times(wanted: Ints, times: Ints, values: NDArray[np.float32]) -> NDArray[np.float32]:
    """Return a companion's row of values for each wanted time, or NaN where it has none."""
    found = np.full((len(wanted), values.shape[1]), np.nan, values.dtype)
    rows = rows_at(wanted, times)
    found[rows >= 0] = values[rows[rows >= 0]]
    return found


def rows_at(wanted: Ints, times: Ints) -> Indices:
    """Return the first row that has each wanted time, or -1 where none has."""
    if not len(times):
        return np.full(len(wanted), -1)
    order = np.argsort(times, kind="stable")
    rows = order[np.minimum(np.searchsorted(times[order], wanted), len(times) - 1)]
    return np.where(times[rows] == wanted, rows, -1)
