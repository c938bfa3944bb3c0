"""`station analyse`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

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
from station.cli.options import AsJson, Config, Plot
from station.cli.output import console, print_json, progress
from station.cli.sample_files import hints_from


def register(app: typer.Typer) -> None:
    app.command()(analyse)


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
    with progress("Reading") as show:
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
        from station.cli.plotting import plot_samples

        plot_samples(plot, file.name, cuts.heave_m[0], record)
    if as_json:
        print_json(record)
    else:
        from station.cli.record_view import record_page

        console().print(record_page(file.name, record))
