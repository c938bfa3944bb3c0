"""The entry point of `station`: the list of commands, and the exit status and message for each error."""

import gc
import importlib
import os
import sys
from typing import Annotated

import typer

from station import __version__
from station.cli.options.common import with_option_groups
from station.errors import StationError

USER_ERROR = 2
STATUS_UNKNOWN = 3  # for any error in `station status`, because a monitoring system reads 2 as critical
INTERRUPTED = 130  # 128 + SIGINT, as a shell reports it

# Each command as "module:function" within `station.cli.commands`, in the order of `station --help`.
# A command that has subcommands names a Typer application in place of a function.
COMMANDS = {
    "demo": "running:demo",
    "init": "init:init",
    "unit": "init:unit",
    "run": "running:run",
    "status": "monitoring:status",
    "records": "records:records",
    "show": "records:show",
    "overrule": "overrule:overrule",
    "storms": "records:storms",
    "alarms": "monitoring:alarms",
    "log": "logbook:log",
    "maintenance": "logbook:maintenance",
    "serve": "running:serve",
    "replay": "processing:replay",
    "analyse": "processing:analyse",
    "climate": "climate:climate",
    "design": "design:design",
    "doctor": "monitoring:doctor",
    "export": "export:export",
    "import": "import_:import_series",
    "publish": "publish:publish",
    "redate": "clock:redate",
    "report": "climate:report",
    "reprocess": "processing:reprocess",
    "restore": "restore:restore",
    "simulate": "simulate:simulate",
    "withdraw": "processing:withdraw",
    "deployment": "deployment:deployment",
    "db": "db:db",
}


def main() -> None:
    """Run the command in `sys.argv` and exit. An error that the user can correct is printed as one line."""
    # The matrices are small, so more threads only cost memory and start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage. At the default threshold, the collector takes a tenth of the
    # time of a short command.
    gc.set_threshold(20_000)
    arguments = _command_first(sys.argv[1:]) or ["--help"]
    command = arguments[0]
    try:
        code = build_app(command)(arguments, prog_name="station", standalone_mode=False)
        sys.stdout.flush()
    except BrokenPipeError:  # as with `| head`; Python flushes again at exit, and that must not fail too
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        code = 0
    except (KeyboardInterrupt, typer.Abort):
        code = INTERRUPTED
    except Exception as error:
        if isinstance(error, MemoryError):  # its frames hold what filled the memory
            error.__traceback__ = error.__context__ = None
        message = _error_message(error, command)
        if message is None:
            raise
        print("station: " + message.replace("\n", " "), file=sys.stderr)
        code = STATUS_UNKNOWN if command == "status" else USER_ERROR
    gc.freeze()  # so that the collector does not scan every object again at exit
    sys.exit(code if isinstance(code, int) else 0)


def build_app(only: str | None = None) -> typer.Typer:
    """Build the Typer application.

    Args:
        only: If this is the name of a command, only its module is imported, which makes start-up quicker.
            With anything else all commands are loaded, for `--help` and for spelling suggestions.

    Returns:
        The application. Call it with a list of arguments.
    """
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_root)
    for name in [only] if only in COMMANDS else COMMANDS:
        module, function = COMMANDS[name].split(":")
        command = getattr(importlib.import_module(f"station.cli.commands.{module}"), function)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(with_option_groups(command))
    return app


def _print_version(asked: bool) -> None:
    if asked:
        print(f"station {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Shore station for Datawell Waverider buoys. New here? Try `station demo`."""


def _command_first(arguments: list[str]) -> list[str]:
    """Move a leading `--config` to the end, so that `station -c FILE status` is `station status -c FILE`."""
    first = arguments[0] if arguments else ""
    if first in ("-c", "--config"):
        return arguments[2:] + arguments[:2]
    if first.startswith("--config="):
        return [*arguments[1:], first]
    return arguments


def _error_message(error: Exception, command: str) -> str | None:
    """Return the message for an error that the user can correct, or None for a bug in the program."""
    from drivers import DriverError

    if isinstance(error, StationError | DriverError):
        return str(error)
    if isinstance(error, MemoryError):
        return (
            "there is not enough memory for this: give fewer files or a shorter period, or free some memory"
        )
    if isinstance(error, OSError):
        cause = f"{error.filename or 'a file'}: {error.strerror or error}"
        return f"{cause}; check the path, its permissions and the disk"
    if hasattr(error, "format_message"):  # a usage error from Typer
        message = error.format_message().replace(": Value error, ", ": ")
        if message.startswith("No such command") or command.startswith("-"):
            return f"{message} See `station --help`."
        context = getattr(error, "ctx", None)
        path = context.command_path if context else f"station {command}"
        return f"{message} See `{path} --help`."
    return None
