"""What the alarms remember, in a file that needs no database and survives a full disk or a power cut."""

import os
import zlib
from pathlib import Path
from typing import Any

import msgspec

from station.monitoring.alarms.notice import Notice

FILE_NAME = "alarms.state"
_SLOT_BYTES = 131_072


class Episode(msgspec.Struct):
    """One spell of one kind of trouble. Spans count the daemon's running time, which never steps."""

    code: str
    began_us: int | None  # None until the station knows the time
    severity: str = ""  # the gravest announced; empty until the first announcement
    message: str = ""  # as announced
    recovery: str = ""
    mark: str = ""  # the rule's own
    age_us: int = 0
    trouble_us: int = 0  # in trouble less out of it, until it is announced
    well_us: int | None = None  # out of trouble without a break
    announced_at_us: int = 0  # its age then
    relapsed: bool = False
    lasted_us: int | None = None  # set when it clears
    revision: int = 0
    stored_revision: int = 0

    def row(self) -> dict[str, Any]:
        """For the table of alarms."""
        began_us, lasted_us = self.began_us, self.lasted_us
        return {
            "code": self.code,
            "severity": self.severity,
            "message": self.message,
            "raised": began_us,
            "cleared": None if began_us is None or lasted_us is None else began_us + lasted_us,
            "recovery": None if lasted_us is None else self.recovery,
        }


class Habit(msgspec.Struct):
    """How often an alarm has come back soon after it cleared."""

    returns: int = 0
    quiet_us: int = 0


class Parcel(msgspec.Struct):
    notice: Notice
    channels: list[str]  # that have yet to take it


class State(msgspec.Struct):
    saves: int = 0
    open: dict[str, Episode] = {}
    cleared: list[Episode] = []  # until the database has them
    habits: dict[str, Habit] = {}
    outbox: list[Parcel] = []
    storms_told_us: int | None = None  # storms that began up to this time have been announced
    mooring: list[float] = []  # the first position that the buoy reported


def read_state(data_dir: Path) -> State | None:
    """The later of the file's two copies that is whole."""
    try:
        data = (data_dir / FILE_NAME).read_bytes()
    except OSError:
        return None
    copies = []
    for start in (0, _SLOT_BYTES):
        unpacker = zlib.decompressobj()
        try:
            text = unpacker.decompress(data[start : start + _SLOT_BYTES])
            copies += [msgspec.json.decode(text, type=State)] if unpacker.eof else []
        except (zlib.error, msgspec.DecodeError):
            continue
    return max(copies, key=lambda state: state.saves, default=None)


def write_state(data_dir: Path, saves: int, encoded: bytes) -> None:
    """Over the older copy, in space that was taken when the file was made."""
    packed = zlib.compress(encoded)
    if len(packed) > _SLOT_BYTES:
        raise OSError("the state is too large")
    with os.fdopen(os.open(data_dir / FILE_NAME, os.O_WRONLY | os.O_CREAT, 0o644), "wb") as file:
        file.write(bytes(max(2 * _SLOT_BYTES - file.seek(0, os.SEEK_END), 0)))
        file.seek(saves % 2 * _SLOT_BYTES)
        file.write(packed)
        file.flush()
        os.fsync(file.fileno())
