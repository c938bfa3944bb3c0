"""Wave climate and design waves from years of records. See docs/climate.md and docs/design-waves.md."""

from station.climate.conversions import as_hm0, ship_periods
from station.climate.correlation import fill_from
from station.climate.errors import ClimateError, TooLittleData
from station.climate.extremes.design import compare, design, given_gumbel, south_africa
from station.climate.extremes.design_result import Design
from station.climate.extremes.design_sea import Site, design_sea
from station.climate.extremes.goodness_of_fit import goodness_of_fit, select
from station.climate.extremes.method import Method, Target
from station.climate.extremes.samples.from_tables import classes, maxima
from station.climate.extremes.samples.sample import Sample
from station.climate.occurrence import Spectra
from station.climate.series import Series
from station.climate.summary import Climate, climate

__all__ = [
    "Climate",
    "ClimateError",
    "Design",
    "Method",
    "Sample",
    "Series",
    "Site",
    "Spectra",
    "Target",
    "TooLittleData",
    "as_hm0",
    "classes",
    "climate",
    "compare",
    "design",
    "design_sea",
    "fill_from",
    "given_gumbel",
    "goodness_of_fit",
    "maxima",
    "select",
    "ship_periods",
    "south_africa",
]
