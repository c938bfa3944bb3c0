"""Samples at other moments than they were taken, by windowed-sinc interpolation."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from station.array_types import Floats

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
