"""The step after every series reader: metres and seconds, missing values, ranges, flags and options."""

from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from station.array_types import Floats, Indices, Ints, Mask
from station.formats.flags import (
    DIRECTION_KEYS,
    distinct_flags,
    find_scheme,
    flags_remedy,
    guess_scheme,
    read_flags_option,
    unclear_flags,
)
from station.formats.hints import SeriesHints
from station.formats.interface import RawColumn, RawSeries
from station.formats.raw_columns import (
    cells_of,
    choose_columns,
    label_of,
    left_out,
    listing,
    numbers_of,
    report_columns,
    utc_times,
)
from station.formats.sites import UNKNOWN_SITE, Site, of_one_site
from station.formats.source import FileNotes, Source, WrongKind
from station.formats.table.cells import has_thousands_separators, is_fill_value
from station.formats.table.dates import NO_TIME
from station.formats.table.headings import METRES_PER_UNIT
from station.formats.table.reader import agreed_unit
from station.records import ACCEPTED, Quality
from station.spectrum_block import SpectrumBlock
from station.times import DAY
from station.waves.parameters import BOOLEAN_PARAMETERS, PARAMETER_TABLE

HIGHEST_HS_M = 25.0  # the highest that a buoy has measured is 19.0 m (WMO 2016)
HIGHEST_USUAL_HS_M = 8.0  # a series whose median is higher is not in metres; the Southern Ocean's is near 5
MOST_MAXIMA = 1000  # a shorter series may be a list of maxima, whose median is high
MOST_ZEROS = 0.001  # of the heights; more may be a code for no record
MOST_NEGATIVE_CODES = 2  # such as -1 and -2; more different negative values are directions west of north
RANKS = {quality: rank for rank, quality in enumerate(Quality)}  # the higher, the worse
_YES = (b"1", b"1.0", b"true", b"yes", b"y", b"x", b"*", b"t")
_NO = (b"0", b"0.0", b"false", b"no", b"n", b"f")


class ImportedQuantity(NamedTuple):
    """A quantity that a series may have beside the height."""

    key: str  # its name in a record
    highest: float  # a higher value is a code


OTHER_QUANTITIES = {  # by the word that `--column` takes
    "hmax": ImportedQuantity("hmax_m", 45.0),
    "h13": ImportedQuantity("h13_m", HIGHEST_HS_M),
    **{role: ImportedQuantity(f"{role}_s", 50.0) for role in ("tp", "tz", "tm01", "te")},
    "qp": ImportedQuantity("qp", 50.0),
    "direction": ImportedQuantity("direction_deg", 360.0),
    "direction_true": ImportedQuantity("direction_true_deg", 360.0),
    "spread": ImportedQuantity("spread_deg", 180.0),
}
OTHER_ROLES = (*OTHER_QUANTITIES, *BOOLEAN_PARAMETERS, "lower_bound")
FLAG_ROLES = ("flag", *(f"{role} flag" for role in ("hs", *OTHER_QUANTITIES)))


@dataclass(frozen=True)
class SeriesRows:
    """The rows of one file in the file's order, in metres, seconds and degrees."""

    source: Source
    time_us: Ints | None
    rank: Indices  # the quality of each row, as a value of RANKS
    reasons: NDArray[np.object_]  # why a row is not good
    columns: dict[str, Floats]
    skipped: int  # rows that had no time or were cut off, and are not among these
    spectra: tuple[SpectrumBlock, ...] = ()
    site: Site = UNKNOWN_SITE

    def __len__(self) -> int:
        return len(self.rank)

    def downgrade(self, chosen: Mask, quality: Quality, reason: str) -> None:
        """Give the chosen rows a quality and its reason, unless they are as bad already."""
        worse = chosen & (self.rank < RANKS[quality])
        self.rank[worse], self.reasons[worse] = RANKS[quality], reason


def with_chosen_columns(source: Source, raw: RawSeries, hints: SeriesHints) -> RawSeries:
    """Apply `--column`, and check that the columns that are needed are there."""
    columns = choose_columns(source, raw.columns, ("hs", *OTHER_ROLES, "flag"), hints)
    if "hs" not in columns and "h13" in columns:
        source.notify(f"there is no Hm0, so {label_of(columns['h13'])} stands for it")
        columns["hs"] = columns["h13"]
    if "hs" not in columns:
        remedy = f"name one with --column hs=NAME; {listing(columns)}"
        raise WrongKind(f"{source} has no column of significant wave height: {remedy}")
    if hints.flags not in (None, "ignore") and not columns.keys() & {"flag", "hs flag"}:
        remedy = f"name one with --column flag=NAME; {listing(columns)}"
        raise source.refusal(f"it has no column of flags for --flags {hints.flags}; {remedy}")
    return replace(raw, columns=columns, unused=[*left_out(raw.columns, columns), *raw.unused])


