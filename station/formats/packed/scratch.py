"""Room on disk for what comes from a pipe, an archive or a workbook."""

import io
import os
import tempfile
import weakref
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import IO, Any, BinaryIO

from station.errors import StationError
from station.formats.limits import check_size


class Scratch:
    """One temporary file with no name, in which many files lie end to end.

    So no member's own path is ever used, and nothing stays behind however the command ends.
    """

    def __init__(self) -> None:
        self._size = 0

    @cached_property
    def _file(self) -> IO[bytes]:
        file = tempfile.TemporaryFile()  # noqa: SIM115 (lives as long as any of its extents)
        weakref.finalize(self, file.close)
        return file

    def check_room(self, file: object, size_bytes: int) -> None:
        """Refuse a file if so many more bytes would be beyond the limit."""
        remedy = "give the data as plain or gzipped files, or a shorter period"
        check_size(file, self._size + size_bytes, remedy=remedy)

    def keep(self, file: object, blocks: Iterable[bytes]) -> "Extent":
        """Store the bytes of one file, and return where they are. `file` names it in a refusal."""
        start = self._size
        for block in blocks:
            self.check_room(file, len(block))
            try:
                self._file.write(block)
                self._file.flush()
            except OSError as error:
                raise StationError(
                    f"cannot unpack {file} in {tempfile.gettempdir()}: {error.strerror}; "
                    "set TMPDIR to a folder with more room"
                ) from None
            self._size += len(block)
        return Extent(self, start, self._size - start)

    def read(self, offset: int, size: int) -> bytes:
        """Return some of the stored bytes."""
        return os.pread(self._file.fileno(), size, offset)


@dataclass(frozen=True)
class Extent:
    """The place of one file in a `Scratch`, in bytes."""

    scratch: Scratch
    start: int
    size: int

    def open(self) -> BinaryIO:
        """Return its bytes as a seekable file."""
        return io.BufferedReader(_ExtentFile(self))


class _ExtentFile(io.RawIOBase):
    def __init__(self, extent: Extent) -> None:
        self._extent, self._position = extent, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origins = {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._extent.size}
        self._position = max(origins[whence] + offset, 0)
        return self._position

    def readinto(self, buffer: Any) -> int:
        wanted = max(min(len(buffer), self._extent.size - self._position), 0)
        data = self._extent.scratch.read(self._extent.start + self._position, wanted)
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)
