"""Deleting old tape, which happens only where the operator has set a retention."""

import logging

from station.locks import locked
from station.processing.checkpoint import Progress
from station.processing.records import Timing
from station.settings import Settings
from station.store.database import Database
from station.store.storms import storm_rows
from station.tape.folder import Tape
from station.tape.header import Trust

log = logging.getLogger(__name__)


def prune(settings: Settings, tape: Tape, database: Database, progress: Progress) -> int:
    """Delete the files past their retention, but for storms and what is not yet processed. Returns how many.

    Age is counted back from the last sample, so a clock that jumps ahead over a silent buoy deletes nothing.
    """
    last = tape.last()
    if settings.tape.retention is None or last is None:
        return 0
    limit_us = min(last[0], progress.watch_us, progress.slot_us) - settings.tape.retention.us
    processed = tape.number_of(progress.mark.newest)
    old = [file for file in tape.files if file.day[1] <= limit_us and file.number < processed]
    deleted = 0
    for file in old:
        reach_us = Timing(settings, tape, *file.day).storm_reach_us
        with database.read() as connection:
            storms = storm_rows(connection, settings.name, file.day[0] - reach_us, file.day[1] + reach_us)
        if not storms and tape.header(file) and tape.trust(file) not in (Trust.UNSET, Trust.DOUBTFUL):
            with locked(tape.folder):
                file.path.unlink(missing_ok=True)
            deleted += 1
    if deleted:
        log.info("deleted %d tape files that were past their retention", deleted)
        tape.refresh()
    return deleted
