"""A record's spectrum and samples, which the database keeps as arrays of 32-bit floats."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
import sqlalchemy as sa
from numpy.typing import ArrayLike, NDArray

from station.array_types import Floats
from station.band_spectrum import BandSpectrum
from station.records import RecordKey
from station.store.queries import RECORDS_AT_ONCE, Selection, keyed, same_record
from station.store.tables import records, spectra, traces


class StoredSpectrum(BandSpectrum):
    """A spectrum that can be converted from and to a row of `spectra`."""

    @classmethod
    def of(cls, row: Mapping[Any, Any]) -> Self:
        """Unpack a row of `spectra`."""
        names = (field.name for field in fields(cls))
        return cls(**{name: unpack(row[name]) for name in names if row.get(name) is not None})

    def row(self) -> dict[str, bytes | None]:
        """Return the values for the table `spectra`."""
        return {name: None if values is None else _pack(values) for name, values in vars(self).items()}

    def json(self) -> dict[str, list[float | None] | None]:
        """Return the arrays as lists, with null for NaN."""
        return {name: None if values is None else _to_json(values) for name, values in vars(self).items()}


@dataclass(frozen=True)
class StoredTrace:
    """A row of `traces`: the samples from which a record was analysed."""

    elevation_m: Floats  # as received: NaN where missing, and nothing repaired
    flags: NDArray[np.uint8]  # the QARTOD flag of each sample

    def row(self) -> dict[str, bytes | None]:
        """Return the values for the table `traces`."""
        return {"elevation_m": _pack(self.elevation_m), "flags": self.flags.astype(np.uint8).tobytes()}


def iter_spectra(connection: sa.Connection, wanted: Selection) -> Iterator[tuple[RecordKey, StoredSpectrum]]:
    """Yield the key and the spectrum of each selected record that has one, in order of time."""
    query = sa.select(spectra).where(*wanted.where(spectra)).order_by(spectra.c.start, spectra.c.kind)
    if wanted.qualities:
        query = query.join(records, same_record(spectra))
    for row in connection.execute(query.execution_options(yield_per=RECORDS_AT_ONCE)).mappings():
        yield RecordKey(row["start"], row["kind"]), StoredSpectrum.of(row)


def spectrum_of(connection: sa.Connection, station: str, start_us: int, kind: str) -> StoredSpectrum | None:
    """Return the spectrum of one record, if it has one."""
    row = connection.execute(sa.select(spectra).where(keyed(spectra, station, start_us, kind))).first()
    return StoredSpectrum.of(row._mapping) if row else None


def trace_of(connection: sa.Connection, station: str, start_us: int, kind: str) -> StoredTrace | None:
    """Return the samples of one record, if they are stored."""
    row = connection.execute(sa.select(traces).where(keyed(traces, station, start_us, kind))).first()
    return StoredTrace(unpack(row.elevation_m), np.frombuffer(row.flags, np.uint8)) if row else None


def unpack(data: bytes) -> Floats:
    """Convert a stored array to doubles."""
    return np.frombuffer(data, "<f4").astype(np.float64)


def _pack(values: ArrayLike) -> bytes:
    return np.asarray(values, "<f4").tobytes()


def _to_json(values: Floats) -> list[float | None]:
    """Round to the seven digits that a 32-bit float holds."""
    return [float(f"{value:.7g}") if math.isfinite(value) else None for value in values.tolist()]
