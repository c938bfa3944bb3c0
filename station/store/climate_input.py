"""A station's records as the series that the climate is made from."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import sqlalchemy as sa

from station.array_types import Floats, Ints, Mask
from station.climate import Series, Spectra, TooLittleData
from station.climate.series import COLUMNS
from station.records import ACCEPTED
from station.store.arrays import iter_spectra
from station.store.imports import LOWER_BOUND
from station.store.queries import Selection
from station.store.tables import records


def stored_series(connection: sa.Connection, selection: Selection) -> Series:
    """Scheduled records, and imported ones for the time that those do not cover.

    Every other slot goes to the ledger of losses. Storm records are kept apart.
    """
    kinds = selection.kinds or ("scheduled", "imported")
    own, imported = (_rows(connection, selection, kind, kind in kinds) for kind in ("scheduled", "imported"))
    if imported[0].size and own[0].size:
        imported = _outside(imported, own)
        own = _outside(own, imported, only_lost=True)
    series = _series(np.append(own[0], imported[0]), np.vstack([own[1], imported[1]]))
    if series is None:
        raise _nothing(selection)
    return replace(series, storms=_series(*_rows(connection, selection, "storm", "scheduled" in kinds)))


def stored_spectra(connection: sa.Connection, selection: Selection) -> Spectra | None:
    """Of the accepted scheduled records. Any on other frequencies than the latest are interpolated."""
    wanted = replace(selection, kinds=["scheduled"], qualities=ACCEPTED)
    times, rows, frequency_hz = [], [], np.empty(0)
    for start_us, _, spectrum in iter_spectra(connection, wanted):
        if not np.array_equal(spectrum.frequency_hz, frequency_hz):
            frequency_hz = spectrum.frequency_hz
        times.append(start_us)
        rows.append((frequency_hz, spectrum.density_m2_hz.astype(np.float32)))
    if not rows:
        return None
    density = [own if hz is frequency_hz else np.interp(frequency_hz, hz, own, 0, 0) for hz, own in rows]
    return Spectra(np.array(times, np.int64), frequency_hz, np.array(density, float))


def stored_maxima(connection: sa.Connection, selection: Selection) -> tuple[Ints, Floats, Mask]:
    """Time, height and whether it is a lower bound, of imported rows that are maxima or peaks."""
    wanted = replace(selection, kinds=["imported"], qualities=ACCEPTED)
    query = sa.select(records.c.start, records.c.hm0_m, records.c.reasons).where(*wanted.where())
    rows = connection.execute(query.where(records.c.hm0_m.is_not(None)).order_by(records.c.start)).all()
    if not rows:
        raise _nothing(wanted)
    time_us, hm0_m, reasons = zip(*rows, strict=True)
    return np.array(time_us, np.int64), np.array(hm0_m), np.array([LOWER_BOUND in each for each in reasons])


Rows = tuple[Ints, Floats]  # times, and a row of `COLUMNS` for each: NaN throughout unless accepted


def _rows(connection: sa.Connection, selection: Selection, kind: str, wanted: bool) -> Rows:
    query = sa.select(records.c.start, records.c.quality.in_(ACCEPTED), *(records.c[n] for n in COLUMNS))
    query = query.where(*replace(selection, kinds=[kind]).where()).order_by(records.c.start)
    parts = [np.empty((0, 2 + len(COLUMNS)))]
    if wanted:
        found = connection.execute(query.execution_options(yield_per=10_000))
        parts += [_numbers(part) for part in found.partitions()]
    table = np.vstack(parts)
    return table[:, 0].astype(np.int64), np.where(table[:, 1:2] > 0, table[:, 2:], np.nan)


def _numbers(rows: Sequence[Sequence[object]]) -> Floats:
    """A double holds a time in microseconds exactly, for 285 years either side of 1970."""
    return np.array(list(map(tuple, rows)), float)


def _series(time_us: Ints, values: Floats) -> Series | None:
    lost = np.isnan(values[:, 0])
    if lost.all():
        return None
    return Series.of(time_us, lost_us=time_us[lost], storms=None, **dict(zip(COLUMNS, values.T, strict=True)))


def _outside(rows: Rows, others: Rows, *, only_lost: bool = False) -> Rows:
    """Without the rows that fall in the time that an accepted record of the others stands for."""
    covering = _series(*others)
    if covering is None:
        return rows
    time_us, values = rows
    last = np.searchsorted(covering.time_us, time_us, "right") - 1
    covered = (last >= 0) & (time_us < (covering.time_us + covering.duration_us)[last])
    kept = ~covered | (only_lost & np.isfinite(values[:, 0]))
    return time_us[kept], values[kept]


def _nothing(selection: Selection) -> TooLittleData:
    kind = f"{selection.kinds[0]} " if len(selection.kinds) == 1 else ""
    span = " in that span" * (selection.start_us is not None or selection.stop_us is not None)
    return TooLittleData(
        f"station {selection.station!r} has no accepted {kind}record{span}: records come from "
        "`station run`, `station replay` or `station import`, or name a file of wave heights"
    )
