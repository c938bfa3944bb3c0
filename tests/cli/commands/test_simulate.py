"""`station simulate`."""

from pathlib import Path

import numpy as np
import pytest

from tests.cli.shared import SERIES
from tests.rigs.command import eventually
from tests.rigs.hut import stored, write_settings
from tests.rigs.receiver import on_tape


@pytest.mark.parametrize("outlet", [["--pty"], ["--port", "0"]])
def test_the_simulator_sends_on_a_port_what_it_writes_to_a_file(cli, tmp_path, outlet):
    sea = ["--duration", "20m", "--faults", "0", "--seed", "7"]
    cli("simulate", *sea, "--output", "tape.txt", "--format", "counts")
    sent = list(map(int, (tmp_path / "tape.txt").read_text().split()))
    simulator = cli.start("simulate", *sea, *outlet, "--speed", "1000")
    settings = write_settings(tmp_path, source={"port": simulator.stdout.readline().strip()})
    cli.start("run")
    assert simulator.wait(60) == 0
    assert eventually(lambda: len(on_tape(settings)) >= 2400 and on_tape(settings), "the samples") == sent


def test_a_simulated_sea_has_the_height_asked_for(cli, tmp_path):
    settings = write_settings(tmp_path, schedule={"interval": "20m"})
    cli("simulate", "--duration", "1d", "--hm0", "3", "--tp", "12", "--storm", "0", "--output", "sea.csv")
    cli("replay", "sea.csv")
    records = stored(settings, qualities=["good"])
    assert np.sqrt(np.mean([record["hm0_m"] ** 2 for record in records])) == pytest.approx(3, rel=0.02)
    assert np.median([record["tp_s"] for record in records]) == pytest.approx(12, rel=0.07)


def test_the_simulator_replaces_a_file_only_by_force(station):
    assert "add --force" in station("simulate --duration 1m --output series.csv", 2)
    assert Path("series.csv").read_text() == SERIES
    station("simulate --duration 1m --faults 0 --format counts --output series.csv --force")
    assert len(Path("series.csv").read_text().split()) == 120
