"""The step after every series reader: metres and seconds, missing values, ranges, flags and options."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from station.array_types import Floats, Indices, Ints, Mask
from station.errors import StationError
from station.formats.flags import distinct_flags, find_scheme, guess_scheme, unclear_flags
from station.formats.hints import SeriesHints
from station.formats.interface import RawColumn, RawSeries
from station.formats.raw_columns import (
    cells_of,
    choose_columns,
    column_label,
    is_text,
    length_unit_of,
    list_columns,
    numbers_of,
    utc_times,
)
from station.formats.source import Source, WrongKind
from station.formats.table.cells import has_thousands_separators, is_fill_value
from station.formats.table.dates import NO_TIME
from station.formats.table.headings import METRES_PER_UNIT
from station.records import ACCEPTED, Quality
from station.times import DAY

HIGHEST_HS_M = 25.0  # the highest that a buoy has measured is 19.0 m (WMO 2016)
HIGHEST_USUAL_HS_M = 8.0  # a series whose median is higher is not in metres; the Southern Ocean's is near 5
MOST_MAXIMA = 1000  # a shorter series may be a list of maxima, whose median is high
MOST_ZEROS = 0.001  # of the heights; more may be a code for no record
RANKS = {quality: rank for rank, quality in enumerate(Quality)}  # the higher, the worse
_YES = (b"1", b"1.0", b"true", b"yes", b"y", b"x", b"*", b"t")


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
    "spread": ImportedQuantity("spread_deg", 180.0),
}
_FLAG_ROLES = ("flag", *(f"{role} flag" for role in ("hs", *OTHER_QUANTITIES)))


@dataclass(frozen=True)
class SeriesRows:
    """The rows of one file in the file's order, in metres, seconds and degrees."""

    source: Source
    time_us: Ints | None
    rank: Indices  # the quality of each row, as a value of RANKS
    reasons: NDArray[np.object_]  # why a row is not good
    columns: dict[str, Floats]
    skipped: int  # rows that had no time or were cut off, and are not among these

    def __len__(self) -> int:
        return len(self.rank)

    def downgrade(self, chosen: Mask, quality: Quality, reason: str) -> None:
        """Give the chosen rows a quality and its reason, unless they are as bad already."""
        worse = chosen & (self.rank < RANKS[quality])
        self.rank[worse], self.reasons[worse] = RANKS[quality], reason


def convert_series(source: Source, raw: RawSeries, hints: SeriesHints) -> SeriesRows:
    """Convert and check what a reader returned.

    Args:
        source: The file, for messages.
        raw: Its rows as they are written.
        hints: The user's options. `hints.notify` takes the remarks.

    Returns:
        The rows with their quality. Bad and missing rows have NaN in place of their values.

    Raises:
        StationError: If the unit or the flags are unclear, or an option does not fit the file.
    """
    return _SeriesConverter(source, hints).convert(raw)


