import csv
import io
import json

import pytest

from station.formats.writers.records_csv import records_csv
from station.formats.writers.records_json import json_list


def exported(note, station="test"):
    return b"".join(records_csv(station, ["skewness", "note"], [{"skewness": -0.1, "note": note}])).decode()


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("text", ["=1+1", "+1", "-2+3", "@SUM(A1)", " =1", "\t=1", "a;=1", 'a;"=1', "a\n=1"])
def test_no_cell_is_a_formula_whatever_the_spreadsheet_splits_on(text, delimiter):
    rows = csv.reader(
        io.StringIO(exported(text, text).replace("-0.1", "0.1"), newline=""), delimiter=delimiter
    )
    assert not [cell for row in rows for cell in row if cell.lstrip(' "').startswith(tuple("=+-@"))]


@pytest.mark.parametrize("text", ['Bouée "7", 3-4 m', "two\r\nlines", "a = b; c", "灯台"])
def test_ordinary_text_and_negative_numbers_are_untouched(text):
    (row,) = csv.DictReader(io.StringIO(exported(text), newline=""))
    assert row == {"skewness": "-0.1", "note": text, "station": "test"}


@pytest.mark.parametrize("items", [[], [{"note": "=1\n"}], [1, None, [2]]])
def test_a_streamed_list_is_json(items):
    assert json.loads("".join(json_list(iter(items)))) == items
