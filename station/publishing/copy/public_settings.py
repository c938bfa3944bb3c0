"""Writes the settings in force as TOML that holds no secret.

The file itself never leaves, since a comment or an address in it may hold a password. Numbers, durations and
fixed choices are written. Free text is left out unless its key is listed here, so a new setting is secret
until somebody says otherwise.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

import msgspec
from msgspec import Struct, inspect

from station.errors import StationError
from station.settings import Settings
from station.settings.loading import read_settings
from station.settings.model import Sections
from station.settings.section import Duration
from station.times import DAY, HOUR, MINUTE, SECOND

LEFT_OUT = "is not in the copy"
_HEADING = f"""\
# The station's settings, as they were in force when its tape was copied. They hold no secret.
# Where a key "{LEFT_OUT}", give it again, and take the # from the other lines of its table.
"""
_PUBLIC_TEXT = re.compile(
    r"station\.(name|wmo_id)"
    r"|source\.(driver|start|duration|spectrum|model|storm_peak|storm_length|storm_every)"
    r"|console\.timezone"
    r"|alarms\.(off|email\.(to|host|sender)|height\.name)"
    r"|publish\.(mqtt\.(host|ca_file)|tape\.(to|key_file|known_hosts_file))"
)
_TAKES_VARIABLES = ("alarms.", "publish.")  # anywhere else, "env:NAME" would be the secret itself
_OF_ANY_DRIVER = ("port", "baud", "zero", "counts_per_m")  # a third party's other numbers could be a PIN
_OF_THIS_MACHINE = "station.data_dir"


def public_settings(settings: Settings) -> str:
    r"""Return settings that give the same records, and are valid as they stand.

    >>> from pathlib import Path
    >>> text = '[station]\nname = "pier"\ndatabase = "postgresql://waves:secret@db/waves"'
    >>> public_settings(read_settings(text, Path("station.toml"))).splitlines()[3:6]
    ['[station]', 'name = "pier"', '# database is not in the copy']
    """
    text = _HEADING
    for name in Sections.__struct_fields__:
        for lines in _tables(name, getattr(settings, name), settings.driver):
            if not _is_valid(text + "\n".join(lines), settings):  # a key depends on one that was left out
                lines = _as_comments(lines)
            text += "\n" + "\n".join(lines) + "\n"
    return text


def _tables(
    name: str, section: Struct | dict[str, str], driver: str, *, in_list: bool = False
) -> Iterator[list[str]]:
    """Yield the lines of a table, if it has any, and then those of each table within it."""
    if isinstance(section, dict):  # the attributes that every exported netCDF file makes public
        if section:
            yield [f"[{name}]", *(f"{_toml(key)} = {_toml(value)}" for key, value in section.items())]
        return
    lines = [f"driver = {_toml(driver)}"] if name == "source" else []
    inner: list[list[str]] = []
    is_own = type(section).__module__.startswith(("station.", "drivers."))
    for field in msgspec.structs.fields(section):
        key, value = f"{name}.{field.encode_name}", getattr(section, field.name)
        items = value if isinstance(value, list | tuple) else [value]
        if value == field.default or value is None or key == _OF_THIS_MACHINE:
            continue
        if is_own and items and all(isinstance(item, Struct) for item in items):
            for item in items:
                inner += _tables(key, item, driver, in_list=items is value)
        elif (is_own or field.name in _OF_ANY_DRIVER) and all(
            _is_public(key, item, field.type) for item in items
        ):
            lines.append(f"{field.encode_name} = {_toml(value)}")
        else:
            lines.append(f"# {field.encode_name} {LEFT_OUT}")
    if lines:
        lines.insert(0, f"[[{name}]]" if in_list else f"[{name}]")
        # A destination or a channel with a part missing would send to the wrong place, or as nobody.
        yield _as_comments(lines) if "." in name and any(line.startswith("#") for line in lines) else lines
    yield from inner


def _is_public(key: str, value: object, annotation: Any) -> bool:
    if not isinstance(value, str):
        return isinstance(value, int | float | Duration)
    if key == "source.port":  # an address may have a password before the host, or among its options
        return not re.search("[@?]", value)
    is_variable = key.startswith(_TAKES_VARIABLES) and re.fullmatch(r"env:\w+", value)
    return bool(is_variable or _PUBLIC_TEXT.fullmatch(key)) or _is_choice(
        value, inspect.type_info(annotation)
    )


def _is_choice(value: str, kind: inspect.Type) -> bool:
    if isinstance(kind, inspect.UnionType):
        return any(_is_choice(value, each) for each in kind.types)
    if isinstance(kind, inspect.CollectionType):
        return _is_choice(value, kind.item_type)
    return isinstance(kind, inspect.LiteralType) and value in kind.values


def _toml(value: object) -> str:
    if isinstance(value, Duration):
        units = ((DAY, "d"), (HOUR, "h"), (MINUTE, "m"), (SECOND, "s"))
        whole = (f"{value.us // unit_us}{unit}" for unit_us, unit in units if value.us % unit_us == 0)
        value = next(whole, f"{value.us / SECOND:.6f}s")
    return json.dumps(value, ensure_ascii=False)  # these values are the same in JSON and in TOML


def _is_valid(text: str, settings: Settings) -> bool:
    try:
        read_settings(text, settings.path)
    except StationError:
        return False
    return True


def _as_comments(lines: list[str]) -> list[str]:
    return [line if line.startswith("#") else f"# {line}" for line in lines]
