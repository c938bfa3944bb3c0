"""QARTOD's tests on the series of records, applied as each record is stored."""

import numpy as np
import sqlalchemy as sa

from station.processing.judging import remark
from station.records import ACCEPTED
from station.store.queries import Selection
from station.store.tables import records
from station.store.writing import Record
from station.times import SECOND
from station.waves import SERIES_MEMORY, Flag, series_flags

_TESTED = ("start", "hm0_m", "tp_s", "te_s")
_DOUBTS = {
    "parameter_range": "its height or period is outside what the sea makes",
    "frequency_range": "its peak lies outside the buoy's range",
    "low_frequency": "too much of its energy is in very long waves",
    "flat_line": "it repeats the records before it",
    "rate_of_change": "Hm0 changed faster than a sea does",
    "mean_deviation": "it stands far out from the records before it",
}


def remembered_until(connection: sa.Connection, station: str, time_us: int) -> int:
    """The start of the last record whose flags look back to before a time."""
    after = Selection(station, time_us, None, ["scheduled"]).where()
    query = sa.select(records.c.start).where(*after, records.c.judged.in_(ACCEPTED)).order_by(records.c.start)
    return max(connection.scalars(query.limit(SERIES_MEMORY)), default=time_us)


def flag_series(connection: sa.Connection, station: str, scheduled: list[Record]) -> None:
    """Add the flags to consecutive slots' records. A test can make a record suspect, and no worse."""
    accepted = [record for record in scheduled if record.values["judged"] in ACCEPTED]
    if not accepted:
        return
    before = Selection(station, None, scheduled[0].key[0], ["scheduled"]).where()
    query = sa.select(*(records.c[name] for name in _TESTED)).where(*before, records.c.judged.in_(ACCEPTED))
    earlier = connection.execute(query.order_by(records.c.start.desc()).limit(SERIES_MEMORY)).all()
    rows = [
        *map(tuple, reversed(earlier)),
        *(tuple(record.values[name] for name in _TESTED) for record in accepted),
    ]
    start_us, hm0_m, tp_s, te_s = np.array(rows, float).T
    flags = {
        test: values[len(earlier) :].tolist()
        for test, values in series_flags(start_us / SECOND, hm0_m, tp_s, te_s).items()
    }
    for i, record in enumerate(accepted):
        record.values["series_flags"] = {test: values[i] for test, values in flags.items()}
        for test, values in flags.items():
            if values[i] == Flag.SUSPECT:
                remark(record, test, _DOUBTS[test], "suspect")
