"""Turning bytes into sound. They may be a WAV stream or PCM with no header, in chunks of any size."""

import re
import struct
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from drivers.interface import DriverError

Sound = NDArray[np.float32]  # frames x channels, at whatever scale the encoding has
Encoding = Literal["u8", "s16", "s24", "s32", "f32", "f64", "mulaw", "alaw"]

SLOWEST_HZ, FASTEST_HZ = 800, 768_000
MOST_CHANNELS = 32
UNKNOWN_SIZE = 0x7FFF_0000  # a writer to a pipe cannot know the size, and gives this or more

_VALUE_BYTES = {"u8": 1, "s16": 2, "s24": 3, "s32": 4, "f32": 4, "f64": 8, "mulaw": 1, "alaw": 1}
_WAV_TAGS = {"u8": 1, "s16": 1, "s24": 1, "s32": 1, "f32": 3, "f64": 3, "mulaw": 7, "alaw": 6}
_WAV_ENCODINGS = {(_WAV_TAGS[name], _VALUE_BYTES[name]): name for name in get_args(Encoding)}
_EXTENSIBLE_TAG = 0xFFFE  # the real tag is then at byte 24 of the format chunk
_MAGIC = (b"RIFF", b"RIFX", b"RF64", b"BW64")
_RIFF_HEADER_BYTES = 12  # the magic, the size of the file, and "WAVE"
_CHUNK_HEADER_BYTES = 8  # the name and the size
_CHUNK_NAME = re.compile(rb"[\w ]{4}")
_LONGEST_FORMAT_BYTES = 1024


@dataclass(frozen=True)
class PcmFormat:
    """How sound is stored. A frame is one value for each channel, and `order` is the byte order."""

    rate_hz: int
    channels: int = 1
    encoding: Encoding = "s16"
    order: Literal["<", ">"] = "<"

    @property
    def frame_bytes(self) -> int:
        return self.channels * _VALUE_BYTES[self.encoding]

    def decode(self, frames: bytes) -> Sound:
        """Convert the bytes of whole frames to sound."""
        octets = np.frombuffer(frames, np.uint8)
        values: NDArray[np.generic]
        if self.encoding == "u8":
            values = octets.astype(np.int16) - 128
        elif self.encoding in ("mulaw", "alaw"):
            values = _g711_table(self.encoding)[octets]
        elif self.encoding == "s24":
            wide = np.zeros((len(octets) // 3, 4), np.uint8)
            wide[:, 1:] = octets.reshape(-1, 3)[:, :: 1 if self.order == "<" else -1]
            values = wide.view("<i4")
        elif self.encoding in ("s16", "s32"):
            values = octets.view(f"{self.order}i{_VALUE_BYTES[self.encoding]}")
        else:
            floats = octets.view(f"{self.order}f{_VALUE_BYTES[self.encoding]}")
            with np.errstate(invalid="ignore"):
                values = np.where(np.abs(floats) <= 2**31, floats, 0)  # NaN also becomes 0
        return values.astype(np.float32).reshape(-1, self.channels)


def _g711_table(law: str) -> NDArray[np.int64]:
    """Return the value of each byte under the mu-law or the A-law of ITU-T G.711."""
    codes = np.arange(256) ^ (0xFF if law == "mulaw" else 0xD5)
    exponent, mantissa = codes >> 4 & 7, codes & 0xF
    if law == "mulaw":
        size = ((2 * mantissa + 33) << exponent) - 33
    else:
        size = np.where(exponent, ((2 * mantissa + 33) << exponent) // 2, 2 * mantissa + 1)
    return np.where(codes & 0x80, -size, size)


class PcmReader:
    """Reads a stream of sound. The format is taken from a WAV header if there is one, or else is `assumed`.

    Several WAV files of the same format may follow one another in the stream.
    """

    def __init__(self, assumed: PcmFormat) -> None:
        self.format = assumed
        self._buffer = b""
        self._sound_left: float = 0  # bytes; infinite if the size is unknown
        self._skip = 0  # bytes to discard before anything more is read
        self._padding = 0  # bytes that follow the present sound
        self._in_header = False
        self._has_format = False  # whether a format chunk has been read
        self._file_left = 0  # bytes, by the size in the header
        self._order: Literal["<", ">"] = "<"

    def feed(self, data: bytes) -> Sound:
        """Take more bytes, and return the frames that they complete.

        Raises:
            DriverError: If a WAV header gives no format, an unusable one, or another than the header before.
        """
        self._buffer += data
        frames = []
        while True:
            self._skip -= len(self._take(self._skip))
            if self._sound_left:
                size = int(min(self._sound_left, len(self._buffer)))
                frames.append(self._take(size - size % self.format.frame_bytes))
                self._sound_left -= len(frames[-1])
                if self._sound_left:
                    break
                self._skip = self._padding
            elif self._skip or len(self._buffer) < _RIFF_HEADER_BYTES or not self._next_chunk():
                break
        return self.format.decode(b"".join(frames))

    def _take(self, size: int) -> bytes:
        taken, self._buffer = self._buffer[:size], self._buffer[size:]
        self._file_left -= len(taken)
        return taken

    def _next_chunk(self) -> bool:
        """Read the header at the start of the buffer. Return False if more bytes are needed first."""
        name = self._buffer[:4]
        begins_file = name in _MAGIC and self._buffer[8:12] == b"WAVE"
        if begins_file:
            self._order = ">" if name == b"RIFX" else "<"
        (size,) = struct.unpack_from(self._order + "I", self._buffer, 4)
        end = _CHUNK_HEADER_BYTES + size
        if begins_file:
            self._skip, self._in_header, self._file_left = _RIFF_HEADER_BYTES, True, end
        elif not self._in_header and not (_CHUNK_NAME.fullmatch(name) and end <= self._file_left):
            self._sound_left = np.inf  # no header, or a recorder that stopped before it wrote the true size
        elif name == b"data":
            if not self._has_format:
                raise DriverError("the WAV header does not say how the sound is encoded: save the file again")
            self._skip, self._in_header = _CHUNK_HEADER_BYTES, False
            self._sound_left = np.inf if size >= UNKNOWN_SIZE else size - size % self.format.frame_bytes
            self._padding = 0 if size % self.format.frame_bytes else size % 2
        else:
            if name == b"fmt " and 16 <= size <= _LONGEST_FORMAT_BYTES:
                if len(self._buffer) < end:
                    return False
                self._read_format(self._buffer[_CHUNK_HEADER_BYTES:end])
            self._skip = end + size % 2  # chunks are padded to an even size
        return True

    def _read_format(self, chunk: bytes) -> None:
        tag, channels, rate_hz, _, frame_bytes = struct.unpack_from(self._order + "HHIIH", chunk)
        if tag == _EXTENSIBLE_TAG and len(chunk) >= 28:
            (tag,) = struct.unpack_from(self._order + "I", chunk, 24)
        if not 1 <= channels <= MOST_CHANNELS or not SLOWEST_HZ <= rate_hz <= FASTEST_HZ:
            raise DriverError(
                f"the WAV header gives {channels} channels at {rate_hz} Hz, which cannot hold the "
                "subcarrier: record it again at 8000 Hz or more"
            )
        encoding = _WAV_ENCODINGS.get((tag, frame_bytes // channels))
        if encoding is None:
            raise DriverError(f"the WAV sound is compressed (format {tag:#x}): convert it to 16-bit PCM")
        found = PcmFormat(rate_hz, channels, encoding, self._order)
        if self._has_format and found != self.format:
            raise DriverError("WAV files of different formats were joined: give them one by one")
        self.format, self._has_format = found, True
