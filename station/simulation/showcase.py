"""The four days of `station demo --serve`, in which a directional buoy meets all that the console can show.

Times here are hours from the start. The samples go straight to the station, because four days of them take
ten seconds to write as a receiver's lines and read back. Alarms are raised only as trouble happens, so those
of the past days are written to the history.
"""

import math
from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from drivers import Batch, Report, Status
from drivers.simulator import Simulator, SimulatorOptions
from station.array_types import Floats, Mask
from station.logbook.entries import Deployment, Entry, Maintenance, Note
from station.logbook.file import appending
from station.records import Json
from station.settings import Settings
from station.simulation.directional import Mooring, displacements
from station.store.alarms import save_alarms
from station.store.database import Database
from station.times import HOUR, parse_time

MOORING = Mooring(-34.204, 18.2867)  # off the Cape Peninsula
WATCH_CIRCLE_M = 200
METRES_PER_DEGREE = 111_195
TIDE_H = 12.42
SWELL = {"hm0_m": 1.6, "tp_s": 13.5, "direction_deg": 215.0, "storm_hm0_m": 0.0, "faults_per_day": 0.0}
VEER_DEG, VEER_H = 35, 80  # the wind sea turns this far to each side, with this period

LOW_BATTERY_H = (8.0, 21.0)
ON_DECK_H = (20.0, 23.0)
WEAK_LINK_H = (33.0, 36.0)  # samples are lost in short bursts, which makes records suspect
LOST_CRESTS_H = (52.0, 56.0)  # at the storm's peak, a high crest hides the aerial
JOLTS_H = (74.0, 75.6)  # a boat ties up to the buoy, which makes records bad
SILENCE_H = (81.0, 82.6)


def start_showcase(settings: Settings) -> Simulator:
    """Write the logbook and the past alarms of a new station from `demo_settings`, and return its driver."""
    options = settings.source
    assert isinstance(options, SimulatorOptions) and options.start
    start_us = parse_time(options.start)
    with appending(settings.data_dir) as logbook:
        logbook.append(_entries(options, start_us))
    with Database(settings.database_url) as database, database.write() as connection:
        save_alarms(connection, settings.name, list(_alarms(start_us)))
    return Simulator(options, _batches(options, start_us))


def _entries(options: SimulatorOptions, start_us: int) -> list[Entry]:
    lifted_us, back_us, noted_us = (start_us + round(hours * HOUR) for hours in (*ON_DECK_H, JOLTS_H[1] + 2))
    deployment = Deployment(
        id=1,
        made_us=start_us,
        start_us=start_us - HOUR,
        model=options.model,
        serial="70421",
        latitude=MOORING.latitude,
        longitude=MOORING.longitude,
        depth_m=88,
        watch_circle_m=WATCH_CIRCLE_M,
        declination_deg=float(options.declination_deg),
    )
    maintenance = Maintenance(made_us=lifted_us, start_us=lifted_us, stop_us=back_us, note="New batteries")
    note = Note(
        made_us=noted_us, note="A fishing boat was seen tied up to the buoy. Its records want a look."
    )
    entries = (deployment, maintenance, note)
    return [replace(entry, number=number, by="demo") for number, entry in enumerate(entries, 1)]


def _alarms(start_us: int) -> Iterator[Json]:
    for code, hours, severity, message, recovery in (
        ("low_battery", LOW_BATTERY_H, "warning", "the buoy's battery is low", "the battery is good again"),
        ("no_signal", SILENCE_H, "critical", "no signal from the buoy", "the signal is back"),
    ):
        raised_us, cleared_us = (start_us + round(each * HOUR) for each in hours)
        texts = {"code": code, "severity": severity, "message": message, "recovery": recovery}
        yield texts | {"raised": raised_us, "cleared": cleared_us}


def _batches(options: SimulatorOptions, start_us: int) -> Iterator[Batch]:
    """Yield the sum of the wind sea and the swell, with the events and the buoy's reports."""
    assert options.buoy
    rng = np.random.default_rng(options.seed)
    seas = (options, replace(options, seed=options.seed + 1, **SWELL))
    for wind, swell in zip(
        *(displacements(sea, options.buoy, MOORING, start_us) for sea in seas), strict=True
    ):
        hours = (wind.time_of(0) - start_us + np.arange(len(wind)) * wind.signal.period_us) / HOUR
        turn = np.exp(1j * np.radians(VEER_DEG * np.sin(2 * np.pi * hours / VEER_H)))
        turned = (wind.raw[:, 1] + 1j * wind.raw[:, 2]) * turn
        raw = np.column_stack([wind.raw[:, 0], turned.real, turned.imag]) + swell.raw
        raw[_during(hours, ON_DECK_H)] *= 0.3
        jolted = _during(hours, JOLTS_H)
        raw[jolted] += rng.normal(0, 2 * wind.signal.scale, (jolted.sum(), 3))
        status = np.where(_lost(hours, raw[:, 0], rng), np.uint8(Status.LOST), wind.status)
        reports = tuple(
            Report(own.index, _report(options, hours[own.index], own.values, other.values, rng))
            for own, other in zip(wind.reports, swell.reports, strict=True)
            if status[own.index] == Status.GOOD
        )
        raw[status != Status.GOOD] = 0
        yield Batch.of(wind.signal, np.rint(raw), status, time_us=wind.time_us, reports=reports)


def _during(hours: Floats, period_h: tuple[float, float]) -> Mask:
    return (period_h[0] <= hours) & (hours < period_h[1])


def _lost(hours: Floats, heave: Floats, rng: np.random.Generator) -> Mask:
    bursts = np.convolve(rng.random(len(hours)) < 0.01, np.ones(3), "same") > 0
    on_crest = _during(hours, LOST_CRESTS_H) & (heave == heave.max())
    lost: Mask = _during(hours, SILENCE_H) | (_during(hours, WEAK_LINK_H) & bursts) | on_crest
    return lost


def _report(
    options: SimulatorOptions, hours: float, wind: Json, swell: Json, rng: np.random.Generator
) -> Json:
    """The tide swings the buoy about its anchor, and the waves push it east. It never leaves its circle."""
    hs_m, tide = math.hypot(wind["hs_m"], swell["hs_m"]), 2 * math.pi * hours / TIDE_H
    north_m = 85 * math.sin(tide) - 6 * hs_m + rng.uniform(-18, 18)
    east_m = 40 * math.cos(tide + 0.6) + 12 * hs_m - 20 + rng.uniform(-18, 18)
    shrink = math.cos(math.radians(MOORING.latitude))
    upwelling_c = 0.9 * math.cos(2 * math.pi * hours / 110) + 0.3 * math.sin(2 * math.pi * hours / 24)
    battery = 2 if hours < LOW_BATTERY_H[0] else 1 if hours < LOW_BATTERY_H[1] else 7
    return {
        "model": options.model,
        "hs_m": round(hs_m, 2),
        "latitude": round(MOORING.latitude + north_m / METRES_PER_DEGREE, 6),
        "longitude": round(MOORING.longitude + east_m / METRES_PER_DEGREE / shrink, 6),
        "water_temperature_c": round(20 * (15 + upwelling_c + rng.normal(0, 0.04))) / 20,
        "battery": battery,
        "battery_weeks": 14 * battery,
    }
