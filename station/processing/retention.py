"""Deleting old tape, which happens only where the operator has set a retention."""

import logging

from station.locks import locked
from station.processing.checkpoint import Checkpoint
from station.processing.extraction import Timing
from station.settings import Settings
from station.store.database import Database
from station.store.storms import storm_rows
from station.tape.file_format import Trust
from station.tape.folder import Tape

log = logging.getLogger(__name__)


def prune(settings: Settings, tape: Tape, database: Database, checkpoint: Checkpoint) -> int:
    """Delete the tape files that are past their retention, and return their number.

    Files that hold a storm, or are not yet processed or dated, are kept. Age is counted back from the last
    sample, so a clock that jumps ahead while the buoy is silent deletes nothing.
    """
    last = tape.last()
    if settings.tape.retention is None or last is None:
        return 0
    limit_us = min(last.time_us, checkpoint.watch_us, checkpoint.slot_us) - settings.tape.retention.us
    processed = tape.number_of(checkpoint.position.newest)
    old = [file for file in tape.files if file.day.stop_us <= limit_us and file.number < processed]
    deleted = 0
    for file in old:
        reach_us = Timing(settings, tape, *file.day).storm_reach_us
        near = file.day.start_us - reach_us, file.day.stop_us + reach_us
        with database.read() as connection:
            storms = storm_rows(connection, settings.name, *near)
        if not storms and tape.header(file) and tape.trust(file) not in (Trust.UNSET, Trust.DOUBTFUL):
            with locked(tape.folder):
                file.path.unlink(missing_ok=True)
            deleted += 1
    if deleted:
        log.info("deleted %d tape files that were past their retention", deleted)
        tape.refresh()
    return deleted
