"""The basic ways to print: JSON for scripts, and tables, colours and progress bars for people.

Every command imports this module, so Rich is imported only inside the functions that use it.
"""

import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from station.records import Quality

if TYPE_CHECKING:
    from rich.console import Console, RenderableType
    from rich.table import Table
    from rich.text import Text

_PIPE_COLUMNS = 120  # the width of the output when it is not a terminal

# Rich's style for each quality of a record, and for each state of the station or severity of an alarm.
STYLES = {
    Quality.GOOD: "green",
    Quality.SUSPECT: "yellow",
    Quality.BAD: "bold red",
    Quality.MISSING: "dim",
    "ok": "green",
    "warning": "yellow",
    "critical": "bold red",
    "unknown": "dim",
}


def print_json(value: object) -> None:
    """Print a value as one line of JSON. Raises ValueError for NaN, which JSON does not have."""
    print(json.dumps(value, allow_nan=False))


def print_json_list(items: Iterable[object]) -> None:
    """Print a JSON list with one item on each line, without holding the whole list in memory."""
    from station.formats.writers.records_json import json_list

    sys.stdout.writelines(json_list(items))


def print_remark(line: str) -> None:
    """Print a line for the user on standard error, so that it does not mix with the results."""
    print(line, file=sys.stderr)


def console() -> "Console":
    """Return a Rich console on standard output. It prints strings as they are, and never as markup."""
    from rich.console import Console

    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    width = None if sys.stdout.isatty() else _PIPE_COLUMNS
    return Console(markup=False, highlight=False, emoji=False, width=width)


def styled(word: str) -> "Text":
    """Return a quality, state or severity in its colour."""
    from rich.text import Text

    return Text(word, STYLES.get(word.lower(), ""))


def format_number(value: float | None, digits: int = 2, unit: str = "") -> str:
    """Return a number with its unit, or a dash for None and NaN.

    >>> format_number(3.14159, 1, "m"), format_number(None)
    ('3.1 m', '-')
    """
    if value is None or math.isnan(value):
        return "-"
    return f"{value:.{digits}f} {unit}".rstrip()


def time_to_second(time: str) -> str:
    """Shorten an ISO 8601 time for people.

    >>> time_to_second("2026-03-01T06:20:30.5Z")
    '2026-03-01 06:20:30'
    """
    return time[: len("YYYY-MM-DDThh:mm:ss")].replace("T", " ")


def time_to_minute(time: str) -> str:
    """Shorten an ISO 8601 time as `time_to_second` does, and leave out the seconds too."""
    return time_to_second(time)[: len("YYYY-MM-DD hh:mm")]


def table(headings: Sequence[str], rows: Iterable[Sequence["str | Text"]]) -> "RenderableType":
    """Return a table that fits the terminal. Begin a heading with `>` to align its column to the right."""
    from station.cli.views.fitted_table import FittedTable

    return FittedTable(headings, list(rows))


def labelled_values(rows: Iterable[tuple[str, "str | Text"]]) -> "Table":
    """Return two columns without headings: labels on the left, and their values on the right."""
    from rich.table import Table

    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim", no_wrap=True)
    grid.add_column(overflow="fold")
    for row in rows:
        grid.add_row(*row)
    return grid


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a callback `progress(done, total)`. It draws a bar on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def print_notes(notes: Iterable[str]) -> None:
    """Print what was assumed in reading. Call this last, so that a failing command prints one line."""
    sys.stdout.flush()
    for note in notes:
        print_remark(f"Note: {note}.")
