"""The stream of bytes that `station simulate` sends: its samples, its pace and its format."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import msgspec
import numpy as np

from drivers import Batch, Options, Signal, Status, hva, hxv
from drivers.audio.demodulator import GATE_S
from drivers.counter import CounterOptions
from drivers.simulator import Simulator, SimulatorOptions
from station.errors import StationError
from station.formats.source import find_sources
from station.settings.loading import convert_table
from station.simulation.directional import Mooring, displacements
from station.simulation.encoders.audio import Recording, encode_wav
from station.simulation.encoders.counter import encode_counts, encode_stamped
from station.simulation.encoders.datawell import encode_hva, encode_hxv
from station.simulation.sea import synthetic_counts

FIXED_RATES_HZ = {"hxv": hxv.SIGNAL.rate_hz, "hva": hva.SIGNAL.rate_hz, "wav": 1 / GATE_S}

_DATAWELL_SIGNALS = {"hxv": hxv.SIGNAL, "hva": hva.SIGNAL}
_LINE_SIGNAL = Signal(hxv.SIGNAL.rate_hz)  # both of Datawell's receivers send 1.28 lines a second
_SAMPLES_AT_ONCE = 10_000


@dataclass(frozen=True)
class SimulatedReceiver:
    """Makes the bytes that a receiver would send. Each method returns them paced at `options.speed`.

    Attributes:
        form: The format: "counts", "stamped", "hxv", "hva" or "wav".
        options: The sea, the speed and the counter's framing.
        to_file: Whether the bytes go to a file. A file has no timing to show where a sample was lost, so a
            lost sample is then sent as a bad one.
        mooring: The position and wave direction, for "hxv" and "hva".
        recording: The qualities of the sound, for "wav".
    """

    form: str
    options: SimulatorOptions
    to_file: bool
    mooring: Mooring = field(default_factory=Mooring)
    recording: Recording = field(default_factory=Recording)

    def synthetic(self, start_us: int) -> Iterator[bytes]:
        """Return the bytes of a synthetic sea that begins at `start_us`."""
        if signal := _DATAWELL_SIGNALS.get(self.form):
            return self.play(displacements(self.options, signal, self.mooring, start_us))
        return self.play(synthetic_counts(self.options, start_us))

    def play(self, programme: Iterator[Batch]) -> Iterator[bytes]:
        """Return the bytes of these dated batches.

        Raises:
            StationError: If the format cannot carry the first batch. This is raised before any iteration.
        """
        if (first := next(programme, None)) is not None:
            self._check_signal(first.signal)
            programme = itertools.chain([first], programme)
        if self.form in FIXED_RATES_HZ:
            programme = _fill_gaps(programme)
        return self._encode(filter(len, Simulator(self.options, programme).batches()))

    def repeat(self, files: Sequence[Path]) -> Iterator[bytes]:
        """Yield a Datawell receiver's log line for line, which keeps its faults and the buoy's figures."""
        blocks = (block for source in find_sources(files) for block in source.text())
        lines = (line + b"\r" for block in blocks for line in block.splitlines() if line)
        # The simulator paces an endless series of blank samples, and a line is sent for each.
        blank = Batch.of(_LINE_SIGNAL, np.zeros(_SAMPLES_AT_ONCE))
        period_us = _LINE_SIGNAL.period_us
        clock = (replace(blank, time_us=round(i * len(blank) * period_us)) for i in itertools.count())
        for due in filter(len, Simulator(self.options, clock).batches()):
            if not (data := b"".join(itertools.islice(lines, len(due)))):
                return
            yield data

    def _encode(self, batches: Iterable[Batch]) -> Iterator[bytes]:
        if self.form == "hxv":
            return encode_hxv(_rescaled(batches, hxv.SIGNAL), keep_places=self.to_file)
        if self.form == "hva":
            return encode_hva(_rescaled(batches, hva.SIGNAL), keep_places=self.to_file)
        if self.form == "wav":
            return encode_wav(batches, self.recording)
        if self.form == "counts":
            return encode_counts(batches, self.options, keep_places=self.to_file)
        return encode_stamped(batches)

    def _check_signal(self, signal: Signal) -> None:
        flag = f"--format {self.form}"
        if self.form in _DATAWELL_SIGNALS and len(signal.channels) != 3:
            raise StationError(f"{flag} needs north and west, and the file has only heave: choose another")
        if self.form not in _DATAWELL_SIGNALS and not signal.analogue:
            remedy = "--format hxv, or `station replay`" if signal == hxv.SIGNAL else "`station replay`"
            raise StationError(f"{flag} sends a counter's tape, and this file holds elevations: use {remedy}")
        if signal.rate_hz != (rate_hz := FIXED_RATES_HZ.get(self.form, signal.rate_hz)):
            raise StationError(f"{flag} is for {rate_hz:g} Hz, not {signal.rate_hz:g} Hz: choose another")


def simulator_options(source: Options | None, given: Mapping[str, object]) -> SimulatorOptions:
    """Return the simulator's settings: the station's own, overridden by those `given` that are not None.

    The station's own settings count only if its driver is the counter or the simulator.
    """
    values = msgspec.structs.asdict(source) if isinstance(source, CounterOptions) else {}
    values |= {key: value for key, value in given.items() if value is not None}
    return convert_table(values, SimulatorOptions, "")


def logged_form(files: Sequence[Path]) -> str | None:
    """Return "hxv" or "hva" if all the files are logs in that format, and otherwise None."""
    heads = [b"\r".join(source.head_lines()) for source in find_sources(files)]
    decoders = {"hxv": hxv.HxvDriver(hxv.HxvOptions()), "hva": hva.HvaDriver(hva.HvaOptions())}
    for form, decoder in decoders.items():
        if all(decoder.decode(head).usable.any() | decoder.finish().usable.any() for head in heads):
            return form
    return None


def _fill_gaps(batches: Iterable[Batch]) -> Iterator[Batch]:
    """Fill the gaps between batches with lost samples, for the formats that carry no times."""
    end_us = None
    for batch in filter(len, batches):
        signal = batch.signal
        while end_us is not None and (gap := round((batch.time_of(0) - end_us) / signal.period_us)) > 0:
            size = min(gap, _SAMPLES_AT_ONCE)
            raw = np.zeros((size, len(signal.channels)))
            lost = Batch.of(signal, raw, [Status.LOST] * size, time_us=end_us)
            end_us = lost.time_of(size)
            yield lost
        end_us = batch.time_of(len(batch))
        yield batch


def _rescaled(batches: Iterable[Batch], signal: Signal) -> Iterator[Batch]:
    for batch in batches:
        raw = np.rint(batch.signal.metres(batch.raw) * signal.scale).astype(np.int32)
        yield replace(batch, signal=signal, raw=raw)
