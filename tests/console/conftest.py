import shutil
import time
from contextlib import ExitStack
from functools import partial

import httpx
import pytest
from playwright.sync_api import sync_playwright

from benchmarks.archive import build_archive
from station.console.server import Console
from station.store import tables, writing
from station.store.database import Database
from station.times import MINUTE, floor_to
from tests.rigs.browser import SCREENS, Person, open_page
from tests.rigs.command import need
from tests.rigs.hut import write_settings


@pytest.fixture(autouse=True)
def _no_token_from_outside(monkeypatch):
    monkeypatch.delenv("STATION_CONSOLE_TOKEN", raising=False)
    monkeypatch.delenv("STATION_CONSOLE_OPERATOR_SECRET", raising=False)


@pytest.fixture
def serve():
    """`serve(settings)` starts the real server on loopback, and returns a client of it."""
    with ExitStack() as stack:

        def start(settings, port=0):
            console = stack.enter_context(Console(settings, port=port))
            client = stack.enter_context(httpx.Client(base_url=console.url, trust_env=False, verify=False))
            client.console, client.timeout = console, 60
            return client

        yield start


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    """Fourteen months that end now, with storms and outages."""
    return build_archive(tmp_path_factory.mktemp("archive"), 1.2, seed=3)


@pytest.fixture
def settings(tmp_path):
    return write_settings(tmp_path)


@pytest.fixture
def store():
    """`store(settings, (start, class, Hm0), ...)`. A fourth item has further columns."""

    def save(settings, *rows):
        usual = {"kind": "scheduled", "reasons": [], "codes": [], "samples": 2048, "rate_hz": 2.0}
        records = [
            writing.Record(
                usual | {"start": start, "data_start": start, "judged": quality, "hm0_m": hm0_m} | dict(*more)
            )
            for start, quality, hm0_m, *more in rows
        ]
        with Database(settings.database_url) as database, database.write() as connection:
            writing.put(connection, tables.stations, writing.site_row(settings))
            writing.save_records(connection, settings.name, records, "test", writing.Tally())

    return save


@pytest.fixture
def now_us():
    return floor_to(time.time_ns() // 1000, MINUTE)


@pytest.fixture(scope="module")
def browser():
    # The shell has the same engine without the windows, and so takes about half the time.
    programs = map(shutil.which, ("chromium-headless-shell", "chromium", "chromium-browser"))
    program = need(next(filter(None, programs), None), "Chromium")
    with sync_playwright() as playwright:
        # Each window would otherwise load two hidden pages for its address bar, which cost more than ours.
        unwanted = "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup"
        yield playwright.chromium.launch(executable_path=program, args=[unwanted, "--disable-gpu"])


@pytest.fixture
def visit(browser):
    """`visit(url)` is a page that notes its errors and requests, and whose timers the test winds on."""
    yield partial(open_page, browser)
    for context in browser.contexts:
        context.close()


@pytest.fixture(params=SCREENS)
def sit_down(request, visit):
    """`sit_down(url)` is a `Person` at that page. The test runs with a mouse, a finger and a keyboard."""
    return lambda url: Person(visit(url, **SCREENS[request.param]), request.param)
