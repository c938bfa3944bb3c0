"""The presets and systemd units that the package carries."""

from pathlib import Path

from station.errors import StationError

_PACKAGE = Path(__file__).parent


def bundled(folder: str) -> dict[str, Path]:
    """The files of `config` or `systemd` by name, from the checkout if the package is run from one."""
    root = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent
    return {path.stem.rstrip("@"): path for path in sorted((root / folder).iterdir()) if path.suffix}


def bundled_text(folder: str, name: str, what: str) -> str:
    files = bundled(folder)
    if name not in files:
        raise StationError(f"there is no {what} {name!r}: choose from {', '.join(files)}")
    return files[name].read_text(encoding="utf-8")
