"""The report's sections on design waves: from the return values to the other methods."""

import math
from collections.abc import Iterator
from dataclasses import replace

from station.climate import Breakdown, Design, Series, goodness_of_fit, select
from station.report.design import figures, sheets
from station.report.design.basis import DesignBasis
from station.report.design.breakdown import breakdown_sheet, is_by_month
from station.report.design.contour_section import contour_section
from station.report.design.recommendation import DesignFits, caution_box, describe_spread
from station.report.drawing import draw_svg
from station.report.page import Element, ReportSections, paragraph


def design_sections(fits: DesignFits, basis: DesignBasis) -> ReportSections:
    """Return the sections in order."""
    return {
        "Return values": _return_values(fits),
        "The design sea": _sea(fits.chosen, basis.series),
        "Extremes by direction": _breakdown(basis, basis.sectors),
        "Extremes by month": _breakdown(basis, basis.months),
        "Contours of height and period": [
            *contour_section(basis.contours, basis.series),
            *caution_box([*basis.contour_warnings()]),
        ],
        "Other methods": _other_methods(fits),
        "Probability papers": _papers(fits),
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
    tested = next((design for design in of_storms if design.fitted.converged), None)
    if tested:
        for sheet in sheets.tests_of_fit(goodness_of_fit(tested.fitted), ()):
            note = "A p under 0.05 speaks against the fit, or for the richer of two models."
            model = "fitted by likelihood" if tested.is_recommended else tested.model_title
            title = f"{sheet.title}: {tested.sample_title}, {model}"
            yield replace(sheet, title=title, note=note)
    for sheet in sheets.tests_of_fit((), select(fits.chosen.fitted)):
        yield replace(sheet, title=f"{sheet.title}: {fits.chosen.sample_title}")


def _draw_papers(designs: list[Design], caption: str) -> Iterator[Element]:
    if groups := figures.by_paper(designs):
        yield draw_svg(caption, 2.6 * math.ceil(len(groups) / 2), figures.papers, groups)


def _return_values(fits: DesignFits) -> Iterator[Element]:
    chosen = fits.chosen
    yield (
        "The N-year value is exceeded on average once in N years. A structure that stands for N years has "
        "about two chances in three of meeting it."
    )
    if chosen.fitted.converged:
        others = [each for each in (fits.first("all"), fits.recommended) if each and each is not chosen]
        caption = (
            "The measured storms against the fit. The highest few scatter widely by chance. A fit to all "
            "records counts records and not storms, so at short periods it should lie above the storms."
        )
        yield draw_svg(
            caption, 3.8, figures.return_values, chosen, others, fits.recommended or fits.first("peaks")
        )
        yield replace(sheets.return_values(chosen), title=sheets.describe_fit(chosen))
        yield from sheets.parameters(chosen)
    if chosen.lower_bounds:
        yield (
            "Where a gap lies beside a high sea, or much of a period was not recorded, the maximum is only a "
            "lower bound. Bayesian and likelihood fits take it so, with a weight for how much the gap "
            "probably hid."
        )
    yield from sheets.doubts(chosen)


def _sea(design: Design, series: Series) -> Iterator[Element]:
    if sea := design.rarest.sea:
        depth_m, target = design.site.depth_m, design.rarest.target
        yield paragraph(
            f"For {target}, the sea has Hs {sea.hs_m:.1f} m, Tz {sea.tz_s:.1f} s and Tp {sea.tp_s:.1f} s, "
            f"with a highest wave of {sea.hmax_m:.1f} m.",
            f"That is {sea.hmax_m / depth_m:.2f} of the {depth_m:g} m of water; waves break at about 0.8."
            if depth_m
            else "The depth was not given, so the crest is that of deep water, and no wave has been checked "
            "against breaking.",
            "The highest wave and the groups of high waves have about the period Tp, and the same range.",
        )
        caption = "JONSWAP design spectra, and the period that goes with a height."
        yield draw_svg(caption, 2.7, figures.design_sea, design, sea, series)
        yield from sheets.design_seas(design)


def _breakdown(basis: DesignBasis, found: Breakdown | None) -> Iterator[Element]:
    if found is None:
        return
    kind = "month" if is_by_month(found) else "sector"
    if all(subset.refusal for subset in found.subsets):
        yield f"No {kind} has enough storms for a height of its own. Use the design sea for all of them."
        return
    refused = " One without a bar has too few storms." if any(each.refusal for each in found.subsets) else ""
    yield draw_svg(f"Design heights by {kind}.{refused}", 2.6, figures.breakdown, found)
    yield breakdown_sheet(found)
    yield from caution_box(basis.breakdown_warnings(found))


def _other_methods(fits: DesignFits) -> Iterator[Element]:
    yield describe_spread(fits)
    if fits.chosen.fitted.converged:
        caption = "The methods compared, with their limits. The dashed line is the highest Hm0 measured."
        height_in = 0.7 + 0.21 * len(fits.designs)
        yield draw_svg(caption, height_in, figures.comparison, fits.designs, fits.chosen.highest_measured_m)
    yield sheets.comparison(fits.designs)
