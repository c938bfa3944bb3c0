"""`station simulate`."""

import math
import signal
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from station.cli.options.common import Config
from station.errors import StationError
from station.times import DAY, SECOND, floor_to, format_time, parse_duration, parse_time

if TYPE_CHECKING:
    from station.simulation.streams import SimulatedReceiver

FILE_DURATION = "3d"
WAV_DURATION = "1h"  # 58 MB
_FORMS_OF_DRIVERS = {"hxv": "hxv", "hva": "hva", "audio": "wav"}
_FORMS_OF_NAMES = {".hxv": "hxv", ".hva": "hva", ".wav": "wav"}


def simulate(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE]...", help="Logged samples to play. Default: a synthetic sea."),
    ] = None,
    config: Config = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="To a file; - is standard output.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace a file that exists.")] = False,
    pty: Annotated[bool, typer.Option("--pty", help="To a pseudo-terminal, whose name is printed.")] = False,
    link: Annotated[
        Path | None, typer.Option(metavar="PATH", help="A fixed name for the pseudo-terminal.")
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65_535, help="To a TCP port on 127.0.0.1; 0 takes a free one.")
    ] = None,
    form: Annotated[
        Literal["counts", "stamped", "hxv", "hva", "wav"] | None,
        typer.Option(
            "--format",
            help="Default: by the files' names or the station's driver; else stamped, or counts on a port.",
        ),
    ] = None,
    duration: Annotated[
        str | None,
        typer.Option(
            help=f"Default: {FILE_DURATION} for a file, {WAV_DURATION} for a WAV file, endless on a port."
        ),
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="Default: so that a file ends last midnight.")
    ] = None,
    speed: Annotated[
        float | None, typer.Option(metavar="N", help="N times real time; 0 is full speed, as for files.")
    ] = None,
    hm0: Annotated[float | None, typer.Option(metavar="M", help="Hm0 outside the storm. Default: 2.")] = None,
    tp: Annotated[float | None, typer.Option(metavar="S", help="Tp outside the storm. Default: 9.")] = None,
    spectrum: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="jonswap, bretschneider, pierson-moskowitz, scott or scott-wiegel."
        ),
    ] = None,
    storm: Annotated[
        float | None, typer.Option(metavar="M", help="Hm0 at the storm's peak; 0 for none. Default: 8.")
    ] = None,
    storm_peak: Annotated[
        str | None, typer.Option(metavar="DURATION", help="After the start. Default: 36h.")
    ] = None,
    faults: Annotated[float | None, typer.Option(metavar="N", help="Radio faults a day. Default: 6.")] = None,
    seed: Annotated[int | None, typer.Option(help="Another seed gives another sea.")] = None,
    rate: Annotated[float | None, typer.Option(metavar="HZ", help="Samples a second. Default: 2.")] = None,
    direction: Annotated[
        float | None,
        typer.Option(
            min=0, max=360, metavar="DEG", help="Where the waves come from (hxv, hva). Default: 270."
        ),
    ] = None,
    sample_rate: Annotated[
        int | None,
        typer.Option(min=800, max=192_000, metavar="HZ", help="Of the sound (wav). Default: 8000."),
    ] = None,
    noise: Annotated[
        float | None,
        typer.Option(min=0, max=100, metavar="X", help="White noise; 1 is as strong as the carrier (wav)."),
    ] = None,
    hum: Annotated[
        float | None,
        typer.Option(min=0, max=100, metavar="X", help="50 Hz hum; 1 is as strong as the carrier (wav)."),
    ] = None,
) -> None:
    """A buoy in software: to a file, a pseudo-terminal or a port.

    On a port, it begins when something connects. With -c, it takes the station's own [source] settings.
    """
    from dataclasses import replace

    from drivers.audio import AudioOptions
    from station.settings import load_settings
    from station.simulation import streams
    from station.simulation.directional import Mooring
    from station.simulation.encoders.audio import Recording
    from station.simulation.streams import simulator_options

    if [output is not None, pty or link is not None, port is not None].count(True) != 1:
        raise StationError("say where the samples go, with one of --output FILE, --pty and --port N")
    settings = load_settings(config) if config else None
    source = settings.source if settings else None
    logged = streams.logged_form(files) if files else None
    chosen = (
        form
        or _FORMS_OF_NAMES.get(output.suffix.lower() if output else "")
        or logged
        or _FORMS_OF_DRIVERS.get(settings.driver if settings else "")
        or ("stamped" if output else "counts")
    )
    _refuse_unused(chosen, ("hxv", "hva"), direction=direction)
    _refuse_unused(chosen, ("wav",), sample_rate=sample_rate, noise=noise, hum=hum)
    if rate not in (None, streams.FIXED_RATES_HZ.get(chosen, rate)):
        raise StationError(
            f"{chosen} has {streams.FIXED_RATES_HZ[chosen]:g} samples a second: leave --rate out"
        )
    if chosen == "wav" and (pty or link):
        raise StationError("sound does not go through a serial port: use --output - and a pipe, or --port N")

    given = {"hm0_m": hm0, "tp_s": tp, "spectrum": spectrum, "storm_hm0_m": storm, "storm_peak": storm_peak}
    given |= {"faults_per_day": faults, "seed": seed, "rate_hz": rate}
    endless = not output or (str(output) == "-" and speed)  # a pipe at a pace is a port
    given |= {
        "duration": duration or (None if endless else WAV_DURATION if chosen == "wav" else FILE_DURATION),
        "speed": 0 if output and not speed else speed,
    }
    if isinstance(source, AudioOptions):
        given |= {"zero": source.zero, "counts_per_m": source.counts_per_m}
        sample_rate = sample_rate or source.sample_rate_hz
    options = simulator_options(source, given)
    mooring = Mooring() if direction is None else Mooring(direction)
    if settings and settings.station.latitude is not None and settings.station.longitude is not None:
        mooring = replace(mooring, latitude=settings.station.latitude, longitude=settings.station.longitude)
    recording = Recording(sample_rate or Recording.rate_hz, noise or 0, hum or 0, options.seed)
    wire = streams.SimulatedReceiver(chosen, options, bool(output), mooring, recording)

    start_us = parse_time(start) if start else _usual_start_us(None if endless else options.duration)
    if not files:
        stream = wire.synthetic(start_us)
    elif chosen == logged:
        stream = wire.repeat(files)
    else:
        from station.formats.samples import Hints, read_samples

        hints = Hints(start_us=start_us if start else None, need_times=False, counter=options)
        stream = wire.play(read_samples(files, hints))
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    if output:
        from station.tape.header import FileName

        if output.is_file() and output.resolve() in [file.resolve() for file in files or ()]:
            raise StationError(f"{output} is also being played: name another file")
        if FileName.parse(output.name):
            raise StationError(f"{output} is named like a file of the tape: name another")
        if str(output) != "-" and output.is_file() and output.stat().st_size and not force:
            raise StationError(f"{output} exists: name another file, or add --force")
        _write(stream, output, wire)
        told = "" if files else f": {options.duration} from {format_time(start_us)}"
        print(f"Wrote {output}{told}.", file=sys.stderr)
    else:
        _serve(stream, link, port)


