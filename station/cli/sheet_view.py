"""The tables of the climate and of design waves, on a terminal."""

import sys
from collections.abc import Iterable

from rich.text import Text

from station.cli import output
from station.report.sheet import Sheet

_WIDEST = 2000  # in a pipe or a file, a table is never folded


def print_sheets(sheets: Iterable[Sheet]) -> None:
    console = output.console()
    if not sys.stdout.isatty():
        console.width = _WIDEST
    for sheet in sheets:
        console.print(Text(f"\n{sheet.title}", "bold"))
        console.print(output.table(sheet.headings, sheet.rows))
        if sheet.note:
            console.print(Text(sheet.note, "dim"))


def print_warnings(warnings: Iterable[str]) -> None:
    console = output.console()
    for i, warning in enumerate(warnings):
        console.print(Text.assemble("\n" * (i == 0), ("Warning: ", "yellow"), warning), soft_wrap=True)
