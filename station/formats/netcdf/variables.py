"""The variables of an open netCDF file, and their values as the CF conventions define them."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from station.array_types import Mask
from station.formats.limits import check_rows, check_size
from station.formats.source import Source

MOST_CHUNK_BYTES = 256 << 20  # the library unpacks a whole chunk to read one value of it
VALUES_AT_A_TIME = 1 << 14  # the library takes memory for each chunk that one read touches
Index = Mapping[str, int | slice]  # by the name of a dimension; one that is left out is taken whole
Numbers = NDArray[np.floating[Any]]


class Variable:
    """One variable. Its attributes are read at once, and its values when they are asked for."""

    def __init__(self, source: Source, stored: Any) -> None:
        self._source, self._stored = source, stored
        self.name: str = stored.name
        self.attributes: dict[str, Any] = _attributes(stored)
        self.sizes: dict[str, int] = dict(zip(stored.dimensions, stored.shape, strict=True))
        self._dtype = np.dtype(stored.dtype)
        self.is_text = self._dtype.kind in "SU"
        # Text in a classic file has a last dimension for its characters.
        self.dims: tuple[str, ...] = stored.dimensions[:-1] if self._dtype.kind == "S" else stored.dimensions

    def text(self, attribute: str) -> str:
        """Return an attribute as text, which is empty if there is none."""
        return str(self.attributes.get(attribute, "")).strip()

    @property
    def standard_name(self) -> str:
        """Its CF standard name, or "". ERA5 writes "unknown" for none."""
        return self.text("standard_name").lower().removeprefix("unknown")

    def numbers(self, index: Index | None = None, *, check_range: bool = True) -> Numbers:
        """Return unpacked values, with NaN for fill values and for those outside the valid range."""
        stored = self._read(index or {})
        if self.text("_Unsigned").lower() == "true" and stored.dtype.kind == "i":
            stored = stored.view(stored.dtype.str.replace("i", "u"))
        scale, offset = self._decimal("scale_factor", 1), self._decimal("add_offset", 0)
        absent = self._is_fill(stored)
        if (scale, offset) != (1, 0):
            values = stored.astype(float) * scale + offset
        else:
            values = stored if stored.dtype.kind == "f" else stored.astype(float)
        if check_range and (invalid := self._is_invalid(stored, values) & ~absent).any():
            self._source.notify(f"values of {self.name!r} outside its valid range were taken as missing")
            absent = absent | invalid
        values = np.asarray(values)  # arithmetic makes a single value a scalar
        values[absent] = np.nan
        return values

    def texts(self, index: Index | None = None) -> NDArray[np.str_]:
        """Return the values as text, whether they are strings, arrays of characters or numbers."""
        stored = self._read(index or {})
        if stored.dtype.kind == "S":
            joined = np.atleast_1d(stored).view(f"S{max(stored.shape[-1:], default=1) or 1}")[..., 0]
            # A C string ends at its first zero, whatever follows.
            stored = np.strings.decode(joined, "utf-8", "replace")
            stored = np.vectorize(lambda text: text.partition("\0")[0], [object])(stored)
        return np.asarray(np.strings.strip(stored.astype(str)))

    def _read(self, index: Index) -> NDArray[Any]:
        """Return the values as they are stored, once it is known that they fit in memory."""
        stored = self._stored
        taken = [range(size)[index.get(dim, slice(None))] for dim, size in self.sizes.items()]
        shape = [len(each) for each in taken if isinstance(each, range)]
        rows = max(shape, default=1)
        check_rows(self._source, rows, math.prod(shape) // (rows or 1))
        if isinstance(chunks := stored.chunking(), list):
            chunk = f"a chunk of {self.name!r} in {self._source}"
            check_size(chunk, math.prod(chunks) * (self._dtype.itemsize or 16), MOST_CHUNK_BYTES)
        key = [slice(each.start, each.stop, each.step) if isinstance(each, range) else each for each in taken]
        dtype = object if self._dtype.kind == "U" else self._dtype
        if not shape:
            return np.array(np.ma.getdata(stored[tuple(key) or ...]), dtype)
        values = np.empty(shape, dtype)
        axis, whole = next((i, each) for i, each in enumerate(taken) if isinstance(each, range))
        for first in range(0, len(whole) if values.size else 0, VALUES_AT_A_TIME):
            part = whole[first : first + VALUES_AT_A_TIME]
            key[axis] = slice(part.start, part.stop, part.step)
            values[first : first + len(part)] = stored[tuple(key)]
        return values

    def _given(self, attribute: str) -> NDArray[Any]:
        """Return the numbers of an attribute. Some files write them as text."""
        given = np.ravel(self.attributes.get(attribute, ()))
        try:
            return given if given.dtype.kind in "iuf" else given.astype(float)
        except ValueError:
            return np.empty(0)

    def _decimal(self, attribute: str, default: float) -> float:
        """Return a number by way of text, so that a 32-bit 0.001 does not become 0.00100000005."""
        return next((float(str(each)) for each in self._given(attribute)), default)

    def _as_stored(self, given: NDArray[Any], stored: NDArray[Any]) -> NDArray[Any]:
        """Give an attribute the precision of the values, and their reading of the sign."""
        alike = stored.dtype.kind == "f" or (given.dtype.kind == "i" and given.itemsize == stored.itemsize)
        with np.errstate(over="ignore"):
            return given.astype(stored.dtype) if alike else given

    def _is_fill(self, stored: NDArray[Any]) -> Mask:
        codes = [self._as_stored(self._given(name), stored) for name in ("_FillValue", "missing_value")]
        if not codes[0].size and (default := self._stored.get_fill_value()) is not None:
            codes.append(np.ravel(default))  # what the library writes where nobody else has
        return np.asarray(np.logical_or.reduce([np.isin(stored, each) for each in codes]) | np.isnan(stored))

    def _is_invalid(self, stored: NDArray[Any], values: Numbers) -> Mask:
        invalid, both = np.zeros(stored.shape, bool), self._given("valid_range")
        for name, end, beyond in (("valid_min", both[:1], np.less), ("valid_max", both[1:2], np.greater)):
            if (limit := end if both.size == 2 else self._given(name)[:1]).size:
                # CF wants the limits of packed integers packed too, but many files give them as lengths.
                judged = values if limit.dtype.kind == "f" and stored.dtype.kind != "f" else stored
                invalid = invalid | beyond(judged, self._as_stored(limit, judged)[0])
        return invalid


class File:
    """The variables of numbers or text at the top of a file, and its global attributes."""

    def __init__(self, source: Source, dataset: Any) -> None:
        self.source, self.attributes = source, _attributes(dataset)
        self.groups: list[str] = list(dataset.groups)
        plain = (each for each in dataset.variables.values() if _is_plain(each))
        self._variables = {each.name: Variable(source, each) for each in plain}

    def __iter__(self) -> Iterator[Variable]:
        return iter(self._variables.values())

    def get(self, name: str) -> Variable | None:
        """Return a variable by its exact name, or else by its name in any letter case."""
        alike = (each for each in self if each.name.lower() == name.lower())
        return self._variables.get(name) or next(alike, None)

    def listing(self) -> str:
        """Return the end of a refusal, which names the variables that the user can choose from."""
        names = [repr(each.name) for each in self if each.dims and not each.is_text]
        more = f" and {len(names) - 20} more" if len(names) > 20 else ""
        groups = f", and its groups ({', '.join(self.groups[:5])}) are not read" if self.groups else ""
        return f"its variables are {', '.join(names[:20]) or 'none'}{more}{groups}"


def _is_plain(stored: Any) -> bool:
    """Whether it holds numbers or text, and has no dimension twice."""
    simple = stored.dtype is str or (isinstance(stored.datatype, np.dtype) and stored.dtype.kind in "iufS")
    return simple and len(set(stored.dimensions)) == len(stored.dimensions)


def _attributes(owner: Any) -> dict[str, Any]:
    found = {}
    for name in owner.ncattrs():
        try:
            found[name] = owner.getncattr(name)
        except KeyError:  # it is of a type that the library cannot read
            continue
    return found
