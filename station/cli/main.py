"""The `station` command."""

import gc
import importlib
import os
import pkgutil
import sys
from typing import Annotated

import typer

from station import __version__
from station.cli import commands
from station.errors import StationError

USER_ERROR = 2
STATUS_UNKNOWN = 3
_ORDER = (
    "demo",
    "init",
    "run",
    "status",
    "records",
    "show",
    "storms",
    "alarms",
    "serve",
    "replay",
    "analyse",
)


def _version(asked: bool) -> None:
    if asked:
        print(f"station {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Shore station for Datawell Waverider buoys. New here? Try `station demo`."""


def build_app(only: str | None = None) -> typer.Typer:
    """The command line; with `only`, just the module of that command if there is one, to start quickly."""
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_root)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    names.sort(key=lambda name: _ORDER.index(name) if name in _ORDER else len(_ORDER))
    for name in [only] if only in names else names:
        importlib.import_module(f"{commands.__name__}.{name}").register(app)
    return app


def main() -> None:
    # The matrices are small, so more threads only cost memory and start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make a great many objects and no garbage, and looking for it takes a tenth of a short command.
    gc.set_threshold(20_000)
    arguments = _command_first(sys.argv[1:]) or ["--help"]
    try:
        code = build_app(arguments[0])(arguments, prog_name="station", standalone_mode=False)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        code = 0
    except (KeyboardInterrupt, typer.Abort):
        code = 130
    except Exception as error:
        message = _explain(error, arguments[0])
        if message is None:
            raise
        print("station: " + " ".join(message.split("\n")), file=sys.stderr)
        code = STATUS_UNKNOWN if arguments[0] == "status" else USER_ERROR
    gc.freeze()  # or Python looks through them all again as it ends
    sys.exit(code if isinstance(code, int) else 0)


def _command_first(arguments: list[str]) -> list[str]:
    """`station -c FILE status` means `station status -c FILE`."""
    width = (
        2 if arguments[:1] in (["-c"], ["--config"]) else int("".join(arguments[:1]).startswith("--config="))
    )
    return arguments[width:] + arguments[:width]


def _explain(error: Exception, command: str) -> str | None:
    """The one line for an error that the user can mend; None for a fault of the program's own."""
    from drivers import DriverError

    if isinstance(error, StationError | DriverError):
        return str(error)
    if isinstance(error, OSError):
        cause = f"{error.filename or 'a file'}: {error.strerror or error}"
        return f"{cause}; check the path, its permissions and the disk"
    if hasattr(error, "format_message"):
        known = not error.format_message().startswith("No such command") and not command.startswith("-")
        said = error.format_message().replace(": Value error, ", ": ")
        context = getattr(error, "ctx", None)
        path = context.command_path if context else f"station {command}"
        return f"{said} See `{path if known else 'station'} --help`."
    return None
