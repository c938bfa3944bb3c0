"""The kinds of entry in the logbook, the limits of their values, and their form in JSON.

An entry is never changed. A later one replaces it or undoes it. The keys are written in users' files, so
they must not change.
"""

import getpass
import os
import re
import time
from collections.abc import Mapping
from typing import Any, Literal, TypeVar

import msgspec
from msgspec import field

from station.errors import StationError
from station.records import Json, Kind
from station.times import DAY, Span, format_time, parse_time

MAX_NOTE_LENGTH = 2000
MAX_NAME_LENGTH = 100
LONGEST_PERIOD_US = 366 * DAY  # of maintenance or a snooze; a longer one is likely to have a mistyped year
_TIME_KEYS = ("made", "from", "to", "record", "replaces_made")
# Control characters, halves of a character, and what would break a line or reorder the text around it.
_NOT_TEXT = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\u2028-\u202e\u2066-\u2069]")
# For each number of a deployment: its name in a message, and its least and greatest value.
_LIMITS = {
    "latitude": ("latitude", -90, 90),
    "longitude": ("longitude", -180, 360),
    "depth_m": ("depth in metres", 0.1, 12_000),
    "watch_circle_m": ("watch circle in metres", 10, 1_000_000),
    "declination_deg": ("declination in degrees", -180, 180),
    "zero": ("count of still water", 0, 65_535),
    "counts_per_m": ("change of the count for each metre", -100_000, 100_000),
}


class EntryError(StationError, ValueError):
    """An entry is refused. It is a ValueError so that msgspec passes its message on.

    `command_remedy` names commands or their options, so the console shows the `cause` alone.
    """

    def __init__(self, cause: str, command_remedy: str | None = None) -> None:
        super().__init__(f"{cause}: {command_remedy}" if command_remedy else cause)
        self.cause = cause


class Entry(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True, tag_field="entry"):
    """What every entry has. The first three are filled in by `signed`."""

    number: int = 0  # from 1, in the order of writing; 0 for an overrule that release 1.0.0 made
    made_us: int = field(default=0, name="made")
    by: str = ""
    note: str = ""
    # The `key` of the entry that this one takes the place of. Its number alone would be ambiguous if it had
    # been given twice, which happens if the file is lost while the database is down.
    replaces: int | None = None
    replaces_made_us: int | None = field(default=None, name="replaces_made")

    def __post_init__(self) -> None:
        _check_text("note", self.note, MAX_NOTE_LENGTH)
        _check_text("name of the author", self.by, MAX_NAME_LENGTH)
        if not 0 <= self.number < 2**31:
            raise EntryError(f"{self.number} cannot be the number of an entry")

    @property
    def key(self) -> tuple[int, int]:
        """What identifies the entry, and puts it in order. A clock can be wrong, so the number is first."""
        return self.number, self.made_us

    @property
    def as_replaced(self) -> dict[str, Any]:
        """The arguments with which another entry takes the place of this one."""
        return {"replaces": self.number, "replaces_made_us": self.made_us}


class Note(Entry, frozen=True, tag="note"):
    """A remark, which changes nothing."""


class Undo(Entry, frozen=True, tag="undo"):
    """Takes back the entry that it replaces."""


class PeriodEntry(Entry, frozen=True, kw_only=True):
    """An entry about the time from `start_us` until before `stop_us`."""

    start_us: int = field(name="from")
    stop_us: int = field(name="to")

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_order(self.start_us, self.stop_us)

    @property
    def span(self) -> Span:
        return Span(self.start_us, self.stop_us)


class Maintenance(PeriodEntry, frozen=True, kw_only=True, tag="maintenance"):
    """A period in which the buoy does not measure the sea."""


class Snooze(PeriodEntry, frozen=True, kw_only=True, tag="snooze"):
    """A period in which an alarm is not announced. It replaces any earlier one for that alarm."""

    code: str


