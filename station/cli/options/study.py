"""Where `climate`, `design` and `report` get their data."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from typer import Option

from station.cli.options.common import Config, From, To, span
from station.cli.options.files import Columns, DateOrder, Flags, HeightUnit, Missing, Zone
from station.errors import StationError
from station.times import HOUR, parse_duration

if TYPE_CHECKING:
    from station.array_types import Floats, Ints, Mask
    from station.climate import Design, Sample, Site, Target
    from station.formats.series import SeriesOptions
    from station.report.study import Study
    from station.settings import Settings


@dataclass(frozen=True)
class StudyOptions:
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE", help="Series of wave heights. Default: the station's database."),
    ] = None
    config: Config = None
    start: From = None
    stop: To = None
    kind: Annotated[
        Literal["scheduled", "imported"] | None,
        typer.Option(help="Only these records of the database. Default: both, the scheduled first."),
    ] = None
    measure: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Convert heights to Hm0 from: ship, h1, draper, draper-csir..."),
    ] = None
    fill_from: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Fill gaps by regression on a neighbour's series. Repeatable."),
    ] = None
    unit: HeightUnit = None
    columns: Columns = None
    date_order: DateOrder = None
    zone: Zone = None
    missing: Missing = None
    flags: Flags = None

    def reading(self) -> "SeriesOptions":
        from station.formats.series import SeriesOptions

        return SeriesOptions(
            unit=self.unit,
            date_order=self.date_order,
            zone=self.zone,
            columns=tuple(self.columns or ()),
            missing=tuple(self.missing or ()),
            flags=self.flags,
        )

    def settings(self) -> "Settings":
        from station.settings.loading import find_settings, load_settings

        if find_settings(self.config) is None:
            raise StationError("name a file of wave heights, or a station's settings with -c")
        return load_settings(self.config)

    def depth_m(self) -> float | None:
        """The station's. Files are of some other place, unless -c says that they are not."""
        return self.settings().station.depth_m if self.config or not self.files else None

    def study(self, *, spectra: bool = True) -> "Study":
        """The records, converted and filled as asked."""
        from station.report.study import Study

        if self.files and self.kind:
            raise StationError("--kind chooses among the database's records: leave it out with files")
        if self.files:
            study = Study.from_files(self.files, self.reading(), *span(self.start, self.stop))
            study = replace(study, depth_m=self.depth_m())
        else:
            study = self._stored(spectra)
        if self.measure:
            study = study.converted(self.measure)
        if self.fill_from:
            study = study.filled_from(Study.from_files(self.fill_from, self.reading()))
        return study

    def _stored(self, spectra: bool) -> "Study":
        from station.report.study import Study
        from station.store.database import Database

        settings, kinds = self.settings(), [self.kind] if self.kind else []
        with Database(settings.database_url) as database, database.read() as connection:
            start_us, stop_us = span(self.start, self.stop)
            study = Study.from_database(
                connection, settings.name, start_us, stop_us, kinds=kinds, spectra=spectra
            )
        here = settings.station
        position = (
            None if here.latitude is None or here.longitude is None else (here.latitude, here.longitude)
        )
        return replace(study, depth_m=here.depth_m or study.depth_m, position=position or study.position)


def tell(notes: Iterable[str]) -> None:
    """Say what was assumed in reading. Commands do so last, so that a refusal stays one line."""
    sys.stdout.flush()
    for note in notes:
        print(f"Note: {note}.", file=sys.stderr)


