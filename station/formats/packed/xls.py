"""The sheets of a workbook in the binary format of Excel 97 to 2003."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import xlrd

from station.errors import StationError
from station.formats.limits import LARGEST_XLS_BYTES
from station.formats.packed.sheets import NumberWriter, Sheet, number_kind
from station.formats.source import Source

_STREAM_NAMES = [name.encode("utf-16-le") for name in ("Workbook\0", "Book\0")]
_FIRST_OWN_FORMAT = 164  # lower numbers are built in


def is_xls(source: Source) -> bool:
    """Return whether an Office file is a workbook, and not a Word document or the like."""
    # An entry of the file's directory never lies across two blocks, and it begins with its name.
    return any(name in block for block in source.blocks(quietly=True) for name in _STREAM_NAMES)


class XlsWorkbook:
    """An open workbook.

    Attributes:
        sheets: Its sheets, in order.
        numbers: Writes its numbers and dates, with times rounded to `step_ms`.
    """

    def __init__(self, source: Source, step_ms: int) -> None:
        self._source = source
        with self._refusing_damage():
            self._book = book = xlrd.open_workbook(
                file_contents=source.whole(LARGEST_XLS_BYTES),
                logfile=io.StringIO(),
                formatting_info=True,
                on_demand=True,
                ragged_rows=True,
            )
            codes = {
                key: each.format_str for key, each in book.format_map.items() if key >= _FIRST_OWN_FORMAT
            }
            self._kinds = [number_kind(each.format_key, codes.get(each.format_key)) for each in book.xf_list]
            self.numbers = NumberWriter(bool(book.datemode), step_ms)
            # The public way to learn what is hidden loads every sheet.
            states = enumerate(zip(book.sheet_names(), book._sheet_visibility, strict=True))
            self.sheets = [Sheet(name, bool(state), partial(self._rows, i)) for i, (name, state) in states]

    def _rows(self, index: int) -> Iterator[list[str]]:
        with self._refusing_damage():
            for row in self._book.sheet_by_index(index).get_rows():
                cells = [self._text(cell) for cell in row]
                while cells and not cells[-1]:
                    cells.pop()
                yield cells
            self._book.unload_sheet(index)

    def _text(self, cell: xlrd.sheet.Cell) -> str:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return self.numbers.text(cell.value, self._kinds[cell.xf_index])
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return "TRUE" if cell.value else "FALSE"
        return str(xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value)

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except (StationError, MemoryError):
            raise
        except Exception as error:  # xlrd meets damage with errors of any type
            if "encrypted" in str(error):
                raise self._source.refusal("the workbook is encrypted; save it without a password") from None
            raise self._source.refusal("the workbook is damaged; copy it again, or save it as CSV") from None
