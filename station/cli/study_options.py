"""Where `climate`, `design` and `report` get their records."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from station.cli.file_options import Columns, DateOrder, Flags, HeightUnit, Missing, Zone
from station.cli.options import Config, From, To, span
from station.errors import StationError

if TYPE_CHECKING:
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
