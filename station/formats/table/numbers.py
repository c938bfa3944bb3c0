"""Numbers in cells: a point or a comma, exponents, and the words for no value."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from station.formats.table.headings import UNITS
from station.formats.table.shapes import Cells, Shape, plain_text, shape_of, shapes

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
