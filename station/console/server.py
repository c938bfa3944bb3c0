"""Runs the web server on a thread of its own, so that the main thread can handle signals."""

import contextlib
import errno
import ipaddress
import logging
import socket
import threading
import time
from typing import Self

import uvicorn

from station.console.access import TOKEN_VARIABLE, required_token
from station.console.app import create_app
from station.console.backend import Backend
from station.daemon.systemd import sd_notify
from station.errors import StationError
from station.settings import Settings
from station.times import find_zone

log = logging.getLogger(__name__)

STOP_WAIT_S = 3


class Console:
    """The web server. It opens its port when it is made, and serves inside its `with` block.

    Args:
        settings: The station's settings.
        host: The address to listen on, in place of `console.host`.
        port: The port, in place of `console.port`. 0 takes a free one, which `url` then shows.

    Raises:
        StationError: The address or the port cannot be used, or the token, secret or zone is not valid.
    """

    def __init__(self, settings: Settings, host: str | None = None, port: int | None = None) -> None:
        token = required_token(settings.console)
        try:
            find_zone(settings.console.timezone)
        except StationError as error:
            raise StationError(f"console.timezone: {error}") from None
        self._backend = Backend(settings)
        app = create_app(self._backend, token)
        self._socket = _listen(host or settings.console.host, settings.console.port if port is None else port)
        address, port = self._socket.getsockname()[:2]
        self.url = f"http://[{address}]:{port}/" if ":" in address else f"http://{address}:{port}/"
        if token is None and not ipaddress.ip_address(address).is_loopback:
            warning = "anyone who can reach %s can read the console: set console.token or %s"
            log.warning(warning, self.url, TOKEN_VARIABLE)
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            server_header=False,
            lifespan="off",
            ws="none",
            timeout_keep_alive=20,
            timeout_graceful_shutdown=STOP_WAIT_S,
        )
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(
            target=self._server.run, args=[[self._socket]], name="console", daemon=True
        )

    def __enter__(self) -> Self:
        self._thread.start()
        while self._thread.is_alive() and not self._server.started:
            time.sleep(0.01)
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._thread.join(STOP_WAIT_S + 1)
        self._backend.close()

    def warm_up(self) -> None:
        """Read the status once, from the database, tape and logbook, so that the first page is not slow."""
        with contextlib.suppress(StationError, OSError):  # the first page then shows the error
            self._backend.status(self._backend.settings.name)

    def stop(self) -> None:
        """Ask the server to stop. This returns at once, so a signal handler may call it."""
        self._server.should_exit = True

    def wait(self) -> None:
        """Block until `stop` is called. Meanwhile feed systemd's watchdog, while the server's loop runs."""
        seen, ready_sent = None, False
        while self._thread.is_alive() and not self._server.should_exit:
            ready_sent = ready_sent or sd_notify("READY=1", f"STATUS=serving {self.url}")
            self._thread.join(0.5)
            # Uvicorn's loop replaces this list every second, to update the Date header.
            if (headers := self._server.server_state.default_headers) is not seen:
                seen = headers
                sd_notify("WATCHDOG=1")


def _listen(host: str, port: int) -> socket.socket:
    try:
        found = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)  # IPv4 first
        listener = socket.create_server(address[:2], family=family)
    except (OSError, UnicodeError) as error:
        number = getattr(error, "errno", None)
        if number in (errno.EADDRINUSE, errno.EACCES):
            cause = "is in use" if number == errno.EADDRINUSE else "is not open to this user"
            raise StationError(f"port {port} {cause}: choose another with --port or console.port") from None
        raise StationError(
            f"cannot listen on {host!r}: give --host or console.host an address of this computer"
        ) from None
    # Connections inherit this option. Without it each small response is delayed by 40 ms.
    with contextlib.suppress(OSError):
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
