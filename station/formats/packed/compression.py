"""Single files that are compressed with gzip, bzip2 or xz."""

import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from lzma import LZMAError
from typing import BinaryIO, NamedTuple

from station.errors import StationError


class Compression(NamedTuple):
    """A way to compress one file."""

    name: str
    mark: re.Pattern[bytes]  # its first bytes
    module: str
    tool: str  # which unpacks as much of a damaged file as it can


COMPRESSIONS = (
    Compression("gzip", re.compile(rb"\x1f\x8b\x08"), "gzip", "zcat"),
    Compression("bzip2", re.compile(rb"BZh[1-9]1AY&SY"), "bz2", "bzcat"),
    Compression("xz", re.compile(rb"\xfd7zXZ\x00"), "lzma", "xzcat"),
)
COMPRESSED_SUFFIX = re.compile(r"\.(gz|bz2|xz)$")
_MARK_BYTES = 10


@contextmanager
def decompressed(file: BinaryIO, name: object) -> Iterator[BinaryIO]:
    """Give the unpacked bytes of a file, or the file itself if it is not compressed.

    Raises:
        StationError: If it proves to be damaged while it is read. `name` stands for it in the message.
    """
    first = file.read(_MARK_BYTES)
    file.seek(0)
    if (found := next((each for each in COMPRESSIONS if each.mark.match(first)), None)) is None:
        yield file
        return
    try:
        with import_module(found.module).open(file) as stream:
            yield stream
    except (EOFError, zlib.error, LZMAError, OSError) as error:
        if getattr(error, "strerror", None):  # the disk failed, and not the format
            raise
        raise StationError(
            f"{name} is a damaged or cut-off {found.name} file: copy it again, or save what is left with "
            f"{found.tool}"
        ) from None
