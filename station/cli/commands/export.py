"""`station export`."""

import signal
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from station.cli.options.common import AsJson, Config, From, Kind, Quality, To, qualities, span
from station.cli.views.output import print_json, progress_bar
from station.errors import StationError

Format = Literal["samples", "csv", "json", "netcdf", "raw", "spt"]
_BY_SUFFIX = {".csv": "csv", ".json": "json", ".nc": "netcdf", ".raw": "raw", ".spt": "spt"}


def export(
    form: Annotated[
        Format | None,
        typer.Option(
            "--format",
            help="samples and raw are of the tape, the rest of records. Default: by the output's ending.",
        ),
    ] = None,
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="PATH",
            help="A file, a folder for raw and spt, or - for standard output.",
        ),
    ] = Path("-"),
    config: Config = None,
    start: From = None,
    stop: To = None,
    kind: Kind = None,
    quality: Quality = None,
    as_written: Annotated[
        bool, typer.Option("--as-written", help="Samples in the order and with the times they were written.")
    ] = False,
    attributes: Annotated[
        list[str] | None,
        typer.Option("--attribute", metavar="NAME=TEXT", help="A global attribute for netCDF. Repeatable."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write samples, records or spectra to files for other programs."""
    from station.export import job
    from station.formats.writers.destination import is_stream
    from station.settings import load_settings

    settings = load_settings(config)
    start_us, stop_us = span(start, stop)
    request = job.ExportRequest(
        format=form or _format_of(output),
        output=output,
        start_us=start_us,
        stop_us=stop_us,
        kinds=[kind] if kind else [],
        qualities=qualities(quality),
        as_written=as_written,
        attributes=dict(map(_attribute, attributes or ())),
    )
    streamed = is_stream(output)
    if streamed and as_json:
        raise StationError("--json reports on a file: give --output a file, or use --format json")
    if streamed and request.format == "netcdf" and sys.stdout.isatty():
        raise StationError("netCDF is not text: give --output a file")
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # so that the draft is removed
    if streamed:
        job.export(settings, request, _notify, lambda done, total: None)
        return
    with progress_bar("Exporting") as show:
        written = job.export(settings, request, _notify, show)
    what = "samples" if request.format in job.FROM_TAPE else "records"
    if as_json:
        print_json(
            {"format": request.format, "output": str(output), "files": written.files, what: written.count}
        )
    else:
        where = output if request.one_file else f"{written.files:,} files in {output}"
        print(f"Wrote {written.count:,} {what} to {where}")


def _notify(line: str) -> None:
    print(line, file=sys.stderr)


def _format_of(output: Path) -> str:
    if found := _BY_SUFFIX.get(Path(output.name.lower().removesuffix(".gz")).suffix):
        return found
    unknown = f"the ending {output.suffix} is unknown: use {', '.join(_BY_SUFFIX)}, or " * bool(output.suffix)
    raise StationError(f"{unknown}say what to export with --format samples, csv, json, netcdf, raw or spt")


def _attribute(text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not value:
        raise StationError(f"--attribute {text!r} has no text: write it like institution='Harbour Office'")
    return name.strip(), value
