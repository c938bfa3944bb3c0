"""The wave climate and design waves on a terminal."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from rich.text import Text

from station.cli.views import output
from station.climate import Design, goodness_of_fit, select
from station.climate.json_values import json_value
from station.report.design import sheets as design_sheets
from station.report.design.sheets import shared_warnings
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


def json_rows(design: Design, *, tests: bool, spectrum: bool) -> list[dict[str, Any]]:
    tested = {"tests": goodness_of_fit(design.fitted), "selection": select(design.fitted)} if tests else {}
    return [row | json_value(tested) for row in design.rows(spectrum=spectrum)]


def print_design(design: Design, *, tests: bool, spectrum: bool) -> None:
    output.console().print(design_sheets.describe_fit(design), soft_wrap=True)
    shown = [design_sheets.return_values(design), *design_sheets.design_seas(design)]
    shown += [*design_sheets.parameters(design), *design_sheets.doubts(design)]
    if tests:
        shown += design_sheets.tests_of_fit(goodness_of_fit(design.fitted), select(design.fitted))
    if spectrum:
        shown += design_sheets.spectrum(design.rarest)
    print_sheets(shown)
    print_warnings(design.warnings)


def print_comparison(designs: Sequence[Design], *, tests: bool) -> None:
    shown = [design_sheets.comparison(designs)]
    for design in designs if tests else ():
        found = design_sheets.tests_of_fit(goodness_of_fit(design.fitted), ())
        shown += [replace(sheet, title=f"{design.model_title}; {design.sample_title}") for sheet in found]
    print_sheets(shown)
    print_warnings(shared_warnings(designs))
