"""An endless synthetic sea with storms and radio faults, as an analogue buoy and its counter measure it."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import msgspec
import numpy as np
from numpy.typing import NDArray

from drivers import Batch, Status
from drivers.counter import CounterDriver
from drivers.simulator import SimulatorOptions
from station.array_types import Floats
from station.errors import StationError
from station.simulation.encoders.counter import encode_batch
from station.times import DAY, SECOND, parse_duration
from station.waves import Response
from station.waves.arrays import line_frequencies_hz
from station.waves.models import MODEL_SPECTRA
from station.waves.synthesis import synthesise

HOP_SAMPLES = 1024  # the sea is made, and its state changes, in steps of this many samples
STORM_PERIOD_FACTOR = 4.5  # Tp over the root of Hm0, in the middle of the range in Rossouw 1989, 15.3
FAULTS = ("spike", "garbled", "dropout", "stuck", "interference", "fade")


class Sea:
    """The sea that the simulator's settings describe.

    Raises:
        StationError: If the settings name an unknown spectrum, or give a duration that cannot be read.

    Example:
        >>> sea = Sea(SimulatorOptions(hm0_m=2.0, tp_s=8.0, storm_hm0_m=9.0, storm_peak="1d"))
        >>> sea.state(0), sea.state(DAY)
        ((2.0, 8.0), (9.0, 13.5))
    """

    def __init__(self, options: SimulatorOptions) -> None:
        if options.spectrum not in MODEL_SPECTRA:
            choices = ", ".join(MODEL_SPECTRA)
            raise StationError(f"there is no spectrum {options.spectrum!r}: choose from {choices}")
        self._options, self._signal = options, options.signal
        spans = (options.storm_peak, options.storm_length, options.storm_every)
        self._peak_us, self._length_us, self._every_us = map(parse_duration, spans)
        self._response = Response(counting_s=1 / options.rate_hz, buoy=True)

    def state(self, elapsed_us: float) -> tuple[float, float]:
        """Return Hm0 in metres and Tp in seconds, at a time from the start of the simulation."""
        options = self._options
        from_peak_us = elapsed_us - self._peak_us
        if self._every_us and from_peak_us > 0:
            from_peak_us = math.remainder(from_peak_us, self._every_us)
        if options.storm_hm0_m <= options.hm0_m or abs(from_peak_us) >= self._length_us / 2:
            return options.hm0_m, options.tp_s
        strength = math.cos(math.pi * from_peak_us / self._length_us) ** 2  # from 0 to 1 at the peak
        storm_tp_s = max(STORM_PERIOD_FACTOR * math.sqrt(options.storm_hm0_m), options.tp_s)
        hm0_m = options.hm0_m + strength * (options.storm_hm0_m - options.hm0_m)
        tp_s = options.tp_s + strength * (storm_tp_s - options.tp_s)
        return hm0_m, tp_s

    def elevations(self, *, analogue: bool = True) -> Iterator[Floats]:
        """Yield the elevation in metres, `HOP_SAMPLES` at a time and for ever.

        Independent pieces of sea are faded into one another in a way that keeps the variance. With
        `analogue`, the elevation has passed through the responses of the buoy and the counter.
        """
        rng = np.random.default_rng([self._options.seed, 0])
        fade = np.sin(np.pi * (np.arange(2 * HOP_SAMPLES) + 0.5) / (2 * HOP_SAMPLES))
        tail = None
        for hop in itertools.count():
            piece = self._piece(*self.state(hop * HOP_SAMPLES * self._signal.period_us), analogue, rng) * fade
            if tail is not None:
                yield tail + piece[:HOP_SAMPLES]
            tail = piece[HOP_SAMPLES:]

    def counts(self, start_us: int, duration_us: int | None = None) -> Iterator[Batch]:
        """Yield dated batches of counts, with radio faults. With no duration, they never end."""
        signal, rng = self._signal, np.random.default_rng([self._options.seed, 1])
        total = math.inf if duration_us is None else round(duration_us / signal.period_us)
        faults_per_hop = self._options.faults_per_day * HOP_SAMPLES * signal.period_us / DAY
        for hop, elevation_m in enumerate(self.elevations()):
            first = hop * HOP_SAMPLES
            if first >= total:
                return
            raw = np.rint(signal.zero + signal.scale * elevation_m)
            status = np.zeros(HOP_SAMPLES, np.uint8)
            for _ in range(rng.poisson(faults_per_hop)):
                self._add_fault(raw, status, rng)
            raw = np.where(status == Status.GOOD, np.clip(raw, 0, self._options.max_count), 0)
            batch = Batch.of(signal, raw, status, time_us=start_us + round(first * signal.period_us))
            yield batch.part(0, int(min(HOP_SAMPLES, total - first)))

    def _piece(self, hm0_m: float, tp_s: float, analogue: bool, rng: np.random.Generator) -> Floats:
        rate_hz, response = self._signal.rate_hz, self._response if analogue else None
        density = _density(self._options.spectrum, hm0_m, tp_s, rate_hz, response)
        piece: Floats = synthesise(lambda _: density, rate_hz, 2 * HOP_SAMPLES, rng)[0]
        return piece

    def _add_fault(self, raw: Floats, status: NDArray[np.uint8], rng: np.random.Generator) -> None:
        """Add a fault of a random kind at a random place. Sizes are in metres, and lengths in seconds."""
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
        elif fault == "dropout":
            status[lasting(0.5, 4)] = Status.LOST
        else:  # a fade
            status[lasting(60, 400)] = Status.LOST


@lru_cache(maxsize=8)  # a sea seldom changes its state, and this is half the work of making it
def _density(spectrum: str, hm0_m: float, tp_s: float, rate_hz: float, response: Response | None) -> Floats:
    """Return the density at the frequencies that `synthesise` asks about, for a piece of two hops."""
    frequency_hz = line_frequencies_hz(2 * HOP_SAMPLES, rate_hz)[1:]
    density: Floats = MODEL_SPECTRA[spectrum](frequency_hz, hm0_m, tp_s)
    return density * response.amplitude(frequency_hz) ** 2 if response else density


def synthetic_counts(options: SimulatorOptions, start_us: int) -> Iterator[Batch]:
    """Return dated batches of a synthetic sea, as the station would receive them.

    The counts are encoded as lines and then decoded, so that they pass through the counter's real driver.
    """
    duration_us = None if options.duration is None else parse_duration(options.duration)
    lines = msgspec.structs.replace(options, framing="lines")
    counter = CounterDriver(lines)

    def received(sent: Batch) -> Batch:
        batch = counter.decode(encode_batch(sent, lines, keep_places=True))
        status = np.where(sent.status == Status.LOST, sent.status, batch.status)
        return replace(batch, status=status, time_us=sent.time_us)

    return map(received, Sea(options).counts(start_us, duration_us))
