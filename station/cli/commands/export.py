"""`station export`, which writes samples, records or spectra to files for other programs."""

import signal
import sys
from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from station.cli.options.common import ConfigOption, JsonOption, SelectionOptions
from station.cli.views.output import print_json, print_remark, progress_bar
from station.errors import StationError
from station.formats.writers.registry import EXPORT_FORMATS, USUAL_DIRECTIONS, format_from_suffix

_FROM_TAPE = " and ".join(row.name for row in EXPORT_FORMATS.values() if row.from_tape)
_TO_FOLDER = " and ".join(row.name for row in EXPORT_FORMATS.values() if row.folder)
_FORMAT_HELP = f"{_FROM_TAPE} are of the tape, the rest of records. Default: by the output's ending."
_OUTPUT_HELP = f"A file, a folder for {_TO_FOLDER}, or - for standard output."
_DIRECTIONS_HELP = f"Directions in netCDF's directional spectrum, or 0 for none. Default: {USUAL_DIRECTIONS}."


def export(
    *,
    format_name: Annotated[
        Literal[tuple(EXPORT_FORMATS)] | None,  # type: ignore[valid-type]
        Option("--format", help=_FORMAT_HELP),
    ] = None,
    output: Annotated[Path, Option("--output", "-o", metavar="PATH", help=_OUTPUT_HELP)] = Path("-"),
    config: ConfigOption = None,
    wanted: SelectionOptions,
    as_written: Annotated[
        bool, Option("--as-written", help="Samples in the order and with the times they were written.")
    ] = False,
    attributes: Annotated[
        list[str] | None,
        Option("--attribute", metavar="NAME=TEXT", help="A global attribute for netCDF. Repeatable."),
    ] = None,
    directions: Annotated[int | None, Option(min=0, max=360, metavar="N", help=_DIRECTIONS_HELP)] = None,
    standard_only: Annotated[
        bool, Option("--standard-only", help="Leave out netCDF's quantities that have no CF standard name.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Write samples, records or spectra for other programs."""
    from station.export import job
    from station.formats.writers.destination import is_stream
    from station.settings import load_settings

    settings = load_settings(config)
    selection = wanted.selection(settings.name)
    request = job.ExportRequest(
        format=format_name or format_from_suffix(output),
        output=output,
        start_us=selection.start_us,
        stop_us=selection.stop_us,
        kinds=selection.kinds,
        qualities=selection.qualities,
        once=selection.once,
        as_written=as_written,
        attributes=dict(map(_parse_attribute, attributes or ())),
        directions=directions,
        standard_only=standard_only,
    )
    streamed = is_stream(output)
    if streamed and as_json:
        raise StationError("--json reports on a file: give --output a file, or use --format json")
    if streamed and EXPORT_FORMATS[request.format].binary and sys.stdout.isatty():
        raise StationError(f"{request.format} is not text: give --output a file")
    # SIGTERM raises SystemExit, so that the unfinished file is removed. The exit status is the usual one.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    if streamed:
        job.export(settings, request, print_remark, lambda done, total: None)
        return
    with progress_bar("Exporting") as progress:
        written = job.export(settings, request, print_remark, progress)
    what = "samples" if EXPORT_FORMATS[request.format].from_tape else "records"
    if as_json:
        counts = {"files": written.files, what: written.count}
        print_json({"format": request.format, "output": str(output), **counts})
    else:
        where = output if request.one_file else f"{written.files:,} files in {output}"
        print(f"Wrote {written.count:,} {what} to {where}")


def _parse_attribute(text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not value:
        raise StationError(f"--attribute {text!r} has no text: write it like institution='Harbour Office'")
    return name.strip(), value