def _refuse_unused(form: str, forms: tuple[str, ...], **given: float | None) -> None:
    for name, value in given.items():
        if value is not None and (form not in forms or math.isnan(value)):
            flag = "--" + name.replace("_", "-")
            raise StationError(f"{flag} takes a number, and goes with --format {' or '.join(forms)}")


def _usual_start_us(file_duration: str | None) -> int:
    now_us = time.time_ns() // 1000
    if file_duration is None:
        return floor_to(now_us, SECOND)
    return floor_to(floor_to(now_us, DAY) - parse_duration(file_duration), DAY)


def _write(stream: Iterator[bytes], output: Path, wire: "SimulatedReceiver") -> None:
    from station.simulation.encoders.audio import HEADER_BYTES

    named = str(output) != "-"
    with open(output if named else 1, "wb", closefd=named) as file:
        for data in stream:
            file.write(data)
            if wire.options.speed:
                file.flush()
        if wire.form == "wav" and named and output.is_file():
            header = wire.recording.header(file.tell() - HEADER_BYTES)
            file.seek(0)
            file.write(header)


def _serve(stream: Iterator[bytes], link: Path | None, port: int | None) -> None:
    from station.simulation import ports

    outlet: ports.OutputPort = ports.PseudoTerminal(link) if port is None else ports.LoopbackPort(port)
    try:
        print(outlet.address, flush=True)
        outlet.wait()
        for data in stream:
            outlet.write(data)
    finally:
        outlet.close()
