"""Every name that a release offered is still offered. New names may be added."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.releases.listing import broken_promises, read_listing

HERE = Path(__file__).parent


@pytest.mark.real_time
def test_every_released_name_is_still_offered():
    # Commands change signal handlers, logging and the current folder, so they get a process of their own.
    command = [sys.executable, "-m", "tests.releases.surface"]
    done = subprocess.run(command, cwd=HERE.parents[1], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    today, releases = read_listing(done.stdout), sorted(HERE.glob("surface-*.txt"))
    assert releases
    for path in releases:
        broken = broken_promises(read_listing(path.read_text(encoding="utf-8")), today)
        assert not broken, "\n".join([f"Users rely on what {path.name} lists:", *broken])


def test_additions_pass_and_removals_and_new_requirements_do_not():
    released = read_listing("[f]\n  a a@0 required:a b b=1\n")
    assert broken_promises(released, read_listing("[f]\n  a a@0 a=0 b b=1 c\n[g]\n  required:x\n")) == []
    assert broken_promises(released, read_listing("[f]\n  a a@0 b b=2 required:c\n")) == [
        "f: gone or changed: b=1",
        "f: newly required: c",
    ]
