"""Commands whose many options arrive as a few dataclasses."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from typing import Any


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