class _SeriesConverter:
    def __init__(self, source: Source, hints: SeriesHints) -> None:
        self._source, self._hints = source, hints

    def _notify(self, remark: str) -> None:
        self._hints.notify(f"{self._source}: {remark}")

    def _refusal(self, cause: str) -> StationError:
        return StationError(f"{self._source}: {cause}")

    def convert(self, raw: RawSeries) -> SeriesRows:
        columns = dict(raw.columns) if raw.columns_chosen else self._choose_columns(raw)
        time_us, assumed_utc, skipped = None, False, raw.skipped_rows
        if raw.times is not None:
            time_us, assumed_utc = utc_times(raw.times, raw.zone, self._hints)
            dated = time_us != NO_TIME
            if undated := int((~dated).sum()):
                self._notify(f"no readable time in {undated} of {len(dated)} rows")
                time_us, skipped = time_us[dated], skipped + undated
                for role, column in columns.items():
                    columns[role] = replace(column, values=np.asanyarray(column.values)[dated])
        elif self._hints.need_times:
            raise WrongKind(f"{self._source} has no column of dates")
        unit = length_unit_of(self._source, columns["hs"], self._hints)
        rows = self._rows_with_heights(columns["hs"], unit, time_us, skipped)
        for role, quantity in OTHER_QUANTITIES.items():
            if role in columns:
                rows.columns[quantity.key] = self._other_values(columns[role], quantity, unit or "m")
        for role, column in columns.items():
            if role in _FLAG_ROLES and self._hints.flags != "ignore":
                self._apply_flags(rows, column, OTHER_QUANTITIES.get(role.removesuffix(" flag")))
        for values in rows.columns.values():
            values[rows.rank >= RANKS[Quality.BAD]] = np.nan
        if "lower_bound" in columns:
            marks = np.strings.lower(np.strings.strip(cells_of(columns["lower_bound"].values)))
            rows.columns["lower_bound"] = np.isin(marks, _YES).astype(float)
        if assumed_utc and time_us is not None and (time_us % DAY).any():
            self._notify("its times name no zone and were read as UTC; --timezone gives another")
        return rows

    def _choose_columns(self, raw: RawSeries) -> dict[str, RawColumn]:
        """Apply `--column`, and check that the columns that are needed are there."""
        roles = ("hs", *OTHER_QUANTITIES, "lower_bound", "flag")
        columns = choose_columns(self._source, raw.columns, roles, self._hints)
        if "hs" not in columns and "h13" in columns:
            self._notify(f"there is no Hm0, so {column_label(columns['h13'])} stands for it")
            columns["hs"] = columns["h13"]
        if "hs" not in columns:
            raise WrongKind(
                f"{self._source} has no column of significant wave height: name one with --column hs=NAME; "
                f"its columns are {list_columns(columns)}"
            )
        if self._hints.flags not in (None, "ignore") and not columns.keys() & {"flag", "hs flag"}:
            raise self._refusal(
                f"it has no column of flags for --flags {self._hints.flags}; name one with "
                f"--column flag=NAME; its columns are {list_columns(columns)}"
            )
        return columns

    def _rows_with_heights(
        self, column: RawColumn, unit: str | None, time_us: Ints | None, skipped: int
    ) -> SeriesRows:
        label = column_label(column)
        written, unreadable = numbers_of(column, unit or "m")
        hm0_m = self._lengths_m(written, unit or "m")
        known = hm0_m[hm0_m >= 0]
        if unit:
            highest_median_m = HIGHEST_HS_M
        else:
            highest_median_m = HIGHEST_USUAL_HS_M if len(known) > MOST_MAXIMA else 0.7 * HIGHEST_HS_M
        if len(known) and np.median(known) > highest_median_m:
            raise self._refusal(
                f"the usual height in {label} would be {np.median(known):.1f} m, "
                "which no sea has; give the unit with --unit, or the column with --column hs=NAME"
            )
        if unit in ("mm", "cm") and is_text(column) and has_thousands_separators(written):
            raise self._refusal(f"{label} has thousands separators; save it without")
        if not unit:
            self._notify(f"{label} names no unit and was read as metres; --unit gives another")
        if (zeros := int((hm0_m == 0).sum())) > MOST_ZEROS * len(known):
            self._notify(f"{zeros} of its heights are 0; give --missing 0 if that stands for no record")
        rank, reasons = np.zeros(len(hm0_m), np.intp), np.full(len(hm0_m), "", object)
        rows = SeriesRows(self._source, time_us, rank, reasons, {"hm0_m": hm0_m}, skipped)
        rows.downgrade(~(hm0_m >= 0), Quality.MISSING, "the file gives no height")
        rows.downgrade(hm0_m > HIGHEST_HS_M, Quality.BAD, f"a height over {HIGHEST_HS_M:g} m")
        rows.reasons[unreadable] = "the height is unreadable"
        return rows

    def _lengths_m(self, values: Floats, unit: str) -> Floats:
        """Convert heights to metres, with NaN for missing-value codes.

        99 cm is a wave and 99 m is a code. 999 cm is a wave only if a neighbour is at least half as high.
        """
        metres = np.round(values * METRES_PER_UNIT[unit], 9)
        nines = is_fill_value(values)
        padded = np.r_[0, np.where(nines, 0, np.nan_to_num(metres)), 0]
        isolated = (values >= 999) & (np.maximum(padded[:-2], padded[2:]) < metres / 2)
        coded = (nines & ((metres > HIGHEST_HS_M) | isolated)) | np.isin(values, self._hints.missing)
        return np.where(coded | (metres > 10 * HIGHEST_HS_M), np.nan, metres)

    def _other_values(self, column: RawColumn, quantity: ImportedQuantity, height_unit: str) -> Floats:
        """Convert a quantity other than Hm0, with NaN for codes and impossible values."""
        values, unreadable = numbers_of(column, column.unit)
        values = np.where(np.isin(values, self._hints.missing), np.nan, values)
        if wrong := int(unreadable.sum()):
            self._notify(f"{wrong} of the values in {column_label(column)} could not be read")
        if quantity.key.endswith("_m"):
            values = self._lengths_m(values, column.unit if column.unit in METRES_PER_UNIT else height_unit)
        elif column.unit == "rad":
            values = np.degrees(values)
        high_enough = values >= 0 if quantity.key.endswith(("_m", "_deg")) else values > 0
        return np.where(high_enough & (values <= quantity.highest), values, np.nan)

    def _apply_flags(self, rows: SeriesRows, column: RawColumn, only: ImportedQuantity | None) -> None:
        """Apply a column of flags to the whole rows, or to the one quantity that they are about."""
        flags = distinct_flags(cells_of(column.values))
        stated = self._hints.flags or column.flag_scheme
        guessed = None if stated else guess_scheme(flags)
        scheme = find_scheme(stated or guessed)
        for flag in flags:
            meaning = flag.meaning(scheme)
            if only:
                if only.key in rows.columns and (meaning is None or meaning.quality not in ACCEPTED):
                    rows.columns[only.key][flag.rows] = np.nan
                continue
            if (rows.rank[flag.rows] == RANKS[Quality.MISSING]).all():
                continue
            if meaning is None:
                raise self._refusal(
                    f"{unclear_flags(column_label(column), flags)}; "
                    "give --flags qartod, oceansites, cco, zero (0 is good) or ignore"
                )
            chosen = np.zeros(len(rows), bool)
            chosen[flag.rows] = True
            rows.downgrade(chosen, meaning.quality, f"the provider's flag is {flag.text}")
            for key in rows.columns.keys() & meaning.removes:
                rows.columns[key][chosen] = np.nan
        if not stated and not only and sum(flag.code is not None for flag in flags) > 1:
            self._notify(f"{column_label(column)} was read as with --flags {guessed}")
