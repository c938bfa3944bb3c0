"""A throw-away PostgreSQL on loopback."""

import itertools
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import psycopg

PASSWORD = "s3cret-swell"


def find_programs():
    on_path = shutil.which("initdb")
    installed = sorted(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda path: float(path.parts[-3])
    )
    initdb = installed[-1] if installed else on_path and Path(on_path).resolve()
    return initdb and initdb.parent


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class Postgres:
    def __init__(self, programs):
        self._programs = programs
        self._folder = Path(tempfile.mkdtemp(prefix="station-postgres-"))
        self._names = itertools.count()
        self.port = free_port()
        (self._folder / "password").write_text(PASSWORD)
        if os.geteuid() == 0:  # initdb refuses root
            shutil.chown(self._folder, "postgres")
        self._run("initdb", "-U", "waves", "--pwfile=password", "-A", "password", "-E", "UTF8", "--no-sync")

    def start(self):
        # A zone with daylight saving, since nothing may depend on the server's being UTC.
        options = f"-p {self.port} -h 127.0.0.1 -k '' -c fsync=off -c timezone=Europe/London"
        self._run("pg_ctl", "-w", "-l", "log", "-o", options, "start")

    def stop(self):
        """As a power cut would."""
        self._run("pg_ctl", "-w", "-m", "immediate", "stop", check=False)

    def remove(self):
        self.stop()
        shutil.rmtree(self._folder)

    def new_database(self):
        name = f"waves{next(self._names)}"
        with self.connect("postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"postgresql+psycopg://waves:{PASSWORD}@127.0.0.1:{self.port}/{name}"

    def connect(self, name, **options):
        return psycopg.connect(
            host="127.0.0.1", port=self.port, user="waves", password=PASSWORD, dbname=name, **options
        )

    def _run(self, program, *arguments, check=True):
        user = {"user": "postgres", "group": "postgres", "extra_groups": []} if os.geteuid() == 0 else {}
        command = [self._programs / program, "-D", "data", *arguments]
        subprocess.run(command, cwd=self._folder, check=check, stdout=subprocess.DEVNULL, **user)
