"""What `design` takes in place of a series: maxima, counts in classes, or a distribution."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from typer import Option

from station.cli.options import span
from station.cli.study_options import StudyOptions
from station.errors import StationError
from station.times import HOUR, parse_duration

if TYPE_CHECKING:
    from station.array_types import Floats, Ints, Mask
    from station.climate import Design, Sample, Site, Target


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
