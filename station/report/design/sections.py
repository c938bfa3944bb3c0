"""The report's sections on design waves: probability papers, return values and the design sea."""

import math
from collections.abc import Iterator
from dataclasses import replace

from station.climate import Design, Series, goodness_of_fit, select
from station.report.design import figures, sheets
from station.report.design.recommendation import DesignFits
from station.report.drawing import draw_svg
from station.report.page import Element, ReportSections, paragraph


def design_sections(fits: DesignFits, series: Series) -> ReportSections:
    """Return the sections in order."""
    return {
        "Probability papers": _papers(fits),
        "Return values": _return_values(fits, series),
        "The design sea": _sea(fits, series),
    }


def _papers(fits: DesignFits) -> Iterator[Element]:
    yield (
        "On its own probability paper a distribution is a straight line. A fit that passes below the highest "
        "points understates the extremes. The dotted upright marks the probability that goes with "
        f"{fits.chosen.rarest.target}."
    )
    of_records = [design for design in fits.designs if design.fitted.sample.kind == "all"]
    caption = "All records, by the upper edges of their classes. The top points rest on very few storms."
    yield from _draw_papers(of_records, caption)
    of_storms = [design for design in fits.designs if design.fitted.sample.kind != "all"]
    caption = "Maxima and storm peaks at Gringorten's positions, with ranks that allow for lower bounds."
    yield from _draw_papers(of_storms, caption)
    tested = next((design for design in fits.recommended if design.fitted.sample.kind != "all"), None)
    if tested:
        for sheet in sheets.tests_of_fit(goodness_of_fit(tested.fitted), ()):
            note = "A p under 0.05 speaks against the fit, or for the richer of two models."
            title = f"{sheet.title}: {tested.sample_title}, {tested.model_title}"
            yield replace(sheet, title=title, note=note)
    for sheet in sheets.tests_of_fit((), select(fits.chosen.fitted)):
        yield replace(sheet, title=f"{sheet.title}: {fits.chosen.sample_title}")


def _draw_papers(designs: list[Design], caption: str) -> Iterator[Element]:
    if groups := figures.by_paper(designs):
        yield draw_svg(caption, 2.6 * math.ceil(len(groups) / 2), figures.papers, groups)


def _return_values(fits: DesignFits, series: Series) -> Iterator[Element]:
    chosen = fits.chosen
    yield (
        "The N-year value is exceeded on average once in N years. A structure that stands for N years has "
        "about two chances in three of meeting it."
    )
    if fits.recommended:
        caption = (
            f"Return values with their {100 * chosen.fitted.method.confidence:g} % limits. A fit to all "
            "records counts records and not storms, so at short periods it should lie above the storms."
        )
        yield draw_svg(caption, 3.6, figures.return_values, fits.recommended, fits.first("peaks"))
    for design in fits.recommended:
        [fitted, *seasonal] = design.parameters()
        known = {name: value for name, value in fitted.items() if name != "month" and value is not None}
        values = (f"{name.removesuffix('_m')} {value:.3f}" for name, value in known.items())
        note = "" if seasonal else f"Fitted {', '.join(values)}."
        yield replace(sheets.return_values(design), title=sheets.describe_fit(design), note=note)
        if seasonal:
            yield from sheets.parameters(design)
    if chosen.lower_bounds:
        yield (
            "Where a gap lies beside a high sea, or much of a period was not recorded, the maximum is only a "
            "lower bound. Likelihood fits take it so, with a weight for how much the gap probably hid."
        )
    yield from sheets.doubts(chosen)
    if fits.recommended:
        caption = "The methods compared, with their limits. The dashed line is the highest Hm0 recorded."
        height_in = 0.7 + 0.21 * len(fits.designs)
        yield draw_svg(caption, height_in, figures.comparison, fits.designs, series.hm0_m.max())
    yield sheets.comparison(fits.designs)


def _sea(fits: DesignFits, series: Series) -> Iterator[Element]:
    design = fits.overruling or fits.chosen
    if sea := design.rarest.sea:
        depth_m, target = design.site.depth_m, design.rarest.target
        yield paragraph(
            f"For {target}, the fit to {design.sample_title} gives a sea of Hs {sea.hs_m:.1f} m, Tz "
            f"{sea.tz_s:.1f} s and Tp {sea.tp_s:.1f} s, with a highest wave of {sea.hmax_m:.1f} m.",
            f"That is {sea.hmax_m / depth_m:.2f} of the {depth_m:g} m of water; waves break at about 0.8."
            if depth_m
            else "The depth was not given, so no wave has been checked against breaking.",
        )
        caption = "JONSWAP design spectra, and the period that goes with a height."
        yield draw_svg(caption, 2.7, figures.design_sea, design, sea, series)
        for each in (design, fits.chosen) if fits.overruling else (design,):
            for sheet in sheets.design_seas(each):
                yield replace(sheet, title=f"{sheet.title}, from {each.sample_title}")