def keep_one_site(parts: list[SeriesRows], hints: SeriesHints, notes: FileNotes) -> list[SeriesRows]:
    """Return the files of the one site to read, or refuse files of several."""
    kept = of_one_site([part.source for part in parts], [part.site for part in parts], hints)
    for part, keep in zip(parts, kept, strict=True):
        if not keep:
            notes.add(f"skipped: {part.source} is of another site, {str(part.site)!r}", part.source)
    return list(compress(parts, kept))


def convert_series(source: Source, raw: RawSeries, hints: SeriesHints) -> SeriesRows:
    """Convert and check what a reader returned.

    Args:
        source: The file, which takes the remarks.
        raw: Its rows as they are written.
        hints: The user's options. `--column` has been applied already.

    Returns:
        The rows with their quality. Bad and missing rows have NaN in place of their values.

    Raises:
        StationError: If the unit or the flags are unclear, or an option does not fit the file.
    """
    columns, skipped = dict(raw.columns), raw.skipped_rows
    if "direction_true" in columns:  # `direction_deg` is as the source gives it, whatever its north
        columns.setdefault("direction", columns["direction_true"])
    time_us, assumed_utc = None, False
    if raw.times is not None:
        time_us, assumed_utc = utc_times(source, raw.times, raw.zone, hints)
        dated = time_us != NO_TIME
        if undated := int((~dated).sum()):
            source.notify(f"no readable time in {undated} of {len(dated)} rows")
            time_us, skipped = time_us[dated], skipped + undated
            for role, column in columns.items():
                columns[role] = replace(column, values=np.asanyarray(column.values)[dated])
    elif hints.need_times:
        raise WrongKind(f"{source} has no column of dates")
    unit = agreed_unit(source, label_of(columns["hs"]), columns["hs"].unit, hints, METRES_PER_UNIT)
    hm0_m, unreadable = _heights_m(source, columns["hs"], unit, hints)
    rank, reasons = np.zeros(len(hm0_m), np.intp), np.full(len(hm0_m), "", object)
    site = Site.labelled(raw.site, raw.position)
    rows = SeriesRows(source, time_us, rank, reasons, {"hm0_m": hm0_m}, skipped, site=site)
    rows.downgrade(~(hm0_m >= 0), Quality.MISSING, "the file gives no height")
    rows.downgrade(hm0_m > HIGHEST_HS_M, Quality.BAD, f"a height over {HIGHEST_HS_M:g} m")
    rows.reasons[unreadable] = "the height is unreadable"
    for role, quantity in OTHER_QUANTITIES.items():
        if role in columns:
            rows.columns[quantity.key] = _other_values(source, columns[role], quantity, unit or "m", hints)
    for role, column in columns.items():
        if role in FLAG_ROLES and hints.flags != "ignore":
            apply_flags(rows, column, OTHER_QUANTITIES.get(role.removesuffix(" flag")), hints)
    for values in rows.columns.values():
        values[rows.rank >= RANKS[Quality.BAD]] = np.nan
    for parameter in PARAMETER_TABLE:
        if parameter.name in columns and parameter.about in rows.columns:
            known = np.isfinite(rows.columns[parameter.about])
            rows.columns[parameter.name] = np.where(known, _booleans(columns[parameter.name]), np.nan)
    if "lower_bound" in columns:
        rows.columns["lower_bound"] = np.nan_to_num(_booleans(columns["lower_bound"]))
    if assumed_utc and time_us is not None and (time_us % DAY).any():
        source.notify("its times name no zone and were read as UTC; --timezone gives another")
    _report_columns(source, raw, hints)
    return rows


def _report_columns(source: Source, raw: RawSeries, hints: SeriesHints) -> None:
    roles = ("hs", *OTHER_ROLES, *(() if hints.flags == "ignore" else FLAG_ROLES))
    used = {role: raw.columns[role] for role in roles if role in raw.columns}
    unused = [*left_out(raw.columns, used), *raw.unused]
    names: dict[str, object] = {role: column.name for role, column in used.items()}
    if names.get("direction") == names.get("direction_true"):
        names.pop("direction", None)
    advice = "" if "tp" in used else " (--column WHAT=NAME uses one)"
    report_columns(source, {**raw.also_used, **names}, unused, advice)


def _booleans(column: RawColumn) -> Floats:
    """Return 1 for yes, 0 for no, and NaN for anything else."""
    marks = np.strings.lower(np.strings.strip(cells_of(column.values)))
    return np.select([np.isin(marks, _YES), np.isin(marks, _NO)], [1.0, 0.0], np.nan)


