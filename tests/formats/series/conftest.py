import pytest

from station.formats.hints import SeriesHints
from station.formats.series.reading import read_series


@pytest.fixture
def read_lines(tmp_path):
    """`read_lines(*lines, **options)` reads the lines as one file."""

    def read_lines(*lines, name="waves.csv", **options):
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return read_series([tmp_path / name], SeriesHints(**options))

    return read_lines
