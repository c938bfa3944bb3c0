"""JONSWAP's gamma, by least squares on a record's bands (Rossouw 1989, 15.4)."""

from functools import lru_cache

import numpy as np

from station.array_types import Floats, Indices
from station.waves.models import jonswap
from station.waves.spectra import Plan

GAMMAS = np.geomspace(1, 10, 11)
PEAK_OFFSETS = np.linspace(-0.9, 0.9, 13)  # in widths of the densest band
POINTS_IN_BAND = np.linspace(-0.4, 0.4, 5)
HIGHEST_RATIO = 2.0  # bands above twice the peak frequency say nothing of gamma

_RATIOS = np.linspace(0, 4, 1601)


@lru_cache(maxsize=1)
def _unit_shapes() -> list[Floats]:
    return [jonswap(_RATIOS, 4.0, 1.0, gamma) for gamma in GAMMAS]


@lru_cache(maxsize=128)
def _candidates(plan: Plan, peak: int) -> tuple[Floats, Floats]:
    """Spectra of unit variance as the bands would show them (gamma x peak x band), and half their squares."""
    band_hz, width_hz = plan.band_hz[plan.bands], plan.width_hz[plan.bands]
    near = band_hz <= HIGHEST_RATIO * plan.band_hz[peak]
    points_hz = band_hz[near, None] + width_hz[near, None] * POINTS_IN_BAND
    peaks_hz = (plan.band_hz[peak] + PEAK_OFFSETS * plan.width_hz[peak])[:, None, None]
    peaks_hz = np.maximum(peaks_hz, plan.band_hz[peak] / 2)
    shapes = np.stack(
        [(np.interp(points_hz / peaks_hz, _RATIOS, s) / peaks_hz).mean(axis=2) for s in _unit_shapes()]
    )
    weighted = shapes * width_hz[near]
    return weighted, np.vecdot(weighted, shapes) / 2


def fit_gamma(plan: Plan, unit_density: Floats, peak: Indices) -> Floats:
    """Gamma, from 1 to 10, of the JONSWAP spectrum of the same Hm0 that lies nearest each record's."""
    misfit = np.empty((len(peak), len(GAMMAS)))
    for band in set(peak.tolist()):
        rows = peak == band
        weighted, half_square = _candidates(plan, band)
        products = np.vecdot(unit_density[rows, None, None, : weighted.shape[2]], weighted)
        misfit[rows] = (half_square - products).min(axis=2)
    best = misfit.argmin(axis=1)
    middle = np.clip(best, 1, len(GAMMAS) - 2)
    before, at, after = np.take_along_axis(misfit, middle[:, None] + np.arange(-1, 2), axis=1).T
    curvature = before - 2 * at + after
    position = np.where(curvature > 0, middle + (before - after) / (2 * curvature), best)
    gamma = np.exp(np.interp(position, np.arange(len(GAMMAS)), np.log(GAMMAS)))
    return np.where(np.isfinite(at), gamma, np.nan)
