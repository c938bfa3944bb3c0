"""`station replay`, `analyse`, `reprocess` and `withdraw`."""

import os
import sys
import time
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Literal

import typer

from station.cli.options.common import AsJson, Config, From, Plot, To, span
from station.cli.options.files import (
    Channel,
    Columns,
    DateOrder,
    Missing,
    Rate,
    SampleUnit,
    Start,
    TapeSpeed,
    Zone,
    hints_from,
)
from station.cli.views.output import console, print_json, progress_bar
from station.errors import StationError
from station.times import HOUR, format_optional, format_time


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
        from station.cli.commands.running import running, start_logging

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
        with progress_bar("Replaying") as show:
            intake, tally = replaying.replay(
                settings, read_samples(files, hints, show), mix=mix, progress=show
            )
    period = {"start": format_optional(intake.start_us), "end": format_optional(intake.end_us)}
    if as_json:
        samples = {"read": intake.offered, "missing": intake.missing, "added": intake.added}
        print_json(period | {"samples": samples, "records": asdict(tally)})
        return
    when = f"from {period['start']} to {period['end']}"
    print(f"Read {intake.offered:,} samples ({intake.missing:,} missing) {when}.")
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


def analyse(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Counts, elevations, .raw, .hxv or WAV.")],
    config: Config = None,
    rate: Rate = None,
    unit: SampleUnit = None,
    method: Annotated[Literal["ios", "csir", "datawell"] | None, typer.Option(help="Default: ios.")] = None,
    rules: Annotated[
        Literal["station", "csir"] | None, typer.Option(help="Which rules decide the class.")
    ] = None,
    corrections: Annotated[
        bool | None, typer.Option(help="The response corrections. Default: on for counts and audio.")
    ] = None,
    depth: Annotated[
        float | None, typer.Option(min=0.1, max=12_000, metavar="M", help="Default: deep water.")
    ] = None,
    plot: Plot = None,
    start: Start = None,
    date_order: DateOrder = None,
    zone: Zone = None,
    columns: Columns = None,
    missing: Missing = None,
    channel: Channel = None,
    tape_speed: TapeSpeed = None,
    as_json: AsJson = False,
) -> None:
    """Analyse a whole file as one record.

    It needs no settings, but takes its defaults from them where there are any.
    """
    import msgspec

    from station.formats.samples import read_samples
    from station.processing.single import one_cut, one_record
    from station.settings import find_settings, load_settings
    from station.settings.model import AnalysisSection

    settings = load_settings(config) if find_settings(config) else None
    hints = replace(
        hints_from(settings, start, rate, unit, date_order, zone, columns, missing, channel, tape_speed),
        need_times=False,
    )
    with progress_bar("Reading") as show:
        signal, start_us, cuts = one_cut(read_samples([file], hints, show), str(file))
    given = {"method": method, "counter_correction": corrections, "buoy_correction": corrections}
    analysis = settings.analysis if settings else AnalysisSection()
    analysis = msgspec.structs.replace(
        analysis, **{key: value for key, value in given.items() if value is not None}
    )
    rules = rules or (settings.quality.rules if settings else "station")
    record = one_record(
        cuts,
        signal,
        start_us,
        analysis.recipe(signal, rules, depth or (settings.station.depth_m if settings else None)),
    )
    if plot:
        from station.cli.views.charts import save_plot

        save_plot(plot, file.name, cuts.heave_m[0], record)
    if as_json:
        print_json(record)
    else:
        from station.cli.views.records import record_page

        console().print(record_page(file.name, record))


def reprocess(
    config: Config = None,
    start: From = None,
    stop: To = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, max=256, metavar="N", help="Processes. Default: one for each core.")
    ] = None,
    recalibrate: Annotated[
        bool, typer.Option("--recalibrate", help="Read the period's counts by today's zero and counts_per_m.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Derive records again from the tape under today's settings.

    A record that changes keeps its earlier versions. A lost database is rebuilt.
    """
    from station.monitoring.name_conflict import refuse_name_conflict
    from station.processing.processor import Processor
    from station.settings import load_settings
    from station.settings.model import calibration_of
    from station.store.database import Database
    from station.tape import calibrating
    from station.tape.folder import Tape

    settings = load_settings(config)
    start_us, stop_us = span(start, stop)
    tape = Tape(settings.tape_dir)
    first_us, last = tape.start_us(), tape.last()
    if first_us is None or last is None:
        raise StationError(f"there is no tape in {settings.tape_dir}: check station.data_dir")
    first_us, last_us = start_us or first_us, stop_us or last[0]
    calibration = calibration_of(settings)
    if recalibrate and calibration is None:
        raise StationError(f"--recalibrate is for counts, and the driver {settings.driver} sends metres")
    others = calibrating.otherwise_calibrated(tape, calibration, first_us, last_us) if calibration else {}
    since_us = min((first for first, _ in others.values()), default=first_us)
    until_us = max((end for _, end in others.values()), default=last_us)
    with Database(settings.database_url) as database, progress_bar("Reprocessing") as show:
        refuse_name_conflict(settings, database)
        if recalibrate and calibration and others:
            calibrating.recalibrate(tape, list(others), calibration)
            start_us = start_us and min(start_us, since_us - HOUR)
            stop_us = stop_us and max(stop_us, until_us + HOUR)
        recorder = Processor(
            settings,
            tape,
            database,
            jobs=jobs or os.cpu_count() or 1,
            observer=lambda outcome: show(outcome.chunk.stop_us - first_us, last_us - first_us),
        )
        recorder.reprocess(start_us, stop_us)
    if as_json:
        print_json(asdict(recorder.tally))
    else:
        print(f"Records: {recorder.tally}.")
    if others:
        counts = f"The counts from {format_time(since_us)} to {format_time(until_us)}"
        print(
            f"{counts} are now read by today's calibration."
            if recalibrate
            else f"{counts} keep the calibration that they were recorded under. If today's zero and "
            "counts_per_m are right for them too, add --recalibrate.",
            file=sys.stderr,
        )


def withdraw(config: Config = None, start: From = None, stop: To = None) -> None:
    """Undo a replay that had the wrong date or the wrong file.

    Each replayed tape file with samples in the period, which holds up to a UTC day, is moved to
    tape/withdrawn, and its records go to the history. Samples recorded live are never touched.
    """
    from station.monitoring.name_conflict import refuse_name_conflict
    from station.processing.processor import Processor
    from station.settings import load_settings
    from station.store.database import Database
    from station.tape.folder import Tape
    from station.tape.withdrawing import ASIDE

    settings = load_settings(config)
    start_us, stop_us = span(start, stop)
    if start_us is None or stop_us is None:
        raise StationError("give the period that was replayed, with both --from and --to")
    with Database(settings.database_url) as database:
        refuse_name_conflict(settings, database)
        spans = Processor(settings, Tape(settings.tape_dir), database).withdraw(start_us, stop_us)
    if not spans:
        raise StationError("the tape has no replayed samples in that period: check --from and --to")
    first, last = format_time(min(spans)[0]), format_time(max(end for _, end in spans))
    print(f"Withdrew the samples replayed from {first} to {last}. They are in {settings.tape_dir / ASIDE}.")
