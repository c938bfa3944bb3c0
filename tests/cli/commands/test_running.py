"""`station demo`. The tests of the daemon and the console cover `station run` and `serve`."""

import tomllib

import pytest

from station.processing.checkpoint import EDGE_US
from station.times import DAY, HOUR, SECOND, ceil_to, parse_time
from tests.rigs.hut import write_settings


def test_the_demo_shows_a_storm_and_touches_no_other_station(cli, tmp_path):
    shown = cli("demo", "--dir", "demo", env={"STATION_DATABASE": "sqlite:///real.db"}).stdout
    start_us = parse_time(tomllib.loads((tmp_path / "demo/station.toml").read_text())["source"]["start"])
    # Four days hold 32 slots. If they end within a record of 1,024 s, that one is not complete.
    slots = range(ceil_to(start_us - EDGE_US, 3 * HOUR), start_us + 4 * DAY + EDGE_US + 1, 3 * HOUR)
    count = sum(slot_us + 1024 * SECOND <= start_us + 4 * DAY + EDGE_US for slot_us in slots)
    expected = (f"Hm0 of the {count} scheduled", "Peak Hm0", "demo OK", "station records")
    assert all(words in shown for words in expected)
    (storm,) = cli.json("storms", "-c", "demo")
    assert storm["peak_hm0_m"] == pytest.approx(8, rel=0.25)
    assert not list(tmp_path.rglob("real.db"))
    write_settings(tmp_path / "real")
    assert "not a demo" in cli.refused("demo", "--dir", "real")
