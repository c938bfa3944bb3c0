"""A simulated Datawell buoy: its heave, north and west in a synthetic sea, and its own figures."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from drivers import Batch, Report, Signal, Status, hva, hxv
from drivers.hxv.message import FREQUENCIES_HZ
from drivers.models import DWR4, DWR_G, MK3, WR_SG, BuoyModel
from drivers.simulator import SimulatorOptions
from station.array_types import Floats
from station.settings import Settings
from station.simulation.sea import HOP_SAMPLES, Sea
from station.times import DAY, MINUTE, parse_duration
from station.waves.models import MODEL_SPECTRA

SIGNALS = {MK3: hxv.SIGNAL, DWR_G: hxv.SIGNAL, WR_SG: hxv.HEAVE_SIGNAL, DWR4: hva.SIGNAL}
# The means of cos(t) and cos(2t), where t is a wave's angle to the mean direction. A buoy can measure no more
# of the spread than these. They are those of a single peak with wide skirts, as a real sea has.
MEAN_COS, MEAN_COS_2 = 0.91, 0.76
SPREAD_DEG = math.degrees(math.sqrt(2 * (1 - MEAN_COS)))
# Turns three independent seas into three others, of which the first is their sum. Each keeps the variance.
_MIXING = np.array([[1, 1, 1], [1, -2, 1], [-1, 0, 1]]) / np.sqrt([[3], [6], [2]])
# The shares of those in the motion along and across the mean direction, which give it the two means above.
_ALONG = np.array([MEAN_COS, math.sqrt((1 + MEAN_COS_2) / 2 - MEAN_COS**2), 0]) @ _MIXING
_ACROSS = math.sqrt((1 - MEAN_COS_2) / 2) * _MIXING[2]
REPORT_EVERY_US = 30 * MINUTE
GPS_GAP_S = (2.0, 90.0)  # the shortest and the longest
OLD_POSITION_DEG = 0.05  # how far to the side of its mooring a buoy with no fix says that it is
_FILTER_LAGS = 255  # on each side, in the filter that delays every wave by a quarter of its period


@dataclass(frozen=True)
class Mooring:
    """Where the simulated buoy lies, in degrees north and east."""

    latitude: float = 57.93
    longitude: float = -1.902

    @classmethod
    def of(cls, settings: Settings | None) -> Self:
        """Return the station's own position, if its settings give one."""
        if settings is None or settings.station.latitude is None or settings.station.longitude is None:
            return cls()
        return cls(settings.station.latitude, settings.station.longitude)


def displacements(
    options: SimulatorOptions, model: BuoyModel, mooring: Mooring, start_us: int
) -> Iterator[Batch]:
    """Yield dated batches of what a buoy measures in deep water, with a report every half hour.

    The link is digital, so the only radio faults are garbled and lost samples. They are taken, with the
    times, from the counts of an analogue buoy, whose values are not used. A DWR-G also has as many gaps in
    its GPS signal as there are radio faults, and half as many reports with no fix.
    """
    signal = SIGNALS[model]
    gps = np.random.default_rng([options.seed, 2])
    gps_faults_per_us = options.faults_per_day / DAY if model is DWR_G else 0
    options = replace(options, rate_hz=signal.rate_hz)
    sea = Sea(options)
    seeds = [len(_MIXING) * options.seed + i for i in range(len(_MIXING))]
    trains = [_orbits(Sea(replace(options, seed=seed))) for seed in seeds]
    duration_us = None if options.duration is None else parse_duration(options.duration)
    every = round(REPORT_EVERY_US / signal.period_us)
    direction_deg = (options.direction_deg - _declination_deg(options, model, mooring, start_us)) % 360
    towards = -np.exp(1j * math.radians(direction_deg)) * (_ALONG + 1j * _ACROSS)  # north + i east
    for hop, counts in enumerate(sea.counts(start_us, duration_us)):
        heave, onward = np.stack([next(train)[:, : len(counts)] for train in trains], axis=1)
        north, west = towards.real @ onward, -towards.imag @ onward
        metres = np.column_stack([_MIXING[0] @ heave, north, west])[:, : len(signal.channels)]
        first = hop * HOP_SAMPLES
        reports = tuple(
            Report(
                i,
                _figures(options, *sea.state((first + i) * signal.period_us), direction_deg)
                | _position(mooring, has_fix=not gps.poisson(gps_faults_per_us * REPORT_EVERY_US / 2)),
            )
            for i in range(-first % every, len(counts), every)
        )
        raw = np.where(counts.usable[:, None], np.rint(metres * signal.scale), 0)
        gaps = gps.poisson(gps_faults_per_us * len(counts) * signal.period_us)
        status = _with_gps_gaps(counts.status, gaps, signal, gps)
        yield Batch.of(signal, raw, status, time_us=counts.time_us, reports=reports)


def _declination_deg(options: SimulatorOptions, model: BuoyModel, mooring: Mooring, time_us: int) -> float:
    if model.true_north:
        return 0.0
    if options.declination_deg != "auto":
        return options.declination_deg
    from station.waves.declination import magnetic_declination_deg

    return magnetic_declination_deg(mooring.latitude, mooring.longitude, time_us)


def _with_gps_gaps(
    status: NDArray[np.uint8], gaps: int, signal: Signal, rng: np.random.Generator
) -> NDArray[np.uint8]:
    """Return the statuses with so many gaps at random places. A radio fault hides a gap."""
    in_gap = np.zeros(len(status), bool)
    for at in rng.integers(len(status), size=gaps):
        in_gap[at : at + round(rng.uniform(*GPS_GAP_S) * signal.rate_hz)] = True
    return np.where(in_gap & (status == Status.GOOD), np.uint8(Status.GPS_GAP), status)


def _position(mooring: Mooring, *, has_fix: bool) -> dict[str, Any]:
    longitude = mooring.longitude if has_fix else mooring.longitude + OLD_POSITION_DEG
    return {"latitude": mooring.latitude, "longitude": longitude, "gps_fix": has_fix}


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


def _figures(options: SimulatorOptions, hm0_m: float, tp_s: float, direction_deg: float) -> dict[str, Any]:
    """Return the buoy's report. It is computed from the model spectrum, and not from the samples."""
    frequency_hz = np.array(FREQUENCIES_HZ)
    density = MODEL_SPECTRA[options.spectrum](frequency_hz, hm0_m, tp_s)
    m0, m2 = (float(np.trapezoid(density * frequency_hz**n, frequency_hz)) for n in (0, 2))
    return {
        "hs_m": 4 * math.sqrt(m0),
        "tz_s": math.sqrt(m0 / m2) if m2 else tp_s,
        "density_m2_hz": density.tolist(),
        "direction_deg": [direction_deg] * len(density),
        "spread_deg": [SPREAD_DEG] * len(density),
        "reference_temperature_c": 25.0,
        "water_temperature_c": 10.0,
        "battery": 7,
        "battery_weeks": 100,
    }
