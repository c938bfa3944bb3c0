"""The commands that turn samples into records: `station replay`, `analyse`, `reprocess` and `withdraw`."""

import os
import time
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Abort, Argument, Option

from station.cli.options.common import ConfigOption, JointOption, JsonOption, PeriodOptions, PlotOption
from station.cli.options.files import RateOption, SampleFileOptions, SampleUnitOption, StartOption
from station.cli.views.output import console, print_json, print_remark, progress_bar
from station.errors import StationError
from station.times import HOUR, format_optional, format_time

if TYPE_CHECKING:
    from station.formats.hints import SampleHints
    from station.settings import Settings
    from station.store.writing import Tally
    from station.tape.replay import ReplaySummary


def replay(
    *,
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Logged samples: files or folders.")],
    config: ConfigOption = None,
    start: StartOption = None,
    speed: Annotated[
        float, Option(min=0, max=1e9, metavar="N", help="N times real time; 0 is full speed.")
    ] = 0,
    rate: RateOption = None,
    unit: SampleUnitOption = None,
    file_options: SampleFileOptions,
    mix: Annotated[bool, Option("--mix", help="Accept another rate or scale than the tape has.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Put logged samples on the tape and store their records.

    Only samples that the tape lacks are added, so replaying a file twice changes nothing.
    """
    from station.formats.samples.reading import read_samples
    from station.processing.replay import replay as replay_batches
    from station.settings import load_settings

    settings = load_settings(config)
    notes: list[str] = []
    hints = file_options.for_reader(settings, start, rate, unit, notes)
    if speed:
        summary, tally = _paced_replay(settings, files, hints, speed, mix)
    else:
        with progress_bar("Replaying") as progress:
            batches = read_samples(files, hints, progress)
            summary, tally = replay_batches(settings, batches, mix=mix, progress=progress)
    first, last = format_optional(summary.start_us), format_optional(summary.end_us)
    if as_json:
        samples = {"read": summary.offered, "missing": summary.missing, "added": summary.added}
        print_json(
            {"start": first, "end": last, "samples": samples, "records": asdict(tally), "notes": notes}
        )
        _raise_failure(tally)
        return
    print(f"Read {summary.offered:,} samples ({summary.missing:,} missing) from {first} to {last}.")
    known = summary.offered - summary.added
    kept = f"; for {known:,} it already had a sample, and kept its own" if known else ""
    print(f"Tape: {summary.added:,} added{kept}.")
    print(f"Records: {tally}.")
    if summary.added and summary.end_us and summary.end_us > time.time_ns() // 1000:
        print("These samples are dated in the future. If that is a mistake, `station withdraw` undoes it.")
    if summary.added and not (tally.added or tally.changed or tally.unchanged):
        print(f"A record needs {settings.schedule.samples} samples from a slot on; try `station analyse`.")
    _raise_failure(tally)


def _raise_failure(tally: "Tally") -> None:
    """End a command with an error if an analysis failed every time that it was tried."""
    if tally.failed:
        raise StationError(
            f"{tally.failure} for {tally.failed} records or storm readings, and what was stored for them "
            "stays: free some memory if it is short, and run `station reprocess`"
        )


def _paced_replay(
    settings: "Settings", files: list[Path], hints: "SampleHints", speed: float, mix: bool
) -> "tuple[ReplaySummary, Tally]":
    """Send the files through the real daemon at `speed` times real time, and return the counts.

    The files are read twice. The first pass checks and counts them before anything is written.
    """
    from drivers.simulator import Simulator, SimulatorOptions
    from station.cli.commands.running import running_daemon, start_logging
    from station.formats.samples.reading import read_samples
    from station.processing.replay import dry_run

    summary = dry_run(settings, read_samples(files, hints), mix=mix)
    start_logging()
    batches = read_samples(files, replace(hints, notify=lambda line: None))  # the remarks were printed above
    with running_daemon(settings, Simulator(SimulatorOptions(speed=speed), batches)) as daemon:
        daemon.wait()
        interrupted = daemon.interrupted
    if interrupted:
        print_remark("Interrupted: only part of the samples may be on the tape. Replay again to finish.")
        raise Abort
    if trouble := daemon.job.trouble:
        raise StationError(f"the samples are on the tape, for `station reprocess` to finish; {trouble}")
    return summary, daemon.job.tally


def analyse(
    *,
    file: Annotated[Path, Argument(metavar="FILE", help="Counts, elevations, .raw, .hxv or WAV.")],
    config: ConfigOption = None,
    rate: RateOption = None,
    unit: SampleUnitOption = None,
    method: Annotated[Literal["ios", "csir", "datawell"] | None, Option(help="Default: ios.")] = None,
    rules: Annotated[Literal["station", "csir"] | None, Option(help="Which rules decide the class.")] = None,
    corrections: Annotated[
        bool | None, Option(help="The response corrections. Default: on for counts and audio.")
    ] = None,
    depth: Annotated[
        float | None, Option(min=0.1, max=12_000, metavar="M", help="Default: deep water.")
    ] = None,
    declination: Annotated[
        float | None,
        Option(min=-180, max=180, metavar="DEG", help="East is positive. Default: by the site and the date."),
    ] = None,
    plot: PlotOption = None,
    joint: JointOption = False,
    start: StartOption = None,
    file_options: SampleFileOptions,
    as_json: JsonOption = False,
) -> None:
    """Analyse a whole file as one record.

    It needs no settings, but takes its defaults from them where there are any.
    """
    from msgspec import structs

    from station.formats.samples.reading import read_samples
    from station.logbook import Logbook
    from station.logbook.north import declination_at
    from station.processing.single import analyse_again, joint_table, one_cut, one_record
    from station.settings import find_settings, load_settings
    from station.settings.model import AnalysisSection

    settings = load_settings(config) if find_settings(config) else None
    notes: list[str] = []
    hints = replace(file_options.for_reader(settings, start, rate, unit, notes), need_times=False)
    with progress_bar("Reading") as progress:
        whole = one_cut(read_samples([file], hints, progress), str(file))
    signal, cuts = whole.signal, whole.cuts
    analysis = settings.analysis if settings else AnalysisSection()
    if method is not None:
        analysis = structs.replace(analysis, method=method)
    if corrections is not None:
        analysis = structs.replace(analysis, counter_correction=corrections, buoy_correction=corrections)
    if whole.model and whole.model.true_north:
        if declination:
            print_remark(
                f"--declination was not used, since the north of a {whole.model.name} is already true."
            )
        declination = 0.0
    if settings:
        site = Logbook.read(settings.data_dir).site_at(settings, whole.start_us)
        rules, depth = rules or settings.quality.rules, depth or site.depth_m
        if declination is None and whole.start_us:
            declination = declination_at(site, whole.model, whole.start_us)
    record = one_record(whole, analysis.recipe(signal, rules or "station", depth), declination)
    if plot or joint:
        from station.cli.views.charts import save_plot

        repaired = analyse_again(record, cuts.heave_m[0], cuts)
        if plot:
            save_plot(plot, file.name, signal.rate_hz, cuts.heave_m[0], repaired)
        if joint:
            record["joint"] = joint_table(repaired, signal.rate_hz)
    if as_json:
        print_json(record | {"notes": notes})
    else:
        from station.cli.views.records import record_page

        console().print(record_page(file.name, record))


def reprocess(
    *,
    config: ConfigOption = None,
    period: PeriodOptions,
    jobs: Annotated[
        int | None, Option(min=1, max=256, metavar="N", help="Processes. Default: one for each core.")
    ] = None,
    recalibrate: Annotated[
        bool, Option("--recalibrate", help="Read the period's counts by today's zero and counts_per_m.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Derive records again from the tape under today's settings.

    A record that changes keeps its earlier versions. A lost database is rebuilt.
    """
    from station.monitoring.name_conflict import refuse_name_conflict
    from station.processing.processor import Processor
    from station.settings import load_settings
    from station.store.database import Database
    from station.tape import corrections
    from station.tape.folder import Tape

    settings = load_settings(config)
    start_us, stop_us = period.range_us()
    tape = Tape.of(settings)
    tape_start_us, tape_end = tape.start_us(), tape.last()
    if tape_start_us is None or tape_end is None:
        raise StationError(f"there is no tape in {settings.tape_dir}: check station.data_dir")
    first_us, last_us = start_us or tape_start_us, stop_us or tape_end.time_us
    calibration = settings.calibration
    if recalibrate and calibration is None:
        raise StationError(f"--recalibrate is for counts, and the driver {settings.driver} sends metres")
    # The period's tape files that have another calibration than the settings, and the time that they cover.
    outdated = corrections.files_to_recalibrate(tape, calibration, first_us, last_us) if calibration else {}
    since_us = min((span.start_us for span in outdated.values()), default=first_us)
    until_us = max((span.stop_us for span in outdated.values()), default=last_us)
    with Database(settings.database_url) as database, progress_bar("Reprocessing") as progress:
        refuse_name_conflict(settings, database)
        if recalibrate and calibration and outdated:
            corrections.recalibrate(tape, list(outdated), calibration)
            # Whole files have changed, so include them, with a margin for the records that cross their ends.
            if start_us:
                start_us = min(start_us, since_us - HOUR)
            if stop_us:
                stop_us = max(stop_us, until_us + HOUR)
        processor = Processor(
            settings,
            tape,
            database,
            jobs=jobs or os.cpu_count() or 1,
            observer=lambda result: progress(result.chunk.stop_us - first_us, last_us - first_us),
        )
        processor.reprocess(start_us, stop_us)
    if as_json:
        print_json(asdict(processor.tally))
    else:
        print(f"Records: {processor.tally}.")
    if processor.logbook.trouble:
        print_remark(processor.logbook.trouble)
    if outdated:
        counts = f"The counts from {format_time(since_us)} to {format_time(until_us)}"
        if recalibrate:
            print_remark(f"{counts} are now read by today's calibration.")
        else:
            print_remark(
                f"{counts} keep the calibration that they were recorded under. If today's zero and "
                "counts_per_m are right for them too, add --recalibrate."
            )
    _raise_failure(processor.tally)


def withdraw(*, config: ConfigOption = None, period: PeriodOptions) -> None:
    """Undo a replay that had the wrong date or the wrong file.

    Each replayed tape file with samples in the period, which holds up to a UTC day, is moved to
    tape/withdrawn, and its records go to the history. The rows that it had displaced come back. Samples
    recorded live are never touched.
    """
    from station.monitoring.name_conflict import refuse_name_conflict
    from station.processing.processor import Processor
    from station.settings import load_settings
    from station.store.database import Database
    from station.tape.corrections import WITHDRAWN
    from station.tape.folder import Tape

    settings = load_settings(config)
    start_us, stop_us = period.range_us()
    if start_us is None or stop_us is None:
        raise StationError("give the period that was replayed, with both --from and --to")
    with Database(settings.database_url) as database:
        refuse_name_conflict(settings, database)
        processor = Processor(settings, Tape.of(settings), database)
        spans = processor.withdraw(start_us, stop_us)
    if not spans:
        raise StationError("the tape has no replayed samples in that period: check --from and --to")
    first = format_time(min(span.start_us for span in spans))
    last = format_time(max(span.stop_us for span in spans))
    folder = settings.tape_dir / WITHDRAWN
    print(f"Withdrew the samples replayed from {first} to {last}. They are in {folder}.")
    _raise_failure(processor.tally)
