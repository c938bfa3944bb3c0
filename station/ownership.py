"""Gives what root creates in another user's folder to that user, whose station must be able to write it."""

import os
from contextlib import suppress
from pathlib import Path


def make_folder(folder: Path) -> None:
    """Create a folder and those above it, unless they exist.

    Raises:
        OSError: If one cannot be created.
    """
    new = [path for path in (*reversed(folder.parents), folder) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for path in new:
        _open_and_give(path, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)


def make_file(path: Path) -> None:
    """Create an empty file and its folder, unless they exist. If the file cannot be made, opening it fails.

    Raises:
        OSError: If the folder cannot be created.
    """
    make_folder(path.parent)
    _open_and_give(path.resolve(), os.O_WRONLY | os.O_CREAT | os.O_EXCL)


def _open_and_give(path: Path, flags: int) -> None:
    with suppress(OSError):  # some file systems have no owners
        descriptor = os.open(path, flags, 0o644)
        try:
            if os.geteuid() == 0 and (parent := path.parent.stat()).st_uid != 0:
                os.fchown(descriptor, parent.st_uid, parent.st_gid)
        finally:
            os.close(descriptor)
