"""The built-in readers, a format to a file.

To add a format, add a module with a subclass of `SampleReader` or `SeriesReader`. The registry finds it. For
a text table, subclass `SampleTableReader` or `SeriesTableReader`. Every module here is imported whenever a
file is read, so import a heavy library inside `read`.
"""

from station.formats.hints import FileHints
from station.formats.source import Source
from station.formats.table.reader import Table


def open_table(source: Source, hints: FileHints) -> Table:
    """Return the table in a file. The readers that are tried share it, so only the last may change it."""
    return source.cached("table", lambda: Table.open(source, hints, hints.notify))
