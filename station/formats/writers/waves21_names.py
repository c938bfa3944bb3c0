"""File names as W@ves21 gives them."""

import re

from station.times import to_datetime


def waves21_name(station: str, time_us: int, suffix: str) -> str:
    """Like Site}2005-07-01T00h30Z.raw, with nothing in it that a path or a pattern would take as its own."""
    site = re.sub(r"[^\w-]+", "_", station).strip("_-")[:50] or "station"
    return f"{site}}}{to_datetime(time_us):%Y-%m-%dT%Hh%M}Z.{suffix}"
