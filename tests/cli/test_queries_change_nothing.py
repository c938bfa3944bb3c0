"""The commands that only ask, on a station of release 1.0.0 and on one that has no database."""

import shutil
from pathlib import Path

import httpx
import pytest

from station.console.server import Console
from station.settings import load_settings
from station.store import schema

RELEASE = Path(__file__).parents[1] / "releases" / "tape-1-schema-0001"
ANSWERS = {
    "status --json": '"latitude": 57.93',
    "doctor": "will be upgraded",
    "records --json": "2026-03-01T01:20",
    "show 2026-03-01T00:00": "Bøye på dekk",
    "storms --json": '"threshold_m": 5',
    "alarms": "clock",
    "export --format csv": "2026-03-01T01:20",
    "import series.csv --dry-run": "Nothing was stored",
    "design": "station: ",  # there is too little to fit
    "db check": "All is sound",
    "db backup saved.db": "Saved",
    "db copy copied.db": "Copied",
}


def data_files():
    return {path: path.read_bytes() for path in Path("data").rglob("*") if path.is_file()}


def test_no_query_changes_the_database_of_an_earlier_release(station):
    shutil.copytree(RELEASE, ".", dirs_exist_ok=True)
    before = data_files()
    for command, answer in ANSWERS.items():
        assert answer in station(command, None)
        assert data_files() == before, command
    with Console(load_settings(None), port=0) as console:
        (storm,) = httpx.get(f"{console.url.rstrip('/')}/api/storms", trust_env=False, timeout=60).json()
    assert storm["threshold_m"] == 5 and data_files() == before


def test_no_query_makes_a_database(station):
    for command in ANSWERS:
        station(command, None)
    assert not Path("data").exists()


@pytest.mark.parametrize("command", ["db upgrade", "import series.csv", "reprocess"])
def test_a_command_that_writes_migrates(station, command):
    shutil.copytree(RELEASE, ".", dirs_exist_ok=True)
    station(command)
    assert f"has schema version {schema.CURRENT}" in station("doctor", None)
