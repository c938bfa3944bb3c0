"""Reading other people's series of significant wave height, from one file or many."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from station.array_types import Floats, Indices, Ints, Mask
from station.formats.companions import Companion, Companions, without_other_card_files
from station.formats.hints import SeriesHints
from station.formats.interface import RawSeries, SeriesReader
from station.formats.limits import check_total_rows
from station.formats.packed.sheets import refuse_unlike_sheets
from station.formats.raw_columns import utc_times
from station.formats.readers.series_table import SeriesTableReader
from station.formats.registry import ReaderRegistry
from station.formats.series.conversion import SeriesRows, convert_series, keep_one_site, with_chosen_columns
from station.formats.series.own_records import OwnRecords, convert_records
from station.formats.series.spectra import (
    checked_blocks,
    pair_spectra,
    renumbered,
    with_heights,
    with_spectra,
)
from station.formats.sites import OtherSite
from station.formats.source import FileNotes, Source, WrongKind
from station.formats.table.dates import NO_TIME
from station.formats.waves21_conventions import NOT_THE_SERIES_SUFFIXES
from station.records import ACCEPTED, IMPORT_MARKS, Quality
from station.spectrum_block import LEFT_OUT, SpectrumBlock
from station.times import format_time

MOST_CONFLICTS = 0.2  # of a file's rows; with more it holds several sites, or its hours were not found
SAME_HEIGHT_M = 1e-6
_SAMPLE_SUFFIXES = (".raw", ".hxv", ".hva", ".wav", ".pcm")


@dataclass(frozen=True)
class FileAccount:
    """What became of the rows of one file."""

    path: Path
    rows: int
    good: int
    suspect: int
    bad: int
    missing: int
    repeated: int  # left out, because another row has the same time
    unreadable: int  # left out, because they have no time or are cut off
    start_us: int | None
    end_us: int | None
    joined: int = 0  # gave their spectra to the rows of another file


@dataclass(frozen=True)
class SeriesFile:
    """Rows in order of time, one for each time. Bad and missing rows have no values, unless they are ours."""

    time_us: Ints | None  # None for files with no times, whose rows stay in their order
    quality: NDArray[np.object_]  # good, suspect, bad or missing
    reasons: NDArray[np.object_]  # why a row is not good, or ""
    columns: dict[str, Floats]  # hm0_m and whatever else the files have; NaN where there is no value
    files: tuple[FileAccount, ...]
    notes: tuple[str, ...]  # what was skipped or assumed, a line each
    spectra: tuple[SpectrumBlock, ...] = ()  # those of the accepted rows

    @property
    def accepted(self) -> Mask:
        """Where a row is good or suspect."""
        return np.isin(self.quality, ACCEPTED)

    @property
    def of_storm(self) -> Mask:
        """Where a row was a station's storm record. Among the others, these would make storms too common."""
        return self.columns.get("storm", np.zeros(len(self))) > 0

    def __len__(self) -> int:
        return len(self.quality)


def read_series(
    paths: Sequence[Path],
    options: SeriesHints | None = None,
    *,
    need_times: bool = True,
    progress: Callable[[int, int], None] | None = None,
) -> SeriesFile:
    r"""Read files of wave heights in any known format, and join them.

    Args:
        paths: Files or folders. `-` is standard input.
        options: What the user says about the files.
        need_times: If False, a list of maxima with no times is accepted.
        progress: Takes the number of bytes read and their total, after each file.

    Returns:
        The rows of all the files. Of rows with one time, the first of the best quality is kept.

    Raises:
        StationError: If a file cannot be read, or could be read in two ways.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = Path(folder, "waves.csv").write_text("time,Hs (ft)\n2024-01-01,10\n2024-01-02,999\n")
        ...     series = read_series([Path(folder)])
        >>> series.columns["hm0_m"].tolist(), series.quality.tolist()
        ([3.048, nan], ['good', 'missing'])
    """
    hints = replace(options or SeriesHints(), need_times=need_times)
    registry, notes = ReaderRegistry(SeriesReader), FileNotes()  # type: ignore[type-abstract]
    parts: list[SeriesRows] = []
    sources, rows = without_other_card_files(registry.sources(paths, hints), notes.add), 0
    companions, suffixes = Companions(sources), {source.suffix for source in sources}
    skipped: dict[Source, str] = {}
    done, total = 0, sum(source.size for source in sources)
    with registry.explaining_refusals():
        for source in sources:
            try:
                if source not in companions.taken:
                    _check_name(source, suffixes)
                    parts.append(_read_file(source, registry, hints, notes, companions))
                    rows += len(parts[-1]) + parts[-1].skipped
                    check_total_rows(source, rows)
            except WrongKind as error:
                # A shell's `folder/*` also names the other files of a W@ves21 folder.
                is_companion = (
                    isinstance(error, Companion | OtherSite) or source.suffix in NOT_THE_SERIES_SUFFIXES
                )
                if not source.in_folder and not (is_companion and len(sources) > 1):
                    raise
                companions.taken.discard(source)
                skipped[source] = f"skipped: {error}"
            done += source.size
            if progress:
                progress(done, total)
        for source, line in skipped.items():
            if source not in companions.taken:  # a later file may have taken it
                notes.add(line, source)
        if not parts:
            raise notes.nothing_found("series of wave heights", paths)
        parts = keep_one_site(parts, hints, notes)
        refuse_unlike_sheets(part.source for part in parts)
        return _join(parts, notes, registry.faults.values())


