"""The wave climate and design waves on the terminal. The tables are those of the illustrated report."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace

from rich.text import Text

from station.cli.views.output import console, labelled_values, table
from station.climate import Design, goodness_of_fit, select
from station.climate.json_values import json_value
from station.records import Json
from station.report.design import sheets as design_sheets
from station.report.design.basis import DesignBasis
from station.report.design.breakdown import breakdown_sheet
from station.report.design.contour import contour_sheets
from station.report.sheet import Sheet

_UNLIMITED_COLUMNS = 2000  # so that a table in a pipe or a file is never wrapped


def print_sheets(sheets: Iterable[Sheet]) -> None:
    """Print tables, each with its title and its note."""
    out = console()
    if not sys.stdout.isatty():
        out.width = _UNLIMITED_COLUMNS
    for sheet in sheets:
        out.print(Text(f"\n{sheet.title}", "bold"))
        out.print(table(sheet.headings, sheet.rows))
        if sheet.note:
            out.print(Text(sheet.note, "dim"))


def print_warnings(warnings: Iterable[str]) -> None:
    """Print each warning on a line, after one blank line."""
    out = console()
    for i, warning in enumerate(warnings):
        out.print(Text.assemble("\n" if i == 0 else "", ("Warning: ", "yellow"), warning), soft_wrap=True)


def print_design(design: Design, *, tests: bool, spectrum: bool, basis: DesignBasis | None = None) -> None:
    """Print the design sea and its warnings, then the other tables, and any that were asked for."""
    out = console()
    for sheet in design_sheets.design_sea(design):
        out.print(Text(sheet.title, "bold"))
        out.print(
            labelled_values((label, f"{value:>7}  {''.join(note)}") for label, value, *note in sheet.rows)
        )
    print_warnings(design.warnings)
    out.print(Text(f"\n{design_sheets.describe_fit(design)}"), soft_wrap=True)
    if beside := design_sheets.rossouw_beside(design):
        out.print(Text(beside), soft_wrap=True)
    print_sheets([design_sheets.return_values(design)])
    if basis:
        print_basis(basis)
    shown = [
        *design_sheets.design_seas(design),
        *design_sheets.parameters(design),
        *design_sheets.doubts(design),
    ]
    if tests:
        shown += design_sheets.tests_of_fit(goodness_of_fit(design.fitted), select(design.fitted))
    if spectrum:
        shown += design_sheets.spectrum(design.rarest)
    print_sheets(shown)


def print_basis(basis: DesignBasis) -> None:
    """Print the heights by sector and by month and the contours, each with its warnings."""
    for breakdown in filter(None, (basis.sectors, basis.months)):
        print_sheets([breakdown_sheet(breakdown)])
        print_warnings(basis.breakdown_warnings(breakdown))
    print_sheets(contour_sheets(basis.contours))
    print_warnings(basis.contour_warnings())


def print_comparison(designs: Sequence[Design], *, tests: bool) -> None:
    """Print the results of several methods side by side, and each one's tests of fit if they are wanted."""
    shown = [design_sheets.comparison(designs)]
    if tests:
        for design in designs:
            found = design_sheets.tests_of_fit(goodness_of_fit(design.fitted), ())
            shown += [replace(sheet, title=f"{design.model_title}; {design.sample_title}") for sheet in found]
    print_sheets(shown)
    print_warnings(design_sheets.shared_warnings(designs))


def json_rows(design: Design, *, tests: bool, spectrum: bool) -> list[Json]:
    """Return what `station design --json` prints for one design study: a row for each return period."""
    tested = {"tests": goodness_of_fit(design.fitted), "selection": select(design.fitted)} if tests else {}
    return [row | json_value(tested) for row in design.rows(spectrum=spectrum)]
