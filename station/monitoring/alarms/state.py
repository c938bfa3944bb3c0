"""What the alarms remember, in a file that needs no database and survives a full disk or a power cut."""

import logging
import os
import threading
import uuid
import zlib
from pathlib import Path
from typing import Any

import msgspec

_HEADINGS = {"cleared": "RECOVERED", "reminder": "STILL", "test": "TEST"}


class Notice(msgspec.Struct, frozen=True, kw_only=True):
    id: str = msgspec.field(default_factory=lambda: uuid.uuid4().hex)  # the same in every try
    station: str
    event: str  # raised, worsened, reminder, cleared or test
    code: str
    severity: str
    message: str
    time: str | None  # None while the station's clock is unset
    raised: str | None = None

    @property
    def text(self) -> str:
        """One line that says it all."""
        heading = "STORM" if self.code == "storm" else _HEADINGS.get(self.event, self.severity.upper())
        return f"Station {self.station} {heading}: {self.message}"

    def fields(self) -> dict[str, str | None]:
        return msgspec.structs.asdict(self) | {"text": self.text}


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


log = logging.getLogger(__name__)

RETRY_S = 10.0


class Keeper:
    """Hold `lock` to read or change `state`. Nothing slow is done under it."""

    def __init__(self, data_dir: Path) -> None:
        self.lock = threading.RLock()
        self.state = read_state(data_dir) or State()
        self.lost = not self.state.saves and (data_dir / FILE_NAME).exists()
        if self.lost:
            log.warning("%s cannot be read, so alarms may be sent again", data_dir / FILE_NAME)
        self._data_dir, self._saves = data_dir, self.state.saves
        self._changed = threading.Event()
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="alarm state", daemon=True)
        self._thread.start()
        self.save_soon()  # takes the file's space while the disk has some

    def save_soon(self) -> None:
        self._changed.set()

    def close(self, wait_s: float) -> None:
        self._closing = True
        self._changed.set()
        self._thread.join(wait_s)

    def _run(self) -> None:
        failing = last = False
        while not last:
            self._changed.wait(RETRY_S if failing else None)
            self._changed.clear()
            last = self._closing
            with self.lock:
                self.state.saves = self._saves + 1  # a failed write is repeated, and spares the good copy
                encoded = msgspec.json.encode(self.state)
            try:
                write_state(self._data_dir, self._saves + 1, encoded)
            except OSError as error:
                if not failing:
                    log.warning("cannot save %s (%s): a restart may send alarms again", FILE_NAME, error)
                failing = True
            else:
                self._saves, failing = self._saves + 1, False
