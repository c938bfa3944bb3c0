"""`station replay`."""

import sys
import time
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

import typer

from station.cli.file_options import (
    Channel,
    Columns,
    DateOrder,
    Missing,
    Rate,
    SampleUnit,
    Start,
    TapeSpeed,
    Zone,
)
from station.cli.options import AsJson, Config
from station.cli.output import print_json, progress
from station.cli.sample_files import hints_from
from station.times import format_optional


def register(app: typer.Typer) -> None:
    app.command()(replay)


def replay(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Logged samples: files or folders.")],
    config: Config = None,
    start: Start = None,
    speed: Annotated[
        float, typer.Option(min=0, max=1e9, metavar="N", help="N times real time; 0 is full speed.")
    ] = 0,
    rate: Rate = None,
    unit: SampleUnit = None,
    date_order: DateOrder = None,
    zone: Zone = None,
    columns: Columns = None,
    missing: Missing = None,
    channel: Channel = None,
    tape_speed: TapeSpeed = None,
    mix: Annotated[
        bool, typer.Option("--mix", help="Accept another rate or scale than the tape has.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Put logged samples on the tape and store their records.

    Only samples that the tape lacks are added, so replaying a file twice changes nothing.
    """
    from station.formats.samples import read_samples
    from station.processing import replay as replaying
    from station.settings import load_settings

    settings = load_settings(config)
    hints = hints_from(settings, start, rate, unit, date_order, zone, columns, missing, channel, tape_speed)
    if speed:
        from drivers.simulator import Simulator, SimulatorOptions
        from station.cli.running import running, start_logging

        intake = replaying.dry_run(settings, read_samples(files, hints), mix=mix)
        start_logging()
        batches = read_samples(files, replace(hints, notify=lambda line: None))
        with running(settings, Simulator(SimulatorOptions(speed=speed), batches)) as daemon:
            daemon.wait()
            interrupted = daemon.interrupted
        if interrupted:
            print(
                "Interrupted: only part of the samples may be on the tape. Replay again to finish.",
                file=sys.stderr,
            )
            raise typer.Abort
        tally = daemon.job.tally
    else:
        with progress("Replaying") as show:
            intake, tally = replaying.replay(
                settings, read_samples(files, hints, show), mix=mix, progress=show
            )
    span = {"start": format_optional(intake.start_us), "end": format_optional(intake.end_us)}
    if as_json:
        samples = {"read": intake.offered, "missing": intake.missing, "added": intake.added}
        print_json(span | {"samples": samples, "records": asdict(tally)})
        return
    print(
        f"Read {intake.offered:,} samples ({intake.missing:,} missing) from {span['start']} to {span['end']}."
    )
    known = intake.offered - intake.added
    print(
        f"Tape: {intake.added:,} added"
        + f"; for {known:,} it already had a sample, and kept its own" * bool(known)
        + "."
    )
    print(f"Records: {tally}.")
    if intake.added and intake.end_us and intake.end_us > time.time_ns() // 1000:
        print("These samples are dated in the future. If that is a mistake, `station withdraw` undoes it.")
    if intake.added and not (tally.added or tally.changed or tally.unchanged):
        print(f"A record needs {settings.schedule.samples} samples from a slot on; try `station analyse`.")
