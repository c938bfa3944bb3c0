"""The errors of this package, and the checks of arguments that raise them."""

import math
from collections.abc import Collection

from station.errors import StationError


class ClimateError(StationError, ValueError):
    """A request that cannot be met. The message is one line, and names the cause and the remedy.

    Example:
        >>> from station.climate import Method
        >>> try:
        ...     Method(confidence=90)
        ... except ClimateError as error:
        ...     print(error)
        confidence is 90: give a number from 0.5 to 0.999
    """


class TooLittleData(ClimateError):
    """There is so little data that any result would mislead.

    Example:
        >>> from station.climate import design, maxima
        >>> try:
        ...     design(maxima([8.3, 9.1, 8.9], "annual"))
        ... except TooLittleData as error:
        ...     print(error)
        3 usable annual maxima are too few: this fit takes 5; use more years
    """


def require_within(name: str, value: float | None, low: float, high: float) -> None:
    """Raise ClimateError unless the value is None or lies from `low` to `high`."""
    if value is not None and not (math.isfinite(value) and low <= value <= high):
        raise ClimateError(f"{name} is {value:g}: give a number from {low:g} to {high:g}")


def require_one_of(name: str, value: str | None, choices: Collection[str]) -> None:
    """Raise ClimateError unless the value is None or one of the choices."""
    if value is not None and value not in choices:
        raise ClimateError(f"there is no {name} {value!r}: choose from {', '.join(choices)}")
