"""The series of one place in a netCDF file: its times, and the values of any variable at those times."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from station.array_types import Mask
from station.formats.hints import FileHints
from station.formats.interface import RawColumn, RawSeries, RawSpectra
from station.formats.limits import check_rows
from station.formats.netcdf.flags import find_flags, scheme_of
from station.formats.netcdf.places import choose_place
from station.formats.netcdf.times import Times, decode_times, find_time
from station.formats.netcdf.variables import File, Numbers, Variable
from station.formats.source import WrongKind
from station.records import Quality

# A dimension of which each value fills one layer: Copernicus has depths, ERA5 final and early versions.
_LAYERS = ("depth", "deph", "height", "altitude", "z", "lev", "level", "expver")


class PlaceSeries:
    """The rows of the place that the user's options choose.

    Args:
        file: The open file.
        main: The variable that decides which times and places there are, such as the wave height.
        hints: The user's options.
        band_dim: The dimension of frequency, if `main` is a spectrum.

    Attributes:
        site: The name of the place, if it has one.
        rows: The number of rows.
    """

    def __init__(self, file: File, main: Variable, hints: FileHints, band_dim: str | None = None) -> None:
        self.file, source = file, file.source
        if (time := find_time(file, main.dims)) is None:
            remedy = "it needs a variable with units like 'hours since 1950-01-01'"
            raise WrongKind(f"{source} has no times for {main.name!r}: {remedy}")
        self._index, self._kept, self.site = choose_place(file, main, time, hints)
        self._time, self._hints = time, hints
        self._by_band: list[str] = []  # the variables of spectra that have been read
        self._shape = {
            dim: len(range(size)[taken])
            for dim, size in time.sizes.items()
            if dim in time.dims and isinstance(taken := self._index.get(dim, slice(None)), slice)
        }
        check_rows(source, math.prod(self._shape.values()))
        self.rows = math.prod(self._shape.values()) if self._kept is None else int(self._kept.sum())
        if not self.rows:
            raise WrongKind(f"{source} has no rows: check the period that was asked for")
        if unknown := [dim for dim in self._other_dims(main) if dim != band_dim]:
            raise source.refusal(
                f"{main.name!r} has {main.sizes[unknown[0]]:,} values along {unknown[0]!r} for each time, "
                "with no names or positions to choose by; cut out one of them first"
            )

    def fits(self, variable: Variable, band_dim: str | None = None) -> bool:
        """Return whether a variable has one value for each row, or with `band_dim` one for each band too."""
        is_dated = set(self._shape) <= set(variable.dims) and variable is not self._time
        return is_dated and self._other_dims(variable) == ([band_dim] if band_dim else [])

    def keep(self, chosen: Mask) -> None:
        """Leave out of all that is read later the rows that are not chosen."""
        kept = np.ones(len(chosen), bool) if self._kept is None else self._kept.copy()
        kept[np.flatnonzero(kept)[~chosen]] = False
        self._kept, self.rows = kept, int(chosen.sum())

    def times(self) -> Times:
        """Return the time of each row. One that the file flags as bad is left unknown."""
        time, source = self._time, self.file.source
        if time.is_text:
            return Times(self.texts(time), None)
        counts = self.numbers(time)
        if len(counts) > 2 and counts[0] > 0 and not counts[-2:].any():
            raise source.refusal("it ends in zeros, as an unfinished download does; fetch it again")
        if (flags := find_flags(self.file, time)) and isinstance(scheme := scheme_of(flags), dict):
            bad = [value for value, quality in scheme.items() if quality == Quality.BAD]
            counts = np.where(np.isin(self.flags(flags, time).values, bad), np.nan, counts)
        times = decode_times(source, time, counts)
        if np.isnat(times.values).all():
            raise source.refusal(f"{time.name!r} holds no usable time; check how the file was made")
        return times

    def numbers(self, variable: Variable, band_dim: str | None = None) -> Numbers:
        """Return a value for each row, or a row of bands. The first layer that has a value gives it."""
        layers = self._layers(variable, variable.numbers(self._index), band_dim)
        if band_dim:
            self._by_band.append(variable.name)
        if layers.shape[1] == 1:
            return layers[:, 0]
        if (np.isfinite(layers).sum(axis=1) > 1).any():
            self.file.source.notify(f"{variable.name!r} has values at several levels, and the first was read")
        return np.take_along_axis(layers, np.isfinite(layers).argmax(axis=1, keepdims=True), 1)[:, 0]

    def texts(self, variable: Variable) -> NDArray[np.str_]:
        """Return a text for each row."""
        return self._layers(variable, variable.texts(self._index))[:, 0]

    def flags(self, flags: Variable, judged: Variable) -> RawColumn:
        """Return the flags of a variable's values, each from the layer that the value is from."""
        layers = self._layers(flags, flags.numbers(self._index, check_range=False))
        values = layers[:, 0]
        if layers.shape[1] > 1:
            known = np.isfinite(self._layers(judged, judged.numbers(self._index, check_range=False)))
            values = layers[np.arange(len(layers)), known.argmax(axis=1)]
        codes = np.ma.array(np.nan_to_num(values).astype(int), mask=np.isnan(values))
        return RawColumn(codes, flag_scheme=scheme_of(flags), name=flags.name)

    def raw(self, times: Times, columns: dict[str, RawColumn], spectra: RawSpectra | None) -> RawSeries:
        """Return what was read, with the names of the other variables that run along the times."""
        used = {self._time.name, self._time.text("bounds"), *(each.name for each in columns.values())}
        along = [each.name for each in self.file if set(each.dims) & set(self._time.dims)]
        return RawSeries(
            times.values,
            columns,
            zone=times.zone or (None if self._hints.zone else "UTC"),  # CF takes UTC where none is named
            unused=[name for name in along if name not in used and name not in self._by_band],
            spectra=spectra,
            site=self.site,
            also_used={"time": [self._time.name], "spectra": [*self._by_band]},
        )

    def _is_layer(self, dim: str) -> bool:
        axis = self.file.get(dim)
        return dim.lower() in _LAYERS or bool(axis and (axis.text("axis") == "Z" or axis.text("positive")))

    def _other_dims(self, variable: Variable) -> list[str]:
        """Return its dimensions that are not those of the rows, the place or the layers."""
        known = {*self._shape, *self._index}
        return [
            d for d in variable.dims if d not in known and variable.sizes[d] != 1 and not self._is_layer(d)
        ]

    def _layers(self, variable: Variable, values: NDArray[Any], band_dim: str | None = None) -> NDArray[Any]:
        """Arrange the values at the place as rows by layers, and then by bands if there are any."""
        dims = [dim for dim in variable.dims if not isinstance(self._index.get(dim), int)]
        absent = [dim for dim in self._shape if dim not in dims]
        values, dims = values.reshape(values.shape + (1,) * len(absent)), dims + absent
        bands = [band_dim] if band_dim else []
        order = [*self._shape, *(dim for dim in dims if dim not in (*self._shape, *bands)), *bands]
        values = values.transpose([dims.index(dim) for dim in order])
        values = np.broadcast_to(values, (*self._shape.values(), *values.shape[len(self._shape) :]))
        if not values.size:
            values = np.full((*self._shape.values(), *(variable.sizes[dim] for dim in bands)), np.nan)
        values = values.reshape(math.prod(self._shape.values()), -1, *(variable.sizes[dim] for dim in bands))
        return values if self._kept is None else values[self._kept]
