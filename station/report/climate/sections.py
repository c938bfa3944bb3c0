"""The sections of a report on the everyday climate."""

from collections.abc import Iterator, Sequence

import numpy as np

from station.climate import Climate, Series
from station.report import climate_words as words
from station.report import record_figures
from station.report.climate import figures, sheets
from station.report.drawing import drawn
from station.report.page import Block, Section, Shaded, paragraph
from station.report.sheet import NAMES

_LEAST_FOR_SPELLS = 1 / 24  # years


def climate_sections(climate: Climate, series: Series, missed: Sequence[str]) -> list[Section]:
    """`missed` are the months whose peak was probably missed."""
    return [
        Section("Data return", _data_return(climate)),
        Section("Time series", _time_series(climate, series, missed)),
        Section("Occurrence and exceedance", _occurrence(climate)),
        Section("Scatter diagrams", _scatter(climate)),
        Section("Energy", _energy(climate)),
        Section("Persistence", _persistence(climate)),
        Section("Mean spectra", _spectra(climate)),
        Section("Wave rose", _rose(climate)),
    ]


def _data_return(climate: Climate) -> Iterator[Block]:
    yield paragraph(
        f"Accepted records cover {climate.return_percent:.1f} % of the period.",
        words.gaps(climate),
        words.memory(climate),
    )
    yield from map(Shaded, sheets.data_return(climate))
    if np.isfinite(climate.serial_correlation.coefficients[-1]):
        caption = "How long the sea remembers."
        if climate.losses.before:
            caption = (
                "Whether gaps favour storms (if not, the two curves agree), and how long the sea remembers."
            )
        yield drawn(caption, 2.4, record_figures.losses, climate)


def _time_series(climate: Climate, series: Series, missed: Sequence[str]) -> Iterator[Block]:
    yield paragraph(words.highest(climate), words.years(climate))
    height_in = 0.9 + 1.2 * len(record_figures.strips(series))
    yield drawn("Hm0 throughout the record.", height_in, record_figures.time_series, series, climate, missed)
    yield from sheets.storms(climate)
    yield from sheets.years(climate)


def _occurrence(climate: Climate) -> Iterator[Block]:
    yield paragraph(words.halves(climate), words.periods(climate))
    if sum(period.records > 0 for period in climate.calendar_months) > 2:
        yield drawn("The course of the year.", 2.4, record_figures.seasons, climate)
    yield from sheets.calendar_months(climate)
    caption = "Occurrence and exceedance, as shares of the time."
    yield drawn(caption, 0.5 + 1.3 * len(climate.occurrence), figures.occurrence, climate)
    yield from sheets.exceedance(climate)


def _scatter(climate: Climate) -> Iterator[Block]:
    if climate.scatter:
        yield (
            "Each cell gives the parts per thousand of the time spent in its class; + is under a half. "
            + words.commonest(climate)
        )
    for name, tables in climate.scatter.items():
        lines = "deep-water power" if name == "te_s" else f"steepness, 2π Hm0 / (g {NAMES[name]}²)"
        yield drawn(
            f"Hm0 against {NAMES[name]}, with lines of {lines}.", 3.5, figures.scatter, tables["year"], name
        )


def _energy(climate: Climate) -> Iterator[Block]:
    if "year" in climate.energy:
        yield words.power(climate)
        caption = "Parts per thousand of the energy in each class, with lines of deep-water power."
        yield drawn(caption, 3.5, figures.scatter, climate.energy["year"], "te_s")


def _persistence(climate: Climate) -> Iterator[Block]:
    if climate.years < _LEAST_FOR_SPELLS:
        yield "The record is too short to show how long calms and storms last."
    elif any(spells.per_year > 0 for spells in climate.persistence["storms"]):
        yield paragraph(
            words.spells(climate),
            "One record beyond the height ends a spell, so frequent records give more and shorter spells.",
        )
        yield drawn("Spells of Hm0 below a height and above it.", 2.6, figures.persistence, climate)
        yield from sheets.persistence(climate)


def _spectra(climate: Climate) -> Iterator[Block]:
    if climate.spectra and climate.spectra.classes:
        low, high = (figures.well_filled(climate.spectra)[end] for end in (0, -1))
        yield (
            f"The mean spectrum peaks at {1 / low.peak_hz:.1f} s in the lowest seas and at "
            f"{1 / high.peak_hz:.1f} s in those of {high.from_hm0_m:g} to {high.to_hm0_m:g} m."
        )
        caption = "Spectra by class of height, with the number of records in each."
        yield drawn(caption, 2.9, figures.spectra, climate.spectra)


def _rose(climate: Climate) -> Iterator[Block]:
    if climate.rose:
        yield words.directions(climate)
        yield drawn("Where the waves come from, as a share of the time.", 3.4, figures.rose, climate.rose)
