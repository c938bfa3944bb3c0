"""A station's own records as CSV or JSON, from `station export`, `station records --json` or the console."""

import codecs
import csv
import json
import re
from abc import abstractmethod
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from station.array_types import Floats
from station.encoding import decode_text, marked_encoding
from station.formats.interface import RawColumn, SeriesReader
from station.formats.limits import LONGEST_LINE_BYTES, check_rows
from station.formats.raw_columns import cells_of
from station.formats.series.own_records import TEXT_KEYS, OwnRecords, taken_whole
from station.formats.sites import ALL_SITES, Site, pick_site
from station.formats.table.cells import read_numbers
from station.records import Json
from station.waves.parameters import PARAMETERS

RECORDS_AT_A_TIME = 1000
LINES_OF_A_TITLE = 50
_SIGNATURE = ("start", "kind", "quality", "reasons", "hm0_m")
_YEAR_FIRST = re.compile(r"\b\d{4}[-/.]\d\d[-/.]\d\d[T ]\d")
# What comes before the first record: a list's bracket, which may be under the key "records".
_JSON_HEAD = re.compile(r'\s*(?:\{[^\[\]]*"records"\s*:\s*)?\[\s*(?=\{)')
_JSON_GAP = re.compile(r"[^\s,]|$")
_GUARD = re.compile(r"""(^|[;\t\r\n])'(?=[ "]*[-=+@\uff0d\uff1d\uff0b\uff20])""")  # against formulas, in CSV
_WORDS = {"true": 1.0, "false": 0.0, "": np.nan}


class _RecordsReader(SeriesReader):
    """Gathers records into columns a batch at a time, since those of a few years would fill the memory."""

    _skipped = _unreadable = 0  # rows, and single values

    @abstractmethod
    def _records(self) -> Iterator[Json]:
        """Yield the records of the file."""

    def read(self) -> OwnRecords:
        records, keys, rows = self._records(), dict[str, None](), 0
        texts: dict[str, list[str]] = {key: [] for key in ("start", "station", *TEXT_KEYS)}
        numbers: dict[str, list[tuple[int, Floats]]] = {key: [] for key in PARAMETERS}
        while batch := list(islice(records, RECORDS_AT_A_TIME)):
            keys |= dict.fromkeys(key for record in batch for key in record)
            for key in numbers.keys() & keys:
                if not np.isnan(values := self._numbers([each.get(key) for each in batch])).all():
                    numbers[key].append((rows, values))
            distinct: dict[str, str] = {}  # so that a text that repeats is held once
            for key, found in texts.items():
                found += (
                    distinct.setdefault(text, text) for text in (_text(each.get(key)) for each in batch)
                )
            check_rows(self.source, rows := rows + len(batch), sum(map(bool, numbers.values())))
        if self._unreadable:
            self.notify(f"{self._unreadable} of its values could not be read")
        if self._skipped:
            self.notify(f"left out {self._skipped} rows that are cut off or damaged")
        site, kept = self._station(texts.pop("station"))
        times = np.array([each[:40] for each in texts.pop("start")], object)[kept]
        columns = {key: RawColumn(np.array(found, object)[kept]) for key, found in texts.items()}
        columns |= {
            key: RawColumn(_joined(numbers.pop(key), rows)[kept]) for key in PARAMETERS if numbers[key]
        }
        unused = [key for key in keys if key not in ("start", "station", *TEXT_KEYS, *PARAMETERS)]
        return OwnRecords(
            times,
            columns,
            zone=None,
            skipped_rows=self._skipped,
            unused=unused,
            site=site,
            also_used={"time": ["start"]},
        )

    def _numbers(self, written: list[Any]) -> Floats:
        values, unusual = np.full(len(written), np.nan), {}
        for row, value in enumerate(written):
            try:
                is_text = isinstance(value, str)
                values[row] = _WORDS.get(value.lower(), value.replace(",", ".")) if is_text else value
            except (TypeError, ValueError, OverflowError):
                unusual[row] = str(value)[:40]
        if unusual:  # such as a spreadsheet's minus signs
            numbers = read_numbers(cells_of(list(unusual.values())))
            values[list(unusual)] = numbers.values
            self._unreadable += int(numbers.unreadable.sum())
        return values

    def _station(self, names: list[str]) -> tuple[str | None, Any]:
        """Return the name of the station to read, and an index of its rows. Exports may have been joined."""
        distinct = [name for name in dict.fromkeys(names) if name]
        if not distinct or self._hints.site == ALL_SITES:
            return None, slice(None)
        chosen = distinct[pick_site(self.source, list(map(Site, distinct)), self._hints)]
        return chosen, np.isin(np.array(names, object), [chosen, ""]) if len(distinct) > 1 else slice(None)


