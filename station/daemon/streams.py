"""Standard output and error for a process that must never wait for whatever reads them."""

import atexit
import io
import os
import select
import threading
from collections import deque
from collections.abc import Callable
from typing import Any, TextIO

HELD_BYTES = 262_144  # some 2,000 lines of the log
EXIT_WAIT_S = 2.0
_ENTRY_BYTES = 48  # what Python needs to hold a piece of text, beyond the text itself

LossNotice = Callable[[int], str]  # from a number of dropped lines to the line that says so


class BackgroundWriter(io.RawIOBase):
    """A file whose `write` never blocks or fails, because a thread of its own does the writing.

    Lines that cannot be held or written are dropped. A notice takes their place once writing works again.
    """

    def __init__(self, descriptor: int, notice: LossNotice) -> None:
        super().__init__()
        self.name = descriptor  # as Python names any file that was opened by its descriptor
        self._descriptor, self._notice = descriptor, notice
        self._held: deque[bytes | int] = deque()  # a number stands for the lines that were dropped there
        self._held_bytes = 0
        self._writing = self._within_line = False
        self._changed = threading.Condition()  # never held during a system call
        threading.Thread(target=self._run, name="output", daemon=True).start()

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._descriptor

    def isatty(self) -> bool:
        return os.isatty(self._descriptor)

    def write(self, buffer: Any) -> int:
        data = bytes(buffer)
        with self._changed:
            if self._held_bytes + len(data) + _ENTRY_BYTES <= HELD_BYTES:
                self._held.append(data)
                self._held_bytes += len(data) + _ENTRY_BYTES
            elif self._held and isinstance(self._held[-1], int):
                self._held[-1] += data.count(b"\n")
            else:
                self._held.append(data.count(b"\n"))
            self._changed.notify_all()
        return len(data)

    def drain(self, wait_s: float) -> bool:
        """Wait until nothing is held. Returns False if something still is after `wait_s`."""
        with self._changed:
            return self._changed.wait_for(lambda: not (self._held or self._writing), wait_s)

    def _run(self) -> None:
        dropped = 0
        while True:
            entry = self._take()
            data = b"" if isinstance(entry, int) else entry
            if isinstance(entry, int):
                dropped += entry
            if dropped and not self._send(b"\n" * self._within_line + f"{self._notice(dropped)}\n".encode()):
                dropped = 0
            dropped += (data if dropped else self._send(data)).count(b"\n")

    def _take(self) -> bytes | int:
        with self._changed:
            self._writing = False
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._held)
            self._writing, entry = True, self._held.popleft()
            if isinstance(entry, bytes):
                self._held_bytes -= len(entry) + _ENTRY_BYTES
            return entry

    def _send(self, data: bytes) -> bytes:
        """Write, for as long as it takes. Returns what was refused, as by a closed pipe or a full disk."""
        while data:
            try:
                count = os.write(self._descriptor, data)
            except BlockingIOError:  # another process that shares the descriptor made it non-blocking
                select.select([], [self._descriptor], [])
            except OSError:
                break
            else:
                self._within_line, data = not data[:count].endswith(b"\n"), data[count:]
        return data


def in_background(stream: TextIO | None, notice: LossNotice) -> TextIO:
    """Return a stream to use in place of `sys.stdout` or `sys.stderr`, whose writes never block or fail."""
    try:
        # A stream that was closed at the start has left its number free, and a tape file must not take that.
        writer = BackgroundWriter(stream.fileno() if stream else os.open(os.devnull, os.O_WRONLY), notice)
    except io.UnsupportedOperation:  # it is in memory
        assert stream is not None
        return stream
    atexit.register(writer.drain, EXIT_WAIT_S)
    return io.TextIOWrapper(
        writer, stream.encoding if stream else None, "backslashreplace", write_through=True
    )
