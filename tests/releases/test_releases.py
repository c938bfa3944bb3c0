"""What any release wrote opens, whole, in this one.

The samples' rows are read with `sqlite3` and compared with what the station gives. Nothing here expects
today's quality control to judge a record as the sample's release did.
"""

import csv
import io
import json
import math
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import msgspec
import pytest

from station.store import admin, schema, tables
from station.store.database import Database
from station.tape.file_format import FORMAT
from station.waves.parameters import BOOLEAN_PARAMETERS, PARAMETERS
from tests.releases.sample import GARBLED, LIVE, LOGGED, LOST, live_counts, logged_values, swelling_counts

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/station.toml"))
FIRST, *LATER = RELEASES
PRESENT = Path(__file__).parent / f"tape-{FORMAT}-schema-{schema.CURRENT}"
SINE_HM0_M = 4 * 0.5 / math.sqrt(2)  # of a sine 1 m high
DATABASE = "data/station.db"

later_releases = pytest.mark.parametrize("release", LATER, indirect=True, ids=lambda path: path.name)


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request, tmp_path):
    shutil.copytree(request.param, tmp_path, dirs_exist_ok=True)
    return request.param


def rows_in(path, options="mode=ro"):
    """Every row of an SQLite file, by table and in the order of the key."""
    with closing(sqlite3.connect(f"{path.as_uri()}?{options}", uri=True)) as connection:
        connection.row_factory = sqlite3.Row
        names = [
            name for (name,) in connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
        ]
        found = {}
        for name in set(names) - {"alembic_version"}:
            key = ", ".join(column.name for column in tables.metadata.tables[name].primary_key)
            found[name] = [dict(row) for row in connection.execute(f"SELECT * FROM {name} ORDER BY {key}")]
        return found


def written_by(release):
    return rows_in(release / DATABASE, "immutable=1")


def as_published(row):
    """The start, kind, class and parameters of a row of `records`, as they should be in JSON."""
    values = {name: row.get(name) for name in ("kind", "quality", "note", *PARAMETERS)}
    return values | {"start": row["start"][:19].replace(" ", "T") + "Z"}


def holds(records, row):
    return any(as_published(row).items() <= record.items() for record in records)


def test_the_present_formats_have_a_sample_that_uses_every_table():
    remedy = f"write it with `python -m tests.releases.sample tests/releases/{PRESENT.name}`"
    assert PRESENT in RELEASES, remedy
    written = written_by(PRESENT)
    columns = {name: set(rows[0]) for name, rows in written.items() if rows}
    assert columns == schema.expected_columns(None), remedy
    for name in BOOLEAN_PARAMETERS:
        assert {row[name] for row in written["records"]} >= {0, 1}


def test_the_tape_gives_every_sample(release, cli):
    rows = list(csv.DictReader(io.StringIO(cli("export", "--format", "samples").stdout)))
    live, logged, swelling = rows[:LIVE], rows[LIVE : LIVE + LOGGED], rows[LIVE + LOGGED :]
    assert [row["raw"] for row in live] == as_text(live_counts(), GARBLED)
    assert rows[0]["time"].startswith("2026-03-01T00:00:00")  # it was taken in 1970, and redated
    assert [float(row["north_m"]) for row in logged] == pytest.approx(logged_values()[:, 1] / 1e5)
    assert [row["raw"] for row in swelling] == ([] if release == FIRST else as_text(swelling_counts(), LOST))


def as_text(counts, blank):
    return ["" if i == blank else str(count) for i, count in enumerate(counts)]


def test_every_value_survives_a_copy_there_and_back_and_a_migration(release, tmp_path, database_url):
    old, back = (tmp_path / DATABASE).rename(tmp_path / "old.db"), tmp_path / "back.db"
    with Database(f"sqlite:///{old}") as source, Database(database_url) as other:
        admin.copy(source, other, None)
        admin.backup(other, back)
        with source.write():
            pass
        assert source.version() == schema.CURRENT
    written = written_by(release)
    for path in (back, old):
        for name, rows in rows_in(path).items():
            added = dict.fromkeys(tables.metadata.tables[name].columns.keys())
            if name == "storms":
                added["cut_short"] = False
            if name == "record_days" and release == FIRST:  # it is derived from the records
                assert sum(row["slots"] for row in rows) == sum(
                    r["kind"] == "scheduled" for r in written["records"]
                )
                continue
            assert rows == [added | row for row in written.get(name, [])], name


