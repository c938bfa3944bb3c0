"""The entry point: the list of commands, and the one line that a mistake gets."""

import subprocess
import sys

import numpy as np
import pytest

from station.cli.main import COMMANDS
from tests.cli.shared import write_toml
from tests.rigs.hut import everything
from tests.rigs.receiver import on_tape


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["replay", "absent.txt", "--start", "2026-03-05"], "absent.txt"),
        (["replay", "picture.png", "--start", "2026-03-05"], "picture.png"),
        (["records", "--from", "yesterday"], "is not a time"),
        (["show", "2020-01-01"], "no record"),
        (["run", "-c", "bad.toml"], "schedule.interval"),
        (["records", "--colour"], "--colour"),
    ],
)
def test_a_mistake_gets_one_line_and_loses_nothing(cli, tmp_path, replayed, arguments, said):
    (tmp_path / "picture.png").write_bytes(b"\x89PNG\r\n\x1a\n" + np.random.default_rng(0).bytes(5000))
    (tmp_path / "bad.toml").write_text('[station]\nname = "a"\n[schedule]\ninterval = "5h"')
    before = everything(replayed), on_tape(replayed)
    assert said in cli.refused(*arguments)
    assert (everything(replayed), on_tape(replayed)) == before


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("overrule bad 2026-12-16T06:00 --note x", "'CLASS': '2026-12-16T06:00' is not one of"),
        ("show", "north has no records yet"),
        ("export --output r.xlsx", "the ending .xlsx is unknown"),
        ("db copy --from nope.db", "nope.db does not exist"),
        ("import", "give either"),
        ("db backup --json", "See `station db backup --help`"),
        ("db backup data/tape/2026-03-01-00000001.tape --force", "belongs to the station itself"),
        ("simulate --duration 1m -o 2026-03-01-00000001.tape --force", "a file of the tape"),
        ("import series.csv --remove", "give either"),
        ("import series.csv --from 1992", "go with --remove"),
    ],
)
def test_a_refusal_names_its_cause(station, line, said):
    assert said in station(line, 2)


def test_a_position_in_minutes_is_asked_for_in_degrees(station):
    write_toml("north", 'latitude = "57 55.8N"')
    assert "decimal degrees" in station("records", 2)


def test_status_without_settings_is_unknown(cli):
    assert "station init" in cli.refused("status", code=3)


def test_no_summary_is_cut_at_80_columns(station, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert "..." not in station("--help").split("Commands:")[1]


def test_the_help_lists_the_commands_in_the_order_of_the_table(cli):
    listed = cli("--help").stdout.split("Commands:\n")[1].splitlines()
    assert [line.split()[0] for line in listed] == list(COMMANDS)


@pytest.mark.parametrize("option", ["-c other.toml", "--config other.toml", "--config=other.toml"])
def test_the_settings_may_be_named_before_the_command(station, option):
    assert "other.toml" in station(f"{option} records", 2)


def modules_loaded_for(command):
    program = f"import sys, station.cli.main as m; m.build_app({command!r}); print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", program], text=True).split())


@pytest.mark.parametrize(("command", "module"), [("status", "monitoring"), ("import", "import_")])
def test_a_command_loads_only_its_own_module(command, module):
    loaded = {name for name in modules_loaded_for(command) if name.startswith("station.cli.commands.")}
    assert loaded == {f"station.cli.commands.{module}"}


def test_the_list_of_commands_loads_no_heavy_library():
    assert not modules_loaded_for("--help") & {"numpy", "sqlalchemy", "matplotlib", "rich.console", "drivers"}
