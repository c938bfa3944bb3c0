"""Years of made-up sea states whose distribution is known."""

import numpy as np
from scipy import signal, special

from station.climate import Series
from station.store.arrays import StoredSpectrum
from station.store.database import Database
from station.store.writing import Record, Tally, save_records
from station.times import HOUR, parse_time
from station.waves.models import jonswap

START_US = parse_time("2001-01-01")
STEP_US = 3 * HOUR
PER_YEAR = 2922
LOCATION_M, SCALE_M = 2.2, 0.8


def sea(years, seed=0, *, memory=0.92, season=0.0):
    """Three-hourly times, and Gumbel heights that are `season` higher in January and lower in July."""
    count = round(years * PER_YEAR)
    noise = np.random.default_rng(seed).standard_normal(count + 200) * np.sqrt(1 - memory**2)
    normal = signal.lfilter([1], [1, -memory], noise)[200:]
    hm0_m = np.maximum(LOCATION_M - SCALE_M * np.log(-special.log_ndtr(normal)), 0.05)
    swing = 1 + season * np.cos(2 * np.pi * np.arange(count) / PER_YEAR)
    return START_US + STEP_US * np.arange(count), hm0_m * swing


def series(years, seed=0, **shape):
    return Series.of(*sea(years, seed, **shape))


def gumbel_height_m(years, per_year=PER_YEAR):
    return LOCATION_M - SCALE_M * np.log(-np.log1p(-1 / (years * per_year)))


def write_series(path, time_us, hm0_m, **columns):
    times = np.datetime_as_string(time_us.astype("datetime64[us]"), "s", "UTC")
    values = np.column_stack([hm0_m, *columns.values()]).round(3).tolist()
    rows = (",".join([time, *map(str, row)]) for time, row in zip(times, values, strict=True))
    path.write_text("\n".join([",".join(["time", "hs_m", *columns]), *rows, ""]))
    return path


def record(start_us, hm0_m, kind="scheduled", quality="good", frequency_hz=None, **values):
    """A row for the database; with `frequency_hz`, it has a JONSWAP spectrum that peaks at its `tp_s`."""
    row = {"start": int(start_us), "kind": kind, "judged": quality, "reasons": [], "hm0_m": hm0_m} | values
    if frequency_hz is None:
        return Record(row)
    return Record(row, StoredSpectrum(frequency_hz, jonswap(frequency_hz, hm0_m, row["tp_s"])).row())


def store(url, records, station="hut"):
    with Database(url) as database, database.write() as connection:
        save_records(connection, station, list(records), "test", Tally())
