"""The daemon's lock on its data folder. It keeps out a second daemon, and shows that one is running."""

import contextlib
import logging
import os
import time

from station.errors import StationError
from station.locks import locked
from station.monitoring.health import read_live_health
from station.ownership import make_folder
from station.settings import Settings

log = logging.getLogger(__name__)


class FolderLock:
    """Takes the lock at once. Raises StationError if another daemon has it, or the folder is read-only."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._locks = settings, contextlib.ExitStack()
        self._folder = self._take()

    def renew(self) -> None:
        """If the locked folder has been moved or replaced, lock the one that now has its name."""
        folder = self._settings.data_dir
        with contextlib.suppress(OSError, StationError):
            if not (folder.exists() and os.path.samestat(folder.stat(), self._folder)):
                self._folder = self._take()
                log.error(
                    "%s was moved or replaced while the station ran, and recording goes on under that name; "
                    "if its tape is now in two folders, stop the station and put the files together",
                    folder,
                )

    def close(self) -> None:
        self._locks.close()

    def _take(self) -> os.stat_result:
        settings = self._settings
        make_folder(settings.tape_dir)
        if not os.access(settings.tape_dir, os.W_OK):
            raise StationError(
                f"{settings.tape_dir} cannot be written by this user: mend its owner, or station.data_dir"
            )
        for _ in range(20):  # `status` takes the lock for a moment to test it
            with contextlib.suppress(BlockingIOError):
                self._locks.enter_context(locked(settings.data_dir, wait=False))
                return settings.data_dir.stat()
            time.sleep(0.025)
        other = read_live_health(settings.data_dir)
        raise StationError(
            f"another station{f' (process {other.pid})' if other else ''} is already running on "
            f"{settings.data_dir}: stop it, or give this one its own station.data_dir"
        )
