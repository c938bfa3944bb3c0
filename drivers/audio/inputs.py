"""Where live sound comes from: standard input, a named pipe, a TCP port or a program's output."""

import os
import select
import socket
import stat
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.parse import urlsplit

from drivers.interface import DriverError
from drivers.port import POLL_S

STANDARD_INPUT = "-"
READ_BYTES = 1 << 16
CONNECT_S = 4.0


def address_of(port: str) -> tuple[str, int] | None:
    """The host and port of a URL; None for a path."""
    if "://" not in port:
        return None
    url = urlsplit(port)
    try:
        if url.scheme == "socket" and url.hostname and url.port:
            return url.hostname, url.port
    except ValueError:
        pass
    raise ValueError('port must be "-", a named pipe or socket://host:port')


def open_port(port: str, closing: ExitStack) -> int:
    """A descriptor to read."""
    if address := address_of(port):
        return closing.enter_context(socket.create_connection(address, CONNECT_S)).fileno()
    name = "standard input" if port == STANDARD_INPUT else f"source.port {port}"
    mode = (os.fstat(0) if port == STANDARD_INPUT else Path(port).stat()).st_mode
    if stat.S_ISREG(mode):  # the clock would date an old recording as today's sea
        raise DriverError(f"{name} is a file, not a pipe: put it on the tape with `station replay`")
    if not stat.S_ISFIFO(mode) and not stat.S_ISSOCK(mode):
        raise DriverError(
            f"{name} is not a pipe: pipe sound into `station run`, or set source.command to a "
            'recorder such as ["arecord", "-q", "-f", "S16_LE"]'
        )
    descriptor = os.dup(0) if port == STANDARD_INPUT else os.open(port, os.O_RDONLY | os.O_NONBLOCK)
    closing.callback(os.close, descriptor)
    return descriptor


def start_program(command: tuple[str, ...], closing: ExitStack) -> int:
    """The descriptor of its output. What it says on standard error goes to the station's log."""
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE)
    closing.enter_context(process)
    closing.callback(process.kill)
    assert process.stdout is not None
    return process.stdout.fileno()


def chunks(descriptor: int) -> Iterator[bytes]:
    """Bytes as they come, and none four times a second while none do, until the writer has gone."""
    begun = False
    while True:
        ready = select.select([descriptor], [], [], POLL_S)[0]
        data = b""
        # A named pipe announces no end if its writer left before it was opened, so it has to be asked.
        if ready or (begun and not os.get_blocking(descriptor)):
            with suppress(BlockingIOError):
                if not (data := os.read(descriptor, READ_BYTES)):
                    return
                begun = True
        yield data
