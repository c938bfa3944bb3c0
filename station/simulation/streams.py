"""The forms in which the simulator can send its samples."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from drivers import Batch, Signal, Status, hva, hxv
from drivers.audio.demodulator import GATE_S
from drivers.counter import CounterOptions
from drivers.simulator import Simulator, SimulatorOptions
from station.errors import StationError
from station.formats.source import Source, find_sources
from station.simulation.directional import Mooring, displacements
from station.simulation.encoders import audio, counter, datawell
from station.simulation.encoders.audio import Recording
from station.simulation.sea import synthetic
from station.tape.samples import Samples

FIXED_RATES_HZ = {"hxv": hxv.SIGNAL.rate_hz, "hva": hva.SIGNAL.rate_hz, "wav": 1 / GATE_S}

_DIGITAL = {"hxv": hxv.SIGNAL, "hva": hva.SIGNAL}
_LINES = Signal(hxv.SIGNAL.rate_hz)  # both of Datawell's receivers send 1.28 lines a second
_GAP_SAMPLES = 10_000  # at a time


@dataclass(frozen=True)
class Wire:
    """Each method checks its input at once, and returns bytes that come at `options.speed`."""

    form: str
    options: SimulatorOptions
    to_file: bool
    mooring: Mooring = field(default_factory=Mooring)
    recording: Recording = field(default_factory=Recording)

    def synthetic(self, start_us: int) -> Iterator[bytes]:
        if self.form in _DIGITAL:
            return self.play(displacements(self.options, _DIGITAL[self.form], self.mooring, start_us))
        return self.play(synthetic(self.options, start_us))

    def play(self, programme: Iterator[Batch]) -> Iterator[bytes]:
        first = list(itertools.islice(programme, 1))
        for batch in first:
            self._check(batch.signal)
        programme = itertools.chain(first, programme)
        if self.form in FIXED_RATES_HZ:
            programme = _unbroken(programme)
        batches = filter(len, Simulator(self.options, programme).batches())
        if self.form in _DIGITAL:
            encode = datawell.encode_hxv if self.form == "hxv" else datawell.encode_hva
            return encode(_rescaled(batches, _DIGITAL[self.form]), keep_places=self.to_file)
        if self.form == "wav":
            return audio.encode_wav(batches, self.recording)
        return (
            _counts(batches, self.options, to_file=self.to_file)
            if self.form == "counts"
            else _stamped(batches)
        )

    def repeat(self, files: Sequence[Path]) -> Iterator[bytes]:
        """A Datawell receiver's log, line for line, so that its faults and the buoy's own words stay."""
        lines = (line for source in find_sources(files) for line in _lines(source))
        places = Batch.of(_LINES, np.zeros(_GAP_SAMPLES))
        clock = (
            replace(places, time_us=round(i * len(places) * _LINES.period_us)) for i in itertools.count()
        )
        for due in filter(len, Simulator(self.options, clock).batches()):
            if not (data := b"".join(itertools.islice(lines, len(due)))):
                return
            yield data

    def _check(self, signal: Signal) -> None:
        if self.form in _DIGITAL and len(signal.channels) != 3:
            raise StationError(
                f"--format {self.form} needs north and west, and the file has only heave: choose another"
            )
        if self.form not in _DIGITAL and not signal.analogue:
            raise StationError(
                f"--format {self.form} sends a counter's tape, and this file holds elevations: "
                f"use {'--format hxv, or ' * (signal == hxv.SIGNAL)}`station replay`"
            )
        if signal.rate_hz != (rate_hz := FIXED_RATES_HZ.get(self.form, signal.rate_hz)):
            raise StationError(
                f"--format {self.form} is for {rate_hz:g} Hz, not {signal.rate_hz:g} Hz: choose another"
            )


def logged_form(files: Sequence[Path]) -> str | None:
    """`hxv` or `hva` if all the files are logs of that receiver."""
    heads = [b"\r".join(source.head_lines()) for source in find_sources(files)]
    decoders = {"hxv": hxv.HxvDriver(hxv.HxvOptions()), "hva": hva.HvaDriver(hva.HvaOptions())}
    for form, decoder in decoders.items():
        if all(decoder.decode(head).usable.any() | decoder.finish().usable.any() for head in heads):
            return form
    return None


def _lines(source: Source) -> Iterator[bytes]:
    return (line + b"\r" for block in source.text() for line in block.splitlines() if line)


def _unbroken(batches: Iterable[Batch]) -> Iterator[Batch]:
    """With lost samples for the gaps, since these forms have no time but their own flow."""
    end_us = None
    for batch in filter(len, batches):
        signal = batch.signal
        while end_us is not None and (gap := round((batch.time_of(0) - end_us) / signal.period_us)) > 0:
            size = min(gap, _GAP_SAMPLES)
            lost = Batch.of(
                signal, np.zeros((size, len(signal.channels))), [Status.LOST] * size, time_us=end_us
            )
            end_us = lost.time_of(size)
            yield lost
        end_us = batch.time_of(len(batch))
        yield batch


def _rescaled(batches: Iterable[Batch], signal: Signal) -> Iterator[Batch]:
    for batch in batches:
        raw = np.rint(batch.signal.metres(batch.raw) * signal.scale).astype(np.int32)
        yield replace(batch, signal=signal, raw=raw)


def _counts(batches: Iterable[Batch], options: CounterOptions, *, to_file: bool) -> Iterator[bytes]:
    """What the counter sends. A file has no time to show a lost line by, so there it keeps its place."""
    first_us = None
    for batch in batches:
        first_us = batch.time_of(0) if first_us is None else first_us
        number = round((batch.time_of(0) - first_us) / batch.signal.period_us)
        yield counter.encode_counts(batch, options, number, keep_places=to_file)


def _stamped(batches: Iterable[Batch]) -> Iterator[bytes]:
    """Lines of `time,count`."""
    for batch in batches:
        samples = Samples.of(batch)[batch.status != Status.LOST]
        whole_ms = batch.signal.period_us % 1000 == 0 and batch.time_of(0) % 1000 == 0
        times = np.datetime_as_string(samples.time_us.astype("datetime64[us]"), "ms" if whole_ms else "us")
        rows = zip(times.tolist(), samples.raw[:, 0].tolist(), samples.usable.tolist(), strict=True)
        yield "".join(
            f"{time}Z,{count if usable else counter.GARBLED}\n" for time, count, usable in rows
        ).encode()
