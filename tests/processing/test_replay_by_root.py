"""A replay that root runs first must not lock the station's own user out."""

import os

import pytest

from station.processing.replay import replay
from station.tape.corrections import withdraw_files
from station.tape.folder import Tape
from tests.rigs.hut import batch, sea_counts, write_settings

USER = 54321


@pytest.mark.skipif(os.geteuid() != 0, reason="giving a folder to another user takes root")
def test_the_folders_that_it_makes_go_to_the_owner_of_the_folder_above(tmp_path):
    os.chown(tmp_path, USER, USER)
    settings = write_settings(tmp_path)
    replay(settings, [batch(sea_counts((0.3, 2)))])
    withdraw_files(Tape(settings.tape_dir), {1})
    owners = {path.name: path.stat().st_uid for path in tmp_path.rglob("*") if path.is_dir()}
    assert owners == dict.fromkeys(["data", "tape", "withdrawn", ".recorder"], USER)
