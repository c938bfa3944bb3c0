"""The settings of the simulated station that `station demo` runs."""

import secrets
import shutil
import tempfile
import time
from pathlib import Path

from station.errors import StationError
from station.locks import is_locked
from station.settings import Settings, read_settings
from station.times import DAY, SECOND, floor_to, format_time

DAYS = 4
_FIRST_LINE = "# Written by `station demo`, which replaces this file and its data each time.\n"
_SETTINGS = """
[station]
name = "demo"
depth_m = 88

[source]
driver = "simulator"
start = "{start}"
storm_peak = "54h"
{buoy}
[console]
operator_secret = "{secret}"
"""
_ANALOGUE_BUOY = f"""faults_per_day = 24
speed = 0
duration = "{DAYS}d"
"""
# This is the wind sea. `showcase.py` adds a swell and the events.
_DIRECTIONAL_BUOY = """model = "DWR-MkIII"
hm0_m = 1.3
tp_s = 6
direction_deg = 290
declination_deg = -26
faults_per_day = 10
catch_up = true

[schedule]
interval = "1h"

[quality]
search = "0s"  # a bad record takes no stand-in, and so waits in Review
"""


def demo_settings(folder: Path | None, *, live: bool = False) -> Settings:
    """Write and return the settings of a new station, whose simulated days end at the present.

    Args:
        folder: Where the station is kept. An earlier demo there is deleted. None makes a temporary folder.
        live: Whether it is the station of `showcase.py`, which then goes on in real time.

    Raises:
        StationError: If the folder holds a real station, or a demo that is running.
    """
    folder = folder or Path(tempfile.mkdtemp(prefix="station-demo-"))
    path, data_dir = folder / "station.toml", folder / "data"
    if path.exists() or data_dir.exists():
        if not (path.is_file() and path.read_bytes().startswith(_FIRST_LINE.encode())):
            raise StationError(f"{folder} holds a station that is not a demo: give --dir an empty folder")
        if is_locked(data_dir):
            raise StationError(f"a demo is running in {folder}: stop it, or give another --dir")
        shutil.rmtree(data_dir, ignore_errors=True)
    start = format_time(floor_to(time.time_ns() // 1000, SECOND) - DAYS * DAY)
    buoy = _DIRECTIONAL_BUOY if live else _ANALOGUE_BUOY
    text = _FIRST_LINE + _SETTINGS.format(start=start, buoy=buoy, secret=secrets.token_hex(8))
    folder.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return read_settings(text, path)
