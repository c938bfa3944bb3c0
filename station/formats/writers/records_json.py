"""Records as JSON."""

import json
from collections.abc import Iterable, Iterator


def json_list(items: Iterable[object]) -> Iterator[str]:
    """A list of any length, an item to a line, without holding it all."""
    opening = "["
    for item in items:
        yield opening + json.dumps(item, allow_nan=False)
        opening = ",\n "
    yield "[]\n" if opening == "[" else "]\n"
