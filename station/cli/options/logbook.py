"""The options of the commands that write in the logbook."""

import time
from dataclasses import dataclass
from typing import Annotated

from typer import Option

from station.errors import StationError
from station.times import SECOND, floor_to, parse_time

ForOption = Annotated[str | None, Option("--for", metavar="DURATION", help="How long, such as 6h or 2d.")]


@dataclass(frozen=True)
class EntryOptions:
    """Who makes an entry, and why."""

    note: Annotated[str | None, Option(metavar="TEXT", help="Why, or anything else to remember.")] = None
    by: Annotated[str | None, Option(metavar="NAME", help="Who says so. Default: the user.")] = None

    @property
    def text(self) -> str:
        """The note on one line."""
        from station.logbook.drafts import one_line

        return one_line(self.note)

    def required_text(self) -> str:
        """Return `text`, or raise StationError if it is empty."""
        if not self.text:
            raise StationError('say why with --note "..."')
        return self.text


def now_us() -> int:
    """Return the present time, to the second."""
    return floor_to(time.time_ns() // 1000, SECOND)


def parse_moment(text: str) -> int:
    """Read a time, or the word `now`."""
    return now_us() if text.strip().lower() == "now" else parse_time(text)
