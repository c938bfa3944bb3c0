"""The storm threshold: the operator's, or the height that the site exceeds 1 % of the time."""

import numpy as np
import sqlalchemy as sa

from station.records import ACCEPTED
from station.settings import Settings
from station.store.queries import Selection
from station.store.tables import records
from station.times import DAY, from_datetime, to_datetime

EXCEEDANCE = 0.01  # Rossouw 1989, 17.1
LEAST_IN_A_MONTH = 20  # records; with fewer, a calendar month is not yet known


def month_of(time_us: int) -> tuple[int, int]:
    """The start and end of the UTC month."""
    first = to_datetime(time_us).replace(day=1, hour=0, minute=0, second=0, microsecond=0)
    following = first.replace(year=first.year + first.month // 12, month=first.month % 12 + 1)
    return from_datetime(first), from_datetime(following)


def threshold_m(connection: sa.Connection, settings: Settings, time_us: int) -> float:
    """The threshold at a time. "auto" rests on earlier months alone, so replay finds what live found."""
    if settings.storm.threshold_m != "auto":
        return settings.storm.threshold_m
    known_until_us = month_of(time_us)[0] - DAY
    known = Selection(settings.name, None, known_until_us, ["scheduled", "imported"], ACCEPTED).where()
    first_us = connection.scalar(sa.select(records.c.start).where(*known).order_by(records.c.start).limit(1))
    if first_us is None or known_until_us - first_us < 363 * DAY:
        return settings.storm.fallback_m
    month = sa.extract("month", records.c.start).label("month")
    height_cm = sa.func.round(records.c.hm0_m * 100).label("height_cm")
    query = sa.select(month, height_cm, sa.func.count()).where(*known, records.c.hm0_m.is_not(None))
    rows = connection.execute(query.group_by("month", "height_cm").order_by("height_cm"))
    months, heights_cm, counts = np.array([tuple(row) for row in rows], int).reshape(-1, 3).T
    in_month = np.bincount(months - 1, counts, 12)
    if in_month.min() < LEAST_IN_A_MONTH:
        return settings.storm.fallback_m
    # Months weigh the same, or a station that loses its winters would set too low a threshold.
    below = np.cumsum(counts / in_month[months - 1]) / 12
    return max(float(heights_cm[np.searchsorted(below, 1 - EXCEEDANCE - 1e-9)]), 1.0) / 100
