"""Estimates a record's unknown samples from the known ones on both sides, by the model of its sea.

A short gap is filled in almost exactly. In a gap as long as a wave, the estimate is lower than the wave that
was there, since it cannot follow what the neighbours do not show. The model also says how much variance it
missed, which is the `Unseen` part of the record. The spectrum adds that back. Leaving the gaps out would
read low, because faults strike most often in the highest waves.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from station.array_types import Floats, Indices, Mask
from station.waves.arrays import correlate, mask_of_runs, moving_max, moving_sum, runs
from station.waves.quality.sea_model import (
    HIGHEST_ORDER,
    Predictor,
    SeaScale,
    complete_windows,
    refit_predictor,
)
from station.waves.spectra import Unseen

BLOCK = 2 * HIGHEST_ORDER  # unknown samples that are solved together; each is coupled only to the next block
RIDGE = 1e-9  # pulls a sample that no window holds to zero
NEGLIGIBLE = 0.002  # of the record's variance; a fill that misses less changes Hm0 by under 0.1 %
ROUNDS = 3  # of fitting the model to the filled record
EXTREME_FILL_SIGMAS, MOST_OVER_MEASURED = 4.0, 1.4

LONGEST_DISPLACED, BETTER_SCORE = 12, 4.0  # samples; and the standard errors by which it must beat one sample
# The stretches that hold a sample or touch it, counted from that sample.
_STARTS, _STOPS = np.array(
    [(start, start + length) for length in range(2, LONGEST_DISPLACED + 1) for start in range(-length, 2)]
).T
_NEIGHBOURS = np.array([-4, -3, -2, -1, 1, 2, 3, 4])


class Interpolation(NamedTuple):
    """A record with its unknown samples filled in, and how well each known sample fits the others."""

    filled_m: Floats
    error_m: Floats  # a known sample less its estimate from the other known ones; zero if there is none
    weight: Floats  # the variance of that error is the predictor's divided by this


class _Block(NamedTuple):
    """The solution for some unknown samples. Covariances are in units of the predictor's variance."""

    own: int  # the number of its own samples, which come first in `places`
    places: Indices  # its own samples, and those of the next block
    change_m: Floats  # what to add to each of `places`
    covariance: Floats  # of the errors at `places`


