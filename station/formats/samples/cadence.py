"""Measuring the rate of stamped samples, and how far their stamps scatter about it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from station.array_types import Floats, Ints

USUAL_RATES_HZ = (0.5, 1, 1.28, 2, 2.5, 2.56, 3.84, 4, 5, 5.12, 8, 10, 16, 20, 25, 32, 50)
CLOCK_ERROR = 0.003  # a measured rate this near a usual one is that rate, timed by a poor clock
RATE_SLACK = 0.015  # times further than this from a rate are of another rate
MOST_BIAS = 0.04  # the most by which lost samples, hidden by scattered stamps, bias a measured rate
STRETCH_ROWS = 256  # a change of rate is looked for in stretches of at least so many rows
EXACT_WINDOW_ROWS, LEAST_WINDOW_ROWS = 16, 128  # how far to look ahead with exact stamps, and with others
LEAST_PRESENT = 0.15  # a rate that fills fewer of its places may be only that of the logger's bursts
SHORTEST_RECORD_US = 60e6  # a shorter run of rows between pauses is a burst of the logger, and no record
_STAMP_GRAINS_US = (60_000_000, 1_000_000, 100_000)  # to which a logger may cut its stamps


@dataclass(frozen=True)
class MeasuredRate:
    """A sampling rate as the stamps show it."""

    hz: float
    uncertainty: float  # as a share of `hz`

    def allows(self, rate_hz: float, slack: float = CLOCK_ERROR) -> bool:
        """Return whether the true rate could be `rate_hz`. `slack` is a share of the rate."""
        return abs(rate_hz / self.hz - 1) <= slack + self.uncertainty

    @property
    def is_usual(self) -> bool:
        """Whether it could be one of the rates that instruments use."""
        return any(map(self.allows, USUAL_RATES_HZ))

    def nominal(self, likely_hz: float | None = None) -> float:
        """Return the first that fits of `likely_hz`, the nearest usual rate, and the measured rate."""
        if likely_hz and self.allows(likely_hz):
            return likely_hz
        fitting = [float(rate) for rate in USUAL_RATES_HZ if self.allows(rate)]
        return min(fitting, key=lambda rate: abs(rate - self.hz), default=float(f"{self.hz:.5g}"))


class RateChange(NamedTuple):
    """The time from which the stamps show another rate."""

    time_us: int
    rate: MeasuredRate


def measure_rate(time_us: Ints, raw: NDArray[np.int32]) -> MeasuredRate | None:
    """Measure the rate from sorted times, leaving out their gaps. Returns None if all times are equal."""
    steps = np.diff(time_us).astype(float)
    changes = (raw[1:] != raw[:-1]).any(axis=1)
    if changes.any() and changes[steps == 0].sum() <= 0.01 * (steps == 0).sum():
        steps = steps[steps > 0]  # rows that share a stamp are mere copies
    if not steps.any():
        return None
    lag = min(max(len(steps) // 4, 1), 400)
    sums = np.cumsum(np.r_[0, steps])
    rough_us = float(np.median(sums[lag:] - sums[:-lag])) / lag or float(steps.mean())
    by_steps = _rate_of_steps(steps, sums, rough_us)
    # A long gap spoils the mean, and a long burst the median.
    for pause_us in (1.05 * rough_us, float(steps.mean())):
        by_bursts = _rate_of_bursts(steps, sums, pause_us)
        if by_bursts and not by_bursts.allows(by_steps.hz):
            return by_bursts
    return by_steps


def _rate_of_bursts(steps: Floats, sums: Floats, pause_us: float) -> MeasuredRate | None:
    """Return the average rate, if the lines were delayed and then stamped in bursts.

    Bursts keep a steady average, and lost samples do not. `sums` are the cumulative `steps`.
    """
    pauses = np.flatnonzero(steps > pause_us)
    if not 4 <= len(pauses) <= 0.9 * len(steps):
        return None
    lag = min(len(pauses) // 4, 32)
    lengths, rows = sums[pauses[lag:]] - sums[pauses[:-lag]], pauses[lag:] - pauses[:-lag]
    period_us, within_us = float(np.median(lengths / rows)), float(np.median(np.delete(steps, pauses)))
    if not 0 < within_us < period_us:
        return None
    misfit_rows = np.abs(lengths / period_us - rows)
    # Random losses would scatter the count of rows by the square root of their number.
    if np.median(misfit_rows) > 0.2 * np.sqrt(np.median(rows) * (1 - within_us / period_us)):
        return None
    misfits = np.clip(np.diff(sums[pauses]) / period_us - np.diff(pauses), -3, 3)
    bias = min(3 * np.mean(misfits**2) / np.diff(pauses).mean(), MOST_BIAS)
    rate = MeasuredRate(1e6 / period_us, float(np.median(misfit_rows / rows) + bias))
    if MeasuredRate(1e6 / within_us, 0).is_usual:
        one_lost = abs(np.median(steps[pauses]) / within_us - 2) < 0.2
        intermittent = np.median(np.diff(pauses)) * within_us >= SHORTEST_RECORD_US
        if one_lost or intermittent or (not rate.is_usual and within_us > period_us / 4):
            return None
    return rate


def _rate_of_steps(steps: Floats, sums: Floats, rough_us: float) -> MeasuredRate:
    """Return the rate that the usual step between stamps gives. `rough_us` is an estimate of the period."""
    usual = float(np.median(steps))
    # Where most samples are lost, the usual step is several periods.
    short = float(np.quantile(steps, 0.1))
    if usual / 8 < short < usual / 1.8 and (_off_grid(steps, short) < 0.2).mean() > 0.8:
        usual = short
    if usual and (steps < usual / 2).mean() < 0.05 and (rough_us < 3 * usual or steps.min() > usual / 2):
        single = steps[(steps > usual / 2) & (steps < 1.5 * usual)]
        if not len(single):
            return MeasuredRate(1e6 / steps.max(), 1.0)
        stretches = 1 + len(steps) - len(single)
        uncertainty = 2 * single.std() * np.sqrt(stretches) / single.sum()
        bias = min(single.std() / usual * (stretches - 1) / len(steps), MOST_BIAS)
        return MeasuredRate(1e6 / single.mean(), float(uncertainty + bias))
    # With coarse stamps or bursts, count the rows between one step of the clock and the next.
    ticks = np.flatnonzero(steps > rough_us / 2)
    lengths, rows = np.diff(sums[ticks + 1]), np.diff(ticks)
    if not len(lengths):
        return MeasuredRate(1e6 / steps.mean(), 1.0)
    whole = lengths < 1.75 * np.median(lengths)
    error = np.std(lengths[whole] - rows[whole] * lengths[whole].sum() / rows[whole].sum())
    uncertainty = 3 * error * np.sqrt(1 + (~whole).sum()) / lengths[whole].sum() + 1 / rows[whole].sum()
    bias = min(error / lengths[whole].mean(), MOST_BIAS)
    return MeasuredRate(1e6 * rows[whole].sum() / lengths[whole].sum(), float(uncertainty + bias))


def _off_grid(steps: Floats | Ints, period_us: float) -> Floats:
    """Return how far each step is from a whole number of periods, in periods."""
    return np.abs(steps / period_us - np.rint(steps / period_us))


def sparse_average(time_us: Ints, rate: MeasuredRate) -> MeasuredRate | None:
    """Return the average rate, if at `rate` the rows would be short runs with nearly all places empty."""
    period_us = 1e6 / rate.hz
    pauses = np.flatnonzero(np.diff(time_us) > period_us / LEAST_PRESENT)
    if len(pauses) < 2 or len(time_us) / (len(pauses) + 1) * period_us >= SHORTEST_RECORD_US:
        return None
    hz = float(np.median(1e6 * np.diff(pauses) / np.diff(time_us[pauses + 1])))
    sparse = max(hz, 1e6 * len(time_us) / (time_us[-1] - time_us[0])) < LEAST_PRESENT * rate.hz
    return MeasuredRate(hz, 0.15) if sparse else None


def _burst_rows(steps: Ints, pause_us: float) -> int:
    """Return how many rows come between two pauses at most, ignoring the longest tenth of such runs."""
    return int(np.quantile(np.diff(np.r_[-1, np.flatnonzero(steps[:-1] >= pause_us), len(steps) - 1]), 0.9))


def rows_per_stamp(time_us: Ints, rate: MeasuredRate) -> int:
    """Return how many rows share each stamp, or 1 if a coarse clock or bursts could explain that."""
    steps = np.diff(np.unique(time_us))
    tick_us = int(steps.min())
    punctual = (steps - tick_us <= 1000).mean() > 0.9
    return round(rate.hz * tick_us / 1e6) if punctual and 250_000 < tick_us < 1_000_000 else 1


def find_rate_change(time_us: Ints, raw: NDArray[np.int32], rate_hz: float) -> RateChange | None:
    """Find two stretches in a row that have some other rate. Gaps and lost samples do not count as one."""
    period_us = 1e6 / rate_hz
    previous_first, previous_rate = 0, None
    stretch = max(STRETCH_ROWS, 8 * _burst_rows(np.diff(time_us), 0.95 * period_us))
    firsts = np.arange(0, len(time_us) - stretch, stretch)
    periods = (time_us[firsts + stretch] - time_us[firsts]) / period_us
    for first in firsts[np.abs(periods / stretch - 1) > RATE_SLACK].tolist():
        part = slice(first, first + stretch)
        steps = np.diff(time_us[part]) / period_us
        rate = measure_rate(time_us[part], raw[part])
        lossy = steps.min() > 0.75 and (np.abs(steps - 1) < RATE_SLACK).mean() > 0.05
        if rate is None or lossy or rate.allows(rate_hz, 2 * RATE_SLACK):
            continue
        if not 0.1 < rate.hz / rate_hz < 10:  # stray lines in a fade, or the burst after a stall
            continue
        if previous_rate and previous_first == first - stretch and previous_rate.allows(rate.hz):
            return RateChange(int(time_us[previous_first]), rate)
        previous_first, previous_rate = first, rate
    return None


@dataclass(frozen=True)
class Cadence:
    """How the stamps scatter. Each is its sample's place on an even grid, plus a delay of 0 to `band_us`."""

    period_us: float
    regular: bool  # nearly every sample has a stamp of its own
    window: int  # so many rows are sure to include one with no delay
    band_us: float = 0.0
    bias_us: float = 0.0  # the delay of a stamp that gives the true time

    @property
    def exact(self) -> bool:
        """Whether the stamps lie on the grid with almost no scatter."""
        return self.window <= EXACT_WINDOW_ROWS

    def offsets(self, time_us: Ints) -> Floats:
        """Return each stamp minus the time that the earlier rows fill. A gap is a step, drift a slope."""
        offsets: Floats = (time_us - time_us[0]) - np.arange(len(time_us)) * self.period_us
        if self.regular:  # after a logger's stall, only the last line of the burst is on time
            crowded = np.r_[np.diff(time_us) < self.period_us / 2, False]
            if crowded.any():
                offsets = offsets[np.flatnonzero(~crowded)[np.cumsum(np.r_[0, ~crowded[:-1]])]]
        return offsets


