"""Reading the long series of waves or wind against which a site's measured years are judged."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from station.climate.reference import Reference
from station.errors import StationError
from station.formats.hints import SeriesHints
from station.formats.series.reading import read_series
from station.formats.series.wind import (
    M_S_PER_UNIT,
    NO_WIND_COLUMN,
    chosen_wind_column,
    read_wind,
    speed_unit,
)
from station.formats.source import WrongKind
from station.formats.table.headings import METRES_PER_UNIT, UNITS

# Only these refusals lead on to the wind. Any other is about heights that are there, and must be mended.
_NO_WAVES = ("has no column of significant wave height", "has no accepted wave height")


def read_reference(
    paths: Sequence[Path | str], hints: SeriesHints | None = None, unit: str | None = None
) -> Reference:
    r"""Read files of wave heights or wind speeds, and join them. The waves are taken if they have both.

    Args:
        paths: Files or folders.
        hints: What the user says about the files. The column `wind=NAME` chooses the wind.
        unit: That of the values, if the files name none. A unit of speed (m/s, kn, km/h or mph) chooses the
            wind.

    Returns:
        The reference, with notes on what was skipped or assumed.

    Raises:
        StationError: If a file cannot be read, or has neither wave heights nor wind speeds.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = Path(folder, "airport.csv").write_text("month,wind (m/s)\n2001-01,9.1\n2001-02,8.4\n")
        ...     reference = read_reference([folder])
        >>> reference.quantity, reference.source
        ('wind', 'airport.csv')
    """
    files, hints = [Path(path) for path in paths], hints or SeriesHints()
    if chosen_wind_column(hints) or speed_unit(unit or ""):
        return _wind(files, hints, unit)
    if unit and UNITS.get(unit.strip().lower()) not in METRES_PER_UNIT:
        raise StationError(f"--unit cannot be {unit!r}: use {', '.join([*METRES_PER_UNIT, *M_S_PER_UNIT])}")
    try:
        return _waves(files, replace(hints, unit=unit or hints.unit))
    except StationError as no_waves:
        asked = unit or hints.unit or any(choice.strip().lower().startswith("h") for choice in hints.columns)
        if asked or not any(cause in str(no_waves) for cause in _NO_WAVES):
            raise
    try:
        return _wind(files, hints, None)
    except StationError as no_wind:
        either = "no wave heights and no column of wind speed: name one with --column hs=NAME or wind=NAME"
        raise StationError(str(no_wind).replace(NO_WIND_COLUMN, either)) from None


def _waves(files: list[Path], hints: SeriesHints) -> Reference:
    found = read_series(files, hints)
    assert found.time_us is not None
    read = [file.path for file in found.files]
    if not found.accepted.any():
        raise WrongKind(f"{_source(read)} has no accepted wave height: check its columns and flags")
    hm0_m = np.where(found.accepted & ~found.of_storm, found.columns["hm0_m"], np.nan)
    return Reference.of(found.time_us, hm0_m, "waves", _source(read), _without_folders(found.notes, read))


def _wind(files: list[Path], hints: SeriesHints, unit: str | None) -> Reference:
    time_us, speed_m_s, read, notes = read_wind(files, hints, unit)
    return Reference.of(time_us, speed_m_s, "wind", _source(read), _without_folders(notes, read))


def _source(paths: list[Path]) -> str:
    names = [path.name for path in paths]
    return ", ".join(names) if len(names) <= 4 else f"{len(names)} files, {names[0]} to {names[-1]}"


def _without_folders(notes: Sequence[str], paths: list[Path]) -> Sequence[str]:
    """Leave this computer's folders out of the notes, since a report is read elsewhere."""
    for path in paths:
        notes = [note.replace(str(path), path.name) for note in notes]
    return notes
