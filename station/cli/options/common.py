"""The options of many commands, and the decorator that lets a command take its options in groups."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from station.errors import StationError
from station.records import ACCEPTED, Kind, Quality
from station.times import format_time, parse_time

ConfigOption = Annotated[
    Path | None,
    Option("--config", "-c", metavar="FILE", help="Settings. Default: $STATION_CONFIG, or station.toml."),
]
JsonOption = Annotated[bool, Option("--json", help="Print one JSON value and nothing else.")]
ForceOption = Annotated[bool, Option("--force", help="Replace a file that exists.")]
PlotOption = Annotated[
    Path | None, Option("--plot", metavar="FILE", help="Draw the record to a .png, .svg or .pdf file.")
]
FromOption = Annotated[str | None, Option("--from", metavar="TIME", help="From this time on (UTC).")]
ToOption = Annotated[str | None, Option("--to", metavar="TIME", help="Up to this time, not including it.")]
KindOption = Annotated[Kind | None, Option(help="Only records of this kind.")]
QualityOption = Annotated[
    Literal["good", "suspect", "bad", "missing", "accepted"] | None,
    Option(help="Only records of this class."),
]


def parse_qualities(text: str | None) -> list[Quality]:
    """Return the qualities that `--quality` selects. An empty list selects every record."""
    if text == "accepted":
        return list(ACCEPTED)
    return [Quality(text)] if text else []


def parse_range(start: str | None, stop: str | None) -> tuple[int | None, int | None]:
    """Return `--from` and `--to` in microseconds since 1970, with None for one that was not given.

    Raises StationError if one is not a time, or if `--from` is after `--to`.
    """
    start_us, stop_us = (None if text is None else parse_time(text) for text in (start, stop))
    if start_us is not None and stop_us is not None and start_us > stop_us:
        raise StationError(f"--from {format_time(start_us)} is after --to {format_time(stop_us)}: swap them")
    return start_us, stop_us


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Decorate a command so that a parameter may be a dataclass whose fields are options.

    Typer needs one parameter for each option. The function that is returned has the fields of each dataclass
    in its place, and builds the dataclasses before it calls the command. A field may itself be such a
    dataclass. All the names of fields and parameters must differ.

    Example:
        >>> from dataclasses import dataclass
        >>> @dataclass
        ... class Size:
        ...     width: int
        ...     height: int
        >>> @with_option_groups
        ... def area(size: Size, unit: str) -> None:
        ...     print(size.width * size.height, unit)
        >>> area(width=2, height=3, unit="m2")
        6 m2
    """

    @wraps(command)
    def flattened(**values: Any) -> None:
        _call_with_groups(command, values)

    parameters = list(_flat_parameters(command))
    vars(flattened)["__signature__"] = inspect.Signature(parameters)
    flattened.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flattened


def _flat_parameters(target: Any) -> Iterator[inspect.Parameter]:
    """Yield the parameters of a function or a dataclass, with each group replaced by its fields."""
    for parameter in inspect.signature(target).parameters.values():
        if is_dataclass(parameter.annotation):
            yield from _flat_parameters(parameter.annotation)
        else:
            yield parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)


def _call_with_groups(target: Any, values: dict[str, Any]) -> Any:
    """Call a function or a dataclass, and build each group that it takes from the flat `values`."""
    arguments = {}
    for name, parameter in inspect.signature(target).parameters.items():
        group = parameter.annotation
        arguments[name] = _call_with_groups(group, values) if is_dataclass(group) else values[name]
    return target(**arguments)
