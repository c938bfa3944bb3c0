"""Models a record's own sea, from which the limits for its samples follow.

`SeaScale` has the sea's typical height and period. `Predictor` is an autoregression that is fitted to the
record itself. Sea waves are very predictable over a few samples. So a large error of prediction shows a
faulty sample at any sea state, and the same model can fill in short gaps (`Interpolator`). A *window* is a
sample and the `order` before it.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from station.array_types import Floats, Indices, Mask
from station.waves.arrays import detrend, join_runs, long_runs, moving_sum, quantile, widen

SIGMA_BLOCK_S = 60.0  # sigma is that of a typical block, so that neither a burst nor a step raises it
PERIOD_LIMITS_S = (2.0, 25.0)
COARSEST_STEP_M = 0.1  # that a digitiser is assumed to have
NOISE_SIGMAS = 0.005
# The longest gap that is filled in is the longer of a time and a share of the period, within limits.
FILL_S, CLIPPED_FILL_S, FILL_PERIODS = 3.0, 9.0, 0.4
LEAST_FILL_SAMPLES, MOST_FILL_SAMPLES = 6, 32
MARGIN_S = 2.0  # left out on each side of a long erratic stretch
FRAGMENT_S = 20.0  # sound samples between two gaps are left out too, unless they last longer than this

ORDERS = (14, 8, 4, 2)  # the first is used for which the record has enough windows with no unknown sample
WINDOWS_PER_TERM = 12  # that is enough
QUIET_SHARE = 0.3  # a window much rougher than this quantile of all the windows has little weight in the fit
SOLVED_AT_ONCE = 64  # unknown samples; a fixed number keeps the work in proportion to the record's length


@dataclass(frozen=True)
class SeaScale:
    """The sizes and times that are usual in one record."""

    rate_hz: float
    sigma_m: float
    step_m: float
    period_s: float  # the mean time between up-crossings
    fill_s: float  # the longest gap to fill in, before the limits in samples

    @classmethod
    def of(cls, known_m: Floats, rate_hz: float, step_m: float, *, clipped: bool) -> Self:
        """Measure the samples that are not in doubt. Longer gaps are filled in a `clipped` record."""
        length = min(max(round(SIGMA_BLOCK_S * rate_hz), 8), len(known_m))
        blocks = detrend(known_m[: len(known_m) // length * length].reshape(-1, length))
        sigma_m = max(quantile((blocks**2).mean(axis=1), 0.45) ** 0.5, step_m)
        crossings_per_sample = ((blocks[:, 1:] < 0) != (blocks[:, :-1] < 0)).mean()
        period_s = float(np.clip(2 / (rate_hz * crossings_per_sample), *PERIOD_LIMITS_S))
        fill_s = max(CLIPPED_FILL_S if clipped else FILL_S, FILL_PERIODS * period_s)
        return cls(rate_hz, sigma_m, step_m, period_s, fill_s)

    @property
    def noise_m(self) -> float:
        """The least error to expect of a prediction: the digitiser's rounding and a small part of the sea."""
        return float(np.hypot(self.step_m / 12**0.5, NOISE_SIGMAS * self.sigma_m))

    @property
    def longest_fill(self) -> int:
        """The most samples in a row that are filled in."""
        return min(max(self.samples(self.fill_s), LEAST_FILL_SAMPLES), MOST_FILL_SAMPLES)

    def samples(self, duration_s: float) -> int:
        """Return the number of samples in a duration, which is at least one."""
        return max(round(duration_s * self.rate_hz), 1)

    def unfillable(self, unknown: Mask, erratic: Mask) -> Mask:
        """Return the samples to leave out.

        These are the runs that are too long to fill in, a margin around their erratic parts, and any short
        fragment between two such runs or between one and an end of the record.
        """
        left_out = long_runs(unknown, self.longest_fill + 1)
        if not left_out.any():
            return left_out
        left_out |= widen(left_out & erratic, min(self.samples(MARGIN_S), self.longest_fill))
        fragment = min(self.samples(FRAGMENT_S), len(left_out) // 10)
        return join_runs(np.concatenate([[True], left_out, [True]]), fragment)[1:-1]


def digitiser_step_m(elevation_m: Floats, resolution_m: float) -> float:
    """Return the stated resolution, or a coarser step if nine moves in ten are whole multiples of it."""
    moves_m = np.abs(np.diff(elevation_m))
    moves_m = moves_m[moves_m > resolution_m / 2]
    if len(moves_m) == 0 or not 1.5 * resolution_m < (least_m := moves_m.min()) < 1.01 * COARSEST_STEP_M:
        return resolution_m
    steps = moves_m / least_m
    return float(least_m) if np.mean(np.abs(steps - np.rint(steps)) < 1e-2) > 0.9 else resolution_m


@dataclass(frozen=True, eq=False)
class Predictor:
    """A fitted autoregression."""

    taps: Floats  # the filter that turns a window into its error of prediction
    error_m: float  # the root mean square of that error


class Interpolation(NamedTuple):
    """A record with its unknown samples filled in, and how well each known sample fits the others."""

    filled_m: Floats
    error_m: Floats  # a known sample less its estimate from the other known ones; zero if there is none
    weight: Floats  # the variance of that error is the predictor's divided by this


def fit_predictor(centred_m: Floats, known: Mask, noise_m: float) -> Predictor | None:
    """Fit an autoregression, or return None if too few known samples are consecutive.

    The fit is by least squares, forwards and backwards, as if white noise of `noise_m` were added. Rough
    windows get little weight, so that faults do not shape the model. A first fit measures roughness by the
    second differences, and the final one also by the first fit's errors.
    """
    for order in ORDERS:
        complete = _complete_windows(known, order)
        if complete.sum() >= WINDOWS_PER_TERM * order:
            break
    else:
        return None
    half, floor = order // 2, order * noise_m**2
    windows = sliding_window_view(centred_m, order + 1)[complete]
    bends = moving_sum(np.diff(centred_m, 2) ** 2, half - 1)[half - 1 : len(centred_m) - 1 - half]
    weight = _window_weights(bends[complete] + floor, order)
    errors = np.zeros(len(complete))
    errors[complete] = (windows @ _least_squares(windows, weight, noise_m).taps) ** 2
    # A faulty sample shows in the error when it is a window's newest, but spoils each window that holds it.
    recent = moving_sum(np.append(np.zeros(half - 1), errors), half + 1)[: len(complete)]
    return _least_squares(windows, weight * _window_weights(recent[complete] + floor, order), noise_m)


def _complete_windows(known: Mask, order: int) -> Mask:
    return moving_sum(known, order // 2)[order // 2 : -order // 2] > order


def _window_weights(roughness: Floats, order: int) -> Floats:
    allowance = 2.0 if order > 4 else 10.0  # a short window's roughness scatters more
    ratio = np.minimum(allowance * quantile(roughness, QUIET_SHARE) / roughness, 1)
    return np.asarray(ratio * ratio * ratio)


def _least_squares(windows: Floats, weight: Floats, noise_m: float) -> Predictor:
    products = windows.T @ (windows * weight[:, None]) / weight.sum()
    products = (products + products[::-1, ::-1]) / 2  # forwards and backwards
    products += (noise_m**2 + 1e-12 * products[0, 0]) * np.eye(len(products))
    taps = np.append(1.0, np.linalg.solve(products[1:, 1:], -products[1:, 0]))
    return Predictor(taps, float(np.sqrt(taps @ products @ taps)))


class Interpolator:
    """Estimates samples from both sides, by least squares (Janssen, Veldhuis and Vries 1986).

    The estimates are the values that minimise the sum of the squared errors of prediction. That sum is
    x'Bx for the record x and a band matrix B. No window crosses a sample that is not `usable`, so a gap is
    treated like an end of the record.

    `_band[i, k]` is B[i, i + k]. The last column is zero, and is used for every k beyond the order.
    """

    def __init__(self, predictor: Predictor, usable: Mask) -> None:
        taps, order = predictor.taps, len(predictor.taps) - 1
        self._taps, self._order = taps, order
        complete, padding = _complete_windows(usable, order).astype(float), np.zeros(order)
        # The weight of each window. A sample that is predicted both ways has half of each error counted.
        forward, backward = np.concatenate([padding, complete]), np.concatenate([complete, padding])
        share = 1 / np.maximum(forward + backward, 1)
        self._forward, self._backward = (forward * share)[order:], (backward * share)[:-order]
        # Away from gaps and ends all rows are the same, so only one of those is computed.
        inner = moving_sum(usable, 2 * order) > 4 * order
        rows, lags = np.append(np.flatnonzero(~inner), inner.argmax()), np.arange(order + 1)
        band = np.zeros((len(rows), order + 2))
        for weight, row in ((self._forward, taps[::-1]), (self._backward, taps)):
            pairs = row[:, None] * np.append(row, padding)[lags[:, None] + lags]
            band[:, :-1] += np.concatenate([padding, weight, padding])[rows[:, None] + lags[::-1]] @ pairs
        self._band = np.tile(band[-1], (len(usable), 1))
        self._band[rows] = band

    def solve(self, centred_m: Floats, unknown: Mask) -> Interpolation:
        """Fill in the unknown samples, and compare each known sample with its estimate from the others."""
        filled_m, weight = np.where(unknown, 0.0, centred_m), self._band[:, 0].copy()
        places, gradient = np.flatnonzero(unknown), self._gradient(filled_m)
        for first in range(0, len(places), SOLVED_AT_ONCE):
            stop = first + SOLVED_AT_ONCE
            own = places[first:stop]
            with_overlap = places[max(first - 2 * self._order, 0) : stop + 2 * self._order]
            inverse = np.linalg.inv(self._part(with_overlap, with_overlap) + 1e-9 * np.eye(len(with_overlap)))
            filled_m[own] = -(inverse @ gradient[with_overlap])[np.searchsorted(with_overlap, own)]
            # Estimates are less certain near an unknown sample. Each pass lowers the weights as far as
            # half-way to the samples of the pass before and of the pass after.
            near = np.unique(own[:, None] + np.arange(-self._order, self._order + 1))
            low = (places[first - 1] + own[0]) // 2 + 1 if first else 0
            high = (own[-1] + places[stop]) // 2 + 1 if stop < len(places) else len(centred_m)
            near = near[(near >= low) & (near < high)]
            coupling = self._part(with_overlap, near)
            weight[near] -= (coupling * (inverse @ coupling)).sum(axis=0)
        weight = np.where(unknown | (weight < 1e-3), 0, weight)
        gradient = self._gradient(filled_m) if len(places) else gradient
        return Interpolation(filled_m, np.where(weight > 0, gradient / weight, 0), weight)

    def _gradient(self, centred_m: Floats) -> Floats:
        """Return Bx, which is half the gradient of the sum of squared errors."""
        padding, gradient = np.zeros(self._order), np.zeros(len(centred_m))
        for weight, taps in ((self._forward, self._taps), (self._backward, self._taps[::-1])):
            errors = weight * _correlate(centred_m, taps[::-1])
            gradient += _correlate(np.concatenate([padding, errors, padding]), taps)
        return gradient

    def _part(self, rows: Indices, columns: Indices) -> Floats:
        """Return these rows and columns of B."""
        apart = np.minimum(np.abs(rows[:, None] - columns), self._order + 1)
        return np.asarray(self._band.take(np.minimum(rows[:, None], columns) * (self._order + 2) + apart))


def _correlate(values: Floats, taps: Floats) -> Floats:
    """Correlate in two halves, since NumPy is several times faster with 11 taps or fewer."""
    half = len(taps) // 2
    first_half = np.correlate(values[: half - len(taps)], taps[:half])
    return np.asarray(first_half + np.correlate(values[half:], taps[half:]))
