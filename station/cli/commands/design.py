"""The command `station design`."""

from collections.abc import Sequence
from dataclasses import astuple
from typing import TYPE_CHECKING, Annotated

from typer import Context, Option

from station.cli.options.common import JsonOption
from station.cli.options.design import BasisOptions, MethodOptions, SiteOptions, TargetOptions
from station.cli.options.study import DesignInputOptions, StudyOptions
from station.cli.views.output import print_json_list, print_notes
from station.errors import StationError

if TYPE_CHECKING:
    from station.climate import Sample, Series, Site


def design(
    context: Context,
    target_options: TargetOptions,
    basis_options: BasisOptions,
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

    With no choice of method: the recommended one, a Bayesian fit to the highest storms.
    """
    from station.cli.views.climate import json_rows, print_comparison, print_design
    from station.climate import Series, Site, compare
    from station.climate import design as design_of
    from station.report.design.basis import DesignBasis

    method, targets = method_options.method(), target_options.targets()
    notes: Sequence[str] = ()
    basis, wants_basis = None, basis_options != BasisOptions()
    if wants_basis and side_by_side:
        raise StationError("--sectors, --by-month and --contour go with one method: leave out --compare")
    if wants_basis and (design_input.is_distribution or design_input.is_maxima or design_input.classes):
        raise StationError("--sectors, --by-month and --contour need a series of records: leave them out")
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
        elif isinstance(data, Series):
            method, method_notes = method_options.for_series(method, context)
            designs, notes = [design_of(data, method, targets, site)], [*notes, *method_notes]
            if wants_basis:
                sectors, months, contour = astuple(basis_options)
                basis = DesignBasis.of(designs[0], data, sectors=sectors, months=months, contour=contour)
        else:
            designs = [design_of(data, method, targets, site)]
    if as_json:
        rows = [row for each in designs for row in json_rows(each, tests=tests, spectrum=spectrum)]
        rows = [row | {"notes": list(notes)} for row in rows]
        print_json_list([row | basis.json(i) for i, row in enumerate(rows)] if basis else rows)
    elif side_by_side:
        print_comparison(designs, tests=tests)
    else:
        print_design(designs[0], tests=tests, spectrum=spectrum, basis=basis)
    print_notes(notes)
    if basis and basis.refusals:  # the exit status must tell a script that the answer is not whole
        raise StationError(". Also, ".join(basis.refusals.values()))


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
