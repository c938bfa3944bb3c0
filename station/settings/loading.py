"""Finding, reading and checking `station.toml`."""

import difflib
import os
import re
import unicodedata
from datetime import date
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from drivers import DriverError, Options
from drivers.port import PortOptions
from drivers.registry import GROUP, find_driver
from station.errors import StationError
from station.settings.model import Sections, Settings
from station.settings.spelling import read_tables, read_text, respelt, with_known_keys
from station.settings.values import Duration
from station.times import parse_duration

FILE_NAME = "station.toml"
MAX_FILE_BYTES = 1_000_000

Table = TypeVar("Table")


def find_settings(given: Path | None = None) -> Path | None:
    """The file given, else the one in STATION_CONFIG, else the current folder's if it has one."""
    named = given or os.environ.get("STATION_CONFIG")
    if named:
        return Path(named) / FILE_NAME if Path(named).is_dir() else Path(named)
    return Path(FILE_NAME) if Path(FILE_NAME).exists() else None


def load_settings(given: Path | None = None) -> Settings:
    path = find_settings(given)
    if path is None:
        raise StationError(f"no {FILE_NAME} here: write one with `station init`, or name one with -c")
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise StationError(f"{path} does not exist: write it with `station init -c {path}`") from None
    except OSError as error:
        raise StationError(f"cannot read {path}: {error.strerror}; check its permissions") from None
    if len(data) > MAX_FILE_BYTES:
        raise StationError(f"{path} is over 1 MB, so it is not a settings file: check -c")
    try:
        text = read_text(data)
    except StationError as error:
        raise StationError(f"{path}: {error}") from None
    return read_settings(text, path, os.environ.get("STATION_DATABASE"))


def read_settings(text: str, path: Path, database: str | None = None) -> Settings:
    """The settings in `text`, as if it were the file at `path`. `database` overrides the file's."""
    try:
        sections = convert({"station": {}} | with_known_keys(read_tables(text), "station"), Sections, "")
        source = {k: v.isoformat() if isinstance(v, date) else v for k, v in sections.source.items()}
        source = with_known_keys(source, "driver")
        driver = str(source.pop("driver", "counter")).strip()
        if not driver.islower() and driver not in entry_points(group=GROUP).names:
            driver = driver.lower()
        kind, port = find_driver(driver).options_type, source.get("port")
        ours = issubclass(kind, PortOptions) or driver == "audio"  # another's `port` may be no path
        if ours and isinstance(port, str) and port not in ("", "-") and "://" not in port:
            source["port"] = str(path.absolute().parent / Path(port).expanduser())
        options: Options = convert(source, kind, "source")
    except DriverError as error:
        raise StationError(f"{path}: source.driver: {error}") from None
    except StationError as error:
        raise StationError(f"{path}: {error}") from None
    path = path.absolute()
    data_dir = path.parent / Path(sections.station.data_dir).expanduser()
    url = database or sections.station.database or f"sqlite:///{data_dir / 'station.db'}"
    if sqlite := re.fullmatch(r"sqlite(?:\+pysqlite)?:///(.+)", url):
        url = f"sqlite:///{path.parent / sqlite[1]}"
    # The name is the key of the station's rows, so it must not depend on how an editor stores accents.
    site = msgspec.structs.replace(sections.station, name=unicodedata.normalize("NFC", sections.station.name))
    checked = msgspec.structs.asdict(sections) | {"source": options, "station": site}
    return Settings(path=path, data_dir=data_dir, database_url=url, driver=driver, **checked)


def convert(table: dict[str, Any], kind: type[Table], name: str) -> Table:
    """The table as a struct, or an error that names the key."""
    try:
        return msgspec.convert(respelt(table, msgspec.inspect.type_info(kind)), kind, dec_hook=_decode)
    except msgspec.ValidationError as error:
        problem, _, where = str(error).partition(" - at `$")
        keys = re.findall(r"\w+", where)
        raise StationError(_explain(problem, [name] * bool(name), keys, kind)) from None


def _decode(kind: type, value: object) -> Duration:
    assert kind is Duration
    if not isinstance(value, str):
        raise ValueError('a duration needs quotes and a unit, like "3h" or "30m"')
    try:
        return Duration(parse_duration(value))
    except StationError as error:
        raise ValueError(str(error)) from None


def _explain(problem: str, prefix: list[str], keys: list[str], kind: type) -> str:
    """A validation error in the words of the file: the dotted key, and what it may be."""
    expected = _describe(kind, keys)
    fields = [field.name for field in getattr(expected, "fields", ())]

    def dotted(*last: str) -> str:
        return ".".join([*prefix, *keys, *last])

    if unknown := re.search(r"unknown field `(.*)`", problem, re.DOTALL):
        close = difflib.get_close_matches(unknown[1].lower(), fields, 1)
        hint = f"did you mean {dotted(close[0])}?" if close else f"the keys here are {', '.join(fields)}"
        return f"{dotted(unknown[1])} is not a setting: {hint}"
    if missing := re.search(r"missing required field `(.*)`", problem):
        return f"{dotted(missing[1])} is required: add it"
    if problem.split()[0] in fields:
        return dotted(problem)
    problem = problem.replace("`", "").replace("Invalid enum value", "it cannot be")
    for word, plain in (
        ("str", "text"),
        ("float", "a number"),
        ("int", "a whole number"),
        ("object", "a table"),
    ):
        problem = re.sub(rf"\b{word}\b", plain, problem.replace(" | null", ""))
    options = getattr(expected, "types", [expected])
    choices = [repr(value) for option in options for value in getattr(option, "values", ())]
    if choices:
        numbers = any(isinstance(option, msgspec.inspect.FloatType) for option in options)
        problem += f"; use {'a number or ' * numbers}{', '.join(choices)}"
    if keys[-1:] in (["latitude"], ["longitude"]):
        problem += "; write decimal degrees, with south and west negative: 57 55.8N is 57.93"
    return f"{dotted()}: {problem[0].lower()}{problem[1:]}"


def _describe(kind: type, keys: list[str]) -> object:
    """msgspec's description of the value at a path of keys."""
    found: object = msgspec.inspect.type_info(kind)
    for key in keys:
        options = getattr(found, "types", [found])
        fields = {field.name: field.type for option in options for field in getattr(option, "fields", ())}
        found = fields.get(key, getattr(found, "item_type", None))
    return found