def is_regular(time_us: Ints, raw: NDArray[np.int32], period_us: float) -> bool:
    """Return whether nearly every sample has a stamp of its own, apart from exact copies."""
    steps = np.diff(time_us)
    copies = (steps == 0) & (raw[1:] == raw[:-1]).all(axis=1)
    apart = steps[steps > 0]
    if len(apart) and np.median(apart) > 1.2 * period_us and copies.mean() > 0.1:
        return False
    return bool(((steps < period_us / 2) & ~copies).sum() <= 0.05 * len(steps))


def measure_cadence(time_us: Ints, period_us: float, regular: bool) -> Cadence:
    """Measure the scatter of sorted stamps about a grid with this period."""
    steps = np.diff(time_us, append=time_us[-1] + round(period_us))
    exact = regular and np.quantile(_off_grid(steps, period_us), 0.9) < 0.02
    burst = _burst_rows(steps, period_us / 2)
    window = EXACT_WINDOW_ROWS if exact else max(LEAST_WINDOW_ROWS, 3 * _burst_rows(steps, 0.95 * period_us))
    offsets = Cadence(period_us, regular, window).offsets(time_us)
    delays = offsets - extreme_ahead(np.minimum, offsets, window)
    band_us = float(np.quantile(delays, 0.95))
    noticeable_us = (grain for grain in _STAMP_GRAINS_US if grain > period_us / 20)
    grain_us = next((grain for grain in noticeable_us if not (time_us % grain).any()), 0)
    if grain_us and burst * period_us <= 2e6 + grain_us:
        # Of the stamps that were cut to whole seconds or minutes, the latest are the true ones.
        bias_us = max(band_us, min(float(np.quantile(delays, 0.997)), grain_us - period_us))
    else:
        bias_us = float(np.median(delays)) if burst < 3 else 0.0
    return Cadence(period_us, regular, window, band_us, bias_us)


def extreme_ahead(extreme: np.ufunc, values: Floats, window: int) -> Floats:
    """Return the least or greatest of each value and those after it, over at least `window` values."""
    result, reach = values.copy(), 1
    while reach < min(window, len(values)):
        extreme(result[:-reach], result[reach:], out=result[:-reach])
        reach *= 2
    return result
