"""What any release wrote opens, whole, in this one."""

import csv
import io
import math
import shutil
from pathlib import Path

import pytest

from station.store import schema
from station.tape.file_format import FORMAT
from tests.releases.sample import GARBLED, LIVE, live_counts, logged_values

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/station.toml"))
SLOTS = ["00:00", "00:20", "00:40", "01:00", "01:20"]
SINE_HM0_M = 4 * 0.5 / math.sqrt(2)  # of a sine 1 m high


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request, tmp_path):
    shutil.copytree(request.param, tmp_path, dirs_exist_ok=True)


def test_the_present_formats_have_their_sample():
    name = f"tape-{FORMAT}-schema-{schema.CURRENT}"
    remedy = f"write it with `python -m tests.releases.sample tests/releases/{name}`"
    assert name in [path.name for path in RELEASES], remedy


def test_the_tape_gives_every_sample(release, cli):
    rows = list(csv.DictReader(io.StringIO(cli("export", "--format", "samples").stdout)))
    expected = [str(count) for count in live_counts()]
    expected[GARBLED] = ""
    assert [row["raw"] for row in rows[:LIVE]] == expected
    assert rows[0]["time"].startswith("2026-03-01T00:00:00")  # it was taken in 1970, and redated
    assert [float(row["north_m"]) for row in rows[LIVE:]] == pytest.approx(logged_values()[:, 1] / 1e5)


def test_the_database_gives_every_row_and_can_be_derived_again(release, cli):
    assert cli.json("db", "check")["ok"]
    assert [alarm["code"] for alarm in cli.json("alarms")] == ["clock"]
    assert cli.json("status", code=2)["buoy"]["latitude"] == 57.93
    for _ in ("as it was written", "reprocessed"):
        slots = cli.json("records", "--kind", "scheduled")
        assert [record["start"][11:16] for record in slots] == SLOTS
        heights = [record["hm0_m"] / SINE_HM0_M for record in slots if record["start"][11:16] != "01:00"]
        assert heights == pytest.approx([1, 5, 1, 1], rel=0.03)
        first = cli.json("show", slots[0]["start"])
        assert (first["quality"], first["note"], first["method"]) == ("bad", "Bøye på dekk", "csir")
        assert first["history"][0]["record"]["method"] == "ios" and first["spectrum"]["density_m2_hz"]
        (storm,) = cli.json("storms")
        assert storm["peak_hm0_m"] == pytest.approx(5 * SINE_HM0_M, rel=0.03) and storm["records"]
        cli("reprocess")
