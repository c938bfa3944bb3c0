"""`station records`, `show`, `overrule` and `storms`."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from station.processing.replay import replay
from station.settings import load_settings
from tests.cli.shared import RECORD_KEYS, heights, write_toml
from tests.rigs.hut import batch, sea_counts, stored, write_settings


def test_records_and_show(cli, tmp_path, replayed):
    records = cli.json("records")
    assert all(set(record) >= RECORD_KEYS for record in records)
    assert [record["start"] for record in records] == sorted(record["start"] for record in records)
    some = cli.json(
        "records", "--from", "2026-03-01T03:00Z", "--to", "2026-03-01T09:00Z", "--kind", "scheduled"
    )
    assert [record["start"] for record in some] == ["2026-03-01T03:00:00Z", "2026-03-01T06:00:00Z"]
    assert f"{records[0]['hm0_m']:.2f}" in cli("records").stdout
    shown = cli.json("show", "2026-03-01T00:05Z")
    spectrum = shown["spectrum"]
    assert records[0].items() <= shown.items() and len(shown["severities"]) == 6
    variance = np.trapezoid(spectrum["density_m2_hz"], spectrum["frequency_hz"])
    assert 4 * np.sqrt(variance) == pytest.approx(shown["hm0_m"], rel=0.02)
    page = cli("show", "2026-03-01", "--plot", "record.png").stdout
    assert "[bold]Ærø" in page and "█" in page and "flatheads" in page
    assert (tmp_path / "record.png").read_bytes().startswith(b"\x89PNG")


def test_no_records_are_explained(station):
    assert "station import" in station("records")
    Path("data/tape").mkdir(parents=True)
    Path("data/tape/a.tape").touch()
    assert "station reprocess" in station("records")
    Path("data/tape/a.tape").unlink()
    station("import series.csv")
    assert "No records match" in station("records --from 2000") and "none of" not in station("doctor", None)
    write_toml("south")
    for command in ("records", "doctor"):
        assert "records of 'north', and none of 'south'" in station(command, None)


def test_a_record_that_reprocessing_removed_can_still_be_shown(station):
    replay(load_settings(None), [batch(sea_counts((4, 2)))])
    was = heights(station)[1]
    write_toml("north", '[schedule]\ninterval = "6h"')
    assert "1 removed" in station("reprocess")
    assert "REMOVED (reprocessed)" in station("show 2026-03-01T03:00")
    shown = json.loads(station("show 2026-03-01T03:00 --json"))
    assert (shown["removed"], shown["hm0_m"]) == (True, was)
    assert "no record at" in station("overrule 2026-03-01T03:00 bad --note x", 2)


def test_an_overruled_class_survives_reprocessing(cli, tmp_path, replayed):
    assert "--note" in cli.refused("overrule", "2026-03-01", "bad")
    cli("overrule", "2026-03-01", "bad", "--note", "boat alongside")
    settings = write_settings(tmp_path, station={"name": replayed.name}, analysis={"method": "csir"})
    assert cli.json("reprocess")["changed"] == len(stored(settings))
    record = stored(settings)[0]
    assert [record[key] for key in ("quality", "judged", "note", "method")] == [
        "bad",
        "good",
        "boat alongside",
        "csir",
    ]
    cli("overrule", "2026-03-01", "none")
    assert stored(settings)[0]["quality"] == "good"


def test_a_storm_falls_with_the_records_that_are_overruled(station):
    replay(load_settings(None), [batch(sea_counts((2, 2), (0.6, 9), (3, 2)))])
    (storm,) = json.loads(station("storms --json"))
    records = sorted(json.loads(station("records --json")), key=lambda record: -record["hm0_m"])
    high = [record for record in records if record["hm0_m"] > 6]
    for record, following in pairwise(high):
        said = station(f"overrule {record['start']} bad --kind {record['kind']} --note crane")
        assert f"now has a peak of {following['hm0_m']:.2f} m" in said
    last = f"{high[-1]['start']} --kind {high[-1]['kind']}"
    assert "no longer listed" in station(f"overrule {last} bad --note crane")
    station("reprocess")
    assert json.loads(station("storms --json")) == []
    assert json.loads(station("status --json", 2))["storm_event"] is None
    for record in high:
        station(f"overrule {record['start']} none --kind {record['kind']}")
    assert json.loads(station("storms --json")) == [storm]
    assert "storm record of 2026-03-01T0" in station(
        "overrule 2026-03-01T03:00 bad --kind scheduled --note x"
    )
