"""The random identifier of a data folder, by which a station knows its own heartbeat in a shared database."""

import logging
import os
import re
from contextlib import suppress
from pathlib import Path

from station.monitoring.health import read_health

log = logging.getLogger(__name__)

FILE_NAME = "identity"
_FORM = re.compile(rb"[0-9a-f]{16}")


def read_identity(data_dir: Path) -> str:
    """Return the identifier, or "" if there is none. Release 1.0.0 had only the copy in `health.json`."""
    return _saved(data_dir) or (health.home if (health := read_health(data_dir)) else "")


def new_identity() -> str:
    """Return an identifier that no other folder has."""
    return os.urandom(8).hex()


def save_identity(data_dir: Path, identity: str) -> None:
    """Write and sync the file, unless it is right already. A failure is only logged."""
    from station.syncing import sync_folder

    if _saved(data_dir) == identity:
        return
    draft = data_dir / f".{FILE_NAME}.new"
    try:
        draft.unlink(missing_ok=True)
        with draft.open("x") as file:
            with suppress(OSError):  # some file systems have no modes
                os.fchmod(file.fileno(), 0o644)  # the station's user must read it after a trial run by root
            file.write(f"{identity}\n")
            file.flush()
            os.fsync(file.fileno())
        draft.replace(data_dir / FILE_NAME)
        sync_folder(data_dir)
    except OSError as error:
        log.warning("cannot save %s (%s): check its folder's owner and the disk", data_dir / FILE_NAME, error)


def _saved(data_dir: Path) -> str:
    try:
        text = (data_dir / FILE_NAME).read_bytes().strip()
    except OSError:
        return ""
    return text.decode() if _FORM.fullmatch(text) else ""
