"""Options that say where `climate`, `design` and `report` get their data, and the loading of that data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple

from typer import Argument, Option

from station.cli.options.common import ConfigOption, PeriodOptions
from station.cli.options.files import SeriesFileOptions
from station.errors import StationError
from station.times import HOUR, parse_duration

if TYPE_CHECKING:
    from station.array_types import Floats, Ints, Mask
    from station.climate import Design, Sample, Site, Target
    from station.report.study import Study
    from station.settings import Settings


@dataclass(frozen=True, kw_only=True)
class StudyOptions:
    """The records to study: from files, or else from the station's database."""

    files: Annotated[
        list[Path] | None,
        Argument(metavar="FILE", help="Series of wave heights. Default: the station's database."),
    ] = None
    config: ConfigOption = None
    period: PeriodOptions
    kind: Annotated[
        Literal["scheduled", "imported"] | None,
        Option(help="Only these records of the database. Default: both, the scheduled first."),
    ] = None
    measure: Annotated[
        str | None,
        Option(metavar="NAME", help="Convert heights to Hm0 from: ship, h1, draper, draper-csir..."),
    ] = None
    fill_from: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Fill gaps by regression on a neighbour's series. Repeatable."),
    ] = None
    fill_from_site: Annotated[
        str | None, Option(metavar="NAME", help="As --site, for the files of --fill-from.")
    ] = None
    file_options: SeriesFileOptions

    def settings(self) -> "Settings":
        """Load the station's settings. Raises StationError if there are none."""
        from station.settings import find_settings, load_settings

        if find_settings(self.config) is None:
            raise StationError("name a file of wave heights, or a station's settings with -c")
        return load_settings(self.config)

    def depth_m(self) -> float | None:
        """Return the depth for a table of maxima or classes: that of the last deployment in the period."""
        from station.logbook import Logbook

        if not self._is_of_station:
            return None
        settings, (start_us, stop_us) = self.settings(), self.period.range_us()
        for deployment in reversed(Logbook.read(settings.data_dir).deployments):
            first_us, last_us = deployment.span
            if (stop_us is None or first_us < stop_us) and (start_us is None or start_us < last_us):
                return deployment.entry.depth_m or settings.station.depth_m
        return settings.station.depth_m

    @property
    def _is_of_station(self) -> bool:
        """Files are assumed to be from another site, unless -c is given too."""
        return bool(self.config or not self.files)

    def study(self, *, spectra: bool = True) -> "Study":
        """Load the records, and apply `--measure` and `--fill-from`. Stored spectra are loaded if wanted."""
        from station.logbook import Logbook
        from station.report.place import Place
        from station.report.study import Study

        if self.files and self.kind:
            raise StationError("--kind chooses among the database's records: leave it out with files")
        if self.files:
            settings = self.settings() if self._is_of_station else None
            study = Study.from_files(
                self.files, self.file_options.for_reader(settings), *self.period.range_us()
            )
            if settings:
                study = study.placed(Logbook.read(settings.data_dir), Place.of_settings(settings))
        else:
            study = self._stored_study(spectra)
        if self.measure:
            study = study.converted(self.measure)
        if self.fill_from:
            hints = replace(self.file_options.for_reader(), site=self.fill_from_site, position=None)
            try:
                neighbour = Study.from_files(self.fill_from, hints)
            except StationError as error:
                cause = str(error).replace(" or --position LAT,LON", "")
                raise StationError(cause.replace("--site", "--fill-from-site")) from None
            study = study.filled_from(neighbour)
        return study

    def _stored_study(self, spectra: bool) -> "Study":
        from station.report.study import Study
        from station.store.database import Database

        settings, kinds = self.settings(), [self.kind] if self.kind else []
        with Database(settings.database_url, patient=True) as database, database.read() as connection:
            period_us = self.period.range_us()
            return Study.from_database(
                connection, settings.name, *period_us, kinds=kinds, spectra=spectra, settings=settings
            )


