"""The report as one self-contained page."""

from collections.abc import Iterator, Sequence

from station.climate import Climate, Method, Site, Target, TooLittleData
from station.report import climate_words as words
from station.report.climate.sections import climate_sections
from station.report.design.sections import cautions, design_sections, design_warnings, findings
from station.report.fits import Fits
from station.report.methods_section import methods_section
from station.report.page import Block, Notice, Section, Terms, paragraph, render
from station.report.study import Study


def report_html(
    study: Study,
    method: Method | None = None,
    targets: Sequence[Target | float] = (),
    site: Site | None = None,
) -> str:
    """The climate and the design waves. With too little data for those, the page says so in their place."""
    climate, fits, refusal = study.climate(), None, ""
    try:
        fits = Fits.of(study.series, method or Method(), targets, site or study.site())
    except TooLittleData as error:
        refusal = str(error)
    whole = fits and fits.first("all")
    missed = [doubt.period for doubt in whole.lower_bounds] if whole else []
    sections = [
        Section("Summary", _summary(climate, fits, refusal)),
        *climate_sections(climate, study.series, missed),
        *(design_sections(fits, study.series) if fits else ()),
        methods_section(study, climate, fits),
    ]
    return render("Wave climate and design waves", study.name, _subtitle(study), sections)


def design_html(study: Study, method: Method | None = None, targets: Sequence[Target | float] = ()) -> str:
    """The design waves alone. Raises `TooLittleData` if the record cannot give them."""
    fits = Fits.of(study.series, method or Method(), targets, study.site())
    sections = [
        Section("Summary", [*findings(fits), *cautions(design_warnings(fits))]),
        *design_sections(fits, study.series),
        methods_section(study, None, fits),
    ]
    return render("Design waves", study.name, _subtitle(study), sections)


def _summary(climate: Climate, fits: Fits | None, refusal: str) -> Iterator[Block]:
    yield paragraph(
        words.heights(climate), words.seasons(climate), words.directions(climate), words.highest(climate)
    )
    yield Terms(words.key_facts(climate))
    if fits:
        yield from findings(fits)
    else:
        yield Notice("No design wave", [f"{refusal[:1].upper()}{refusal[1:]}."])
    yield from cautions([*design_warnings(fits), *climate.warnings] if fits else climate.warnings)


def _subtitle(study: Study) -> str:
    parts = [f"{words.long_date(study.series.start_us)} to {words.long_date(study.series.stop_us - 1)}"]
    if study.position:
        latitude, longitude = study.position[0], (study.position[1] + 180) % 360 - 180
        parts.append(
            f"{abs(latitude):.3f}° {'NS'[latitude < 0]}, {abs(longitude):.3f}° {'EW'[longitude < 0]}"
        )
    if study.depth_m:
        parts.append(f"{study.depth_m:g} m of water")
    return " · ".join(parts)
