"""The wave climate and the design waves of a site, from years of records.

Both start from a `Series`. `climate` describes the seas that were recorded (see docs/climate.md). `design`
estimates the rare seas that a structure must survive (see docs/design-waves.md and the package `extremes`).

Hm0 is the significant wave height, which is called Hs in a design. Tz, Tm01, Te and Tp are the zero-crossing,
mean, energy and peak periods. Times are microseconds since 1970 UTC. NaN stands for a value that is unknown.
"""

from station.climate.conversions import as_hm0, ship_periods
from station.climate.correlation import fill_from
from station.climate.errors import ClimateError, TooLittleData
from station.climate.extremes.breakdown import Breakdown, by_month, by_sector
from station.climate.extremes.contour import Contour, contours
from station.climate.extremes.design import compare, design, given_gumbel, south_africa
from station.climate.extremes.design_result import Design
from station.climate.extremes.design_sea import Site, design_sea
from station.climate.extremes.goodness_of_fit import goodness_of_fit, select
from station.climate.extremes.method import Method, Target
from station.climate.extremes.samples.from_tables import classes, maxima
from station.climate.extremes.samples.sample import Sample
from station.climate.occurrence import Spectra
from station.climate.reference import Reference, ReferenceComparison, compare_with_reference
from station.climate.series import Series
from station.climate.summary import Climate, climate
from station.climate.windows import WeatherWindows, weather_windows

__all__ = [
    "Breakdown",
    "Climate",
    "ClimateError",
    "Contour",
    "Design",
    "Method",
    "Reference",
    "ReferenceComparison",
    "Sample",
    "Series",
    "Site",
    "Spectra",
    "Target",
    "TooLittleData",
    "WeatherWindows",
    "as_hm0",
    "by_month",
    "by_sector",
    "classes",
    "climate",
    "compare",
    "compare_with_reference",
    "contours",
    "design",
    "design_sea",
    "fill_from",
    "given_gumbel",
    "goodness_of_fit",
    "maxima",
    "select",
    "ship_periods",
    "south_africa",
    "weather_windows",
]
