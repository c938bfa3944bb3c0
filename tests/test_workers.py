"""`--workers` runs each test once, and hides no failure."""

import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.real_time

TESTS = """
import os, warnings, pytest

@pytest.fixture(scope="session")
def server():
    yield
    raise OSError("cannot stop")

@pytest.mark.real_time
@pytest.mark.parametrize("number", range(20))
def test_passes(number):
    print("from another test")

def test_fails(server):
    print("from this test")
    warnings.warn("take care")
    assert [1, 2] == [1, 3]

def test_skips():
    pytest.skip("no tool")

def test_dies():
    os._exit(0)
"""


def run(folder, choice):
    (folder / "test_it.py").write_text(TESTS)
    (folder / "pytest.ini").write_text("[pytest]\nmarkers = real_time")
    options = ["-p", "tests.rigs.workers", "--disable-plugin-autoload", "--workers", "3", "-ra", "-k", choice]
    command = [sys.executable, "-m", "pytest", *options, folder]
    return subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True, timeout=200)


def test_each_result_is_reported_with_its_own_output(tmp_path):
    done = run(tmp_path, "not dies")
    assert done.returncode == 1
    assert "1 failed, 20 passed, 1 skipped, 1 deselected, 1 warning, 1 error" in done.stdout
    for words in ("At index 1 diff: 2 != 3", "from this test", "take care", "no tool", "cannot stop"):
        assert words in done.stdout
    assert "from another test" not in done.stdout


def test_a_worker_that_dies_fails_the_run(tmp_path):
    done = run(tmp_path, "passes or dies")
    assert done.returncode == 1 and "no result" in done.stdout and "test_it.py::test_dies" in done.stdout
