"""Numbers in cells: a point or a comma, exponents, and the words for no value."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from station.encoding import decode_text
from station.formats.table.headings import UNITS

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


NO_VALUE = frozenset(
    ("", "-", "--", "---", ".", "?", "*", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "nd", "null", "none")
) | {"mm", "missing", "nat", "<na>", "\\n"}
_NUMBER = re.compile(
    r"\s*'?(?P<sign>[-+(]?)\s*(?=[.,]?0)"
    r"(?P<whole>0{1,3}(?:(?:,000)+(?=\.)|(?:\.000)+(?=,))|00?(?:[ ']000)+|0*)"
    r"(?:[.,](?P<fraction>0*))?(?:e(?P<lower>[-+]?)(?P<power>0{1,3}))?(?P<after>[-)]?)\s*(?P<unit>[a-z]*)\s*"
)
_MOST_DIGITS = 18  # what 64 bits hold


@dataclass(frozen=True)
class Numbers:
    values: NDArray[np.float64]  # NaN where there is none
    unreadable: NDArray[np.bool_]  # written, but neither a number nor a word for none
    blank: NDArray[np.bool_]


def _match(shape: str) -> re.Match[str] | None:
    match = _NUMBER.fullmatch(shape)
    if not match or match["sign"] + match["after"] not in ("", "+", "-", "()"):
        return None
    known_unit = not match["unit"] or match["unit"] in UNITS
    return match if known_unit and len(match["whole"]) <= _MOST_DIGITS + 1 else None


def is_number(text: str) -> bool:
    return _match(shape_of(text)) is not None


def unit_in_cells(cells: Cells) -> str | None:
    """The unit that is typed beside most of the numbers."""
    matches = [_match(shape_of(plain_text(cell))) for cell in cells[:50].tolist()]
    units = [UNITS.get(match["unit"]) for match in matches if match]
    return max(units, key=units.count, default=None)


def read_numbers(cells: Cells, unit: str | None = None) -> Numbers:
    """The numbers of a column. One that is followed by a unit other than `unit` is unreadable."""
    values = np.full(len(cells), np.nan)
    unreadable, blank = np.zeros((2, len(cells)), bool)
    for shape in shapes(cells):
        match = _match(shape.text)
        if match and (not match["unit"] or unit in (None, UNITS[match["unit"]])):
            values[shape.rows] = _values(shape, match)
        else:
            blank[shape.rows] = not shape.text.strip()
            unreadable[shape.rows] = shape.text.strip() not in NO_VALUE
    overflowed = np.isinf(values)
    values[overflowed] = np.nan
    return Numbers(values, unreadable | overflowed, blank)


def _values(shape: Shape, match: re.Match[str]) -> NDArray[np.float64]:
    decimals = max(min(len(match["fraction"] or ""), _MOST_DIGITS - match["whole"].count("0")), 0)
    stop = match.start("fraction") + decimals if decimals else match.end("whole")
    digits = shape.integer(match.start("whole"), stop)
    if match["power"]:
        power = shape.integer(*match.span("power")) * (-1 if match["lower"] == "-" else 1) - decimals
        with np.errstate(over="ignore", invalid="ignore"):
            values = digits * 10.0 ** np.maximum(power, 0) / 10.0 ** np.maximum(-power, 0)
    else:
        values = digits / 10.0**decimals
    return -values if match["sign"] == "-" or match["after"] else values


def all_nines(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Where a value is 99, -99.9, 9999 or one of their kin, or the end of a 16-bit range."""
    codes = [round(10**whole - 10.0**-decimals, decimals) for whole in range(2, 8) for decimals in range(5)]
    return np.isin(np.abs(values), [*codes, 32767, 32768, 65535])


def looks_grouped(values: NDArray[np.float64]) -> bool:
    """Whether values such as 1.234 among whole hundreds were thousands, written with a separator."""
    sizes = np.abs(values[np.isfinite(values) & ~all_nines(values)])
    broken = sizes[sizes % 1 != 0]
    return bool(len(broken) and broken.min() >= 1 and broken.max() < 30 and (sizes >= 100).any())
