"""Appends samples and notes to the tape.

A file is never opened for writing twice. So if a power failure leaves half a block at its end, nothing is
ever written after it.
"""

import contextlib
import errno
import math
import os
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple, cast

import msgspec
import numpy as np

from drivers import Batch, Signal
from station.locks import locked
from station.syncing import sync_folder, sync_parents
from station.tape import file_format
from station.tape.contents import LATE_NOTES
from station.tape.file_format import (
    BLOCK_SAMPLES,
    Dating,
    FileName,
    FileRetiming,
    Header,
    Origin,
    Redating,
    Retiming,
    encode_samples,
)
from station.times import DAY, floor_to

MAX_HELD_BYTES = 16_000_000  # kept in memory while the disk fails; this is four days of the counter
HEADER_EVERY_BYTES = 32_768  # a file repeats its header, so that one bad sector cannot lose all of it
LOCK_TRIES, LOCK_PAUSE_S = 50, 0.01
FILES_REMEMBERED = 1000  # that a retiming may still reach
_BLOCK_OVERHEAD_BYTES = 160  # what Python adds to a block held in memory


class _HeldBlock(NamedTuple):
    header: Header
    data: bytes
    samples: int
    last_us: int | None = None  # the time of its last sample, or of a note that a retiming must reach


class _HeldRetiming(NamedTuple):
    stretch: str
    retiming: Retiming


@dataclass
class _WrittenFile:
    number: int
    header: Header
    last_us: int | None = None  # the time of its last sample, after any retiming

    def is_changed_by(self, stretch: str, retiming: Retiming) -> bool:
        dating, from_us = self.header.dating, retiming.first_us + min(retiming.by_us, 0)
        reached = self.last_us is not None and self.last_us >= from_us - self.header.signal.period_us / 2
        return reached and dating is not None and dating.stretch == stretch

    def stays_in_its_day(self, retiming: Retiming) -> bool:
        first_us, last_us = retiming.first_us + retiming.by_us, (self.last_us or 0) + retiming.by_us
        return self.header.day_us <= first_us and last_us < self.header.day_us + DAY


class _OpenFile(NamedTuple):
    descriptor: int
    path: Path
    header: Header

    def was_moved(self) -> bool:
        """Whether the file still exists, but not at its path. `_write` reports a deleted one as an error."""
        own = os.fstat(self.descriptor)
        return bool(own.st_nlink) and not (self.path.exists() and os.path.samestat(self.path.stat(), own))


