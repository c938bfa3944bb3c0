"""The weather windows and the reference, in `station climate` and `station report`."""

import numpy as np
import pytest
from pytest import approx

from station.errors import StationError
from tests.rigs import seas


@pytest.fixture
def run(run, tmp_path):
    """The sea is calm for 5 days in 10, and the wind was high that year."""
    days = np.arange("2011", "2021", dtype="datetime64[D]")
    calm, measured = np.arange(len(days)) % 10 < 5, days >= np.datetime64("2020-09")
    time_us = days[measured].astype("datetime64[us]").astype(np.int64)
    seas.write_series(tmp_path / "sea.csv", time_us, np.where(calm, 0.5, 2.0)[measured])
    speeds = np.where(calm, 10, 20) * np.where(measured, 1.5, 1)
    rows = (f"{day},{speed}" for day, speed in zip(days, speeds, strict=True))
    (tmp_path / "wind.csv").write_text("\n".join(["date,wind", *rows, ""]))
    return run


def test_the_windows_are_printed_on_request(run):
    assert "window" not in run("climate sea.csv")
    printed = run("climate sea.csv --windows")
    assert "Chance that a weather window" in printed and "By calendar month" not in printed
    assert run("climate sea.csv --table windows") == printed
    assert "1.2 m 48 h" in " ".join(run("climate sea.csv --window-height 1.2 --window-length 2d").split())


def test_the_json_has_both(run):
    found = run("climate sea.csv --json --window-height 1 --window-length 72 --reference wind.csv")
    [case] = found["windows"]["cases"]
    assert (case["length_h"], case["months"][10]["chance_percent"]) == (72, approx(30))
    assert (case["months"][0]["status"], case["months"][0]["mean_wait_h"]) == ("no data", None)
    assert found["reference"]["verdict"] == "stormier"
    assert found["reference"]["mean"]["difference_percent"] == approx(100 * (1.5 / 1.05 - 1), abs=1)
    assert "--reference-unit gives another" in found["notes"][-2]
    assert run("climate sea.csv --json")["reference"] is None


def test_the_verdict_is_printed(run):
    printed = run("climate sea.csv --table reference --reference wind.csv --reference-unit kn --unit m")
    assert "was stormier than the 10 years" in printed and "follows the site's Hm0 closely" in printed


@pytest.mark.slow
def test_the_report_has_both_with_the_verdict_in_its_summary(run, tmp_path):
    run("report sea.csv --reference wind.csv --window-height 1.2")
    summary, rest = (tmp_path / "report.html").read_text(encoding="utf-8").split('id="part-2"')
    assert "was stormier than the 10 years" in summary and "probably overstate" in summary
    assert "Were the years typical?" in rest and "Under 1.2 m" in rest and "read as m/s" in rest


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--table reference", "name one with --reference"),
        ("--reference-unit kn", "--reference-unit needs a file"),
        ("--reference wind.csv --reference-column wind=gust", "no column 'gust' for --reference-column"),
        ("--reference sea.csv", "hardly longer"),
        ("--window-length soon", "not a duration"),
    ],
)
def test_refusals(run, options, words):
    with pytest.raises(StationError, match=words):
        run(f"climate sea.csv {options}")