def _heights_m(
    source: Source, column: RawColumn, unit: str | None, hints: SeriesHints
) -> tuple[Floats, Mask]:
    """Return Hm0 in metres and where it is unreadable, or refuse a column that no sea could have given."""
    label = label_of(column)
    written, unreadable = numbers_of(column, unit or "m")
    hm0_m = _lengths_m(written, unit or "m", hints)
    known = hm0_m[hm0_m >= 0]
    if unit:
        highest_median_m = HIGHEST_HS_M
    else:
        highest_median_m = HIGHEST_USUAL_HS_M if len(known) > MOST_MAXIMA else 0.7 * HIGHEST_HS_M
    if len(known) and np.median(known) > highest_median_m:
        raise source.refusal(
            f"the usual height in {label} would be {np.median(known):.1f} m, "
            "which no sea has; give the unit with --unit, or the column with --column hs=NAME"
        )
    is_text = np.asarray(column.values).dtype.kind not in "iuf"
    if unit in ("mm", "cm") and is_text and has_thousands_separators(written):
        raise source.refusal(f"{label} has thousands separators; save it without")
    if not unit:
        source.notify(f"{label} names no unit and was read as metres; --unit gives another")
    if (zeros := int((hm0_m == 0).sum())) > MOST_ZEROS * len(known):
        source.notify(f"{zeros} of its heights are 0; give --missing 0 if that stands for no record")
    return hm0_m, unreadable


def _lengths_m(values: Floats, unit: str, hints: SeriesHints) -> Floats:
    """Convert heights to metres, with NaN for missing-value codes.

    99 cm is a wave and 99 m is a code. 999 cm is a wave only if a neighbour is at least half as high.
    """
    metres = np.round(values * METRES_PER_UNIT[unit], 9)
    nines = is_fill_value(values)
    padded = np.r_[0, np.where(nines, 0, np.nan_to_num(metres)), 0]
    isolated = (values >= 999) & (np.maximum(padded[:-2], padded[2:]) < metres / 2)
    coded = (nines & ((metres > HIGHEST_HS_M) | isolated)) | np.isin(values, hints.missing)
    return np.where(coded | (metres > 10 * HIGHEST_HS_M), np.nan, metres)


def _other_values(
    source: Source, column: RawColumn, quantity: ImportedQuantity, height_unit: str, hints: SeriesHints
) -> Floats:
    """Convert a quantity other than Hm0, with NaN for codes and impossible values."""
    values, unreadable = numbers_of(column, column.unit)
    values = np.where(np.isin(values, hints.missing), np.nan, values)
    if unreadable.any():
        source.notify(f"{unreadable.sum()} of the values in {label_of(column)} could not be read")
    if quantity.key.endswith("_m"):
        values = _lengths_m(values, column.unit if column.unit in METRES_PER_UNIT else height_unit, hints)
    elif column.unit == "rad":
        values = np.degrees(values)
    if quantity.key in DIRECTION_KEYS:
        values = _without_sign(values)
    high_enough = values >= 0 if quantity.key.endswith(("_m", "_deg")) else values > 0
    return np.where(high_enough & (values <= quantity.highest), values, np.nan)


def _without_sign(direction_deg: Floats) -> Floats:
    """Turn directions that run from -180 to 180 degrees to 0 to 360. Elsewhere a negative one is a code."""
    negative = (direction_deg < 0) & (direction_deg >= -180) & ~is_fill_value(direction_deg)
    beyond_south = (direction_deg > 180) & (direction_deg <= 360)
    if beyond_south.any() or len(np.unique(direction_deg[negative])) <= MOST_NEGATIVE_CODES:
        return direction_deg
    return np.where(negative, direction_deg + 360, direction_deg)


def apply_flags(
    rows: SeriesRows, column: RawColumn, only: ImportedQuantity | None, hints: SeriesHints
) -> None:
    """Apply a column of flags to the whole rows, or to the one quantity that they are about."""
    missing = rows.rank == RANKS[Quality.MISSING]
    flags = [flag for flag in distinct_flags(cells_of(column.values)) if not missing[flag.rows].all()]
    name, qualities = read_flags_option(hints.flags) if hints.flags else (None, {})
    stated = name or column.flag_scheme
    guessed = None if stated or qualities else guess_scheme(flags)
    scheme = {**find_scheme(stated or guessed), **find_scheme(qualities)}
    keys = (
        rows.columns.keys() & (DIRECTION_KEYS if only.key in DIRECTION_KEYS else [only.key]) if only else ()
    )
    if only and not keys:
        return
    for flag in flags:
        if (meaning := flag.meaning(scheme)) is None:
            raise rows.source.refusal(
                f"{unclear_flags(label_of(column), flags)}; {flags_remedy(flags, scheme)}"
            )
        if not only:
            chosen = np.zeros(len(rows), bool)
            chosen[flag.rows] = True
            rows.downgrade(chosen, meaning.quality, f"the provider's flag is {flag.text}")
        for key in keys if meaning.quality not in ACCEPTED else rows.columns.keys() & meaning.removes:
            rows.columns[key][flag.rows] = np.nan
    if guessed and sum(flag.code is not None for flag in flags) > 1:
        rows.source.notify(f"{label_of(column)} was read as with --flags {guessed}")
