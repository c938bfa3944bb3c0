"""Drivers, which turn the bytes of a receiver into samples.

The names below are the public interface for writing a driver; see docs/writing-a-driver.md. Each built-in
device has a package of its own: `counter`, `hxv`, `hva` and `audio`. Nothing here imports the station.
"""

from drivers.interface import Batch, Driver, DriverError, Link, Options, Report, Signal, Status
from drivers.lines import LineFramer
from drivers.port import PortDriver, PortOptions

__all__ = [
    "Batch",
    "Driver",
    "DriverError",
    "LineFramer",
    "Link",
    "Options",
    "PortDriver",
    "PortOptions",
    "Report",
    "Signal",
    "Status",
]
