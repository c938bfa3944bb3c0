"""What a tape file says of itself, and what it is called."""

import re
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

import msgspec

from drivers import Signal
from station import __version__
from station.errors import StationError
from station.times import DAY, to_datetime

FORMAT = 1
_EPOCH_DAY = date(1970, 1, 1).toordinal()
_NAME = re.compile(r"(\d{4}-\d\d-\d\d)-(\d{8,})\.(tape|redate)")


class Origin(StrEnum):
    LIVE = "live"  # dated by the station's clock
    PLAYED = "played"  # dated by the driver, and written as it played
    REPLAY = "replay"  # from logged files, and whole before it joined the tape


class Trust(StrEnum):
    """How far the clock that dated a file can be believed."""

    SYNCHRONISED = "synchronised"
    UNVERIFIED = "unverified"  # plausible, though nothing vouches for it
    DOUBTFUL = "doubtful"  # the host's clock was behind the tape, so the times go on from the tape's end
    UNSET = "unset"  # nothing to go by: the file stays out of view until it is redated


class Dating(msgspec.Struct, frozen=True):
    """How live samples were dated: their time is the time since boot plus `offset_us`."""

    trust: Trust
    boot: str
    stretch: str  # shared by the files between one start or clock step and the next
    offset_us: int
    host_offset_us: int  # the same offset by the host's clock


class Header(msgspec.Struct, frozen=True, kw_only=True):
    format: int = FORMAT
    software: str = __version__
    station: str
    origin: Origin
    day_us: int
    signal: Signal
    dating: Dating | None = None


class Move(msgspec.Struct, frozen=True):
    """A file's times are out by `shift_us`; until now they were taken to be out by `was_us`."""

    number: int
    was_us: int
    shift_us: int


class Calibration(msgspec.Struct, frozen=True):
    """A file's counts are to be read by this zero and scale, and not by those of its header."""

    number: int
    zero: float
    scale: float


class Redating(msgspec.Struct, frozen=True, kw_only=True):
    format: int = FORMAT
    moves: list[Move]
    calibrations: list[Calibration] = []


class _Versioned(msgspec.Struct):
    format: int


def check_format(payload: bytes, path: Path) -> bytes:
    """The payload of a header block, if this release can read its format."""
    version = msgspec.json.decode(payload, type=_Versioned).format
    if version > FORMAT:
        raise StationError(
            f"{path} has tape format {version}, and this release reads up to {FORMAT}: upgrade the station"
        )
    return payload


class FileName(NamedTuple):
    """A file's UTC day, and its number in the order of writing."""

    day_us: int
    number: int
    suffix: str = "tape"

    @classmethod
    def parse(cls, name: str) -> "FileName | None":
        if not (match := _NAME.fullmatch(name)):
            return None
        day, number, suffix = match.groups()
        try:
            return cls((date.fromisoformat(day).toordinal() - _EPOCH_DAY) * DAY, int(number), suffix)
        except ValueError:
            return None

    def __str__(self) -> str:
        return f"{to_datetime(self.day_us).date()}-{self.number:08d}.{self.suffix}"


def next_number(folder: Path) -> int:
    """The number for a new file. The caller holds the folder's lock."""
    names = (FileName.parse(path.name) for path in folder.iterdir())
    return 1 + max((name.number for name in names if name), default=0)
