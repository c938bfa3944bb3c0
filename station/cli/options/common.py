"""Options that many commands share."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from station.errors import StationError
from station.times import format_time, parse_time

Config = Annotated[
    Path | None,
    typer.Option(
        "--config", "-c", metavar="FILE", help="Settings. Default: $STATION_CONFIG, or station.toml."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON value and nothing else.")]
Plot = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Draw the record to a .png, .svg or .pdf file.")
]
From = Annotated[str | None, typer.Option("--from", metavar="TIME", help="From this time on (UTC).")]
To = Annotated[str | None, typer.Option("--to", metavar="TIME", help="Up to this time, not including it.")]
Kind = Annotated[
    Literal["scheduled", "storm", "imported"] | None, typer.Option(help="Only records of this kind.")
]
Quality = Annotated[
    Literal["good", "suspect", "bad", "missing", "accepted"] | None,
    typer.Option(help="Only records of this class."),
]


def qualities(quality: str | None) -> list[str]:
    """The classes that `--quality` stands for; none means any."""
    return ["good", "suspect"] if quality == "accepted" else [quality] if quality else []


def span(start: str | None, stop: str | None) -> tuple[int | None, int | None]:
    """`--from` and `--to` in microseconds."""
    start_us, stop_us = (None if text is None else parse_time(text) for text in (start, stop))
    if start_us is not None and stop_us is not None and start_us > stop_us:
        raise StationError(f"--from {format_time(start_us)} is after --to {format_time(stop_us)}: swap them")
    return start_us, stop_us


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """The command with each dataclass parameter spelt out as its fields, which is how Typer wants them."""
    groups: dict[str, Any] = {}
    spelt: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            spelt += inspect.signature(parameter.annotation).parameters.values()
        else:
            spelt.append(parameter)

    @wraps(command)
    def run(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{field: given.pop(field) for field in inspect.signature(group).parameters})
        command(**given)

    spelt = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in spelt]
    vars(run)["__signature__"] = inspect.Signature(spelt)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in spelt}
    return run
