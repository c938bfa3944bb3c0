"""A throw-away PostgreSQL on loopback, and what may stand between it and a station."""

import itertools
import os
import select
import shutil
import signal
import socket
import subprocess
import tempfile
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg

from tests.rigs.command import eventually, need

PASSWORD = "s3cret-swell"
# Neither initdb nor PgBouncer will run as root.
AS_POSTGRES = {"user": "postgres", "group": "postgres", "extra_groups": []} if os.geteuid() == 0 else {}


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
        if AS_POSTGRES:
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

    def new_database(self, encoding=None, **settings):
        """The URL of an empty database, with `settings` as the defaults of its sessions."""
        name = f"waves{next(self._names)}"
        with self.connect("postgres", autocommit=True) as connection:
            options = f"ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0" if encoding else ""
            connection.execute(f"CREATE DATABASE {name} {options}")
            for setting, value in settings.items():
                connection.execute(f"ALTER DATABASE {name} SET {setting} = '{value}'")
        return f"postgresql+psycopg://waves:{PASSWORD}@127.0.0.1:{self.port}/{name}"

    def connect(self, name, **options):
        return psycopg.connect(
            host="127.0.0.1", port=self.port, user="waves", password=PASSWORD, dbname=name, **options
        )

    def sql(self, url, statement):
        """Run a statement in the database of a URL, and return its rows if it has any."""
        with self.connect(url.rpartition("/")[2], autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def through(self, port, url):
        return url.replace(f":{self.port}/", f":{port}/")

    @contextmanager
    def pgbouncer(self):
        """The port of a PgBouncer in transaction mode, which changes the server process at every chance."""
        program = need(shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin"), "PgBouncer")
        port = free_port()
        (self._folder / "users.txt").write_text(f'"waves" "{PASSWORD}"\n')
        (self._folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={self.port}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            "auth_type = plain\nauth_file = users.txt\npool_mode = transaction\nserver_round_robin = 1\n"
        )
        with subprocess.Popen([program, "-q", "pgbouncer.ini"], cwd=self._folder, **AS_POSTGRES) as process:
            try:
                eventually(lambda: _is_listening(port), "PgBouncer")
                yield port
            finally:
                process.kill()

    def _run(self, program, *arguments, check=True):
        command = [self._programs / program, "-D", "data", *arguments]
        subprocess.run(command, cwd=self._folder, check=check, stdout=subprocess.DEVNULL, **AS_POSTGRES)


def _is_listening(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def frozen(*pids):
    """Stop processes for a time."""
    try:
        for pid in pids:
            os.kill(pid, signal.SIGSTOP)
        yield
    finally:
        for pid in pids:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGCONT)


class Network:
    """Relays connections from its `port` to a server's. After `lose`, the open ones carry nothing more."""

    def __init__(self, server_port):
        self._listener, self._server = socket.create_server(("127.0.0.1", 0)), ("127.0.0.1", server_port)
        self.port = self._listener.getsockname()[1]
        self._peers, self._lost, self._closing = {}, set(), False
        self._thread = threading.Thread(target=self._relay)
        self._thread.start()

    def lose(self):
        self._lost = set(self._peers)

    def close(self):
        self._closing = True
        self._thread.join()
        for end in (self._listener, *self._peers):
            end.close()

    def _relay(self):
        while not self._closing:
            for end in select.select([self._listener, *self._peers.keys() - self._lost], [], [], 0.1)[0]:
                if end is self._listener:
                    client, server = end.accept()[0], socket.create_connection(self._server)
                    self._peers |= {client: server, server: client}
                elif end in self._peers and end not in self._lost:
                    with suppress(OSError):
                        if data := end.recv(65536):
                            self._peers[end].sendall(data)
                            continue
                    self._peers.pop(other := self._peers.pop(end)).close()
                    other.close()
