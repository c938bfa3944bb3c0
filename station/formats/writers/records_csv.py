"""Records as CSV that is safe to open in a spreadsheet."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from station.formats.writers.inputs import Record

ROWS_AT_A_TIME = 200
# A spreadsheet set for semicolons or tabs begins a cell after each of them, and after a line end.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[ "]*[-=+@\uff0d\uff1d\uff0b\uff20])|^(?=[\t\r])""")


def records_csv(station: str, columns: Sequence[str], records: Iterable[Record]) -> Iterator[bytes]:
    """UTF-8, with the given keys of each record and then the station's name."""
    name = _cell(station)
    rows = ([*(_cell(record[key]) for key in columns), name] for record in records)
    some: list[list[object]] = [[*columns, "station"]]
    while some:
        text = io.StringIO()
        csv.writer(text).writerows(some)
        yield text.getvalue().encode()
        some = list(islice(rows, ROWS_AT_A_TIME))


def _cell(value: object) -> object:
    if value is None or isinstance(value, float | int):
        return value
    if isinstance(value, list):
        value = "; ".join(map(str, value))
    elif isinstance(value, dict):
        value = json.dumps(value, separators=(",", ":"))
    return _FORMULA.sub(r"\1'", str(value))
