"""Data and small functions that the tests of several commands share."""

import json
from pathlib import Path

from tests.rigs.hut import sea_counts

RECORD_KEYS = {"start", "kind", "quality", "reasons", "hm0_m", "tp_s", "tz_s", "tm01_s", "te_s", "qp"}
RECORD_KEYS |= {"power_kw_m", "hmax_m", "h13_m"}
COUNTS = sea_counts((4, 2), (1, 8), (5, 2))
SERIES = "time,hs_m\n" + "".join(f"1992-03-03T{hour:02}:00,{1 + hour / 10}\n" for hour in range(24))


def write_toml(name, more=""):
    Path("station.toml").write_text(f'[station]\nname = "{name}"\n{more}\n[source]\ndriver = "simulator"\n')


def heights(station, line="records --kind scheduled --json"):
    return [record["hm0_m"] for record in json.loads(station(line))]
