"""The commands that set up a new station: `station init` and `station unit`."""

import json
import os
import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from station.bundle import bundled, bundled_text
from station.cli.options.common import ConfigOption, ForceOption
from station.errors import StationError


def init(
    config: ConfigOption = None,
    preset: Annotated[
        str, Option("--preset", metavar="NAME", help=f"One of {', '.join(bundled('config'))}.")
    ] = "kinnairds",
    name: Annotated[
        str | None, Option(help="The station's name. The preset's site is then left out.")
    ] = None,
    port: Annotated[str | None, Option(help="A serial device or a pyserial URL.")] = None,
    data_dir: Annotated[str | None, Option(help="Where the tape and the SQLite file go.")] = None,
    force: ForceOption = False,
) -> None:
    """Write a commented station.toml from a preset."""
    from station.settings import find_settings, read_settings

    path = find_settings(config) or Path("station.toml")
    text = bundled_text("config", preset.lower().removesuffix(".toml"), "preset")
    for key, value in (("name", name), ("port", port), ("data_dir", data_dir)):
        if value is not None:
            text = _replace_setting(text, key, value)
    if name is not None:  # another station, so the preset's depth and position become comments
        text = re.sub(r"(?m)^(?=(depth_m|latitude|longitude) =)", "# ", text)
    site = read_settings(text, path).station
    if os.path.lexists(path) and not force:
        raise StationError(f"{path} exists: edit it, or add --force to replace it")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    print(f"Wrote {path}.")
    if name is None:
        values = {"name": site.name, "depth": site.depth_m, "position": site.latitude}
        *others, last = [word for word, value in values.items() if value is not None]
        kept = f"{', '.join(others)} and {last}" if others else last
        print(f"It has the preset's own {kept} ({site.name!r}). For your own, edit it or give --name.")
    unset = "the site" if port is not None else "the port and the site"
    print(f"Set {unset} in it, check with `station doctor`, then `station run`.")


def _replace_setting(text: str, key: str, value: str) -> str:
    """Replace the first string setting called `key` in TOML text, and keep the comments."""
    quoted = json.dumps(value, ensure_ascii=False)  # a JSON string is also a TOML string
    return re.sub(rf'(?m)^{key} = "[^"]*"', lambda _: f"{key} = {quoted}", text, count=1)


def unit(
    name: Annotated[str, Argument(help=f"One of {', '.join(bundled('systemd'))}.")] = "station",
    config: ConfigOption = None,  # unused, but every command accepts -c
) -> None:
    """Print a systemd unit, to be saved as NAME@.service."""
    print(bundled_text("systemd", name.removesuffix(".service").rstrip("@"), "unit"), end="")
