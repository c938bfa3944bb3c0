"""Appending to the tape. A file is never opened for writing twice, so a torn tail is never built on."""

import contextlib
import math
import os
from collections import deque
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import numpy as np

from drivers import Batch, Signal
from station.locks import locked
from station.tape import blocks
from station.tape.file_format import Dating, FileName, Header, Origin, next_number
from station.times import DAY, floor_to

MAX_HELD_BYTES = 16_000_000  # four days of the counter, while the disk takes nothing
HEADER_EVERY_BYTES = 32_768  # a file repeats its header, so that no one bad sector can cost all of it
_BLOCK_OVERHEAD_BYTES = 160  # what Python adds to a block held in memory


class _Held(NamedTuple):
    header: Header
    data: bytes
    samples: int


class _Open(NamedTuple):
    descriptor: int
    path: Path
    header: Header

    def moved(self) -> bool:
        """Whether it is no longer where readers look. One that was deleted is trouble, and says so itself."""
        own = os.fstat(self.descriptor)
        return bool(own.st_nlink) and not (self.path.exists() and os.path.samestat(self.path.stat(), own))


class TapeWriter:
    """Gathers samples and notes; `flush` makes them durable, or keeps them for the next try."""

    def __init__(self, folder: Path, station: str, origin: Origin, *, alone: bool = False) -> None:
        """`alone` says that the folder is new and nobody else's, so its files need not be listed."""
        self._alone = alone
        self.dating: Dating | None = None
        self.trouble: OSError | None = None  # why the last flush failed
        self.dropped_samples = 0
        self._folder, self._station, self._origin = folder, station, origin
        self._gathered: list[Batch] = []
        self._gathered_samples = 0
        self._held: deque[_Held] = deque()
        self._held_bytes = self._held_samples = 0
        self._header: Header | None = None  # of the block held last
        self._last_us = 0  # the time of the sample held last
        self._file: _Open | None = None
        self._number = 0  # of the file opened last
        self._since_header = 0

    @property
    def held_samples(self) -> int:
        return self._gathered_samples + self._held_samples

    def redate(self, dating: Dating) -> None:
        """Date what follows in another way, which begins a new file."""
        self._seal()
        self.dating, self._header = dating, None

    def append(self, batch: Batch) -> None:
        if not len(batch):
            return
        if self._gathered:
            first = self._gathered[0]
            slip_us = abs(batch.time_of(0) - first.time_of(self._gathered_samples))
            if batch.signal != first.signal or slip_us > batch.signal.period_us / 10:
                self._seal()
        self._gathered.append(batch)
        self._gathered_samples += len(batch)
        for report in batch.reports:
            self.note(batch.time_of(report.index), batch.signal, {"buoy": dict(report.values)})

    def note(self, time_us: int, signal: Signal, values: Mapping[str, Any]) -> None:
        self._seal()
        header = self._header_for(time_us, signal)
        payload = msgspec.json.encode(values)
        if len(payload) <= blocks.MAX_PAYLOAD_BYTES:
            self._hold(_Held(header, blocks.encode(blocks.NOTE, time_us - header.day_us, payload), 0))

    def flush(self) -> None:
        self._seal()
        try:
            while self._held:
                self._write_some()
            self.trouble = None
        except OSError as error:
            self.trouble = error
            self._close_file()
        while self._held_bytes > MAX_HELD_BYTES:
            self.dropped_samples += self._release().samples

    def close(self) -> None:
        self.flush()
        self._close_file()

    def _seal(self) -> None:
        """Turn the gathered samples into blocks, parted at midnight."""
        if not self._gathered:
            return
        gathered, self._gathered, self._gathered_samples = self._gathered, [], 0
        raw = np.concatenate([batch.raw for batch in gathered])
        status = np.concatenate([batch.status for batch in gathered])
        rest = Batch(gathered[0].signal, raw, status, gathered[0].time_us)
        if rest.time_of(0) <= self._last_us:
            self._header = None  # time runs forward within a file
        while len(rest):
            header = self._header_for(rest.time_of(0), rest.signal)
            count = math.ceil((header.day_us + DAY - rest.time_of(0) - 0.5) / rest.signal.period_us)
            today, rest = rest.part(0, count), rest.part(count, len(rest))
            for i, data in enumerate(blocks.encode_samples(today, header.day_us)):
                self._hold(
                    _Held(header, data, min(len(today) - i * blocks.BLOCK_SAMPLES, blocks.BLOCK_SAMPLES))
                )
            self._last_us = today.time_of(len(today) - 1)

    def _header_for(self, time_us: int, signal: Signal) -> Header:
        day_us = floor_to(time_us, DAY)
        if self._header is None or (self._header.day_us, self._header.signal) != (day_us, signal):
            self._header = Header(
                station=self._station, origin=self._origin, day_us=day_us, signal=signal, dating=self.dating
            )
        return self._header

    def _hold(self, held: _Held) -> None:
        self._held.append(held)
        self._held_samples += held.samples
        self._held_bytes += len(held.data) + _BLOCK_OVERHEAD_BYTES

    def _release(self) -> _Held:
        held = self._held.popleft()
        self._held_samples -= held.samples
        self._held_bytes -= len(held.data) + _BLOCK_OVERHEAD_BYTES
        return held

    def _write_some(self) -> None:
        """Write and sync the held blocks that belong to one file."""
        header = self._held[0].header
        fresh = self._file is None or self._file.header is not header or self._file.moved()
        copy = blocks.encode(blocks.HEADER, 0, msgspec.json.encode(header))
        parts, count = [copy, copy] * fresh, 0
        for held in self._held:
            if held.header is not header:
                break
            self._since_header += len(held.data)
            parts.append(held.data)
            count += 1
            if self._since_header >= HEADER_EVERY_BYTES:
                parts.append(copy)
                self._since_header = 0
        if fresh:
            self._close_file()
            number = self._number + 1  # at least, even in a folder that has been emptied
            descriptor, name = create_file(
                self._folder, header.day_us, "tape", b"".join(parts), number, alone=self._alone
            )
            self._file, self._number = _Open(descriptor, self._folder / str(name), header), name.number
        else:
            assert self._file is not None
            _write(self._file.descriptor, b"".join(parts))
        for _ in range(count):
            self._release()

    def _close_file(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            with contextlib.suppress(OSError):
                os.close(file.descriptor)


def create_file(
    folder: Path, day_us: int, suffix: str, data: bytes, least: int = 1, *, alone: bool = False
) -> tuple[int, FileName]:
    """The descriptor of a new, numbered and synced file. No reader sees it before `data` is in it."""
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        name = FileName(day_us, least if alone else max(least, next_number(folder)), suffix)
        path = folder / str(name)
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | os.O_APPEND, 0o644)
        try:
            _write(descriptor, data)
            sync_folder(folder)
        except OSError:
            os.close(descriptor)
            path.unlink()
            raise
    return descriptor, name


def sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _write(descriptor: int, data: bytes) -> None:
    before = os.fstat(descriptor)
    if not before.st_nlink:
        raise FileNotFoundError(2, "the tape file was deleted while it was being written")
    try:
        view = memoryview(data)
        while view:
            view = view[os.write(descriptor, view) :]
        os.fsync(descriptor)
    except OSError:
        with contextlib.suppress(OSError):
            os.ftruncate(descriptor, before.st_size)  # these blocks are still held, and go to the next file
        raise
