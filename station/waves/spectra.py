"""One Fourier pipeline with three sets of parameters: ios, csir and datawell."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from station.array_types import Floats, Indices, Mask
from station.waves.arrays import Lines, detrend, line_frequencies_hz, power_of, runs
from station.waves.recipe import Response


@dataclass(frozen=True)
class Method:
    """No segment length means the whole record."""

    segment_s: float | None
    taper: float
    block_lines: int
    low_hz: float
    high_hz: float


METHODS = {
    "ios": Method(None, 0.125, 10, 0.0410, 0.6357),  # Thorne and Gleason 1986, appendix II
    "csir": Method(512.0, 0.10, 5, 0.03, np.inf),  # Rossouw 1989, 4.4
    "datawell": Method(200.0, 0.125, 1, 0.025, 0.58),
}
DATAWELL_FINE_HZ = 0.1
BAND_LIMITS_HZ = (10 / 2048, 10 / 512)  # a band's width stays between these at unusual record lengths
BRIEF_S = 200.0  # in a shorter record, a few waves pass for a trend and leak out of the method's band
TREND_SAMPLES = 64  # in fewer, a trend cannot be told from the waves, and only the mean is removed
GAP_TAPER_S = 8.0


@dataclass(frozen=True, eq=False)
class Plan:
    """What is the same for all records of one length, rate and method. Lines start at zero frequency."""

    rate_hz: float
    starts: Indices
    taper: Floats
    line_hz: Floats
    gain: Floats
    counted: slice  # the lines that moments are taken over
    members: Indices  # the lines that each band is the mean of, a band to a column
    band_hz: Floats
    width_hz: Floats
    bands: slice  # the bands whose centres lie among the counted lines

    def smooth(self, lines: Floats) -> Floats:
        """Bands from lines."""
        return np.asarray(np.take(lines, self.members, axis=-1).sum(axis=-2) / len(self.members))


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Densities on lines and on bands, and the time in which an untapered record would say as much."""

    plan: Plan
    lines: Floats
    density: Floats
    dof: Floats
    effective_s: Floats


@lru_cache(maxsize=8)
def cosine_taper(samples: int, fraction: float) -> Floats:
    """One, falling to zero over `fraction` of the length at each end."""
    from_end = np.minimum(np.arange(samples), np.arange(samples)[::-1]) + 0.5
    return np.asarray(np.sin(np.pi / 2 * np.minimum(from_end / (fraction * samples), 1)) ** 2)


