"""The stream of bytes that `station simulate` sends: its samples, its pace and its format."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import msgspec
import numpy as np

from drivers import Batch, Options, PortDriver, Signal, Status, hva, hxv
from drivers.audio.demodulator import GATE_S
from drivers.counter import CounterOptions
from drivers.models import DWR4, DWR_G, MK3, WR_SG, BuoyModel
from drivers.simulator import Simulator, SimulatorOptions
from station.errors import StationError
from station.formats.driver_log import decode_log
from station.formats.finding import find_sources
from station.settings.loading import convert_table
from station.simulation.directional import SIGNALS, Mooring, displacements
from station.simulation.encoders.audio import Recording, encode_wav
from station.simulation.encoders.counter import encode_counts, encode_stamped
from station.simulation.encoders.datawell import encode_bva, encode_hva, encode_hxv
from station.simulation.sea import synthetic_counts

MODELS_BY_FORMAT = {"hxv": (MK3, DWR_G, WR_SG), "hva": (DWR4,), "bva": (DWR4,)}  # the first is the default

_FORMAT_OPTIONS = {hxv.SIGNAL: "--format hxv", hxv.HEAVE_SIGNAL: "--model WR-SG", hva.SIGNAL: "--format hva"}
_LINE_SIGNAL = Signal(hxv.SIGNAL.rate_hz)  # both of Datawell's receivers send 1.28 lines a second
_SAMPLES_AT_ONCE = 10_000


@dataclass(frozen=True)
class SimulatedReceiver:
    """Makes the bytes that a receiver would send. Each method returns them paced at `options.speed`.

    Attributes:
        form: The format: "counts", "stamped", "hxv", "hva", "bva" or "wav".
        options: The sea, the buoy, the speed and the counter's framing.
        to_file: Whether the bytes go to a file. A file has no timing to show where a sample was lost, so a
            lost sample is then sent as a bad one.
        mooring: The position of a Datawell buoy.
        recording: The qualities of the sound, for "wav".

    Raises:
        StationError: If the buoy does not send this format.
    """

    form: str
    options: SimulatorOptions
    to_file: bool
    mooring: Mooring = field(default_factory=Mooring)
    recording: Recording = field(default_factory=Recording)

    def __post_init__(self) -> None:
        if (buoy := self.options.buoy) and buoy not in MODELS_BY_FORMAT.get(self.form, ()):
            remedy = f"use --format {' or '.join(formats_of(buoy))}"
            raise StationError(f"a {buoy.name} does not send the format {self.form}: {remedy}")

    @property
    def model(self) -> BuoyModel | None:
        """The buoy, or None for an analogue one."""
        return self.options.buoy or MODELS_BY_FORMAT.get(self.form, (None,))[0]

    @property
    def fixed_rate_hz(self) -> float | None:
        """The rate of the samples, if the buoy or the format fixes it."""
        if self.model:
            return SIGNALS[self.model].rate_hz
        return 1 / GATE_S if self.form == "wav" else None

    def synthetic(self, start_us: int) -> Iterator[bytes]:
        """Return the bytes of a synthetic sea that begins at `start_us`."""
        if self.model:
            return self.play(displacements(self.options, self.model, self.mooring, start_us))
        return self.play(synthetic_counts(self.options, start_us))

    def play(self, programme: Iterator[Batch]) -> Iterator[bytes]:
        """Return the bytes of these dated batches.

        Raises:
            StationError: If the format cannot carry the first batch. This is raised before any iteration.
        """
        if (first := next(programme, None)) is not None:
            self._check_signal(first.signal)
            programme = itertools.chain([first], programme)
        if self.fixed_rate_hz:
            programme = _fill_gaps(programme)
        return self._encode(filter(len, Simulator(self.options, programme).batches()))

    def repeat(self, files: Sequence[Path]) -> Iterator[bytes]:
        """Yield a Datawell receiver's log line for line, which keeps its faults and the buoy's figures."""
        blocks = (block for source in find_sources(files, samples=True) for block in source.text())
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
        if model := self.model:
            batches = _rescaled(batches, SIGNALS[model])
            if self.form == "hxv":
                return encode_hxv(batches, keep_places=self.to_file, model=model)
            return (
                encode_hva(batches, keep_places=self.to_file) if self.form == "hva" else encode_bva(batches)
            )
        if self.form == "wav":
            return encode_wav(batches, self.recording)
        if self.form == "counts":
            return encode_counts(batches, self.options, keep_places=self.to_file)
        return encode_stamped(batches)

    def _check_signal(self, signal: Signal) -> None:
        flag = f"--model {self.options.model}" if self.options.model else f"--format {self.form}"
        if self.model and self.model.directional and len(signal.channels) != 3:
            raise StationError(f"{flag} needs north and west, and the file has only heave: choose another")
        if not self.model and not signal.analogue:
            remedy = ", or ".join(filter(None, [_FORMAT_OPTIONS.get(signal), "`station replay`"]))
            raise StationError(f"{flag} sends a counter's tape, and this file holds elevations: use {remedy}")
        if signal.rate_hz != (rate_hz := self.fixed_rate_hz or signal.rate_hz):
            raise StationError(f"{flag} is for {rate_hz:g} Hz, not {signal.rate_hz:g} Hz: choose another")


def formats_of(model: BuoyModel) -> list[str]:
    """Return the formats in which a buoy's samples come, with that of its receiver first."""
    return [form for form, models in MODELS_BY_FORMAT.items() if model in models]


def synthetic_displacements(options: SimulatorOptions, mooring: Mooring, start_us: int) -> Iterator[Batch]:
    """Yield dated batches of `options.buoy`, which have passed through its receiver's real driver."""
    assert options.buoy
    form = formats_of(options.buoy)[0]
    receiver = SimulatedReceiver(form, msgspec.structs.replace(options, speed=0), True, mooring)
    for batch in filter(len, decode_log(_decoders()[form], receiver.synthetic(start_us))):
        yield (dated := batch.replace(time_us=start_us))
        start_us = dated.time_of(len(dated))


def simulator_options(source: Options | None, given: Mapping[str, object]) -> SimulatorOptions:
    """Return the simulator's settings: the station's own, overridden by those `given` that are not None.

    The station's own settings count only if its driver is the counter or the simulator.
    """
    values = msgspec.structs.asdict(source) if isinstance(source, CounterOptions) else {}
    values |= {"files": ()}  # the command plays those that it is given
    values |= {key: value for key, value in given.items() if value is not None}
    return convert_table(values, SimulatorOptions, "")


def logged_form(files: Sequence[Path]) -> str | None:
    """Return "hxv" or "hva" if all the files are logs in that format, and otherwise None."""
    heads = [b"\r".join(source.head_lines()) for source in find_sources(files, samples=True)]
    for form, decoder in _decoders().items():
        if all(decoder.decode(head).usable.any() | decoder.finish().usable.any() for head in heads):
            return form
    return None


def _decoders() -> dict[str, PortDriver]:
    return {"hxv": hxv.HxvDriver(hxv.HxvOptions()), "hva": hva.HvaDriver(hva.HvaOptions())}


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
        raw = np.rint(batch.signal.metres(batch.raw)[:, : len(signal.channels)] * signal.scale).astype(
            np.int32
        )
        yield replace(batch, signal=signal, raw=raw)
