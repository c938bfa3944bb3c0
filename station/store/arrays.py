"""A record's spectrum and samples, which the database keeps as arrays of 32-bit floats."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
import sqlalchemy as sa
from numpy.typing import ArrayLike, NDArray

from station.array_types import Floats
from station.store.queries import Selection, keyed, same_record
from station.store.tables import records, spectra, traces


@dataclass(frozen=True)
class StoredSpectrum:
    """A row of `spectra`, with a value for each frequency. Only a directional buoy gives directions."""

    frequency_hz: Floats
    density_m2_hz: Floats
    dof: Floats | None = None  # degrees of freedom
    direction_deg: Floats | None = None
    spread_deg: Floats | None = None

    @classmethod
    def of(cls, row: Mapping[Any, Any]) -> Self:
        """Unpack a row of `spectra`."""
        return cls(
            **{field.name: unpack(row[field.name]) for field in fields(cls) if row[field.name] is not None}
        )

    def row(self) -> dict[str, bytes | None]:
        """Return the values for the table `spectra`."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: None if value is None else _pack(value) for name, value in values.items()}

    def json(self) -> dict[str, list[float | None] | None]:
        """Return the arrays as lists, with null for NaN."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: None if value is None else _to_json(value) for name, value in values.items()}


@dataclass(frozen=True)
class StoredTrace:
    """A row of `traces`: the samples from which a record was analysed."""

    elevation_m: Floats  # as received: NaN where missing, and nothing repaired
    flags: NDArray[np.uint8]  # the QARTOD flag of each sample

    def row(self) -> dict[str, bytes | None]:
        """Return the values for the table `traces`."""
        return {"elevation_m": _pack(self.elevation_m), "flags": self.flags.astype(np.uint8).tobytes()}


def iter_spectra(
    connection: sa.Connection, selection: Selection
) -> Iterator[tuple[int, str, StoredSpectrum]]:
    """Yield the start, kind and spectrum of each selected record that has one, in order of time."""
    query = sa.select(spectra).where(*selection.where(spectra)).order_by(spectra.c.start, spectra.c.kind)
    if selection.qualities:
        query = query.join(records, same_record(spectra))
    for row in connection.execute(query.execution_options(yield_per=1000)).mappings():
        yield row["start"], row["kind"], StoredSpectrum.of(row)


def spectrum_of(connection: sa.Connection, station: str, start_us: int, kind: str) -> StoredSpectrum | None:
    """Return the spectrum of one record, if it has one."""
    found = list(iter_spectra(connection, Selection(station, start_us, start_us + 1, [kind])))
    return next((spectrum for _, _, spectrum in found), None)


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
    return [float(f"{value:.7g}") if np.isfinite(value) else None for value in values]
