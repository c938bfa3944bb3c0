"""`station climate`."""

from typing import Annotated, Literal

import typer

from station.cli import output
from station.cli.grouping import grouped
from station.cli.options import AsJson
from station.cli.study_options import StudyOptions, tell
from station.errors import StationError

_TABLES = (
    "return, months, years, storms, exceedance, occurrence, scatter, energy, persistence, losses, "
    "correlation, spectra or rose"
)


def register(app: typer.Typer) -> None:
    app.command()(grouped(climate))


def climate(
    source: StudyOptions,
    tables: Annotated[
        list[str] | None,
        typer.Option("--table", metavar="NAME", help=f"Only this one: {_TABLES}. Repeatable."),
    ] = None,
    season: Annotated[
        Literal["year", "Oct-Mar", "Apr-Sep"],
        typer.Option(case_sensitive=False, help="Of the scatter and energy tables."),
    ] = "year",
    balance: Annotated[
        bool, typer.Option(help="Weight the calendar months equally, if all were recorded.")
    ] = True,
    as_json: AsJson = False,
) -> None:
    """Long-term statistics of the station's records, or of files."""
    from station.cli.sheet_view import print_sheets, print_warnings
    from station.climate.json_values import json_value
    from station.report.climate.sheets import all_sheets, key_facts

    study = source.study()
    found = study.climate(balance=balance)
    named = all_sheets(found, season)
    if unknown := [name for name in tables or () if name not in named]:
        raise StationError(f"there is no table {unknown[0]!r}: choose from {_TABLES}")
    if as_json:
        output.print_json(found.json() | {"filling": json_value(study.filling), "notes": study.notes})
    else:
        output.console().print(output.facts([("Wave climate", study.name), *key_facts(found)]))
        print_sheets(sheet for name in tables or named for sheet in named[name])
        absent = [f"These records give no {name} table." for name in tables or () if not named[name]]
        print_warnings([*found.warnings, *absent])
    tell(study.notes)
