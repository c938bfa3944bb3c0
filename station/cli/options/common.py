"""The options of many commands, and the wrapper that lets a command take its options in groups."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from station.errors import StationError
from station.records import ACCEPTED
from station.times import format_time, parse_time

if TYPE_CHECKING:
    from station.store.queries import Selection

ConfigOption = Annotated[
    Path | None,
    Option("--config", "-c", metavar="FILE", help="Settings. Default: $STATION_CONFIG, or station.toml."),
]
JsonOption = Annotated[bool, Option("--json", help="Print one JSON value and nothing else.")]
ForceOption = Annotated[bool, Option("--force", help="Replace a file that exists.")]
JointOption = Annotated[
    bool, Option("--joint", help="Also count the single waves by height and period, against theory.")
]
PlotOption = Annotated[
    Path | None, Option("--plot", metavar="FILE", help="Draw the record to a .png, .svg or .pdf file.")
]


@dataclass(frozen=True)
class PeriodOptions:
    """`--from` and `--to`."""

    start: Annotated[str | None, Option("--from", metavar="TIME", help="From this time on (UTC).")] = None
    stop: Annotated[str | None, Option("--to", metavar="TIME", help="Up to this time, not including it.")] = (
        None
    )

    @property
    def given(self) -> bool:
        """Whether either end was given."""
        return bool(self.start or self.stop)

    def range_us(self) -> tuple[int | None, int | None]:
        """Return the two ends in microseconds since 1970, with None for one that was not given.

        Raises StationError if one is not a time, or if `--from` is after `--to`.
        """
        start_us, stop_us = (None if text is None else parse_time(text) for text in (self.start, self.stop))
        if start_us is not None and stop_us is not None and start_us > stop_us:
            start, stop = format_time(start_us), format_time(stop_us)
            raise StationError(f"--from {start} is after --to {stop}: swap them")
        return start_us, stop_us


@dataclass(frozen=True)
class SelectionOptions(PeriodOptions):
    """Which stored records to take: by period, kind and quality."""

    kind: Annotated[
        Literal["scheduled", "storm", "imported", "all"] | None,
        Option(help="Only records of this kind. With all, also storm records that repeat scheduled ones."),
    ] = None
    quality: Annotated[
        Literal["good", "suspect", "bad", "missing", "accepted"] | None,
        Option(help="Only records of this class."),
    ] = None

    def selection(self, station: str) -> "Selection":
        """Return these options in the form that the database's queries take."""
        from station.store.queries import Selection

        qualities: Sequence[str] = [self.quality] if self.quality else []
        if self.quality == "accepted":
            qualities = ACCEPTED
        kinds = [self.kind] if self.kind and self.kind != "all" else []
        return Selection(station, *self.range_us(), kinds, qualities, once=self.kind is None)


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command so that a parameter may be a dataclass whose fields are options.

    Typer needs one parameter for each option. The function that is returned has the fields of each dataclass
    in its place, and builds the dataclasses before it calls the command. A field may itself be such a
    dataclass. All the names of fields and parameters must differ.

    Example:
        >>> @dataclass
        ... class Size:
        ...     width: int
        ...     height: int
        >>> def area(size: Size, unit: str) -> None:
        ...     print(size.width * size.height, unit)
        >>> with_option_groups(area)(width=2, height=3, unit="m2")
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
