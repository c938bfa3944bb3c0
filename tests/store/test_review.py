"""Which records wait for review, and in what order."""

import sqlalchemy as sa

from station.logbook.entries import Maintenance
from station.store import review, writing
from station.store.database import Database
from station.store.queries import Selection, key_of
from station.store.tables import AWAITS_REVIEW
from station.times import HOUR
from tests.rigs.hut import T0, overrule_slot, write_in_logbook, write_settings

# By the hour of each: its class, its Hm0 and further columns.
RECORDS = [
    ("good", 9.0, {}),
    ("bad", None, {}),
    ("suspect", 2.0, {}),
    ("good", 5.0, {"codes": ["spikes", "high_wave"]}),
    ("good", 4.0, {"codes": ["lost_wave"]}),
    ("good", 3.0, {"hmax_repaired": True}),
    ("bad", 2.0, {}),
    ("missing", None, {}),
    ("bad", None, {"kind": "imported", "codes": None}),
    ("suspect", 6.0, {"kind": "imported", "codes": None}),
    ("bad", None, {}),
    ("suspect", 8.0, {}),  # is overruled
    ("suspect", 8.0, {}),  # is in maintenance
]
WAITING = [9, 3, 4, 5, 2, 6, 1, 10]


def test_the_queue_holds_the_doubtful_by_height_and_can_be_walked(tmp_path, database_url):
    settings = write_settings(tmp_path, station={"database": database_url})
    usual, everything = {"kind": "scheduled", "reasons": [], "codes": []}, Selection(settings.name)
    rows = [
        writing.Record(usual | {"start": T0 + hour * HOUR, "judged": quality, "hm0_m": hm0_m} | more)
        for hour, (quality, hm0_m, more) in enumerate(RECORDS)
    ]
    with Database(database_url) as database:
        with database.write() as connection:
            writing.save_records(connection, settings.name, rows, "test", writing.Tally())
        overrule_slot(settings, T0 + 11 * HOUR, "suspect", "Seen")
        write_in_logbook(settings, Maintenance(start_us=T0 + 12 * HOUR, stop_us=T0 + 13 * HOUR, note="Deck"))
        with database.read() as connection:
            queue = review.list_waiting(connection, everything, 0, 50)
            keys = [key_of(record) for record in queue]
            assert [(key.start_us - T0) // HOUR for key in keys] == WAITING
            assert review.list_waiting(connection, everything, 5, 2) == queue[5:7]
            assert [review.next_waiting(connection, everything, r) for r in (None, *queue)] == [*keys, None]
            assert review.count_waiting(connection, everything) == {"good": 3, "suspect": 2, "bad": 3}
            if connection.dialect.name == "sqlite":  # it refuses this if the index does not suit the query
                hinted = f"SELECT count(*) FROM records INDEXED BY records_review WHERE {AWAITS_REVIEW}"
                assert connection.scalar(sa.text(hinted)) == len(WAITING)
