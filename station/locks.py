"""Locks on folders, between processes. The kernel releases a lock even if its process is killed."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def locked(folder: Path, *, shared: bool = False, wait: bool = True) -> Iterator[None]:
    """Hold a folder's lock during a `with` block.

    Args:
        folder: An existing folder.
        shared: Let other shared locks be held at the same time.
        wait: Block until the lock is free.

    Raises:
        BlockingIOError: The lock is held elsewhere, and `wait` is false.
    """
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | (0 if wait else fcntl.LOCK_NB))
        yield
    finally:
        os.close(descriptor)


def is_locked(folder: Path) -> bool:
    """Whether a folder is locked exclusively. The daemon locks its data folder for as long as it runs."""
    try:
        with locked(folder, shared=True, wait=False):
            return False
    except BlockingIOError:
        return True
    except FileNotFoundError:
        return False
