"""Storms as alarms, with those that were over before the recorder caught up with them."""

from collections.abc import Iterator

import sqlalchemy as sa

from station.monitoring.alarms.findings import Trouble
from station.monitoring.alarms.state import State
from station.monitoring.health import Health
from station.records import Json
from station.store.storms import storm_json, storm_rows
from station.times import DAY

NEWS_US = 7 * DAY  # reprocessing under a lower threshold can find years of storms


def storm_trouble(storm: Json, verb: str = "has begun") -> Trouble:
    peak_m, threshold_m = storm["peak_hm0_m"], storm["threshold_m"]
    return Trouble(
        "info",
        f"a storm {verb}: Hm0 reached {peak_m:.2f} m, over the threshold of {threshold_m:g} m",
        f"the storm has ended; Hm0 peaked at {peak_m:.2f} m at {storm['peak']}",
    )


class MissedStorms:
    """The health shows only an open storm, so one within an outage of the database is never in it."""

    def __init__(self, station: str, state: State) -> None:
        self._station, self._state = station, state
        self._ended: list[tuple[int, int, Json]] = []

    def look(self, connection: sa.Connection) -> None:
        if (since_us := self._state.storms_told_us) is not None:
            rows = storm_rows(connection, self._station, since_us)
            self._ended = [(row.start_time, row.end_time, storm_json(row)) for row in rows if row.end_time]

    def take(self, health: Health) -> Iterator[tuple[Trouble, int, int]]:
        """Each with its start and end, once. Storms from before the station first ran are no news."""
        state = self._state
        if state.storms_told_us is None:
            state.storms_told_us = 0 if health.driver == "simulator" else health.now_us
        if "storm" in state.open:
            state.storms_told_us = health.now_us or state.storms_told_us
        for start_us, end_us, storm in self._ended:
            if state.storms_told_us is not None and start_us > state.storms_told_us:
                state.storms_told_us = end_us
                if end_us > (health.now_us or 0) - NEWS_US:
                    yield storm_trouble(storm, f"began at {storm['start']}"), start_us, end_us
