"""The port: opening it, reading it, and opening it again for ever."""

import contextlib
import errno
import select
import termios
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, ClassVar, Literal

import serial
from msgspec import Meta

from drivers.interface import Batch, Options, Signal

POLL_S = 0.25
READ_BYTES = 4096
READ_PAUSE_S = 0.01  # after a full read, so that a flood of noise cannot take a whole core
FIRST_RETRY_S = 0.25
LONGEST_RETRY_S = 5.0  # what comes while the port is shut is gone, so the back-off stays short
_PORT_ERRORS = (OSError, termios.error, ValueError)  # SerialException is an OSError; termios.error is not


class PortOptions(Options, frozen=True, kw_only=True):
    port: Annotated[str, Meta(min_length=1)] = "/dev/ttyUSB0"
    baud: Annotated[int, Meta(ge=50, le=4_000_000)] = 9600
    bytesize: Literal[7, 8] = 8
    parity: Literal["N", "E", "O"] = "N"
    stopbits: Literal[1, 2] = 1
    # A dead TCP peer or a wedged adapter looks like silence, and only a new connection tells.
    reopen_after_s: Annotated[float, Meta(ge=0.5, le=86_400)] = 60.0

    def __post_init__(self) -> None:
        if "://" in self.port:
            try:
                serial.serial_for_url(self.port, do_not_open=True)
            except ValueError as error:
                raise ValueError(f"port is neither a device nor a pyserial URL ({error})") from None
            except OSError:
                pass  # hwgrep:// looks for its device at once, and it may be plugged in later


class PortDriver(ABC):
    """Base of drivers that read a serial device or a pyserial URL. A subclass only decodes."""

    options_type: ClassVar[type[Options]] = PortOptions
    signal: Signal

    def __init__(self, options: PortOptions) -> None:
        self._link = options
        self._port: serial.Serial | None = None

    @abstractmethod
    def decode(self, data: bytes) -> Batch:
        """The samples that these bytes complete."""

    def finish(self) -> Batch:
        """What was still held when the stream ended or broke off. Decoding then starts afresh."""
        return Batch.of(self.signal)

    def batches(self) -> Iterator[Batch]:
        retry_s = FIRST_RETRY_S
        while True:
            try:
                for batch in self._connection():
                    if len(batch):
                        retry_s = FIRST_RETRY_S
                    yield batch
                trouble = None
            except _PORT_ERRORS as error:
                trouble = self._explain(error)
            self.close()
            yield self.finish()
            for _ in range(round(retry_s / POLL_S) if trouble else 0):
                yield Batch.of(self.signal, trouble=trouble)
                time.sleep(POLL_S)
            retry_s = min(2 * retry_s, LONGEST_RETRY_S)

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with contextlib.suppress(*_PORT_ERRORS):
                port.close()

    def _connection(self) -> Iterator[Batch]:
        """Batches from one opening of the port, until it has long given no usable sample."""
        port = self._open()
        heard = time.monotonic()
        while time.monotonic() - heard < self._link.reopen_after_s:
            data = _read(port)
            batch = replace(self.decode(data), heard=True) if data else Batch.of(self.signal)
            if data and batch.usable.any():
                heard = time.monotonic()
            yield batch
            if len(data) == READ_BYTES:
                time.sleep(READ_PAUSE_S)

    def _open(self) -> serial.Serial:
        link = self._link
        port = serial.serial_for_url(
            link.port,
            baudrate=link.baud,
            bytesize=link.bytesize,
            parity=link.parity,
            stopbits=link.stopbits,
            exclusive=True,
            do_not_open=True,
        )
        port.timeout = 0 if _selectable(port) else POLL_S
        # pyserial empties the input on opening, and what waits there has reached the shore.
        for name in ("reset_input_buffer", "_reset_input_buffer"):
            setattr(port, name, lambda: None)
        self._port = port
        port.open()
        return port

    def _explain(self, error: Exception) -> str:
        port = self._link.port
        match getattr(error, "errno", None):
            case errno.ENOENT:
                return f"port {port} does not exist: plug the receiver in, or correct source.port"
            case errno.EACCES | errno.EPERM:
                return f"port {port} may not be opened: add this user to its group, usually dialout"
            case errno.EAGAIN | errno.EBUSY:
                return f"port {port} is in use: stop the other program that reads it"
        return f"port {port} failed ({error}): check the cable and the receiver"


def _selectable(port: serial.Serial) -> bool:
    return type(port).__module__.rpartition(".")[2] in ("serialposix", "protocol_socket")


def _read(port: serial.Serial) -> bytes:
    """What has come, without waiting for more: a close during a longer read would lose it."""
    if port.timeout == 0:
        return port.read(READ_BYTES) if select.select([port], [], [], POLL_S)[0] else b""
    return port.read(min(max(port.in_waiting, 1), READ_BYTES))
