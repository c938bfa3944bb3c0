"""The table of single waves by height and period, and the parameters that came with it."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from tests.cli.commands.test_repaired_hmax import SEA, WAVES, fill


def test_every_wave_is_counted_in_its_class_by_show_and_analyse(station, tmp_path):
    fill(tmp_path)
    np.savetxt("sea.txt", SEA, "%.4f")
    analysed = json.loads(station("analyse sea.txt --rate 2 --unit m --joint --json"))
    for record in (analysed, json.loads(station("show --joint --json"))):
        joint = record["joint"]
        by_height, _ = np.histogram([np.ptp(SEA[wave]) for wave in WAVES], [*joint["height_m"], np.inf])
        by_period, _ = np.histogram([len(wave) / 2 + 0.01 for wave in WAVES], [*joint["period_s"], np.inf])
        assert np.sum(joint["measured"], axis=1) == pytest.approx(by_height, abs=2)
        assert np.sum(joint["measured"], axis=0) == pytest.approx(by_period, abs=6)
        totals = [np.sum(joint[key]) for key in ("measured", "longuet_higgins", "bretschneider")]
        assert totals == pytest.approx([record["waves"]] * 3, abs=0.05)
    rows = re.findall(r"measured([ .\d]+)", station("show --joint"))
    assert [list(map(int, row.replace(".", "0").split())) for row in rows] == joint["measured"][::-1]
    assert "joint" not in json.loads(station("show --json"))


def test_a_record_with_no_waves_has_no_table(station, tmp_path):
    fill(tmp_path)
    assert json.loads(station("show 2026-03-01T01:00 --joint --json"))["joint"] is None
    np.savetxt("flat.txt", np.zeros(64))
    assert "no single waves" in station("analyse flat.txt --rate 2 --unit m --joint")


def test_new_columns_come_after_those_of_the_first_release(station, tmp_path):
    fill(tmp_path)
    station("export --output a.csv")
    heading = Path("a.csv").read_text().splitlines()[0]
    assert ",tucker_hs_m,hmax_rayleigh_m,group2_m,group3_m,group4_m,group5_m,waves," in heading
    assert ",software,hmax_repaired,h2_m,tucker_h2_hs_m,group2_s,group3_s,group4_s,group5_s," in heading