@dataclass(frozen=True)
class TableOptions:
    maxima: Annotated[bool, Option("--maxima", help="The rows are already maxima, or storm peaks.")] = False
    record_years: Annotated[
        float | None, Option(metavar="N", help="The rows are the storm peaks of so many years.")
    ] = None
    classes: Annotated[bool, Option("--classes", help="The rows are counts in classes of height.")] = False
    gumbel: Annotated[
        str | None,
        Option(metavar="A,B", help="No data: all records have this location and scale, in metres."),
    ] = None
    south_africa: Annotated[
        float | None, Option(metavar="LATITUDE", help="No data: the model of its west and south coasts.")
    ] = None
    interval: Annotated[
        str | None,
        Option(metavar="DURATION", help="Between the records of --classes or --gumbel. Default: 3h."),
    ] = None

    def __post_init__(self) -> None:
        if self.peaks + self.classes + (self.gumbel is not None) + (self.south_africa is not None) > 1:
            raise StationError("give only one of --maxima, --classes, --gumbel and --south-africa")
        if self.interval and not (self.classes or self.gumbel):
            raise StationError("--interval is for --classes and --gumbel: leave it out")

    @property
    def peaks(self) -> bool:
        """Whether the rows are maxima of any kind."""
        return self.maxima or self.record_years is not None

    @property
    def given(self) -> bool:
        return self.gumbel is not None or self.south_africa is not None

    @property
    def _interval_h(self) -> float:
        return parse_duration(self.interval or "3h") / HOUR

    def given_design(self, targets: "Sequence[Target]", site: "Site") -> "Design":
        from station.climate import given_gumbel, south_africa

        if self.south_africa is not None:
            return south_africa(self.south_africa, targets, site)
        try:
            location_m, scale_m = map(float, str(self.gumbel).split(","))
        except ValueError:
            raise StationError(f"--gumbel cannot be {self.gumbel!r}: write it like 2.2,0.8") from None
        return given_gumbel(location_m, scale_m, self._interval_h, targets, site)

    def sample(self, source: StudyOptions, wanted: str | None) -> "tuple[Sample, Sequence[str]]":
        """The table, and what was assumed in reading it."""
        from station.climate import as_hm0, classes, maxima
        from station.climate.extremes.samples.from_tables import table_kind

        if source.fill_from:
            raise StationError("--fill-from needs a series, not a table: leave it out")
        measure = source.measure or "hm0"
        if self.peaks:
            time_us, heights_m, bounds, notes = (
                _read_maxima(source) if source.files else _stored_maxima(source)
            )
            kind = "peaks" if self.record_years is not None else table_kind(time_us, wanted)
            heights_m = as_hm0(heights_m, measure)
            return maxima(
                heights_m, kind, time_us=time_us, lower_bound=bounds, years=self.record_years
            ), notes
        from station.formats.classes import read_classes

        if not source.files or source.start or source.stop or source.columns:
            raise StationError("--classes takes a file, and neither --from, --to nor --column")
        found = read_classes(source.files, source.reading())
        edges = as_hm0(found.lower_m, measure), as_hm0(found.upper_m, measure)
        assumed = () if self.interval else ("the records are taken as 3 h apart; --interval gives another",)
        return classes(*edges, found.counts, self._interval_h), (*found.notes, *assumed)


def _read_maxima(source: StudyOptions) -> "tuple[Ints | None, Floats, Mask | None, Sequence[str]]":
    from station.climate.months import in_span
    from station.formats.series import read_series

    found = read_series(source.files or (), source.reading(), need_times=False)
    kept, notes = found.accepted, list(found.notes)
    if not kept.all():
        notes.append(f"{(~kept).sum()} of the {len(kept)} rows have no accepted height, and were left out")
    if found.time_us is not None:
        kept &= in_span(found.time_us, *span(source.start, source.stop))
    elif source.start or source.stop:
        raise StationError("the rows have no dates: leave out --from and --to")
    bounds = found.columns.get("lower_bound")
    time_us = None if found.time_us is None else found.time_us[kept]
    return time_us, found.columns["hm0_m"][kept], None if bounds is None else bounds[kept] > 0, notes


def _stored_maxima(source: StudyOptions) -> "tuple[Ints, Floats, Mask, Sequence[str]]":
    from station.store.climate_input import stored_maxima
    from station.store.database import Database
    from station.store.queries import Selection

    settings = source.settings()
    with Database(settings.database_url) as database, database.read() as connection:
        return *stored_maxima(connection, Selection(settings.name, *span(source.start, source.stop))), ()
