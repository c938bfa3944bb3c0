"""The sea temperature and the GPS fix of each record, from the buoy's own reports."""

import sqlalchemy as sa

from station.formats.writers.inputs import BuoyReading, RecordEntry
from station.logbook import Logbook
from station.store.queries import Selection, within
from station.store.tables import READINGS, buoy_reports
from station.times import HOUR

NEAR_US = HOUR  # a buoy reports every half hour, so one report may be lost

_REPORT = buoy_reports.c


class BuoyReadings:
    """Finds the readings for the records of a selection.

    Attributes:
        reported: The fields of `BuoyReading` that have a value in some report of the selected period.
    """

    def __init__(self, connection: sa.Connection, selection: Selection, logbook: Logbook) -> None:
        self._connection, self._logbook = connection, logbook
        ours = _REPORT.station == selection.station
        values = [value.label(name) for name, value in zip(BuoyReading._fields, READINGS, strict=True)]
        near = _REPORT.time.between(sa.bindparam("first_us"), sa.bindparam("last_us"))
        self._query = sa.select(_REPORT.time, *values).where(ours, near).order_by(_REPORT.time)
        # The last record may end well after the period in which it starts.
        start_us = None if selection.start_us is None else selection.start_us - NEAR_US
        stop_us = None if selection.stop_us is None else selection.stop_us + 2 * NEAR_US
        in_period = sa.select(_REPORT.time).where(ours, *within(_REPORT.time, start_us, stop_us)).limit(1)
        self.reported = {
            value.name for value in values if connection.execute(in_period.where(value.is_not(None))).first()
        }

    def near(self, entry: RecordEntry) -> BuoyReading:
        """Return each value from the nearest report that has it, within `NEAR_US` of the record's end.

        A report from another deployment or from a time of maintenance is not used: the buoy may be on deck.
        """
        if not self.reported:
            return BuoyReading()
        book, end_us = self._logbook, entry.end_us
        deployment = book.deployment_at(entry.start_us)
        rows = self._connection.execute(
            self._query, {"first_us": end_us - NEAR_US, "last_us": end_us + NEAR_US}
        )
        usable = [
            row._mapping
            for row in sorted(rows, key=lambda row: abs(row.time - end_us))
            if book.deployment_at(row.time) is deployment and not book.maintenance_at(row.time)
        ]
        return BuoyReading(
            *(
                next((row[name] for row in usable if row[name] is not None), None)
                for name in BuoyReading._fields
            )
        )
