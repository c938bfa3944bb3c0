"""Design waves on a terminal, and as JSON."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from station.cli import output
from station.cli.sheet_view import print_sheets, print_warnings
from station.climate import Design, goodness_of_fit, select
from station.climate.json_values import json_value
from station.report.design import sheets
from station.report.design.sheets import shared_warnings


def json_rows(design: Design, *, tests: bool, spectrum: bool) -> list[dict[str, Any]]:
    tested = {"tests": goodness_of_fit(design.fitted), "selection": select(design.fitted)} if tests else {}
    return [row | json_value(tested) for row in design.rows(spectrum=spectrum)]


def print_design(design: Design, *, tests: bool, spectrum: bool) -> None:
    output.console().print(sheets.describe_fit(design), soft_wrap=True)
    shown = [sheets.return_values(design), *sheets.design_seas(design)]
    shown += [*sheets.parameters(design), *sheets.doubts(design)]
    if tests:
        shown += sheets.tests_of_fit(goodness_of_fit(design.fitted), select(design.fitted))
    if spectrum:
        shown += sheets.spectrum(design.rarest)
    print_sheets(shown)
    print_warnings(design.warnings)


def print_comparison(designs: Sequence[Design], *, tests: bool) -> None:
    shown = [sheets.comparison(designs)]
    for design in designs if tests else ():
        found = sheets.tests_of_fit(goodness_of_fit(design.fitted), ())
        shown += [replace(sheet, title=f"{design.model_title}; {design.sample_title}") for sheet in found]
    print_sheets(shown)
    print_warnings(shared_warnings(designs))
