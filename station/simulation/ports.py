"""The ports on which `station simulate` sends. As with a real receiver, bytes that nobody reads are lost.

Both kinds of port are used in the same way. `address` is what a station gives as `source.port` to read it.
`wait` blocks until a reader has connected, and `write` sends bytes to whoever is connected.
"""

import contextlib
import fcntl
import os
import select
import socket
import termios
import time
import tty
from pathlib import Path

from station.errors import StationError

_PAUSE_S = 0.02
_SETTLE_S = 0.2  # before the first write, because most programs empty a port just after opening it
_DRAIN_S = 10.0  # the longest wait for the reader to take the last bytes


class PseudoTerminal:
    """A port that acts as a serial device. `link` is a symbolic link to make to it."""

    def __init__(self, link: Path | None = None) -> None:
        self._master, slave = os.openpty()
        tty.setraw(slave)
        self._device = os.ttyname(slave)
        os.close(slave)
        os.set_blocking(self._master, False)
        self._link, self.address = link, str(link or self._device)
        if link:
            is_terminal_link = link.is_symlink() and str(link.readlink()).startswith("/dev/pts/")
            if os.path.lexists(link) and not is_terminal_link:
                raise StationError(
                    f"{link} exists and is not a link to a pseudo-terminal: give --link another name"
                )
            link.unlink(missing_ok=True)
            link.symlink_to(self._device)
        self._events = select.poll()
        self._events.register(self._master, select.POLLOUT)

    def wait(self) -> None:
        while not self._has_reader():
            time.sleep(_PAUSE_S)
        time.sleep(_SETTLE_S)

    def write(self, data: bytes) -> None:
        while data and self._has_reader():
            with contextlib.suppress(BlockingIOError):
                data = data[os.write(self._master, data) :]

    def close(self) -> None:
        """Close the terminal. That discards unread bytes, so first give the reader time to take them."""
        until = time.monotonic() + _DRAIN_S
        while self._has_reader() and self._has_unread_bytes() and time.monotonic() < until:
            pass
        os.close(self._master)
        if self._link:
            self._link.unlink(missing_ok=True)

    def _has_reader(self) -> bool:
        """Whether the device is open. If its buffer is full, this first blocks for up to 250 ms."""
        return not any(event & select.POLLHUP for _, event in self._events.poll(250))

    def _has_unread_bytes(self) -> bool:
        """Pause, and then return whether the reader still has bytes to take."""
        time.sleep(5 * _PAUSE_S)
        slave = os.open(self._device, os.O_RDONLY | os.O_NOCTTY)
        try:
            return any(fcntl.ioctl(slave, termios.FIONREAD, bytes(4)))
        finally:
            os.close(slave)


class LoopbackPort:
    """A port on 127.0.0.1, for any number of TCP clients. Port 0 takes a free one."""

    def __init__(self, port: int) -> None:
        try:
            self._server = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            reason = os.strerror(error.errno or 0)
            raise StationError(f"cannot listen on port {port} ({reason}): choose another") from None
        self._clients: list[socket.socket] = []
        self.address = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def wait(self) -> None:
        select.select([self._server], [], [])
        time.sleep(_SETTLE_S)

    def write(self, data: bytes) -> None:
        while select.select([self._server], [], [], 0)[0]:
            self._clients.append(self._server.accept()[0])
        for client in list(self._clients):
            try:
                client.sendall(data)
            except OSError:
                self._clients.remove(client)
                client.close()

    def close(self) -> None:
        for channel in (*self._clients, self._server):
            channel.close()
