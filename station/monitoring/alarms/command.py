"""Alarms handed to a program, as JSON on its input and in its environment. No shell sees them."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

from station.errors import StationError
from station.monitoring.alarms.state import Notice

_WITHHELD = ("NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID", "STATION_DATABASE")


def run(arguments: list[str], folder: Path, timeout_s: float, notice: Notice, *, heard: bool) -> None:
    """What it prints may hold its own secrets, so that goes nowhere unless somebody is there to hear it."""
    fields, program = notice.fields(), arguments[0]
    environment = {name: value for name, value in os.environ.items() if name not in _WITHHELD}
    environment |= {
        f"STATION_ALARM_{k.upper()}": (value or "").replace("\0", "") for k, value in fields.items()
    }
    output = sys.__stderr__ if heard else subprocess.DEVNULL
    try:
        process = subprocess.Popen(
            arguments,
            cwd=folder,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    except OSError as error:
        raise StationError(f"{program} cannot be run ({error.strerror})") from None
    with process:
        try:
            process.communicate(json.dumps(fields).encode() + b"\n", timeout_s)
        except subprocess.TimeoutExpired:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            raise StationError(f"{program} did not finish in {timeout_s:g} s") from None
    if process.returncode:
        raise StationError(f"{program} ended with status {process.returncode}")
