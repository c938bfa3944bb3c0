"""`station demo`. The tests of the daemon and the console cover `station run` and `serve`."""

import pytest

from tests.rigs.hut import write_settings


def test_the_demo_shows_a_storm_and_touches_no_other_station(cli, tmp_path):
    shown = cli("demo", "--dir", "demo", env={"STATION_DATABASE": "sqlite:///real.db"}).stdout
    assert all(
        words in shown for words in ("Hm0 of the 32 scheduled", "Peak Hm0", "demo OK", "station records")
    )
    (storm,) = cli.json("storms", "-c", "demo")
    assert storm["peak_hm0_m"] == pytest.approx(8, rel=0.25)
    assert not list(tmp_path.rglob("real.db"))
    write_settings(tmp_path / "real")
    assert "not a demo" in cli.refused("demo", "--dir", "real")
