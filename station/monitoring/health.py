"""What the daemon says of itself, in a file that needs neither the daemon nor the database to be read."""

import os
import time
from pathlib import Path
from typing import Any

import msgspec

from station.times import MINUTE

FILE_NAME = "health.json"
SILENT_US = 5 * MINUTE  # a daemon reports to the database every minute
_PAGE_BYTES = 16_384


class Alarm(msgspec.Struct, frozen=True):
    code: str
    severity: str  # info, warning or critical
    message: str
    since_us: int | None = None


class Health(msgspec.Struct, kw_only=True):
    """Every field has a default, so that one release can read another's."""

    pid: int = 0
    home: str = ""  # a random name for the data folder, which each daemon takes over from the last
    stopped: bool = False  # cleanly; said only to the database
    software: str = ""
    boot: str = ""
    uptime_us: int = 0  # the host's, when this was written
    running_us: int = 0
    now_us: int | None = None  # the station's time; None while its clock is unset
    driver: str = ""
    rate_hz: float | None = None
    link: str | None = None
    link_trouble: str | None = None
    link_quality: float | None = None
    counts: dict[str, int] = {}
    last_sample_us: int | None = None
    clock: str | None = None  # a Trust; None where the driver dates its own samples
    host_clock_wrong: bool = False
    ahead_s: float = 0.0  # how far the samples' count has run ahead of the clock
    disk_free_mb: float | None = None
    tape_trouble: str | None = None
    held_samples: int = 0
    dropped_samples: int = 0
    damaged_blocks: int = 0
    recorder_trouble: str | None = None  # why rows are not being stored
    derived_until_us: int | None = None
    backlog_records: int = 0
    threshold_m: float | None = None
    storm: dict[str, Any] | None = None  # the open one
    latest: dict[str, Any] | None = None  # the last accepted record
    rejected_run: int = 0  # the latest slots in a row that were bad
    buoy: dict[str, Any] | None = None  # its latest report
    alarms: list[Alarm] = []


def write_health(data_dir: Path, health: Health) -> None:
    """Written over itself, at a fixed size, so that it still works on a full disk."""
    data = msgspec.json.encode(health)
    descriptor = os.open(data_dir / FILE_NAME, os.O_WRONLY | os.O_CREAT, 0o644)
    try:
        os.pwrite(descriptor, data.ljust(max(_PAGE_BYTES, os.fstat(descriptor).st_size)), 0)
    finally:
        os.close(descriptor)


def read_health(data_dir: Path) -> Health | None:
    for _ in range(3):
        try:
            return msgspec.json.decode((data_dir / FILE_NAME).read_bytes(), type=Health)
        except FileNotFoundError:
            return None
        except msgspec.DecodeError:
            time.sleep(0.01)  # caught in the middle of a write
    return None
