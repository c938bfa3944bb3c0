"""The format of the tape's files: their names, the blocks that they are made of, and their headers.

The format is released, and every later release must read it. The structs here are stored as JSON, so their
field names must not change. The framing of a block is the same in every version of the format.
"""

import re
import struct
import zlib
from collections.abc import Iterator
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple, Self, TypeVar

import msgspec
import numpy as np

from drivers import Batch, Signal
from station import __version__
from station.errors import StationError
from station.times import DAY, to_datetime

FORMAT = 2

# The kinds of block. The last two are bits that may be added to `SAMPLES_BLOCK`.
HEADER_BLOCK = 0x01
NOTE_BLOCK = 0x02
RETIMING_BLOCK = 0x03
SAMPLES_BLOCK = 0x80
WIDE_BIT = 0x01  # the values have 32 bits, not 16
STATUS_BIT = 0x02  # a status byte for each sample follows the values

BLOCK_SAMPLES = 1024  # the most in one block
MAX_PAYLOAD_BYTES = 0xFFFF
BLOCK_CORRECTIONS = 150  # the most of each kind in one block

_MARK = b"\xb5\x7e"
_HEAD = struct.Struct("<2sBHIB")  # mark, kind, payload length, and microseconds of the day in 32 + 8 bits
_CHECKSUM = struct.Struct("<I")
_EPOCH_DAY = date(1970, 1, 1).toordinal()
_NAME = re.compile(r"(\d{4}-\d\d-\d\d)-(\d{8,})\.(tape|redate)")


class FileName(NamedTuple):
    """The parts of a name such as `2026-03-01-00000042.tape`."""

    day_us: int  # the midnight, in UTC, of the day that the file is for
    number: int  # the order of writing, in one sequence for both suffixes
    suffix: str = "tape"  # or "redate", for a file that holds a `Redating`

    @classmethod
    def parse(cls, name: str) -> Self | None:
        """Return the parts of a name, or None if it is not that of a tape file."""
        if not (match := _NAME.fullmatch(name)):
            return None
        day, number, suffix = match.groups()
        try:
            return cls((date.fromisoformat(day).toordinal() - _EPOCH_DAY) * DAY, int(number), suffix)
        except ValueError:
            return None

    def __str__(self) -> str:
        return f"{to_datetime(self.day_us).date()}-{self.number:08d}.{self.suffix}"


class Origin(StrEnum):
    """Where a file's samples came from."""

    LIVE = "live"  # from a receiver, and dated by the station's clock
    PLAYED = "played"  # dated by the driver, such as the simulator, and written as they came
    REPLAY = "replay"  # from logged files; the file was complete before it was added to the tape


class Trust(StrEnum):
    """How reliable the clock was that dated a file."""

    SYNCHRONISED = "synchronised"  # kept by NTP or GPS
    UNVERIFIED = "unverified"  # plausible, but not confirmed
    DOUBTFUL = "doubtful"  # the host's clock was behind the tape, so the times continue from the tape's end
    UNSET = "unset"  # the date is unknown, so readers skip the file until it is redated


class Dating(msgspec.Struct, frozen=True):
    """How live samples were dated: their time is the time since boot plus `offset_us`."""

    trust: Trust
    boot: str  # identifies one boot of the host
    stretch: str  # an identifier shared by the files from one start or clock step until the next
    offset_us: int
    host_offset_us: int  # the host's own clock less the time since boot


class Header(msgspec.Struct, frozen=True, kw_only=True):
    """The description of a `.tape` file, which holds samples of one signal and one UTC day."""

    format: int = FORMAT
    software: str = __version__
    station: str
    origin: Origin
    day_us: int  # the times in the file's blocks count from this midnight
    signal: Signal
    dating: Dating | None = None  # only for live samples


class TimeShift(msgspec.Struct, frozen=True):
    """A correction of the times in one file."""

    number: int  # of the file
    was_us: int  # the shift that applied before this one
    shift_us: int  # to be added to the times as they were written
    guess: bool = False  # the true times are known only to lie between those of the runs on either side


class Calibration(msgspec.Struct, frozen=True):
    """The zero and scale to use for one file's counts, in place of those in its header."""

    number: int  # of the file
    zero: float
    scale: float


class Retiming(msgspec.Struct, frozen=True):
    """A correction of a gap in a live file: its samples from `first_us` on move by `by_us`.

    It applies to the samples that were written before it, at their times after any earlier retiming. Moving
    earlier removes the lost samples that filled the gap. Moving later opens one, with `lost` samples in it.
    """

    first_us: int
    by_us: int
    lost: int = 0


class FileRetiming(msgspec.Struct, frozen=True):
    """A retiming that could not be written in its own file, which was closed or is for another day."""

    number: int  # of the file
    retiming: Retiming


