"""What decades of running leave beside an archive's records: buoy reports, alarms and a logbook."""

from collections.abc import Iterator

import numpy as np
import sqlalchemy as sa

from station.logbook.entries import Deployment, Entry, Maintenance, Note, Overrule, signed
from station.logbook.file import appending
from station.settings import Settings
from station.store import tables
from station.store.database import Database
from station.store.logbook import sync_logbook
from station.store.storms import storm_rows
from station.times import DAY, HOUR, MINUTE, Span

LATITUDE, LONGITUDE, DECLINATION_DEG = 57.93, -1.902, -2.0
DEPLOYMENT_US = 500 * DAY
REPORT_US = 30 * MINUTE
REPORTS_AT_ONCE = 20_000
ALARMS_IN_A_YEAR, OVERRULES_IN_A_YEAR = 100, 12


def add_operations(settings: Settings, span: Span, rng: np.random.Generator) -> None:
    """Store the reports, alarms and logbook of an archive whose records and storms fill `span`."""
    years, name = (span.stop_us - span.start_us) / (365 * DAY), settings.name
    with Database(settings.database_url) as database:
        with database.write() as connection:
            times_us = np.arange(*span, REPORT_US)
            for at in range(0, len(times_us), REPORTS_AT_ONCE):
                reports = list(_reports(times_us[at : at + REPORTS_AT_ONCE], span.start_us, rng))
                connection.execute(sa.insert(tables.buoy_reports).values(station=name), reports)
            alarms = map(_alarm, rng.integers(*span, 1 + round(ALARMS_IN_A_YEAR * years)).tolist())
            connection.execute(sa.insert(tables.alarms).values(station=name), list(alarms))
            peaks_us = [storm.peak_time for storm in storm_rows(connection, name)]
        # A third of the overrules reject the peak of a storm, which is the costly kind for readers.
        count = round(OVERRULES_IN_A_YEAR * years)
        rejected_us = rng.permutation(peaks_us)[: count // 3].tolist()
        rejected_us += rng.integers(*span, count - len(rejected_us)).tolist()
        settings.data_dir.mkdir(parents=True, exist_ok=True)
        with appending(settings.data_dir) as file:
            file.append([signed(entry, n, "Ann") for n, entry in enumerate(_entries(span, rejected_us), 1)])
        sync_logbook(settings, database)


def _reports(times_us: np.ndarray, first_us: int, rng: np.random.Generator) -> Iterator[dict]:
    columns = {
        "water_temperature_c": 10 - 4 * np.cos(2 * np.pi * (times_us - 60 * DAY) / (365.25 * DAY)),
        "battery": 7 - (times_us - first_us) % DEPLOYMENT_US * 6 // DEPLOYMENT_US,
        "latitude": rng.normal(LATITUDE, 0.0005, len(times_us)),
        "longitude": rng.normal(LONGITUDE, 0.001, len(times_us)),
    }
    rows = zip(*(column.round(5).tolist() for column in columns.values()), strict=True)
    for time_us, row in zip(times_us.tolist(), rows, strict=True):
        values = dict(zip(columns, row, strict=True))
        yield {"time": time_us, "report": values | {"gps_fix": True}} | values


def _alarm(raised_us: int) -> dict:
    words = {"message": "no usable sample for 10 min", "recovery": "samples are arriving again"}
    return words | {
        "code": "no_data",
        "severity": "critical",
        "raised": raised_us,
        "cleared": raised_us + HOUR,
    }


def _entries(span: Span, rejected_us: list[int]) -> Iterator[Entry]:
    site = {"latitude": LATITUDE, "longitude": LONGITUDE, "declination_deg": DECLINATION_DEG}
    for i, start_us in enumerate(range(*span, DEPLOYMENT_US), 1):
        yield Deployment(id=i, start_us=start_us, model="DWR-MkIII", serial=str(30_000 + i), **site)
    for start_us in range(span.stop_us - 9 * DAY, span.start_us, -DEPLOYMENT_US // 3):
        yield Maintenance(start_us=start_us, stop_us=start_us + 6 * HOUR, note="hull cleaned")
        yield Note(note="The mooring was inspected, and is sound.")
    for time_us in sorted(rejected_us):
        yield Overrule(
            start_us=time_us - HOUR, stop_us=time_us + HOUR, quality="bad", note="a trawler passed"
        )
