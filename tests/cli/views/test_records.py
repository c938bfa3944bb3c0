"""The page of one record follows the table of parameters."""

import io
import re

import pytest
from rich.console import Console

from station.cli.views import records
from station.waves.parameters import PARAMETER_TABLE, Parameter, ParameterGroup

LISTED = [p for p in PARAMETER_TABLE if p.group != ParameterGroup.SAMPLES and p.value_type is not bool]
RECORD = {"quality": "good", "reasons": [], "note": None, "severities": None, "samples": None}
RECORD |= {parameter.name: 100.0 + i for i, parameter in enumerate(LISTED)}  # each has a value of its own


def page(record):
    console = Console(file=io.StringIO(), width=120)
    console.print(records.record_page("title", record))
    return re.sub(" +", " ", console.file.getvalue())


def test_every_parameter_of_the_two_groups_is_shown_once_with_its_digits():
    numbers = re.findall(r"\b1\d\d(?:\.\d+)?", page(RECORD))
    assert sorted(numbers) == sorted(f"{RECORD[p.name]:.{p.digits}f}" for p in LISTED)


def test_limits_periods_and_groups_share_a_row():
    shown = page(RECORD)
    assert "Hm0 {hm0_m:.2f} m ({hm0_lower_m:.2f} to {hm0_upper_m:.2f})".format_map(RECORD) in shown
    assert "H mean {hmean_m:.2f} m at {tmean_s:.1f} s".format_map(RECORD) in shown
    assert "Groups of 2-5 {group2_m} {group3_m} {group4_m} {group5_m} m".format_map(RECORD) in shown


@pytest.mark.parametrize("group", [ParameterGroup.SPECTRUM, ParameterGroup.WAVES])
def test_a_new_parameter_is_shown_where_a_record_has_it(monkeypatch, group):
    new = Parameter("made_up_m", "Made up", "m", 3, group, "a made-up height")
    monkeypatch.setattr(records, "PARAMETER_TABLE", (*PARAMETER_TABLE, new))
    assert "Made up 1.250 m" in page(RECORD | {"made_up_m": 1.25})
    assert "Made up" not in page(RECORD | {"made_up_m": None}) + page(RECORD)
