"""A command that root runs first must not lock the station's own user out."""

import errno
import os

import pytest

from station.daemon.folder_lock import FolderLock
from station.monitoring.doctor import diagnose
from station.store.database import Database
from tests.rigs.hut import write_settings

USER = 54321


@pytest.fixture
def settings(tmp_path):
    """Of a station whose folder belongs to another user, and has no data yet."""
    if os.geteuid():
        pytest.skip("giving a folder to another user takes root")
    os.chown(tmp_path, USER, USER)
    return write_settings(tmp_path)


def test_the_folders_of_a_trial_run_go_to_the_owner_of_the_folder_above(settings):
    FolderLock(settings).close()
    assert [path.stat().st_uid for path in (settings.data_dir, settings.tape_dir)] == [USER, USER]


def test_so_does_a_new_database(settings):
    with Database(settings.database_url) as database, database.write():
        assert {path.stat().st_uid for path in (settings.data_dir, *database.file.files())} == {USER}


def test_a_folder_that_exists_keeps_its_owner(settings):
    settings.data_dir.mkdir()
    FolderLock(settings).close()
    assert [path.stat().st_uid for path in (settings.data_dir, settings.tape_dir)] == [0, 0]


@pytest.mark.parametrize("folder", ["data_dir", "tape_dir"])
def test_the_doctor_names_a_folder_that_may_not_be_read(tmp_path, monkeypatch, folder):
    settings, real_open = write_settings(tmp_path, source={"driver": "simulator"}), os.open
    settings.tape_dir.mkdir(parents=True)
    closed = getattr(settings, folder)

    def refusing(path, *arguments, **options):
        if path == closed:
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        return real_open(path, *arguments, **options)

    monkeypatch.setattr(os, "open", refusing)
    (found,) = [each for each in diagnose(settings, 0) if each.check == "tape"]
    assert found.state == "critical" and str(closed) in found.message and "chown -R" in found.remedy
