"""Storing and removing other people's series, as records of the kind `imported`."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import sqlalchemy as sa

from station import __version__
from station.array_types import Floats, Ints
from station.logbook.entries import Overrule
from station.records import IMPORT_MARKS, Kind, Quality
from station.spectrum_block import SpectrumBlock, is_same_sea
from station.store import tables
from station.store.arrays import StoredSpectrum
from station.store.logbook import add_entry
from station.store.queries import Selection, same_record
from station.store.tables import records
from station.store.writing import Record, Row, Tally, remove_records, same_results, save_records
from station.times import Span
from station.waves.parameters import PARAMETER_TABLE, ParameterGroup

ROWS_AT_ONCE = 5000
_OF_SPECTRUM = [each.name for each in PARAMETER_TABLE if each.group == ParameterGroup.SPECTRUM]
_ARRAYS = [column for column in tables.spectra.c if not column.primary_key]


def save_series(
    connection: sa.Connection,
    station: str,
    time_us: Ints,
    quality: Sequence[str],
    reasons: Sequence[str],
    columns: Mapping[str, Floats],
    progress: Callable[[int, int], None] = lambda done, total: None,
    *,
    spectra: Sequence[SpectrumBlock] = (),
) -> Tally:
    """Add or replace imported records. A `missing` row never replaces one that is not.

    A row with no spectrum keeps the stored one, and the parameters that came with it, if the heights agree.

    Args:
        connection: An open write transaction.
        station: The station's name.
        time_us: The start of each record, in ascending order.
        quality: The class of each.
        reasons: The reason for each class, or an empty string.
        columns: The values of wave parameters by name, with NaN for none. An optional column for each of
            `IMPORT_MARKS` is non-zero where a record has that mark.
        progress: Called with the number of rows done and the total.
        spectra: The spectra of some of the rows.

    Returns:
        How many records were added, changed, unchanged and kept.
    """
    tally = Tally()
    common = {"kind": Kind.IMPORTED, "software": __version__}
    given = [parameter for parameter in PARAMETER_TABLE if parameter.name in columns]
    for first in range(0, len(time_us), ROWS_AT_ONCE):
        part = slice(first, first + ROWS_AT_ONCE)
        starts = time_us[part].tolist()
        span = Selection(station, starts[0], starts[-1] + 1, [Kind.IMPORTED])
        query = sa.select(records.c.start).where(*span.where(), records.c.judged != Quality.MISSING)
        with_height = set(connection.scalars(query))
        values = [(p.name, p.value_type, columns[p.name][part].tolist()) for p in given]
        marks = [(mark, columns[key][part].tolist()) for key, mark in IMPORT_MARKS.items() if key in columns]
        given_spectra, old = _packed(spectra, first, len(starts)), _with_spectra(connection, span)
        new = []
        for i, (start, judged, reason) in enumerate(zip(starts, quality[part], reasons[part], strict=True)):
            if judged == Quality.MISSING and start in with_height:
                tally.kept += 1
                continue
            remarks = [reason] if reason else []
            remarks += [mark for mark, marked in marks if marked[i]]
            row = common | {"start": start, "judged": judged, "reasons": remarks}
            row |= {name: convert(v[i]) for name, convert, v in values if not math.isnan(v[i])}
            new.append(_record(row, given_spectra.get(i), old.get(start)))
        _drop_replaced_spectra(connection, station, new, old, tally)
        save_records(connection, station, new, "import", tally)
        progress(first + len(starts), len(time_us))
    return tally


def _packed(blocks: Sequence[SpectrumBlock], first: int, count: int) -> dict[int, Row]:
    """Return the spectra of so many rows as they are stored, by their place among those rows."""
    packed = {}
    for block in blocks:
        chosen = np.flatnonzero((block.rows >= first) & (block.rows < first + count))
        arrays = block.by_band(chosen)
        # A file of directions may lack some times.
        known = {
            name: np.asarray(np.isfinite(values).any(axis=1)).tolist() for name, values in arrays.items()
        }
        for i, row in enumerate(block.rows[chosen].tolist()):
            own = {name: values[i] for name, values in arrays.items() if known[name][i]}
            packed[row - first] = StoredSpectrum(block.frequency_hz, **own).row()
    return packed


def _with_spectra(connection: sa.Connection, span: Selection) -> dict[int, Record]:
    """Return the selected records that have a spectrum, by their start."""
    query = sa.select(records, *(column.label(f"band_{column.name}") for column in _ARRAYS))
    query = query.join(tables.spectra, same_record(tables.spectra)).where(*span.where(tables.spectra))
    rows = map(dict, connection.execute(query).mappings())
    return {
        row["start"]: Record(row, {each.name: row[f"band_{each.name}"] for each in _ARRAYS}) for row in rows
    }


def _record(row: Row, spectrum: Row | None, old: Record | None) -> Record:
    """Return the record to store. `old` is the one that it replaces, if that has a spectrum."""
    if spectrum is None and old and is_same_sea(row.get("hm0_m", math.nan), old.values["hm0_m"]):
        return Record({name: old.values[name] for name in _OF_SPECTRUM} | row, old.spectrum)
    return Record(row, spectrum)


def _drop_replaced_spectra(
    connection: sa.Connection, station: str, new: Sequence[Record], old: Mapping[int, Record], tally: Tally
) -> None:
    """Delete the spectra that change while their parameters do not, so that the new ones are stored."""
    pairs = ((record, old[start]) for record in new if (start := record.key.start_us) in old)
    starts = [
        record.key.start_us
        for record, before in pairs
        if record.spectrum != before.spectrum and same_results(before.values, record.values)
    ]
    if starts:
        mine = Selection(station, None, None, [Kind.IMPORTED]).where(tables.spectra)
        connection.execute(sa.delete(tables.spectra).where(*mine, tables.spectra.c.start.in_(starts)))
        tally.changed += len(starts)
        tally.unchanged -= len(starts)


def remove_series(connection: sa.Connection, station: str, start_us: int | None, stop_us: int | None) -> int:
    """Move the imported records of a period to the history, and return how many there were."""
    span = Selection(station, start_us, stop_us, [Kind.IMPORTED])
    overruled = _overruled_period(connection, span)
    query = sa.select(records).where(*span.where()).order_by(records.c.start).limit(ROWS_AT_ONCE)
    removed = 0
    while rows := [dict(row) for row in connection.execute(query).mappings()]:
        remove_records(connection, station, rows, "import --remove")
        removed += len(rows)
    if overruled:  # a class set by hand must not pass to whatever is imported next for that time
        (first_us, stop_us), note = overruled, "the imported records were removed"
        entry = Overrule(start_us=first_us, stop_us=stop_us, quality="none", kind=Kind.IMPORTED, note=note)
        add_entry(connection, station, entry)
    return removed


def _overruled_period(connection: sa.Connection, span: Selection) -> Span | None:
    """Return the period from the first to the last of the selected records that have an overrule."""
    ends = sa.select(sa.func.min(records.c.start), sa.func.max(records.c.start))
    first_us, last_us = connection.execute(ends.where(*span.where(), records.c.note.is_not(None))).one()
    return None if first_us is None else Span(first_us, last_us + 1)
