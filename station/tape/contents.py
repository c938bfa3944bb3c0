"""Reads one tape file, which may be still growing, cut short by a power failure, or damaged."""

import errno
import math
import os
from bisect import bisect_left
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import numpy as np

from drivers import Status
from station.errors import StationError
from station.tape import file_format
from station.tape.file_format import Block, Header, Redating, Retiming, find_header, scan_blocks
from station.tape.samples import Samples
from station.times import MINUTE, Span, format_time

FIRST_HEADER_BYTES = 2048  # a file's first header lies within this many bytes of its start
_SECTOR_BYTES = 512

REPEAT_NOTE_US = 30 * MINUTE  # while the link stays down, its note is written again this often
NOTE_HOLDS_US = REPEAT_NOTE_US + MINUTE  # so after this long the station was no longer running
AHEAD_US = MINUTE  # samples dated this far ahead of the clock get a note, which is repeated this often
BACKLOG = "backlog_from_us"  # a note's key: the first sample whose time is a guess, or None once none is
PUSHED = "pushed_s"  # a note's key: the next minute's samples are so much too late, for lack of room before
LATE_NOTES = ("ahead_s", PUSHED)  # these no longer hold once their samples are retimed


class UnreadableFileError(StationError):
    """A file of the tape exists, but the system does not let it be read."""


@dataclass(frozen=True)
class Note:
    """An event that is logged among the samples, such as a change of the link or a report from the buoy."""

    time_us: int
    values: dict[str, Any]


@dataclass(frozen=True)
class Damage:
    """Bytes that belong to no intact block, and the times between which the lost samples lay."""

    path: Path
    offset: int
    size: int
    after_us: int | None  # None if no sample comes before the damage
    before_us: int | None  # None at the end of the file, where a block was only partly written

    def __str__(self) -> str:
        after = "" if self.after_us is None else f" after {format_time(self.after_us)}"
        if self.before_us is None:
            return f"{self.path.name} ends in a torn block{after}: {self.size} bytes are dropped"
        return f"{self.path.name} is damaged{after}: {self.size} bytes from byte {self.offset} are lost"


class Retimed(NamedTuple):
    """Where the samples had been that a retiming moved, and how far it moved them."""

    was: Span
    by_us: int


def read_header(path: Path) -> Header | None:
    """Return the first intact copy of a file's header, or None if there is none."""
    at_start = find_header(read_bytes(path, 0, FIRST_HEADER_BYTES), path, Header)
    return at_start or find_header(read_bytes(path), path, Header)


def read_redating(path: Path) -> Redating:
    """Return what a `.redate` file holds. Unless every part of it has an intact copy, it corrects nothing."""
    data = read_bytes(path)
    copies = (find_header(data[block.start : block.stop], path, Redating) for block in scan_blocks(data))
    found = {copy.part: copy for copy in copies if copy}
    parts = [found[part] for part in sorted(found) if found[part].parts == len(found)]
    return Redating(
        moves=[each for part in parts for each in part.moves],
        calibrations=[each for part in parts for each in part.calibrations],
        retimings=[each for part in parts for each in part.retimings],
    )


def read_bytes(path: Path, start: int = 0, size: int | None = None) -> bytes:
    """Read all or part of a file. An unreadable sector is returned as zeros, so it shows as damage."""
    try:
        with path.open("rb", buffering=0) as file:
            stop = os.fstat(file.fileno()).st_size if size is None else start + size
            return _read_range(file.fileno(), start, max(stop, start))
    except FileNotFoundError:
        return b""  # it has been deleted since the folder was listed
    except OSError as error:
        raise UnreadableFileError(f"cannot read {path}: {error.strerror}; check its permissions") from None


def _read_range(descriptor: int, start: int, stop: int) -> bytes:
    """Read a range of bytes. After an I/O error, halve the range again and again to find the bad sectors."""
    try:
        return os.pread(descriptor, stop - start, start)
    except OSError as error:
        if error.errno != errno.EIO:
            raise
    middle = (start + stop) // 2
    if stop - start <= _SECTOR_BYTES:
        return bytes(stop - start)
    return _read_range(descriptor, start, middle) + _read_range(descriptor, middle, stop)


