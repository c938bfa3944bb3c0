"""The default design wave, and the report, on 30 years of hourly records with gaps."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import climates
from benchmarks.measure import STATION, Result, best_s, run
from station.climate import Series, design
from station.times import HOUR


def measure(folder: Path) -> Iterator[Result]:
    rng = np.random.default_rng(0)
    three_hourly_m = climates.sea("seasonal", 30, rng)
    kept = np.repeat(climates.LOSSES["link fades in storms"].kept(three_hourly_m, rng), 3)
    hm0_m = np.repeat(three_hourly_m, 3) * rng.lognormal(0, 0.04, len(kept))
    time_us, tp_s = climates.START_US + HOUR * np.arange(len(kept)), 4.5 * np.sqrt(hm0_m)
    tp_s *= rng.lognormal(0, 0.15, len(kept))
    direction_deg = np.repeat(rng.normal(250, 50, len(kept) // 6), 6) % 360
    columns = {"hm0_m": hm0_m, "tp_s": tp_s, "tz_s": 0.72 * tp_s, "direction_deg": direction_deg}
    columns = {name: values[kept].round(2) for name, values in columns.items()}

    design_s = best_s(lambda: design(Series.of(time_us[kept], lost_us=time_us[~kept], **columns)), 3)
    yield Result("The design wave, 30 years of hourly records", f"{design_s:.2f} s", "", "1 s", design_s < 1)

    times = np.datetime_as_string(time_us[kept].astype("datetime64[us]"), "m", "UTC")
    rows = (",".join(map(str, row)) for row in zip(times, *columns.values(), strict=True))
    (folder / "sea.csv").write_text("\n".join([",".join(["time", *columns]), *rows, ""]))
    report_s = run(STATION, "report", "sea.csv", cwd=folder).wall_s
    yield Result("The report on the same, from a file", f"{report_s:.1f} s", "", "15 s", report_s < 15)
