"""The sheets of a workbook in the format of Excel 2007 and later, which is a zip archive of XML.

The XML is read as a stream of events, so memory does not grow with a sheet. The size that a sheet states
for itself is often wrong, and is not used.
"""

import posixpath
import re
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, partial
from xml.parsers import expat

from station.formats.limits import LARGEST_TEXTS_BYTES, MOST_COLUMNS, check_line, check_sheet, check_size
from station.formats.packed.archives import Member
from station.formats.packed.sheets import NO_RESULT, NumberKind, NumberWriter, Sheet, number_kind
from station.formats.source import Source

WORKBOOK_PART = "xl/workbook.xml"
LARGEST_INDEX_BYTES = 32 << 20  # of the parts that list the sheets and the styles
DEEPEST_NESTING = 100
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")  # how a control character is written

Attributes = dict[str, str]


class XlsxWorkbook:
    """An open workbook. `parts` are the members of its archive, by their names in lower case.

    Attributes:
        sheets: Its sheets, in order.
        numbers: Writes its numbers and dates, with times rounded to `step_ms`.
    """

    def __init__(self, source: Source, parts: Mapping[str, Member], step_ms: int) -> None:
        self._source, self._parts = source, dict(parts)
        self.sheets: list[Sheet] = []
        links: dict[str, tuple[str, str]] = {}  # by id, the kind of a part and its name
        for _, link in self._elements("xl/_rels/workbook.xml.rels", "Relationship"):
            part = posixpath.normpath(posixpath.join("/xl", link.get("Target", ""))).lstrip("/").lower()
            links[link.get("Id", "")] = posixpath.basename(link.get("Type", "")), part
        settings: Attributes = {}
        for tag, found in self._elements(WORKBOOK_PART, "sheet", "workbookPr", "calcPr"):
            if tag != "sheet":
                settings = found | settings
                continue
            kind, part = links.get(next((found[key] for key in found if key.endswith(":id")), ""), ("", ""))
            if kind in ("worksheet", ""):  # and not a chart; one with no link is refused when it is read
                hidden = found.get("state", "visible") != "visible"
                self.sheets.append(Sheet(found.get("name", "?"), hidden, partial(self._rows, part)))
        self.numbers = NumberWriter(settings.get("date1904") in ("1", "true"), step_ms)
        # A program that cannot calculate writes 0 for each result, and asks the spreadsheet to calculate.
        self._unknown_results = ("", "0") if settings.get("fullCalcOnLoad") in ("1", "true") else ("",)
        by_kind = dict(links.values())
        self._kinds = self._number_kinds(by_kind["styles"]) if by_kind.get("styles") in parts else {}
        self._texts = (
            self._shared_texts(by_kind["sharedStrings"]) if by_kind.get("sharedStrings") in parts else []
        )

    def _number_kinds(self, part: str) -> dict[str, NumberKind]:
        """Return the styles of cells that show a date or a time, by their number as a cell writes it."""
        codes: dict[str, str | None] = {}
        formats: list[str] = []
        section = ""
        for tag, found in self._elements(part, "numFmts", "cellStyleXfs", "cellXfs", "dxfs", "numFmt", "xf"):
            if tag not in ("numFmt", "xf"):
                section = tag
            elif (section, tag) == ("numFmts", "numFmt"):
                codes[found.get("numFmtId", "")] = found.get("formatCode")
            elif (section, tag) == ("cellXfs", "xf"):
                formats.append(found.get("numFmtId", "0"))
        kinds = {each: number_kind(int(each), codes.get(each)) for each in set(formats) if each.isdecimal()}
        return {
            str(i): kind for i, each in enumerate(formats) if (kind := kinds.get(each, "number")) != "number"
        }

    def _shared_texts(self, part: str) -> list[str]:
        texts: list[str] = []
        text = _TextCollector()

        def end(tag: str) -> None:
            if tag == "si":
                texts.append(_unescaped(text.take()))
            else:
                text.end(tag)

        for _ in self._parse(part, LARGEST_TEXTS_BYTES, text.start, end, text):
            pass
        return texts

    def _rows(self, part: str) -> Iterator[list[str]]:
        ready: list[tuple[int, list[str]]] = []
        cells: list[str] = []
        cell: Attributes = {}
        text, row_number, column, has_formula = _TextCollector(), 0, 0, False

        def start(tag: str, attributes: Attributes) -> None:
            nonlocal cell, cells, column, row_number, has_formula
            if tag == "c":
                cell, has_formula = attributes, False
                column = _column_number(cell["r"].rstrip("0123456789")) if "r" in cell else column + 1
                if column > MOST_COLUMNS:
                    check_sheet(self._source, 0, column)
            elif tag == "row":
                cells, column, row_number = [], 0, int(attributes.get("r", row_number + 1))
            elif tag == "f":
                has_formula = True
            else:
                text.start(tag, attributes)

        def end(tag: str) -> None:
            if tag == "c":
                if value := self._cell_text(cell, text.take(), has_formula):
                    if column > len(cells):
                        cells.extend([""] * (column - len(cells)))
                    cells[column - 1] = value
            elif tag == "row":
                ready.append((row_number, cells))
            else:
                text.end(tag)

        done = 0
        for _ in self._parse(part, None, start, end, text):
            for number, row in ready:
                check_sheet(self._source, number, 0)
                yield from ([] for _ in range(done + 1, number))
                yield row
                done = max(done, number)
            ready.clear()

    def _cell_text(self, cell: Attributes, value: str, has_formula: bool) -> str:
        kind = cell.get("t", "n")
        if kind == "n":
            if has_formula and value in self._unknown_results:
                return NO_RESULT
            return value and self.numbers.text(float(value), self._kinds.get(cell.get("s", "0"), "number"))
        if kind == "s":
            return value and self._texts[int(value)]
        if kind == "b":
            return "TRUE" if value == "1" else "FALSE"
        return _unescaped(value)

    def _elements(self, part: str, *tags: str) -> Iterator[tuple[str, Attributes]]:
        """Yield the elements of a part that have one of some tags, in order."""
        found: list[tuple[str, Attributes]] = []

        def start(tag: str, attributes: Attributes) -> None:
            if tag in tags:
                found.append((tag, attributes))

        for _ in self._parse(part, LARGEST_INDEX_BYTES, start, lambda tag: None, _TextCollector()):
            yield from found
            found.clear()

    def _parse(
        self,
        part: str,
        most_bytes: int | None,
        start: Callable[[str, Attributes], None],
        end: Callable[[str], None],
        text: "_TextCollector",
    ) -> Iterator[None]:
        """Call the handlers for each element of a part, and pause after each block. Tags have no prefix."""
        source, depth, fed = self._source, 0, 0

        def on_start(tag: str, attributes: Attributes) -> None:
            nonlocal depth
            depth += 1
            start(tag.rpartition(":")[2] if ":" in tag else tag, attributes)

        def on_end(tag: str) -> None:
            nonlocal depth
            depth -= 1
            end(tag.rpartition(":")[2] if ":" in tag else tag)

        def refuse_entities(*declaration: object) -> None:
            raise source.refusal("it declares XML entities, as no spreadsheet does; save it as CSV")

        parser = expat.ParserCreate(intern=None)
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = on_start, on_end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = text.add, refuse_entities
        try:
            member = self._parts.pop(part)
            if most_bytes:
                check_size(f"{source}, in {part},", member.size, most_bytes, remedy="save its sheets as CSV")
            for block in member.blocks:
                parser.Parse(block)
                fed += len(block)
                check_line(source, max(fed - parser.CurrentByteIndex, len(text.gathered)))
                if depth > DEEPEST_NESTING:
                    raise expat.ExpatError
                yield
            parser.Parse(b"", True)
            yield
        except (expat.ExpatError, LookupError, ValueError):
            raise source.refusal("the workbook is damaged; copy it again, or save it as CSV") from None


class _TextCollector:
    """Gathers the value of a cell or a shared text, without the guide to its pronunciation."""

    def __init__(self) -> None:
        self.gathered = ""
        self._wanted = self._in_guide = False

    def start(self, tag: str, attributes: Attributes) -> None:
        self._in_guide |= tag == "rPh"
        self._wanted = tag in ("v", "t") and not self._in_guide

    def add(self, text: str) -> None:
        if self._wanted:
            self.gathered += text

    def end(self, tag: str) -> None:
        self._in_guide &= tag != "rPh"
        self._wanted = False

    def take(self) -> str:
        text, self.gathered = self.gathered, ""
        return text


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda code: chr(max(int(code[1], 16), ord(" "))), text) if "_x" in text else text


@lru_cache(maxsize=MOST_COLUMNS)
def _column_number(letters: str) -> int:
    """Return 1 for A, and 27 for AA."""
    if not re.fullmatch("[A-Z]{1,4}", letters):
        raise ValueError(letters)
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
