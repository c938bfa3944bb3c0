"""Reading a series of wind speeds from netCDF or any table, such as a list of monthly means."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from station.array_types import Floats, Ints
from station.errors import StationError
from station.formats.finding import find_sources
from station.formats.hints import SeriesHints
from station.formats.interface import RawColumn
from station.formats.limits import check_total_rows
from station.formats.netcdf.opening import is_netcdf
from station.formats.netcdf.wind import read_netcdf_wind
from station.formats.packed.sheets import refuse_unlike_sheets
from station.formats.raw_columns import label_of, report_columns, report_table, utc_times
from station.formats.readers.series_table import SeriesTableReader
from station.formats.registry import built_in_readers
from station.formats.series.conversion import RANKS, SeriesRows, apply_flags, keep_one_site
from station.formats.series.reading import MOST_CONFLICTS
from station.formats.sites import OtherSite, Site
from station.formats.source import FileNotes, Source, WrongKind
from station.formats.table.cells import Cells, is_fill_value, read_numbers
from station.formats.table.dates import NO_TIME
from station.formats.table.headings import flag_subject, words
from station.formats.table.reader import Table, has_headings
from station.formats.table.site_columns import SiteColumns
from station.formats.table.time_columns import TimeColumns
from station.formats.table.time_conventions import refuse_swapped_dates
from station.records import Quality

M_S_PER_UNIT = {"m/s": 1.0, "kn": 1852 / 3600, "km/h": 1 / 3.6, "mph": 0.44704}
HIGHEST_WIND_M_S = 90.0  # above the mean wind of any cyclone but the very worst, and below the code 99
HIGHEST_USUAL_WIND_M_S = 25.0  # a higher median is not in m/s; Cape Denison's mean is 19
NO_WIND_COLUMN = "no column of wind speed: name one with --column wind=NAME or wind=NUMBER"
_UNIT_SPELLINGS = {
    "km/h": r"km ?(?:per )?(?:h|hr|hour)(?: 1)?|kph|kmph",
    "mph": r"mph|miles per hour",
    "kn": r"kn|kts?|knots?",
    "m/s": r"m ?s(?:ec)?(?: ?1)?|mps|met(?:re|er)s? (?:per )?sec(?:ond)?",
}
# Headings without spaces, punctuation and unit, with the least ambiguous first. They include those of NDBC
# (wspd), ECMWF (si10) and the WMO's code (ff).
_NAMES = [
    re.compile(rf"(?:mean|average|avg)?(?:10m)?(?:{name})(?:mean|average|avg)?(?:(?:at)?10m?)?")
    for name in ("windspeed|wspd|windspd|windgeschwindigkeit|windsnelheid", "si|ws|ff", "wind", "speed")
]
_MOST_CODES = 3  # for a missing value; a column with more negative values is a component of the wind
_COMPONENTS = ("u10", "v10")  # as in a reanalysis


class WindFile(NamedTuple):
    """Wind speeds in the order of their files. NaN stands for one that is missing or flagged as bad."""

    time_us: Ints
    speed_m_s: Floats
    paths: list[Path]
    notes: tuple[str, ...]


def read_wind(paths: Sequence[Path], hints: SeriesHints | None = None, unit: str | None = None) -> WindFile:
    r"""Read files of wind speeds, and join them.

    Args:
        paths: Files or folders.
        hints: What the user says about the files. The column of speeds is chosen by `wind=NAME`.
        unit: That of the speeds, if the files name none: m/s, kn, km/h or mph.

    Raises:
        StationError: If a file cannot be read, or could be read in two ways.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = Path(folder, "wind.csv").write_text("date,Wind (km/h)\n2024-01-01,36\n2024-01-02,999\n")
        ...     read_wind([Path(folder)]).speed_m_s.round(3).tolist()
        [10.0, nan]
    """
    if unit is not None and not speed_unit(unit):
        raise StationError(f"--unit cannot be {unit!r} for wind: use {', '.join(M_S_PER_UNIT)}")
    notes, parts = FileNotes(), list[SeriesRows]()
    hints, rows = hints or SeriesHints(), 0
    for source in find_sources(paths, hints.sheets, notes):
        remarks: list[str] = []
        source.on_remark = remarks.append
        try:
            with source.caching():
                read = _read_netcdf if is_netcdf(source) else _read_table
                parts.append(read(source, hints, unit and speed_unit(unit)))
            rows += len(parts[-1])
            check_total_rows(source, rows)
        except WrongKind as error:
            if not source.in_folder and not (isinstance(error, OtherSite) and len(paths) > 1):
                raise
            remarks = [f"skipped: {error}"]
        for line in remarks:
            notes.add(line, source)
    if not parts:
        raise notes.nothing_found("series of wind speeds", paths)
    parts = keep_one_site(parts, hints, notes)
    refuse_unlike_sheets(part.source for part in parts)
    time_us = np.concatenate([part.time_us for part in parts if part.time_us is not None])
    speed_m_s = np.concatenate([part.columns["speed_m_s"] for part in parts])
    return WindFile(time_us, speed_m_s, [part.source.path for part in parts], tuple(notes.lines()))


def speed_unit(text: str) -> str | None:
    """Return the unit of speed that a text names, as a key of M_S_PER_UNIT.

    >>> speed_unit("Wind (knots)"), speed_unit("wspd_m_s"), speed_unit("Wind at 10 m")
    ('kn', 'm/s', None)
    """
    spaced = " ".join(words(text))
    return next((unit for unit, each in _UNIT_SPELLINGS.items() if re.search(rf"\b({each})\b", spaced)), None)


def chosen_wind_column(hints: SeriesHints) -> str | None:
    """Return the NAME of the option `--column wind=NAME`, if it was given."""
    choices = (choice.partition("=") for choice in hints.columns)
    return next((name for what, _, name in choices if words(what) == ["wind"]), None)


def _read_netcdf(source: Source, hints: SeriesHints, given_unit: str | None) -> SeriesRows:
    raw, units = read_netcdf_wind(source, hints, chosen_wind_column(hints), NO_WIND_COLUMN)
    parts = [column for role, column in raw.columns.items() if role != "flag"]
    label, stated = label_of(parts[0]), speed_unit(units)
    if units and not stated and not given_unit:
        raise source.refusal(f"{label} is in {units!r}, which is no known unit of wind; give --unit")
    time_us, _ = utc_times(source, raw.times, raw.zone, hints)
    dated = time_us != NO_TIME
    written = [np.asarray(column.values, float)[dated] for column in parts]
    speed_m_s = _speeds_m_s(source, label, written, (stated, given_unit), hints)
    flags = [] if hints.flags == "ignore" or "flag" not in raw.columns else [raw.columns["flag"]]
    used = {"wind": [each.name for each in parts], "flag": [each.name for each in flags]}
    report_columns(source, {**raw.also_used, **used}, raw.unused)
    flags = [replace(each, values=np.asanyarray(each.values)[dated]) for each in flags]
    return _flagged_rows(source, time_us[dated], speed_m_s, flags, Site.labelled(raw.site), hints)


def _flagged_rows(
    source: Source, time_us: Ints, speed_m_s: Floats, flags: list[RawColumn], site: Site, hints: SeriesHints
) -> SeriesRows:
    """Return the rows of a file, with NaN for the speeds that its flags reject."""
    _refuse_conflicts(source, time_us, speed_m_s)
    rank, reasons = np.zeros(len(time_us), np.intp), np.full(len(time_us), "", object)
    rows = SeriesRows(source, time_us, rank, reasons, {"speed_m_s": speed_m_s}, 0, site=site)
    rows.downgrade(np.isnan(speed_m_s), Quality.MISSING, "the file gives no speed")
    for column in flags:
        apply_flags(rows, column, None, hints)
    speed_m_s[rows.rank >= RANKS[Quality.BAD]] = np.nan
    return rows


def _read_table(source: Source, hints: SeriesHints, given_unit: str | None) -> SeriesRows:
    # The speed is a wind table's main column, so the table finds it by the role of its usual main column.
    choices = tuple(re.sub(r"(?i)^\s*wind\s*=", "hs=", choice) for choice in hints.columns)
    reader = _table_reader(source)(source, replace(hints, columns=choices))
    table = reader.open()
    chosen = table.named.get("hs")
    speeds = _find_speeds(table) if chosen is None else [chosen]
    times = TimeColumns(table, samples=False)
    if not times.indices or times.elapsed:
        remedy = f"name one with --column time=NAME; its columns are {table.listing}"
        raise WrongKind(f"{source} has no column of dates: {remedy}")
    flags = [] if hints.flags == "ignore" else _find_flags(table, speeds[0])
    sites = SiteColumns(table)
    time_us, cells = _read_rows(table, times, sites, [*speeds, *flags])
    heading, written = table.headings[speeds[0]], [read_numbers(cells[i]).values for i in speeds]
    stated = speed_unit(heading.text) or speed_unit(heading.below) or speed_unit(table.layout.title)
    speed_m_s = _speeds_m_s(source, table.label(speeds[0]), written, (stated, given_unit), hints)
    columns = [RawColumn(cells[i], flag_scheme=reader.flag_scheme, name=table.name(i)) for i in flags]
    rows = _flagged_rows(source, time_us, speed_m_s, columns, sites.site, hints)
    report_table(table, {"time": times.indices, "site": sites.indices, "wind": speeds, "flag": flags})
    return rows


def _table_reader(source: Source) -> type[SeriesTableReader]:
    """Return the reader of the provider whose headings a table has, which knows its times and its flags."""
    tables = (each for each in built_in_readers() if issubclass(each, SeriesTableReader) and each.signature)
    return next((each for each in tables if has_headings(source, each.signature)), SeriesTableReader)


def _read_rows(
    table: Table, times: TimeColumns, sites: SiteColumns, columns: list[int]
) -> tuple[Ints, dict[int, Cells]]:
    """Return the times of the dated rows, and their cells in some columns. The first is that of the speed."""
    times_us, kept = [np.empty(0, np.int64)], {i: [np.empty(0, "S1")] for i in columns}
    for rows in table.blocks():
        speeds, time_us = read_numbers(rows.column(columns[0])), times.read(rows)
        dated = time_us != NO_TIME
        table.count(rows, ~dated | speeds.unreadable, ~dated & speeds.blank & times.blank(rows))
        sites.add(rows, dated)
        times_us.append(time_us[dated])
        for i, cells in kept.items():
            cells.append(rows.column(i)[dated])
    table.close("time and wind speed")
    time_us = np.concatenate(times_us)
    chosen = sites.choose(time_us)
    refuse_swapped_dates(table, time_us[chosen])
    return time_us[chosen], {i: np.concatenate(cells)[chosen] for i, cells in kept.items()}


def _bare_name(heading: str) -> str:
    """Return a heading without its unit and what stands in brackets, as one word."""
    spaced = " ".join(words(re.sub(r"[(\[].*?[)\]]", " ", heading)))
    return re.sub(rf"(?: in)? (?:{'|'.join(_UNIT_SPELLINGS.values())})$", "", spaced).replace(" ", "")


def _find_speeds(table: Table) -> list[int]:
    """Return the column of the speed, or the two of its components."""
    names = [_bare_name(heading.text) for heading in table.headings]
    if set(names) >= set(_COMPONENTS):
        return [names.index(each) for each in _COMPONENTS]
    for pattern in _NAMES:
        found = [i for i, name in enumerate(names) if pattern.fullmatch(name) or name == "u10"]
        if len(found) > 1:
            raise table.refusal(
                f"both {table.label(found[0])} and {table.label(found[1])} could be the wind speed; "
                f"choose with --column wind={found[0] + 1} or wind={found[1] + 1}"
            )
        if found:
            return found
    raise WrongKind(f"{table.source} has {NO_WIND_COLUMN}; its columns are {table.listing}")


def _find_flags(table: Table, speed: int) -> list[int]:
    """Return the columns of flags that are about the whole row, or about the speed."""
    name = _bare_name(table.headings[speed].text)
    own = [
        i for i, each in enumerate(table.headings) if name and "".join(flag_subject(each.text) or ()) == name
    ]
    return [*table.find_each(["flag"]).values(), *own]


def _speeds_m_s(
    source: Source, label: str, parts: list[Floats], units: tuple[str | None, str | None], hints: SeriesHints
) -> Floats:
    """Convert a speed or its two components to m/s, with NaN for codes and impossible values.

    `units` are the one that the file states and the one that the user gives.
    """
    stated, given_unit = units
    if stated and given_unit and stated != given_unit:
        raise source.refusal(f"{label} is in {stated}, but --unit says {given_unit}; leave --unit out")
    unit = stated or given_unit or "m/s"
    written = np.array(parts)
    a_gale = (unit == "km/h") & (written >= 99) & (written < 100)
    written[np.isin(written, hints.missing) | (is_fill_value(written) & ~a_gale)] = np.nan
    speed_m_s = M_S_PER_UNIT[unit] * (np.hypot(*written) if len(written) > 1 else written[0])
    known = speed_m_s[speed_m_s >= 0]
    if known.size and np.median(known) > HIGHEST_USUAL_WIND_M_S:
        raise source.refusal(
            f"the usual wind in {label} would be {np.median(known):.0f} m/s, which no place has; give the "
            "unit with --unit, or the column with --column wind=NAME"
        )
    if len(np.unique(speed_m_s[speed_m_s < 0])) > _MOST_CODES:
        raise source.refusal(
            f"{label} has negative values, so it is no speed; choose with --column wind=NAME"
        )
    if not stated and not given_unit:
        source.notify(f"{label} names no unit and was read as m/s; --unit gives another")
    return np.where((speed_m_s >= 0) & (speed_m_s <= HIGHEST_WIND_M_S), speed_m_s, np.nan)


def _refuse_conflicts(source: Source, time_us: Ints, speed_m_s: Floats) -> None:
    """Refuse a file in which many times have several speeds."""
    order = np.argsort(time_us, kind="stable")
    conflicts = int(((np.diff(time_us[order]) == 0) & (np.abs(np.diff(speed_m_s[order])) > 0)).sum())
    if conflicts > max(MOST_CONFLICTS * len(time_us), 2):
        raise source.refusal(
            f"{conflicts} rows repeat a time with another speed; keep one site to a file, or name the column "
            "of the time of day with --column time=NAME"
        )
