"""Cutting records from the tape. Every sample keeps its place, so a gap is never spliced over."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from drivers import Signal, Status
from station.tape.samples import Samples

ABSENT = 255  # the status of a place that the tape holds nothing for


@dataclass(frozen=True)
class Cuts:
    """Records x samples, in metres, NaN where a sample is missing."""

    heave_m: NDArray[np.float64]
    north_m: NDArray[np.float64] | None
    west_m: NDArray[np.float64] | None

    def only(self, i: int) -> "Cuts":
        north, west = (None if a is None else a[i : i + 1] for a in (self.north_m, self.west_m))
        return Cuts(self.heave_m[i : i + 1], north, west)


class Trace:
    """The samples at a signal's rate on an even grid, from which stretches of up to `longest` are cut."""

    def __init__(self, sets: Sequence[Samples], signal: Signal, longest: int) -> None:
        self.signal = signal
        self._longest = longest
        self._times, metres, status = _pooled(sets, signal)
        count, period_us = len(self._times), signal.period_us
        steps = np.diff(self._times)
        self._breaks = np.flatnonzero(steps >= 1.5 * period_us) + 1
        # A gap longer than any cut is shortened, which no cut can tell.
        skipped = np.minimum(np.rint(steps[self._breaks - 1] / period_us).astype(np.intp) - 1, longest)
        self._offsets = longest + np.concatenate([[0], np.cumsum(skipped)])
        size = count + int(self._offsets[-1]) + longest + 1
        self._metres = np.full((len(signal.channels), size), np.nan)
        self._status = np.full(size, ABSENT, np.uint8)
        edges = [0, *self._breaks.tolist(), count]
        for first, stop, offset in zip(edges, edges[1:], self._offsets.tolist(), strict=False):
            self._metres[:, first + offset : stop + offset] = metres[first:stop].T
            self._status[first + offset : stop + offset] = status[first:stop]

    def cut(self, starts_us: Sequence[int], samples: int) -> Cuts:
        """`samples` places from each start, beginning with the one nearest to it."""
        places = self._places(starts_us)
        heave, *sideways = (sliding_window_view(channel, samples)[places] for channel in self._metres)
        north, west = sideways if len(sideways) == 2 else (None, None)
        return Cuts(heave, north, west)

    def status(self, start_us: int, samples: int) -> NDArray[np.uint8]:
        place = self._places([start_us])[0]
        return self._status[place : place + samples]

    def usable(self, starts_us: Sequence[int], samples: int) -> NDArray[np.intp]:
        """How many usable samples each cut would have."""
        status = sliding_window_view(self._status, samples)[self._places(starts_us)]
        counts: NDArray[np.intp] = np.count_nonzero(status <= Status.CORRECTED.value, axis=1)
        return counts

    def sigma_m(self, starts_us: Sequence[int], samples: int) -> NDArray[np.float64]:
        """The standard deviation of each cut's heave, without making the cuts; 0 for an empty one."""
        places = self._places(starts_us)
        edges = np.unique(np.concatenate([places, places + samples]))
        first, stop = np.searchsorted(edges, places), np.searchsorted(edges, places + samples)
        heave = self._metres[0]
        present = heave == heave
        heave = np.where(present, heave, 0.0)

        def total(values: NDArray[np.float64]) -> NDArray[np.float64]:
            running = np.concatenate([[0.0], np.cumsum(np.add.reduceat(values, edges, dtype=float))])
            sums: NDArray[np.float64] = running[stop] - running[first]
            return sums

        count = np.maximum(total(present), 1)
        variance = total(heave * heave) / count - (total(heave) / count) ** 2
        sigma: NDArray[np.float64] = np.sqrt(np.maximum(variance, 0))
        return sigma

    def _places(self, starts_us: Sequence[int]) -> NDArray[np.intp]:
        starts, period_us = np.array(starts_us, np.int64), self.signal.period_us
        if not len(self._times):
            return np.zeros(len(starts), np.intp)
        following = np.searchsorted(self._times, starts - int(period_us / 2))
        index = np.minimum(following, len(self._times) - 1)
        lead = np.floor((self._times[index] - starts) / period_us + 0.5).astype(np.intp)
        place = index + self._offsets[np.searchsorted(self._breaks, index, "right")]
        places: NDArray[np.intp] = np.where(following > index, 0, place - np.clip(lead, 0, self._longest))
        return places


def _pooled(
    sets: Sequence[Samples], signal: Signal
) -> tuple[NDArray[np.int64], NDArray[np.float64], NDArray[np.uint8]]:
    """Times, metres and status of all the sets at this signal's rate, whatever their scale."""
    width = len(signal.channels)
    alike = [samples for samples in sets if samples.signal.rate_hz == signal.rate_hz]
    if len(alike) == 1 and alike[0].signal == signal:
        return alike[0].time_us, alike[0].metres(), alike[0].status
    times = np.concatenate([np.empty(0, np.int64), *(samples.time_us for samples in alike)])
    status = np.concatenate([np.empty(0, np.uint8), *(samples.status for samples in alike)])
    metres, at = np.full((len(times), width), np.nan), 0
    for samples in alike:
        values = samples.metres()[:, :width]
        metres[at : at + len(values), : values.shape[1]] = values
        at += len(values)
    order = np.argsort(times, kind="stable")
    return times[order], metres[order], status[order]
