"""Saving the alarms' state from a thread of its own, since a failing disk can take minutes to answer."""

import logging
import threading
from pathlib import Path

import msgspec

from station.monitoring.alarms.state import FILE_NAME, State, read_state, write_state

log = logging.getLogger(__name__)

RETRY_S = 10.0


class Keeper:
    """Hold `lock` to read or change `state`. Nothing slow is done under it."""

    def __init__(self, data_dir: Path) -> None:
        self.lock = threading.RLock()
        self.state = read_state(data_dir) or State()
        self.lost = not self.state.saves and (data_dir / FILE_NAME).exists()
        if self.lost:
            log.warning("%s cannot be read, so alarms may be sent again", data_dir / FILE_NAME)
        self._data_dir, self._saves = data_dir, self.state.saves
        self._changed = threading.Event()
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="alarm state", daemon=True)
        self._thread.start()
        self.save_soon()  # takes the file's space while the disk has some

    def save_soon(self) -> None:
        self._changed.set()

    def close(self, wait_s: float) -> None:
        self._closing = True
        self._changed.set()
        self._thread.join(wait_s)

    def _run(self) -> None:
        failing = last = False
        while not last:
            self._changed.wait(RETRY_S if failing else None)
            self._changed.clear()
            last = self._closing
            with self.lock:
                self.state.saves = self._saves + 1  # a failed write is repeated, and spares the good copy
                encoded = msgspec.json.encode(self.state)
            try:
                write_state(self._data_dir, self._saves + 1, encoded)
            except OSError as error:
                if not failing:
                    log.warning("cannot save %s (%s): a restart may send alarms again", FILE_NAME, error)
                failing = True
            else:
                self._saves, failing = self._saves + 1, False
