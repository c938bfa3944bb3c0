"""Turn the data classes and arrays of a result into values that can be written as JSON."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from station.times import format_optional


def json_value(value: object) -> Any:
    """Convert a result to dictionaries, lists, and numbers of 7 significant digits.

    NaN and infinity become None. A field `x_us` becomes the key `x`, with a time in ISO 8601.
    """
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {
            key.removesuffix("_us"): format_optional(item) if key.endswith("_us") else json_value(item)
            for key, item in value.items()
        }
    if isinstance(value, list | tuple):
        return [json_value(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.7g}") if math.isfinite(value) else None
    return value
