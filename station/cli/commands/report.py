"""`station report`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from station.cli.grouping import grouped
from station.cli.method_options import MethodOptions, SiteOptions, TargetOptions
from station.cli.study_options import StudyOptions, tell
from station.errors import StationError


def register(app: typer.Typer) -> None:
    app.command()(grouped(report))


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
