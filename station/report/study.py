"""Loads a site's records from its database or from files, for the climate and the design waves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os.path import commonprefix
from pathlib import Path
from typing import TYPE_CHECKING, Self

from station.climate import Climate, Design, Method, Series, Site, Spectra, Target, TooLittleData
from station.climate import climate as climate_of
from station.climate import design as design_of
from station.climate.conversions import converted
from station.climate.correlation import Regression, fill_from
from station.climate.months import in_span
from station.climate.occurrence import joined_spectra
from station.climate.series import COLUMNS
from station.logbook import Logbook
from station.report.place import Place, commonest_place
from station.spectrum_block import LEFT_OUT

if TYPE_CHECKING:
    import sqlalchemy as sa

    from station.formats.hints import SeriesHints
    from station.settings import Settings


@dataclass(frozen=True)
class Study:
    """The records of one site, from which its climate and its design waves are computed.

    Make one with `from_files` or `from_database`, or from a `Series` of your own.

    Attributes:
        name: The site's name, which is the title of its report.
        series: The accepted records.
        source: Where the records came from, in words.
        spectra: The records' spectra, if there are any.
        depth_m: The depth of the water in metres, if it is known.
        position: The latitude and longitude in degrees north and east, if they are known.
        notes: What was skipped, assumed or changed in reading the records.
        filling: The regression by which `filled_from` estimated lost records.
        share_at_place: The share of the records that are from that position and depth, from 0 to 1.

    Example:
        >>> study = Study("Pier", Series.of(["2026-01-01T00", "2026-01-01T03"], [1.0, 3.0]), depth_m=20)
        >>> study.series.hm0_m.tolist()
        [1.0, 3.0]
    """

    name: str
    series: Series
    source: str = ""
    spectra: Spectra | None = None
    depth_m: float | None = None
    position: tuple[float, float] | None = None
    notes: tuple[str, ...] = ()
    filling: Regression | None = None
    share_at_place: float = 1.0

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
        settings: "Settings | None" = None,
    ) -> Self:
        """Read a station's records, with its depth and position, from its database.

        The depth and position are those of the deployment with most of the records, or else the station's.

        Args:
            connection: An open SQLAlchemy connection to the database.
            station: The station's name.
            start_us: Take the records that start at or after this time, in microseconds since 1970 UTC.
            stop_us: Take those that start before this time. None leaves either end open.
            kinds: "scheduled", "imported" or both. The default is the scheduled records, and imported
                ones for the time that those do not cover.
            spectra: Whether to read the spectra too. Only the climate's mean spectra need them.
            settings: The station's own. Their depth, position and logbook may be newer than the database's.

        Returns:
            A study that is named for the station.

        Raises:
            TooLittleData: The station has no accepted record in that period.

        Example:
            The example makes a database of one record. A station fills its own as it runs.

            >>> import sqlalchemy as sa
            >>> from station.store.tables import records
            >>> row = {"station": "pier", "start": 0, "kind": "scheduled", "hm0_m": 1.5}
            >>> row |= {"quality": "good", "judged": "good", "reasons": [], "version": 1}
            >>> engine = sa.create_engine("sqlite://")
            >>> records.metadata.create_all(engine)
            >>> with engine.connect() as connection:
            ...     _ = connection.execute(records.insert(), row)
            ...     study = Study.from_database(connection, "pier")
            >>> engine.dispose()
            >>> study.name, study.series.hm0_m.tolist()
            ('pier', [1.5])
        """
        from station.store.climate_input import stored_series, stored_spectra
        from station.store.logbook import stored_logbook
        from station.store.queries import Selection, station_row

        selection, row = Selection(station, start_us, stop_us, kinds), station_row(connection, station)
        book = stored_logbook(connection, station)
        usual = Place.of(row.latitude, row.longitude, row.depth_m) if row else Place(None, None)
        if settings:
            book = Logbook([*book.entries, *Logbook.read(settings.data_dir).entries])
            usual = Place.of_settings(settings).otherwise(usual)
        study = cls(
            station,
            stored_series(connection, selection),
            "the station's database",
            stored_spectra(connection, selection) if spectra else None,
        )
        return study.placed(book, usual)

    @classmethod
    def from_files(
        cls,
        paths: Sequence[Path],
        options: "SeriesHints | None" = None,
        start_us: int | None = None,
        stop_us: int | None = None,
    ) -> Self:
        """Read a series of sea states from files, in any format that `station climate` reads.

        A row that is empty, or that its file flags as rejected, counts as a lost record.

        Args:
            paths: The files. They are joined into one series.
            options: How to read them. The default is to work it out from their contents.
            start_us: Take the records that start at or after this time, in microseconds since 1970 UTC.
            stop_us: Take those that start before this time. None leaves either end open.

        Returns:
            A study that is named for what the names of the files have in common.

        Raises:
            TooLittleData: The files have no accepted wave height in that period.
            StationError: A file cannot be read or understood.

        Example:
            >>> import tempfile
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     path = Path(folder, "pier.csv")
            ...     _ = path.write_text("time,hs_m\\n2026-01-01T00:00Z,1.0\\n2026-01-01T03:00Z,3.0\\n")
            ...     study = Study.from_files([path])
            >>> study.name, study.series.hm0_m.tolist()
            ('pier', [1.0, 3.0])
        """
        from station.formats.series.reading import read_series

        found = read_series([Path(path) for path in paths], options)
        assert found.time_us is not None
        names = [file.path.name for file in found.files]
        source = ", ".join(names) if len(names) <= 4 else f"{len(names)} files, {names[0]} to {names[-1]}"
        inside = in_span(found.time_us, start_us, stop_us)
        in_storms = inside & found.accepted & found.of_storm
        inside &= ~found.of_storm
        kept = inside & found.accepted
        if not kept.any():
            span = (
                " in that span: check --from and --to"
                if not (inside | found.of_storm).all()
                else ": check the flags"
            )
            raise TooLittleData(f"{source}: no accepted wave height{span}")
        columns = {name: values[kept] for name, values in found.columns.items() if name in COLUMNS}
        storms = (
            Series.of(found.time_us[in_storms], found.columns["hm0_m"][in_storms])
            if in_storms.any()
            else None
        )
        series = Series.of(
            found.time_us[kept], lost_us=found.time_us[inside & ~kept], storms=storms, **columns
        )
        notes = found.notes
        for file in found.files:  # a report is read elsewhere, so leave out this computer's folders
            notes = tuple(note.replace(str(file.path), file.path.name) for note in notes)
        parts = []
        for block in found.spectra:
            used = (block.rows != LEFT_OUT) & kept[block.rows]
            parts.append(
                (found.time_us[block.rows[used]], block.frequency_hz, block.arrays["density_m2_hz"][used])
            )
        return cls(_common_name(names), series, source, joined_spectra(parts), notes=notes)

    def placed(self, book: Logbook, usual: Place) -> Self:
        """Return a copy with the position and depth of the deployment that has most of the records."""
        place, share = commonest_place(book, self.series.time_us, usual)
        study = replace(self, position=place.position, depth_m=place.depth_m, share_at_place=share)
        if share == 1:
            return study
        note = (
            f"the records are from more than one position or depth, and the deployment with "
            f"{math.floor(100 * share)} % of them stands for all ({', '.join(place.phrases()) or 'unknown'})"
        )
        return replace(study, notes=(*self.notes, note))

    def converted(self, measure: str) -> Self:
        """Return a copy whose heights are converted to Hm0 from another measure, such as "ship"."""
        note = f"the heights were converted to Hm0 from the measure {measure!r}"
        return replace(self, series=converted(self.series, measure), notes=(*self.notes, note))

    def filled_from(self, neighbour: "Study") -> Self:
        """Return a copy whose lost heights are estimated from a neighbouring site's, by regression."""
        series, line = fill_from(self.series, neighbour.series)
        note = (
            f"{line.filled} lost records were filled from {neighbour.source} by Hm0 = {line.slope:.3f} x "
            f"neighbour {line.intercept_m:+.2f} m (correlation {line.correlation:.3f}, {line.pairs} pairs)"
        )
        return replace(self, series=series, notes=(*self.notes, *neighbour.notes, note), filling=line)

    def site(self) -> Site:
        """Return the site's depth, with the steepness, gamma and periods that its records show."""
        return Site.of(self.series, self.depth_m)

    def climate(self, *, balance: bool = True) -> Climate:
        """Compute the long-term statistics, as `station climate` does.

        Args:
            balance: Whether each calendar month counts for its length, however much of it was recorded.
                This applies only if all twelve were recorded.

        Returns:
            The statistics, with heights in metres and periods in seconds.

        Example:
            >>> study = Study("Pier", Series.of(["2026-01-01T00", "2026-01-01T03"], [1.0, 3.0]))
            >>> round(study.climate().mean_hm0_m, 2)
            2.0
        """
        return climate_of(self.series, self.spectra, balance=balance)

    def design(self, method: Method | None = None, targets: Sequence[Target | float] = ()) -> Design:
        """Compute the design waves at the study's depth, as `station design` does.

        Args:
            method: The sample, distribution, fit and limits to use. The default is `Method()`.
            targets: Return periods in years, or a `Target` for a design life and a risk. The default is
                the usual return periods.

        Returns:
            The fit, with a height in metres and its limits for each target.

        Raises:
            TooLittleData: The records are too few for the method.
            ClimateError: The method does not suit the records, or its sample cannot give a target.

        Example:
            Of 2922 records a year from a Gumbel distribution with a location of 2 m and a scale of 0.5 m,
            one in 100 years exceeds 2 + 0.5 ln(292200) = 8.3 m.

            >>> import numpy as np
            >>> time = np.arange("2025", "2026", 3, dtype="datetime64[h]")
            >>> shares = np.random.default_rng(0).permutation(np.arange(0.5, len(time)) / len(time))
            >>> study = Study("Pier", Series.of(time, 2 - 0.5 * np.log(-np.log(shares))))
            >>> round(study.design(Method("all"), [100]).rarest.hs_m, 1)
            8.3
        """
        return design_of(self.series, method, targets, self.site())


def _common_name(names: list[str]) -> str:
    """Return the start that file names share, less any part of a year.

    >>> _common_name(["Bdf_waves2013.txt", "Bdf_waves2014.txt.gz"])
    'Bdf_waves'
    """
    stems = [name.removesuffix(".gz").rsplit(".", 1)[0] for name in names]
    shared = commonprefix(stems)  # noqa: RUF071 (letter by letter is what is wanted)
    return (shared if len(set(stems)) == 1 else shared.rstrip("0123456789-_ ")) or stems[0] or names[0]
