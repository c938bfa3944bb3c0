"""Models a record's own sea, from which the limits for its samples follow.

`SeaScale` has the sea's typical height and period. `Predictor` is an autoregression that is fitted to the
record itself. Sea waves are very predictable over a few samples. So a large error of prediction shows a
faulty sample at any sea state, and the same model can fill in gaps (interpolation.py). A *window* is a
sample and the `order` before it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from station.array_types import Floats, Mask
from station.waves.arrays import (
    correlate,
    detrend,
    join_runs,
    mask_of_runs,
    moving_sum,
    quantile,
    runs,
    widen,
)
from station.waves.spectra import Unseen

SIGMA_BLOCK_S = 60.0  # sigma is that of a typical block, so that neither a burst nor a step raises it
PERIOD_LIMITS_S = (2.0, 25.0)
COARSEST_STEP_M, FEWEST_LEVELS = 0.26, 8  # that a digitiser is assumed to have, and to use in one record
NOISE_SIGMAS = 0.005
# The longest run of erratic samples, and the longest gap, that are filled in. Each is the longer of a time
# and a number of periods, within limits in samples.
SPIKE_S, SPIKE_PERIODS, SPIKE_SAMPLES = 3.0, 0.4, (6, 32)
GAP_S, GAP_PERIODS, GAP_SAMPLES = 9.0, 2.0, (6, 96)
CROWDED_GAPS = 0.85  # gaps that take more than this share of twice the longest gap count as one
MARGIN_S = 2.0  # left out on each side of a long erratic stretch
FRAGMENT_S = 20.0  # sound samples between two gaps are left out too, unless they last longer than this

ORDERS = (14, 8, 4, 2)  # the first is used for which the record has enough windows with no unknown sample
WINDOWS_PER_TERM = 12  # that is enough
QUIET_SHARE = 0.3  # a window much rougher than this quantile of all the windows has little weight in the fit
THINNED_WINDOWS, MOST_THINNING = 600, 3  # neighbouring windows are much alike, so not all need be fitted
LONG_PERIODS, HIGHEST_ORDER = 1.3, 32  # the span of the predictor that fills in long gaps, and its limit


@dataclass(frozen=True)
class SeaScale:
    """The sizes and times that are usual in one record."""

    rate_hz: float
    sigma_m: float
    step_m: float
    period_s: float  # the mean time between up-crossings

    @classmethod
    def of(cls, known_m: Floats, rate_hz: float, step_m: float) -> Self:
        """Measure the samples that are not in doubt."""
        length = min(max(round(SIGMA_BLOCK_S * rate_hz), 8), len(known_m))
        blocks = detrend(known_m[: len(known_m) // length * length].reshape(-1, length))
        sigma_m = max((quantile(np.vecdot(blocks, blocks), 0.45) / length) ** 0.5, step_m)
        below = blocks < 0
        crossings_per_sample = (int(np.count_nonzero(below[:, 1:] != below[:, :-1])) or 1) / below[:, 1:].size
        period_s = float(
            min(max(2 / (rate_hz * crossings_per_sample), PERIOD_LIMITS_S[0]), PERIOD_LIMITS_S[1])
        )
        return cls(rate_hz, sigma_m, step_m, period_s)

    @property
    def noise_m(self) -> float:
        """The least error to expect of a prediction: the digitiser's rounding and a small part of the sea."""
        return float(np.hypot(self.step_m / 12**0.5, NOISE_SIGMAS * self.sigma_m))

    @cached_property
    def longest_spike(self) -> int:
        """The most erratic samples in a row that are filled in. A longer run is interference."""
        least, most = SPIKE_SAMPLES
        return min(max(self.samples(max(SPIKE_S, SPIKE_PERIODS * self.period_s)), least), most)

    @property
    def longest_gap(self) -> int:
        """The most unknown samples in a row that are filled in."""
        least, most = GAP_SAMPLES
        return min(max(self.samples(max(GAP_S, GAP_PERIODS * self.period_s)), least), most)

    def samples(self, duration_s: float) -> int:
        """Return the number of samples in a duration, which is at least one."""
        return max(round(duration_s * self.rate_hz), 1)

    def unfillable(self, unknown: Mask, erratic: Mask) -> Mask:
        """Return the samples to leave out.

        These are the runs that are too long, too crowded or too erratic to fill in, a margin around their
        erratic parts, and any short fragment between two such runs or between one and an end of the record.
        """
        if np.count_nonzero(unknown) <= self.longest_spike:
            return np.zeros(len(unknown), bool)
        starts, stops = runs(unknown)
        long = (stops - starts > self.longest_gap) | (
            np.add.reduceat(erratic, starts, dtype=int) > self.longest_spike
        )
        if (stops - starts).sum() > (most := CROWDED_GAPS * 2 * self.longest_gap):
            long |= np.logical_or.reduceat(unknown & (moving_sum(unknown, self.longest_gap) > most), starts)
        left_out = mask_of_runs(starts[long], stops[long], len(unknown))
        if not long.any():
            return left_out
        left_out |= widen(left_out & erratic, min(self.samples(MARGIN_S), self.longest_spike))
        fragment = min(self.samples(FRAGMENT_S), len(left_out) // 10)
        return join_runs(np.concatenate([[True], left_out, [True]]), fragment)[1:-1]


def digitiser_step_m(elevation_m: Floats, resolution_m: float) -> float:
    """Return the stated resolution, or a coarser step if nine samples in ten lie on levels that far apart.

    The levels may have been rounded to the stated resolution, as steps of 7.8 cm are when written in cm.
    """
    ordered_m = np.sort(elevation_m)[: np.count_nonzero(np.isfinite(elevation_m))]
    apart_m = np.diff(ordered_m[len(ordered_m) // 20 : len(ordered_m) - len(ordered_m) // 20])
    apart_m = apart_m[apart_m > resolution_m / 2]
    if not 0 < len(apart_m) < len(ordered_m) / 4:  # unless levels are used again and again, they show nothing
        return resolution_m
    usual_m = quantile(apart_m, 0.5)
    even = np.abs(apart_m - usual_m) < max(1.1 * resolution_m, 0.15 * usual_m)
    coarsest_m = COARSEST_STEP_M if len(apart_m) >= FEWEST_LEVELS else 0.101
    if even.mean() < 0.75 or not 1.5 * resolution_m < usual_m < coarsest_m:
        return resolution_m
    return float(apart_m[even].mean())


@dataclass(frozen=True, eq=False)
class Predictor:
    """A fitted autoregression."""

    taps: Floats  # the filter that turns a window into its error of prediction
    error_m: float  # the root mean square of that error


def fit_predictor(centred_m: Floats, known: Mask, noise_m: float) -> Predictor | None:
    """Fit an autoregression, or return None if too few known samples are consecutive.

    The fit is by least squares, forwards and backwards, as if white noise of `noise_m` were added. Rough
    windows get little weight, so that faults do not shape the model. A first fit measures roughness by the
    second differences, and the final one also by the first fit's errors.
    """
    for order in ORDERS:
        complete = complete_windows(known, order)
        if complete.sum() >= WINDOWS_PER_TERM * order:
            break
    else:
        return None
    half, floor = order // 2, order * noise_m**2
    fitted = np.flatnonzero(complete)
    fitted = fitted[:: min(len(fitted) // THINNED_WINDOWS, MOST_THINNING) or 1]
    windows = centred_m[fitted[:, None] + np.arange(order + 1)]
    bends = moving_sum(np.diff(centred_m, 2) ** 2, half - 1)[fitted + half - 1]
    weight = _window_weights(bends + floor, order)
    errors = correlate(centred_m, _least_squares(windows, weight, noise_m).taps) ** 2 * complete
    # A faulty sample shows in the error when it is a window's newest, but spoils each window that holds it.
    recent = moving_sum(np.append(np.zeros(half - 1), errors), half + 1)[fitted]
    return _least_squares(windows, weight * _window_weights(recent + floor, order), noise_m)


def refit_predictor(filled_m: Floats, usable: Mask, unseen: Unseen, scale: SeaScale) -> Predictor | None:
    """Fit an autoregression that spans a wave to a filled record, and to the part that the fill misses.

    Returns None if too few usable samples are consecutive.
    """
    order = min(max(scale.samples(LONG_PERIODS * scale.period_s / 2) * 2, ORDERS[0]), HIGHEST_ORDER)
    complete = complete_windows(usable, order)
    if complete.sum() < WINDOWS_PER_TERM * order:
        return None
    windows, lags = sliding_window_view(filled_m, order + 1)[complete], np.arange(order + 1)
    missed = unseen.variance_m2.sum() / usable.sum() * unseen.correlation[np.abs(lags[:, None] - lags)]
    return _predictor_of(windows.T @ windows / len(windows) + missed, scale.noise_m)


def complete_windows(known: Mask, order: int) -> Mask:
    """Find the windows, of an even order, whose samples are all known."""
    if known.all():
        return known[order:]
    return moving_sum(known, order // 2)[order // 2 : -order // 2] > order


def _window_weights(roughness: Floats, order: int) -> Floats:
    allowance = 2.0 if order > 4 else 10.0  # a short window's roughness scatters more
    ratio = np.minimum(allowance * quantile(roughness, QUIET_SHARE) / roughness, 1)
    return np.asarray(ratio * ratio * ratio)


def _least_squares(windows: Floats, weight: Floats, noise_m: float) -> Predictor:
    return _predictor_of(windows.T @ (windows * weight[:, None]) / weight.sum(), noise_m)


def _predictor_of(products: Floats, noise_m: float) -> Predictor:
    """Solve for the taps, given the mean products of the samples of a window with one another."""
    products = (products + products[::-1, ::-1]) / 2  # forwards and backwards
    products.flat[:: len(products) + 1] += noise_m**2 + 1e-12 * products[0, 0]
    taps = np.ones(len(products))
    taps[1:] = np.linalg.solve(products[1:, 1:], -products[1:, 0])
    return Predictor(taps, float(np.sqrt(taps @ products @ taps)))
