"""Makes the names of files and folders survive a power cut.

Syncing a file saves its bytes but not its name, which is safe only once the folder that lists it is synced.
"""

import errno
import os
from pathlib import Path


def sync_folder(folder: Path) -> None:
    """Make the folder's list of files durable. After a move, sync the new folder and then the old."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def sync_parents(path: Path) -> None:
    """Make the name of a file or folder durable, and those of the folders above it.

    This is needed for folders that exist already too, because whatever made them may not have synced them.
    """
    child = path.resolve()
    while not child.is_mount():
        try:
            sync_folder(child.parent)
        except OSError as error:
            # This user may not list the folder, or it is on a file system that cannot sync one.
            if error.errno not in (errno.EACCES, errno.EINVAL):
                raise
        child = child.parent
