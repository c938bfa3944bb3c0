"""Readers and writers of other people's files, a format to a file.

`registry.py` finds the reader of a file among `readers/` and the plug-ins. `samples/` and `series/` hold the
steps that follow every reader. `table/` reads untidy text, and `writers/` writes files.

The names in `__all__` are what a reader is written against (see docs/writing-a-reader.md). They are imported
on first use, so that the writers do not load the readers.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from station.formats.driver_log import DriverLogReader
    from station.formats.interface import (
        RawColumn,
        RawSamples,
        RawSeries,
        RawSpectra,
        SampleReader,
        SeriesReader,
    )
    from station.formats.source import Source

__all__ = [
    "DriverLogReader",
    "RawColumn",
    "RawSamples",
    "RawSeries",
    "RawSpectra",
    "SampleReader",
    "SeriesReader",
    "Source",
]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = {"DriverLogReader": "driver_log", "Source": "source"}.get(name, "interface")
    return getattr(import_module(f"{__name__}.{module}"), name)
