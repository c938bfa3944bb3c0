"""The commands for long-term statistics: `station climate` and `report`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

from typer import Context, Option

from station.cli.options.climate import ReferenceOptions, WindowOptions
from station.cli.options.common import JsonOption
from station.cli.options.design import MethodOptions, SiteOptions, TargetOptions
from station.cli.options.study import StudyOptions
from station.cli.views.output import console, labelled_values, print_json, print_notes
from station.errors import StationError

_TABLE_NAMES = (
    "return, months, years, storms, exceedance, occurrence, scatter, energy, persistence, losses, "
    "correlation, spectra, rose, windows or reference"
)


def climate(
    *,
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
    show_windows: Annotated[
        bool, Option("--windows", help="The chance of a weather window, and the wait for one, by month.")
    ] = False,
    window_options: WindowOptions,
    reference_options: ReferenceOptions,
    as_json: JsonOption = False,
) -> None:
    """Long-term statistics of the station's records, or of files."""
    from station.cli.views.climate import print_sheets, print_warnings
    from station.climate.json_values import json_value
    from station.climate.reference import compare_with_reference
    from station.climate.windows import weather_windows
    from station.report.climate.reference_sheets import describe_reference, reference_sheets
    from station.report.climate.sheets import all_sheets, key_facts
    from station.report.climate.window_sheets import window_sheets

    chosen = list(tables or ())
    if (show_windows or window_options.given) and "windows" not in chosen:
        chosen.append("windows")
    if "reference" in chosen and not reference_options.reference:
        raise StationError("the table 'reference' needs a longer series: name one with --reference")
    study = source.study()
    reference = reference_options.load(study.position)
    found = study.climate(balance=balance)
    by_name = all_sheets(found, season)
    windows = comparison = None
    if as_json or "windows" in chosen:
        heights_m, lengths_h = window_options.heights_m(), window_options.lengths_h()
        windows = weather_windows(study.series, heights_m, lengths_h, balance=balance)
        by_name["windows"] = list(window_sheets(windows))
    if reference:
        comparison = compare_with_reference(study.series, reference)
        by_name["reference"] = list(reference_sheets(comparison))
    if unknown := [name for name in chosen if name not in by_name]:
        raise StationError(f"there is no table {unknown[0]!r}: choose from {_TABLE_NAMES}")
    notes = (*study.notes, *(reference.notes if reference else ()))
    if as_json:
        further = {"filling": study.filling, "notes": notes, "windows": windows, "reference": comparison}
        print_json(found.json() | json_value(further))
    else:
        console().print(labelled_values([("Wave climate", study.name), *key_facts(found)]))
        print_sheets(sheet for name in chosen or by_name for sheet in by_name[name])
        if comparison:
            print(f"\n{describe_reference(comparison)}\n{comparison.summary}")
        absent = [f"These records give no {name} table." for name in chosen if not by_name[name]]
        others = [warning for part in (windows, comparison) if part for warning in part.warnings]
        print_warnings([*found.warnings, *others, *absent])
    print_notes(notes)


def report(
    *,
    context: Context,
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
    window_options: WindowOptions,
    reference_options: ReferenceOptions,
    sectors: Annotated[int, Option(metavar="N", help="Direction sectors for the design heights.")] = 8,
) -> None:
    """Write the wave climate and design waves as a report."""
    if output.suffix.lower() not in (".html", ".htm"):
        raise StationError(
            f"cannot write a report to {output}: end its name with .html, and print that to PDF"
        )
    if not output.parent.is_dir():
        raise StationError(f"the folder {output.parent} does not exist: make it, or change --output")
    method, method_notes = method_options.for_series(method_options.method(), context)
    targets, study = target_options.targets(), source.study()
    site = site_options.applied_to(study.site())
    from station.climate.reference import compare_with_reference
    from station.climate.windows import weather_windows

    windows = weather_windows(study.series, window_options.heights_m(), window_options.lengths_h())
    reference = reference_options.load(study.position)
    comparison = compare_with_reference(study.series, reference) if reference else None
    notes = (*study.notes, *(reference.notes if reference else ()))
    study = replace(study, name=title or study.name, depth_m=site.depth_m, notes=notes)
    from station.report.document import report_html  # slow to import, so only after the checks above

    page = report_html(study, method, targets, site, sectors=sectors, windows=windows, comparison=comparison)
    output.write_text(page, encoding="utf-8", errors="replace")
    print(f"Wrote {output}.")
    print_notes([*study.notes, *method_notes])
