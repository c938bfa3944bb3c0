"""Samples as W@ves21's .raw: status, heave, north and west in cm, always at 1.28 Hz."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from drivers import Status
from station.array_types import Floats
from station.errors import StationError
from station.formats.waves21 import RAW_RATE_HZ
from station.formats.writers.destination import waves21_name
from station.formats.writers.inputs import Stretch
from station.times import DAY, MINUTE, SECOND, ceil_to, floor_to, format_time

FILE_US = 30 * MINUTE
PERIOD_US = round(SECOND / RAW_RATE_HZ)
BAD = 2
_EVER_US = 2**62
Rows = NDArray[np.int64]


@dataclass(frozen=True)
class _Run:
    """Samples at one rate."""

    rate_hz: float
    time_us: NDArray[np.int64]
    cm: Floats  # heave, north and west; NaN where missing
    status: NDArray[np.uint8]

    def between(self, start_us: int, stop_us: int) -> "_Run":
        some = slice(*np.searchsorted(self.time_us, (start_us, stop_us)))
        return _Run(self.rate_hz, self.time_us[some], self.cm[some], self.status[some])

    def places(self) -> NDArray[np.intp]:
        """By steps and not by the clock, so that a drifting crystal neither drops nor doubles a sample."""
        steps = np.maximum(np.rint(np.diff(self.time_us) * self.rate_hz / SECOND), 1)
        return np.concatenate([[0], np.cumsum(steps)]).astype(np.intp)


def raw_files(station: str, stretches: Iterable[Stretch]) -> Iterator[tuple[str, bytes]]:
    """A file for each half hour that has samples. One that begins late is named by its minute."""
    for first_us, rows in _half_hours(stretches):
        start_us = floor_to(first_us, MINUTE)
        yield waves21_name(station, start_us, "raw"), _gap((first_us - start_us) // PERIOD_US) + _text(rows)


def raw_stream(stretches: Iterable[Stretch]) -> Iterator[bytes]:
    """One file from the first sample to the last."""
    end_us = None
    for first_us, rows in _half_hours(stretches):
        if end_us is not None and first_us - end_us > DAY:
            raise StationError(
                f"the tape has a gap of over a day before {format_time(first_us)}, and one .raw file has no "
                "times: give --output a folder, or narrow --from and --to"
            )
        yield _gap(0 if end_us is None else round((first_us - end_us) / PERIOD_US)) + _text(rows)
        end_us = first_us + len(rows) * PERIOD_US


def _half_hours(stretches: Iterable[Stretch]) -> Iterator[tuple[int, Rows]]:
    """The time of the first row, and the rows, of each half hour."""
    margin_us = round(REACH_S * SECOND) + 5 * SECOND
    held: list[_Run] = []
    next_us = -_EVER_US
    for run in chain(_runs(stretches), [None]):
        held += [run] if run else []
        while held:
            firsts = np.concatenate([r.between(next_us, _EVER_US).time_us[:1] for r in held])
            if not len(firsts):
                break
            start_us = floor_to(int(firsts.min()), FILE_US)
            if run and run.time_us[-1] < start_us + FILE_US + margin_us:
                break
            next_us = start_us + FILE_US
            near = [r.between(start_us - margin_us, next_us + margin_us) for r in held]
            if pieces := [piece for r in _joined(near) if (piece := _rows(r, start_us, next_us))]:
                yield _laid_together(pieces)
            held = [rest for r in held if len((rest := r.between(next_us - margin_us, _EVER_US)).time_us)]


def _runs(stretches: Iterable[Stretch]) -> Iterator[_Run]:
    for stretch in stretches:
        if len(stretch.time_us):
            cm = np.zeros((len(stretch.time_us), 3))
            cm[:, : stretch.raw.shape[1]] = 100 * stretch.signal.metres(stretch.raw)
            cm[stretch.status > Status.CORRECTED.value] = np.nan
            yield _Run(stretch.signal.rate_hz, stretch.time_us, cm, stretch.status)


def _joined(runs: list[_Run]) -> Iterator[_Run]:
    for rate_hz in dict.fromkeys(run.rate_hz for run in runs if len(run.time_us)):
        parts = zip(*((r.time_us, r.cm, r.status) for r in runs if r.rate_hz == rate_hz), strict=True)
        yield _Run(rate_hz, *map(np.concatenate, parts))


def _rows(run: _Run, start_us: int, stop_us: int) -> tuple[int, Rows] | None:
    """None if no usable sample lies in the span."""
    if run.rate_hz == RAW_RATE_HZ:
        run = run.between(start_us, stop_us)
    if not len(run.time_us):
        return None
    places = run.places()
    cm, status = np.full((places[-1] + 1, 3), np.nan), np.full(places[-1] + 1, BAD)
    cm[places], status[places] = run.cm, np.minimum(run.status, BAD)
    first_us = int(run.time_us[0])
    if run.rate_hz != RAW_RATE_HZ:
        first_us = max(start_us, ceil_to(first_us, PERIOD_US))
        times_us = np.arange(first_us, min(stop_us, run.time_us[-1] + 1), PERIOD_US)
        cm, sound = resampled(cm, run.rate_hz, np.interp(times_us, run.time_us, places), RAW_RATE_HZ)
        status = np.where(sound, 0, BAD)
    cm[status == BAD] = 0
    return (
        (first_us, np.column_stack([status, np.rint(cm)]).astype(np.int64)) if (status < BAD).any() else None
    )


def _laid_together(pieces: list[tuple[int, Rows]]) -> tuple[int, Rows]:
    """Of a half hour in which the rate changed."""
    first_us = min(time_us for time_us, _ in pieces)
    placed = [(round((time_us - first_us) / PERIOD_US), rows) for time_us, rows in pieces]
    whole = np.tile(np.array([BAD, 0, 0, 0], np.int64), (max(at + len(rows) for at, rows in placed), 1))
    for at, rows in placed:
        usable = rows[:, 0] < BAD
        whole[at : at + len(rows)][usable] = rows[usable]
    return first_us, whole


def _gap(rows: int) -> bytes:
    return _text(np.array([[BAD, 0, 0, 0]])) * rows


def _text(rows: Rows) -> bytes:
    return b"%2d,%5d,%5d,%5d\r\n" * len(rows) % tuple(rows.ravel().tolist())


REACH_S = 16.0  # to each side, which makes the filter's edge 0.11 Hz wide
KAISER_BETA = 5.65  # 60 dB
PHASES = 4096  # places between two samples; at the usual rates only a few occur
_WINDOW_PLACES = np.linspace(-1, 1, 2001)
_WINDOW = np.kaiser(len(_WINDOW_PLACES), KAISER_BETA)
_WEIGHTS_AT_A_TIME = 250_000


def resampled(
    values: Floats, rate_hz: float, places: Floats, new_rate_hz: float
) -> tuple[Floats, NDArray[np.bool_]]:
    """Even samples x channels, NaN where missing, at fractional places; and whether each is beside no gap."""
    known = ~np.isnan(values[:, 0])
    beside = (np.clip(side(places), 0, len(values) - 1).astype(np.intp) for side in (np.floor, np.ceil))
    sound = np.logical_and(*(known[side] for side in beside))
    if not sound.any():
        return np.zeros((len(places), values.shape[1])), sound
    reach = max(round(REACH_S * rate_hz), 8)
    # A gap is bridged only for the filter's sake, so that one lost sample does not cost half a minute.
    every = np.arange(-reach, len(values) + reach + 1)
    bridged = np.stack([np.interp(every, np.flatnonzero(known), channel[known]) for channel in values.T], 1)
    cutoff = 0.475 * min(rate_hz, new_rate_hz) / rate_hz
    windows = sliding_window_view(bridged, 2 * reach, axis=0)
    taps, parts = np.arange(1 - reach, reach + 1), []
    for some in np.array_split(places, len(places) * len(taps) // _WEIGHTS_AT_A_TIME + 1):
        whole, phase = np.divmod(np.rint(np.clip(some, 0, len(values) - 1) * PHASES).astype(np.int64), PHASES)
        distinct, which = np.unique(phase, return_inverse=True)
        lag = taps - distinct[:, None] / PHASES
        weights = np.sinc(2 * cutoff * lag) * np.interp(lag / reach, _WINDOW_PLACES, _WINDOW)
        weights /= weights.sum(axis=1, keepdims=True)
        parts.append(np.vecdot(windows[whole + 1], weights[which, None]))
    return np.concatenate(parts), sound
