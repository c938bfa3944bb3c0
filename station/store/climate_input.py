"""Reading a station's records as the input of `station.climate`. No other store module imports that."""

from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from station.array_types import Floats, Ints, Mask
from station.climate import Series, Spectra, TooLittleData
from station.climate.occurrence import joined_spectra
from station.climate.series import COLUMNS, RECORD_COLUMNS
from station.records import ACCEPTED, IMPORT_MARKS, Kind
from station.store.arrays import unpack
from station.store.queries import Selection, same_record
from station.store.tables import records, spectra

_WAS_STORM = sa.cast(records.c.reasons, sa.Text).contains(IMPORT_MARKS["storm"])


class _KindValues(NamedTuple):
    """The records of one kind, as arrays."""

    time_us: Ints
    values: Floats  # a row of `COLUMNS` for each record, which is all NaN unless the record is accepted


def stored_series(connection: sa.Connection, selection: Selection) -> Series:
    """Return the accepted scheduled records, and imported ones for the time that those do not cover.

    The other slots are listed in the series as lost. Storm records, even imported ones, are kept apart in
    its `storms`.

    Raises:
        TooLittleData: If the selection has no accepted record.
    """
    kinds = selection.kinds or (Kind.SCHEDULED, Kind.IMPORTED)
    own = _read_kind(connection, selection, Kind.SCHEDULED, wanted=Kind.SCHEDULED in kinds)
    imported = _read_kind(connection, selection, Kind.IMPORTED, ~_WAS_STORM, wanted=Kind.IMPORTED in kinds)
    if imported.time_us.size and own.time_us.size:
        imported = _drop_covered(imported, own)
        own = _drop_covered(own, imported, only_lost=True)
    series = _to_series(own, imported)
    if series is None:
        raise _no_records_error(selection)
    storms = _read_kind(connection, selection, Kind.STORM, wanted=Kind.SCHEDULED in kinds)
    imported = _read_kind(connection, selection, Kind.IMPORTED, _WAS_STORM, wanted=Kind.IMPORTED in kinds)
    return replace(series, storms=_to_series(storms, imported))


def stored_spectra(connection: sa.Connection, selection: Selection) -> Spectra | None:
    """Return the spectra of the accepted records, interpolated to the latest one's frequencies.

    Where a scheduled and an imported record have one time, the scheduled one's is returned.
    """
    parts = []
    for kind in (Kind.SCHEDULED, Kind.IMPORTED):
        if selection.kinds and kind not in selection.kinds:
            continue
        query = sa.select(spectra.c.start, spectra.c.frequency_hz, spectra.c.density_m2_hz)
        query = query.join(records, same_record(spectra)).order_by(records.c.start)
        query = query.where(*replace(selection, kinds=[kind], qualities=ACCEPTED).where(), ~_WAS_STORM)
        for rows in connection.execute(query.execution_options(yield_per=10_000)).partitions():
            for frequencies, alike in groupby(rows, lambda row: row.frequency_hz):
                time_us, _, densities = zip(*alike, strict=True)
                density = np.frombuffer(b"".join(densities), "<f4").reshape(len(time_us), -1)
                parts.append((np.array(time_us, np.int64), unpack(frequencies), density))
    return joined_spectra(parts)


def stored_maxima(connection: sa.Connection, selection: Selection) -> tuple[Ints, Floats, Mask]:
    """Return the time and Hm0 of each accepted imported record, and whether it is only a lower bound.

    This is for imported rows that are maxima or storm peaks, and not a regular series.

    Raises:
        TooLittleData: If the selection has no such record.
    """
    wanted = replace(selection, kinds=[Kind.IMPORTED], qualities=ACCEPTED)
    query = sa.select(records.c.start, records.c.hm0_m, records.c.reasons).where(*wanted.where())
    rows = connection.execute(query.where(records.c.hm0_m.is_not(None)).order_by(records.c.start)).all()
    if not rows:
        raise _no_records_error(wanted)
    time_us, hm0_m, reasons = zip(*rows, strict=True)
    bounds = [IMPORT_MARKS["lower_bound"] in each for each in reasons]
    return np.array(time_us, np.int64), np.array(hm0_m), np.array(bounds)


def _read_kind(
    connection: sa.Connection,
    selection: Selection,
    kind: Kind,
    *conditions: sa.ColumnElement[bool],
    wanted: bool,
) -> _KindValues:
    """Read the selected records of one kind. If they are not `wanted`, return empty arrays."""
    columns = (*(records.c[name] for name in RECORD_COLUMNS), records.c.kind != Kind.IMPORTED)  # `COLUMNS`
    query = sa.select(records.c.start, records.c.quality.in_(ACCEPTED), *columns)
    query = query.where(*replace(selection, kinds=[kind]).where(), *conditions).order_by(records.c.start)
    parts = [np.empty((0, 2 + len(COLUMNS)))]
    if wanted:
        found = connection.execute(query.execution_options(yield_per=10_000))
        # A double holds a time in microseconds exactly, for 285 years either side of 1970.
        parts += [np.array(list(map(tuple, part)), float) for part in found.partitions()]
    table = np.vstack(parts)
    time_us, accepted, values = table[:, 0], table[:, 1:2] > 0, table[:, 2:]
    return _KindValues(time_us.astype(np.int64), np.where(accepted, values, np.nan))


def _to_series(*parts: _KindValues) -> Series | None:
    """Make a series in which the rows with no Hm0 are lost. Return None if they all are."""
    time_us, values = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    lost = np.isnan(values[:, 0])
    if lost.all():
        return None
    return Series.of(time_us, lost_us=time_us[lost], storms=None, **dict(zip(COLUMNS, values.T, strict=True)))


def _drop_covered(rows: _KindValues, others: _KindValues, *, only_lost: bool = False) -> _KindValues:
    """Drop the rows whose time is covered by an accepted record of `others`.

    With `only_lost`, rows that have an Hm0 are kept even so.
    """
    covering = _to_series(others)
    if covering is None:
        return rows
    time_us, values = rows
    last = np.searchsorted(covering.time_us, time_us, "right") - 1
    covered = (last >= 0) & (time_us < (covering.time_us + covering.duration_us)[last])
    kept = ~covered | (only_lost & np.isfinite(values[:, 0]))
    return _KindValues(time_us[kept], values[kept])


def _no_records_error(selection: Selection) -> TooLittleData:
    kind = f"{selection.kinds[0]} " if len(selection.kinds) == 1 else ""
    span = "" if selection.start_us is None and selection.stop_us is None else " in that span"
    return TooLittleData(
        f"station {selection.station!r} has no accepted {kind}record{span}: records come from "
        "`station run`, `station replay` or `station import`, or name a file of wave heights"
    )
