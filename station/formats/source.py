"""A file to read: unpacked if it is compressed, and as text in blocks of whole lines."""

import codecs
import gzip
import re
import shutil
import tempfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, BinaryIO, cast

from station.encoding import marked_encoding
from station.errors import StationError

BLOCK_BYTES = 1 << 20  # large enough to hide NumPy's overhead, small enough to stay in the cache
HEAD_BYTES = 1 << 16

_WIDE_DIGIT = re.compile(rb"\xef\xbc[\x90-\x99]")
_FOREIGN = {
    b"PK\x03\x04": "a spreadsheet or a zip archive: save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "a spreadsheet: save it as CSV",
    b"CDF\x01": "netCDF: convert it to CSV",
    b"CDF\x02": "netCDF: convert it to CSV",
    b"\x89HDF": "netCDF or HDF5: convert it to CSV",
    b"%PDF": "a PDF document: give the data as CSV",
    b"SQLite format": "a database: export it as CSV",
    b"BZh91AY": "compressed with bzip2: unpack it",
    b"\xfd7zXZ": "compressed with xz: unpack it",
    **dict.fromkeys((b"fLaC", b"OggS", b"ID3"), "compressed audio: convert it to WAV"),
}


class WrongKind(StationError):
    """A file that holds something else altogether. In a folder, such a file is passed over."""


class Source:
    """A file that can be read more than once. `advance` hears how many of its bytes have been read."""

    def __init__(self, path: Path, *, in_folder: bool = False) -> None:
        self.path, self.in_folder = path, in_folder
        self.advance: Callable[[int], None] = lambda done: None
        self._copy: IO[bytes] | None = None
        try:
            if not path.is_file():  # a pipe gives its bytes only once
                with path.open("rb") as pipe:
                    self._copy = tempfile.NamedTemporaryFile()  # noqa: SIM115 (lives as long as the source)
                    shutil.copyfileobj(pipe, self._copy)
                    self._copy.flush()
            self._stored = Path(self._copy.name) if self._copy else path
            self.size = self._stored.stat().st_size
        except OSError as error:
            raise StationError(f"cannot read {path}: {error.strerror}; check the path") from None

    def __str__(self) -> str:
        return str(self.path)

    @property
    def suffix(self) -> str:
        """In lower case, and without `.gz`."""
        return Path(self.path.name.lower().removesuffix(".gz")).suffix

    @contextmanager
    def open(self) -> Iterator[tuple[BinaryIO, Callable[[], None]]]:
        """The unpacked bytes, and a function that reports how far the reading has come."""
        try:
            with self._stored.open("rb") as file:
                packed = file.peek(3)[:3] == b"\x1f\x8b\x08"
                stream = cast(BinaryIO, gzip.GzipFile(fileobj=file)) if packed else file
                yield stream, lambda: self.advance(file.tell())
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise StationError(
                f"{self} is a damaged or cut-off gzip file: copy it again, or save what is left with zcat"
            ) from None
        except OSError as error:
            raise StationError(f"cannot read {self}: {error.strerror}; check its permissions") from None

    def head(self) -> bytes:
        """The first bytes, unpacked. Refuses the formats that are mistaken for data files."""
        with self.open() as (stream, _):
            head = stream.read(HEAD_BYTES)
        for mark, what in _FOREIGN.items():
            if head.startswith(mark):
                raise WrongKind(f"{self} is {what}")
        if head[257:262] == b"ustar":
            raise WrongKind(f"{self} is a tar archive: unpack it and give the folder")
        return head

    def head_lines(self) -> list[bytes]:
        """The first lines of text."""
        for block in self.text(HEAD_BYTES, quietly=True):
            return block.splitlines()
        return []

    def blocks(self, size: int = BLOCK_BYTES, *, quietly: bool = False) -> Iterator[bytes]:
        with self.open() as (stream, report):
            while block := stream.read(size):
                yield block
                if not quietly:
                    report()

    def _narrow(self, size: int = BLOCK_BYTES, *, quietly: bool = False) -> Iterator[bytes]:
        """Blocks of text in which a digit is one byte, with no byte-order mark and no end mark of DOS."""
        decoder = None
        for index, block in enumerate(self.blocks(size, quietly=quietly)):
            if index == 0 and (encoding := marked_encoding(block)) and encoding != "utf-8-sig":
                decoder = codecs.getincrementaldecoder(encoding)("replace")
            block = decoder.decode(block).encode() if decoder else block
            if b"\xef" in block:
                block = _WIDE_DIGIT.sub(
                    lambda wide: b"%d" % (wide[0][2] & 15), block.replace(codecs.BOM_UTF8, b"")
                )
            yield block.rstrip(b"\x1a")

    def text(self, size: int = BLOCK_BYTES, *, quietly: bool = False) -> Iterator[bytes]:
        """Blocks of whole lines ended by LF. Only the last can end within a line."""
        rest, ready = b"", b""
        for block in self._narrow(size, quietly=quietly):
            block = rest + block
            # A CR at the very end may be half of a CRLF.
            stop = max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1)) + 1
            if ready and stop:
                yield _with_lf(ready)
            ready, rest = block[:stop] or ready, block[stop:]
            if len(rest) > BLOCK_BYTES:
                rest = rest[:HEAD_BYTES] + rest[-1:]
        if last := ready + rest:
            yield _with_lf(last)


def _with_lf(text: bytes) -> bytes:
    if b"\r" in text:
        text = (text.replace(b"\r\n", b"\n") if b"\n" in text else text).replace(b"\r", b"\n")
    return text


def find_sources(paths: Sequence[Path]) -> list[Source]:
    """The files named, each once, with those of a folder in the order that a person would count them."""
    found: dict[Path, Source] = {}
    for given in paths:
        path = Path("/dev/stdin") if str(given) == "-" else given
        folder = path.is_dir()
        files = sorted(_visible_files(path), key=_natural) if folder else [path]
        if not files:
            raise StationError(f"the folder {path} holds no files: check the path")
        for file in files:
            if file.resolve() not in found:
                found[file.resolve()] = Source(file, in_folder=folder)
    return list(found.values())


def _visible_files(folder: Path) -> Iterator[Path]:
    for path in folder.rglob("*"):
        if path.is_file() and not any(part.startswith(".") for part in path.relative_to(folder).parts):
            yield path


def _natural(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path).lower())
