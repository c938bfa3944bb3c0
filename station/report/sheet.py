"""Tables of formatted text, which both the terminal and the report show."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from station.times import format_time
from station.waves.parameters import PARAMETER_TABLE

# The climate derives hmax_3h_m from Hm0 and Tz, so it is not among the parameters of a record.
LABELS = {parameter.name: parameter.label for parameter in PARAMETER_TABLE} | {"hmax_3h_m": "Hmax in 3 h"}
_UNITS = {parameter.name: parameter.unit for parameter in PARAMETER_TABLE} | {"hmax_3h_m": "m"}


@dataclass(frozen=True)
class Sheet:
    """A table whose cells are text, with a title above it and a note below."""

    title: str
    headings: Sequence[str]  # a leading > marks a column of numbers, which is aligned to the right
    rows: Sequence[Sequence[str]]
    note: str = ""
    shaded: bool = False  # the numbers are percentages, and the report shades the low ones

    def without_empty_columns(self) -> "Sheet":
        """Return a copy without the columns that hold only blanks and dashes."""
        kept = [i for i in range(len(self.headings)) if any(row[i] not in ("", "-") for row in self.rows)]
        rows = [[row[i] for i in kept] for row in self.rows]
        return replace(self, headings=[self.headings[i] for i in kept], rows=rows)


def fixed(value: float | None, digits: int = 2) -> str:
    """Format a number with a fixed count of decimals, or as "-" if it has no finite value."""
    return "-" if value is None or not math.isfinite(value) else f"{value:.{digits}f}"


def between(low: float, high: float, digits: int = 1) -> str:
    """Format a range as "1.0 to 2.5", or as "-" if either end is not finite."""
    return f"{low:.{digits}f} to {high:.{digits}f}" if math.isfinite(low + high) else "-"


def label_with_unit(parameter: str) -> str:
    """Return a parameter's label with its unit.

    >>> label_with_unit("hm0_m"), label_with_unit("qp")
    ('Hm0 (m)', 'Qp')
    """
    unit = _UNITS[parameter]
    return f"{LABELS[parameter]} ({unit})" if unit else LABELS[parameter]


def format_minute(time_us: int) -> str:
    """Format a time as "2026-01-31 06:00"."""
    return format_time(time_us)[:16].replace("T", " ")
