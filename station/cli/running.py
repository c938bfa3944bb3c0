"""Running the daemon from a command: its log, and the signals that stop it."""

import logging
import os
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager

from drivers import Driver
from station.daemon.service import Daemon
from station.settings import Settings

_PRIORITIES = {logging.CRITICAL: 2, logging.ERROR: 3, logging.WARNING: 4, logging.INFO: 6}


class _JournalFormat(logging.Formatter):
    """The journal has its own times, and reads a priority from the start of a line."""

    def format(self, record: logging.LogRecord) -> str:
        return f"<{_PRIORITIES.get(record.levelno, 7)}>{super().format(record)}"


def start_logging(level: int = logging.INFO) -> None:
    handler = logging.StreamHandler()
    stream = os.fstat(2)
    if os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}":
        handler.setFormatter(_JournalFormat())
    else:
        formatter = logging.Formatter("%(asctime)s %(levelname)-7s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
        formatter.converter = time.gmtime
        handler.setFormatter(formatter)
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    logging.getLogger("station").setLevel(level)


@contextmanager
def running(settings: Settings, driver: Driver) -> Iterator[Daemon]:
    """A started daemon that SIGTERM and Ctrl-C stop cleanly. What broke its reader is raised at the end."""
    daemon = Daemon(settings, driver)
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if (
            number is not signal.SIGHUP or signal.getsignal(number) is not signal.SIG_IGN
        ):  # as nohup leaves it
            signal.signal(number, lambda *_: daemon.stop())
    with daemon:
        yield daemon
    if daemon.failure is not None:
        raise daemon.failure
