"""The first steps on what any reader returns: choosing columns, reading numbers, and making times UTC."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from station.array_types import Floats, Ints, Mask
from station.formats.hints import FileHints
from station.formats.interface import RawColumn
from station.formats.source import Source
from station.formats.table.cells import Cells, read_numbers
from station.formats.table.dates import NO_TIME, read_dates
from station.formats.table.headings import read_heading, words
from station.formats.table.reader import Table
from station.formats.table.zones import check_zones_in_cells, parse_zone, to_utc, zone_conflict, zones_agree

MOST_UNUSED = 30  # so many are named


def choose_columns(
    source: Source, columns: Mapping[str, RawColumn], roles: Collection[str], hints: FileHints
) -> dict[str, RawColumn]:
    """Return the columns with the user's `--column` choices applied. `roles` are those that may be chosen."""
    named = {key: replace(column, name=column.name or key) for key, column in columns.items()}
    chosen = dict(named)
    for choice in hints.columns:
        what, _, name = choice.partition("=")
        role = read_heading(what).role
        if role is None or role not in roles:
            raise source.refusal(
                f"--column {choice!r} does not apply to its format; write WHAT=NAME, where WHAT is one of "
                f"{', '.join(roles)}"
            )
        matches = [each for key, each in named.items() if words(name) in (words(key), words(str(each.name)))]
        if matches:
            chosen[role] = matches[0]
        elif words(name) == ["none"]:
            chosen.pop(role, None)
        else:
            raise source.refusal(f"no column {name.strip()!r} for --column; {listing(named)}")
    return chosen


def left_out(before: Mapping[str, RawColumn], used: Mapping[str, RawColumn]) -> list[str]:
    """Return the names of a reader's columns that are not among those used."""
    names = {str(column.name) for column in used.values()}
    return [name for key, column in before.items() if (name := str(column.name or key)) not in names]


def report_columns(
    source: Source, used: Mapping[str, object], unused: Iterable[str], advice: str = ""
) -> None:
    """Tell the user which columns were used for what, and which were not.

    `used` has the name or number of the column for each role, or a list of these.
    """

    def label(name: object) -> str:
        if isinstance(name, list):
            return " + ".join(map(label, name))
        text = f"column {name}" if isinstance(name, int) else str(name)
        return text if text.startswith("column ") else repr(text[:60])

    labels = [label(name) for name in dict.fromkeys(unused)]
    if len(labels) > MOST_UNUSED:
        labels[MOST_UNUSED:] = [f"and {len(labels) - MOST_UNUSED} more"]
    rest = f"; not used: {', '.join(labels)}{advice}" if labels else ""
    uses = ", ".join(f"{role} from {label(name)}" for role, name in used.items() if name)
    source.notify(f"read {uses}{rest}")


def report_table(table: Table, used: Mapping[str, list[int]], advice: str = "") -> None:
    """As `report_columns`, given the indices of a table's columns for each role."""
    names = {role: list(map(table.name, indices)) for role, indices in used.items()}
    report_columns(table.source, names, table.unused([i for each in used.values() for i in each]), advice)


def label_of(column: RawColumn) -> str:
    """Return the name of a column, for a message."""
    return f"column {column.name}" if isinstance(column.name, int) else repr(str(column.name)[:40])


def listing(columns: Mapping[str, RawColumn]) -> str:
    """Return the end of a refusal, which names the columns that the user can choose from."""
    return f"its columns are {', '.join(map(label_of, columns.values())) or 'none'}"


def cells_of(values: Any) -> Cells:
    """Return any values as text in UTF-8. A masked value becomes an empty cell."""
    array = np.asarray(values)
    if array.dtype.kind == "O":
        array = np.array([each if isinstance(each, bytes) else str(each).encode() for each in array], "S")
    cells: Cells = array if array.dtype.kind == "S" else np.strings.encode(array.astype(str)).astype("S")
    return np.where(values.mask, b"", cells) if hasattr(values, "mask") else cells


def numbers_of(column: RawColumn, unit: str | None) -> tuple[Floats, Mask]:
    """Return a column's numbers with NaN for its fill values, and where a value is unreadable.

    A number that is followed by a unit other than `unit` is unreadable.
    """
    stored = np.asarray(column.values)
    if stored.dtype.kind not in "iuf":
        numbers = read_numbers(cells_of(column.values), unit)
        filled = np.isin(numbers.values, column.fill_values)
        return np.where(filled, np.nan, numbers.values), numbers.unreadable
    if stored.dtype.kind == "f" and stored.itemsize < 8:
        # By way of text, so that a 32-bit 99.9 becomes 99.9 and not 99.90000153.
        distinct, which = np.unique(stored, return_inverse=True)
        values = distinct.astype(str).astype(float)[which]
        filled = np.isin(stored, np.asarray(column.fill_values, stored.dtype))
    else:
        values, filled = stored.astype(float), np.isin(stored, column.fill_values)
    values[filled | np.isinf(values) | getattr(column.values, "mask", False)] = np.nan
    return values, np.zeros(len(values), bool)


def utc_times(source: Source, times: Any, zone: str | None, hints: FileHints) -> tuple[Ints, bool]:
    """Return a reader's times in microseconds since 1970 UTC, and whether UTC had to be assumed for any.

    An unreadable time is `NO_TIME`. `zone` is the format's own; if it is None, `--timezone` applies.
    A `--timezone` that contradicts the file is refused.
    """
    if np.asarray(times).dtype.kind == "M":
        time_us = np.asarray(times).astype("datetime64[us]").astype(np.int64)  # NaT becomes NO_TIME
        local = time_us != NO_TIME
    else:
        dates = read_dates(cells_of(times), "ymd")
        for remark in check_zones_in_cells(source, dates, hints.zone) if hints.zone or not zone else ():
            source.notify(remark)
        time_us, local = dates.time_us, ~dates.zoned & (dates.time_us != NO_TIME)
    if zone and hints.zone and not zones_agree(zone, hints.zone, time_us[local]):
        raise zone_conflict(source, f"by its format, its times are in {zone}", hints.zone)
    zone = zone or hints.zone
    if zone and local.any():
        time_us[local] = to_utc(time_us[local], parse_zone(zone))
    return time_us, not zone and bool(local.any())
