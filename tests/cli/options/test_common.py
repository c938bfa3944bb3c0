"""The options of many commands, and groups of options."""

import inspect
from dataclasses import dataclass

import pytest

from station.cli.options.common import PeriodOptions, SelectionOptions, with_option_groups
from station.errors import StationError
from station.records import Kind
from station.store.queries import Selection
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
    assert list(SelectionOptions(quality=text).selection("pier").qualities) == selected


def test_a_range_may_be_open_but_not_reversed():
    assert PeriodOptions(None, "1970-01-02").range_us() == (None, DAY)
    with pytest.raises(StationError, match="swap them"):
        PeriodOptions("2026", "2025").range_us()


def test_a_period_is_given_if_either_end_is():
    assert PeriodOptions(start="2026").given and PeriodOptions(stop="2026").given
    assert not PeriodOptions().given and not SelectionOptions(kind=Kind.STORM).given


def test_a_selection_has_the_period_the_kind_and_the_quality():
    options = SelectionOptions("1970-01-02", "1970-01-03", Kind.STORM, "bad")
    assert options.selection("pier") == Selection("pier", DAY, 2 * DAY, ["storm"], ["bad"])
