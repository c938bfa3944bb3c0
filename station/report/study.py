"""The records of one site, from its database or from files, and what can be asked of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Self

from station.climate import Climate, Design, Method, Series, Site, Spectra, Target
from station.climate import climate as climate_of
from station.climate import design as design_of
from station.climate.conversions import converted
from station.climate.correlation import Regression, fill_from
from station.climate.errors import TooLittleData
from station.climate.months import in_span
from station.climate.series import COLUMNS

if TYPE_CHECKING:
    import sqlalchemy as sa

    from station.formats.series import SeriesOptions


@dataclass(frozen=True)
class Study:
    name: str
    series: Series
    source: str = ""  # where the records came from, in words
    spectra: Spectra | None = None
    depth_m: float | None = None
    position: tuple[float, float] | None = None  # latitude and longitude
    notes: tuple[str, ...] = ()  # what was skipped, assumed or changed in reading
    filling: Regression | None = None

    @classmethod
    def from_database(
        cls,
        connection: "sa.Connection",
        station: str,
        start_us: int | None = None,
        stop_us: int | None = None,
        *,
        kinds: Sequence[str] = (),
        spectra: bool = True,
    ) -> Self:
        """Raises `TooLittleData` if the station has no accepted record in the span."""
        from station.store.queries import Selection, station_row
        from station.store.series import stored_series, stored_spectra

        selection, row = Selection(station, start_us, stop_us, kinds), station_row(connection, station)
        placed = row is not None and row.latitude is not None and row.longitude is not None
        return cls(
            station,
            stored_series(connection, selection),
            "the station's database",
            stored_spectra(connection, selection) if spectra and tuple(kinds) != ("imported",) else None,
            row.depth_m if row else None,
            (row.latitude, row.longitude) if row and placed else None,
        )

    @classmethod
    def from_files(
        cls,
        paths: Sequence[Path],
        options: "SeriesOptions | None" = None,
        start_us: int | None = None,
        stop_us: int | None = None,
    ) -> Self:
        """Rows that the files reject or leave empty go to the ledger of losses."""
        from station.formats.series import read_series

        found = read_series([Path(path) for path in paths], options)
        assert found.time_us is not None
        names = [file.path.name for file in found.files]
        source = ", ".join(names) if len(names) <= 4 else f"{len(names)} files, {names[0]} to {names[-1]}"
        inside = in_span(found.time_us, start_us, stop_us)
        kept = inside & found.accepted
        if not kept.any():
            span = " in that span: check --from and --to" if not inside.all() else ": check the flags"
            raise TooLittleData(f"{source}: no accepted wave height{span}")
        columns = {name: values[kept] for name, values in found.columns.items() if name in COLUMNS}
        series = Series.of(found.time_us[kept], lost_us=found.time_us[inside & ~kept], storms=None, **columns)
        notes = found.notes
        for file in found.files:  # a report travels, and its reader has not these folders
            notes = tuple(note.replace(str(file.path), file.path.name) for note in notes)
        return cls(_common_name(names), series, source, notes=notes)

    def converted(self, measure: str) -> Self:
        """With heights of another measure, such as those observed from ships, turned into Hm0."""
        note = f"the heights were converted to Hm0 from the measure {measure!r}"
        return replace(self, series=converted(self.series, measure), notes=(*self.notes, note))

    def filled_from(self, neighbour: "Study") -> Self:
        """With lost heights estimated from a neighbour's."""
        series, line = fill_from(self.series, neighbour.series)
        note = (
            f"{line.filled} lost records were filled from {neighbour.source} by Hm0 = {line.slope:.3f} x "
            f"neighbour {line.intercept_m:+.2f} m (correlation {line.correlation:.3f}, {line.pairs} pairs)"
        )
        return replace(self, series=series, notes=(*self.notes, *neighbour.notes, note), filling=line)

    def site(self) -> Site:
        return Site.of(self.series, self.depth_m)

    def climate(self, *, balance: bool = True) -> Climate:
        return climate_of(self.series, self.spectra, balance=balance)

    def design(self, method: Method | None = None, targets: Sequence[Target | float] = ()) -> Design:
        return design_of(self.series, method, targets, self.site())


def _common_name(names: list[str]) -> str:
    """What the names of files share, without the start of a year: Bdf_waves of Bdf_waves2013.txt."""
    stems = [name.removesuffix(".gz").rsplit(".", 1)[0] for name in names]
    shared = "".join(
        each[0] for each in takewhile(lambda each: len(set(each)) == 1, zip(*stems, strict=False))
    )
    return (shared if len(set(stems)) == 1 else shared.rstrip("0123456789-_ ")) or stems[0] or names[0]
