"""Measures the features of a spectrum that tell a sea from noise. whole_record.py has the limits on them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from station.array_types import Floats, Indices
from station.waves.spectra import chi_square

BAND_EDGES_HZ = (0.014, 0.03, *(0.04 * 2 ** (n / 3) for n in range(15)))  # thirds of an octave, up to 1 Hz
FEWEST_LINES = 5  # in a band
# A peak is up to so many bands. It lies above this frequency, under which a buoy's high-pass filter makes
# a false one, and it and the shorter waves hold this share of the variance.
PEAK_BANDS, PEAK_FROM_HZ, PEAK_SHARE = 3, 0.039, 0.15
SWELL_HZ, UNDER_SWELL_HZ = (0.036, 0.064), (0.014, 0.029)
SHORT_WAVES_HZ, ALIASED = (0.25, 0.4), 0.75  # by aliasing, the last band may have this share of their density
STEEP_SHARE = 0.04  # of the variance; less than this may be the noise of the sensor, however steep it is
SHARP_LINE_HZ, SHARP_CONTRAST = 0.4, 40.0  # a sharp line's least frequency, and ratio to its neighbours


@dataclass(frozen=True, eq=False)
class SpectralShape:
    """The features of a spectrum that tell a sea from noise. Each has a value for each record."""

    peak: Floats  # the standard errors by which some bands rise above lower ones; noise is level, or falls
    long_swell: Floats  # the density of the longest swell, over that of the band under it
    noise: Floats  # the share of the variance in a level floor that lies under all the bands
    hiss: Floats  # the same, for a floor as high as the last band
    steepness_m_s2: Floats  # the largest f^2 Hm0 of all the waves above any frequency f
    sharp_line: Floats  # the share of the variance in a sharp line among the short waves


def spectral_shape(
    power: Floats, samples: int, rate_hz: float, variance: Floats, *, thorough: bool = True
) -> SpectralShape:
    """Measure periodograms (records x lines) of any scale, given each record's variance in m2.

    Unless it is `thorough`, the search for a peak tries only a few of the bands, and may find less.
    """
    firsts = _first_lines_of_bands(samples, rate_hz)
    lines = np.diff(firsts, append=power.shape[1])  # in each band; a line has two degrees of freedom
    total = power.sum(axis=1)
    share = np.add.reduceat(power, firsts, axis=1).astype(float) / total[:, None]
    density = share / lines
    share_above = np.cumsum(share[:, ::-1], axis=1)[:, ::-1]
    from_hz = np.minimum(firsts * rate_hz / samples, BAND_EDGES_HZ[-1])
    floor = (density / chi_square(2 * lines, -1.0)).min(axis=1)
    waves_above = share_above - floor[:, None] * (power.shape[1] - firsts)
    waves_above[waves_above < STEEP_SHARE] = 0
    duration_s = samples / rate_hz
    swell, under_swell = (mean_density(power, band_hz, duration_s) for band_hz in (SWELL_HZ, UNDER_SWELL_HZ))
    short = (from_hz > SHORT_WAVES_HZ[0]) & (from_hz < SHORT_WAVES_HZ[1]) & (firsts < firsts[-1])
    aliased = ALIASED * density[:, short].max(axis=1, initial=0) if rate_hz < 3 * SHORT_WAVES_HZ[1] else 0
    return SpectralShape(
        peak=_peak_score(share_above, samples, rate_hz, thorough),
        long_swell=swell / under_swell,
        noise=floor * power.shape[1],
        hiss=density[:, -1] / np.maximum(1 / power.shape[1], aliased),
        steepness_m_s2=(4 * np.sqrt(waves_above * variance[:, None]) * from_hz**2).max(axis=1),
        sharp_line=_sharp_line_power(power, round(SHARP_LINE_HZ * samples / rate_hz)) / total,
    )


def mean_density(power: Floats, band_hz: tuple[float, float], duration_s: float) -> Floats:
    """Return the mean of the lines between two frequencies, along the last axis."""
    first, stop = (round(edge_hz * duration_s) for edge_hz in band_hz)
    return np.asarray(power[..., first:stop].sum(axis=-1) / (stop - first))


def _peak_score(share_above: Floats, samples: int, rate_hz: float, thorough: bool) -> Floats:
    """Compare runs of bands with the runs below them, and return the largest rise in standard errors.

    The ratio of two mean densities has an F distribution. Paulson (1942) gives its normal deviate.
    """
    edges, lines, (lower, upper) = _runs_of_bands(samples, rate_hz, thorough)
    above = np.concatenate([share_above, np.zeros((len(share_above), 1))], axis=1)
    root = np.cbrt((above[:, edges[0]] - above[:, edges[1]]) / lines)
    below, peak, spread = root[:, lower], root[:, upper], 1 / (9 * lines)
    rise = peak * (1 - spread[lower]) - below * (1 - spread[upper])
    score = rise / np.sqrt(below * below * spread[upper] + peak * peak * spread[lower])
    return np.asarray(
        np.fmax.reduce(score * (above[:, edges[1, lower]] > PEAK_SHARE * above[:, :1]), axis=1, initial=0)
    )


@lru_cache(maxsize=8)
def _runs_of_bands(samples: int, rate_hz: float, thorough: bool) -> tuple[Indices, Indices, Indices]:
    """Return each run's first and stop band (2 x runs), its lines, and the runs to compare (2 x pairs)."""
    firsts = np.append(_first_lines_of_bands(samples, rate_hz), samples // 2 + 1)
    starts, stops = np.triu_indices(len(firsts), 1)
    is_base, is_peak = firsts[stops] * rate_hz / samples > PEAK_FROM_HZ, stops - starts <= PEAK_BANDS
    pairs = is_base[:, None] & is_peak & (stops[:, None] <= starts)
    if not thorough:
        pairs &= (starts[:, None] == 0) & (stops - starts == 2) & (stops[:, None] >= starts - 1)
    used, pairs_used = np.unique(np.nonzero(pairs), return_inverse=True)
    edges = np.stack([starts[used], stops[used]])
    return edges, firsts[edges[1]] - firsts[edges[0]], pairs_used.reshape(2, -1)


@lru_cache(maxsize=8)
def _first_lines_of_bands(samples: int, rate_hz: float) -> Indices:
    """Return where each band starts. The last band is the highest eighth of the lines."""
    last = samples // 2 + 1 - max(FEWEST_LINES, samples // 16)
    firsts: list[int] = []
    for line in (*(int(np.ceil(edge_hz * samples / rate_hz)) for edge_hz in BAND_EDGES_HZ), last):
        line = max(line, firsts[-1] + FEWEST_LINES) if firsts else line
        if line <= last - FEWEST_LINES:
            firsts.append(line)
    return np.array([*firsts, last])


def _sharp_line_power(power: Floats, first: int) -> Floats:
    """Return the power of the five lines around the strongest from `first` up, if it is sharp, or else 0.

    It is sharp if it stands far above the mean of the next ten lines on each side.
    """
    if first >= power.shape[1]:
        return np.zeros(len(power))
    strongest = first + power[:, first:].argmax(axis=1)
    around = np.abs(strongest[:, None] + np.arange(-12, 13))  # reflected at both ends of the spectrum
    near = np.take_along_axis(power, np.minimum(around, 2 * (power.shape[1] - 1) - around), axis=1)
    peak, core = near[:, 12], near[:, 10:15].sum(axis=1)
    return np.where(peak > SHARP_CONTRAST * (near.sum(axis=1) - core) / 20, core, 0)