@dataclass(frozen=True)
class DesignInputOptions:
    """What `design` can take in place of a series: maxima, counts in classes, or a known distribution."""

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
        inputs = [self.is_maxima, self.classes, self.gumbel is not None, self.south_africa is not None]
        if inputs.count(True) > 1:
            raise StationError("give only one of --maxima, --classes, --gumbel and --south-africa")
        if self.interval and not (self.classes or self.gumbel):
            raise StationError("--interval is for --classes and --gumbel: leave it out")

    @property
    def is_maxima(self) -> bool:
        """Whether the rows are maxima or storm peaks."""
        return self.maxima or self.record_years is not None

    @property
    def is_distribution(self) -> bool:
        """Whether a distribution is given, so that there are no data to fit."""
        return self.gumbel is not None or self.south_africa is not None

    @property
    def _interval_h(self) -> float:
        return parse_duration(self.interval or "3h") / HOUR

    def given_design(self, targets: "Sequence[Target]", site: "Site") -> "Design":
        """Return the design waves of the distribution that `--gumbel` or `--south-africa` gives."""
        from station.climate import given_gumbel, south_africa

        if self.south_africa is not None:
            return south_africa(self.south_africa, targets, site)
        try:
            location_m, scale_m = map(float, str(self.gumbel).split(","))
        except ValueError:
            raise StationError(f"--gumbel cannot be {self.gumbel!r}: write it like 2.2,0.8") from None
        return given_gumbel(location_m, scale_m, self._interval_h, targets, site)

    def sample(self, source: StudyOptions, wanted: str | None) -> "tuple[Sample, Sequence[str]]":
        """Load the maxima or the classes. `wanted` is the value of `--sample`.

        Returns the sample, and notes on what was skipped or assumed in reading it.
        """
        from station.climate import as_hm0, classes, maxima
        from station.climate.extremes.samples.from_tables import table_kind

        if source.fill_from:
            raise StationError("--fill-from needs a series, not a table: leave it out")
        measure = source.measure or "hm0"
        if self.is_maxima:
            rows = _read_maxima(source) if source.files else _stored_maxima(source)
            kind = "peaks" if self.record_years is not None else table_kind(rows.time_us, wanted)
            heights_m = as_hm0(rows.heights_m, measure)
            sample = maxima(
                heights_m, kind, time_us=rows.time_us, lower_bound=rows.lower_bound, years=self.record_years
            )
            return sample, rows.notes
        from station.formats.series.classes import read_classes

        if not source.files or source.period.given or source.file_options.columns:
            raise StationError("--classes takes a file, and neither --from, --to nor --column")
        found = read_classes(source.files, source.file_options.for_reader())
        lower_m, upper_m = as_hm0(found.lower_m, measure), as_hm0(found.upper_m, measure)
        notes = list(found.notes)
        if not self.interval:
            notes.append("the records are taken as 3 h apart; --interval gives another")
        return classes(lower_m, upper_m, found.counts, self._interval_h), notes


class _MaximaRows(NamedTuple):
    time_us: "Ints | None"  # None if the rows have no dates
    heights_m: "Floats"
    lower_bound: "Mask | None"  # True where the real maximum may have been higher
    notes: Sequence[str] = ()


def _read_maxima(source: StudyOptions) -> _MaximaRows:
    from station.climate.months import in_span
    from station.formats.series.reading import read_series

    found = read_series(source.files or (), source.file_options.for_reader(), need_times=False)
    kept, notes = found.accepted, list(found.notes)
    if not kept.all():
        notes.append(f"{(~kept).sum()} of the {len(kept)} rows have no accepted height, and were left out")
    if found.time_us is not None:
        kept &= in_span(found.time_us, *source.period.range_us())
    elif source.period.given:
        raise StationError("the rows have no dates: leave out --from and --to")
    time_us = None if found.time_us is None else found.time_us[kept]
    marks = found.columns.get("lower_bound")
    lower_bound = None if marks is None else marks[kept] > 0
    return _MaximaRows(time_us, found.columns["hm0_m"][kept], lower_bound, notes)


def _stored_maxima(source: StudyOptions) -> _MaximaRows:
    from station.store.climate_input import stored_maxima
    from station.store.database import Database
    from station.store.queries import Selection

    settings = source.settings()
    with Database(settings.database_url, patient=True) as database, database.read() as connection:
        selection = Selection(settings.name, *source.period.range_us())
        return _MaximaRows(*stored_maxima(connection, selection))
