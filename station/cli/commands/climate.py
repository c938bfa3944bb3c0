"""`station climate`, `design` and `report`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from station.cli.options.common import AsJson, grouped
from station.cli.options.design import MethodOptions, SiteOptions, TargetOptions
from station.cli.options.study import StudyOptions, TableOptions, tell
from station.cli.views import output
from station.errors import StationError

if TYPE_CHECKING:
    from station.climate import Sample, Series, Site

_TABLES = (
    "return, months, years, storms, exceedance, occurrence, scatter, energy, persistence, losses, "
    "correlation, spectra or rose"
)


@grouped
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
    from station.cli.views.climate import print_sheets, print_warnings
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
        output.console().print(output.labelled_values([("Wave climate", study.name), *key_facts(found)]))
        print_sheets(sheet for name in tables or named for sheet in named[name])
        absent = [f"These records give no {name} table." for name in tables or () if not named[name]]
        print_warnings([*found.warnings, *absent])
    tell(study.notes)


@grouped
def design(
    rarity: TargetOptions,
    choices: MethodOptions,
    table: TableOptions,
    place: SiteOptions,
    source: StudyOptions,
    compare: Annotated[bool, typer.Option("--compare", help="Set the methods side by side.")] = False,
    tests: Annotated[
        bool, typer.Option("--tests", help="Test the fit, and choose among distributions.")
    ] = False,
    spectrum: Annotated[bool, typer.Option("--spectrum", help="Give the design spectrum.")] = False,
    as_json: AsJson = False,
) -> None:
    """Design waves with their limits, from records or files.

    With no options: the Gumbel distribution, fitted by moments to all records.
    """
    from station import climate
    from station.cli.views.climate import json_rows, print_comparison, print_design

    method, targets = choices.method(), rarity.targets()
    notes: Sequence[str] = ()
    if table.given:
        if source.files or compare or choices != MethodOptions():
            raise StationError(
                "--gumbel and --south-africa fit nothing: leave out files and choices of method"
            )
        designs = [table.given_design(targets, place.over(climate.Site()))]
    else:
        data, site, notes = _data(source, table, method.sample)
        if compare:
            designs = climate.compare(data, method, targets, place.over(site))
        else:
            designs = [climate.design(data, method, targets, place.over(site))]
    if as_json:
        output.print_json_list([row for d in designs for row in json_rows(d, tests=tests, spectrum=spectrum)])
    elif compare:
        print_comparison(designs, tests=tests)
    else:
        print_design(designs[0], tests=tests, spectrum=spectrum)
    tell(notes)


def _data(
    source: StudyOptions, table: TableOptions, wanted: str | None
) -> "tuple[Series | Sample, Site, Sequence[str]]":
    from station.climate import Site
    from station.formats.source import WrongKind

    if table.peaks or table.classes:
        sample, notes = table.sample(source, wanted)
        return sample, Site(source.depth_m()), notes
    try:
        study = source.study(spectra=False)
    except WrongKind as error:
        hint = ". Undated maxima take --maxima, and counts --classes" * ("no column" in str(error))
        raise StationError(f"{error}{hint}") from None
    return study.series, study.site(), study.notes


@grouped
def report(
    *,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The page to write.")] = Path(
        "report.html"
    ),
    title: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="The site's name. Default: the station's or the file's."),
    ] = None,
    source: StudyOptions,
    rarity: TargetOptions,
    choices: MethodOptions,
    place: SiteOptions,
) -> None:
    """Write the wave climate and design waves as an illustrated page."""
    if output.suffix.lower() not in (".html", ".htm"):
        raise StationError(
            f"cannot write a report to {output}: end its name with .html, and print that to PDF"
        )
    if not output.parent.is_dir():
        raise StationError(f"the folder {output.parent} does not exist: make it, or change --output")
    method, targets, study = choices.method(), rarity.targets(), source.study()
    site = place.over(study.site())
    from station.report.document import report_html

    page = report_html(replace(study, name=title or study.name, depth_m=site.depth_m), method, targets, site)
    output.write_text(page, encoding="utf-8", errors="replace")
    print(f"Wrote {output}.")
    tell(study.notes)
