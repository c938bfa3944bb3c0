"""The sections of a report on the extremes."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from station.climate import Series, goodness_of_fit, select
from station.climate.extremes.cautions import of_depth
from station.report.design import figures, sheets
from station.report.design import recommendation as words
from station.report.drawing import drawn
from station.report.fits import Fits
from station.report.page import Block, Notice, Section, Verdict, paragraph


def findings(fits: Fits) -> Iterator[Block]:
    yield paragraph(words.headline(fits.chosen), words.checks(fits))
    if verdict := words.verdict(fits):
        yield Verdict(verdict)
    if len(fits.recommended) > 1:
        yield replace(sheets.comparison(fits.recommended), title="Design Hs (m)", note=_limits_note(fits))
    yield words.spread(fits)


def _limits_note(fits: Fits) -> str:
    return f"The limits are those for {fits.chosen.rarest.target}."


def design_warnings(fits: Fits) -> list[str]:
    """Those of the chosen fit, and any about the depth for a fit that overrules it."""
    if higher := fits.overruling:
        sea = higher.rarest.sea
        depth = of_depth(f"the {higher.sample_title}", sea.hmax_m, higher.site.depth_m) if sea else ()
        return [*fits.chosen.warnings, *depth]
    return list(fits.chosen.warnings)


def cautions(warnings: Sequence[str]) -> Iterator[Block]:
    """Without the asides that name options of the command."""
    if warnings:
        yield Notice(
            "Cautions", [re.sub(r" \(--[^)]*\)", "", warning) for warning in dict.fromkeys(warnings)]
        )


def design_sections(fits: Fits, series: Series) -> list[Section]:
    return [
        Section("Probability papers", _papers(fits)),
        Section("Return values", _return_values(fits, series)),
        Section("The design sea", _sea(fits, series)),
    ]


def _papers(fits: Fits) -> Iterator[Block]:
    papers = figures.by_paper(fits.designs)
    yield (
        "On its own probability paper a distribution is a straight line. A fit that passes below the highest "
        "points understates the extremes. The dotted upright marks the probability that goes with "
        f"{fits.chosen.rarest.target}."
    )
    for whole, caption in (
        (
            True,
            "All records, by the upper edges of their classes. The top points rest on very few storms.",
        ),
        (False, "Maxima and storm peaks at Gringorten's positions, with ranks that allow for lower bounds."),
    ):
        if shown := {key: d for key, d in papers.items() if (d[0].fitted.sample.kind == "all") == whole}:
            yield drawn(caption, 2.6 * -(-len(shown) // 2), figures.papers, shown)
    tested = next((design for design in fits.recommended if design.fitted.sample.kind != "all"), None)
    if tested:
        for sheet in sheets.tests_of_fit(goodness_of_fit(tested.fitted), ()):
            note = "A p under 0.05 speaks against the fit, or for the richer of two models."
            yield replace(
                sheet, title=f"{sheet.title}: {tested.sample_title}, {tested.model_title}", note=note
            )
    for sheet in sheets.tests_of_fit((), select(fits.chosen.fitted)):
        yield replace(sheet, title=f"{sheet.title}: {fits.chosen.sample_title}")


def _return_values(fits: Fits, series: Series) -> Iterator[Block]:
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
        yield drawn(caption, 3.6, figures.return_values, fits.recommended, fits.first("peaks"))
    for design in fits.recommended:
        [fitted, *seasonal] = design.parameters()
        values = (
            f"{name.removesuffix('_m')} {fitted[name]:.3f}"
            for name in list(fitted)[1:]
            if fitted[name] is not None
        )
        note = "" if seasonal else f"Fitted {', '.join(values)}."
        yield replace(sheets.return_values(design), title=sheets.fitted_to(design), note=note)
        yield from sheets.parameters(design) if seasonal else ()
    if chosen.lower_bounds:
        yield (
            "Where a gap lies beside a high sea, or much of a period was not recorded, the maximum is only a "
            "lower bound. Likelihood fits take it so, with a weight for how much the gap probably hid."
        )
    yield from sheets.doubts(chosen)
    if fits.recommended:
        caption = "The methods compared, with their limits. The dashed line is the highest Hm0 recorded."
        yield drawn(
            caption, 0.7 + 0.21 * len(fits.designs), figures.comparison, fits.designs, series.hm0_m.max()
        )
    yield sheets.comparison(fits.designs)


def _sea(fits: Fits, series: Series) -> Iterator[Block]:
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
        yield drawn(caption, 2.7, figures.design_sea, design, sea, series)
        for each in (design, fits.chosen) if fits.overruling else (design,):
            for sheet in sheets.design_seas(each):
                yield replace(sheet, title=f"{sheet.title}, from {each.sample_title}")
