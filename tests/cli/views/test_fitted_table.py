"""Tables on a narrow terminal."""

import io

import pytest
from rich.console import Console

from station.cli.views.output import table


@pytest.mark.parametrize("width", [50, 80, 120])
@pytest.mark.parametrize("numbers", [1, 7, 20])
def test_a_table_fits_and_loses_nothing(width, numbers):
    headings = ["Start (UTC)", *(f">H{i} (m)" for i in range(numbers)), "Reasons"]
    row = ["1992-03-03 06:00:00", *(f"{10 + i}.25" for i in range(numbers)), "interference, rate_of_change"]
    console = Console(file=io.StringIO(), width=width)
    console.print(table(headings, [row]))
    text = console.file.getvalue()
    assert max(map(len, text.splitlines())) <= width and row[0] in text
    assert set(text.split()) == set(" ".join(headings + row).replace(">", "").split())
