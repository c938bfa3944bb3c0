"""Samples as CSV. Rows are built as arrays of characters, since a year has 63 million of them."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from drivers import Signal, Status
from station.formats.writers.inputs import Stretch
from station.times import SECOND

ROWS_AT_A_TIME = 20_000
Characters = NDArray[np.uint8]  # a row to a sample, padded with zero bytes


def samples_csv(stretches: Iterable[Stretch], *, directional: bool) -> Iterator[bytes]:
    """`time,raw,elevation_m`, and `north_m,west_m` if directional. What did not come is blank."""
    yield b"time,raw,elevation_m" + b",north_m,west_m" * directional + b"\n"
    for stretch in stretches:
        for first in range(0, len(stretch.time_us), ROWS_AT_A_TIME):
            yield _rows(stretch, slice(first, first + ROWS_AT_A_TIME), 3 if directional else 1)


def _rows(stretch: Stretch, some: slice, channels: int) -> bytes:
    raw, status = stretch.raw[some], stretch.status[some]
    usable = status <= Status.CORRECTED.value
    cells = [_times(stretch.time_us[some]), _spelt(raw[:, 0], str, usable | (status == Status.PARTIAL.value))]
    cells += [_spelt(values, _in_metres(stretch.signal), usable) for values in raw.T[:channels]]
    cells += [np.zeros((len(raw), 0), np.uint8)] * (2 + channels - len(cells))
    comma = np.full((len(raw), 1), ord(","), np.uint8)
    rows = np.hstack([part for cell in cells for part in (cell, comma)])
    rows[:, -1] = ord("\n")
    return rows.tobytes().replace(b"\0", b"")


def _in_metres(signal: Signal) -> Callable[[int], str]:
    """Exact where a step is a decimal fraction of a metre, and otherwise to a micrometre."""
    exact = signal.zero % 1 == 0 and signal.scale in (10, 100, 1000, 10_000, 100_000)
    digits = round(math.log10(signal.scale)) if exact else 6
    return lambda raw: f"{(raw - signal.zero) / signal.scale:z.{digits}f}"


def _spelt(values: NDArray[np.int32], spell: Callable[[int], str], shown: NDArray[np.bool_]) -> Characters:
    distinct, which = np.unique(values, return_inverse=True)
    words = np.array([*map(spell, distinct.tolist()), ""], "S")
    return _characters(words)[np.where(shown, which, -1)]


def _times(time_us: NDArray[np.int64]) -> Characters:
    """All of one width, since pandas and spreadsheets take a column's format from its first row."""
    minutes, within_us = np.divmod(time_us, 60 * SECOND)
    distinct, which = np.unique(minutes, return_inverse=True)
    stamps = np.array([f"{minute}:00.000000Z" for minute in distinct.astype("datetime64[m]")], "S")
    text = _characters(stamps)[which]
    rest = within_us.astype(np.int32)
    for place in (-2, -3, -4, -5, -6, -7, -9, -10):
        rest, digit = np.divmod(rest, 10)
        text[:, place] = digit + ord("0")
    return text


def _characters(words: NDArray[np.bytes_]) -> Characters:
    return words.view(np.uint8).reshape(len(words), -1)
