"""Makes the names of files and folders survive a power cut.

Syncing a file saves its bytes but not its name, which is safe only once the folder that lists it is synced.
"""

import contextlib
import os
from pathlib import Path


def sync_folder(folder: Path) -> None:
    """Make the folder's list of files durable. After a move, sync the new folder and then the old."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def sync_parents(folder: Path) -> None:
    """Make the folder's own name durable, and those of the folders above it.

    This is needed for folders that exist already too, because whatever made them may not have synced them.
    """
    child = folder.resolve()
    while not child.is_mount():
        with contextlib.suppress(PermissionError):  # a parent that this user may pass through, but not list
            sync_folder(child.parent)
        child = child.parent
