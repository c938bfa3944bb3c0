"""Cuts records from the tape's samples. Each sample keeps its place in time, so a gap stays a gap."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from drivers import Signal, Status
from station.array_types import Floats, Indices, Ints
from station.tape.samples import Samples

ABSENT = 255  # the status of a place on the grid for which the tape has no sample


@dataclass(frozen=True)
class CutRecords:
    """Records of equal length, ready for analysis: records x samples, in metres, with NaN if missing."""

    heave_m: Floats
    north_m: Floats | None  # None for a buoy that measures only heave
    west_m: Floats | None
    status: NDArray[np.uint8]  # the `Status` of each sample, or `ABSENT`

    def only(self, i: int) -> "CutRecords":
        """Return record `i` as a batch of one."""
        north, west = (None if a is None else a[i : i + 1] for a in (self.north_m, self.west_m))
        return CutRecords(self.heave_m[i : i + 1], north, west, self.status[i : i + 1])


class Trace:
    """Samples laid out on a regular grid in time, from which many records can be cut quickly.

    A *place* is one point of the grid. It holds a sample, or NaN if the tape has none for that time.

    Args:
        sets: The samples, as read from the tape. Sets at another rate than that of `signal` are ignored.
        signal: Gives the rate of the grid and its channels.
        longest: The most samples that a record will have.

    Example:
        >>> from drivers import Batch
        >>> signal = Signal(rate_hz=1, scale=100)
        >>> samples = Samples.of(Batch.of(signal, [10, 20, 30], time_us=0))
        >>> Trace([samples], signal, longest=3).cut([1_000_000], 3).heave_m.tolist()
        [[0.2, 0.3, nan]]
    """

    def __init__(self, sets: Sequence[Samples], signal: Signal, longest: int) -> None:
        self.signal = signal
        self._longest = longest
        self._times, metres, status = _pooled(sets, signal)
        count, period_us = len(self._times), signal.period_us
        steps = np.diff(self._times)
        self._breaks = np.flatnonzero(steps >= 1.5 * period_us) + 1  # the first sample after each gap
        # A gap that is longer than any record is shortened, which saves memory and changes no record.
        skipped = np.minimum(np.rint(steps[self._breaks - 1] / period_us).astype(np.intp) - 1, longest)
        # A sample's place is its index plus the offset of its run. Both ends of the grid have empty places.
        self._offsets = longest + np.concatenate([[0], np.cumsum(skipped)])
        size = count + int(self._offsets[-1]) + longest + 1
        self._metres = np.full((len(signal.channels), size), np.nan)
        self._status = np.full(size, ABSENT, np.uint8)
        edges = [0, *self._breaks.tolist(), count]
        for first, stop, offset in zip(edges, edges[1:], self._offsets.tolist(), strict=False):
            self._metres[:, first + offset : stop + offset] = metres[first:stop].T
            self._status[first + offset : stop + offset] = status[first:stop]

    def cut(self, starts_us: Sequence[int], samples: int) -> CutRecords:
        """Cut a record of `samples` places for each start, beginning with the place nearest to it."""
        places = self._places(starts_us)
        heave, *horizontal = (sliding_window_view(channel, samples)[places] for channel in self._metres)
        north, west = horizontal if len(horizontal) == 2 else (None, None)
        return CutRecords(heave, north, west, sliding_window_view(self._status, samples)[places])

    def status(self, start_us: int, samples: int) -> NDArray[np.uint8]:
        """Return the `Status` of each sample of one record, or `ABSENT`."""
        place = self._places([start_us])[0]
        return self._status[place : place + samples]

    def usable(self, starts_us: Sequence[int], samples: int) -> Indices:
        """Return the number of usable samples in each record."""
        status = sliding_window_view(self._status, samples)[self._places(starts_us)]
        return np.asarray(np.count_nonzero(status <= Status.CORRECTED.value, axis=1))

    def sigma_m(self, starts_us: Sequence[int], samples: int) -> Floats:
        """Return the standard deviation of each record's heave, or 0 if it is empty, without cutting it."""
        places = self._places(starts_us)
        edges = np.unique(np.concatenate([places, places + samples]))
        first, stop = np.searchsorted(edges, places), np.searchsorted(edges, places + samples)
        heave = self._metres[0]
        present = ~np.isnan(heave)
        heave = np.where(present, heave, 0.0)

        def total(values: Floats) -> Floats:
            running = np.concatenate([[0.0], np.cumsum(np.add.reduceat(values, edges, dtype=float))])
            return np.asarray(running[stop] - running[first])

        count = np.maximum(total(present), 1)
        variance = total(heave * heave) / count - (total(heave) / count) ** 2
        return np.asarray(np.sqrt(np.maximum(variance, 0)))

    def _places(self, starts_us: Sequence[int]) -> Indices:
        """Return the place at which each record begins."""
        starts, period_us = np.array(starts_us, np.int64), self.signal.period_us
        if not len(self._times):
            return np.zeros(len(starts), np.intp)
        following = np.searchsorted(self._times, starts - int(period_us / 2))
        index = np.minimum(following, len(self._times) - 1)
        # A start in a gap is this many places before the next sample.
        lead = np.floor((self._times[index] - starts) / period_us + 0.5).astype(np.intp)
        place = index + self._offsets[np.searchsorted(self._breaks, index, "right")]
        # A record that starts after the last sample is cut from the empty places at the start of the grid.
        return np.where(following > index, 0, place - np.clip(lead, 0, self._longest))


def _pooled(sets: Sequence[Samples], signal: Signal) -> tuple[Ints, Floats, NDArray[np.uint8]]:
    """Return the times, metres and statuses of all the sets at this signal's rate, whatever their scale."""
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
