"""Telling systemd how the daemon is doing, as sd_notify(3) describes."""

import os
import socket


def watchdog_us() -> int:
    """How long systemd waits for a ping. Outside systemd, the value in the station's own unit is used."""
    given = os.environ.get("WATCHDOG_USEC", "")
    return int(given) if given.isdigit() else 120_000_000


def sd_notify(*assignments: str) -> bool:
    """Send assignments such as `READY=1` to systemd, if it is listening. It never blocks or raises.

    Returns False if the message was dropped, as it is while systemd's queue is full.
    """
    if address := os.environ.get("NOTIFY_SOCKET"):
        if address.startswith("@"):  # an abstract socket
            address = "\0" + address[1:]
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.setblocking(False)
                channel.sendto("\n".join(assignments).encode(), address)
        except OSError:
            return False
    return True