def _text(value: Any) -> str:
    return "; ".join(map(str, value)) if isinstance(value, list) else str(value or "").strip()


def _joined(parts: list[tuple[int, Floats]], rows: int) -> Floats:
    """Return a whole column from the batches that have values, each with its first row."""
    column = np.full(rows, np.nan)
    for first, values in parts:
        column[first : first + len(values)] = values
    return column


def _keys(headings: list[str]) -> list[str]:
    """Return the keys that some headings stand for, in any letter case and punctuation."""
    return [re.sub(r"[\W_]+", "_", each.lower()).strip("_") for each in headings]


class RecordsCsvReader(_RecordsReader):
    """Reads the CSV. One whose times a spreadsheet has rewritten is left to the reader of any table."""

    def recognises(self) -> bool:
        lines = [decode_text(line) for line in self.source.head_lines()[:LINES_OF_A_TITLE]]
        for number, line in enumerate(lines):
            for separator in ",;\t|" if "hm0" in line.lower() else ():
                if set(_keys(line.split(separator))) >= set(_SIGNATURE):
                    self._first, self._separator = number, separator
                    return taken_whole(self._hints) and self._has_year_first()
        return False

    def _has_year_first(self) -> bool:
        starts = (record["start"].strip() for record in islice(self._records(), 5))
        found, self._skipped = any(map(_YEAR_FIRST.match, starts)), 0
        return found

    def _records(self) -> Iterator[Json]:
        lines = (line + "\n" for line in islice(self.source.lines(), self._first, None))
        rows = csv.reader(lines, delimiter=self._separator, skipinitialspace=True)
        try:
            keys = _keys(headings := next(rows))
            while not keys[-1]:
                del keys[-1]
            for cells in rows:
                if not "".join(cells).strip() or cells == headings or cells[0].startswith("#"):
                    continue
                if len(cells) < len(keys) or "".join(cells[len(keys) :]).strip():
                    self._skipped += 1
                    continue
                record = dict(zip(keys, cells, strict=False))
                yield record | {
                    key: _GUARD.sub(r"\1", record.get(key, "")) for key in ("reasons", "note", "station")
                }
        except csv.Error:
            raise self.refusal(f"a quote is left open before line {rows.line_num}; export it again") from None


class RecordsJsonReader(_RecordsReader):
    """Reads the JSON, however it is laid out."""

    def recognises(self) -> bool:
        text = decode_text(self.source.head())
        return bool(_JSON_HEAD.match(text)) and all(f'"{key}"' in text for key in _SIGNATURE)

    def _records(self) -> Iterator[Json]:
        if not taken_whole(self._hints):
            options = "--column, --flags, --missing and --unit"
            raise self.refusal(
                f"{options} do not apply to a station's JSON; leave them out, or export as CSV"
            )
        blocks = codecs.iterdecode(
            self.source.blocks(), marked_encoding(self.source.head()) or "utf-8", "replace"
        )
        decoder, text, count = json.JSONDecoder(), next(blocks), 0
        at = text.index("[") + 1
        while not text.startswith("]", at := next(_JSON_GAP.finditer(text, at)).start()):
            try:
                record, at = decoder.raw_decode(text, at)
            except (ValueError, RecursionError):
                if len(text) - at < LONGEST_LINE_BYTES and (more := next(blocks, None)) is not None:
                    text, at = text[at:] + more, 0
                    continue
                record = None
            if not isinstance(record, dict) or "start" not in record:
                raise self.refusal(f"it is cut off or damaged after {count} records; export or copy it again")
            count += 1
            yield record
        if '"start"' in text[at:] + next(blocks, ""):
            raise self.refusal("it holds one list after another; give each in a file of its own")
