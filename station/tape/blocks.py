"""The checksummed block that tape files are made of. Its framing is the same in every format version."""

import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from drivers import Batch

MARK = b"\xb5\x7e"
HEADER = 0x01
NOTE = 0x02
SAMPLES = 0x80
WIDE = 0x01  # with SAMPLES: 32-bit values, not 16
FLAGGED = 0x02  # with SAMPLES: a status byte for each sample follows the values
BLOCK_SAMPLES = 1024
MAX_PAYLOAD_BYTES = 0xFFFF

_HEAD = struct.Struct("<2sBHIB")  # mark, kind, payload length, and microseconds of the day in 40 bits
_CHECK = struct.Struct("<I")


class Block(NamedTuple):
    start: int  # byte offsets
    stop: int
    kind: int
    time_of_day_us: int
    payload: bytes


def encode(kind: int, time_of_day_us: int, payload: bytes) -> bytes:
    body = _HEAD.pack(MARK, kind, len(payload), time_of_day_us & 0xFFFF_FFFF, time_of_day_us >> 32) + payload
    return body + _CHECK.pack(zlib.crc32(body))


def encode_samples(batch: Batch, day_us: int) -> Iterator[bytes]:
    """The blocks of a dated batch that lies within one day."""
    narrow = batch.raw.astype("<i2")
    wide = not np.array_equal(narrow, batch.raw)
    values = batch.raw.astype("<i4") if wide else narrow
    for first in range(0, len(batch), BLOCK_SAMPLES):
        status = batch.status[first : first + BLOCK_SAMPLES].tobytes()
        flagged = status.count(0) < len(status)
        payload = values[first : first + BLOCK_SAMPLES].tobytes() + (status if flagged else b"")
        yield encode(SAMPLES | WIDE * wide | FLAGGED * flagged, batch.time_of(first) - day_us, payload)


def scan(data: bytes) -> Iterator[Block]:
    """Every whole block in `data`. Whatever lies between two of them is damage."""
    at = data.find(MARK)
    while 0 <= at <= len(data) - _HEAD.size - _CHECK.size:
        _, kind, length, low, high = _HEAD.unpack_from(data, at)
        end = at + _HEAD.size + length
        if end + _CHECK.size <= len(data) and zlib.crc32(data[at:end]) == _CHECK.unpack_from(data, end)[0]:
            yield Block(at, end + _CHECK.size, kind, high << 32 | low, data[at + _HEAD.size : end])
            at = data.find(MARK, end + _CHECK.size)
        else:
            at = data.find(MARK, at + 1)