class Interpolator:
    """Estimates the samples of one record by least squares (Janssen, Veldhuis and Vries 1986).

    The estimates are the values that minimise the sum of the squared errors of prediction. That sum is
    x'Bx for the record x and a band matrix B. No window crosses a sample that is not `usable`, so such a
    stretch is treated like an end of the record.

    `_band[_row[i], k]` is B[i, i + k]. The last column is zero, and is used for every k beyond the order.
    """

    def __init__(self, predictor: Predictor, centred_m: Floats, usable: Mask) -> None:
        taps, order = predictor.taps, len(predictor.taps) - 1
        self._centred_m, self._order, self.error_m = centred_m, order, predictor.error_m
        weights, self._row, holding = (
            _layout_of_whole(len(usable), order) if usable.all() else _layout(usable, order)
        )
        later = np.add.outer(np.arange(order + 1), np.arange(order + 1))
        self._band = np.zeros((holding.shape[1], order + 2))
        self._gradient = np.zeros(len(usable))  # which is Bx
        for weight, held, row in zip(weights, holding, (taps[::-1], taps), strict=True):
            self._band[:, :-1] += held @ (row[:, None] * np.concatenate([row, 0 * row])[later])
            errors = weight.copy()
            errors[order:-order] *= correlate(centred_m, row)
            self._gradient += correlate(errors, row[::-1])
        self._diagonal = self._band[:, 0][self._row]

    def check(self, unknown: Mask) -> Interpolation:
        """Fill in the unknown samples, and compare each known sample with its estimate from the others."""
        filled_m, gradient, weight = self._centred_m.copy(), self._gradient.copy(), self._diagonal.copy()
        reach, done = np.arange(-self._order, self._order + 1), len(filled_m)
        for count, places, change_m, covariance in self._solve(unknown):
            filled_m[places[:count]] += change_m[:count]
            # Blocks come last first. Each takes the samples that no earlier block is coupled to.
            first = min(self._first_free(unknown, int(places[0])), done)
            is_near = np.zeros(done - first + 2, bool)
            is_near.put(places[:, None] + reach + 1 - first, True, mode="clip")
            near, done = first + np.flatnonzero(is_near[1:-1]), first
            coupling = self._part(places, near)
            gradient[near] += change_m @ coupling
            weight[near] -= np.einsum("un,un->n", coupling, covariance @ coupling)
        weight[unknown | (weight < 1e-3)] = 0
        return Interpolation(filled_m, np.divide(gradient, weight, out=0 * weight, where=weight > 0), weight)

    def isolation(self, checked: Interpolation, places: Indices) -> Floats:
        """Return how many times further out each of these samples is than its neighbours would be without it.

        One wrong sample explains all the errors around it. The errors of an unusual wave remain.
        """
        near = places[:, None] + _NEIGHBOURS
        inside = (near >= 0) & (near < len(self._row))
        near, own = near * inside, places[:, None]
        coupling = self._band[
            self._row[np.minimum(near, own)], np.minimum(np.abs(_NEIGHBOURS), self._order + 1)
        ]
        _, error_m, weight = checked
        gradient = error_m[near] * weight[near] - coupling * error_m[own]
        left = np.maximum(weight[near] - coupling**2 / weight[own], 1e-3)
        remaining = (gradient**2 / left * (inside & (weight[near] > 0))).mean(axis=1)
        return np.asarray(
            np.sqrt(error_m[places] ** 2 * weight[places] / np.maximum(remaining, self.error_m**2))
        )

    def displaced_stretches(
        self, checked: Interpolation, places: Indices, least_m: float
    ) -> tuple[Indices, Indices]:
        """Return the start and stop of the stretch that best explains the errors around each sample.

        All of a stretch is out by one amount, of at least `least_m`. Usually it is the sample alone.
        """
        near = places[:, None] + np.arange(-LONGEST_DISPLACED - 1, LONGEST_DISPLACED + 1)
        total = np.cumsum(
            checked.error_m.take(near, mode="clip") * checked.weight.take(near, mode="clip"), axis=1
        )
        # The sum of a square of B, which grows by a row and a column with each sample of the stretch.
        inner = self._band[-1].take(np.arange(LONGEST_DISPLACED), mode="clip")
        weight = np.cumsum(2 * np.cumsum(inner) - inner[0])[_STOPS - _STARTS - 1]
        explained = (
            total[:, _STOPS + LONGEST_DISPLACED] - total[:, _STARTS + LONGEST_DISPLACED]
        ) ** 2 / weight
        explained[explained < least_m**2 * weight] = 0
        explained[
            (places[:, None] + _STARTS < self._order)
            | (places[:, None] + _STOPS > len(self._row) - self._order)
        ] = 0
        by_one = checked.error_m[places] ** 2 * checked.weight[places]
        better, best = (
            explained.max(axis=1) > by_one + (BETTER_SCORE * self.error_m) ** 2,
            explained.argmax(axis=1),
        )
        return places + _STARTS[best] * better, places + np.where(better, _STOPS[best], 1)

    def fill(self, unknown: Mask) -> tuple[Floats, Unseen]:
        """Return the record with the unknown samples filled in, and what those estimates miss."""
        filled_m, variance, by_lag = self._centred_m.copy(), np.zeros(len(unknown)), np.zeros(2 * BLOCK + 1)
        for count, places, change_m, covariance in self._solve(unknown):
            own = places[:count]
            filled_m[own] += change_m[:count]
            variance[own] = covariance.diagonal()[:count]
            lags = places - own[:, None]
            lags[(lags < 0) | (lags > 2 * BLOCK)] = 2 * BLOCK
            by_lag += np.bincount(lags.ravel(), covariance[:count].ravel(), len(by_lag))
        return filled_m, Unseen(variance * self.error_m**2, by_lag[:-1] / (by_lag[0] or 1))

    def _first_free(self, unknown: Mask, place: int) -> int:
        """Return the first sample that is near this unknown sample, and near no unknown one before it."""
        first = max(place - 2 * self._order, 0)
        earlier = np.flatnonzero(unknown[first:place])
        return first + int(earlier[-1]) + self._order + 1 if len(earlier) else max(place - self._order, 0)

    def _solve(self, unknown: Mask) -> Iterator[_Block]:
        """Yield the blocks from the last to the first, by block elimination and back substitution."""
        places = np.flatnonzero(unknown)
        blocks = [places[first : first + BLOCK] for first in range(0, len(places), BLOCK)]
        eliminated: list[tuple[Floats, Floats, Floats]] = []
        coupling = None
        for own, following in zip(blocks, [*blocks[1:], places[:0]], strict=False):
            matrix = self._part(own, own)
            matrix.flat[:: len(own) + 1] += RIDGE
            pull = -self._gradient[own] - RIDGE * self._centred_m[own]
            if coupling is not None:
                _, change_m, carried = eliminated[-1]
                matrix, pull = matrix - coupling.T @ carried, pull - change_m @ coupling
            inverse = np.asarray(np.linalg.inv(matrix), float)
            coupling = self._part(own, following) if len(following) else inverse[:, :0]
            eliminated.append((inverse, inverse @ pull, inverse @ coupling))
        later = None
        for own in reversed(blocks):
            inverse, change_m, carried = eliminated.pop()
            if later is None:
                later = _Block(len(own), own, change_m, inverse)
            else:
                next_m, next_covariance = (
                    later.change_m[: later.own],
                    later.covariance[: later.own, : later.own],
                )
                across = -carried @ next_covariance
                later = _Block(
                    len(own),
                    np.append(own, later.places[: later.own]),
                    np.append(change_m - carried @ next_m, next_m),
                    np.block([[inverse - across @ carried.T, across], [across.T, next_covariance]]),
                )
            yield later

    def _part(self, rows: Indices, columns: Indices) -> Floats:
        """Return these rows and columns of B."""
        apart = np.minimum(np.abs(rows[:, None] - columns), self._order + 1)
        return np.asarray(
            self._band.take(self._row[np.minimum(rows[:, None], columns)] * (self._order + 2) + apart)
        )


