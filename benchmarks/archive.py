"""Decades of records, made in seconds: `python -m benchmarks.archive FOLDER --years 30`.

A few dozen synthetic records go through the real analysis. Every row is one of them, scaled to the height
of a seasonal sea with storms, so it has the size and the shape of a row that the processor stores.
The command makes a directional buoy's, with what `operations.py` adds.
"""

import argparse
import json
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import sqlalchemy as sa

from benchmarks.operations import DECLINATION_DEG, add_operations
from drivers import Batch, Signal, hxv
from station.processing.rows import analyse_cuts
from station.records import RecordKey
from station.settings import Settings, load_settings
from station.store import tables, writing
from station.store.arrays import unpack
from station.store.database import Database
from station.store.days import summarise
from station.tape.file_format import Origin
from station.tape.trace import CutRecords
from station.tape.writer import TapeWriter
from station.times import DAY, HOUR, SECOND, Span, ceil_to, floor_to, parse_duration
from station.waves.models import jonswap
from station.waves.parameters import FLOAT_PARAMETERS, PARAMETERS
from station.waves.synthesis import synthesise

COUNTER = Signal(2.0, 1984.0, -119.04, analogue=True)
DIRECTIONAL_SAMPLES = 2304  # half an hour, so storm records have the samples of scheduled ones
YEAR_US = parse_duration("1y")
PERIODS_S = np.geomspace(4.5, 18, 48)
PATTERN_HM0_M = 2.0
TRACED_DAYS = 30  # only the last records keep their samples, which would be most of the file
SYNC_SAMPLES = 10  # a live tape has a block for every 5 s
ROWS_AT_ONCE = 5000

_HEIGHTS = [name for name in FLOAT_PARAMETERS if name.endswith("_m") and name != "power_kw_m"]
_VERDICTS = {
    "good": ([], []),
    "suspect": (["spikes"], ["3 spikes were repaired"]),
    "bad": (["interference"], ["radio interference covers too much of the record"]),
    "missing": (["silent"], ["no signal came from the receiver"]),
}


@dataclass(frozen=True)
class History:
    """The sea and the link, hour by hour."""

    time_us: np.ndarray
    hm0_m: np.ndarray
    tp_s: np.ndarray
    down: np.ndarray


