"""Each sample as its neighbours foretell it, by an autoregression fitted to the record itself."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from station.array_types import Floats, Indices, Mask
from station.waves.arrays import moving_sum, quantile

ORDERS = (14, 8, 4, 2)  # the first for which the record has enough unbroken windows
WINDOWS_PER_TERM = 12
QUIET_SHARE = 0.3  # a window much rougher than this quantile of the record's counts for little in the fit
CHUNK = 64  # unknown samples are solved for in chunks of this many, which keeps the work linear


@dataclass(frozen=True, eq=False)
class Predictor:
    """A filter that leaves only what is new in each sample, and the usual size of that."""

    taps: Floats
    error_m: float

    @property
    def order(self) -> int:
        return len(self.taps) - 1


def fit(level: Floats, known: Mask, noise_m: float) -> Predictor | None:
    """Weighted least squares, forwards and backwards, so that faults do not shape the model.

    It is fitted as if white noise of `noise_m` were added. None means that too few samples are together.
    """
    for order in ORDERS:
        whole = moving_sum(known, order // 2)[order // 2 : -order // 2] > order
        if whole.sum() >= WINDOWS_PER_TERM * order:
            break
    else:
        return None
    windows = sliding_window_view(level, order + 1)[whole]
    bends = moving_sum(np.diff(level, 2) ** 2, order // 2 - 1)[order // 2 - 1 : len(level) - 1 - order // 2]
    weight = _trust(bends[whole] + order * noise_m**2, order)
    taps = _least_squares(windows, weight, noise_m).taps
    errors = np.zeros(len(whole))
    errors[whole] = (windows @ taps) ** 2
    # A faulty sample shows in the error when it is a window's newest, and spoils each window that holds it.
    recent = moving_sum(np.append(np.zeros(order // 2 - 1), errors), order // 2 + 1)[: len(whole)]
    return _least_squares(windows, weight * _trust(recent[whole] + order * noise_m**2, order), noise_m)


def _trust(roughness: Floats, order: int) -> Floats:
    allowance = 2.0 if order > 4 else 10.0  # a short window's roughness scatters more
    trust = np.minimum(allowance * quantile(roughness, QUIET_SHARE) / roughness, 1)
    return np.asarray(trust * trust * trust)


def _least_squares(windows: Floats, weight: Floats, noise_m: float) -> Predictor:
    products = windows.T @ (windows * weight[:, None]) / weight.sum()
    products = (products + products[::-1, ::-1]) / 2
    products += (noise_m**2 + 1e-12 * products[0, 0]) * np.eye(len(products))
    taps = np.append(1.0, np.linalg.solve(products[1:, 1:], -products[1:, 0]))
    return Predictor(taps, float(np.sqrt(taps @ products @ taps)))


class Interpolator:
    """Least-squares estimates of samples from both sides (Janssen, Veldhuis and Vries 1986).

    Nothing is predicted across a sample that is not `included`, so gaps and ends are alike.
    """

    def __init__(self, predictor: Predictor, included: Mask) -> None:
        self._taps, self._order = taps, order = predictor.taps, predictor.order
        whole = moving_sum(included, order // 2)[order // 2 : -order // 2] > order
        nothing = np.zeros(order)
        forward, backward = np.concatenate([nothing, 1.0 * whole]), np.concatenate([1.0 * whole, nothing])
        share = 1 / np.maximum(forward + backward, 1)
        self._forward, self._backward = (forward * share)[order:], (backward * share)[:-order]
        # Column k ties each sample to the k-th after it. The last column, of zeros, serves all further ones.
        # Away from gaps and ends all rows are alike, so only one of those is worked out.
        inner = moving_sum(included, 2 * order) > 4 * order
        rows = np.append(np.flatnonzero(~inner), inner.argmax())
        band = np.zeros((len(rows), order + 2))
        for weight, row in ((self._forward, taps[::-1]), (self._backward, taps)):
            lags = np.arange(order + 1)
            pairs = row[:, None] * np.append(row, nothing)[lags[:, None] + lags]
            band[:, :-1] += np.concatenate([nothing, weight, nothing])[rows[:, None] + lags[::-1]] @ pairs
        self._band = np.tile(band[-1], (len(included), 1))
        self._band[rows] = band

    def solve(self, level: Floats, unknown: Mask) -> tuple[Floats, Floats, Floats]:
        """The record with its unknown samples filled in, and each known sample's error and its weight.

        The error is how far a sample lies from what the other known ones make of it. Its variance is the
        predictor's over the weight.
        """
        filled, weight = np.where(unknown, 0.0, level), self._band[:, 0].copy()
        places, pull = np.flatnonzero(unknown), self._pull(filled)
        for first in range(0, len(places), CHUNK):
            some = places[max(first - 2 * self._order, 0) : first + CHUNK + 2 * self._order]
            own = places[first : first + CHUNK]
            inverse = np.linalg.inv(self._ties(some, some) + 1e-9 * np.eye(len(some)))
            filled[own] = -(inverse @ pull[some])[np.searchsorted(some, own)]
            near = np.unique(own[:, None] + np.arange(-self._order, self._order + 1))
            start = (places[first - 1] + own[0]) // 2 + 1 if first else 0
            stop = (own[-1] + places[first + CHUNK]) // 2 + 1 if first + CHUNK < len(places) else len(level)
            near = near[(near >= start) & (near < stop)]
            ties = self._ties(some, near)
            weight[near] -= (ties * (inverse @ ties)).sum(axis=0)
        weight = np.where(unknown | (weight < 1e-3), 0, weight)
        pull = self._pull(filled) if len(places) else pull
        return filled, np.where(weight > 0, pull / weight, 0), weight

    def _pull(self, level: Floats) -> Floats:
        """The slope, along each sample, of the sum of squared prediction errors."""
        nothing, pull = np.zeros(self._order), np.zeros(len(level))
        for weight, taps in ((self._forward, self._taps), (self._backward, self._taps[::-1])):
            errors = weight * _correlate(level, taps[::-1])
            pull += _correlate(np.concatenate([nothing, errors, nothing]), taps)
        return pull

    def _ties(self, rows: Indices, columns: Indices) -> Floats:
        apart = np.minimum(np.abs(rows[:, None] - columns), self._order + 1)
        return np.asarray(self._band.take(np.minimum(rows[:, None], columns) * (self._order + 2) + apart))


def _correlate(values: Floats, taps: Floats) -> Floats:
    """In two halves, since NumPy is several times faster with 11 taps or fewer."""
    half = len(taps) // 2
    return np.asarray(
        np.correlate(values[: half - len(taps)], taps[:half]) + np.correlate(values[half:], taps[half:])
    )