def _layout(usable: Mask, order: int) -> tuple[Floats, Indices, Floats]:
    """Return the weights of the windows, each sample's row of the band, and the weights that each row sums.

    The weights are for the forward and the backward errors, by a window's last sample. A sample that is
    predicted both ways has half of each error counted. Away from gaps and ends all rows are the same, so the
    last row stands for them all.
    """
    weights = np.zeros((2, len(usable) + order))
    weights[0, order:-order] = weights[1, : -2 * order] = complete_windows(usable, order)
    weights /= np.maximum(weights[0] + weights[1], 1)
    weights[1] = np.roll(weights[1], order)
    outer = np.flatnonzero(moving_sum(usable, 2 * order) <= 4 * order)
    row = np.full(len(usable), len(outer))
    row[outer] = np.arange(len(outer))
    return weights, row, weights[:, np.append(outer, row.argmax())[:, None] + np.arange(order, -1, -1)]


@lru_cache(maxsize=4)
def _layout_of_whole(samples: int, order: int) -> tuple[Floats, Indices, Floats]:
    return _layout(np.ones(samples, bool), order)


def fill_gaps(
    centred_m: Floats, gaps: Mask, usable: Mask, predictor: Predictor, scale: SeaScale
) -> tuple[Floats, Unseen | None]:
    """Return a record with its gaps filled in, and what the fill misses unless that is negligible.

    The first predictor was fitted to the quieter stretches between the gaps, and spans less than a wave. So
    a longer one is fitted to the filled record and its unseen part, and the gaps are filled in again. This
    is expectation-maximisation (Dempster, Laird and Rubin 1977).
    """
    filled_m, unseen = Interpolator(predictor, centred_m, usable).fill(gaps)
    if unseen.variance_m2.mean() < NEGLIGIBLE * scale.sigma_m**2:
        return filled_m, None
    for _ in range(ROUNDS):
        predictor = refit_predictor(filled_m, usable, unseen, scale) or predictor
        filled_m, unseen = Interpolator(predictor, filled_m, usable).fill(gaps)
    return filled_m, unseen


def find_unsupported(filled_m: Floats, gaps: Mask, scale: SeaScale) -> Mask:
    """Find the gaps whose fill is an extreme wave, far higher than anything that was measured around it.

    The samples on the two sides of such a gap do not belong to one sea, as when the level jumped within it.
    """
    unsupported = gaps & (np.abs(filled_m) > EXTREME_FILL_SIGMAS * scale.sigma_m)
    if not unsupported.any():
        return unsupported
    measured_m = moving_max(np.abs(filled_m) * ~gaps, scale.samples(1.5 * scale.period_s))
    unsupported &= np.abs(filled_m) > MOST_OVER_MEASURED * measured_m
    starts, stops = runs(gaps)
    found = np.logical_or.reduceat(unsupported, starts) & (stops - starts > 2)
    return mask_of_runs(starts[found], stops[found], len(gaps))
