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
    boot: str

    def uptime_us(self) -> int:
        """Time since boot, which never steps."""

    def wall_us(self) -> int: ...

    def synchronised(self) -> bool: ...


class RealHost:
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
        # A struct timex of zeros asks, and sets nothing.
        return (
            self._adjtimex is not None and 0 <= self._adjtimex(ctypes.create_string_buffer(512)) < _TIME_ERROR
        )
