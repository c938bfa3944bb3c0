"""The logbook's file in the data folder: one entry in JSON on each line. It is only ever appended to."""

import fcntl
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO, NamedTuple

from station.encoding import decode_text, marked_encoding
from station.errors import StationError
from station.logbook.entries import Entry, entry_json, parse_entry
from station.ownership import make_file
from station.syncing import sync_parents

FILE_NAME = "logbook.jsonl"
_CUT_SHORT = " # cut short"  # ends a line that a power cut or a full disk left unfinished


class LogbookWriteError(StationError):
    """The file cannot be opened or written."""


class FileContents(NamedTuple):
    """The entries that could be read, and a sentence about anything that could not."""

    entries: list[Entry]
    trouble: str | None = None


def read_entries(data_dir: Path) -> FileContents:
    """Read the file. A missing file is an empty one, and nothing is raised."""
    path = data_dir / FILE_NAME
    try:
        entries, trouble = _parse_once(path, path.read_bytes())
        return FileContents(list(entries), trouble)
    except (FileNotFoundError, NotADirectoryError):
        return FileContents([])
    except OSError as error:
        return FileContents([], f"{path} cannot be read ({error.strerror}): check its owner and the disk")


def file_stamp(data_dir: Path) -> object:
    """Return a value that changes when the file does."""
    try:
        status = (data_dir / FILE_NAME).stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_ctime_ns


class OpenFile:
    """The file, while no other process can append to it. `entries` are those that it had when opened."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self._path, self._file = path, file
        data = file.read()
        self._encoding = _appending_encoding(data)
        text = decode_text(data)
        self.entries = _parse(path, text).entries
        unended = text.rpartition("\n")[2]
        self._first = "" if not unended else f"{_CUT_SHORT}\n" if _is_unfinished(unended) else "\n"

    def append(self, entries: Sequence[Entry]) -> None:
        """Add entries. They are on the disk when this returns."""
        lines = "".join(json.dumps(entry_json(entry), ensure_ascii=False) + "\n" for entry in entries)
        self._file.write((self._first + lines).encode(self._encoding))
        self._file.flush()
        os.fsync(self._file.fileno())
        sync_parents(self._path)
        self._first = ""


@contextmanager
def appending(data_dir: Path) -> Iterator[OpenFile]:
    """Open the file to append to it, and create it if need be.

    Raises:
        LogbookWriteError: If it cannot be opened or written.
    """
    path = data_dir / FILE_NAME
    try:
        make_file(path)
        with path.open("a+b") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            file.seek(0)
            yield OpenFile(path, file)
    except OSError as error:
        cause = error.strerror or error
        raise LogbookWriteError(f"cannot write to {path} ({cause}): check its owner and the disk") from None


@lru_cache(maxsize=1)
def _parse_once(path: Path, data: bytes) -> FileContents:
    """The console reads the file for every page, and decades of entries are slow to parse."""
    return _parse(path, decode_text(data))


def _parse(path: Path, text: str) -> FileContents:
    entries: dict[tuple[int, int], Entry] = {}
    faults: list[tuple[int, str]] = []
    lines = text.split("\n")
    if _is_unfinished(lines[-1]):  # its command never reported success, or is still writing it
        lines.pop()
    for number, line in enumerate(lines, 1):
        line = line.strip("\ufeff\x1a").strip()
        if not line or line.startswith("#") or line.endswith(_CUT_SHORT):
            continue
        try:
            values = json.loads(line)
            entry = parse_entry(values if isinstance(values, dict) else {})
        except StationError as error:
            faults.append((number, str(error)))
        except (ValueError, RecursionError):
            faults.append((number, "it is not JSON"))
        else:
            if entries.setdefault(entry.key, entry) != entry:
                faults.append((number, "an earlier line has the same `number` and `made`"))
    if not faults:
        return FileContents(list(entries.values()))
    (number, cause), others = faults[0], f", as are {len(faults) - 1} more" if len(faults) > 1 else ""
    text = f"line {number} of {path} is ignored{others} ({cause[:200]}): correct it, or put # before it"
    return FileContents(list(entries.values()), text)


def _is_unfinished(last_line: str) -> bool:
    """Whether the text after the last line end is only the start of an entry. An editor leaves all of it."""
    return not last_line.rstrip("\x1a").rstrip().endswith("}")


def _appending_encoding(data: bytes) -> str:
    """The file's encoding, without the byte-order mark. It is UTF-8 unless an editor has changed that."""
    encoding = (marked_encoding(data) or "utf-8").removesuffix("-sig")
    if encoding in ("utf-16", "utf-32"):
        return encoding + ("-le" if data.startswith(b"\xff") else "-be")
    return encoding