def segment_starts(samples: int, length: int) -> Indices:
    """Segments back to back, and one against the end if half a segment or more would be left over."""
    starts = np.arange(samples // length) * length
    return np.append(starts, samples - length) if 2 * (samples % length) >= length else starts


def cut(values: Floats, starts: Indices, length: int) -> Floats:
    """Records x segments x samples."""
    if starts[-1] == (len(starts) - 1) * length:
        return values[:, : len(starts) * length].reshape(len(values), len(starts), length)
    return np.take(values, starts[:, None] + np.arange(length), axis=1)


@lru_cache(maxsize=8)
def plan_for(name: str, samples: int, rate_hz: float, response: Response) -> Plan:
    """The method laid out for records of this length and rate."""
    method = METHODS[name]
    length = samples if method.segment_s is None else min(samples, max(round(method.segment_s * rate_hz), 16))
    line_hz = line_frequencies_hz(length, rate_hz)
    step_hz = rate_hz / length
    counted = _between(line_hz, method.low_hz - step_hz / 20, method.high_hz + step_hz / 20)
    if counted.stop - counted.start < 8:
        counted = slice(1, len(line_hz))
    elif samples / rate_hz < BRIEF_S:
        counted = slice(1, counted.stop)
    if name == "datawell" and abs(step_hz * 200 - 1) < 0.01 and rate_hz >= 0.5:
        members, width_hz = _datawell_bands(counted, step_hz, len(line_hz))
    else:
        fewest, most = (max(int(limit_hz / step_hz + 1e-6), 1) for limit_hz in BAND_LIMITS_HZ)
        block = min(max(method.block_lines, fewest), most, max((counted.stop - counted.start) // 4, 1))
        members = np.arange(1, (len(line_hz) - 1) // block * block + 1).reshape(-1, block).T.copy()
        width_hz = np.full(members.shape[1], block * step_hz)
    band_hz = line_hz[members].mean(axis=0)
    # Outside the band that counts, the correction would only magnify noise, without bound.
    held_hz = np.clip(line_hz, max(line_hz[counted.start], method.low_hz), line_hz[counted.stop - 1])
    gain = 2 / rate_hz / np.maximum(response.amplitude(held_hz) ** 2, 1e-2)
    if length % 2 == 0:
        gain[-1] /= 2
    bands = _between(band_hz, line_hz[counted.start] - 1e-12, line_hz[counted.stop - 1] + 1e-12)
    taper = cosine_taper(length, method.taper)
    starts = segment_starts(samples, length)
    return Plan(rate_hz, starts, taper, line_hz, gain, counted, members, band_hz, width_hz, bands)


def _between(frequency_hz: Floats, low_hz: float, high_hz: float) -> slice:
    return slice(*np.searchsorted(frequency_hz, [low_hz, high_hz]).tolist())


def _datawell_bands(counted: slice, step_hz: float, lines: int) -> tuple[Indices, Floats]:
    last_fine = round(DATAWELL_FINE_HZ / step_hz)
    fine = np.arange(counted.start, last_fine + 1)
    coarse = np.arange(last_fine + 2, min(counted.stop, lines - 1), 2)
    members = np.hstack([np.tile(fine, (4, 1)), coarse + np.array([[-1], [0], [0], [1]])])
    return members, step_hz * np.concatenate([np.ones(len(fine) - 1), [1.5], np.full(len(coarse), 2.0)])


def gap_taper(usable: Mask, rate_hz: float) -> Floats:
    """One for the usable samples of a record, falling to zero at each side of a gap."""
    weight = usable.astype(float)
    for start, stop in zip(*runs(usable), strict=True):
        edge = min(round(GAP_TAPER_S * rate_hz), (stop - start) // 4)
        rise = np.sin(np.pi / 2 * (np.arange(edge) + 0.5) / max(edge, 1)) ** 2
        weight[start : start + edge] = rise if start else 1
        weight[stop - edge : stop] = rise[::-1] if stop < len(usable) else 1
    return weight


def windows(plan: Plan, usable: Mask | None) -> Floats:
    """The weight of each sample of each segment: the method's taper, and another at each side of a gap."""
    if usable is None:
        return plan.taper[None, None]
    weight = np.stack([gap_taper(row, plan.rate_hz) for row in usable])
    return cut(weight, plan.starts, len(plan.taper)) * plan.taper


def levelled(values: Floats, weight: Floats | Mask | None = None) -> Floats:
    """Without the mean, and without the trend if there are samples enough to tell it."""
    if values.shape[-1] >= TREND_SAMPLES:
        return detrend(values, weight)
    weight = np.ones(values.shape[-1]) if weight is None else weight
    mean = np.vecdot(np.where(weight, values, 0), weight / weight.sum(axis=-1, keepdims=True))
    return np.where(weight, values - mean[..., None], 0)


def transform(plan: Plan, level: Floats, window: Floats) -> Lines:
    """Fourier coefficients (records x segments x lines) of records that are already free of trend."""
    length = len(plan.taper)
    segments = cut(level, plan.starts, length)
    if level.shape[1] / plan.rate_hz < BRIEF_S:
        segments = levelled(segments, (window > 0) * cosine_taper(length, 0.5))
    elif length < level.shape[1]:
        segments = detrend(segments, None if window.shape[:2] == (1, 1) else window > 0)
    return np.fft.rfft(segments * window)


def estimate(plan: Plan, coefficients: Lines, window: Floats) -> Spectrum:
    """The spectrum, with the variance that the windows took restored by their mean square."""
    records, segments, _ = coefficients.shape
    square = window * window
    repeats = segments // window.shape[1]
    second, fourth = (
        repeats * total.sum(axis=1) for total in (square.sum(axis=2), np.vecdot(square, square))
    )
    power = power_of(coefficients)
    lines = power[:, 0] if segments == 1 else power.sum(axis=1)
    lines *= plan.gain / second[:, None]
    covered = (plan.starts[-1] + len(plan.taper)) / (segments * len(plan.taper))
    effective_s = np.broadcast_to(covered * second**2 / fourth / plan.rate_hz, records)
    dof = np.maximum(2 * effective_s[:, None] * plan.width_hz, 2)
    return Spectrum(plan, lines, plan.smooth(lines), dof, effective_s)
