"""`station import`, and `station replay` of other people's files, through the installed command."""

import gzip
import os
import pty
import wave

import numpy as np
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
def folder(tmp_path):
    (tmp_path / "station.toml").write_text(
        '[station]\nname = "a"\n[schedule]\ninterval = "30m"\nsamples = 2304\n'
        '[analysis]\nmethod = "datawell"\n'
    )
    (tmp_path / "series.csv").write_text(SERIES)
    return tmp_path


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


def test_replay_of_a_waves21_folder_gives_datawell_s_wave_heights(cli, folder, real_data):
    cli("replay", real_data / "waverider-raw")
    theirs_cm = np.loadtxt(next((real_data / "waverider-raw").glob("*.hiw")), delimiter=",", usecols=(2, 6))
    ours_m = [(record["hmax_m"], record["h13_m"]) for record in cli.json("records")]
    np.testing.assert_allclose(ours_m, theirs_cm / 100, rtol=0.01)


def test_a_refusal_late_in_a_replay_leaves_tape_and_database_as_they_were(cli, folder):
    counts = "".join(f"{round(1984 + 100 * np.sin(i / 3))}\n" for i in range(4000))
    (folder / "counts.txt").write_text(counts)
    cli("replay", "counts.txt", "--start", "1992-03-03")
    (folder / "long.txt").write_text(counts * 200)
    (folder / "lines.hva").write_text("".join(f"{i:02X},-eb82e6e1cdd22b7de3,-000000\r" for i in range(99)))

    def state():
        tape = {path.name: path.read_bytes() for path in (folder / "data" / "tape").iterdir()}
        return tape, cli.json("records")

    before = state()
    assert "2.56 Hz" in cli.refused("replay", "long.txt", "lines.hva", "--start", "1992-03-04")
    assert state() == before and before[1]


def test_analyse_hears_the_waves_in_a_gzipped_wav_file(cli, folder):
    seconds = np.arange(300 * 1000) / 1000
    cycles = 259 * seconds - 1.86 * np.cos(2 * np.pi * seconds / 10) * 10 / (2 * np.pi)  # 1 m at 10 s
    with gzip.open(folder / "tape.gz", "wb", 1) as file, wave.open(file, "wb") as sound:
        sound.setparams((1, 2, 1000, len(seconds), "NONE", ""))
        sound.writeframes((9000 * np.sin(2 * np.pi * cycles)).astype("<i2").tobytes())
    assert cli.json("analyse", "tape.gz")["hm0_m"] == pytest.approx(4 / np.sqrt(2), rel=0.02)
