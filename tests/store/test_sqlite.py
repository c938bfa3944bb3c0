"""An SQLite file that is mended, replaced or deleted while a station uses it."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from station.monitoring.doctor import diagnose
from station.store import admin, tables, writing
from station.store.database import Database
from tests.rigs.command import need
from tests.rigs.hut import write_settings

# Writes once for each line that it is sent, always through the same `Database`, and prints how that went.
WRITER = """
import sys
from station.store.database import Database, DatabaseError
database = Database(sys.argv[1])
for name in sys.stdin:
    try:
        with database.write() as connection:
            connection.exec_driver_sql("INSERT INTO stations (station) VALUES (?)", (name.strip(),))
        print("stored", flush=True)
    except DatabaseError as error:
        print(error, flush=True)
"""


def add(database, *names):
    with database.write() as connection:
        for name in names:
            writing.put(connection, tables.stations, {"station": name})


def names(path):
    with closing(sqlite3.connect(path)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        return {name for (name,) in connection.execute("SELECT station FROM stations")}


@pytest.fixture
def database(tmp_path):
    with Database(f"sqlite:///{tmp_path}/data/station.db") as made:
        add(made, "first")
        yield made


@pytest.mark.real_time
def test_it_is_written_again_once_its_permissions_are_mended(database):
    command = [sys.executable, "-c", WRITER, str(database.url)]
    if os.geteuid() == 0:  # take away root's right to write any file
        command = [need(shutil.which("setpriv"), "setpriv"), "--bounding-set=-dac_override,-fowner", *command]
    path, log, index = database.file.files()
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as writer:

        def write(name):
            print(name, file=writer.stdin, flush=True)
            return writer.stdout.readline().strip()

        for file in (path, log, index):
            file.chmod(0o444)
        for file in (path, log, index):
            assert f"this user cannot write {file}" in write("refused")
            file.chmod(0o644)
        assert write("second") == "stored"
    assert names(path) == {"first", "second"}


@pytest.mark.parametrize("restore", [shutil.move, shutil.copyfile])
def test_a_backup_that_is_put_in_its_place_between_jobs_is_used_whole(database, tmp_path, restore):
    many = {f"station {number:0200}" for number in range(100)}
    with Database(f"sqlite:///{tmp_path}/backup.db") as backup:
        add(backup, *many)
    database.release_connection()
    restore(backup.path, database.path)
    add(database, "second")
    database.close()
    assert names(database.path) == many | {"second"}


def test_it_may_be_replaced_or_deleted_in_the_middle_of_a_job(database, tmp_path):
    admin.backup(database, tmp_path / "backup.db")
    with database.write() as connection:
        writing.put(connection, tables.stations, {"station": "after the backup"})
        (tmp_path / "backup.db").replace(database.path)
    add(database, "second")
    assert names(database.path) == {"first", "second"}
    database.path.unlink()
    add(database, "third")
    assert names(database.path) == {"third"}


def test_root_is_told_of_a_file_that_the_stations_user_cannot_write(database, tmp_path):
    need(os.geteuid() == 0, "root")
    for path in (database.path.parent, *database.file.files()[:2]):
        shutil.chown(path, "nobody")
    found = list(diagnose(write_settings(tmp_path), 0.5))[-1]
    assert found.state == "warning" and found.message.endswith("station.db-shm") and "chown" in found.remedy