def build_archive(
    folder: Path,
    years: float = 30,
    *,
    interval: str = "3h",
    name: str = "archive",
    database_url: str | None = None,
    stop_us: int | None = None,
    seed: int = 1,
    directional: bool = False,
) -> Settings:
    """Write `folder`/station.toml and fill its database with records, spectra and storms that end now."""
    folder.mkdir(parents=True, exist_ok=True)
    database_line = f"database = {json.dumps(database_url)}\n" if database_url else ""
    signal, samples = (hxv.SIGNAL, DIRECTIONAL_SAMPLES) if directional else (COUNTER, 2048)
    (folder / "station.toml").write_text(
        f"[station]\nname = {json.dumps(name)}\ndepth_m = 88\n{database_line}\n"
        f'[schedule]\ninterval = "{interval}"\nsamples = {samples}\n'
    )
    settings = load_settings(folder / "station.toml")
    rng = np.random.default_rng(seed)
    record_us = round(samples * signal.period_us)
    stop_us = (stop_us or time.time_ns() // 1000) - record_us
    step_us = settings.schedule.interval.us
    start_us = ceil_to(stop_us - round(years * YEAR_US), step_us)
    history = _history(start_us, stop_us, rng)
    storms = list(_storms(history, settings.storm.threshold_m))
    starts = {
        "scheduled": np.arange(start_us, stop_us, step_us),
        "storm": np.array(
            [t for storm in storms for t in range(storm["start_time"], storm["end_time"], record_us)], int
        ),
    }
    keys = sorted((t, kind) for kind, times in starts.items() for t in times.tolist())
    patterns = _patterns(settings, signal, rng)
    with Database(settings.database_url) as database, database.write() as connection:
        site = writing.site_row(settings) | {"threshold_m": settings.storm.threshold_m}
        writing.put(connection, tables.stations, site)
        _insert(connection, tables.storms, name, storms)
        for at in range(0, len(keys), ROWS_AT_ONCE):
            made = _rows(keys[at : at + ROWS_AT_ONCE], history, patterns, rng)
            for table, rows in zip((tables.records, tables.spectra, tables.traces), made, strict=True):
                _insert(connection, table, name, rows)
        summarise(connection, name)
    if directional:
        add_operations(settings, Span(start_us, stop_us), rng)
    return settings


def write_tape(settings: Settings, days: int, seed: int = 1) -> None:
    """A tape file for each of the last `days`. The last 24 hours are whole, and the others hold one block."""
    now_us = floor_to(time.time_ns() // 1000, SECOND)
    heave_m = _sea(9.0, COUNTER, round(DAY / COUNTER.period_us), np.random.default_rng(seed))
    counts = np.rint(COUNTER.zero + COUNTER.scale * heave_m).astype(np.int32)
    last_day = Batch.of(COUNTER, counts, time_us=now_us - DAY)
    settings.tape_dir.mkdir(parents=True, exist_ok=True)
    for number, back in enumerate(range(days, 1, -1), 1):
        # Each is written in a folder of its own, as the writer lists its folder for every new file.
        aside = settings.data_dir / "aside"
        writer = TapeWriter(aside, settings.name, Origin.PLAYED)
        writer.append(Batch.of(COUNTER, counts[:SYNC_SAMPLES], time_us=floor_to(now_us, DAY) - back * DAY))
        writer.close()
        (file,) = aside.iterdir()
        file.rename(settings.tape_dir / f"{file.name[:10]}-{number:08d}.tape")
        aside.rmdir()
    writer = TapeWriter(settings.tape_dir, settings.name, Origin.PLAYED)
    for at in range(0, len(last_day), SYNC_SAMPLES):
        writer.append(last_day.part(at, at + SYNC_SAMPLES))
        writer._encode_gathered()
    writer.close()


def _history(start_us: int, stop_us: int, rng: np.random.Generator) -> History:
    """A sea with a day's memory and stormy winters, and a link that fails a few times a year."""
    time_us = np.arange(start_us, stop_us + HOUR, HOUR)
    memory = np.exp(-np.arange(240) / 30) * (1 - np.exp(-np.arange(240) / 6))
    weather, swell = (
        np.convolve(rng.normal(size=len(time_us) + 239), memory / np.linalg.norm(memory), "valid")
        for _ in range(2)
    )
    winter = np.cos(2 * np.pi * (time_us - 15 * DAY) / YEAR_US)
    hm0_m = np.exp(0.8 + 0.3 * winter) * np.maximum(1 + 0.18 * weather, 0.35) ** 2.4
    down = np.zeros(len(time_us), bool)
    for at in rng.integers(len(time_us), size=rng.poisson(4 * len(time_us) * HOUR / YEAR_US)):
        down[at : at + round(rng.lognormal(3, 1.5))] = True
    down[-24:] = False
    return History(time_us, hm0_m, 3.6 * np.sqrt(hm0_m) + 3.6 * np.exp(0.3 * swell), down)


def _storms(history: History, threshold_m: float) -> Iterator[dict]:
    over = (history.hm0_m > threshold_m) & ~history.down
    over[-1] = False
    for first, stop in np.flatnonzero(np.diff(over, prepend=False)).reshape(-1, 2):
        peak = first + history.hm0_m[first:stop].argmax()
        yield {
            "start_time": int(history.time_us[first]),
            "peak_time": int(history.time_us[peak]),
            "end_time": int(history.time_us[stop]),
            "peak_hm0_m": round(float(history.hm0_m[peak]), 6),
            "threshold_m": threshold_m,
        }


def _sea(tp_s: float, signal: Signal, samples: int, rng: np.random.Generator) -> np.ndarray:
    return synthesise(partial(jonswap, hm0_m=PATTERN_HM0_M, tp_s=tp_s), signal.rate_hz, samples, rng)[0]


def _patterns(settings: Settings, signal: Signal, rng: np.random.Generator) -> list[writing.Record]:
    """A record for each period. With a directional buoy, each comes from its own side of the north-west."""
    seas = np.array([_sea(tp_s, signal, settings.schedule.samples, rng) for tp_s in PERIODS_S])
    north = west = None
    if len(signal.channels) > 1:
        spectra = np.fft.rfft(seas)
        from_deg = 320 + 70 * np.sin(np.arange(len(seas)) / 5)[:, None] + rng.normal(0, 25, spectra.shape)
        north = np.fft.irfft(1j * spectra * np.cos(np.radians(from_deg)))
        west = np.fft.irfft(-1j * spectra * np.sin(np.radians(from_deg)))
    cuts = CutRecords(seas, north, west, np.zeros(seas.shape, np.uint8))
    return analyse_cuts(cuts, signal.rate_hz, settings.recipe(signal), DECLINATION_DEG)


def _rows(
    keys: list[RecordKey], history: History, patterns: list[writing.Record], rng: np.random.Generator
) -> tuple[list[dict], list[dict], list[dict]]:
    """Rows for `records`, `spectra` and `traces`."""
    # Two records that start together have the same samples, and so the same sea and class.
    times, of_key = np.unique([start_us for start_us, _ in keys], return_inverse=True)
    heights_m = np.interp(times, history.time_us, history.hm0_m) * rng.normal(1, 0.04, len(times))
    periods_s = np.interp(times, history.time_us, history.tp_s)
    which = np.minimum(np.searchsorted(PERIODS_S, periods_s), len(patterns) - 1)
    qualities = rng.choice(["good", "suspect", "bad"], len(times), p=[0.96, 0.03, 0.01]).astype(object)
    qualities[history.down[(times - history.time_us[0]) // HOUR]] = "missing"
    records, spectra, traces = [], [], []
    seas = zip(heights_m[of_key].tolist(), which[of_key], qualities[of_key], strict=True)
    for (start_us, kind), (hm0_m, i, quality) in zip(keys, seas, strict=True):
        key, pattern = {"start": start_us, "kind": kind}, patterns[i]
        codes, reasons = _VERDICTS[quality]
        row = pattern.values | key | {"data_start": start_us, "codes": codes, "reasons": reasons}
        row |= {"quality": quality, "judged": quality, "qartod": tables.QARTOD_FLAGS[quality]}
        records.append(row)
        if quality == "missing":
            row |= dict.fromkeys(PARAMETERS) | {"missing_samples": row["samples"]}
            continue
        scale = hm0_m / row["hm0_m"]
        row |= {
            name: round(row[name] * scale, 6) for name in (*_HEIGHTS, "steepness") if row[name] is not None
        }
        row["power_kw_m"] *= scale**2
        row["hmax_repaired"] = quality == "suspect" and bool(i % 4 == 0)
        spectra.append(key | _scaled(pattern.spectrum, "density_m2_hz", scale**2))
        if start_us > history.time_us[-1] - TRACED_DAYS * DAY:
            traces.append(key | _scaled(pattern.trace, "elevation_m", scale))
    return records, spectra, traces


def _scaled(row: dict, column: str, scale: float) -> dict:
    return row | {column: (unpack(row[column]) * scale).astype("<f4").tobytes()}


def _insert(connection: sa.Connection, table: sa.Table, station: str, rows: list[dict]) -> None:
    if rows:
        connection.execute(sa.insert(table).values(station=station), rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Make a station with decades of synthetic records.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--years", type=float, default=30)
    parser.add_argument("--interval", default="3h")
    arguments = parser.parse_args()
    print(
        build_archive(arguments.folder, arguments.years, interval=arguments.interval, directional=True).path
    )
