"""The power is cut at every write of the files that are kept beside the tape, or made from it."""

import pytest

from station.formats.writers.destination import write_folder
from station.monitoring.alarms.state import StateStore, read_state
from station.processing.replay import replay
from tests.rigs.disk import Disk
from tests.rigs.hut import batch, sea_counts, write_settings
from tests.rigs.power_cuts import PowerCuts, station


@pytest.mark.parametrize("command", [("db", "backup", "--force"), ("export", "--format", "csv", "--output")])
def test_a_file_is_replaced_whole_or_not_at_all(tmp_path, command):
    settings = write_settings(tmp_path)
    replay(settings, [batch(sea_counts((0.3, 2)))])
    (path := tmp_path / "out/file").parent.mkdir()
    path.write_bytes(b"old")
    done = False
    with PowerCuts(path.parent, lambda: done).watching() as cuts:
        station(settings, *command, str(path))
        done = True
    new = path.read_bytes()
    assert len(new) > 100

    def check(done):
        assert path.read_bytes() in ([new] if done else [b"old", new])

    cuts.check_each(check)


def test_the_alarms_state_is_the_old_or_the_new(tmp_path):
    def save(latitude):
        store = StateStore(tmp_path)
        with store.lock:
            store.state.mooring = [latitude, 0]
        store.close(wait_s=60)

    save(50)
    done = False
    with PowerCuts(tmp_path, lambda: done).watching() as cuts:
        save(51)
        done = True

    def check(done):
        assert read_state(tmp_path).mooring[0] in ([51] if done else [50, 51])

    cuts.check_each(check)


def test_an_export_that_fills_a_new_folder_stays(tmp_path):
    with Disk(tmp_path) as disk:
        write_folder(tmp_path / "new", [("day.raw", b"samples")])
        disk.cut()
    assert (tmp_path / "new/day.raw").read_bytes() == b"samples"
