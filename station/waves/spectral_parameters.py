"""The formulas of the parameters that come from a record's spectrum.

To add one, put its formula in the dictionary that `spectral_parameters` returns, under the name of its row in
parameters.py. A formula works on a group of records at once, and gives an array with a value for each.
"""

from functools import lru_cache

import numpy as np

from station.array_types import Floats, Indices
from station.waves.dispersion import relative_depth
from station.waves.models import GRAVITY_M_S2, jonswap
from station.waves.partition import part_parameters, partition
from station.waves.spectra import SpectralPlan, Spectrum, confidence_factors

SEA_WATER_KG_M3 = 1025.0
MOMENT_ORDERS = (-1, 0, 1, 2, 4)

# The JONSWAP spectra that are tried in the fit of gamma.
GAMMAS = np.geomspace(1, 10, 11)
PEAK_OFFSETS = np.linspace(-0.9, 0.9, 13)  # of the peak from the centre of the densest band, in band widths
POINTS_IN_BAND = np.linspace(-0.4, 0.4, 5)  # at which a trial spectrum is averaged, in band widths
HIGHEST_RATIO = 2.0  # bands above twice the peak frequency do not depend on gamma
_RATIOS = np.linspace(0, 4, 1601)  # frequencies over the peak frequency, at which the shapes are tabulated


def spectral_parameters(spectrum: Spectrum, depth_m: float | None) -> dict[str, Floats]:
    """Return the heights, periods, widths and power of each record, by the names in parameters.py.

    mN is the Nth moment of the spectrum S: the sum of f^N S df. Moments are taken over the lines, and peaks
    are found among the bands. A depth of None means deep water.
    """
    plan, bands = spectrum.plan, spectrum.plan.counted_bands
    sums = np.vecdot(spectrum.line_density[:, None, plan.counted_lines], _line_weights(plan, depth_m))
    m_minus1, m0, m1, m2, m4, power_kw_m = sums.T
    density, band_hz, width_hz = spectrum.density[:, bands], plan.band_hz[bands], plan.width_hz[bands]
    hm0_m, tz_s, square = 4 * np.sqrt(m0), np.sqrt(m0 / m2), density * density
    lower, upper = confidence_factors(dof=2 * spectrum.effective_s * m0 * m0 / np.vecdot(square, width_hz))
    peak = spectrum.peak_band
    return {
        "hm0_m": hm0_m,
        "hm0_lower_m": hm0_m * np.sqrt(lower),
        "hm0_upper_m": hm0_m * np.sqrt(upper),
        "tp_s": np.where(m0 > 0, 1 / plan.band_hz[peak], np.nan),
        "tz_s": tz_s,
        "tm01_s": m0 / m1,
        "te_s": m_minus1 / m0,
        "qp": 2 * np.vecdot(square, band_hz * width_hz) / (m0 * m0),
        "power_kw_m": power_kw_m,
        "width": np.sqrt(np.maximum(1 - m2 * m2 / (m0 * m4), 0)),
        "narrowness": np.sqrt(np.maximum(m0 * m2 / (m1 * m1) - 1, 0)),
        "steepness": 2 * np.pi * hm0_m / (GRAVITY_M_S2 * tz_s * tz_s),
        "gamma": _fit_gamma(plan, density / m0[:, None], peak),
        **part_parameters(spectrum, partition(spectrum), hm0_m),
    }


def significant_height_m(spectrum: Spectrum) -> Floats:
    """Return the same Hm0 as `spectral_parameters`, without the work of the other parameters."""
    weights = _line_weights(spectrum.plan, None)[MOMENT_ORDERS.index(0)]
    return np.asarray(4 * np.sqrt(np.vecdot(spectrum.line_density[:, spectrum.plan.counted_lines], weights)))


