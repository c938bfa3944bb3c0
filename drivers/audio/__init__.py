"""The buoy's 259 Hz subcarrier as sound, counted in software: from a sound card, a radio or a cassette."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Annotated, BinaryIO, ClassVar

import msgspec
import numpy as np
from msgspec import Meta

from drivers.audio.carrier import Tracks
from drivers.audio.demodulator import GATE_S, HIGHEST_HZ, Floats
from drivers.audio.inputs import STANDARD_INPUT, address_of, chunks, open_port, start_program
from drivers.audio.pcm import FASTEST_HZ, MOST_CHANNELS, SLOWEST_HZ, Encoding, Format, PcmReader
from drivers.counter import COUNTS_PER_M, ZERO, CounterOptions
from drivers.interface import Batch, DriverError, Options, Signal, Status
from drivers.port import POLL_S

COUNTS_PER_HZ = 64  # count = 64 x (290 Hz - f), as the counter has it
RETRY_S = 2.0
FILE_BYTES = 1 << 19
OFF_SPEED = 0.001  # worth a warning: it moves still water by 14 cm
GATES_TO_JUDGE_SPEED = 600  # over five minutes, even a storm's waves average out


class AudioOptions(Options, frozen=True, kw_only=True):
    port: Annotated[str, Meta(min_length=1)] = STANDARD_INPUT
    command: tuple[str, ...] = ()  # a program that writes sound, to be run in place of reading `port`
    # These three describe PCM with no header. A WAV header overrides them.
    sample_rate_hz: Annotated[int, Meta(ge=SLOWEST_HZ, le=FASTEST_HZ)] = 8000
    encoding: Encoding = "s16"
    channels: Annotated[int, Meta(ge=1, le=MOST_CHANNELS)] = 1
    channel: Annotated[int, Meta(ge=1, le=MOST_CHANNELS)] | None = None  # unset: the one with the carrier
    tape_speed: Annotated[float, Meta(ge=0.9, le=1.1)] = 1.0
    zero: Annotated[float, Meta(ge=0, le=2 * ZERO)] = ZERO
    counts_per_m: float = COUNTS_PER_M
    reopen_after_s: Annotated[float, Meta(ge=0.5, le=86_400)] = 60.0

    def __post_init__(self) -> None:
        address_of(self.port)
        if self.command and self.port != STANDARD_INPUT:
            raise ValueError("command and port both say where the sound comes from: leave one out")
        if not 1 <= abs(self.counts_per_m) <= 1e5:
            raise ValueError(f"counts_per_m must be 1 to 100000 in size; the usual value is {COUNTS_PER_M}")


def audio_options(
    source: Options | None, *, channel: int | None = None, tape_speed: float | None = None
) -> AudioOptions:
    """How to read a recording for a station with this source. It shares the calibration of a counter."""
    options = source if isinstance(source, AudioOptions) else AudioOptions()
    if isinstance(source, CounterOptions):
        options = AudioOptions(zero=source.zero, counts_per_m=source.counts_per_m)
    if channel is not None and channel < 1:
        raise DriverError("--channel counts from 1, which is the left")
    if tape_speed is not None and not 0.9 <= tape_speed <= 1.1:
        raise DriverError("--tape-speed must be from 0.9 to 1.1; a tape that ran 0.2 % fast has 1.002")
    return msgspec.structs.replace(
        options, channel=channel or options.channel, tape_speed=tape_speed or options.tape_speed
    )


class AudioDriver:
    options_type: ClassVar[type[Options]] = AudioOptions

    def __init__(self, options: AudioOptions) -> None:
        self.signal = Signal(1 / GATE_S, options.zero, options.counts_per_m, analogue=True)
        self._options = options
        self._assumed = Format(options.sample_rate_hz, options.channels, options.encoding)
        self._pcm = PcmReader(self._assumed)
        self._tracks: Tracks | None = None
        self._closing = ExitStack()

    def decode(self, data: bytes) -> Batch:
        """The samples that these bytes complete."""
        sound, options = self._pcm.feed(data), self._options
        if not len(sound):
            return Batch.of(self.signal)
        if self._tracks is None:
            rate_hz = self._pcm.format.rate_hz / options.tape_speed
            self._tracks = Tracks(rate_hz, sound.shape[1], options.channel)
        return self._counted(self._tracks.feed(sound))

    def finish(self) -> Batch:
        """What was still held when the sound ended. Decoding then starts afresh."""
        tracks, self._tracks, self._pcm = self._tracks, None, PcmReader(self._assumed)
        return self._counted(tracks.finish()) if tracks else Batch.of(self.signal)

    def batches(self) -> Iterator[Batch]:
        """For ever, but for standard input, which cannot be opened again once it has ended."""
        command, port = self._options.command, self._options.port
        name = f"source.command {command[0]}" if command else f"source.port {port}"
        is_pipe = not command and address_of(port) is None
        while True:
            try:
                yield from self._connection(math.inf if is_pipe else self._options.reopen_after_s)
                trouble = f"{name} has stopped giving sound: check the program that records it"
            except OSError as error:
                trouble = f"{name} failed ({error.strerror or error}): check the setting and the recorder"
            if not is_pipe:
                self.close()
            yield self.finish()
            if is_pipe and port == STANDARD_INPUT:
                return
            for _ in range(1 if is_pipe else round(RETRY_S / POLL_S)):
                yield Batch.of(self.signal, trouble=trouble)
                time.sleep(POLL_S)

    def close(self) -> None:
        self._closing.close()

    def _connection(self, patience_s: float) -> Iterator[Batch]:
        """Until the sound ends, or stays away as it does with a hung recorder or a dead peer."""
        command, port = self._options.command, self._options.port
        with self._closing.pop_all():  # a named pipe is never without a reader, which would kill its writer
            descriptor = start_program(command, self._closing) if command else open_port(port, self._closing)
        heard = time.monotonic()
        for data in chunks(descriptor):
            if data:
                heard = time.monotonic()
            elif time.monotonic() - heard > patience_s:
                return
            yield replace(self.decode(data), heard=True) if data else Batch.of(self.signal)

    def _counted(self, mean_hz: Floats) -> Batch:
        lost = np.isnan(mean_hz)
        counts = np.where(lost, 0, np.rint(COUNTS_PER_HZ * (HIGHEST_HZ - mean_hz)))
        return Batch.of(self.signal, counts, np.where(lost, Status.LOST, Status.GOOD))


def carrier_hz(counts: Floats | float) -> Floats:
    return HIGHEST_HZ - np.asarray(counts, float) / COUNTS_PER_HZ


def read_wav(
    stream: BinaryIO, options: AudioOptions, notify: Callable[[str], None] = lambda line: None
) -> Iterator[Batch]:
    """The undated counts of a recording. `notify` hears if the carrier shows that it was played off speed."""
    driver = AudioDriver(options)
    total = gates = places = breaks = 0
    while True:
        data = stream.read(FILE_BYTES)
        batch = driver.decode(data) if data else driver.finish()
        total, gates = total + int(batch.raw[batch.usable].sum()), gates + int(batch.usable.sum())
        places, breaks = places + len(batch), breaks + int(np.diff(batch.usable).sum())
        yield batch
        if not data:
            break
    if not places:
        raise DriverError("the file holds no sound, or less than half a second: copy it again")
    if not gates:
        raise DriverError("no 259 Hz subcarrier was found in the sound: check the recording and its channel")
    speed = float(carrier_hz(total / gates) / carrier_hz(options.zero))
    # Hum that keeps breaking the carrier takes the troughs, and so raises the mean as well.
    if gates >= GATES_TO_JUDGE_SPEED and breaks < gates / 50 and abs(speed - 1) > OFF_SPEED:
        notify(
            f"still water reads {(total / gates - options.zero) / options.counts_per_m:+.2f} m, as if the "
            f"tape ran {'fast' if speed > 1 else 'slow'}: --tape-speed {speed * options.tape_speed:.4f} "
            "would mend that"
        )
