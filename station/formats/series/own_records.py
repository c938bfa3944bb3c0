"""The step after a reader of our own exports, whose records need no conversion and are kept whole."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from station.array_types import Floats, Indices, Ints
from station.formats.hints import SeriesHints
from station.formats.interface import RawSeries
from station.formats.raw_columns import report_columns, utc_times
from station.formats.series.conversion import HIGHEST_HS_M, RANKS, SeriesRows
from station.formats.series.spectra import checked_blocks, renumbered
from station.formats.sites import Site
from station.formats.source import Source
from station.formats.table.dates import NO_TIME
from station.records import IMPORT_MARKS, Kind, Quality
from station.spectrum_block import LEFT_OUT
from station.waves.parameters import PARAMETERS, TRUE_DIRECTIONS

TEXT_KEYS = ("kind", "quality", "reasons", "note")
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]"
)  # a database or a terminal would trip on these
_KIND_RANKS = {kind.value: rank for rank, kind in enumerate(Kind)}  # the best first


class OwnRecords(RawSeries):
    """Records that a station exported. The columns have a record's keys, and parameters are floats."""


def taken_whole(hints: SeriesHints) -> bool:
    """Return whether an export is read as records. With these options, it is read as anybody's series."""
    return not (hints.columns or hints.flags or hints.missing or hints.unit not in (None, "m"))


def convert_records(source: Source, raw: RawSeries, hints: SeriesHints) -> SeriesRows:
    """Return the records with their classes, reasons, parameters and spectra. Rejected ones keep them."""
    source.notify("it is a station's export, so its parameters, kinds and reasons were read by their names")
    report_columns(source, {**raw.also_used, "hs": "hm0_m", "flag": "quality"}, raw.unused)
    time_us, _ = utc_times(source, raw.times, raw.zone, hints)
    dated = time_us != NO_TIME
    if undated := int((~dated).sum()):
        source.notify(f"no readable time in {undated} of {len(dated)} rows")
    given = {key: np.asarray(column.values)[dated] for key, column in raw.columns.items()}
    blank = np.full(int(dated.sum()), "", object)
    kinds, classes, reasons, notes = (given.get(key, blank).tolist() for key in TEXT_KEYS)
    rank = np.array([RANKS.get(each.lower(), -1) for each in classes], np.intp)
    if (rank < 0).any():
        unknown = classes[rank.argmin()][:40]
        raise source.refusal(f"{unknown!r} is no class of a record; write {', '.join(Quality)}")
    columns = _parameters(given)
    for key, mark in IMPORT_MARKS.items():
        columns[key] = np.array([mark in each for each in reasons], float)
    if any(kind != Kind.STORM for kind in kinds):  # storm records that were exported alone are the series
        columns["storm"][[kind == Kind.STORM for kind in kinds]] = 1
    columns = {key: values for key, values in columns.items() if key not in IMPORT_MARKS or values.any()}
    remarks = np.array(list(map(_remark, reasons, notes)), object)
    rows = SeriesRows(source, time_us[dated], rank, remarks, columns, raw.skipped_rows + undated)
    accepted = rank <= RANKS[Quality.SUSPECT]  # a file may have been edited
    rows.downgrade(accepted & ~(columns["hm0_m"] >= 0), Quality.MISSING, "the file gives no height")
    rows.downgrade(
        accepted & (columns["hm0_m"] > HIGHEST_HS_M), Quality.BAD, f"a height over {HIGHEST_HS_M:g} m"
    )
    blocks = checked_blocks(source, raw.spectra) if raw.spectra else []
    row_of = np.where(dated, np.cumsum(dated) - 1, LEFT_OUT)
    for block in blocks:
        row_of[block.rows[np.isnan(block.arrays["density_m2_hz"]).all(axis=1)]] = LEFT_OUT
    rows = replace(rows, site=Site.labelled(raw.site), spectra=renumbered(blocks, row_of))
    return _one_for_each_start(rows, time_us[dated], np.array([_KIND_RANKS.get(each, 0) for each in kinds]))


def _parameters(given: Mapping[str, NDArray[np.generic]]) -> dict[str, Floats]:
    """Return the columns of the parameters, with NaN for no value."""
    columns = {key: given[key].astype(float, copy=False) for key in PARAMETERS if key in given}
    for values in columns.values():
        values[np.isinf(values)] = np.nan
    columns.setdefault("hm0_m", np.full(len(given["quality"]), np.nan))
    if "direction_true_deg" in columns and "direction_deg" not in columns:  # as after --standard-only
        columns |= {own: columns[true].copy() for own, true in TRUE_DIRECTIONS.items() if true in columns}
        columns["declination_deg"] = 0 * columns["direction_true_deg"]
    return columns


def _remark(reasons: str, note: str) -> str:
    """Return a record's reasons and the operator's note as one text, without the marks of an import."""
    parts = [*reasons.split("; "), note and f"the operator's note: {note}"]
    return _UNPRINTABLE.sub(
        " ", "; ".join(each for each in parts if each and each not in IMPORT_MARKS.values())
    )


def _one_for_each_start(rows: SeriesRows, time_us: Ints, kind_rank: Indices) -> SeriesRows:
    """Where kinds of record share a start, make the others repeat the best, as the netCDF export chooses it.

    Records of one kind are left to disagree, since they can only be of different stations.
    """
    order = np.lexsort((kind_rank, np.maximum(rows.rank, RANKS[Quality.SUSPECT]), time_us))
    first = np.r_[True, np.diff(time_us[order]) != 0][: len(order)]
    best = order[first][np.cumsum(first) - 1]
    if (beaten := kind_rank[order] != kind_rank[best]).any():
        rows.source.notify(
            f"left out {beaten.sum()} records that start at the same time as one of another kind"
        )
        for values in (rows.rank, rows.reasons, *rows.columns.values()):
            values[order[beaten]] = values[best[beaten]]
    return rows
