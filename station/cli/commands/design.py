"""`station design`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from station.cli import output
from station.cli.grouping import grouped
from station.cli.method_options import MethodOptions, SiteOptions, TargetOptions
from station.cli.options import AsJson
from station.cli.study_options import StudyOptions, tell
from station.cli.table_options import TableOptions
from station.errors import StationError

if TYPE_CHECKING:
    from station.climate import Sample, Series, Site


def register(app: typer.Typer) -> None:
    app.command()(grouped(design))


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
    from station.cli.design_view import json_rows, print_comparison, print_design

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
