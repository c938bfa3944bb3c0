import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from station.errors import StationError
from station.formats.writers.registry import EXPORT_FORMATS, format_from_suffix


@pytest.mark.parametrize("row", EXPORT_FORMATS.values(), ids=EXPORT_FORMATS)
def test_each_format_has_the_functions_that_its_row_promises(row):
    writer = import_module(f"station.formats.writers.{row.module}")
    assert callable(writer.to_file)
    assert hasattr(writer, "to_folder") == row.folder


@pytest.mark.parametrize("row", [row for row in EXPORT_FORMATS.values() if row.suffix])
def test_a_suffix_stands_for_one_format_in_any_case_and_with_gz(row):
    for name in (f"a{row.suffix}", f"a{row.suffix}.gz".upper()):
        assert format_from_suffix(Path(name)) == row.name


@pytest.mark.parametrize(
    ("name", "start"), [("a.txt", r"the ending \.txt is unknown: use \.csv, \.json, .*, or "), ("-", "")]
)
def test_an_output_with_no_known_suffix_is_refused_with_the_choices(name, start):
    with pytest.raises(StationError, match=rf"^{start}say what to export with --format samples, .* or \w+$"):
        format_from_suffix(Path(name))


@pytest.mark.parametrize("module", ["registry", "destination", "records_json"])
def test_the_modules_that_the_command_line_uses_load_no_large_library(module):
    code = f"import sys, station.formats.writers.{module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "sqlalchemy"} & set(loaded)