class Redating(msgspec.Struct, frozen=True, kw_only=True):
    """The contents of a `.redate` file: corrections to earlier files. For each file, the latest applies."""

    format: int = FORMAT
    moves: list[TimeShift]
    calibrations: list[Calibration] = []
    retimings: list[FileRetiming] = []  # these all apply, in order
    part: int = 0  # a long one is written as several blocks, and applies only if all of them are there
    parts: int = 1


_HeaderT = TypeVar("_HeaderT", Header, Redating)


class _Versioned(msgspec.Struct):
    """The one field that the header of every format has."""

    format: int


class Block(NamedTuple):
    """A block whose checksum is right. `start` and `stop` are offsets in the bytes that were scanned."""

    start: int
    stop: int
    kind: int
    time_of_day_us: int
    payload: bytes


def encode_block(kind: int, time_of_day_us: int, payload: bytes) -> bytes:
    """Return the bytes of one block: its head, the payload and a checksum."""
    body = _HEAD.pack(_MARK, kind, len(payload), time_of_day_us & 0xFFFF_FFFF, time_of_day_us >> 32) + payload
    return body + _CHECKSUM.pack(zlib.crc32(body))


def encode_header(header: Header | Redating) -> bytes:
    """Return the bytes of a header block."""
    return encode_block(HEADER_BLOCK, 0, msgspec.json.encode(header))


def encode_redating(whole: Redating) -> bytes:
    """Return the bytes of a redating of any length, in as many header blocks as it needs."""
    longest = max(len(whole.moves), len(whole.calibrations), len(whole.retimings), 1)
    cuts = [slice(first, first + BLOCK_CORRECTIONS) for first in range(0, longest, BLOCK_CORRECTIONS)]
    parts = (
        Redating(
            moves=whole.moves[cut],
            calibrations=whole.calibrations[cut],
            retimings=whole.retimings[cut],
            part=part,
            parts=len(cuts),
        )
        for part, cut in enumerate(cuts)
    )
    return b"".join(map(encode_header, parts))


def encode_retiming(retiming: Retiming) -> bytes:
    """Return the bytes of a retiming block."""
    return encode_block(RETIMING_BLOCK, 0, msgspec.json.encode(retiming))


def encode_samples(batch: Batch, day_us: int) -> Iterator[bytes]:
    """Yield the blocks of a dated batch that lies within one day. All but the last are full."""
    kind, values = SAMPLES_BLOCK, batch.raw.astype("<i2")
    if not np.array_equal(values, batch.raw):
        kind, values = SAMPLES_BLOCK | WIDE_BIT, batch.raw.astype("<i4")
    for first in range(0, len(batch), BLOCK_SAMPLES):
        part, time_of_day_us = slice(first, first + BLOCK_SAMPLES), batch.time_of(first) - day_us
        payload, status = values[part].tobytes(), batch.status[part].tobytes()
        if status.count(0) == len(status):  # all are good
            yield encode_block(kind, time_of_day_us, payload)
        else:
            yield encode_block(kind | STATUS_BIT, time_of_day_us, payload + status)


def count_samples(block: Block, signal: Signal) -> int:
    """Return the number of samples in a block of samples."""
    value_bytes = len(signal.channels) * (4 if block.kind & WIDE_BIT else 2)
    return len(block.payload) // (value_bytes + 1 if block.kind & STATUS_BIT else value_bytes)


def scan_blocks(data: bytes) -> Iterator[Block]:
    """Yield every intact block in `data`. Any bytes between two of them are damaged."""
    at = data.find(_MARK)
    while 0 <= at <= len(data) - _HEAD.size - _CHECKSUM.size:
        _, kind, length, low, high = _HEAD.unpack_from(data, at)
        end = at + _HEAD.size + length
        stop = end + _CHECKSUM.size
        if stop <= len(data) and zlib.crc32(data[at:end]) == _CHECKSUM.unpack_from(data, end)[0]:
            yield Block(at, stop, kind, high << 32 | low, data[at + _HEAD.size : end])
            at = data.find(_MARK, stop)
        else:
            at = data.find(_MARK, at + 1)


def find_header(data: bytes, path: Path, kind: type[_HeaderT]) -> _HeaderT | None:
    """Return the first intact header in a file's bytes, if any. Raise a StationError if it is too new."""
    for block in scan_blocks(data):
        if block.kind == HEADER_BLOCK:
            if (version := msgspec.json.decode(block.payload, type=_Versioned).format) > FORMAT:
                problem = f"{path} has tape format {version}, and this release reads up to {FORMAT}"
                raise StationError(f"{problem}: upgrade the station")
            return msgspec.json.decode(block.payload, type=kind)
    return None