def test_the_commands_give_what_was_stored_and_reprocessing_loses_none_of_it(release, cli, tmp_path):
    written, records = written_by(release), cli.json("records")
    assert len(records) == len(written["records"]) and all(holds(records, row) for row in written["records"])
    heights = {r["start"][11:16]: r["hm0_m"] / SINE_HM0_M for r in records if r["kind"] == "scheduled"}
    expected = {"00:00": 1, "00:20": 5, "00:40": 1, "01:20": 1}
    assert {slot: heights[slot] for slot in expected} == pytest.approx(expected, rel=0.03)
    assert [alarm["code"] for alarm in cli.json("alarms")] == ["clock"]
    assert cli.json("status", code=2)["buoy"]["latitude"] == 57.93
    first = cli.json("show", records[0]["start"])
    assert (first["quality"], first["note"], first["method"]) == ("bad", "Bøye på dekk", "csir")
    assert first["history"][0]["record"]["method"] == "ios" and first["spectrum"]["density_m2_hz"]
    assert first["history"][0]["record"].keys() == records[0].keys()
    (storm,) = cli.json("storms")
    assert storm["peak_hm0_m"] == pytest.approx(5 * SINE_HM0_M, rel=0.03) and storm["records"]
    problems = cli.json("db", "check", code=0 if release == FIRST else 1)["problems"]
    assert ["MemoryError" in problem for problem in problems] == ([] if release == FIRST else [True])

    cli("reprocess")
    assert cli.json("db", "check")["ok"]
    now, records = rows_in(tmp_path / DATABASE), cli.json("records")
    assert (records[0]["quality"], records[0]["note"]) == ("bad", "Bøye på dekk")
    assert all(row in now["record_history"] for row in written["record_history"])
    versions = records + [json.loads(row["record"]) for row in now["record_history"]]
    for row in written["records"]:
        known = {name: value for name, value in as_published(row).items() if value is not None}
        assert any(
            {name: each[name] for name in known} == pytest.approx(known, abs=1e-5) for each in versions
        )


@later_releases
def test_the_rows_that_a_replay_displaced_come_back_without_their_tape(release, cli, tmp_path):
    copies = {
        (row["start"], row["kind"]): msgspec.msgpack.decode(row["content"])
        for row in written_by(release)["displaced"]
    }
    for path in sorted((tmp_path / "data/tape").iterdir(), key=lambda path: path.stem[-8:])[:-2]:
        path.unlink()  # all but the two replays
    with closing(sqlite3.connect(tmp_path / DATABASE)) as connection, connection:
        connection.execute("DELETE FROM storms")
        for name in ("records", "spectra", "traces"):
            connection.executemany(f"DELETE FROM {name} WHERE start = ? AND kind = ?", copies)
    cli("withdraw", "--from", "2026-03-01", "--to", "2026-03-02")
    now = rows_in(tmp_path / DATABASE)
    assert [storm["peak_hm0_m"] for storm in now["storms"]] == pytest.approx([5 * SINE_HM0_M], rel=0.03)
    records = {(row["start"], row["kind"]): row for row in now["records"]}
    traces = {(row["start"], row["kind"]): row["elevation_m"] for row in now["traces"]}
    wanted = [key for key in copies if key[1] in ("scheduled", "storm")]
    assert {kind for _, kind in wanted} == {"scheduled", "storm"}
    for key in wanted:
        row, parts = copies[key][3:5]
        assert [records[key][name] for name in PARAMETERS] == [row.get(name) for name in PARAMETERS]
        assert traces[key] == parts["traces"]["elevation_m"]