def _check_name(source: Source, suffixes: set[str]) -> None:
    """Refuse by its suffix a file that is not the series, so that thousands of them need not be opened."""
    if source.suffix in _SAMPLE_SUFFIXES:
        raise WrongKind(f"{source} holds samples, which are for `station replay`")
    if source.suffix == ".spt" and ".hiw" in suffixes and ".his" not in suffixes:
        raise Companion(f"{source} is not of the same minutes as the .hiw files: give the .his files too")
    if source.suffix == ".hiw" and ".his" in suffixes:
        raise WrongKind(f"{source} describes the same waves as the .his files")


def _read_file(
    source: Source,
    registry: ReaderRegistry[SeriesReader],
    hints: SeriesHints,
    notes: FileNotes,
    companions: Companions,
) -> SeriesRows:
    """Read and convert one file. Its remarks are kept only if that succeeds."""
    remarks: list[str] = []
    source.on_remark = remarks.append
    with source.caching():
        reader = registry.find(source, hints)
        reader.companions = companions
        with registry.reading(reader):
            raw = reader.read()
            is_own = isinstance(raw, OwnRecords)
            rows = convert_records(source, raw, hints) if is_own else _converted(reader, raw, hints)
    for line in remarks:
        notes.add(line, source)
    return rows


def _converted(reader: SeriesReader, raw: RawSeries, hints: SeriesHints) -> SeriesRows:
    """Convert and check the rows and the spectra of somebody else's file."""
    source = reader.source
    if raw.spectra:
        blocks = checked_blocks(source, raw.spectra)
        raw = with_heights(raw, blocks)
    if isinstance(reader, SeriesTableReader):  # it has applied --column and --timezone itself
        hints = replace(hints, zone=None)
    else:
        raw = with_chosen_columns(source, raw, hints)
    rows = convert_series(source, raw, hints)
    if raw.spectra:
        rows = with_spectra(rows, raw, blocks, utc_times(source, raw.times, raw.zone, hints)[0] != NO_TIME)
    return rows


def _join(parts: list[SeriesRows], notes: FileNotes, plugin_faults: Iterable[str]) -> SeriesFile:
    """Join the files. A century of rows must fit in memory, so no column is held twice."""
    part_of_row = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    rank = np.concatenate([part.rank for part in parts])
    keys = dict.fromkeys(key for part in parts for key in part.columns)
    columns = {key: _shared_column(parts, key) for key in keys}
    for key in columns.keys() & IMPORT_MARKS:
        columns[key] = np.nan_to_num(columns[key])
    time_us = _join_times(parts)
    if time_us is None:
        kept, owner, merged = np.arange(len(rank)), np.arange(len(rank)), np.zeros(len(rank), bool)
    else:
        owner, merged = pair_spectra(parts, time_us, rank, columns, notes)
        kept = _one_row_for_each_time(parts, part_of_row, ~merged, time_us, rank, columns["hm0_m"], notes)
    joined = np.bincount(part_of_row[merged & (owner != LEFT_OUT)], minlength=len(parts)).tolist()
    accounts = [
        _account(part, kept[part_of_row[kept] == i], rank, time_us, joined[i]) for i, part in enumerate(parts)
    ]
    spectra = _kept_spectra(parts, owner, kept)
    for values in columns.values():
        values[: len(kept)] = values[kept]
    return SeriesFile(
        None if time_us is None else time_us[kept],
        np.array([quality.value for quality in Quality], object)[rank[kept]],
        np.concatenate([part.reasons for part in parts])[kept],
        {key: values[: len(kept)] for key, values in columns.items()},
        tuple(accounts),
        (*plugin_faults, *notes.lines()),
        spectra,
    )


