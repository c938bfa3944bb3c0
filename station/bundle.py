"""The settings presets and systemd units that are installed with the package."""

from pathlib import Path

from station.errors import StationError

_PACKAGE = Path(__file__).parent


def bundled(folder: str) -> dict[str, Path]:
    """Return the files of the folder `config` or `systemd`, by their names without a suffix.

    A wheel has these folders in `station/bundled`. A checkout has them at its top level.
    """
    root = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent
    return {path.stem.rstrip("@"): path for path in sorted((root / folder).iterdir()) if path.suffix}


def bundled_text(folder: str, name: str, what: str) -> str:
    """Return the text of one bundled file. `what` is the word for it in the error, such as "preset"."""
    files = bundled(folder)
    if name not in files:
        raise StationError(f"there is no {what} {name!r}: choose from {', '.join(files)}")
    return files[name].read_text(encoding="utf-8")
