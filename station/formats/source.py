"""One file that a command reads: unpacking and decoding it within the limits, and the notes about it."""

import codecs
import os
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, Literal, TypeVar, cast

from station.encoding import decode_text, marked_encoding
from station.errors import StationError
from station.formats import limits
from station.formats.packed.compression import COMPRESSED_SUFFIX, decompressed
from station.formats.packed.scratch import Extent, Scratch

BLOCK_BYTES = 1 << 20  # large enough to hide NumPy's overhead, small enough to stay in the cache
HEAD_BYTES = 1 << 16
MOST_NOTES = 50

_ZIP_MARKS, _OFFICE_MARK = (b"PK\x03\x04", b"PK\x05\x06"), b"\xd0\xcf\x11\xe0"
_TAR_MARKS, _TAR_MARK_OFFSET = (b"ustar\x0000", b"ustar  \0"), 257
_DOS_END_MARK = b"\x1a"
_WIDE_DIGIT = re.compile(rb"\xef\xbc[\x90-\x99]")  # the full-width digits U+FF10 to U+FF19, in UTF-8
# By their first bytes, with what to tell the user if no reader recognises the file.
_BINARY_FORMATS = {
    _ZIP_MARKS[0]: "a document that is no Excel workbook: save the data as .xlsx or CSV",
    _OFFICE_MARK: "a document that is no Excel workbook, or has a password: save the data as .xlsx or CSV",
    **dict.fromkeys(
        (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"), "netCDF or HDF5, not a table: give CSV"
    ),
    b"%PDF": "a PDF document: give the data as CSV",
    b"SQLite format": "a database: export it as CSV",
    **dict.fromkeys(
        (b"7z\xbc\xaf", b"Rar!\x1a", b"\x28\xb5\x2f\xfd"), "packed with 7-Zip, RAR or zstd: unpack it"
    ),
    **dict.fromkeys((b"fLaC", b"OggS", b"ID3"), "compressed audio: convert it to WAV"),
}

T = TypeVar("T")


class WrongKind(StationError):
    """The file holds something other than what the command reads. In a folder, such a file is skipped."""


class Source:
    r"""A file, a pipe, a member of an archive or a sheet. It can be read any number of times, unpacked.

    A plug-in may use `path`, `suffix`, `head`, `lines`, `whole`, `open` and `unpacked_path`. The other
    members are the station's own, and may change.

    Args:
        path: The file.
        in_folder: Whether it was found in a folder, and not named by the user.
        samples: Whether it is read as a stream of samples, and so may have any number of lines.
        extent: Where its bytes are, if they are not at `path`.

    Attributes:
        path: The file as the user named it. It may be a pipe, compressed or in an archive, so do not open it
            yourself.
        unchosen_sheet: Whether it is one of a workbook's several sheets, and `--sheet` was not given.

    Raises:
        StationError: If the file cannot be read.

    Example:
        >>> import gzip
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = Path(folder, "Waves.TXT.gz")
        ...     _ = path.write_bytes(gzip.compress("Hs\r\n1.5\r\n".encode("utf-16")))
        ...     source = Source(path)
        ...     source.suffix, list(source.lines())
        ('.txt', ['Hs', '1.5'])
    """

    def __init__(
        self, path: Path, *, in_folder: bool = False, samples: bool = False, extent: Extent | None = None
    ) -> None:
        self.path, self.in_folder, self._samples, self._extent = path, in_folder, samples, extent
        self.on_progress: Callable[[int], None] = lambda done: None  # takes the number of bytes read so far
        self.on_remark: Callable[[str], None] = lambda line: None  # takes each line from `notify`
        self.unchosen_sheet = self._size_checked = self._lines_checked = self._cut_a_line = False
        self._cache: dict[str, Any] | None = None
        try:
            if extent is None and not path.is_file():  # a pipe can be read only once
                with path.open("rb") as pipe:
                    self._extent = Scratch().keep(self, self._counting_lines(_blocks_of(pipe)))
            self.size = self._extent.size if self._extent else path.stat().st_size
        except OSError as error:
            raise StationError(f"cannot read {path}: {error.strerror}; check the path") from None
        self.allowance = limits.Allowance(self.size)

    def part(self, path: Path, extent: Extent, *, in_folder: bool) -> "Source":
        """Return a member or a sheet of this file. They share the limit on what may be unpacked."""
        part = Source(path, in_folder=in_folder, samples=self._samples, extent=extent)
        part.allowance = self.allowance
        return part

    def __str__(self) -> str:
        return str(self.path)

    @property
    def suffix(self) -> str:
        """The suffix of the file's name, in lower case and without `.gz`, `.bz2` or `.xz`."""
        return Path(COMPRESSED_SUFFIX.sub("", self.path.name.lower())).suffix

    def head(self) -> bytes:
        """Return the first 64 KiB, unpacked but otherwise as they are."""
        return self.cached("head", lambda: self._first_bytes(HEAD_BYTES))

    def _first_bytes(self, size: int) -> bytes:
        with self._streams() as (stream, _):
            return stream.read(size)

    def lines(self) -> Iterator[str]:
        """Yield the lines without their ends. The text may be UTF-8, UTF-16 or Windows-1252."""
        for block in self.text(HEAD_BYTES):
            yield from decode_text(block).removesuffix("\n").split("\n")

    def whole(self, most_bytes: int = limits.MOST_DOCUMENT_BYTES) -> bytes:
        """Return all the unpacked bytes, for a format such as JSON. More than 64 MiB are refused."""
        with self.open() as stream:
            size = stream.seek(0, os.SEEK_END)
            limits.check_size(self, size, most_bytes)
            stream.seek(0)
            return stream.read(size)

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """Open the unpacked bytes as a seekable file, in a `with` statement."""
        with self.open_with_progress() as (stream, _):
            yield stream

    @contextmanager
    def unpacked_path(self) -> Iterator[Path]:
        """Give the path of a plain file with the unpacked bytes, in a `with` statement.

        It is for libraries that take no open file. The file may be temporary, and must not be changed.
        """
        with self._streams() as (stream, file):
            plain = stream is file and self._extent is None
        if plain:
            yield self.path
            return
        with tempfile.NamedTemporaryFile(suffix=self.suffix) as copy:
            copy.writelines(self.blocks())
            copy.flush()
            yield Path(copy.name)

    def notify(self, remark: str) -> None:
        """Tell the user what was skipped or assumed, after the file's name."""
        self.on_remark(f"{self}: {remark}")

    def refusal(self, cause: str) -> StationError:
        """Return an error that names the file, for the caller to raise."""
        return StationError(f"{self}: {cause}")

    @contextmanager
    def open_with_progress(self) -> Iterator[tuple[BinaryIO, Callable[[], None]]]:
        """As `open`, with a function that tells `on_progress` how far the reading has come."""
        with self._streams() as (stream, file):
            if stream is not file and not self._size_checked:
                self._check_unpacked_size(stream)
            yield stream, lambda: self.on_progress(file.tell())

    def _check_unpacked_size(self, stream: BinaryIO) -> None:
        """Unpack the file once and keep nothing. That is far quicker than parsing it up to a limit."""
        size = 0
        for block in _blocks_of(stream):
            size += len(block)
            self.allowance.spend(self, len(block))
            if not self._samples:
                limits.check_size(self, size)
        stream.seek(0)
        self._size_checked = True

    @contextmanager
    def _streams(self) -> Iterator[tuple[BinaryIO, BinaryIO]]:
        """Open the unpacked bytes and the stored bytes. They are one object if the file is not compressed."""
        try:
            file = self._extent.open() if self._extent else self.path.open("rb")
            with file, decompressed(file, self) as stream:
                yield stream, file
        except OSError as error:
            if error.strerror is None:  # it is the reader's own error
                raise
            raise StationError(f"cannot read {self}: {error.strerror}; check its permissions") from None

    def container(self) -> Literal["zip", "tar", "office"] | None:
        """Return the kind of file, if it is one that can hold members or sheets."""
        first = self._first_bytes(_TAR_MARK_OFFSET + len(_TAR_MARKS[0]))
        if first.startswith(_ZIP_MARKS):
            return "zip"
        if first.startswith(_OFFICE_MARK):
            return "office"
        return "tar" if first.startswith(_TAR_MARKS, _TAR_MARK_OFFSET) else None

    def binary_format(self) -> str | None:
        """Return what the file is and what to do with it, if it is in a well-known binary format."""
        head = self.head()
        return next((what for mark, what in _BINARY_FORMATS.items() if head.startswith(mark)), None)

    def head_lines(self) -> list[bytes]:
        """Return the first lines of `text`."""
        return self.cached("lines", lambda: next(self.text(HEAD_BYTES, quietly=True), b"").splitlines())

    def check_is_table(self) -> None:
        """Refuse a binary file, and one with a line among its first that is too long or too wide.

        Raises:
            WrongKind: Since in a folder such a file is more likely a picture or a web page than a table.
        """
        if binary_format := self.binary_format():
            raise WrongKind(f"{self} is {binary_format}")
        longest = max(self.head_lines(), key=len, default=b"")
        try:
            limits.check_line(self, len(longest) + self._cut_a_line * limits.LONGEST_LINE_BYTES)
            limits.check_rows(
                self, 1, max(len(longest.split(mark)) for mark in (b",", b";", b"\t", b"|", None))
            )
        except limits.BeyondLimit as error:
            raise WrongKind(str(error)) from None

    def blocks(self, size: int = BLOCK_BYTES, *, quietly: bool = False) -> Iterator[bytes]:
        """Yield the unpacked bytes in blocks. With `quietly`, they do not count as progress."""
        with self.open_with_progress() as (stream, report):
            for block in _blocks_of(stream, size):
                yield block
                if not quietly:
                    report()

    def text(self, size: int = BLOCK_BYTES, *, quietly: bool = False) -> Iterator[bytes]:
        """Yield blocks of whole lines ended by LF. Only the last block can end within a line.

        The limits on a series are checked after the first block. So a reader may look at the head of any
        file, and is stopped before it has gathered much.
        """
        for block in self._whole_lines(size, quietly):
            yield block
            if not self._samples and not self._lines_checked:
                self._check_lines()

    def _check_lines(self) -> None:
        size = length = 0  # of the file, and of its last line so far
        for block in self._counting_lines(self._narrow_blocks(HEAD_BYTES, quietly=True)):
            ends = [end for mark in b"\r\n" for end in (block.find(mark), block.rfind(mark)) if end >= 0]
            limits.check_line(self, length + min(ends, default=len(block)))
            length = len(block) - max(ends) - 1 if ends else length + len(block)
            size += len(block)
            limits.check_size(self, size)
        self._lines_checked = True

    def _counting_lines(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        """Pass blocks on, until they have more lines than a series may have."""
        lines = 0
        for block in blocks:
            if not self._samples:
                lines += block.count(b"\n") or block.count(b"\r")
                limits.check_rows(self, lines)
            yield block

    def _whole_lines(self, size: int, quietly: bool) -> Iterator[bytes]:
        rest, ready = b"", b""
        for block in self._narrow_blocks(size, quietly):
            block = rest + block
            # A CR at the very end may be half of a CRLF.
            stop = max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1)) + 1
            if ready and stop:
                yield _with_lf(ready)
            ready, rest = block[:stop] or ready, block[stop:]
            # In a log of samples, such a line is noise or what a power cut left, and the rest is still good.
            if len(rest) > limits.LONGEST_LINE_BYTES:
                rest, self._cut_a_line = rest[:HEAD_BYTES] + rest[-1:], True
        if last := ready + rest:
            yield _with_lf(last)

    def _narrow_blocks(self, size: int, quietly: bool) -> Iterator[bytes]:
        """Yield blocks of text in which a digit is one byte, with no byte-order mark and no DOS end mark."""
        decoder = None
        for index, block in enumerate(self.blocks(size, quietly=quietly)):
            if index == 0 and (encoding := marked_encoding(block)) and encoding != "utf-8-sig":
                decoder = codecs.getincrementaldecoder(encoding)("replace")
            block = decoder.decode(block).encode() if decoder else block
            if b"\xef" in block:
                block = block.replace(codecs.BOM_UTF8, b"")
                block = _WIDE_DIGIT.sub(lambda wide: b"%d" % int(wide[0].decode()), block)
            yield block.rstrip(_DOS_END_MARK)

    @contextmanager
    def caching(self) -> Iterator[None]:
        """Let the readers share what `cached` makes. It is dropped afterwards, since files can be many."""
        self._cache = {}
        try:
            yield
        finally:
            self._cache = None

    def cached(self, key: str, make: Callable[[], T]) -> T:
        """Return `make()`. Within `caching`, it is called only once for each key."""
        if self._cache is None:
            return make()
        if key not in self._cache:
            self._cache[key] = make()
        return cast(T, self._cache[key])


