"""Starts the installed command by forking a process that has already imported the large libraries.

Those imports are most of the time that a short command takes. Each command still has a process of its own,
runs the installed script, imports all of the station afresh, and exits in the usual way.
"""

import gc
import importlib
import json
import os
import runpy
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

LIBRARIES = """msgspec numpy pydantic.type_adapter pydantic.types rich.console rich.progress rich.table
    sqlalchemy sqlalchemy.dialects.sqlite typer"""
MESSAGE_BYTES = 1 << 20


def _read_at_start(env):
    """The variables that Python or a library may read as it starts."""
    return {name: value for name, value in env.items() if not name.startswith(("STATION_", "PYTEST_"))}


class Launcher:
    """Runs one command at a time."""

    def __init__(self, env):
        self._env = _read_at_start(env)
        self._socket, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            command, pipe = [sys.executable, "-P", __file__, str(theirs.fileno())], subprocess.PIPE
            self._process = subprocess.Popen(
                command,
                env=self._env,
                stdin=subprocess.DEVNULL,
                stdout=pipe,
                stderr=pipe,
                pass_fds=[theirs.fileno()],
            )

    def suits(self, env):
        """Whether a fork would be like a new process with this environment."""
        return _read_at_start(env) == self._env

    def run(self, command, cwd, env, timeout):
        """As `subprocess.run`, with no input and with the output captured as text."""
        pipes = os.pipe(), os.pipe()
        request = json.dumps([command, str(cwd), env]).encode()
        socket.send_fds(self._socket, [request], [writing for _, writing in pipes])
        for _, writing in pipes:
            os.close(writing)
        pid = self._answer(timeout)
        with ThreadPoolExecutor() as threads:
            outputs = threads.map(_read_all, [reading for reading, _ in pipes])
            try:
                code = self._answer(timeout)
            except BaseException:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
                self._answer(timeout)  # or the next command would be given this one's exit status
                raise
            return subprocess.CompletedProcess(command, code, *outputs)

    def close(self):
        self._socket.close()
        self._process.communicate()

    def _answer(self, timeout):
        self._socket.settimeout(timeout)
        answer = self._socket.recv(MESSAGE_BYTES)
        assert answer, self._process.stderr.read().decode()
        return int(answer)


def _read_all(descriptor):
    with os.fdopen(descriptor) as pipe:
        return pipe.read()


def _serve(requests):
    """Fork for each request, and answer with the new id and then the exit status. Only a child returns."""
    while True:
        request, outputs, _, _ = socket.recv_fds(requests, MESSAGE_BYTES, 2)
        if not request:
            sys.exit()
        pid = os.fork()
        for number, output in enumerate(outputs, 1):
            if not pid:
                os.dup2(output, number)
            os.close(output)
        if not pid:
            return json.loads(request)
        requests.send(b"%d" % pid)
        requests.send(b"%d" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))


def _main():
    for name in LIBRARIES.split():
        importlib.import_module(name)
    gc.freeze()
    with socket.socket(fileno=int(sys.argv[1])) as requests:
        sys.argv, folder, env = _serve(requests)
    os.chdir(folder)
    os.environ.update(env)
    runpy.run_path(sys.argv[0], run_name="__main__")


if __name__ == "__main__":
    _main()
