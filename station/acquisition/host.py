"""The host's clocks, behind an interface so that tests of months run in moments."""

import contextlib
import ctypes
import time
import uuid
from pathlib import Path
from typing import Protocol

_SINCE_BOOT = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)
_TIME_ERROR = 5  # what adjtimex(2) returns while nothing disciplines the clock


class Host(Protocol):
    """The clocks of the computer that the station runs on."""

    boot: str  # different after each reboot

    def uptime_us(self) -> int:
        """Time since boot, which never steps."""

    def wall_us(self) -> int:
        """The time of day, which may be wrong and may step."""

    def synchronised(self) -> bool:
        """Whether NTP or the like is keeping the time of day right."""


class RealHost:
    """The `Host` of this Linux machine."""

    def __init__(self) -> None:
        self.boot = uuid.uuid4().hex
        with contextlib.suppress(OSError):
            self.boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        self._adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)

    def uptime_us(self) -> int:
        return time.clock_gettime_ns(_SINCE_BOOT) // 1000

    def wall_us(self) -> int:
        return time.time_ns() // 1000

    def synchronised(self) -> bool:
        timex = ctypes.create_string_buffer(512)  # with a struct of zeros, the call only reads
        return self._adjtimex is not None and 0 <= self._adjtimex(timex) < _TIME_ERROR
