"""Reading one tape file, which may be growing, torn or damaged."""

import errno
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from station.errors import StationError
from station.tape import blocks
from station.tape.file_format import Header, check_format
from station.tape.samples import Samples
from station.times import MINUTE, format_time

_SECTOR_BYTES = 4096

REPEAT_NOTE_US = 30 * MINUTE  # a link that stays down is noted on the tape this often
AHEAD_US = MINUTE  # samples dated this long after they came are noted, and as often


@dataclass(frozen=True)
class Note:
    time_us: int
    values: dict[str, Any]


@dataclass(frozen=True)
class Damage:
    """Bytes that belong to no whole block, and the times that the lost samples lay between."""

    path: Path
    offset: int
    size: int
    after_us: int | None
    before_us: int | None  # None for a torn tail

    def __str__(self) -> str:
        after = "" if self.after_us is None else f" after {format_time(self.after_us)}"
        if self.before_us is None:
            return f"{self.path.name} ends in a torn block{after}: {self.size} bytes are dropped"
        return f"{self.path.name} is damaged{after}: {self.size} bytes from byte {self.offset} are lost"


def read_header(path: Path) -> Header | None:
    """The file's header, from the first whole copy of it."""
    return _find_header(read_bytes(path, 0, 2048), path) or _find_header(read_bytes(path), path)


def _find_header(data: bytes, path: Path) -> Header | None:
    for block in blocks.scan(data):
        if block.kind == blocks.HEADER:
            return msgspec.json.decode(check_format(block.payload, path), type=Header)
    return None


def read_bytes(path: Path, start: int = 0, size: int | None = None) -> bytes:
    """A file's bytes. A sector that the card cannot read comes back as zeros, and so as damage."""
    try:
        with path.open("rb", buffering=0) as file:
            stop = os.fstat(file.fileno()).st_size if size is None else start + size
            return _read_range(file.fileno(), start, max(stop, start))
    except FileNotFoundError:
        return b""  # retention took it since the folder was listed
    except OSError as error:
        raise StationError(f"cannot read {path}: {error.strerror}; check its permissions") from None


def _read_range(descriptor: int, start: int, stop: int) -> bytes:
    try:
        return os.pread(descriptor, stop - start, start)
    except OSError as error:
        if error.errno != errno.EIO:
            raise
    middle = (start + stop) // 2
    if stop - start <= _SECTOR_BYTES // 8:
        return bytes(stop - start)
    return _read_range(descriptor, start, middle) + _read_range(descriptor, middle, stop)


class Contents:
    """The whole blocks of a file, with the times as written. `update` reads what was added since."""

    def __init__(self, path: Path, header: Header) -> None:
        self.path = path
        self.header = header
        self.notes: list[Note] = []
        self.count = 0
        self.first_us: int | None = None  # the first sample
        self.end_us: int | None = None  # one period after the last
        self._damage: list[Damage] = []
        self._read_to = 0
        self._tail_bytes = 0
        self._starts_us: list[int] = []
        self._counts: list[int] = []
        self._values = bytearray()
        self._wide = False
        self._status = bytearray()
        self._samples: Samples | None = None

    @property
    def damage(self) -> list[Damage]:
        torn = [Damage(self.path, self._read_to, self._tail_bytes, self.end_us, None)]
        return self._damage + torn * bool(self._tail_bytes)

    def update(self) -> None:
        data = read_bytes(self.path, self._read_to)
        at = 0
        for block in blocks.scan(data):
            time_us = self.header.day_us + block.time_of_day_us
            if block.start > at:
                self._damage.append(
                    Damage(self.path, self._read_to + at, block.start - at, self.end_us, time_us)
                )
            at = block.stop
            if block.kind & blocks.SAMPLES:
                self._add(block, time_us)
            elif block.kind == blocks.NOTE:
                self.notes.append(Note(time_us, msgspec.json.decode(block.payload)))
        self._read_to += at
        self._tail_bytes = len(data) - at

    def time_of(self, index: int) -> int:
        """The time of one of the last samples, without building them all."""
        first = self.count
        for start_us, count in zip(reversed(self._starts_us), reversed(self._counts), strict=True):
            first -= count
            if first <= index:
                return start_us + round((index - first) * self.header.signal.period_us)
        raise IndexError(index)

    def samples(self) -> Samples:
        if self._samples is None:
            signal = self.header.signal
            counts = np.array(self._counts, np.intp)
            ramp = np.rint(np.arange(counts.max(initial=0)) * signal.period_us).astype(np.int64)
            times = np.repeat(np.array(self._starts_us, np.int64), counts)
            if self._counts:
                times += np.concatenate([ramp[:count] for count in self._counts])
            raw = np.frombuffer(self._values, "<i4" if self._wide else "<i2").astype(np.int32)
            status = np.frombuffer(bytes(self._status), np.uint8)
            self._samples = Samples(signal, times, raw.reshape(-1, len(signal.channels)), status)
        return self._samples

    def _add(self, block: blocks.Block, time_us: int) -> None:
        signal = self.header.signal
        wide, flagged = bool(block.kind & blocks.WIDE), bool(block.kind & blocks.FLAGGED)
        sample_bytes = len(signal.channels) * (4 if wide else 2)
        count = len(block.payload) // (sample_bytes + flagged)
        values = block.payload[: count * sample_bytes]
        if wide and not self._wide:
            self._values, self._wide = bytearray(_widen(bytes(self._values))), True
        self._values += _widen(values) if self._wide and not wide else values
        self._status += block.payload[count * sample_bytes :] if flagged else bytes(count)
        self._starts_us.append(time_us)
        self._counts.append(count)
        self._samples = None
        self.count += count
        self.first_us = self._starts_us[0]
        self.end_us = time_us + round(count * signal.period_us)


def _widen(values: bytes) -> bytes:
    return np.frombuffer(values, "<i2").astype("<i4").tobytes()