def _blocks_of(stream: BinaryIO, size: int = BLOCK_BYTES) -> Iterator[bytes]:
    return iter(partial(stream.read, size), b"")


def _with_lf(text: bytes) -> bytes:
    if b"\r" in text:
        text = (text.replace(b"\r\n", b"\n") if b"\n" in text else text).replace(b"\r", b"\n")
    return text


class FileNotes:
    """What the readers skipped or assumed. A remark that concerns many files is listed once."""

    def __init__(self) -> None:
        # By the wording without the file's name: the first such line, and the files concerned.
        self._remarks: dict[str, tuple[str, set[Source | None]]] = {}

    def add(self, line: str, source: Source | None = None) -> None:
        """Keep a remark, with the file that it is about."""
        wording = line.replace(str(source), "", 1) if source else line
        _, sources = self._remarks.setdefault(wording, (line, set()))
        sources.add(source)

    def lines(self) -> list[str]:
        """Return the remarks in the order in which they were made."""
        lines = []
        for line, sources in self._remarks.values():
            if others := len(sources) - 1:
                line += f" (likewise {others} more {'files' if others > 1 else 'file'})"
            lines.append(line)
        if len(lines) > MOST_NOTES:
            lines[MOST_NOTES:] = [f"and {len(lines) - MOST_NOTES} more notes: give fewer files to see them"]
        return lines

    def nothing_found(self, what: str, paths: Sequence[Path]) -> StationError:
        """Return the error for files that gave no data, with the remark that best explains why."""
        causes = [line for line in self.lines() if line.startswith("skipped: ") or "--" in line]
        # One that offers an option is more likely about the data, and not about a read-me.
        cause = min(
            causes, key=lambda line: " --" not in line, default="check that these are the files you meant"
        )
        cause = cause.removeprefix("skipped: ")
        return StationError(f"no {what} in {', '.join(map(str, paths[:5]))}: {cause}")
