"""The tables that the terminal shares with the report."""

import subprocess
import sys


def test_the_terminal_can_have_the_tables_without_matplotlib():
    modules = "station.report.study, station.report.climate.sheets, station.report.design.sheets"
    code = f"import sys, {modules}; print({{'matplotlib', 'jinja2'}} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