class TapeWriter:
    """Collects samples and notes in memory, and writes them to the tape at each `flush`.

    A failing disk raises no error here. It sets `trouble`, and the samples are held for the next flush. A new
    file begins at midnight, when the signal or the dating changes, when time goes back, and after a failure.

    Args:
        folder: The tape's folder, which is created if necessary.
        station: The station's name, for the headers.
        origin: Where the samples come from.
        private_folder: True if the folder is new and nothing else writes to it. It then need not be listed
            to find the number of each new file.
    """

    def __init__(self, folder: Path, station: str, origin: Origin, *, private_folder: bool = False) -> None:
        self._private_folder = private_folder
        self.dating: Dating | None = None  # for the headers of new files
        self.trouble: OSError | None = None  # why the last flush failed, if it did
        self.dropped_samples = 0  # that could be neither written nor held
        self._folder, self._station, self._origin = folder, station, origin
        self._gathered: list[Batch] = []  # consecutive batches that are not yet encoded
        self._gathered_samples = 0
        self._held: deque[_HeldBlock | _HeldRetiming] = deque()  # encoded, but not yet written
        self._held_bytes = self._held_samples = 0
        self._header: Header | None = None  # of the block held last; None starts a new file
        self._last_us = 0  # the time of the sample held last
        self._file: _OpenFile | None = None
        self._written: deque[_WrittenFile] = deque(maxlen=FILES_REMEMBERED)  # the last is the open one
        self._number = 0  # of the file created last
        self._bytes_since_header = 0

    @property
    def held_samples(self) -> int:
        """The number of samples that have been appended but not yet written."""
        return self._gathered_samples + self._held_samples

    def redate(self, dating: Dating) -> None:
        """Start a new file, whose header has this dating. Earlier samples are not changed."""
        self._encode_gathered()
        self.dating, self._header = dating, None

    def append(self, batch: Batch) -> None:
        """Add a dated batch. Each report from the buoy in it becomes a note."""
        if not len(batch):
            return
        if self._gathered:
            first = self._gathered[0]
            slip_us = abs(batch.time_of(0) - first.time_of(self._gathered_samples))
            if batch.signal != first.signal or slip_us > batch.signal.period_us / 10:
                self._encode_gathered()
        self._gathered.append(batch)
        self._gathered_samples += len(batch)
        for report in batch.reports:
            self.note(batch.time_of(report.index), batch.signal, {"buoy": dict(report.values)})

    def note(self, time_us: int, signal: Signal, values: Mapping[str, Any]) -> None:
        """Add a note to the file for this time and signal. One that is too large for a block is dropped."""
        self._encode_gathered()
        header = self._header_for(time_us, signal)
        payload = msgspec.json.encode(values)
        if len(payload) <= file_format.MAX_PAYLOAD_BYTES:
            data = file_format.encode_block(file_format.NOTE_BLOCK, time_us - header.day_us, payload)
            last_us = None if values.keys().isdisjoint(LATE_NOTES) else time_us
            self._hold(_HeldBlock(header, data, 0, last_us))

    def retime(self, stretch: str, retiming: Retiming) -> None:
        """Move samples that this writer has already been given, in the files of one `Dating.stretch`."""
        self._encode_gathered()
        self._held.append(_HeldRetiming(stretch, retiming))
        self._held_bytes += _BLOCK_OVERHEAD_BYTES
        if self.dating and self.dating.stretch == stretch:
            self._last_us += retiming.by_us

    def flush(self) -> None:
        """Write and sync all that is held. If that fails, keep the newest `MAX_HELD_BYTES` of it."""
        self._encode_gathered()
        try:
            while self._held:
                if isinstance(oldest := self._held[0], _HeldRetiming):
                    self._write_retiming(*oldest)
                else:
                    self._write_one_file(oldest.header)
            self.trouble = None
        except OSError as error:
            self.trouble = error
            self._close_file()
        while self._held_bytes > MAX_HELD_BYTES:
            self.dropped_samples += self._release()

    def close(self) -> None:
        """Flush, and close the file. `trouble` says whether the flush failed."""
        self.flush()
        self._close_file()

    def _encode_gathered(self) -> None:
        """Encode the gathered samples as blocks, which are split at midnight."""
        if not self._gathered:
            return
        gathered, self._gathered, self._gathered_samples = self._gathered, [], 0
        raw = np.concatenate([batch.raw for batch in gathered])
        status = np.concatenate([batch.status for batch in gathered])
        rest = Batch(gathered[0].signal, raw, status, gathered[0].time_us)
        if rest.time_of(0) <= self._last_us:
            self._header = None  # times must rise within a file, so start a new one
        while len(rest):
            header = self._header_for(rest.time_of(0), rest.signal)
            count = math.ceil((header.day_us + DAY - rest.time_of(0) - 0.5) / rest.signal.period_us)
            today, rest = rest.part(0, count), rest.part(count, len(rest))
            for i, data in enumerate(encode_samples(today, header.day_us)):
                stop = min(len(today), (i + 1) * BLOCK_SAMPLES)
                self._hold(_HeldBlock(header, data, stop - i * BLOCK_SAMPLES, today.time_of(stop - 1)))
            self._last_us = today.time_of(len(today) - 1)

    def _header_for(self, time_us: int, signal: Signal) -> Header:
        """Return the current header, or a new one if the day or signal differs. Each header is one file."""
        day_us = floor_to(time_us, DAY)
        if self._header is None or (self._header.day_us, self._header.signal) != (day_us, signal):
            self._header = Header(
                station=self._station, origin=self._origin, day_us=day_us, signal=signal, dating=self.dating
            )
        return self._header

    def _hold(self, held: _HeldBlock) -> None:
        self._held.append(held)
        self._held_samples += held.samples
        self._held_bytes += len(held.data) + _BLOCK_OVERHEAD_BYTES

    def _release(self) -> int:
        """Let go of the oldest thing that is held, and return its number of samples."""
        held = self._held.popleft()
        self._held_bytes -= _BLOCK_OVERHEAD_BYTES
        if isinstance(held, _HeldRetiming):
            return 0
        self._held_samples -= held.samples
        self._held_bytes -= len(held.data)
        return held.samples

    def _write_retiming(self, stretch: str, retiming: Retiming) -> None:
        """Append a retiming to the open file if that is all that it changes, or else write a `.redate`."""
        files = [file for file in self._written if file.is_changed_by(stretch, retiming)]
        is_open = bool(self._file and files) and files[-1] is self._written[-1]
        if self._file and is_open and len(files) == 1 and files[0].stays_in_its_day(retiming):
            _write(self._file.descriptor, file_format.encode_retiming(retiming))
        elif files:
            if is_open:
                self._close_file()
            first, *later = (file.number for file in files)
            unfilled = msgspec.structs.replace(retiming, lost=0)
            retimings = [FileRetiming(first, retiming), *(FileRetiming(number, unfilled) for number in later)]
            write_redating(self._create, files[-1].header.day_us, Redating(moves=[], retimings=retimings))
        for file in files:
            assert file.last_us is not None
            before_us = retiming.first_us - round(file.header.signal.period_us)  # its lost samples may go
            file.last_us = max(file.last_us, before_us) + retiming.by_us
        self._release()

    def _write_one_file(self, header: Header) -> None:
        """Write and sync the oldest held blocks, as far as they belong to one file."""
        if self._file and (self._file.header is not header or self._file.was_moved()):
            self._close_file()
        leading = takewhile(lambda held: isinstance(held, _HeldBlock) and held.header is header, self._held)
        blocks = cast("list[_HeldBlock]", list(leading))
        copy = file_format.encode_header(header)
        parts = [] if self._file else [copy, copy]
        for held in blocks:
            parts.append(held.data)
            self._bytes_since_header += len(held.data)
            if self._bytes_since_header >= HEADER_EVERY_BYTES:
                parts.append(copy)
                self._bytes_since_header = 0
        data = b"".join(parts)
        if self._file:
            _write(self._file.descriptor, data)
        else:
            descriptor, name = self._create(header.day_us, "tape", data)
            self._file = _OpenFile(descriptor, self._folder / str(name), header)
            self._written.append(_WrittenFile(name.number, header))
        for held in blocks:
            if held.last_us is not None and (held.samples or self._written[-1].last_us is None):
                self._written[-1].last_us = held.last_us
            self._release()

    def _create(self, day_us: int, suffix: str, data: bytes) -> tuple[int, FileName]:
        least = self._number + 1  # so that the numbers go on rising if the folder has been emptied
        descriptor, name = create_file(
            self._folder, day_us, suffix, data, least, private_folder=self._private_folder, wait=False
        )
        self._number = name.number
        return descriptor, name

    def _close_file(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            with contextlib.suppress(OSError):
                os.close(file.descriptor)


def write_redating(
    create: Callable[[int, str, bytes], tuple[int, FileName]], day_us: int, redating: Redating
) -> None:
    """Write a `.redate` file, with two copies of its contents. `create` is `create_file` for one folder."""
    descriptor, _ = create(day_us, "redate", 2 * file_format.encode_redating(redating))
    os.close(descriptor)


def create_file(
    folder: Path,
    day_us: int,
    suffix: str,
    data: bytes,
    least: int = 1,
    *,
    private_folder: bool = False,
    wait: bool = True,
) -> tuple[int, FileName]:
    """Create a file with the next number, or `least` if that is higher, and write and sync `data`.

    Returns its open descriptor and its name. The folder is locked, so no reader lists it too early.
    Without `wait`, a lock that cannot be had within half a second raises an OSError.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder) if wait else _locked_soon(folder):
        name = FileName(day_us, least if private_folder else max(least, next_number(folder)), suffix)
        path = folder / str(name)
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | os.O_APPEND, 0o644)
        try:
            _write(descriptor, data)
            sync_folder(folder)
            sync_parents(folder)
        except OSError:
            os.close(descriptor)
            path.unlink()
            raise
    return descriptor, name


@contextlib.contextmanager
def _locked_soon(folder: Path) -> Iterator[None]:
    """Lock the folder, but do not wait long for a process that may have been suspended.

    If only readers hold it, a shared lock will do: it still keeps out those who number files in bulk.
    """
    with contextlib.ExitStack() as stack:
        for _ in range(LOCK_TRIES):
            with contextlib.suppress(BlockingIOError):
                stack.enter_context(locked(folder, wait=False))
                break
            time.sleep(LOCK_PAUSE_S)
        else:
            try:
                stack.enter_context(locked(folder, shared=True, wait=False))
            except BlockingIOError:
                raise BlockingIOError(errno.EAGAIN, "another process keeps its folder locked") from None
        yield


def next_number(folder: Path) -> int:
    """Return the number for a new file. The caller must hold the folder's lock."""
    names = (FileName.parse(path.name) for path in folder.iterdir())
    return 1 + max((name.number for name in names if name), default=0)


def _write(descriptor: int, data: bytes) -> None:
    """Append and sync all of `data`. If that fails, try to remove the part that was written."""
    before = os.fstat(descriptor)
    if not before.st_nlink:
        raise FileNotFoundError(errno.ENOENT, "the tape file was deleted while it was being written")
    try:
        view = memoryview(data)
        while view:
            view = view[os.write(descriptor, view) :]
        os.fsync(descriptor)
    except OSError:
        with contextlib.suppress(OSError):
            os.ftruncate(descriptor, before.st_size)  # these blocks are still held, and go to the next file
        raise
