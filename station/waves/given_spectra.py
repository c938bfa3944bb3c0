"""The parameters of spectra that somebody else has estimated, by the formulas of the station's own."""

from functools import lru_cache

import numpy as np

from station.array_types import Floats
from station.waves.arrays import Coefficients
from station.waves.directions import BandDirections
from station.waves.spectra import SpectralPlan, Spectrum
from station.waves.spectral_parameters import spectral_parameters

# These need the length of the record or the depth of the water, which a spectrum does not tell.
_UNKNOWN = ("hm0_lower_m", "hm0_upper_m", "power_kw_m")


class _GivenBands(SpectralPlan):
    """A plan with no samples, in which each band is one line."""

    @property
    def line_width_hz(self) -> Floats:
        return self.width_hz[self.counted_bands]


def given_parameters(
    frequency_hz: Floats,
    width_hz: Floats,
    density_m2_hz: Floats,
    c1: Coefficients,
    check_factor: Floats,
    *,
    true_north: bool,
) -> dict[str, Floats]:
    """Return the spectral and directional parameters of each spectrum, by the names in parameters.py.

    Args:
        frequency_hz: The centres of the bands.
        width_hz: Their widths.
        density_m2_hz: A row for each spectrum, with no NaN.
        c1: a1 + i b1 of each band, or NaN.
        check_factor: That of each band, or NaN.
        true_north: Whether `c1` is to true north. The declination is then 0, as for a GPS buoy.

    Returns:
        An array for each parameter, with NaN where it has no value.

    Example:
        >>> hz, density = np.array([0.1, 0.2]), np.array([[2.0, 0.5]])
        >>> found = given_parameters(hz, np.full(2, 0.1), density, np.array([[0.9j, 0.9j]]), density * np.nan,
        ...                          true_north=True)
        >>> [float(found[name][0]) for name in ("hm0_m", "tp_s", "direction_true_deg")]
        [2.0, 10.0, 90.0]
    """
    plan, unknown = _plan(tuple(frequency_hz), tuple(width_hz)), np.full(len(density_m2_hz), np.nan)
    spectrum = Spectrum(plan, density_m2_hz, density_m2_hz, unknown, unknown)
    at_peak = c1[np.arange(len(c1)), spectrum.peak_band]
    declination_deg = np.where(np.isfinite(c1).any(axis=1) & true_north, 0.0, np.nan)
    with np.errstate(invalid="ignore", divide="ignore"):
        values = spectral_parameters(spectrum, None)
        # Providers give no direction for a band that has little energy, so it adds nothing to a mean.
        values |= BandDirections(np.nan_to_num(c1), c1, check_factor).parameters(spectrum, declination_deg)
    values["spread_deg"][np.isnan(at_peak)] = np.nan
    values["declination_deg"] = declination_deg
    return {name: column for name, column in values.items() if name not in _UNKNOWN}


@lru_cache(maxsize=8)
def _plan(centres_hz: tuple[float, ...], widths_hz: tuple[float, ...]) -> SpectralPlan:
    band_hz, none = np.array(centres_hz), np.empty(0, np.intp)
    counted = slice(int(band_hz[0] == 0), len(band_hz))
    return _GivenBands(
        0.0, none, np.empty(0), band_hz, np.empty(0), counted, none, band_hz, np.array(widths_hz), counted
    )
