"""Quality control and analysis of wave records, on NumPy arrays."""

from station.waves.analysis import analyse, significant_heights
from station.waves.covariance import covariance_spectrum
from station.waves.flags import Flag, roll_up
from station.waves.parameters import PARAMETERS
from station.waves.qartod import SERIES_MEMORY, series_flags
from station.waves.quality.severities import SEVERITY_TESTS
from station.waves.recipe import Recipe, Response
from station.waves.result import Analysis, Reason

__all__ = [
    "PARAMETERS",
    "SERIES_MEMORY",
    "SEVERITY_TESTS",
    "Analysis",
    "Flag",
    "Reason",
    "Recipe",
    "Response",
    "analyse",
    "covariance_spectrum",
    "roll_up",
    "series_flags",
    "significant_heights",
]
