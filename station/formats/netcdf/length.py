"""How long a netCDF file should be, by its own header.

The library reads a classic file that was cut off without an error, and gives zeros for what is not there.
"""

import math
from typing import BinaryIO

CLASSIC_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
HDF5_MARK = b"\x89HDF\r\n\x1a\n"
# The size of a value, by the number of its type in the classic format.
_TYPE_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), start=1))
_MOST_ITEMS = 100_000  # dimensions, attributes or variables in one list; more means damage
# By the version of HDF5's superblock: where it gives the size of an address, and where its addresses begin.
_SUPERBLOCKS = {0: (13, 24), 1: (13, 28), 2: (9, 12), 3: (9, 12)}


def stated_length(file: BinaryIO) -> int:
    """Return the least number of bytes that a whole file has. It must be open at its start.

    Raises:
        EOFError: If the file ends within its header.
        ValueError: If the header makes no sense.
    """
    try:
        mark = _take(file, 4)
        return _ClassicHeader(file, mark[3]).length() if mark in CLASSIC_MARKS else _hdf5_length(file)
    except LookupError as error:
        raise ValueError("the header is damaged") from error


def _take(file: BinaryIO, size: int) -> bytes:
    if len(found := file.read(size)) < size:
        raise EOFError
    return found


def _hdf5_length(file: BinaryIO) -> int:
    file.seek(0)
    block = _take(file, 64)
    size_at, first = _SUPERBLOCKS[block[len(HDF5_MARK)]]
    size = block[size_at]
    return int.from_bytes(block[first + 2 * size : first + 3 * size], "little")  # the third is the end


def _padded(size: int) -> int:
    return size + -size % 4


class _ClassicHeader:
    """Walks through the header of a classic file, from just after its mark."""

    def __init__(self, file: BinaryIO, version: int) -> None:
        self._file = file
        self._count_bytes, self._offset_bytes = 8 if version == 5 else 4, 4 if version == 1 else 8

    def length(self) -> int:
        records = self._number()
        if records == 256**self._count_bytes - 1:  # a streamed file does not say
            records = 0
        dimensions = [self._dimension() for _ in self._items()]
        self._skip_attributes()
        variables = [self._variable(dimensions) for _ in self._items()]
        sizes = [size for _, size, in_records in variables if in_records]
        record_bytes = sizes[0] if len(sizes) == 1 else sum(map(_padded, sizes))
        ends = (
            start + size + (records - 1) * record_bytes if in_records else start + size
            for start, size, in_records in variables
            if records or not in_records
        )
        return max(ends, default=0)

    def _number(self, size: int | None = None) -> int:
        return int.from_bytes(_take(self._file, size or self._count_bytes))

    def _count(self) -> range:
        if (count := self._number()) > _MOST_ITEMS:
            raise ValueError("a list in the header is too long")
        return range(count)

    def _items(self) -> range:
        self._number(4)  # says what the list holds
        return self._count()

    def _skip_values(self, value_bytes: int = 1) -> None:
        if (size := _padded(self._number() * value_bytes)) >> 31:
            raise ValueError("a name or an attribute is too long")
        self._file.seek(size, 1)

    def _skip_attributes(self) -> None:
        for _ in self._items():
            self._skip_values()
            self._skip_values(_TYPE_BYTES[self._number(4)])

    def _dimension(self) -> int:
        """Return its length, which is 0 for the dimension of the records."""
        self._skip_values()
        return self._number()

    def _variable(self, dimensions: list[int]) -> tuple[int, int, bool]:
        """Return where it starts, its size or that of its part of a record, and whether it is in records."""
        self._skip_values()
        shape = [dimensions[self._number()] for _ in self._count()]
        self._skip_attributes()
        size = _TYPE_BYTES[self._number(4)] * math.prod(filter(None, shape))
        self._number()  # the size again, which overflows for a large variable
        return self._number(self._offset_bytes), size, shape[:1] == [0]
