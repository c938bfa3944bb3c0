"""A buoy in software: an endless synthetic sea with storms, as the counter would receive it."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import msgspec
import numpy as np
from numpy.typing import NDArray

from drivers import Batch, Options, Status
from drivers.counter import CounterDriver, CounterOptions
from drivers.simulator import SimulatorOptions
from station.errors import StationError
from station.settings.loading import convert_table
from station.simulation.encoders.counter import encode_counts
from station.times import DAY, SECOND, parse_duration
from station.waves import Response
from station.waves.models import MODEL_SPECTRA
from station.waves.synthesis import synthesise

HOP_SAMPLES = 1024
STORM_PERIOD_FACTOR = 4.5  # Tp over the root of Hm0, in the middle of the range in Rossouw 1989, 15.3
FAULTS = ("spike", "garbled", "dropout", "stuck", "interference", "fade")


class Sea:
    """Times count from the start of the simulation."""

    def __init__(self, options: SimulatorOptions) -> None:
        if options.spectrum not in MODEL_SPECTRA:
            raise StationError(
                f"there is no spectrum {options.spectrum!r}: choose from {', '.join(MODEL_SPECTRA)}"
            )
        self._options, self._signal = options, options.signal
        spans = (options.storm_peak, options.storm_length, options.storm_every)
        self._peak_us, self._length_us, self._every_us = map(parse_duration, spans)
        self._response = Response(counting_s=1 / options.rate_hz, buoy=True)

    def state(self, elapsed_us: float) -> tuple[float, float]:
        """Hm0 and Tp."""
        options = self._options
        from_peak_us = elapsed_us - self._peak_us
        if self._every_us and from_peak_us > 0:
            from_peak_us = math.remainder(from_peak_us, self._every_us)
        if options.storm_hm0_m <= options.hm0_m or abs(from_peak_us) >= self._length_us / 2:
            return options.hm0_m, options.tp_s
        part = math.cos(math.pi * from_peak_us / self._length_us) ** 2
        storm_tp_s = max(STORM_PERIOD_FACTOR * math.sqrt(options.storm_hm0_m), options.tp_s)
        return options.hm0_m + part * (options.storm_hm0_m - options.hm0_m), options.tp_s + part * (
            storm_tp_s - options.tp_s
        )

    def elevations(self, *, analogue: bool = True) -> Iterator[NDArray[np.float64]]:
        """Independent seas, each faded into the next so that the variance holds.

        With `analogue`, they have been through the responses of the buoy and the counter.
        """
        rng = np.random.default_rng([self._options.seed, 0])
        fade = np.sin(np.pi * (np.arange(2 * HOP_SAMPLES) + 0.5) / (2 * HOP_SAMPLES))
        tail = None
        for hop in itertools.count():
            density = partial(
                self._density, *self.state(hop * HOP_SAMPLES * self._signal.period_us), analogue
            )
            piece = synthesise(density, self._signal.rate_hz, 2 * HOP_SAMPLES, rng)[0] * fade
            if tail is not None:
                yield tail + piece[:HOP_SAMPLES]
            tail = piece[HOP_SAMPLES:]

    def counts(self, start_us: int, duration_us: int | None = None) -> Iterator[Batch]:
        """Dated counts, with the radio's faults."""
        signal, rng = self._signal, np.random.default_rng([self._options.seed, 1])
        total = math.inf if duration_us is None else round(duration_us / signal.period_us)
        faults_a_hop = self._options.faults_per_day * HOP_SAMPLES * signal.period_us / DAY
        for hop, elevation_m in enumerate(self.elevations()):
            first = hop * HOP_SAMPLES
            if first >= total:
                return
            raw = np.rint(signal.zero + signal.scale * elevation_m)
            status = np.zeros(HOP_SAMPLES, np.uint8)
            for _ in range(rng.poisson(faults_a_hop)):
                self._spoil(raw, status, rng)
            raw = np.where(status == Status.GOOD, np.clip(raw, 0, self._options.max_count), 0)
            batch = Batch.of(signal, raw, status, time_us=start_us + round(first * signal.period_us))
            yield batch.part(0, int(min(HOP_SAMPLES, total - first)))

    def _density(
        self, hm0_m: float, tp_s: float, analogue: bool, frequency_hz: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        density: NDArray[np.float64] = MODEL_SPECTRA[self._options.spectrum](frequency_hz, hm0_m, tp_s)
        return density * self._response.amplitude(frequency_hz) ** 2 if analogue else density

    def _spoil(self, raw: NDArray[np.float64], status: NDArray[np.uint8], rng: np.random.Generator) -> None:
        at, fault = int(rng.integers(HOP_SAMPLES)), FAULTS[rng.integers(len(FAULTS))]

        def lasting(least_s: float, most_s: float) -> slice:
            return slice(at, at + math.ceil(rng.uniform(least_s, most_s) * SECOND / self._signal.period_us))

        if fault == "spike":
            raw[at] += rng.choice([-1, 1]) * rng.uniform(3, 8) * self._signal.scale
        elif fault == "garbled":
            status[lasting(0.1, 2)] = Status.GARBLED
        elif fault == "stuck":
            raw[lasting(3, 20)] = raw[at]
        elif fault == "interference":
            span = lasting(30, 300)
            raw[span] += rng.normal(0, 3, len(raw[span])) * self._signal.scale
        else:
            status[lasting(0.5, 4) if fault == "dropout" else lasting(60, 400)] = Status.LOST


def simulator_options(source: Options | None, given: Mapping[str, object]) -> SimulatorOptions:
    """The station's own counter or simulator settings, if it has any, under those that are given."""
    values = msgspec.structs.asdict(source) if isinstance(source, CounterOptions) else {}
    values |= {key: value for key, value in given.items() if value is not None}
    return convert_table(values, SimulatorOptions, "")


def synthetic(options: SimulatorOptions, start_us: int) -> Iterator[Batch]:
    """A synthetic sea, sent as lines and decoded by the counter's driver."""
    duration_us = None if options.duration is None else parse_duration(options.duration)
    lines = msgspec.structs.replace(options, framing="lines")
    counter = CounterDriver(lines)

    def received(sent: Batch) -> Batch:
        batch = counter.decode(encode_counts(sent, lines, keep_places=True))
        status = np.where(sent.status == Status.LOST, sent.status, batch.status)
        return replace(batch, status=status, time_us=sent.time_us)

    return map(received, Sea(options).counts(start_us, duration_us))
