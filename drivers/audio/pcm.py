"""Sound from bytes: a WAV stream, or PCM with no header, in chunks of any size."""

import re
import struct
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from drivers.interface import DriverError

Sound = NDArray[np.float32]  # frames x channels, at whatever scale the encoding has
Encoding = Literal["u8", "s16", "s24", "s32", "f32", "f64", "mulaw", "alaw"]

SLOWEST_HZ, FASTEST_HZ = 800, 768_000
MOST_CHANNELS = 32
UNKNOWN_SIZE = 0x7FFF_0000  # writers to a pipe give this or more, since they cannot go back

_WIDTHS = {"u8": 1, "s16": 2, "s24": 3, "s32": 4, "f32": 4, "f64": 8, "mulaw": 1, "alaw": 1}
_WAV_ENCODINGS: dict[tuple[int, int], Encoding] = {
    (1, 1): "u8",
    (1, 2): "s16",
    (1, 3): "s24",
    (1, 4): "s32",
    (3, 4): "f32",
    (3, 8): "f64",
    (6, 1): "alaw",
    (7, 1): "mulaw",
}
_EXTENSIBLE = 0xFFFE
_MAGIC = (b"RIFF", b"RIFX", b"RF64", b"BW64")
_CHUNK_NAME = re.compile(rb"[\w ]{4}")
_LONGEST_FORMAT = 1024


@dataclass(frozen=True)
class Format:
    rate_hz: int
    channels: int = 1
    encoding: Encoding = "s16"
    order: Literal["<", ">"] = "<"

    @property
    def frame_bytes(self) -> int:
        return self.channels * _WIDTHS[self.encoding]

    def sound(self, frames: bytes) -> Sound:
        octets = np.frombuffer(frames, np.uint8)
        values: NDArray[np.generic]
        if self.encoding == "u8":
            values = octets.astype(np.int16) - 128
        elif self.encoding in ("mulaw", "alaw"):
            values = _expansion(self.encoding)[octets]
        elif self.encoding == "s24":
            wide = np.zeros((len(octets) // 3, 4), np.uint8)
            wide[:, 1:] = octets.reshape(-1, 3)[:, :: 1 if self.order == "<" else -1]
            values = wide.view("<i4")
        elif self.encoding in ("s16", "s32"):
            values = octets.view(f"{self.order}i{_WIDTHS[self.encoding]}")
        else:
            floats = octets.view(f"{self.order}f{_WIDTHS[self.encoding]}")
            with np.errstate(invalid="ignore"):
                values = np.where(np.abs(floats) <= 2**31, floats, 0)  # which NaN is not
        return values.astype(np.float32).reshape(-1, self.channels)


def _expansion(law: str) -> NDArray[np.int64]:
    """The value of each byte under ITU-T G.711."""
    codes = np.arange(256) ^ (0xFF if law == "mulaw" else 0xD5)
    exponent, mantissa = codes >> 4 & 7, codes & 0xF
    if law == "mulaw":
        size = ((2 * mantissa + 33) << exponent) - 33
    else:
        size = np.where(exponent, ((2 * mantissa + 33) << exponent) // 2, 2 * mantissa + 1)
    return np.where(codes & 0x80, -size, size)


class PcmReader:
    """A stream that starts with a WAV header is read by it, and any other by the `assumed` format."""

    def __init__(self, assumed: Format) -> None:
        self.format = assumed
        self._bytes = b""
        self._sound_left: float = 0
        self._skip = self._padding = 0
        self._in_header = False
        self._described = False
        self._file_left = 0  # by the size in the header
        self._order: Literal["<", ">"] = "<"

    def feed(self, data: bytes) -> Sound:
        """The whole frames that these bytes complete."""
        self._bytes += data
        frames = []
        while True:
            self._skip -= len(self._take(self._skip))
            if self._sound_left:
                size = int(min(self._sound_left, len(self._bytes)))
                frames.append(self._take(size - size % self.format.frame_bytes))
                self._sound_left -= len(frames[-1])
                if self._sound_left:
                    break
                self._skip = self._padding
            elif self._skip or len(self._bytes) < 12 or not self._next_chunk():
                break
        return self.format.sound(b"".join(frames))

    def _take(self, size: int) -> bytes:
        taken, self._bytes = self._bytes[:size], self._bytes[size:]
        self._file_left -= len(taken)
        return taken

    def _next_chunk(self) -> bool:
        """Act on what begins here. False if more bytes are needed first."""
        name = self._bytes[:4]
        if begins := name in _MAGIC and self._bytes[8:12] == b"WAVE":
            self._order = ">" if name == b"RIFX" else "<"
        (size,) = struct.unpack_from(self._order + "I", self._bytes, 4)
        if begins:
            self._skip, self._in_header, self._file_left = 12, True, 8 + size
        elif not self._in_header and not (_CHUNK_NAME.fullmatch(name) and 8 + size <= self._file_left):
            self._sound_left = np.inf  # no header, or a recorder that died before it wrote the true size
        elif name == b"data":
            if not self._described:
                raise DriverError("the WAV header does not say how the sound is encoded: save the file again")
            self._skip, self._in_header = 8, False
            self._sound_left = np.inf if size >= UNKNOWN_SIZE else size - size % self.format.frame_bytes
            self._padding = 0 if size % self.format.frame_bytes else size % 2
        else:
            if name == b"fmt " and 16 <= size <= _LONGEST_FORMAT:
                if len(self._bytes) < 8 + size:
                    return False
                self._describe(self._bytes[8 : 8 + size])
            self._skip = 8 + size + size % 2
        return True

    def _describe(self, chunk: bytes) -> None:
        tag, channels, rate_hz, _, frame_bytes = struct.unpack_from(self._order + "HHIIH", chunk)
        if tag == _EXTENSIBLE and len(chunk) >= 28:
            (tag,) = struct.unpack_from(self._order + "I", chunk, 24)
        if not 1 <= channels <= MOST_CHANNELS or not SLOWEST_HZ <= rate_hz <= FASTEST_HZ:
            raise DriverError(
                f"the WAV header gives {channels} channels at {rate_hz} Hz, which cannot hold the "
                "subcarrier: record it again at 8000 Hz or more"
            )
        encoding = _WAV_ENCODINGS.get((tag, frame_bytes // channels))
        if encoding is None:
            raise DriverError(f"the WAV sound is compressed (format {tag:#x}): convert it to 16-bit PCM")
        described = Format(rate_hz, channels, encoding, self._order)
        if self._described and described != self.format:
            raise DriverError("WAV files of different formats were joined: give them one by one")
        self.format, self._described = described, True
