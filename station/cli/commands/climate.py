"""The commands for long-term statistics: `station climate`, `design` and `report`."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from station.cli.options.common import JsonOption
from station.cli.options.design import MethodOptions, SiteOptions, TargetOptions
from station.cli.options.study import DesignInputOptions, StudyOptions
from station.cli.views.output import console, labelled_values, print_json, print_json_list, print_remark
from station.errors import StationError

if TYPE_CHECKING:
    from station.climate import Sample, Series, Site

_TABLE_NAMES = (
    "return, months, years, storms, exceedance, occurrence, scatter, energy, persistence, losses, "
    "correlation, spectra or rose"
)


def climate(
    source: StudyOptions,
    tables: Annotated[
        list[str] | None,
        Option("--table", metavar="NAME", help=f"Only this one: {_TABLE_NAMES}. Repeatable."),
    ] = None,
    season: Annotated[
        Literal["year", "Oct-Mar", "Apr-Sep"],
        Option(case_sensitive=False, help="Of the scatter and energy tables."),
    ] = "year",
    balance: Annotated[bool, Option(help="Weight the calendar months equally, if all were recorded.")] = True,
    as_json: JsonOption = False,
) -> None:
    """Long-term statistics of the station's records, or of files."""
    from station.cli.views.climate import print_sheets, print_warnings
    from station.climate.json_values import json_value
    from station.report.climate.sheets import all_sheets, key_facts

    study = source.study()
    found = study.climate(balance=balance)
    by_name = all_sheets(found, season)
    if unknown := [name for name in tables or () if name not in by_name]:
        raise StationError(f"there is no table {unknown[0]!r}: choose from {_TABLE_NAMES}")
    if as_json:
        print_json(found.json() | {"filling": json_value(study.filling), "notes": study.notes})
    else:
        console().print(labelled_values([("Wave climate", study.name), *key_facts(found)]))
        print_sheets(sheet for name in tables or by_name for sheet in by_name[name])
        absent = [f"These records give no {name} table." for name in tables or () if not by_name[name]]
        print_warnings([*found.warnings, *absent])
    _print_notes(study.notes)


def design(
    target_options: TargetOptions,
    method_options: MethodOptions,
    design_input: DesignInputOptions,
    site_options: SiteOptions,
    source: StudyOptions,
    side_by_side: Annotated[bool, Option("--compare", help="Set the methods side by side.")] = False,
    tests: Annotated[bool, Option("--tests", help="Test the fit, and choose among distributions.")] = False,
    spectrum: Annotated[bool, Option("--spectrum", help="Give the design spectrum.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Design waves with their limits, from records or files.

    With no options: the Gumbel distribution, fitted by moments to all records.
    """
    from station.cli.views.climate import json_rows, print_comparison, print_design
    from station.climate import Site, compare
    from station.climate import design as design_of

    method, targets = method_options.method(), target_options.targets()
    notes: Sequence[str] = ()
    if design_input.is_distribution:
        if source.files or side_by_side or method_options != MethodOptions():
            raise StationError(
                "--gumbel and --south-africa fit nothing: leave out files and choices of method"
            )
        designs = [design_input.given_design(targets, site_options.applied_to(Site()))]
    else:
        data, site, notes = _data_to_fit(source, design_input, method.sample)
        site = site_options.applied_to(site)
        if side_by_side:
            designs = compare(data, method, targets, site)
        else:
            designs = [design_of(data, method, targets, site)]
    if as_json:
        print_json_list([row for each in designs for row in json_rows(each, tests=tests, spectrum=spectrum)])
    elif side_by_side:
        print_comparison(designs, tests=tests)
    else:
        print_design(designs[0], tests=tests, spectrum=spectrum)
    _print_notes(notes)


def _data_to_fit(
    source: StudyOptions, design_input: DesignInputOptions, wanted: str | None
) -> "tuple[Series | Sample, Site, Sequence[str]]":
    """Return the data, their site, and the notes from reading them. `wanted` is the value of `--sample`."""
    from station.climate import Site
    from station.formats.source import WrongKind

    if design_input.is_maxima or design_input.classes:
        sample, notes = design_input.sample(source, wanted)
        return sample, Site(source.depth_m()), notes
    try:
        study = source.study(spectra=False)
    except WrongKind as error:
        hint = ". Undated maxima take --maxima, and counts --classes" if "no column" in str(error) else ""
        raise StationError(f"{error}{hint}") from None
    return study.series, study.site(), study.notes


def report(
    *,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The page to write.")] = Path(
        "report.html"
    ),
    title: Annotated[
        str | None, Option(metavar="TEXT", help="The site's name. Default: the station's or the file's.")
    ] = None,
    source: StudyOptions,
    target_options: TargetOptions,
    method_options: MethodOptions,
    site_options: SiteOptions,
) -> None:
    """Write the wave climate and design waves as an illustrated page."""
    if output.suffix.lower() not in (".html", ".htm"):
        raise StationError(
            f"cannot write a report to {output}: end its name with .html, and print that to PDF"
        )
    if not output.parent.is_dir():
        raise StationError(f"the folder {output.parent} does not exist: make it, or change --output")
    method, targets, study = method_options.method(), target_options.targets(), source.study()
    site = site_options.applied_to(study.site())
    from station.report.document import report_html  # slow to import, so only after the checks above

    page = report_html(replace(study, name=title or study.name, depth_m=site.depth_m), method, targets, site)
    output.write_text(page, encoding="utf-8", errors="replace")
    print(f"Wrote {output}.")
    _print_notes(study.notes)


def _print_notes(notes: Iterable[str]) -> None:
    """Print what was assumed in reading. Call this last, so that a failing command prints one line."""
    sys.stdout.flush()
    for note in notes:
        print_remark(f"Note: {note}.")
