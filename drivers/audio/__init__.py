"""The driver for the buoy's 259 Hz subcarrier as sound, from a sound card, a radio or a cassette.

It does the counter's job in software. `inputs.py` reads live bytes, `pcm.py` turns bytes into sound,
`demodulator.py` measures the carrier's frequency in each gate of half a second, and `carrier.py` rejects hum
and chooses the channel. This module converts the frequencies to the counts that the counter would give.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Annotated, BinaryIO, ClassVar

import msgspec
import numpy as np
from msgspec import Meta

from drivers.audio.carrier import CarrierFinder
from drivers.audio.demodulator import GATE_S, HIGHEST_HZ, Floats
from drivers.audio.inputs import STANDARD_INPUT, address_of, open_port, read_chunks, start_program
from drivers.audio.pcm import FASTEST_HZ, MOST_CHANNELS, SLOWEST_HZ, Encoding, PcmFormat, PcmReader
from drivers.counter import COUNTS_PER_M, ZERO, CounterOptions
from drivers.interface import Batch, DriverError, Options, Signal, Status
from drivers.port import POLL_S, pause_in_trouble

COUNTS_PER_HZ = 64  # count = 64 x (290 Hz - f), as in the counter
RETRY_S = 2.0
FILE_BYTES = 1 << 19  # read from a recording at a time
SPEED_TOLERANCE = 0.001  # a tape this far off speed moves still water by 14 cm
GATES_TO_JUDGE_SPEED = 600  # over five minutes, even a storm's waves average out
GATES_PER_BREAK = 50  # if the carrier is lost or regained more often, the speed is not judged


class AudioOptions(Options, frozen=True, kw_only=True):
    """The settings of the driver `audio`.

    `sample_rate_hz`, `encoding` and `channels` describe sound with no header. A WAV header overrides them.

    Attributes:
        port: "-" for standard input, the path of a named pipe, or `socket://host:port`.
        command: A program, with its arguments, that writes sound to its standard output. It replaces `port`.
        sample_rate_hz: Frames of sound a second.
        encoding: How each value is stored, with the low byte first.
        channels: The number of channels in the sound.
        channel: The channel to use, counted from 1. By default it is the one that has a carrier.
        tape_speed: How fast the sound was played. It is 1.002 for a tape that ran 0.2 % fast.
        zero: The count of still water.
        counts_per_m: The change of the count for each metre of upward heave, from the buoy's calibration.
        reopen_after_s: Restart `command`, or connect again, after this many seconds with no sound.

    Raises:
        ValueError: If `port` is any other URL, if both `port` and `command` are given, or if `counts_per_m`
            is not from 1 to 100000 in size.

    Example:
        >>> AudioOptions(command=("arecord", "-q", "-f", "S16_LE")).sample_rate_hz
        8000
    """

    port: Annotated[str, Meta(min_length=1)] = STANDARD_INPUT
    command: tuple[str, ...] = ()
    sample_rate_hz: Annotated[int, Meta(ge=SLOWEST_HZ, le=FASTEST_HZ)] = 8000
    encoding: Encoding = "s16"
    channels: Annotated[int, Meta(ge=1, le=MOST_CHANNELS)] = 1
    channel: Annotated[int, Meta(ge=1, le=MOST_CHANNELS)] | None = None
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
    """Return the settings with which a station reads a recording.

    Args:
        source: The station's own driver settings. Those of `audio` are kept. Of a counter's, the calibration
            is kept. Any others are ignored.
        channel: The value of `--channel`, if it was given.
        tape_speed: The value of `--tape-speed`, if it was given.

    Raises:
        DriverError: If `channel` or `tape_speed` is out of range.
    """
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
    """The driver `audio`, which gives two counts a second from the sound of the subcarrier.

    Args:
        options: The settings. The input is not opened until `batches` is iterated.

    Attributes:
        signal: The rate and scale of the counts, which are those of the counter.

    Example:
        A steady 259 Hz is still water, which the counter reads as 64 x (290 - 259) = 1984.

        >>> time_s = np.arange(2 * 8000) / 8000
        >>> sound = (10_000 * np.sin(2 * np.pi * 259 * time_s)).astype("<i2")
        >>> driver = AudioDriver(AudioOptions())
        >>> driver.decode(sound.tobytes()).raw.tolist(), driver.finish().raw.tolist()
        ([[1984], [1984], [1984]], [[1984]])
    """

    options_type: ClassVar[type[Options]] = AudioOptions

    def __init__(self, options: AudioOptions) -> None:
        self.signal = Signal(1 / GATE_S, options.zero, options.counts_per_m, analogue=True)
        self._options = options
        self._assumed = PcmFormat(options.sample_rate_hz, options.channels, options.encoding)
        self._pcm = PcmReader(self._assumed)
        self._finder: CarrierFinder | None = None
        self._cleanup = ExitStack()

    def decode(self, data: bytes) -> Batch:
        """Decode the next bytes of sound.

        Args:
            data: A chunk of any size, from a WAV stream or from sound with no header.

        Returns:
            The counts that these bytes complete. Where there is no carrier, their status is `LOST`.

        Raises:
            DriverError: If the WAV header cannot be used, the chosen channel does not exist, or two channels
                carry different buoys.
        """
        sound, options = self._pcm.feed(data), self._options
        if not len(sound):
            return Batch.of(self.signal)
        if self._finder is None:
            rate_hz = self._pcm.format.rate_hz / options.tape_speed
            self._finder = CarrierFinder(rate_hz, sound.shape[1], options.channel)
        batch = self._to_counts(self._finder.feed(sound))
        if undecided := self._finder.undecided:  # their values are not given, since they may be hum
            return replace(batch, pending=self._to_counts(np.full(undecided, np.nan)))
        return batch

    def finish(self) -> Batch:
        """Reset the decoder at the end of a stream.

        Returns:
            The counts that were still held back.

        Raises:
            DriverError: If two channels carry different buoys.
        """
        finder, self._finder, self._pcm = self._finder, None, PcmReader(self._assumed)
        return self._to_counts(finder.finish()) if finder else Batch.of(self.signal)

    def batches(self) -> Iterator[Batch]:
        """Open the input and read it for ever, reopening it whenever it ends or fails.

        Standard input cannot be reopened, so its end also ends the iterator.

        Yields:
            Counts as they arrive, and an empty batch four times a second while none do. While the input
            cannot be read, the empty batches give the cause and the remedy in `trouble`.

        Raises:
            DriverError: If `port` is neither a pipe nor a socket, or if `decode` raises it.
        """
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
            yield from pause_in_trouble(self.signal, trouble, POLL_S if is_pipe else RETRY_S)

    def close(self) -> None:
        """Close the input, and kill the program of `command` if it is running."""
        self._cleanup.close()

    def _connection(self, timeout_s: float) -> Iterator[Batch]:
        """Open the input, and yield its batches until it ends or gives no bytes for `timeout_s`.

        The timeout is for a hung recorder or a dead peer. The previous input is closed only after the new
        one is open, because a named pipe with no reader would kill its writer.
        """
        command, port = self._options.command, self._options.port
        with self._cleanup.pop_all():
            descriptor = start_program(command, self._cleanup) if command else open_port(port, self._cleanup)
        last_data_s = time.monotonic()
        for data in read_chunks(descriptor):
            if data:
                last_data_s = time.monotonic()
            elif time.monotonic() - last_data_s > timeout_s:
                return
            yield replace(self.decode(data), heard=True) if data else Batch.of(self.signal)

    def _to_counts(self, mean_hz: Floats) -> Batch:
        lost = np.isnan(mean_hz)
        counts = np.where(lost, 0, np.rint(COUNTS_PER_HZ * (HIGHEST_HZ - mean_hz)))
        return Batch.of(self.signal, counts, np.where(lost, Status.LOST, Status.GOOD))


def carrier_hz(counts: Floats | float) -> Floats:
    """Return the frequency of the subcarrier for which the counter gives these counts."""
    return HIGHEST_HZ - np.asarray(counts, float) / COUNTS_PER_HZ


def read_wav(
    stream: BinaryIO, options: AudioOptions, notify: Callable[[str], None] = lambda line: None
) -> Iterator[Batch]:
    """Decode a recording.

    Args:
        stream: A WAV file, or sound with no header as `options` describe it.
        options: The settings, as from `audio_options`.
        notify: Called at the end with a remark, if the mean frequency shows that the tape ran off speed.

    Yields:
        Batches of counts, with no times.

    Raises:
        DriverError: If the sound cannot be decoded, is too short, or has no subcarrier.
    """
    driver = AudioDriver(options)
    samples = usable = count_sum = breaks = 0
    while True:
        data = stream.read(FILE_BYTES)
        batch = driver.decode(data) if data else driver.finish()
        samples += len(batch)
        usable += int(batch.usable.sum())
        count_sum += int(batch.raw[batch.usable].sum())
        breaks += int(np.diff(batch.usable).sum())
        yield batch
        if not data:
            break
    if not samples:
        raise DriverError("the file holds no sound, or less than half a second: copy it again")
    if not usable:
        raise DriverError("no 259 Hz subcarrier was found in the sound: check the recording and its channel")
    mean_count = count_sum / usable
    speed = float(carrier_hz(mean_count) / carrier_hz(options.zero))
    # Strong hum breaks the carrier in the troughs. That raises the mean level too, as a fast tape does.
    steady = breaks < usable / GATES_PER_BREAK
    if usable >= GATES_TO_JUDGE_SPEED and steady and abs(speed - 1) > SPEED_TOLERANCE:
        notify(
            f"still water reads {(mean_count - options.zero) / options.counts_per_m:+.2f} m, as if the "
            f"tape ran {'fast' if speed > 1 else 'slow'}: --tape-speed {speed * options.tape_speed:.4f} "
            "would mend that"
        )
