"""The installed `station` command, as a user runs it."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

STATION = str(Path(sys.executable).with_name("station"))


def need(found, what):
    """Skip for want of a tool, but never in CI."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not available on this machine")
    return found


def eventually(condition, what="the condition", seconds=60):
    """The condition's first true value. The limit only ends a test that has failed."""
    until, looked = time.monotonic() + seconds, time.monotonic()
    while not (value := condition()):
        now = time.monotonic()
        assert now < until, f"gave up waiting for {what}"
        time.sleep(min(0.1 + 2 * (now - looked), 3))  # a costly look takes time that other tests need
        looked = time.monotonic()
    return value


def plain_environment():
    return {key: value for key, value in os.environ.items() if not key.startswith("STATION_")}


class Cli:
    """Runs commands in a folder of their own. A `Launcher` starts those that it can, which is quicker."""

    def __init__(self, folder, launcher):
        self.folder, self._launcher = folder, launcher
        self.env = plain_environment()
        self._started = []

    def __call__(self, *arguments, code=0, env=None, stdin=None):
        """The finished process. `code=None` accepts any exit status."""
        command = [STATION, *map(str, arguments)]
        options = {"cwd": self.folder, "env": self.env | (env or {}), "timeout": 200}
        if stdin is None and self._launcher.suits(options["env"]):
            done = self._launcher.run(command, **options)
        else:
            done = subprocess.run(command, input=stdin, capture_output=True, text=True, **options)
        assert code is None or done.returncode == code, done.stderr or done.stdout
        return done

    def json(self, *arguments, **options):
        return json.loads(self(*arguments, "--json", **options).stdout)

    def refused(self, *arguments, code=2, **options):
        """The one line that a user's mistake must get."""
        done = self(*arguments, code=code, **options)
        assert done.stdout == "" and len(done.stderr.splitlines()) == 1, done.stdout + done.stderr
        return done.stderr

    def start(self, *arguments, env=None, **options):
        """A running process, killed when the test ends. Its standard error goes to the file `process.log`."""
        command = [STATION, *map(str, arguments)]
        log = self.folder / f"process-{len(self._started)}.log"
        with log.open("w") as stderr:
            usual = {"cwd": self.folder, "env": self.env | (env or {}), "stderr": stderr}
            if not options and self._launcher.suits(usual["env"]):
                process = self._launcher.start(command, **usual)
            else:
                usual |= {"stdout": subprocess.PIPE, "stdin": subprocess.DEVNULL, "text": True}
                process = subprocess.Popen(command, **usual | options)
        process.log = log
        self._started.append(process)
        return process

    def close(self):
        for process in self._started:
            process.kill()
            process.communicate()
