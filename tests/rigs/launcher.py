"""Starts the installed command by forking a process that has already imported the large libraries.

Those imports are most of the time that a short command takes. Each command still has a process of its own,
runs the installed script, imports all of the station afresh, and exits in the usual way.
"""

import gc
import importlib
import json
import os
import runpy
import select
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

LIBRARIES = """msgspec numpy pydantic.type_adapter pydantic.types rich.console rich.progress rich.table
    sqlalchemy sqlalchemy.dialects.sqlite typer"""
REQUEST_BYTES = 1 << 20


def _read_at_start(env):
    """The variables that Python or a library may read as it starts."""
    return {name: value for name, value in env.items() if not name.startswith(("STATION_", "PYTEST_"))}


def _message_sockets():
    return socket.socketpair(type=socket.SOCK_SEQPACKET)


class Launcher:
    """The process that is forked."""

    def __init__(self, env):
        self._env = _read_at_start(env)
        self._requests, theirs = _message_sockets()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", __file__, str(theirs.fileno())],
                env=self._env,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,  # Python sets up its streams by what they are at the start
                stderr=subprocess.PIPE,
                pass_fds=[theirs.fileno()],
            )

    def suits(self, env):
        """Whether a fork would be like a new process with this environment."""
        return _read_at_start(env) == self._env

    def start(self, command, cwd, env, stderr):
        """As `subprocess.Popen`, with no input and with the output as text in a pipe."""
        (news, their_news), (output, their_output) = _message_sockets(), os.pipe()
        with their_news, os.fdopen(their_output, "w"):
            request = json.dumps([command, str(cwd), env]).encode()
            socket.send_fds(self._requests, [request], [their_news.fileno(), their_output, stderr.fileno()])
        pid = news.recv(100)
        assert pid, self._process.stderr.read().decode()
        return Fork(command, int(pid), news, os.fdopen(output))

    def run(self, command, cwd, env, timeout):
        """As `subprocess.run`, with no input and with both outputs captured as text."""
        reading, writing = os.pipe()
        with os.fdopen(writing, "w") as stderr:
            fork = self.start(command, cwd, env, stderr)
        with os.fdopen(reading) as errors, fork.stdout, ThreadPoolExecutor() as threads:
            outputs = threads.map(lambda pipe: pipe.read(), [fork.stdout, errors])
            try:
                return subprocess.CompletedProcess(command, fork.wait(timeout), *outputs)
            finally:
                fork.kill()

    def close(self):
        self._requests.close()
        self._process.communicate()


class Fork:
    """A running command, with the part of `subprocess.Popen` that the tests use."""

    def __init__(self, command, pid, news, stdout):
        self.args, self.pid, self._news, self.stdout = command, pid, news, stdout
        self.returncode = None

    def poll(self, timeout=0):
        if self.returncode is None and select.select([self._news], [], [], timeout)[0]:
            with self._news:
                self.returncode = int(self._news.recv(100))
        return self.returncode

    def wait(self, timeout=None):
        if self.poll(timeout) is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode

    def communicate(self):
        with self.stdout:
            output = self.stdout.read()
        self.wait()
        return output, None

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _serve(requests):
    """Fork for each request. Send the new id, and later the exit status. Only a child returns from here."""
    news_by_pid = {}
    # A child's end is seen by `select`, so that no handler runs between a fork and the note of its id.
    ended, waker = socket.socketpair()
    waker.setblocking(False)
    signal.set_wakeup_fd(waker.fileno())
    signal.signal(signal.SIGCHLD, lambda *_: None)
    while True:
        if ended in select.select([requests, ended], [], [])[0]:
            ended.recv(1000)
            while news_by_pid and (child := os.waitpid(-1, os.WNOHANG))[0]:
                with news_by_pid.pop(child[0]) as news, suppress(BrokenPipeError):
                    news.send(b"%d" % os.waitstatus_to_exitcode(child[1]))
            continue
        request, descriptors, _, _ = socket.recv_fds(requests, REQUEST_BYTES, 3)
        if not request:
            sys.exit()
        news, outputs = socket.socket(fileno=descriptors[0]), descriptors[1:]
        pid = os.fork()
        for number, output in enumerate(outputs, 1):
            if not pid:
                os.dup2(output, number)
            os.close(output)
        if not pid:
            signal.set_wakeup_fd(-1)
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            for each in (ended, waker, news, *news_by_pid.values()):
                each.close()
            return json.loads(request)
        news_by_pid[pid] = news
        news.send(b"%d" % pid)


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