@lru_cache(maxsize=8)
def _line_weights(plan: SpectralPlan, depth_m: float | None) -> Floats:
    """Return what each counted line's density is multiplied by: a row for each moment, and one for power."""
    frequency_hz, step_hz = plan.line_hz[plan.counted_lines], plan.line_width_hz
    flux_per_m2 = SEA_WATER_KG_M3 * GRAVITY_M_S2 * _group_speed_m_s(frequency_hz, depth_m) / 1000
    return np.asarray(np.stack([*(frequency_hz**order for order in MOMENT_ORDERS), flux_per_m2]) * step_hz)


def _group_speed_m_s(frequency_hz: Floats, depth_m: float | None) -> Floats:
    """Return the speed at which linear waves carry energy. `kd` is the wave number times the depth."""
    omega = 2 * np.pi * frequency_hz
    if depth_m is None:
        return GRAVITY_M_S2 / (2 * omega)
    kd = relative_depth(frequency_hz, depth_m)
    return np.asarray(omega * depth_m / kd * (0.5 + kd / np.sinh(np.minimum(2 * kd, 700))))  # or it overflows


def _fit_gamma(plan: SpectralPlan, unit_density: Floats, peak: Indices) -> Floats:
    """Return gamma, from 1 to 10, of the nearest JONSWAP spectrum of the same Hm0 (Rossouw 1989, 15.4).

    The fit is by least squares on the bands. It tries each of `GAMMAS`, and then lays a parabola through the
    best and its two neighbours. `unit_density` is the counted bands of each spectrum, divided by its m0.
    """
    misfit = np.empty((len(peak), len(GAMMAS)))  # half the squared error, less a constant for each record
    for band in set(peak.tolist()):
        rows = peak == band
        weighted, half_square = _trial_spectra(plan, band)
        products = unit_density[rows, None, : len(weighted)] @ weighted  # one product for each record
        misfit[rows] = (half_square - products.reshape(-1, *half_square.shape)).min(axis=1)
    best = misfit.argmin(axis=1)
    middle = np.minimum(np.maximum(best, 1), len(GAMMAS) - 2)
    before, at, after = misfit[np.arange(len(peak)), middle + np.arange(-1, 2)[:, None]]
    curvature = before - 2 * at + after
    position = np.where(curvature > 0, middle + (before - after) / (2 * curvature), best)
    gamma = np.exp(np.interp(position, np.arange(len(GAMMAS)), np.log(GAMMAS)))
    return np.where(np.isfinite(at), gamma, np.nan)


@lru_cache(maxsize=128)
def _trial_spectra(plan: SpectralPlan, peak: int) -> tuple[Floats, Floats]:
    """Return JONSWAP spectra of unit variance that peak near a band, as the plan's bands would show them.

    The first array has a column for each spectrum, multiplied by the widths of the bands. The second (peak
    offsets x gammas, in the order of those columns) is half the integral of each spectrum's square.
    """
    band_hz, width_hz = plan.band_hz[plan.counted_bands], plan.width_hz[plan.counted_bands]
    near = band_hz <= HIGHEST_RATIO * plan.band_hz[peak]
    points_hz = band_hz[near, None] + width_hz[near, None] * POINTS_IN_BAND
    peaks_hz = (plan.band_hz[peak] + PEAK_OFFSETS * plan.width_hz[peak])[:, None, None]
    peaks_hz = np.maximum(peaks_hz, plan.band_hz[peak] / 2)
    ratios = points_hz / peaks_hz
    by_gamma = [(np.interp(ratios, _RATIOS, unit) / peaks_hz).mean(axis=2) for unit in _unit_shapes()]
    shapes = np.stack(by_gamma, axis=1)
    weighted = shapes * width_hz[near]
    return weighted.reshape(-1, weighted.shape[2]).T.copy(), np.vecdot(weighted, shapes) / 2


@lru_cache(maxsize=1)
def _unit_shapes() -> list[Floats]:
    return [jonswap(_RATIOS, hm0_m=4.0, tp_s=1.0, gamma=gamma) for gamma in GAMMAS]
