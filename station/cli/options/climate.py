"""Options of `climate` and `report` for the weather windows, and for the reference that judges the years."""

import re
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from station.errors import StationError
from station.times import HOUR, parse_duration

if TYPE_CHECKING:
    from station.climate.reference import Reference

_FILE_OPTION = re.compile(r"--(?=(column|unit|date-order|timezone|missing|flags|sheet|site|position)\b)")


@dataclass(frozen=True)
class WindowOptions:
    """The heights and the lengths of the weather windows."""

    window_heights: Annotated[
        list[float] | None,
        Option(
            "--window-height",
            metavar="METRES",
            help="Hm0 stays under this in a weather window. Repeatable. Default: four about the median.",
        ),
    ] = None
    window_lengths: Annotated[
        list[str] | None,
        Option(
            "--window-length",
            metavar="DURATION",
            help="Of a weather window, like 6h or 3d. Repeatable. Default: 12h, 24h and 72h.",
        ),
    ] = None

    @property
    def given(self) -> bool:
        """Whether either option was given."""
        return bool(self.window_heights or self.window_lengths)

    def heights_m(self) -> list[float]:
        """Return the heights in metres. An empty list stands for the default."""
        return self.window_heights or []

    def lengths_h(self) -> list[float]:
        """Return the lengths in hours, which is also the unit of a bare number."""
        texts = (re.sub(r"^\s*([\d.]+)\s*$", r"\1h", text) for text in self.window_lengths or ())
        return [parse_duration(text) / HOUR for text in texts]


@dataclass(frozen=True)
class ReferenceOptions:
    """The files of the reference, and how to read them. The options for the site's own files do not apply."""

    reference: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE", help="Were the years typical of this longer series of wind or waves? Repeatable."
        ),
    ] = None
    reference_column: Annotated[
        list[str] | None,
        Option(metavar="WHAT=NAME", help="As --column, for the reference: wind=WSPD, hs=3. Repeatable."),
    ] = None
    reference_unit: Annotated[
        str | None, Option(metavar="UNIT", help="As --unit; for wind m/s, kn, km/h or mph.")
    ] = None
    reference_date_order: Annotated[str | None, Option(metavar="dmy|mdy|ymd", help="As --date-order.")] = None
    reference_timezone: Annotated[str | None, Option(metavar="ZONE", help="As --timezone.")] = None
    reference_missing: Annotated[list[float] | None, Option(metavar="CODE", help="As --missing.")] = None
    reference_flags: Annotated[str | None, Option(metavar="SCHEME", help="As --flags.")] = None
    reference_sheet: Annotated[list[str] | None, Option(metavar="NAME", help="As --sheet.")] = None
    reference_site: Annotated[str | None, Option(metavar="NAME", help="As --site.")] = None
    reference_position: Annotated[str | None, Option(metavar="LAT,LON", help="As --position.")] = None

    def __post_init__(self) -> None:
        given = [field.name for field in fields(self) if getattr(self, field.name)]
        if given and not self.reference:
            raise StationError(f"--{given[0].replace('_', '-')} needs a file: name one with --reference")

    def load(self, position: tuple[float, float] | None) -> "Reference | None":
        """Read the reference, if there is one. Its notes and refusals name the options of this group.

        `position` is that of the records to be judged, which picks the point of a grid.
        """
        if not self.reference:
            return None
        from station.formats.hints import SeriesHints, parse_position
        from station.formats.series.reference import read_reference

        try:
            hints = SeriesHints(
                columns=tuple(self.reference_column or ()),
                date_order=self.reference_date_order,
                zone=self.reference_timezone,
                missing=tuple(self.reference_missing or ()),
                flags=self.reference_flags,
                sheets=tuple(self.reference_sheet or ()),
                site=self.reference_site,
                station_position=position,
                position=parse_position(self.reference_position),
            )
            found = read_reference(self.reference, hints, self.reference_unit)
        except StationError as error:
            raise StationError(_FILE_OPTION.sub("--reference-", str(error))) from None
        return replace(found, notes=tuple(_FILE_OPTION.sub("--reference-", note) for note in found.notes))
