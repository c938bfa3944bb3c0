"""A simulated directional buoy: its heave, north and west in a synthetic sea, and its own figures."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from msgspec.structs import replace

from drivers import Batch, Report, Signal
from drivers.hxv.message import FREQUENCIES_HZ
from drivers.simulator import SimulatorOptions
from station.array_types import Floats
from station.simulation.sea import HOP_SAMPLES, Sea
from station.times import MINUTE, parse_duration
from station.waves.models import MODEL_SPECTRA

# The sea is the sum of equal, independent wave trains, at these angles to the mean direction.
TRAINS_DEG = np.array([-30.0, 0.0, 30.0])
SPREAD_DEG = math.degrees(math.sqrt(2 * (1 - np.cos(np.radians(TRAINS_DEG)).mean())))
REPORT_EVERY_US = 30 * MINUTE
_FILTER_LAGS = 255  # on each side, in the filter that delays every wave by a quarter of its period


@dataclass(frozen=True)
class Mooring:
    """Where the simulated buoy lies, in degrees north and east, and the direction of its waves."""

    direction_deg: float = 270.0  # where the waves come from
    latitude: float = 57.93
    longitude: float = -1.902


def displacements(
    options: SimulatorOptions, signal: Signal, mooring: Mooring, start_us: int
) -> Iterator[Batch]:
    """Yield dated batches of heave, north and west in deep water, with a report every half hour.

    The link is digital, so the only radio faults are garbled and lost samples. They are taken, with the
    times, from the counts of an analogue buoy, whose values are not used.
    """
    options = replace(options, rate_hz=signal.rate_hz)
    sea = Sea(options)
    seeds = [len(TRAINS_DEG) * options.seed + i for i in range(len(TRAINS_DEG))]
    trains = [_orbits(Sea(replace(options, seed=seed))) for seed in seeds]
    duration_us = None if options.duration is None else parse_duration(options.duration)
    every = round(REPORT_EVERY_US / signal.period_us)
    bearings = np.radians(mooring.direction_deg + TRAINS_DEG)
    for hop, counts in enumerate(sea.counts(start_us, duration_us)):
        heave, onward = np.stack([next(train)[:, : len(counts)] for train in trains], axis=1)
        north, west = -np.cos(bearings) @ onward, np.sin(bearings) @ onward
        metres = np.column_stack([heave.sum(axis=0), north, west])
        first = hop * HOP_SAMPLES
        reports = tuple(
            Report(i, _figures(options, *sea.state((first + i) * signal.period_us), mooring))
            for i in range(-first % every, len(counts), every)
        )
        raw = np.where(counts.usable[:, None], np.rint(metres * signal.scale / math.sqrt(len(trains))), 0)
        yield Batch.of(signal, raw, counts.status, time_us=counts.time_us, reports=reports)


def _orbits(sea: Sea) -> Iterator[Floats]:
    """Yield two rows: the heave, and the displacement in the waves' direction, a quarter period later.

    The delay is made by a Hilbert transformer: 2 / (pi lag) at odd lags and 0 at even ones, under a Hann
    window.
    """
    lags = np.arange(-_FILTER_LAGS, _FILTER_LAGS + 1)
    hilbert = lags % 2 * 2 / (np.pi * np.where(lags, lags, 1)) * np.hanning(len(lags))
    heave = np.zeros(_FILTER_LAGS)
    for more in sea.elevations(analogue=False):
        heave = np.append(heave, more)
        if len(heave) >= HOP_SAMPLES + 2 * _FILTER_LAGS:
            onward = np.convolve(heave[: HOP_SAMPLES + 2 * _FILTER_LAGS], hilbert, "valid")
            yield np.array([heave[_FILTER_LAGS : _FILTER_LAGS + HOP_SAMPLES], onward])
            heave = heave[HOP_SAMPLES:]


def _figures(options: SimulatorOptions, hm0_m: float, tp_s: float, mooring: Mooring) -> dict[str, Any]:
    """Return the buoy's report. It is computed from the model spectrum, and not from the samples."""
    frequency_hz = np.array(FREQUENCIES_HZ)
    density = MODEL_SPECTRA[options.spectrum](frequency_hz, hm0_m, tp_s)
    m0, m2 = (float(np.trapezoid(density * frequency_hz**n, frequency_hz)) for n in (0, 2))
    return {
        "hs_m": 4 * math.sqrt(m0),
        "tz_s": math.sqrt(m0 / m2) if m2 else tp_s,
        "density_m2_hz": density.tolist(),
        "direction_deg": [mooring.direction_deg] * len(density),
        "spread_deg": [SPREAD_DEG] * len(density),
        "latitude": mooring.latitude,
        "longitude": mooring.longitude,
        "reference_temperature_c": 25.0,
        "water_temperature_c": 10.0,
        "battery": 7,
        "battery_weeks": 100,
    }