def _shared_column(parts: list[SeriesRows], key: str) -> Floats:
    """Return one column of all the files, end to end. Each file's own array is replaced by a view of it."""
    column, start = np.full(sum(map(len, parts)), np.nan), 0
    for part in parts:
        if key in part.columns:
            own = column[start : start + len(part)]
            own[:], part.columns[key] = part.columns[key], own
        start += len(part)
    return column


def _kept_spectra(parts: list[SeriesRows], owner: Indices, kept: Indices) -> tuple[SpectrumBlock, ...]:
    """Number the spectra by the kept rows. `owner` is as `pair_spectra` gives it."""
    place = np.full(len(owner) + 1, LEFT_OUT)  # the last is for the index LEFT_OUT
    place[kept] = np.arange(len(kept))
    places = np.split(place[owner], np.cumsum([len(part) for part in parts[:-1]], dtype=int))
    return tuple(
        block for part, own in zip(parts, places, strict=True) for block in renumbered(part.spectra, own)
    )


def _join_times(parts: list[SeriesRows]) -> Ints | None:
    times = [part.time_us for part in parts if part.time_us is not None]
    if times and len(times) < len(parts):
        undated = next(part.source for part in parts if part.time_us is None)
        raise undated.refusal("it has no times, unlike the other files; give it apart from them")
    return np.concatenate(times) if times else None


def _account(
    part: SeriesRows, kept: Indices, rank: Indices, time_us: Ints | None, joined: int
) -> FileAccount:
    """Count the rows of one file. `kept` are the places of its kept rows in `rank` and `time_us`."""
    good, suspect, bad, missing = np.bincount(rank[kept], minlength=len(Quality)).tolist()
    start_us, end_us = (None, None) if time_us is None or not len(kept) else time_us[kept[[0, -1]]].tolist()
    rows, repeated, unreadable = len(part) + part.skipped, len(part) - len(kept) - joined, part.skipped
    path = part.source.path
    return FileAccount(
        path, rows, good, suspect, bad, missing, repeated, unreadable, start_us, end_us, joined
    )


def _one_row_for_each_time(
    parts: list[SeriesRows],
    part_of_row: Indices,
    rows: Mask,
    time_us: Ints,
    rank: Indices,
    hm0_m: Floats,
    notes: FileNotes,
) -> Indices:
    """Return which `rows` to keep, in order of time. Conflicts get a note, or a refusal if they are many."""
    order = np.lexsort((rank, time_us))
    order = order[rows[order]]
    first = np.r_[True, np.diff(time_us[order]) != 0][: len(order)]
    kept, repeats = order.compress(first), order.compress(~first)
    winner = kept[np.cumsum(first)[~first] - 1]
    differs = np.abs(hm0_m[repeats] - hm0_m[winner]) > SAME_HEIGHT_M
    for index in np.unique(part_of_row[repeats[differs]]).tolist():
        lost = differs & (part_of_row[repeats] == index)
        example, part = format_time(time_us[repeats[lost][0]]), parts[index]
        to_own_file = int((part_of_row[winner[lost]] == index).sum())
        if to_own_file > max(MOST_CONFLICTS * (len(part) + part.skipped), 2):
            raise part.source.refusal(
                f"{to_own_file} rows repeat a time with another height, the first at {example}; keep one "
                "site to a file, or name the column of the time of day with --column time=NAME"
            )
        advice = ", so check that the files are of one site" if 2 * to_own_file < lost.sum() else ""
        notes.add(
            f"{part.source}: {lost.sum()} of its rows repeat a time with another height, the first at "
            f"{example}; the row read first was kept{advice}"
        )
    return kept