class FileContents:
    """The intact blocks of one file, with its own clock's times. It is empty until `update` is called."""

    def __init__(self, path: Path, header: Header) -> None:
        self.path = path
        self.header = header
        self.notes: list[Note] = []
        self.count = 0  # of samples
        self.retimed: list[Retimed] = []
        self._damage: list[Damage] = []
        self._read_to = 0  # the offset after the last intact block
        self._tail_bytes = 0  # after that offset; they may yet become a whole block
        self._starts_us: list[int] = []  # of each block of samples
        self._counts: list[int] = []
        self._values = bytearray()
        self._wide = False  # whether `_values` has 32 bits a value; one wide block widens them all
        self._status = bytearray()
        self._samples: Samples | None = None  # a cache

    @property
    def first_us(self) -> int | None:
        """The time of the first sample."""
        return self._starts_us[0] if self._starts_us else None

    @property
    def end_us(self) -> int | None:
        """The time one period after the last sample."""
        return self._time_in_block(-1, self._counts[-1]) if self._counts else None

    @property
    def guessed_from_us(self) -> int | None:
        """If the file ends while a backlog is arriving, the time of the backlog's first sample."""
        return next((note.values[BACKLOG] for note in reversed(self.notes) if BACKLOG in note.values), None)

    @property
    def damage(self) -> list[Damage]:
        """The damaged parts of the file, including an incomplete block at its end."""
        if not self._tail_bytes:
            return list(self._damage)
        return [*self._damage, Damage(self.path, self._read_to, self._tail_bytes, self.end_us, None)]

    def update(self) -> None:
        """Read whatever has been appended since the last call."""
        data = read_bytes(self.path, self._read_to)
        at = 0
        for block in scan_blocks(data):
            time_us = self.header.day_us + block.time_of_day_us
            if block.start > at:
                lost = Damage(self.path, self._read_to + at, block.start - at, self.end_us, time_us)
                self._damage.append(lost)
            at = block.stop
            if block.kind & file_format.SAMPLES_BLOCK:
                self._add_samples(block, time_us)
            elif block.kind == file_format.NOTE_BLOCK:
                self.notes.append(Note(time_us, msgspec.json.decode(block.payload)))
            elif block.kind == file_format.RETIMING_BLOCK:
                self.retime(msgspec.json.decode(block.payload, type=Retiming))
        self._read_to += at
        self._tail_bytes = len(data) - at

    def retime(self, retiming: Retiming) -> None:
        """Move the samples that have been read, with the buoy's reports. Notes that they are late go."""
        first_us, by_us = retiming.first_us, retiming.by_us
        self.retimed.append(Retimed(Span(first_us, max(self.end_us or first_us, first_us)), by_us))
        at = self._split(first_us + min(by_us, 0))
        self._replace(at, self._split(first_us), 0)
        self._starts_us[at:] = [start_us + by_us for start_us in self._starts_us[at:]]
        if retiming.lost:
            self._replace(at, at, retiming.lost, first_us)
        from_us = first_us - self.header.signal.period_us / 2
        self.notes = [
            note for note in self.notes if note.time_us < from_us or note.values.keys().isdisjoint(LATE_NOTES)
        ]
        for i, note in enumerate(self.notes):
            if note.time_us >= from_us and "buoy" in note.values:
                self.notes[i] = Note(note.time_us + by_us, note.values)

    def time_of(self, index: int) -> int:
        """Return the time of one sample without building the arrays. It is fastest near the end."""
        first = self.count
        for start_us, count in zip(reversed(self._starts_us), reversed(self._counts), strict=True):
            first -= count
            if first <= index:
                return start_us + round((index - first) * self.header.signal.period_us)
        raise IndexError(index)

    def samples(self) -> Samples:
        """Return all the samples that have been read."""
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

    def _add_samples(self, block: Block, time_us: int) -> None:
        signal = self.header.signal
        wide, has_status = bool(block.kind & file_format.WIDE_BIT), bool(block.kind & file_format.STATUS_BIT)
        sample_bytes, count = (
            len(signal.channels) * (4 if wide else 2),
            file_format.count_samples(block, signal),
        )
        values = block.payload[: count * sample_bytes]
        if wide and not self._wide:
            self._values, self._wide = bytearray(_widen(bytes(self._values))), True
        if self._damage:  # it may have held a retiming, and the samples that this one overlaps are misdated
            self._replace(self._split(time_us), len(self._counts), 0)
        self._values += _widen(values) if self._wide and not wide else values
        self._status += block.payload[count * sample_bytes :] if has_status else bytes(count)
        self._starts_us.append(time_us)
        self._counts.append(count)
        self._samples = None
        self.count += count

    def _time_in_block(self, block: int, index: int) -> int:
        return self._starts_us[block] + round(index * self.header.signal.period_us)

    def _split(self, time_us: int) -> int:
        """Make a block begin with the first sample from about this time on, and return that block's index."""
        period_us = self.header.signal.period_us
        from_us = time_us - period_us / 2
        at = bisect_left(self._starts_us, from_us)
        before = math.ceil((from_us - self._starts_us[at - 1]) / period_us) if at else 0
        if at and before < self._counts[at - 1]:
            self._starts_us.insert(at, self._time_in_block(at - 1, before))
            self._counts[at - 1 : at] = [before, self._counts[at - 1] - before]
        return at

    def _replace(self, first: int, stop: int, lost: int, time_us: int = 0) -> None:
        """Remove the blocks from `first` up to `stop`, and put any `lost` samples there, from `time_us`."""
        removed = sum(self._counts[first:stop])
        end = self.count - sum(self._counts[stop:])
        size = len(self.header.signal.channels) * (4 if self._wide else 2)
        self._values[(end - removed) * size : end * size] = bytes(lost * size)
        self._status[end - removed : end] = bytes([Status.LOST] * lost)
        self._starts_us[first:stop], self._counts[first:stop] = ([time_us], [lost]) if lost else ([], [])
        self.count += lost - removed
        self._samples = None


def _widen(values: bytes) -> bytes:
    return np.frombuffer(values, "<i2").astype("<i4").tobytes()
