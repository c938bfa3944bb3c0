"""Where the simulator offers its stream. As with a real receiver, what nobody listens to is gone."""

import contextlib
import fcntl
import os
import select
import socket
import termios
import time
import tty
from pathlib import Path
from typing import Protocol

from station.errors import StationError

_PAUSE_S = 0.02
_DRAIN_S = 10.0


class Outlet(Protocol):
    address: str  # for source.port

    def wait(self) -> None:
        """Return once somebody listens."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class PseudoTerminal:
    def __init__(self, link: Path | None = None) -> None:
        self._master, slave = os.openpty()
        tty.setraw(slave)
        self._device = os.ttyname(slave)
        os.close(slave)
        os.set_blocking(self._master, False)
        self._link, self.address = link, str(link or self._device)
        if link:
            if os.path.lexists(link) and not (
                link.is_symlink() and str(link.readlink()).startswith("/dev/pts/")
            ):
                raise StationError(
                    f"{link} exists and is not a link to a pseudo-terminal: give --link another name"
                )
            link.unlink(missing_ok=True)
            link.symlink_to(self._device)
        self._events = select.poll()
        self._events.register(self._master, select.POLLOUT)

    def wait(self) -> None:
        while not self._open_at_far_end():
            time.sleep(_PAUSE_S)
        time.sleep(0.2)  # most programs empty the port just after opening it

    def write(self, data: bytes) -> None:
        while data and self._open_at_far_end():
            with contextlib.suppress(BlockingIOError):
                data = data[os.write(self._master, data) :]

    def close(self) -> None:
        """Closing discards what has not been read, so that is waited for."""
        until = time.monotonic() + _DRAIN_S
        while self._open_at_far_end() and self._unread() and time.monotonic() < until:
            pass
        os.close(self._master)
        if self._link:
            self._link.unlink(missing_ok=True)

    def _open_at_far_end(self) -> bool:
        return not any(event & select.POLLHUP for _, event in self._events.poll(250))

    def _unread(self) -> bool:
        time.sleep(5 * _PAUSE_S)
        slave = os.open(self._device, os.O_RDONLY | os.O_NOCTTY)
        try:
            return any(fcntl.ioctl(slave, termios.FIONREAD, bytes(4)))
        finally:
            os.close(slave)


class LoopbackPort:
    def __init__(self, port: int) -> None:
        try:
            self._server = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            raise StationError(
                f"cannot listen on port {port} ({os.strerror(error.errno or 0)}): choose another"
            ) from None
        self._clients: list[socket.socket] = []
        self.address = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def wait(self) -> None:
        select.select([self._server], [], [])
        time.sleep(0.2)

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
