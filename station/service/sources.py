"""Making the driver that the settings name, and the simulator's programme."""

import logging
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace

import msgspec
import numpy as np

from drivers import Batch, Driver, Options, Status
from drivers.counter import CounterDriver, CounterOptions
from drivers.counter_wire import encode
from drivers.registry import find_driver
from drivers.simulator import Simulator, SimulatorOptions
from station.settings import Settings
from station.settings.loading import convert
from station.tape.folder import Tape
from station.times import SECOND, ceil_to, parse_duration, parse_time

log = logging.getLogger(__name__)


def make_driver(settings: Settings) -> Driver:
    options = settings.source
    if not isinstance(options, SimulatorOptions):
        return find_driver(settings.driver)(options)
    start_us = None if options.start is None else parse_time(options.start)
    if options.files:
        from station.exchange.samples import Hints, read_samples

        paths = [settings.path.parent / name for name in options.files]
        return Simulator(
            options, read_samples(paths, Hints(start_us=start_us, counter=options, notify=log.info))
        )
    if start_us is None:
        last = Tape(settings.tape_dir).last()
        start_us = ceil_to(max(time.time_ns() // 1000, last[0] + SECOND if last else 0), SECOND)
    return Simulator(options, synthetic(options, start_us))


def calibration_of(settings: Settings) -> tuple[float, float] | None:
    """The zero and scale of the station's counts; None if its driver sends metres."""
    zero, scale = (getattr(settings.source, name, None) for name in ("zero", "counts_per_m"))
    return None if zero is None or scale is None else (zero, scale)


def simulator_options(source: Options | None, given: Mapping[str, object]) -> SimulatorOptions:
    """The station's own counter or simulator settings, if it has any, under those that are given."""
    values = msgspec.structs.asdict(source) if isinstance(source, CounterOptions) else {}
    values |= {key: value for key, value in given.items() if value is not None}
    return convert(values, SimulatorOptions, "")


def synthetic(options: SimulatorOptions, start_us: int) -> Iterator[Batch]:
    """A synthetic sea, sent as lines and decoded by the counter's driver."""
    from station.service.sea import Sea

    duration_us = None if options.duration is None else parse_duration(options.duration)
    lines = msgspec.structs.replace(options, framing="lines")
    counter = CounterDriver(lines)

    def received(sent: Batch) -> Batch:
        batch = counter.decode(encode(sent, lines, keep_places=True))
        status = np.where(sent.status == Status.LOST, sent.status, batch.status)
        return replace(batch, status=status, time_us=sent.time_us)

    return map(received, Sea(options).counts(start_us, duration_us))
