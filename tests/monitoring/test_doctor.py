"""The doctor's view of a running daemon, where its own connection to the database is in order."""

import os

import pytest

from station.acquisition.host import RealHost
from station.locks import locked
from station.monitoring.doctor import diagnose
from station.monitoring.health import Health, write_health
from station.times import HOUR
from tests.rigs.hut import write_settings


@pytest.mark.parametrize(
    ("age_us", "fields", "state", "words"),
    [
        (0, {"backlog_records": 1}, "ok", "will be set up"),
        (0, {"backlog_records": 3}, "warning", "3 wait on the tape"),
        (0, {"processing_trouble": "no answer for 15 s"}, "critical", "not being stored: no answer"),
        (HOUR, {}, "critical", "not being stored: the station has not answered"),
    ],
)
def test_it_says_when_records_are_not_being_stored(tmp_path, age_us, fields, state, words):
    settings, host = write_settings(tmp_path), RealHost()
    settings.data_dir.mkdir()
    written = {"pid": os.getpid(), "boot": host.boot, "uptime_us": host.uptime_us() - age_us}
    write_health(settings.data_dir, Health(clock="synchronised", **written, **fields))
    with locked(settings.data_dir):
        found = list(diagnose(settings, 0.5))[-1]
    assert found.state == state and words in found.message
