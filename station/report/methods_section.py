"""The report's account of how its figures were made."""

from collections.abc import Iterator

from station.climate import Climate
from station.report.fits import Fits
from station.report.page import Block, Notice, Section, Terms
from station.report.study import Study

_SYMBOLS = (
    "Hm0, or Hs, is the significant wave height, four times the root of the spectrum's area. Tz is the "
    "zero-crossing period, Tm01 the mean period, Te the energy period and Tp the peak period. Qp is the "
    "spectrum's peakedness."
)
_CLIMATE = (
    (
        "Persistence",
        "Up to seven missing records are filled along a straight line. A spell that a longer gap cuts "
        "counts as lasting at least as long as it was seen.",
    ),
    ("Power", "The record's own where it has one, and otherwise 0.49 Hm0² Te kW/m, as in deep water."),
)
_EXTREMES = (
    (
        "All records",
        "With M records a year, the N-year height is exceeded by one record in M N (Rossouw 1989). The "
        "limits come from resampling whole years, or months in a short record, to keep serial correlation.",
    ),
    (
        "Maxima and peaks",
        "Blocks follow the calendar. Storms are spells over a threshold, {separation:g} h or more apart. The "
        "limits are pivotal: the fit's error is simulated, with a new fit to each sample.",
    ),
    (
        "Missed peaks",
        "A lower bound enters the likelihood as the probability of a higher value (Stanton 1984). Which "
        "maxima are lower bounds is judged from the gaps.",
    ),
    (
        "Highest waves",
        "Hmax is the most probable highest of the Rayleigh waves of three hours at that Hs. The "
        "individual wave is exceeded once in the return period when all sea states are counted (Thorne and "
        "Gleason 1986). Group heights keep the ratios that Rossouw (1989) measured in storms.",
    ),
    (
        "Not allowed for",
        "Breaking and shoaling, a changing climate, and storms of a kind that the record does not hold.",
    ),
)
_REFERENCES = (
    ("Rossouw 1989", "Design waves for the South African coastline. PhD thesis, University of Stellenbosch."),
    (
        "Stanton 1984",
        "Return wave heights off South Uist estimated from seven years of data. Institute of Oceanographic "
        "Sciences, report 164.",
    ),
    (
        "Thorne and Gleason 1986",
        "Waves recorded off Kinnairds Head. Institute of Oceanographic Sciences, report 226.",
    ),
)


def methods_section(study: Study, climate: Climate | None, fits: Fits | None) -> Section:
    return Section("Methods", _blocks(study, climate, fits))


def _blocks(study: Study, climate: Climate | None, fits: Fits | None) -> Iterator[Block]:
    yield _SYMBOLS
    terms = [("Records", f"From {study.source or 'a series'}. Only good and suspect records are used.")]
    if climate:
        weights = "Each record counts for the time that it stands for, and never across a gap. " + (
            "Each calendar month counts for its length, however much of it was recorded (Stanton 1984)."
            if climate.balanced
            else "Some calendar months were not recorded, so the figures are not those of a whole year."
        )
        terms += [("Weights", weights), *_CLIMATE]
        held = {"periods": climate.scatter, "spectra": climate.spectra, "directions": climate.rose}
        if absent := " or ".join(name for name, found in held.items() if not found):
            terms.append(("Not shown", f"The records hold no {absent}."))
    if fits:
        separation = fits.chosen.fitted.method.separation_h
        terms += [(term, text.format(separation=separation)) for term, text in _EXTREMES]
    yield Terms([*terms, *_REFERENCES])
    if study.notes:
        yield Notice("Assumed in reading the data", [f"{note}." for note in study.notes])
