"""`station import`."""

import os
import pty

import pytest

SERIES = """Date,Hs (ft),Tp,Quality
03-Mar-1992 00:00,10.0,9.5,good
03-Mar-1992 03:00,99.0,99.0,good
03-Mar-1992 06:00,30.0,12.0,bad
03-Mar-1992 09:00,20.0,11.0,suspect
03-Mar-1992 09:00,20.0,11.0,suspect
soon,20.0,11.0,good
"""


@pytest.fixture
def folder(folder):
    (folder / "series.csv").write_text(SERIES)
    return folder


def test_import_accounts_for_every_row_and_is_idempotent(cli, folder, database_url):
    cli.env["STATION_DATABASE"] = database_url
    report = cli.json("import", "series.csv")
    counts = {"rows": 6, "good": 1, "suspect": 1, "bad": 1, "missing": 1, "repeated": 1, "unreadable": 1}
    assert report.items() >= (counts | {"added": 4}).items() and "line 7" in " ".join(report["notes"])
    assert "Added 0 records, changed 0; 4 were there already." in cli("import", "series.csv").stdout

    (folder / "mended.csv").write_text("time,hs_m\n1992-03-03T00:00Z,MM\n1992-03-03T03:00Z,4.00\n")
    (folder / "doubtful.csv").write_text("time,hs_m\n01/02/1993,1.0\n01/03/1993,1.0\n")
    assert "--date-order" in cli.refused("import", "mended.csv", "doubtful.csv")
    assert cli.json("import", "mended.csv").items() >= {"added": 0, "changed": 1, "unchanged": 1}.items()
    assert [(r["kind"], r["quality"], r["hm0_m"], r["tp_s"]) for r in cli.json("records")] == [
        ("imported", "good", 3.048, 9.5),
        ("imported", "good", 4.0, None),
        ("imported", "bad", None, None),
        ("imported", "suspect", 6.096, 11.0),
    ]


def test_a_dry_run_stores_nothing_and_a_terminal_shows_progress(cli, folder):
    screen, terminal = pty.openpty()
    process = cli.start("import", "series.csv", "--dry-run", stderr=terminal, env={"TERM": "xterm"})
    assert "Nothing was stored." in process.stdout.read() and not (folder / "data").exists()
    shown = os.read(screen, 1 << 16).decode()
    os.close(screen)
    os.close(terminal)
    assert "Reading" in shown and "100%" in shown


def test_a_wrong_import_can_be_undone(station, database_url, monkeypatch):
    monkeypatch.setenv("STATION_DATABASE", database_url)
    assert "--remove" not in station("import series.csv")
    station("overrule 1992-03-03T12:00 bad --note doubt")
    assert "--remove" in station("import series.csv --timezone +10:00")
    assert "Would move 34 " in station("import --remove --dry-run")
    assert station("import --remove --from 1992-03-03T14:00 --to 1992-03-03T20:00 --json") == '{"removed": 6}'
    assert "Moved 28 " in station("import --remove")
    assert station("records --json").replace(" ", "") == "[]"
    station("import series.csv")
    shown = station("show 1992-03-03T12:00 --json")
    assert '"cause": "import --remove"' in shown and '"quality": "good"' in shown.split("history")[0]
