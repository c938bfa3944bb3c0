"""The demonstration station."""

import shutil
import tempfile
import time
from pathlib import Path

from station.errors import StationError
from station.locks import is_locked
from station.settings import Settings, read_settings
from station.times import DAY, SECOND, floor_to, format_time

DAYS = 4
_MARK = "# Written by `station demo`, which replaces this file and its data each time.\n"
_SETTINGS = """
[station]
name = "demo"
depth_m = 88

[source]
driver = "simulator"
start = "{start}"
storm_peak = "54h"
faults_per_day = 24
{pace}
"""


def demo_settings(folder: Path | None, *, live: bool = False) -> Settings:
    """A fresh station whose simulated days end now. If `live`, it then goes on in real time."""
    folder = folder or Path(tempfile.mkdtemp(prefix="station-demo-"))
    path, data_dir = folder / "station.toml", folder / "data"
    if path.exists() or data_dir.exists():
        if not (path.is_file() and path.read_bytes().startswith(_MARK.encode())):
            raise StationError(f"{folder} holds a station that is not a demo: give --dir an empty folder")
        if is_locked(data_dir):
            raise StationError(f"a demo is running in {folder}: stop it, or give another --dir")
        shutil.rmtree(data_dir, ignore_errors=True)
    start = format_time(floor_to(time.time_ns() // 1000, SECOND) - DAYS * DAY)
    pace = "catch_up = true" if live else f'speed = 0\nduration = "{DAYS}d"'
    text = _MARK + _SETTINGS.format(start=start, pace=pace)
    folder.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return read_settings(text, path)
