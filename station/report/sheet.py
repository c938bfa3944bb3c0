"""A table of text, made once for both the terminal and the report."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from station.times import format_time

NAMES = {
    "hm0_m": "Hm0",
    "hmax_3h_m": "Hmax in 3 h",
    "tz_s": "Tz",
    "tm01_s": "Tm01",
    "te_s": "Te",
    "tp_s": "Tp",
    "qp": "Qp",
}


@dataclass(frozen=True)
class Sheet:
    title: str
    headings: Sequence[str]  # one that begins with > is of a column of numbers
    rows: Sequence[Sequence[str]]
    note: str = ""

    def without_empty_columns(self) -> "Sheet":
        kept = [i for i in range(len(self.headings)) if any(row[i] not in ("", "-") for row in self.rows)]
        rows = [[row[i] for i in kept] for row in self.rows]
        return Sheet(self.title, [self.headings[i] for i in kept], rows, self.note)


def fixed(value: float | None, digits: int = 2) -> str:
    return "-" if value is None or not math.isfinite(value) else f"{value:.{digits}f}"


def between(low: float, high: float, digits: int = 1) -> str:
    return f"{low:.{digits}f} to {high:.{digits}f}" if math.isfinite(low + high) else "-"


def labelled(parameter: str) -> str:
    """A parameter's name with its unit."""
    unit = parameter.rpartition("_")[2]
    return NAMES[parameter] + f" ({unit})" * (unit != parameter)


def minute(time_us: int) -> str:
    return format_time(time_us)[:16].replace("T", " ")
