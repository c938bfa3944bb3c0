"""Other people's series of significant wave height, from one file or many."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from station.array_types import Floats, Ints
from station.errors import StationError
from station.formats.flags import QUALITIES
from station.formats.hints import SeriesOptions
from station.formats.notes import Notes
from station.formats.readers.series_table import BAD, SeriesRows, SeriesTable
from station.formats.source import Source, WrongKind, find_sources
from station.formats.table.reader import Table
from station.times import format_time

__all__ = ["FileAccount", "SeriesFile", "SeriesOptions", "read_series"]

MOST_CONFLICTS = 0.2  # of a file's rows; with more it holds several sites, or its hours were not found
SAME_HEIGHT_M = 1e-6


@dataclass(frozen=True)
class FileAccount:
    """What became of the rows of one file."""

    path: Path
    rows: int
    good: int
    suspect: int
    bad: int
    missing: int
    repeated: int  # left out: another row has the same time
    unreadable: int  # left out: no time, or cut off
    start_us: int | None
    end_us: int | None


@dataclass(frozen=True)
class SeriesFile:
    """Rows in order of time, one for each time. Rejected and missing rows are kept, with no values."""

    time_us: Ints | None  # None for files with no times, whose rows stay in their order
    quality: NDArray[np.str_]  # good, suspect, bad or missing
    reasons: NDArray[np.object_]  # why a row is not good, or ""
    columns: dict[str, Floats]  # hm0_m and whatever else the files have; NaN where there is no value
    files: tuple[FileAccount, ...]
    notes: tuple[str, ...]  # what was skipped or assumed, a line each

    @property
    def accepted(self) -> NDArray[np.bool_]:
        return np.isin(self.quality, QUALITIES[:BAD])

    def __len__(self) -> int:
        return len(self.quality)


def read_series(
    paths: Sequence[Path],
    options: SeriesOptions | None = None,
    *,
    need_times: bool = True,
    progress: Callable[[int, int], None] | None = None,
) -> SeriesFile:
    """The rows of all the files. Of rows with one time, the first of the best quality is kept."""
    options = options or SeriesOptions()
    notes = Notes()
    parts: list[tuple[Table, SeriesRows]] = []
    sources = find_sources(paths)
    done, total = 0, sum(source.size for source in sources)
    for source in sources:
        said: list[str] = []
        try:
            _check_wanted(source, sources)
            table = Table.open(source, options, said.append)
            parts.append((table, SeriesTable(table, options.flags, need_times=need_times).read()))
            for line in said:
                notes.add(line, source)
        except WrongKind as error:
            # A shell's `folder/*` brings the rest of a W@ves21 folder along.
            if not source.in_folder and not (source.suffix in (".raw", ".spt", ".hiw") and len(sources) > 1):
                raise
            notes.add(f"skipped: {error}", source)
        done += source.size
        if progress:
            progress(done, total)
    if not parts:
        raise StationError(
            f"no series of wave heights in {', '.join(map(str, paths[:5]))}: {notes.why_nothing()}"
        )
    return _joined(parts, notes)


def _check_wanted(source: Source, sources: list[Source]) -> None:
    if source.suffix in (".raw", ".hxv", ".hva", ".wav", ".pcm"):
        raise WrongKind(f"{source} holds samples, which are for `station replay`")
    if source.suffix == ".spt":
        raise WrongKind(f"{source} is one spectrum, not a series: give the .his file")
    if source.suffix == ".hiw" and any(other.suffix == ".his" for other in sources):
        raise WrongKind(f"{source} describes the same waves as the .his files")


def _joined(parts: list[tuple[Table, SeriesRows]], notes: Notes) -> SeriesFile:
    tables, rows = [table for table, _ in parts], [rows for _, rows in parts]
    file = np.repeat(np.arange(len(rows)), [len(part.grade) for part in rows])
    grade = np.concatenate([part.grade for part in rows])
    columns = {
        key: np.concatenate([part.columns.get(key, np.full(len(part.grade), np.nan)) for part in rows])
        for key in dict.fromkeys(key for part in rows for key in part.columns)
    }
    times = [part.time_us for part in rows if part.time_us is not None]
    if times and len(times) < len(rows):
        undated = next(table for table, part in parts if part.time_us is None)
        raise undated.refusal("it has no times, unlike the other files; give it apart from them")
    time_us = np.concatenate(times) if times else None
    kept = (
        np.arange(len(grade))
        if time_us is None
        else _one_each(time_us, grade, columns["hm0_m"], file, tables, notes)
    )
    accounts = []
    for index, table in enumerate(tables):
        own, placed = kept[file[kept] == index], len(rows[index].grade)
        good, suspect, bad, missing = np.bincount(grade[own], minlength=len(QUALITIES)).tolist()
        start_us, end_us = (None, None) if time_us is None or not len(own) else time_us[own[[0, -1]]].tolist()
        total = max(table.rows_read, placed) + table.cut_off
        accounts.append(
            FileAccount(
                table.source.path,
                total,
                good,
                suspect,
                bad,
                missing,
                placed - len(own),
                total - placed,
                start_us,
                end_us,
            )
        )
    if "lower_bound" in columns:
        columns["lower_bound"] = np.nan_to_num(columns["lower_bound"])
    return SeriesFile(
        None if time_us is None else time_us[kept],
        np.array(QUALITIES)[grade[kept]],
        np.concatenate([part.reasons for part in rows])[kept],
        {key: values[kept] for key, values in columns.items()},
        tuple(accounts),
        tuple(notes.lines()),
    )


def _one_each(
    time_us: Ints,
    grade: NDArray[np.intp],
    hm0_m: Floats,
    file: NDArray[np.intp],
    tables: list[Table],
    notes: Notes,
) -> NDArray[np.intp]:
    """The rows to keep, in order of time."""
    order = np.lexsort((grade, time_us))
    first = np.r_[True, np.diff(time_us[order]) != 0][: len(order)]
    winner = order[first][np.cumsum(first) - 1]
    differs = np.abs(hm0_m[order] - hm0_m[winner]) > SAME_HEIGHT_M
    for index in np.unique(file[order[differs]]).tolist():
        lost = differs & (file[order] == index)
        example, table = format_time(time_us[order[lost][0]]), tables[index]
        within = int((file[winner[lost]] == index).sum())
        if within > max(MOST_CONFLICTS * table.rows_read, 2):
            raise table.refusal(
                f"{within} rows repeat a time with another height, the first at {example}; keep one site to "
                "a file, or name the column of the time of day with --column time=NAME"
            )
        notes.add(
            f"{table.source}: {lost.sum()} of its rows repeat a time with another height, the first at "
            f"{example}; the row read first was kept"
            + ", so check that the files are of one site"
            * (2 * within < int(lost.sum()))
        )
    return order.compress(first)
