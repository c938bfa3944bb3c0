"""Records as CSV that is safe to open in a spreadsheet."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from station.formats.writers.destination import write_stream
from station.formats.writers.inputs import RecordFeed, WriterOptions
from station.records import Json

ROWS_AT_A_TIME = 200
# The places where a spreadsheet could see the start of a formula. One that is set for semicolons or tabs
# begins a new cell after each of them, and after a line end.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[ "]*[-=+@\uff0d\uff1d\uff0b\uff20])|^(?=[\t\r])""")


def to_file(feed: RecordFeed, options: WriterOptions) -> None:
    """Write the records to one file."""
    write_stream(options.output, records_csv(options.site.name, feed.columns, feed.records()))


def records_csv(station: str, columns: Sequence[str], records: Iterable[Json]) -> Iterator[bytes]:
    """Yield CSV in UTF-8. Its columns are the given keys of each record, and then the station's name."""
    name = _cell(station)
    rows = ([*(_cell(record[key]) for key in columns), name] for record in records)
    batch: list[list[object]] = [[*columns, "station"]]
    while batch:
        text = io.StringIO()
        csv.writer(text).writerows(batch)
        yield text.getvalue().encode()
        batch = list(islice(rows, ROWS_AT_A_TIME))


def _cell(value: object) -> object:
    """Flatten a value for one cell, with an apostrophe before any text that looks like a formula."""
    if isinstance(value, bool):
        return json.dumps(value)
    if value is None or isinstance(value, float | int):
        return value
    if isinstance(value, list):
        value = "; ".join(map(str, value))
    elif isinstance(value, dict):
        value = json.dumps(value, separators=(",", ":"))
    return _FORMULA.sub(r"\1'", str(value))
