"""Finding readers: the built-in ones, the plug-ins in the manual, and plug-ins that are broken."""

import gzip
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

from station.errors import StationError
from station.formats import SampleReader, SeriesReader, readers
from station.formats.hints import SampleHints
from station.formats.registry import built_in_readers
from station.formats.samples.reading import read_samples
from station.formats.series.reading import read_series
from station.settings import load_settings
from station.times import parse_time
from tests.rigs.hut import tape_samples

DOCS = Path(__file__).parents[2] / "docs"
START = "2026-03-01T00:00:00Z"
TABLE = "time,hs_m\n2024-01-01T00:00Z,1.5\n2024-01-01T01:00Z,1.6\n"
LEVELS_MM = np.rint(2100 + 500 * np.sin(np.arange(400) / 5)).astype(int).tolist()


def blocks_of(page):
    return re.findall(r"```\w[^\n]*\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


def entry_points_in(*projects):
    groups = (tomllib.loads(text)["project"]["entry-points"] for text in projects)
    return {name: entries for group in groups for name, entries in group.items()}


def test_the_general_table_readers_are_tried_last():
    def names(kind):
        return [each.__name__ for each in built_in_readers() if issubclass(each, kind)]

    assert names(SampleReader)[0] == "OriginalRawReader"
    assert names(SampleReader)[-3:] == ["CounterLogReader", "EditedRawReader", "SampleTableReader"]
    assert names(SeriesReader)[-2:] == ["WaveHistoryReader", "SeriesTableReader"]


AGENCY = """
from station.formats.readers.sample_table import SampleTableReader
from station.formats.readers.series_table import SeriesTableReader

class AgencyReader(SeriesTableReader):
    headings = ("time (UTC)", "Hs (cm)", "flag")
    fill_values = (777,)
    flag_scheme = {5: "good", 6: "bad"}

    def recognises(self):
        return self.source.head().startswith(b"# AGENCY")

class AgencySampleReader(SampleTableReader):
    headings = ("heave (mm)",)
    rate_hz = 2.5

    def recognises(self):
        return self.source.head().startswith(b"# AGENCY") and super().recognises()
"""


def test_a_built_in_format_is_one_new_file(tmp_path, monkeypatch, request):
    (tmp_path / "zz_agency.py").write_text(AGENCY)
    monkeypatch.setattr(readers, "__path__", [*readers.__path__, str(tmp_path)])
    built_in_readers.cache_clear()
    request.addfinalizer(built_in_readers.cache_clear)
    path = tmp_path / "agency.txt"
    path.write_text("# AGENCY\n2024-01-01T00:00,150,5\n2024-01-01T01:00,777,5\n2024-01-01T02:00,160,6\n")
    series = read_series([path])
    assert series.quality.tolist() == ["good", "missing", "bad"] and series.columns["hm0_m"][0] == 1.5
    path.write_text("# AGENCY\n" + "1984\n1990\n" * 20)
    (batch,) = read_samples([path], SampleHints(start_us=0))
    assert batch.signal.rate_hz == 2.5 and batch.signal.metres(batch.raw)[0] == 1.984


def test_the_reader_in_the_manual(cli, install, tmp_path):
    report, module, project, console = blocks_of("writing-a-reader.md")
    install({"harbour_reader": module}, entry_points_in(project))
    (tmp_path / "harbour.txt").write_text(report)
    cli("init")
    command, *printed = console.splitlines()
    assert [line.rstrip() for line in cli(*command.split()[2:]).stdout.splitlines()] == printed
    records = sorted(cli.json("records"), key=lambda record: record["start"])
    assert records[0]["start"] == "2024-01-15T11:00:00Z"
    assert [(record["quality"], record["hm0_m"], record["tp_s"]) for record in records] == [
        ("good", pytest.approx(6.5 * 0.3048), 9.1),
        ("suspect", pytest.approx(3.048), None),
        ("missing", None, None),
        ("bad", None, None),
    ]
    (tmp_path / "saved.gz").write_bytes(gzip.compress(report.replace("\n", "\r\n").encode("utf-16")))
    assert cli.json("import", "saved.gz")["unchanged"] == 4
    assert "the report has no rows" in cli.refused("import", "-", stdin="HARBOUR WAVE REPORT\n")


@pytest.fixture
def staff(install, tmp_path):
    """Installs the driver and the reader in the manual, and writes a log. Returns the manual's settings."""
    driver, project, settings, reader, more_project = blocks_of("writing-a-driver.md")
    install({"staff_driver": driver, "staff_log": reader}, entry_points_in(project, more_project))
    lines = [f"$STAFF,{level},12.6" for level in LEVELS_MM]
    lines[7] = "$ST?FF,21"
    (tmp_path / "staff.log").write_text("\r\n".join(["Logged at the pier", *lines, ""]))
    return settings


def test_the_log_of_the_driver_in_the_manual_is_replayed(cli, staff, tmp_path):
    (tmp_path / "station.toml").write_text(staff)
    assert "--start" in cli.refused("replay", "staff.log")
    assert cli.json("replay", "staff.log", "--start", START)["samples"] == {
        "read": 400,
        "missing": 1,
        "added": 400,
    }
    samples = tape_samples(load_settings(tmp_path))
    assert samples.time_us[[0, 4]].tolist() == [parse_time(START), parse_time("2026-03-01T00:00:01Z")]
    assert samples.raw[samples.usable, 0].tolist() == LEVELS_MM[:7] + LEVELS_MM[8:]


def test_replay_gives_a_driver_the_options_in_the_settings(cli, staff, tmp_path):
    (tmp_path / "station.toml").write_text(staff + "rate_hz = 2\n")
    cli("replay", "staff.log", "--start", START)
    signal = tape_samples(load_settings(tmp_path)).signal
    assert (signal.zero, signal.rate_hz) == (2100, 2)


def test_a_driver_gets_only_options_of_its_own_type(staff, tmp_path):
    from staff_driver import StaffOptions

    for options, zero in [
        (StaffOptions(still_water_mm=2100), 2100),
        (SampleHints().counter, 2000),
        (None, 2000),
    ]:
        (batch,) = read_samples([tmp_path / "staff.log"], SampleHints(start_us=0, driver_options=options))
        assert batch.signal.zero == zero and batch.reports[0].values == {"supply_v": 12.6}


BROKEN = """
from station.formats import SampleReader, SeriesReader

class Raises(SeriesReader):
    def recognises(self):
        raise ValueError("two\\nlines")
    def read(self): ...

class Crashes(SeriesReader):
    def recognises(self):
        return self.source.suffix == ".crash"
    def read(self):
        return 1 / 0

class CrashesLater(SampleReader):
    def recognises(self):
        return self.source.suffix == ".crash"
    def read(self):
        with self.source.open():
            yield from ()
            raise EOFError("too short")

class Unfinished(SeriesReader):
    pass
"""


@pytest.fixture
def broken(install):
    entries = {name.lower(): f"broken:{name}" for name in ("Raises", "Crashes", "CrashesLater", "Unfinished")}
    entries |= {"absent": "needs_more:Reader", "exits": "exits:Reader"}
    modules = {"broken": BROKEN, "needs_more": "import no_such_library", "exits": "raise SystemExit(3)"}
    install(modules, {"station.formats": entries})


def test_broken_plug_ins_are_named_and_stop_no_other_format(cli, broken, tmp_path):
    cli("init")
    for name in ("a.csv", "b.csv"):
        (tmp_path / name).write_text(TABLE)
    result = cli.json("import", "a.csv", "b.csv")
    assert result["added"] == 2
    assert [note.split("'")[1] for note in result["notes"][:-1]] == [
        "absent",
        "exits",
        "unfinished",
        "raises",
    ]
    assert "No module named 'no_such_library'" in result["notes"][0]
    assert "a.csv (ValueError: two lines)" in result["notes"][3]
    (tmp_path / "counts.txt").write_text("1984\n1990\n" * 20)
    done = cli("replay", "counts.txt", "--start", START)
    assert "Read 40 samples" in done.stdout and len(done.stderr.splitlines()) == 3
    (tmp_path / "theirs.txt").write_text("in the format of the absent plug-in\n")
    assert re.search(
        "no rows of numbers.* plug-in 'absent' cannot be loaded", cli.refused("import", "theirs.txt")
    )


def test_a_crash_in_reading_names_the_plug_in(broken, tmp_path):
    (path := tmp_path / "file.crash").write_text(TABLE)
    with pytest.raises(StationError, match=r"file.crash: the reader plug-in 'crashes' failed \(ZeroDivision"):
        read_series([path])
    with pytest.raises(StationError, match=r"plug-in 'crasheslater' failed \(EOFError: too short\)"):
        list(read_samples([path], SampleHints(start_us=0)))


def test_a_file_with_a_built_in_signature_loads_no_plug_in(broken, tmp_path):
    (tmp_path / "log").write_text("0072,C541,0018,0080,18CC\n")
    notes = []
    list(read_samples([tmp_path / "log"], SampleHints(start_us=0, notify=notes.append)))
    assert notes == [] and "broken" not in sys.modules


@pytest.mark.parametrize("module", ["station.formats.writers.raw", "station.acquisition.source"])
def test_only_reading_loads_the_readers(module):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not re.search(r"station\.formats\.(readers|registry|interface)", loaded)
