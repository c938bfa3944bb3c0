"""The options of many commands, and groups of options."""

import inspect
from dataclasses import dataclass

import pytest

from station.cli.options.common import parse_qualities, parse_range, with_option_groups
from station.errors import StationError
from station.times import DAY


def test_nested_groups_are_flattened_in_order_and_built_again():
    @dataclass
    class Inner:
        unit: str = "m"

    @dataclass
    class Outer:
        inner: Inner
        depth: float = 0

    received = []

    @with_option_groups
    def command(name: str, outer: Outer, force: bool = False):
        received.extend([name, outer, force])

    parameters = inspect.signature(command).parameters
    assert list(parameters) == ["name", "unit", "depth", "force"] and parameters["unit"].default == "m"
    command(name="a", unit="ft", depth=3, force=True)
    assert received == ["a", Outer(Inner("ft"), 3), True]


@pytest.mark.parametrize(
    ("text", "selected"), [(None, []), ("bad", ["bad"]), ("accepted", ["good", "suspect"])]
)
def test_a_quality_selects_its_classes(text, selected):
    assert parse_qualities(text) == selected


def test_a_range_may_be_open_but_not_reversed():
    assert parse_range(None, "1970-01-02") == (None, DAY)
    with pytest.raises(StationError, match="swap them"):
        parse_range("2026", "2025")
