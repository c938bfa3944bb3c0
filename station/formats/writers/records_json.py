"""Records as a JSON list, the same as `station records --json` prints."""

import json
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from station.formats.writers.destination import write_stream

if TYPE_CHECKING:  # commands that only print JSON must not load NumPy
    from station.formats.writers.inputs import RecordFeed, WriterOptions


def to_file(feed: "RecordFeed", options: "WriterOptions") -> None:
    """Write the records to one file."""
    write_stream(options.output, (line.encode() for line in json_list(feed.records())))


def json_list(items: Iterable[object]) -> Iterator[str]:
    """Yield the text of a JSON list, with one item on each line, without holding the list in memory."""
    opening = "["
    for item in items:
        yield opening + json.dumps(item, allow_nan=False)
        opening = ",\n "
    yield "[]\n" if opening == "[" else "]\n"
