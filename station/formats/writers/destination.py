"""Where an export goes. It takes the place of an older file only once it is whole and on the disk."""

import gzip
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from station.errors import StationError
from station.times import to_datetime

STANDARD_OUTPUT = Path("-")


def is_stream(path: Path) -> bool:
    """Standard output, a pipe or a device. /dev/stdout is one even where the shell has sent it to a file."""
    named = path in (STANDARD_OUTPUT, Path("/dev/stdout")) or path.is_relative_to("/dev/fd")
    return named or (path.exists() and not path.is_file() and not path.is_dir())


def write_stream(path: Path, chunks: Iterable[bytes]) -> None:
    """To a file, gzipped if its name ends in .gz, or straight to standard output, a pipe or a device."""
    if path == STANDARD_OUTPUT:
        sys.stdout.buffer.writelines(chunks)
    elif is_stream(path):
        with _explained(path), path.open("ab") as stream:
            stream.writelines(chunks)
    else:
        with _replacing(path) as draft, _opened(draft, path) as file:
            file.writelines(chunks)


@contextmanager
def seekable(path: Path) -> Iterator[Path]:
    """The name of a file to make, for a library that cannot stream. It goes to `path` at the end."""
    if is_stream(path) or _is_gzip(path):
        with tempfile.TemporaryDirectory(prefix="station-export-") as folder:
            yield (draft := Path(folder) / "draft")
            with draft.open("rb") as file:
                write_stream(path, iter(lambda: file.read(1 << 20), b""))
    else:
        with _replacing(path) as draft:
            yield draft


def write_folder(folder: Path, files: Iterable[tuple[str, bytes]]) -> int:
    """Add named files to a folder, once all of them are written. Returns how many."""
    if folder.exists() and not folder.is_dir():
        raise StationError(f"{folder} is a file, and this export fills a folder: give --output another name")
    new = not folder.exists()
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            with _drafts(folder) as drafts:
                names = []
                for name, content in files:
                    (drafts / name).write_bytes(content)
                    names.append(name)
                for name in names:
                    _put_in_place(drafts / name, folder / name)
        finally:
            if new:
                with suppress(OSError):
                    folder.rmdir()  # only if it is still empty
    return len(names)


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    if path.is_dir():
        raise StationError(f"{path} is a folder, and this export is one file: give --output a file's name")
    target = path.resolve()  # a link goes on pointing at the export
    with _explained(path):
        target.parent.mkdir(parents=True, exist_ok=True)
        with _drafts(target.parent) as drafts:
            yield drafts / "draft"
            _put_in_place(drafts / "draft", target)


@contextmanager
def _drafts(folder: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix=".station-export-", dir=folder) as drafts:
        yield Path(drafts)


def _put_in_place(draft: Path, target: Path) -> None:
    with draft.open("rb") as file:
        os.fsync(file.fileno())
    with suppress(OSError):  # there may be no older file, and a memory stick has no modes
        shutil.copymode(target, draft)
    draft.replace(target)


@contextmanager
def _opened(draft: Path, path: Path) -> Iterator[IO[bytes] | gzip.GzipFile]:
    with draft.open("wb") as file:
        if _is_gzip(path):
            with gzip.GzipFile(path.stem, "wb", 4, file) as zipped:
                yield zipped
        else:
            yield file


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise StationError(
            f"cannot write {path}: {error.strerror or error}; check --output, its permissions and the disk"
        ) from None


def _is_gzip(path: Path) -> bool:
    return path.suffix.lower() == ".gz"


def waves21_name(station: str, time_us: int, suffix: str) -> str:
    """Like Site}2005-07-01T00h30Z.raw, with nothing in it that a path or a pattern would take as its own."""
    site = re.sub(r"[^\w-]+", "_", station).strip("_-")[:50] or "station"
    return f"{site}}}{to_datetime(time_us):%Y-%m-%dT%Hh%M}Z.{suffix}"
