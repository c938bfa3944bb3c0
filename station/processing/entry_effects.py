"""Finds what an entry in the logbook has changed in the published records and storms, and says it."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple, Self

import sqlalchemy as sa

from station.logbook.entries import Entry, Overrule
from station.records import ACCEPTED, RecordKey
from station.store.queries import Selection
from station.store.storms import list_storms
from station.store.tables import overrules, records
from station.times import format_time

RECORDS_NAMED = 6  # more are only counted


class Published(NamedTuple):
    """What an entry can change, apart from the numbers in the records."""

    rulings: dict[RecordKey, tuple[str, int]]  # the class, and when its entry was made
    peaks_m: dict[str, float]  # by the start of the storm

    @classmethod
    def read(cls, connection: sa.Connection, station: str) -> Self:
        query = sa.select(*overrules.c["start", "kind", "quality", "made"])
        rows = connection.execute(query.where(overrules.c.station == station))
        rulings = {RecordKey(row.start, row.kind): (row.quality, row.made) for row in rows}
        return cls(rulings, {s["start"]: s["peak_hm0_m"] for s in list_storms(connection, station)})


class Wording(NamedTuple):
    """How the sentences write a time in ISO 8601 and a height, and tell the reader to undo an entry."""

    time: Callable[[str], str] = str
    height: Callable[[float], str] = "{:.2f} m".format
    undo: Callable[[int], str] = "run `station log --undo {}`".format


def effects(
    connection: sa.Connection, station: str, before: Published, entry: Entry, wording: Wording
) -> list[str]:
    """Return sentences about the records that an entry has overruled or changed, and about their storms."""
    after, lines = Published.read(connection, station), []
    if keys := {key for key, _ in before.rulings.items() ^ after.rulings.items()}:
        period = Selection(station, min(keys).start_us, max(keys).start_us + 1)
        query = sa.select(*records.c["start", "kind", "quality", "judged"]).where(*period.where())
        classes = {
            key: (before.rulings.get(key, [judged])[0], quality)
            for start_us, kind, quality, judged in sorted(connection.execute(query))
            if (key := RecordKey(start_us, kind)) in keys
        }
        told = {key: now for key, (was, now) in classes.items() if was != now or isinstance(entry, Overrule)}
        if len(told) > RECORDS_NAMED:
            counts = ", ".join(f"{n} are now {quality}" for quality, n in Counter(told.values()).items())
            lines.append(f"Of {len(told)} records, {counts}.")
        else:
            for (start_us, kind), quality in told.items():
                lines.append(f"The {kind} record of {wording.time(format_time(start_us))} is now {quality}.")
        raised = sum(was not in ACCEPTED and now in ACCEPTED for was, now in classes.values())
        if raised and isinstance(entry, Overrule) and entry.record_us is None and entry.quality != "none":
            lines.append(
                f"This accepts {raised} that had been rejected, and they now count in the statistics. "
                f"If you did not mean that, {wording.undo(entry.number)}."
            )
    for start in sorted(before.peaks_m | after.peaks_m):
        if start not in after.peaks_m:
            lines.append(f"The storm of {wording.time(start)} is no longer listed.")
        elif (peak_m := after.peaks_m[start]) != before.peaks_m.get(start):
            lines.append(f"The storm of {wording.time(start)} now has a peak of {wording.height(peak_m)}.")
    return lines
