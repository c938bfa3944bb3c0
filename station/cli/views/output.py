"""Printing: JSON for scripts, tables and progress for people."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.console import Console, RenderableType
    from rich.table import Table
    from rich.text import Text

STYLES = {
    **dict.fromkeys(("good", "ok"), "green"),
    **dict.fromkeys(("suspect", "warning"), "yellow"),
    **dict.fromkeys(("bad", "critical"), "bold red"),
    **dict.fromkeys(("missing", "unknown"), "dim"),
}


def print_json(value: object) -> None:
    print(json.dumps(value, allow_nan=False))


def print_json_list(items: Iterable[object]) -> None:
    """A list of any length, an item to a line, without holding it all."""
    from station.formats.writers.records_json import json_list

    sys.stdout.writelines(json_list(items))


def console() -> "Console":
    """Standard output. Strings are printed as they are, never read as markup."""
    from rich.console import Console

    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    return Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 120)


def styled(word: str) -> "Text":
    """A quality or state in its colour."""
    from rich.text import Text

    return Text(word, STYLES.get(word.lower(), ""))


def number(value: float | None, digits: int = 2, unit: str = "") -> str:
    return "-" if value is None or value != value else f"{value:.{digits}f} {unit}".rstrip()


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> "RenderableType":
    """A plain table. A heading that begins with > is of a column set to the right."""
    from station.cli.views.fitted_table import FittedTable

    return FittedTable(headings, list(rows))


def facts(rows: Iterable[tuple[str, "str | Text"]]) -> "Table":
    """Names with their values beside them."""
    from rich.table import Table

    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim", no_wrap=True)
    grid.add_column(overflow="fold")
    for row in rows:
        grid.add_row(*row)
    return grid


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """A function of work done and total, which draws a bar on standard error if that is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
