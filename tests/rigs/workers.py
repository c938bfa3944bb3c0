"""A pytest plug-in: `--workers N` runs the tests in N processes, which are forked after the collection.

So the tests are imported, and their assertions rewritten, only once. This process hands out the tests and
reports their results.
"""

import os
import sys
import tempfile
import traceback
import warnings
from collections import defaultdict, deque
from itertools import chain, pairwise
from multiprocessing.connection import Pipe, wait

import pytest
from _pytest.runner import runtestprotocol

COMPUTING_WORKERS = 2  # these begin with the tests that never wait, and so keep the cores busy
MOST_WAITING = 6  # tests in a batch, so that a file's waits are spread over the workers


def pytest_addoption(parser):
    parser.addoption(
        "--workers", type=int, default=0, metavar="N", help="run the tests in N forked processes"
    )


def batches(items):
    """Lists of the indices of tests that one worker runs together, which lets a file's tests share fixtures.

    The workers take them from both ends. So the tests that wait are at one end, the slowest of the others are
    at the other, and the quick ones in the middle are the last to run.
    """
    waiting, computing = defaultdict(list), defaultdict(list)
    for index, item in enumerate(items):
        (waiting if item.get_closest_marker("real_time") else computing)[item.path].append(index)

    def slow_tests(batch):
        return sum(bool(items[index].get_closest_marker("slow")) for index in batch)

    short = [
        each[at : at + MOST_WAITING] for each in waiting.values() for at in range(0, len(each), MOST_WAITING)
    ]
    return deque([*short, *sorted(computing.values(), key=slow_tests)])


@pytest.hookimpl(tryfirst=True)
def pytest_runtestloop(session):
    config = session.config
    if not config.option.workers or config.option.collectonly or session.testsfailed:
        return None  # pytest's own loop also deals with errors in the collection
    config._tmp_path_factory.getbasetemp()  # one folder for all the workers
    pids = {}
    try:
        for _ in range(config.option.workers):
            line, their_line = Pipe()
            pids[line] = _fork(session, their_line, [line, *pids])
        unfinished = _hand_out(session, list(pids))
    finally:
        for line in pids:
            line.close()  # a worker that is still running ends with its test
        statuses = [os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]) for pid in pids.values()]
    if unfinished or any(statuses):
        session.shouldfail = f"the workers ended with {statuses}, and gave no result for {unfinished}"
    if reason := session.shouldfail or session.shouldstop:
        raise session.Failed(reason)
    return True


def _hand_out(session, lines):
    """Serve the workers until they have all ended. Returns the ids of the tests in which any of them died."""
    left, owed = batches(session.items), {line: deque() for line in lines}
    takers = dict.fromkeys(lines, left.popleft) | dict.fromkeys(lines[:COMPUTING_WORKERS], left.pop)
    while takers:
        for line in wait(list(takers)):
            try:
                kind, content = line.recv()
            except (EOFError, ConnectionError):
                del takers[line]
                continue
            if kind == "ready":
                batch = takers[line]() if left and not (session.shouldfail or session.shouldstop) else []
                owed[line].extend(batch)
                line.send(batch)
            elif kind == "warning":
                session.config.hook.pytest_warning_recorded.call_historic(kwargs=content)
            else:
                _report(session.items[owed[line].popleft()], content)
    return [session.items[indices[0]].nodeid for indices in owed.values() if indices]


def _report(item, serialised):
    """Report the phases of a test as if it had run here."""
    config, hook = item.config, item.config.hook
    hook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
    for data in serialised:
        hook.pytest_runtest_logreport(report=hook.pytest_report_from_serializable(config=config, data=data))
    hook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)


def _fork(session, line, other_lines):
    """Start a worker, and return its process id."""
    sys.stdout.flush()
    if pid := os.fork():
        line.close()
        return pid
    try:
        for other in other_lines:
            other.close()
        Worker(session, line).run()
        os._exit(0)
    except (EOFError, ConnectionError):
        pass  # the run was interrupted
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(1)


class Worker:
    """Runs the batches that it is given, and sends back what pytest would have reported."""

    def __init__(self, session, line):
        self._session, self._config, self._line = session, session.config, line

    def run(self):
        self._capture_in_own_files()
        self._config.pluginmanager.register(self)
        items = (self._session.items[index] for batch in iter(self._next_batch, []) for index in batch)
        try:
            for item, following in pairwise(chain(items, [None])):
                self._config.hook.pytest_runtest_protocol(item=item, nextitem=following)
        finally:
            self._session._setupstate.teardown_exact(None)  # after Ctrl-C too, so that no server is left

    def _capture_in_own_files(self):
        """Replace the files that a fork shares. The streams stay open, since a library may hold one."""
        if self._config.option.capture == "fd":
            capture = self._config.pluginmanager.getplugin("capturemanager")._global_capturing
            for stream in (capture.out, capture.err):
                with tempfile.TemporaryFile() as own:
                    os.dup2(own.fileno(), stream.tmpfile.fileno(), inheritable=False)

    def _next_batch(self):
        self._line.send(("ready", None))
        return self._line.recv()

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_protocol(self, item, nextitem):
        serialise = self._config.hook.pytest_report_to_serializable
        reports = runtestprotocol(item, log=False, nextitem=nextitem)
        self._line.send(("reports", [serialise(config=self._config, report=report) for report in reports]))
        return True

    def pytest_warning_recorded(self, warning_message, when, nodeid, location):
        if when == "runtest":  # the earlier ones are known already
            found = warning_message
            text = warnings.WarningMessage(str(found.message), found.category, found.filename, found.lineno)
            details = {"warning_message": text, "when": when, "nodeid": nodeid, "location": location}
            self._line.send(("warning", details))