class Overrule(PeriodEntry, frozen=True, kw_only=True, tag="overrule"):
    """The operator's class for the records of a period, or for one record, whose samples are the period."""

    quality: Literal["good", "suspect", "bad", "none"]  # "none" lets quality control decide again
    record_us: int | None = field(default=None, name="record")  # the start of that one record
    kind: Kind | None = None  # leaves the records of other kinds alone


class Deployment(Entry, frozen=True, kw_only=True, tag="deployment"):
    """One buoy on one mooring. An edit keeps its `id`. A value of None leaves the setting in force.

    With no `stop_us`, it lasts until the next deployment begins.
    """

    id: int
    start_us: int = field(name="from")
    stop_us: int | None = field(default=None, name="to")
    model: str | None = None
    serial: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    depth_m: float | None = None
    watch_circle_m: float | None = None
    declination_deg: float | None = None  # of magnetic north, east of true north
    zero: float | None = None  # with the next, the calibration of a buoy that sends counts
    counts_per_m: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.stop_us is not None:
            _check_order(self.start_us, self.stop_us)
        _check_text("model", self.model or "", MAX_NAME_LENGTH)
        _check_text("serial number", self.serial or "", MAX_NAME_LENGTH)
        for name, (what, least, most) in _LIMITS.items():
            if (value := getattr(self, name)) is not None and not least <= value <= most:
                raise EntryError(f"the {what} must be from {least:,} to {most:,}, and not {value:g}")
        if self.counts_per_m is not None and abs(self.counts_per_m) < 1:
            raise EntryError("the count must change by at least 1 for each metre; the usual value is -119.04")
        if (self.latitude is None) != (self.longitude is None):
            raise EntryError("a position needs both a latitude and a longitude")


_Entry = TypeVar("_Entry", bound=Entry)
_ANY_ENTRY: Any = Note | Undo | Maintenance | Snooze | Overrule | Deployment


def signed(entry: _Entry, number: int, by: str | None = None) -> _Entry:
    """Return an entry with its number, the present time and its author, who is by default the user."""
    signature = {"number": number, "made_us": time.time_ns() // 1000, "by": by or _user()}
    return type(entry)(**msgspec.structs.asdict(entry) | signature)  # which checks the name


def entry_json(entry: Entry) -> Json:
    """Return an entry as the file, the database and `station log --json` have it. Times are ISO 8601."""
    values = {"number": entry.number, "made": entry.made_us, "by": entry.by} | msgspec.to_builtins(entry)
    values |= {key: values.pop(key) for key in ("replaces", "replaces_made", "note") if key in values}  # last
    return {key: format_time(value) if key in _TIME_KEYS else value for key, value in values.items()}


def parse_entry(values: Mapping[str, Any]) -> Entry:
    """The reverse of `entry_json`. Keys that it does not know are ignored.

    Raises:
        StationError: If the values are not those of an entry.
    """
    if lacking := [key for key in ("entry", "number", "made") if key not in values]:
        raise EntryError(f"it has no `{lacking[0]}`")
    times = {key: parse_time(str(values[key])) for key in _TIME_KEYS if values.get(key) is not None}
    try:
        entry: Entry = msgspec.convert({**values, **times}, _ANY_ENTRY)
    except msgspec.ValidationError as error:
        raise EntryError(str(error)) from None
    return entry


def _user() -> str:
    """The person at the keyboard, who may have used `sudo` to become the station's user."""
    try:
        name = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):  # in a container, a user may have no name
        name = ""
    return name[:MAX_NAME_LENGTH] if name and name.isprintable() else f"user {os.getuid()}"


def _check_text(what: str, text: str, longest: int) -> None:
    if len(text) > longest:
        raise EntryError(f"the {what} has {len(text)} characters: shorten it to {longest}")
    if found := _NOT_TEXT.search(text):
        raise EntryError(f"the {what} must be printable: take out the character U+{ord(found[0]):04X}")


def _check_order(start_us: int, stop_us: int) -> None:
    if stop_us <= start_us:
        start, stop = format_time(start_us), format_time(stop_us)
        raise EntryError(f"a period must end after it begins, and this is from {start} to {stop}")
