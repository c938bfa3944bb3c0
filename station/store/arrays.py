"""A record's spectrum and samples, as they are kept in the database."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
import sqlalchemy as sa
from numpy.typing import ArrayLike, NDArray

from station.array_types import Floats
from station.store.queries import Selection, keyed
from station.store.tables import records, spectra, traces


@dataclass(frozen=True)
class StoredSpectrum:
    frequency_hz: Floats
    density_m2_hz: Floats
    dof: Floats | None = None
    direction_deg: Floats | None = None
    spread_deg: Floats | None = None

    @classmethod
    def of(cls, row: Mapping[Any, Any]) -> Self:
        """From a row of `spectra`."""
        return cls(
            **{field.name: unpack(row[field.name]) for field in fields(cls) if row[field.name] is not None}
        )

    def row(self) -> dict[str, bytes | None]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: None if value is None else _pack(value) for name, value in values.items()}

    def json(self) -> dict[str, list[float | None] | None]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: None if value is None else _listed(value) for name, value in values.items()}


@dataclass(frozen=True)
class StoredTrace:
    elevation_m: Floats  # as received: NaN where missing, and nothing repaired
    flags: NDArray[np.uint8]  # QARTOD

    def row(self) -> dict[str, bytes | None]:
        return {"elevation_m": _pack(self.elevation_m), "flags": self.flags.astype(np.uint8).tobytes()}


def iter_spectra(
    connection: sa.Connection, selection: Selection
) -> Iterator[tuple[int, str, StoredSpectrum]]:
    """Start, kind and spectrum of each selected record that has one, in order of time."""
    query = sa.select(spectra).where(*selection.where(spectra)).order_by(spectra.c.start, spectra.c.kind)
    if selection.qualities:
        query = query.join(
            records, sa.and_(*(column == records.c[column.name] for column in spectra.primary_key))
        )
    for row in connection.execute(query.execution_options(yield_per=1000)).mappings():
        yield row["start"], row["kind"], StoredSpectrum.of(row)


def spectrum_of(connection: sa.Connection, station: str, start_us: int, kind: str) -> StoredSpectrum | None:
    found = list(iter_spectra(connection, Selection(station, start_us, start_us + 1, [kind])))
    return found[0][2] if found else None


def trace_of(connection: sa.Connection, station: str, start_us: int, kind: str) -> StoredTrace | None:
    row = connection.execute(sa.select(traces).where(keyed(traces, station, start_us, kind))).first()
    return StoredTrace(unpack(row.elevation_m), np.frombuffer(row.flags, np.uint8)) if row else None


def unpack(data: bytes) -> Floats:
    return np.frombuffer(data, "<f4").astype(np.float64)


def _pack(values: ArrayLike) -> bytes:
    return np.asarray(values, "<f4").tobytes()


def _listed(values: Floats) -> list[float | None]:
    return [float(f"{value:.7g}") if np.isfinite(value) else None for value in values]
