"""Grouping cells by how they are spelt, so that each spelling is studied once and read by NumPy."""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from station.encoding import decode_text

Cells = NDArray[np.bytes_]

_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_COMMON_SHAPES = 4  # found by comparison, which is quicker than sorting while it takes many cells at once
_DASHES = dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014"), "-")


@dataclass(frozen=True)
class Shape:
    """Cells that differ only in their digits."""

    text: str  # in lower case, with 0 for every digit
    rows: NDArray[np.intp] | slice
    codes: NDArray[np.uint8]  # cells x bytes

    def integer(self, first: int, stop: int) -> NDArray[np.int64]:
        """The number that the digits between two places spell."""
        value = np.zeros(len(self.codes), np.int64)
        places = [place for place in range(first, stop) if self.text[place] == "0"]
        for place in places:
            value *= 10
            value += self.codes[:, place]
        value -= ord("0") * (10 ** len(places) // 9)
        return value


def plain_text(cell: bytes) -> str:
    """A cell with full-width digits, typographic dashes and hard spaces made plain."""
    text = cell.decode() if cell.isascii() else unicodedata.normalize("NFKC", decode_text(cell))
    return text.translate(_DASHES)


def shape_of(text: str) -> str:
    return _ascii(text).translate(_ZEROS).decode().lower()


def shapes(cells: Cells) -> Iterator[Shape]:
    data = cells.tobytes()
    if not data.isascii():
        cells = np.array([cell if cell.isascii() else _ascii(plain_text(cell)) for cell in cells.tolist()])
        data = cells.tobytes()
    codes = np.frombuffer(data, np.uint8).reshape(len(cells), cells.itemsize)
    zeroed = data.translate(_ZEROS)
    spellings = np.frombuffer(zeroed, cells.dtype)
    if len(cells) and zeroed == zeroed[: cells.itemsize] * len(cells):
        yield Shape(spellings[0].decode().lower(), slice(None), codes)
        return
    left = np.arange(len(cells))
    for _ in range(_COMMON_SHAPES):
        if len(left):
            same = spellings == spellings[0]
            yield Shape(spellings[0].decode().lower(), left[same], codes[left[same]])
            left, spellings = left[~same], spellings[~same]
    if len(left):
        order = np.argsort(spellings, kind="stable")
        left, spellings = left[order], spellings[order]
        firsts = np.flatnonzero(np.r_[True, spellings[1:] != spellings[:-1]])
        for spelling, rows in zip(spellings[firsts], np.split(left, firsts[1:]), strict=True):
            yield Shape(spelling.decode().lower(), rows, codes[rows])


def _ascii(text: str) -> bytes:
    if text.isascii():
        return text.encode()
    bare = (c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c) and c != "°")
    return "".join(bare).encode("ascii", "replace")
