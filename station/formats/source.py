"""The files that a command reads: finding them, unpacking and decoding them, and the notes about them."""

import codecs
import gzip
import re
import shutil
import tempfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, BinaryIO, TypeVar, cast

from station.encoding import decode_text, marked_encoding
from station.errors import StationError
from station.formats.limits import MOST_DOCUMENT_BYTES, check_size

BLOCK_BYTES = 1 << 20  # large enough to hide NumPy's overhead, small enough to stay in the cache
HEAD_BYTES = 1 << 16
MOST_NOTES = 50

_GZIP_MARK = b"\x1f\x8b\x08"
_TAR_MARK, _TAR_MARK_OFFSET = b"ustar", 257
_DOS_END_MARK = b"\x1a"
_WIDE_DIGIT = re.compile(rb"\xef\xbc[\x90-\x99]")  # the full-width digits U+FF10 to U+FF19, in UTF-8
# By their first bytes, with what to tell the user if no reader recognises the file.
_BINARY_FORMATS = {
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

T = TypeVar("T")


class WrongKind(StationError):
    """The file holds something other than what the command reads. In a folder, such a file is skipped."""


class Source:
    r"""A file or a pipe that can be read any number of times, and is unpacked if it is gzipped.

    A plug-in may use `path`, `suffix`, `head`, `lines`, `open` and `unpacked_path`. The other members are
    the station's own, and may change.

    Args:
        path: The file.
        in_folder: Whether it was found in a folder, and not named by the user.

    Attributes:
        path: The file as the user named it. It may be a pipe or gzipped, so do not open it yourself.

    Raises:
        StationError: If the file cannot be read.

    Example:
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = Path(folder, "Waves.TXT.gz")
        ...     _ = path.write_bytes(gzip.compress("Hs\r\n1.5\r\n".encode("utf-16")))
        ...     source = Source(path)
        ...     source.suffix, list(source.lines())
        ('.txt', ['Hs', '1.5'])
    """

    def __init__(self, path: Path, *, in_folder: bool = False) -> None:
        self.path, self.in_folder = path, in_folder
        self.on_progress: Callable[[int], None] = lambda done: None  # takes the number of bytes read so far
        self.on_remark: Callable[[str], None] = lambda line: None  # takes each line from `notify`
        self._copy: IO[bytes] | None = None
        self._cache: dict[str, Any] | None = None
        try:
            if not path.is_file():  # a pipe can be read only once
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
        """The suffix of the file's name, in lower case and without `.gz`."""
        return Path(self.path.name.lower().removesuffix(".gz")).suffix

    def head(self) -> bytes:
        """Return the first 64 KiB, unpacked but otherwise as they are."""
        return self.cached("head", lambda: next(self.blocks(HEAD_BYTES, quietly=True), b""))

    def lines(self) -> Iterator[str]:
        """Yield the lines without their ends. The text may be UTF-8, UTF-16 or Windows-1252."""
        for block in self.text(HEAD_BYTES):
            yield from decode_text(block).removesuffix("\n").split("\n")

    def whole(self) -> bytes:
        """Return all the unpacked bytes, for a format such as JSON. More than 64 MiB are refused."""
        with self.open() as stream:
            content = stream.read(MOST_DOCUMENT_BYTES + 1)
        check_size(self, len(content), MOST_DOCUMENT_BYTES)
        return content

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
        with self.open() as stream:
            packed = isinstance(stream, gzip.GzipFile)
        if not packed:
            yield self._stored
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
        packed = False
        try:
            with self._stored.open("rb") as file:
                packed = file.peek(len(_GZIP_MARK)).startswith(_GZIP_MARK)
                stream = cast(BinaryIO, gzip.GzipFile(fileobj=file)) if packed else file
                yield stream, lambda: self.on_progress(file.tell())
        except (EOFError, zlib.error, gzip.BadGzipFile):
            if not packed:  # it is the reader's own error
                raise
            raise StationError(
                f"{self} is a damaged or cut-off gzip file: copy it again, or save what is left with zcat"
            ) from None
        except OSError as error:
            if error.strerror is None:  # likewise
                raise
            raise StationError(f"cannot read {self}: {error.strerror}; check its permissions") from None

    def binary_format(self) -> str | None:
        """Return what the file is and what to do with it, if it is in a well-known binary format."""
        head = self.head()
        for mark, description in _BINARY_FORMATS.items():
            if head.startswith(mark):
                return description
        if head.startswith(_TAR_MARK, _TAR_MARK_OFFSET):
            return "a tar archive: unpack it and give the folder"
        return None

    def head_lines(self) -> list[bytes]:
        """Return the first lines of `text`."""
        return self.cached("lines", lambda: next(self.text(HEAD_BYTES, quietly=True), b"").splitlines())

    def blocks(self, size: int = BLOCK_BYTES, *, quietly: bool = False) -> Iterator[bytes]:
        """Yield the unpacked bytes in blocks. With `quietly`, they do not count as progress."""
        with self.open_with_progress() as (stream, report):
            while block := stream.read(size):
                yield block
                if not quietly:
                    report()

    def text(self, size: int = BLOCK_BYTES, *, quietly: bool = False) -> Iterator[bytes]:
        """Yield blocks of whole lines ended by LF. Only the last block can end within a line."""
        rest, ready = b"", b""
        for block in self._narrow_blocks(size, quietly):
            block = rest + block
            # A CR at the very end may be half of a CRLF.
            stop = max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1)) + 1
            if ready and stop:
                yield _with_lf(ready)
            ready, rest = block[:stop] or ready, block[stop:]
            if len(rest) > BLOCK_BYTES:  # an endless line must not fill the memory
                rest = rest[:HEAD_BYTES] + rest[-1:]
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


def _with_lf(text: bytes) -> bytes:
    if b"\r" in text:
        text = (text.replace(b"\r\n", b"\n") if b"\n" in text else text).replace(b"\r", b"\n")
    return text


def find_sources(paths: Sequence[Path]) -> list[Source]:
    """Return the files named, each once. Those of a folder are sorted by name, `tape2` before `tape10`."""
    found: dict[Path, Source] = {}
    for given in paths:
        path = Path("/dev/stdin") if str(given) == "-" else given
        folder = path.is_dir()
        files = sorted(_visible_files(path), key=_natural_order) if folder else [path]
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


def _natural_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path).lower())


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
        causes = (line for line in self.lines() if line.startswith("skipped: ") or "--" in line)
        cause = next(causes, "check that these are the files you meant").removeprefix("skipped: ")
        return StationError(f"no {what} in {', '.join(map(str, paths[:5]))}: {cause}")
