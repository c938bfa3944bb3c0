"""The parameters of a spectrum."""

from functools import lru_cache

import numpy as np

from station.array_types import Floats, Indices, Mask
from station.waves.models import GRAVITY_M_S2, developed_period_s
from station.waves.peakedness import fit_gamma
from station.waves.spectra import Plan, Spectrum

SEA_WATER_KG_M3 = 1025.0
NORMAL_95 = 1.6448536269514722  # the limits of a 90 % interval
# f^2 Hm0 of all above f tends to sqrt(1.25) Hm0/Tp^2 in a fully developed sea. Wind sea has half or more.
WIND_SEA_M_S2 = 0.5 * 1.25**0.5 / developed_period_s(1.0) ** 2


def group_speed_m_s(frequency_hz: Floats, depth_m: float | None) -> Floats:
    """The speed at which linear waves carry energy."""
    omega = 2 * np.pi * frequency_hz
    if depth_m is None:
        return GRAVITY_M_S2 / (2 * omega)
    deep = omega**2 * depth_m / GRAVITY_M_S2
    kd = deep / np.sqrt(np.tanh(deep))
    for _ in range(5):
        tanh = np.tanh(kd)
        kd -= (kd * tanh - deep) / (tanh + kd * (1 - tanh**2))
    return np.asarray(omega * depth_m / kd * (0.5 + kd / np.sinh(np.minimum(2 * kd, 700))))


def chi_square(dof: Floats | Indices, deviate: float) -> Floats:
    """Chi-square over its degrees of freedom, at a normal deviate (Wilson and Hilferty 1931)."""
    spread = 2 / (9 * np.maximum(dof, 2))
    root = 1 - spread + deviate * np.sqrt(spread)
    return np.asarray(root * root * root)


def confidence_factors(dof: Floats) -> tuple[Floats, Floats]:
    """What to multiply a variance by for its 90 % limits."""
    return 1 / chi_square(dof, NORMAL_95), 1 / chi_square(dof, -NORMAL_95)


@lru_cache(maxsize=8)
def _weights(plan: Plan, depth_m: float | None) -> Floats:
    frequency_hz = plan.line_hz[plan.counted]
    power = SEA_WATER_KG_M3 * GRAVITY_M_S2 * group_speed_m_s(frequency_hz, depth_m) / 1000
    return np.asarray(
        np.stack([*(frequency_hz**order for order in (-1, 0, 1, 2, 4)), power]) * plan.line_hz[1]
    )


def significant_height_m(spectrum: Spectrum) -> Floats:
    """Hm0 alone."""
    return np.asarray(
        4 * np.sqrt(np.vecdot(spectrum.lines[:, spectrum.plan.counted], _weights(spectrum.plan, None)[1]))
    )


def peak_band(spectrum: Spectrum) -> Indices:
    """The densest band of each record among those that count."""
    bands = spectrum.plan.bands
    return np.asarray(bands.start + spectrum.density[:, bands].argmax(axis=1))


def spectral_parameters(spectrum: Spectrum, depth_m: float | None) -> dict[str, Floats]:
    """Heights, periods, widths and power. Moments come from the lines, and peaks from the bands."""
    plan = spectrum.plan
    inverse, m0, m1, m2, m4, power = np.vecdot(
        spectrum.lines[:, None, plan.counted], _weights(plan, depth_m)
    ).T
    density, band_hz, width_hz = (
        spectrum.density[:, plan.bands],
        plan.band_hz[plan.bands],
        plan.width_hz[plan.bands],
    )
    hm0_m, tz_s, square = 4 * np.sqrt(m0), np.sqrt(m0 / m2), density * density
    lower, upper = confidence_factors(2 * spectrum.effective_s * m0 * m0 / np.vecdot(square, width_hz))
    peak = peak_band(spectrum)
    return {
        "hm0_m": hm0_m,
        "hm0_lower_m": hm0_m * np.sqrt(lower),
        "hm0_upper_m": hm0_m * np.sqrt(upper),
        "tp_s": np.where(m0 > 0, 1 / plan.band_hz[peak], np.nan),
        "tz_s": tz_s,
        "tm01_s": m0 / m1,
        "te_s": inverse / m0,
        "qp": 2 * np.vecdot(square, band_hz * width_hz) / (m0 * m0),
        "power_kw_m": power,
        "width": np.sqrt(np.maximum(1 - m2 * m2 / (m0 * m4), 0)),
        "narrowness": np.sqrt(np.maximum(m0 * m2 / (m1 * m1) - 1, 0)),
        "steepness": 2 * np.pi * hm0_m / (GRAVITY_M_S2 * tz_s * tz_s),
        "gamma": fit_gamma(plan, density / m0[:, None], peak),
        **_sea_and_swell(density, band_hz, width_hz, hm0_m),
    }


def _sea_and_swell(density: Floats, band_hz: Floats, width_hz: Floats, hm0_m: Floats) -> dict[str, Floats]:
    """Wind sea begins at the lowest band above which the waves are steep enough to be under the wind."""
    above = np.cumsum((density * width_hz)[:, ::-1], axis=1)[:, ::-1]
    share = above / above[:, :1]
    is_sea = np.logical_or.accumulate(band_hz**2 * hm0_m[:, None] * np.sqrt(share) >= WIND_SEA_M_S2, axis=1)
    sea_share = np.where(is_sea, share, 0).max(axis=1)

    def period_s(part: Mask) -> Floats:
        within = np.where(part, density, 0)
        return np.where(within.any(axis=1), 1 / band_hz[within.argmax(axis=1)], np.nan)

    return {
        "swell_hm0_m": hm0_m * np.sqrt(1 - sea_share),
        "swell_tp_s": period_s(~is_sea),
        "sea_hm0_m": hm0_m * np.sqrt(sea_share),
        "sea_tp_s": period_s(is_sea),
    }
