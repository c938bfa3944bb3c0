"""Reading a column of cells as numbers, with a decimal point or comma, exponents, and words for no value.

The shape of a cell is its text in lower case with 0 for every digit: `-1.25` and `-3.07` both have the
shape `-0.00`. A column has few shapes. So a regular expression runs once for each shape, and NumPy then
converts the digits of all the cells that have it. Dates are read in the same way.
"""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from station.array_types import Floats, Indices, Ints, Mask
from station.encoding import decode_text
from station.formats.table.headings import UNITS

Cells = NDArray[np.bytes_]

NUMBER, DATE, CLOCK, BLANK, TEXT = "ndc-t"  # the kinds of cell; CLOCK is a time of day with no date
_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_COMMON_SHAPES = 4  # so many are found by comparison, which is quicker than sorting if most cells match
_DASHES = dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014"), "-")
NO_VALUE = frozenset(
    ("", "-", "--", "---", ".", "?", "*", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "nd", "null", "none")
) | {"mm", "missing", "nat", "<na>", "\\n"}
# The shape of a number. Brackets mean a negative one, and a leading apostrophe comes from a spreadsheet.
_NUMBER = re.compile(
    r"\s*'?(?P<sign>[-+(]?)\s*(?=[.,]?0)"
    r"(?P<whole>0{1,3}(?:(?:,000)+(?=\.)|(?:\.000)+(?=,))|00?(?:[ ']000)+|0*)"
    r"(?:[.,](?P<fraction>0*))?(?:e(?P<power_sign>[-+]?)(?P<power>0{1,3}))?"
    r"(?P<after>[-)]?)\s*(?P<unit>[a-z]*)\s*"
)
_MOST_DIGITS = 18  # that fit in a 64-bit integer


@dataclass(frozen=True)
class Shape:
    """The cells of a column that differ only in their digits."""

    text: str  # in lower case, with 0 for every digit
    rows: Indices | slice  # where they are in the column
    codes: NDArray[np.uint8]  # cells x bytes

    def integer(self, first: int, stop: int) -> Ints:
        """Return, for each cell, the integer formed by the digits between two positions."""
        value = np.zeros(len(self.codes), np.int64)
        places = [place for place in range(first, stop) if self.text[place] == "0"]
        for place in places:
            value *= 10
            value += self.codes[:, place]
        value -= ord("0") * (10 ** len(places) // 9)
        return value


def plain_text(cell: bytes) -> str:
    """Decode a cell, replacing full-width digits, typographic dashes and hard spaces with plain ones."""
    text = cell.decode() if cell.isascii() else unicodedata.normalize("NFKC", decode_text(cell))
    return text.translate(_DASHES)


def shape_of(text: str) -> str:
    """Return a text in lower-case ASCII, with 0 for every digit."""
    return _ascii(text).translate(_ZEROS).decode().lower()


def group_by_shape(cells: Cells) -> Iterator[Shape]:
    """Yield the cells of a column in groups that have one shape."""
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
    """Remove accents and degree signs, and put ? for any other character that is not ASCII."""
    if text.isascii():
        return text.encode()
    bare = (c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c) and c != "°")
    return "".join(bare).encode("ascii", "replace")


@dataclass(frozen=True)
class NumberColumn:
    """The result of `read_numbers`, with one element for each cell."""

    values: Floats  # NaN where there is none
    unreadable: Mask  # the cell holds text that is neither a number nor a word for no value
    blank: Mask


def _match_number(shape: str) -> re.Match[str] | None:
    match = _NUMBER.fullmatch(shape)
    if not match or match["sign"] + match["after"] not in ("", "+", "-", "()"):
        return None
    known_unit = not match["unit"] or match["unit"] in UNITS
    return match if known_unit and len(match["whole"]) <= _MOST_DIGITS + 1 else None


def basic_kind(shape: str) -> str:
    """Return BLANK, NUMBER (with or without a unit after it) or TEXT for a shape. A date is TEXT here."""
    if shape in NO_VALUE:
        return BLANK
    return NUMBER if _match_number(shape) else TEXT


def unit_in_cells(cells: Cells) -> str | None:
    """Return the unit that is written after most of the first numbers, or None."""
    matches = [_match_number(shape_of(plain_text(cell))) for cell in cells[:50].tolist()]
    units = [UNITS.get(match["unit"]) for match in matches if match]
    return max(units, key=units.count, default=None)


def read_numbers(cells: Cells, unit: str | None = None) -> NumberColumn:
    """Convert a column of cells to numbers.

    Args:
        cells: The text of each cell.
        unit: If this is given, a number that is followed by another unit is unreadable.

    Returns:
        The values, and which cells are unreadable or blank.

    Example:
        >>> column = read_numbers(np.array([b"1,5", b"-2e3", b"N/A", b"calm"]))
        >>> column.values.tolist(), column.unreadable.tolist()
        ([1.5, -2000.0, nan, nan], [False, False, False, True])
    """
    values = np.full(len(cells), np.nan)
    unreadable, blank = np.zeros((2, len(cells)), bool)
    for shape in group_by_shape(cells):
        match = _match_number(shape.text)
        if match and (not match["unit"] or unit in (None, UNITS[match["unit"]])):
            values[shape.rows] = _numbers_of(shape, match)
        else:
            blank[shape.rows] = not shape.text.strip()
            unreadable[shape.rows] = shape.text.strip() not in NO_VALUE
    overflowed = np.isinf(values)
    values[overflowed] = np.nan
    return NumberColumn(values, unreadable | overflowed, blank)


def _numbers_of(shape: Shape, match: re.Match[str]) -> Floats:
    decimals = max(min(len(match["fraction"] or ""), _MOST_DIGITS - match["whole"].count("0")), 0)
    stop = match.start("fraction") + decimals if decimals else match.end("whole")
    digits = shape.integer(match.start("whole"), stop)
    if match["power"]:
        power = shape.integer(*match.span("power")) * (-1 if match["power_sign"] == "-" else 1) - decimals
        with np.errstate(over="ignore", invalid="ignore"):
            values = digits * 10.0 ** np.maximum(power, 0) / 10.0 ** np.maximum(-power, 0)
    else:
        values = digits / 10.0**decimals
    return -values if match["sign"] == "-" or match["after"] else values


def is_fill_value(values: Floats) -> Mask:
    """Return where a value is a usual code for no data: nines such as 99 or -99.9, or a 16-bit limit."""
    codes = [round(10**whole - 10.0**-decimals, decimals) for whole in range(2, 8) for decimals in range(5)]
    return np.isin(np.abs(values), [*codes, 32767, 32768, 65535])


def has_thousands_separators(values: Floats) -> bool:
    """Return whether values such as 1.234, among whole numbers in the hundreds, really are thousands."""
    sizes = np.abs(values[np.isfinite(values) & ~is_fill_value(values)])
    fractional = sizes[sizes % 1 != 0]
    could_be_thousands = len(fractional) and fractional.min() >= 1 and fractional.max() < 30
    return bool(could_be_thousands and (sizes >= 100).any())
