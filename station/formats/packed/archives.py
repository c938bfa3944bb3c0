"""The members of zip and tar archives. A member's name is only shown, and never used as a path."""

import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from lzma import LZMAError
from typing import IO, NamedTuple

from station.formats.limits import check_members
from station.formats.source import Source

# zipfile unpacks at once all that it reads of an LZMA member, which can be thousands of times as much. It
# has no bound at all for bzip2, so that method is left out.
_READ_BYTES = 1 << 14
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_LZMA)
_ENCRYPTED, _NAME_IN_UTF8 = 0x1, 0x800  # bits of a member's flags
_DIRECTORY_ENTRY = b"PK\x01\x02"
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, LZMAError, EOFError, ValueError, OSError)


class Member(NamedTuple):
    """A file in an archive. Its blocks can be read only until the next member is asked for."""

    parts: tuple[str, ...]  # its folders and its name
    size: int
    blocks: Iterator[bytes]


@contextmanager
def open_zip(source: Source) -> Iterator[zipfile.ZipFile]:
    """Open a zip file, in a `with` statement. One with too many members is refused before they are listed."""
    check_members(source, sum(block.count(_DIRECTORY_ENTRY) for block in source.blocks(quietly=True)))
    with source.open() as file:
        with _refusing_damage(source):
            archive = zipfile.ZipFile(file)
        with archive:
            yield archive


def zip_members(source: Source, archive: zipfile.ZipFile) -> list[Member]:
    """Return the files in a zip archive. Nothing is unpacked until their blocks are read."""
    return [
        Member(_parts(_zip_name(entry)), entry.file_size, _zip_blocks(source, archive, entry))
        for entry in archive.infolist()
        if not entry.filename.endswith(("/", "\\"))
    ]


def tar_members(source: Source) -> Iterator[Member]:
    """Yield the plain files in a tar archive. Links and devices are left out."""
    with source.open() as file, _refusing_damage(source), tarfile.open(fileobj=file, mode="r:") as archive:
        for count, entry in enumerate(archive, 1):
            check_members(source, count)
            if entry.isfile() and (content := archive.extractfile(entry)):
                yield Member(_parts(entry.name), entry.size, _blocks(source, content))
        # tarfile takes a damaged or absent header for the end.
        file.seek(archive.offset)
        if file.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise tarfile.ReadError


def _zip_name(entry: zipfile.ZipInfo) -> str:
    """Return a member's name. Many programs write UTF-8 and do not say so, and zipfile then takes CP437."""
    if not entry.flag_bits & _NAME_IN_UTF8:
        with suppress(UnicodeError):
            return entry.filename.encode("cp437").decode()
    return entry.filename


def _parts(name: str) -> tuple[str, ...]:
    printable = "".join(each if each.isprintable() else "?" for each in name)
    return tuple(part for part in re.split(r"[/\\]", printable) if part not in ("", ".", "..")) or ("?",)


def _zip_blocks(source: Source, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Iterator[bytes]:
    name = "/".join(_parts(_zip_name(entry)))
    if entry.flag_bits & _ENCRYPTED:
        raise source.refusal(
            f"{name} is encrypted; unpack the archive with its password, and give the folder"
        )
    if entry.compress_type not in _METHODS:
        method = zipfile.compressor_names.get(entry.compress_type, f"method {entry.compress_type}")  # type: ignore[attr-defined]
        raise source.refusal(f"{name} is packed with {method}; unpack the archive, and give the folder")
    with _refusing_damage(source, name), archive.open(entry) as content:
        yield from iter(partial(content.read, _READ_BYTES), b"")


def _blocks(source: Source, content: IO[bytes]) -> Iterator[bytes]:
    with _refusing_damage(source):
        yield from iter(partial(content.read, _READ_BYTES), b"")


@contextmanager
def _refusing_damage(source: Source, what: str = "it") -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, NotImplementedError):
        raise source.refusal(f"{what} is damaged or cut off; copy or download the file again") from None
