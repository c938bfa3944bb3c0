"""A backup that is restored while the processor is at work."""

import pytest

from station.processing.processor import Processor
from station.processing.replay import replay
from station.store import admin
from station.store.database import Database, DatabaseError
from station.tape.folder import Tape
from station.tape.replay import add_to_tape
from station.times import HOUR
from tests.rigs.hut import T0, batch, sea_counts, stored, write_settings


def test_no_slot_is_left_out(tmp_path, database_url):
    schedule = {"interval": "1h", "samples": 256}
    settings = write_settings(tmp_path, station={"database": database_url}, schedule=schedule)
    counts = sea_counts((4.5, 2))
    replay(settings, [batch(counts[:3600])])
    add_to_tape(Tape(settings.tape_dir), "test", [batch(counts)])
    with Database(database_url) as database, Database(f"sqlite:///{tmp_path}/backup.db") as backup:
        admin.backup(database, backup.path)

        def restore(_):
            admin.copy(backup, database, "test", replace=True)

        with pytest.raises(DatabaseError, match="restored or emptied"):
            Processor(settings, Tape(settings.tape_dir), database, chunk_us=HOUR, observer=restore).run()
        Processor(settings, Tape(settings.tape_dir), database).run()
    assert [record["start"][11:16] for record in stored(settings, start_us=T0)] == [
        f"0{hour}:00" for hour in range(5)
    ]
