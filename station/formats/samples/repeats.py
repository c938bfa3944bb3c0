"""Telling rows that were saved twice from samples that merely share a stamp."""

import numpy as np
from numpy.typing import NDArray

from station.formats.samples.spool import Stamped


def without_second_copies(rows: Stamped) -> Stamped:
    """Less the rows that came before, with the same time and value, elsewhere in the files."""
    time_us = rows["time_us"]
    again = np.r_[False, (time_us[1:] == time_us[:-1]) & rows["opens"][1:]]
    if not again.any():
        return rows
    shared = np.flatnonzero(np.isin(time_us, time_us[again]))
    visit = np.cumsum(rows["opens"][shared])
    keys = np.column_stack([time_us[shared], rows["status"][shared], rows["raw"][shared]])
    order = np.lexsort((visit, *keys.T[::-1]))
    first = np.r_[True, (np.diff(keys[order], axis=0) != 0).any(axis=1)]
    later = visit[order] != visit[order][first][np.cumsum(first) - 1]
    return np.delete(rows, shared[order[later]])


def one_for_each_place(rows: Stamped, period_us: float, regular: bool) -> tuple[Stamped, NDArray[np.int64]]:
    """Less the rows that share a stamp and have no place; and the times of those that differed."""
    time_us = rows["time_us"]
    steps = np.diff(time_us)
    shares = np.r_[False, steps == 0]
    if not shares.any():
        return rows, time_us[:0]
    same = np.r_[False, (rows["raw"][1:] == rows["raw"][:-1]).all(axis=1)] & shares
    # A burst is a chain of crowded stamps, and it has as many places as periods passed since the last one.
    opens = np.r_[True, steps >= period_us / 2]
    chain, firsts = np.cumsum(opens) - 1, np.flatnonzero(opens)
    sizes = np.diff(firsts, append=len(rows))
    passed = np.diff(time_us[firsts + sizes - 1]) / period_us
    places = np.ceil(np.r_[1 if regular else sizes[0], passed] - (0.5 if regular else 0.02))
    if regular:
        # Only a burst that fills its gap is a stall; otherwise a real gap happened to precede a copy.
        stalled = (places >= sizes) & (np.add.reduceat(same, firsts) < sizes - 1)
        stalled &= (places <= sizes + 1) | (sizes > 2)
        surplus = shares & ~stalled[chain] & (same | (sizes <= 3)[chain] | rows["opens"])
        return _usable_first(rows, surplus), time_us[
            surplus & ~same & (rows["status"] == 0) & np.r_[False, rows["status"][:-1] == 0]
        ]
    rank = np.cumsum(same)
    surplus = same & (rank - rank[firsts][chain] <= (sizes - places)[chain])
    return rows[~surplus], time_us[:0]


def _usable_first(rows: Stamped, surplus: NDArray[np.bool_]) -> Stamped:
    """The rows that are not surplus, each mended from a surplus one if it has no value itself."""
    kept, place = rows[~surplus], np.cumsum(~surplus) - 1
    better = np.flatnonzero(surplus & (rows["status"] < kept["status"][place]))[::-1]
    kept[place[better]] = rows[better]
    return kept
