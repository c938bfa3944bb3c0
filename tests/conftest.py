import errno
import gc
import os
import shutil
import signal
import tempfile
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import settings

from tests.rigs import reuse
from tests.rigs.command import Cli, need, plain_environment
from tests.rigs.launcher import Launcher, fork_server
from tests.rigs.postgres import Postgres, find_programs

pytest_plugins = ["tests.rigs.workers"]

# A shell's `&` has Ctrl-C ignored, and the commands that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
# As in the command itself. Idle threads of several workers would spin against each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(20_000)  # likewise
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")
reuse.share_compiled_sql()

# A test that uses one of these starts a process or a server, and so waits on real time.
REAL_TIME_FIXTURES = {"cli", "postgres", "own_postgres", "browser"}
# Most tests in these files play hours of a station's life, or draw figures.
SLOW_FILES = """acquisition/test_backlogs acquisition/test_clock_faults acquisition/test_timestamping
    cli/commands/test_repaired_hmax daemon/test_faults_together processing/test_faults
    acquisition/test_restarts acquisition/test_clock_ahead processing/test_power_cuts
    processing/test_logbook cli/commands/test_logbook cli/commands/test_export publishing/test_records
    report/test_record_plot export/test_bufr console/test_api cli/test_queries_change_nothing
    store/test_older_schema formats/samples/test_reading acquisition/test_power_cuts
    processing/test_processor report/test_document waves/quality/test_highest_waves
    climate/extremes/test_recommended climate/extremes/test_breakdown cli/commands/test_climate"""
# The tests in these folders derive rows from samples again and again.
DERIVING_FOLDERS = {"acquisition", "commands", "console", "copy", "daemon", "processing", "publishing"}
MEMORY_DISK, ROOM_BYTES = Path("/dev/shm"), 2 << 30
FORK_SERVER = pytest.StashKey()


def pytest_configure(config):
    """Start the fork server, which the workers share."""
    stack = ExitStack()
    config.add_cleanup(stack.close)
    config.stash[FORK_SERVER] = stack.enter_context(fork_server(plain_environment()))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the tests that `make quick` leaves out."""
    slow_paths = {(Path(__file__).parent / f"{name}.py").resolve(strict=True) for name in SLOW_FILES.split()}
    for item in items:
        if REAL_TIME_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.real_time)
        if item.get_closest_marker("real_time") or item.path in slow_paths:
            item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    """Spare the garbage collector from scanning all that was imported, again and again."""
    gc.freeze()


@pytest.fixture(scope="session")
def _earlier():
    """The results that are reused, by function."""
    return defaultdict(dict)


@pytest.fixture(autouse=True)
def _judge_each_record_once(request, _earlier):
    """The analysis is not the subject of the tests that derive rows, so its results are reused."""
    if request.path.parent.name not in DERIVING_FOLDERS:
        yield
        return
    from station.processing import rows, storms  # only now: NumPy reads its number of threads when imported
    from station.waves import analysis
    from station.waves.quality.screen import plainly_clean

    examine_one = reuse.remembering(analysis.examine, _earlier["examine"])

    def examine(raw_m, centred_m, horizontal_m, rate_hz, resolution_m, skip):
        clean = plainly_clean(raw_m, centred_m, rate_hz, resolution_m, directional=bool(horizontal_m))
        verdicts = {}
        for row in set((~clean).nonzero()[0].tolist()) - set(skip):
            one = slice(row, row + 1)
            horizontal = [channel[one] for channel in horizontal_m]
            verdicts[row] = examine_one(raw_m[one], centred_m[one], horizontal, rate_hz, resolution_m)[0]
        return verdicts

    with ExitStack() as stack:
        stack.enter_context(patch.object(analysis, "examine", examine))
        for module, name in ((rows, "analyse"), (storms, "significant_heights")):
            remembered = reuse.remembering(getattr(module, name), _earlier[name], most=300)
            stack.enter_context(patch.object(module, name, remembered))
        yield


@pytest.fixture(autouse=True)
def _describe_the_api_once(request, _earlier):
    """Each console that starts would otherwise make the same OpenAPI description again."""
    if "serve" not in request.fixturenames:
        yield
        return
    from fastapi import applications

    shared = reuse.sharing_openapi(applications.get_openapi, _earlier["openapi"])
    with patch.object(applications, "get_openapi", shared):
        yield


@pytest.fixture
def tmp_path(request, tmp_path):
    """A test keeps its files in memory, unless it runs a real process."""
    in_process = not request.node.get_closest_marker("real_time")
    allowed = "TMPDIR" not in os.environ and os.access(MEMORY_DISK, os.W_OK)
    if in_process and allowed and shutil.disk_usage(MEMORY_DISK).free > ROOM_BYTES:
        with tempfile.TemporaryDirectory(prefix="station-test-", dir=MEMORY_DISK) as folder:
            yield Path(folder).resolve()
    else:
        yield tmp_path


@pytest.fixture(scope="session")
def real_data():
    """The folder of real buoy data, which is kept beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real buoy data (../shared/data) is not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def launcher(pytestconfig):
    return Launcher(*pytestconfig.stash[FORK_SERVER])


@pytest.fixture
def cli(tmp_path, launcher):
    """`cli("records", "--json")` runs the installed command in `tmp_path`."""
    runner = Cli(tmp_path, launcher)
    yield runner
    runner.close()


def _server():
    server = Postgres(need(find_programs(), "PostgreSQL"))
    try:
        server.start()
        yield server
    finally:
        server.remove()


postgres = pytest.fixture(_server, scope="session", name="postgres")
own_postgres = pytest.fixture(_server, name="own_postgres")  # for a test that stops it


@pytest.fixture
def postgres_url(postgres):
    return postgres.new_database()


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.real_time)])
def database_url(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'data' / 'station.db'}"
    return request.getfixturevalue("postgres_url")


@pytest.fixture
def refused(monkeypatch):
    """The paths that may not be read. File modes would not stop root."""
    paths, real_open, real_access = set(), Path.open, os.access

    def guarded(path, *arguments, **options):
        if path in paths:
            raise PermissionError(errno.EACCES, "Permission denied")
        return real_open(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", guarded)
    monkeypatch.setattr(os, "access", lambda path, mode: Path(path) not in paths and real_access(path, mode))
    return paths


@pytest.fixture
def webhook(monkeypatch):
    """An HTTP server on loopback that takes JSON."""
    from tests.rigs.servers import Webhook

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Webhook() as server:
        yield server
        server.answering.set()
