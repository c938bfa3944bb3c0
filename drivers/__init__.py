"""Bytes to samples. These names are what a driver is written against."""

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
