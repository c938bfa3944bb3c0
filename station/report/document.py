"""Assembles the report, as one HTML page that needs no other file."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from station.climate import (
    Climate,
    Method,
    ReferenceComparison,
    Site,
    Target,
    TooLittleData,
    WeatherWindows,
    weather_windows,
)
from station.climate.extremes.breakdown import USUAL_SECTORS
from station.report.climate.sections import climate_sections, climate_summary, long_date
from station.report.design.basis import DesignBasis
from station.report.design.recommendation import DesignFits, caution_box, design_summary
from station.report.design.sections import design_sections
from station.report.page import Callout, Definitions, Element, ReportSections, render_page
from station.report.place import Place
from station.report.study import Study

# The text of the section "Methods".
_SYMBOLS = (
    "Hm0, or Hs, is the significant wave height, four times the root of the spectrum's area. Tz is the "
    "zero-crossing period, Tm01 the mean period, Te the energy period and Tp the peak period. Qp is the "
    "spectrum's peakedness."
)
_CLIMATE_METHODS = {
    "Persistence": (
        "Up to seven missing records are filled along a straight line. A spell that a longer gap cuts "
        "counts as lasting at least as long as it was seen."
    ),
    "Power": "The record's own where it has one, and otherwise 0.49 Hm0² Te kW/m, as in deep water.",
}
_DESIGN_METHODS = {
    "The recommended method": (
        "The highest storm peaks are kept, 15 times the root of the years recorded. They give the posterior "
        "of a generalised Pareto distribution, with a normal prior for its shape (mean 0, deviation 0.15). "
        "The N-year height is the one that is exceeded once in N years on average over that posterior. It is "
        "usually too high on a short record. A lone false height is left out."
    ),
    "All records": (
        "With M records a year, the N-year height is exceeded by one record in M N (Rossouw 1989). The "
        "limits come from resampling whole years, or months in a short record, to keep serial correlation."
    ),
    "Maxima and peaks": (
        "Blocks follow the calendar. Storms are spells over a threshold, {separation:g} h or more apart. The "
        "limits are pivotal: the fit's error is simulated, with a new fit to each sample."
    ),
    "Missed peaks": (
        "A lower bound enters the likelihood as the probability of a higher value (Stanton 1984). Which "
        "maxima are lower bounds is judged from the gaps."
    ),
    "Highest waves": (
        "Hmax is the most probable highest of the Rayleigh waves of three hours at that Hs. The crest is "
        "that of a second-order, short-crested sea (Forristall 2000). The individual wave is exceeded once "
        "in the return period when the lesser seas are counted too. Group heights keep the ratios that "
        "Rossouw (1989) measured in storms."
    ),
    "Not allowed for": (
        "Breaking and shoaling, a changing climate, and storms of a kind that the record does not hold."
    ),
}
_REFERENCES = {
    "Forristall 2000": (
        "Wave crest distributions: observations and second-order theory. Journal of Physical Oceanography 30."
    ),
    "Rossouw 1989": "Design waves for the South African coastline. PhD thesis, University of Stellenbosch.",
    "Stanton 1984": (
        "Return wave heights off South Uist estimated from seven years of data. Institute of Oceanographic "
        "Sciences, report 164."
    ),
    "Thorne and Gleason 1986": (
        "Waves recorded off Kinnairds Head. Institute of Oceanographic Sciences, report 226."
    ),
}


def report_html(
    study: Study,
    method: Method | None = None,
    targets: Sequence[Target | float] = (),
    site: Site | None = None,
    *,
    sectors: int = USUAL_SECTORS,
    windows: WeatherWindows | None = None,
    comparison: ReferenceComparison | None = None,
) -> str:
    """Return the report on a site's wave climate and design waves, as `station report` writes it.

    If there is too little data for a design wave, the report says so and gives the climate alone.

    Args:
        study: The site's records.
        method: How to fit the design waves. The default is `Method()`, as for `station design`.
        targets: Return periods in years, or a `Target` for a design life and a risk. The default is the
            usual return periods.
        site: The depth in metres and the shape of the design sea. The default is `study.site()`.
        sectors: The number of direction sectors, if the records have directions.
        windows: The weather windows to show. The default is `weather_windows(study.series)`.
        comparison: The result of `compare_with_reference`, to say whether the years were typical.

    Returns:
        An HTML page that contains its own styles and figures. Save it as UTF-8.

    Raises:
        ClimateError: The method does not suit the records, or its sample cannot give one of the targets.

    Example:
        Two days in which Hm0 is 1 m and 3 m by turns have a mean of 2 m, and are too few for a design wave.

        >>> import numpy as np
        >>> from station.climate import Series
        >>> time = np.arange("2026-01-01", "2026-01-03", 3, dtype="datetime64[h]")
        >>> page = report_html(Study("Pier", Series.of(time, np.tile([1.0, 3.0], 8))))
        >>> "Hm0 averages 2.00" in page, "No design wave" in page
        (True, True)
    """
    return _report_page(_DesignChapters(study, method, targets, site, sectors), windows, comparison)


def design_html(study: Study, method: Method | None = None, targets: Sequence[Target | float] = ()) -> str:
    """Return the part of the report that is about design waves, as a page of its own.

    Args:
        study: The site's records.
        method: How to fit the design waves. The default is `Method()`, as for `station design`.
        targets: Return periods in years, or a `Target` for a design life and a risk. The default is the
            usual return periods.

    Returns:
        An HTML page that contains its own styles and figures. Save it as UTF-8.

    Raises:
        TooLittleData: The records are too few for a design wave.
        ClimateError: The method does not suit the records, or its sample cannot give one of the targets.

    Example:
        Of 2922 records a year from a Gumbel distribution with a location of 2 m and a scale of 0.5 m, one
        in 100 years exceeds 2 + 0.5 ln(292200) = 8.3 m.

        >>> import numpy as np
        >>> from station.climate import Series
        >>> time = np.arange("2025", "2026", 3, dtype="datetime64[h]")
        >>> shares = np.random.default_rng(0).permutation(np.arange(0.5, len(time)) / len(time))
        >>> study = Study("Pier", Series.of(time, 2 - 0.5 * np.log(-np.log(shares))))
        >>> "significant wave height of 8.3" in design_html(study, Method("all", limits="none"), [100])
        True
    """
    return _design_page(_DesignChapters(study, method, targets))


def both_pages(study: Study) -> Iterator[tuple[str, str]]:
    """Yield ("report", `report_html(study)`) and ("design", `design_html(study)`), fitting and drawing once.

    Raises:
        TooLittleData: After the report, if the records are too few for a design wave.
    """
    design = _DesignChapters(study)
    yield "report", _report_page(design)
    yield "design", _design_page(design)


@dataclass(frozen=True)
class _DesignChapters:
    """The fits and the sections that both pages have. Each is computed when it is first needed."""

    study: Study
    method: Method | None = None
    targets: Sequence[Target | float] = ()
    site: Site | None = None
    sectors: int = USUAL_SECTORS

    @cached_property
    def fits(self) -> DesignFits:
        site = self.site or self.study.site()
        return DesignFits.of(self.study.series, self.method or Method(), self.targets, site)

    @cached_property
    def sections(self) -> ReportSections:
        basis = DesignBasis.fullest(self.fits.chosen, self.study.series, self.sectors)
        return {title: list(elements) for title, elements in design_sections(self.fits, basis).items()}


def _report_page(
    design: _DesignChapters,
    windows: WeatherWindows | None = None,
    comparison: ReferenceComparison | None = None,
) -> str:
    study = design.study
    climate, fits, refusal = study.climate(), None, ""
    try:
        fits = design.fits
    except TooLittleData as error:
        refusal = str(error)
    of_records = fits.first("all") if fits else None
    missed = [doubt.period for doubt in of_records.lower_bounds] if of_records else []
    sections: ReportSections = {
        "Summary": _summary(climate, fits, refusal, comparison),
        **(design.sections if fits else {}),
        **climate_sections(
            climate, study.series, missed, windows or weather_windows(study.series), comparison
        ),
        "Methods": _methods(study, climate, fits),
    }
    return render_page("Wave climate and design waves", study.name, _subtitle(study), sections)


def _design_page(design: _DesignChapters) -> str:
    sections: ReportSections = {
        "Summary": design_summary(design.fits),
        **design.sections,
        "Methods": _methods(design.study, None, design.fits),
    }
    return render_page("Design waves", design.study.name, _subtitle(design.study), sections)


def _summary(
    climate: Climate, fits: DesignFits | None, refusal: str, comparison: ReferenceComparison | None
) -> Iterator[Element]:
    if fits:
        yield from design_summary(fits)
    else:
        yield Callout("No design wave", [f"{refusal[:1].upper()}{refusal[1:]}."])
    yield from climate_summary(climate)
    warnings = [each for each in climate.warnings if not fits or each not in fits.chosen.warnings]
    if comparison:
        yield comparison.summary
        warnings += comparison.warnings
    yield from caution_box(warnings, "Cautions about the climate")


def _subtitle(study: Study) -> str:
    parts = [f"{long_date(study.series.start_us)} to {long_date(study.series.stop_us - 1)}"]
    parts += Place(study.position, study.depth_m).phrases()
    if study.share_at_place < 1:
        parts.append(f"{math.floor(100 * study.share_at_place)} % of the records are from there")
    return " · ".join(parts)


def _methods(study: Study, climate: Climate | None, fits: DesignFits | None) -> Iterator[Element]:
    yield _SYMBOLS
    terms = {"Records": f"From {study.source or 'a series'}. Only good and suspect records are used."}
    if climate:
        weights = "Each record counts for the time that it stands for, and never across a gap. " + (
            "Each calendar month counts for its length, however much of it was recorded (Stanton 1984)."
            if climate.balanced
            else "Some calendar months were not recorded, so the figures are not those of a whole year."
        )
        terms |= {"Weights": weights, **_CLIMATE_METHODS}
        held = {"periods": climate.scatter, "spectra": climate.spectra, "directions": climate.rose}
        if absent := " or ".join(name for name, found in held.items() if not found):
            terms["Not shown"] = f"The records hold no {absent}."
    if fits:
        separation = fits.chosen.fitted.method.separation_h
        terms |= {term: text.format(separation=separation) for term, text in _DESIGN_METHODS.items()}
    yield Definitions(terms | _REFERENCES)
    if study.notes:
        yield Callout("Assumed in reading the data", [f"{note}." for note in study.notes])
