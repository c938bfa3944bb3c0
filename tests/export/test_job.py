import sys
from types import SimpleNamespace

import pytest

from station.errors import StationError
from station.export.job import ExportRequest, ExportResult, export
from station.formats.writers.destination import write_stream
from station.formats.writers.registry import EXPORT_FORMATS, ExportFormat
from station.processing.replay import replay
from tests.rigs.hut import batch, sea_counts, stored, write_settings


def test_a_new_format_needs_only_a_writer_and_a_row(tmp_path, monkeypatch):
    def to_file(feed, options):
        write_stream(options.output, (f"{record['start']}\n".encode() for record in feed.records()))

    monkeypatch.setitem(sys.modules, "station.formats.writers.starts", SimpleNamespace(to_file=to_file))
    monkeypatch.setitem(EXPORT_FORMATS, "starts", ExportFormat("starts", ".txt", "starts", ("--kind",)))
    settings, output = write_settings(tmp_path, schedule={"interval": "1h"}), tmp_path / "a.txt"
    replay(settings, iter([batch(sea_counts((1.5, 2.0)))]))

    request = ExportRequest(format="starts", output=output, kinds=["scheduled"])
    assert export(settings, request, print, print) == ExportResult(count=2, files=1)
    assert output.read_text().split() == [record["start"] for record in stored(settings)]
    with pytest.raises(StationError, match="--quality is for"):
        ExportRequest(format="starts", output=output, qualities=["good"])


@pytest.mark.parametrize(
    ("form", "name", "one_file"),
    [("csv", "a", True), ("raw", "a", False), ("raw", "a.RAW.gz", True), ("spt", "a.raw", False)],
)
def test_a_format_for_folders_gives_one_file_only_under_its_own_suffix(tmp_path, form, name, one_file):
    assert ExportRequest(format=form, output=tmp_path / name).one_file == one_file
